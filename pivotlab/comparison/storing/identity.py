"""Digests of problems and machines, by which stored results are found again."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib.metadata
import inspect
import os
import platform
import re
import sys
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab._version import commit
from pivotlab.compose.compiling.processor import NATIVE, level
from pivotlab.compose.fingerprint import code_objects
from pivotlab.problems.problem import Problem

_LIBRARIES = ("pivotlab", "numpy", "scipy", "numba")
_LABELS = ("name", "row_names", "column_names")


def digest(parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def problem_digest(problem: Problem) -> str:
    """Identify a problem by its numbers, and its functions by their code and a few values."""
    names = [name for name in inspect.signature(type(problem)).parameters if name not in _LABELS]
    points = []
    if (start := getattr(problem, "x0", None)) is not None:
        steps = np.sin(np.outer([0, 1, 2], np.arange(1, len(start) + 1))) * (1 + abs(start)) / 10
        points = list(np.clip(start + steps, *(getattr(problem, k) for k in ("lower", "upper"))))

    def leading(name: str) -> list[Any]:
        """A nonlinear program's functions take only their own variables."""
        part = "constraint" if name == "constraints" else "objective"
        return [point[: getattr(problem, f"{part}_variables", None)] for point in points]

    return digest([problem.kind, *(_content(getattr(problem, k), leading(k)) for k in names)])


def _content(value: Any, points: list[Any]) -> Any:
    if isinstance(value, Problem):
        return problem_digest(value)
    if isinstance(value, range):
        return list(value)
    if scipy.sparse.issparse(value):
        matrix = value.tocsc()
        return matrix.shape, _content([matrix.indptr, matrix.indices, matrix.data], points)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape, hashlib.sha256(np.ascontiguousarray(value).tobytes()).hexdigest()
    if isinstance(value, list | tuple):
        return [_content(item, points) for item in value]
    if isinstance(value, dict):
        return [(key, _content(item, points)) for key, item in value.items()]
    if callable(value):
        codes = code_objects(value.__code__) if isinstance(value, FunctionType) else ()
        plain = [(c.co_code, [k for k in c.co_consts if isinstance(k, int | float)]) for c in codes]
        return plain, [_probe(value, point) for point in points]
    if hasattr(value, "lb"):  # a constraint of SciPy's
        return _content([getattr(value, k, None) for k in ("A", "fun", "jac", "lb", "ub")], points)
    return value


def _probe(function: Any, point: Any) -> Any:
    try:
        with np.errstate(all="ignore"):
            return _content(function(point.copy()), [])
    except Exception as error:  # the point may be outside its domain
        return type(error).__name__


@functools.cache
def version(module: str) -> str:
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        return importlib.metadata.version(module)
    return str(getattr(sys.modules.get(module), "__version__", ""))


@functools.cache
def machine() -> dict[str, str]:
    """Describe this machine. Its `id` changes with the host, the hardware or the kind of code."""
    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    hardware = {"host": platform.node(), "processor": processor, "cores": str(os.cpu_count())}
    versions = {name: version(name) for name in _LIBRARIES}
    software = {"system": platform.platform(), "python": platform.python_version(), **versions}
    if level() != NATIVE:  # so that times of the two kinds of code are never stored as one
        hardware["compiled for"] = level()
    return {"id": digest(hardware)[:8], **hardware, **software, "commit": commit()}
