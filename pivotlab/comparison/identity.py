"""Digests of problems, code and machines, by which stored results are found again."""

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
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import scipy.sparse

import pivotlab
from pivotlab import registry
from pivotlab.compose import Strategy, fingerprint
from pivotlab.problems.problem import Problem
from pivotlab.registry import Configuration

_ROOT = Path(pivotlab.__file__).parent
_IMPORT = re.compile(r"^ *(?:from|import) (pivotlab[\w.]*)(?: import (\([^)]*\)|.*))?", re.M)
_LIBRARIES = ("pivotlab", "numpy", "scipy", "numba")
_LABELS = ("name", "row_names", "column_names")


def _digest(parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def problem_digest(problem: Problem) -> str:
    """Identify a problem by its numbers, and its functions by their code and a few values."""
    names = [name for name in inspect.signature(type(problem)).parameters if name not in _LABELS]
    points = []
    if (start := getattr(problem, "x0", None)) is not None:
        steps = np.sin(np.outer([0, 1, 2], np.arange(1, len(start) + 1))) * (1 + abs(start)) / 10
        points = list(np.clip(start + steps, *(getattr(problem, k) for k in ("lower", "upper"))))
    return _digest([problem.kind, *(_content(getattr(problem, name), points) for name in names)])


def _content(value: Any, points: list[Any]) -> Any:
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
        codes = _codes(value.__code__) if isinstance(value, FunctionType) else ()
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


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def code_digest(configuration: Configuration, name: str = "") -> str:
    """Identify a configuration by its choices and by all the code that it can run."""
    reach = _Reach()
    for part in configuration.walk():
        reach.add(part.cls)
        if module := getattr(part.cls, "module", None):  # a peer's
            reach.parts.append(version(module.partition(".")[0]))
    sources = sorted(_source(module)[0] for module in reach.own_modules)
    versions = [version(library) for library in _LIBRARIES[1:]]
    return _digest([name, configuration.full_name, sources, versions, reach.parts])


@functools.cache
def package_digest() -> str:
    return _digest([path.read_bytes().replace(b"\r", b"") for path in sorted(_ROOT.rglob("*.py"))])


@functools.cache
def _source(module: str) -> tuple[str, list[str]]:
    """Return the digest of a module of ours, and the modules that it may import."""
    path = _ROOT.joinpath(*module.split(".")[1:])
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        if file.is_file():
            text = file.read_text("utf-8")
            imported = [
                name
                for package, names in _IMPORT.findall(text)
                for name in (package, *(f"{package}.{n}" for n in re.findall(r"\w+", names)))
            ]
            return _digest(text), imported
    return "", []


@functools.cache
def version(module: str) -> str:
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        return importlib.metadata.version(module)
    return str(getattr(sys.modules.get(module), "__version__", ""))


class _Reach:
    """Our own code counts by module, a library's by version, and a user's by bytecode."""

    def __init__(self) -> None:
        self.own_modules: set[str] = set()
        self.parts: list[Any] = []
        self._seen: dict[int, Any] = {}

    def add(self, value: Any) -> None:
        if id(value) in self._seen:
            return
        self._seen[id(value)] = value
        is_module = isinstance(value, ModuleType)
        module = value.__name__ if is_module else getattr(value, "__module__", None) or ""
        package = module.partition(".")[0]
        if isinstance(value, functools.partial):
            for part in (value.func, *value.args, *value.keywords.values()):
                self.add(part)
        elif isinstance(value, dict | list | tuple):
            for item in value.items() if isinstance(value, dict) else value:
                self.add(item)
        elif isinstance(value, type) and package == "pivotlab":
            self._add_own(module)
        elif package == "pivotlab":
            self._add_any_solver(value)
        elif _is_installed(package) and (is_module or callable(value)):
            self.parts.append((module, getattr(value, "__name__", ""), version(package)))
            self.parts.append(_file_digest(module))  # it may be installed with no new version
        elif isinstance(value, type):
            self._add_class(value)
        elif isinstance(value, FunctionType):
            self._add_function(value)
        elif is_module:
            self.parts.append(module)
        else:
            self.parts.append(fingerprint(value))
            if package and not _is_installed(package):
                self.add(getattr(value, "__func__", type(value)))

    def _add_own(self, module: str) -> None:
        if module not in self.own_modules and _source(module)[0]:
            self.own_modules.add(module)
            for imported in _source(module)[1]:
                self._add_own(imported)

    def _add_any_solver(self, value: Any) -> None:
        """Python code that uses pivotlab can run any algorithm, by a name that we cannot see."""
        self.parts.append(package_digest())
        if hasattr(value, "configuration"):
            self.parts.append(value.configuration.full_name)
        for role in (None, *registry.roles()):
            for target in registry.registered(role).values():
                if not getattr(target, "is_peer", False):
                    self.add(target)

    def _add_class(self, cls: type) -> None:
        for base in cls.__bases__:
            self.add(base)
        if hasattr(cls, "_layout"):  # compiled, so the compiler's own fingerprint is exact
            self.parts.append(fingerprint(cls))
            if not issubclass(cls, Strategy):
                return
        hidden = {"_fields", "_layout", "_functions", "_abc_impl", *vars(cls).get("_functions", ())}
        for name, member in vars(cls).items():
            member = getattr(member, "__func__", member)
            if isinstance(member, property):
                member = None if name in getattr(cls, "_fields", ()) else member.fget
            if isinstance(member, FunctionType) or not name.startswith("__"):
                self.add(None if name in hidden else member)

    def _add_function(self, function: FunctionType) -> None:
        codes = list(_codes(function.__code__))
        for code in codes:
            constants = [c for c in code.co_consts if not isinstance(c, CodeType)]
            self.parts.append((code.co_code, code.co_names, fingerprint(constants)))
        names = list(dict.fromkeys(name for code in codes for name in code.co_names))
        used = [function.__globals__[name] for name in names if name in function.__globals__]
        used += [cell.cell_contents for cell in function.__closure__ or ()]
        for value in used:  # grows as the attributes of a user's modules are appended
            if isinstance(value, ModuleType) and not _is_installed(value.__name__):
                members = [vars(value)[name] for name in names if name in vars(value)]
                used += [m for m in members if not any(m is known for known in used)]
        if "pivotlab" in names:
            used.append(pivotlab)
        for value in (*used, function.__defaults__, function.__kwdefaults__):
            self.add(value)


def _is_installed(module: str) -> bool:
    package = module.partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package in (*sys.stdlib_module_names, "pivotlab") or "-packages" in file


@functools.cache
def _file_digest(module: str) -> str:
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return _digest(Path(file).read_bytes()) if file.endswith(".py") and Path(file).exists() else ""


@functools.cache
def machine() -> dict[str, str]:
    """Describe this machine. Its `id` changes with the host or the hardware."""
    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    hardware = {"host": platform.node(), "processor": processor, "cores": str(os.cpu_count())}
    versions = {name: version(name) for name in _LIBRARIES}
    software = {"system": platform.platform(), "python": platform.python_version(), **versions}
    return {"id": _digest(hardware)[:8], **hardware, **software}
