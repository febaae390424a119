"""Restart files: a point, its duals and its basis, from which a run can go on."""

from __future__ import annotations

import json
import time
from typing import Any

import numpy as np

from pivotlab.errors import InputError
from pivotlab.problems.formats import text
from pivotlab.problems.formats.text import FilePath, FormatError
from pivotlab.problems.problem import Problem
from pivotlab.problems.result import SUPERBASIC, BasisStatus, Result, Status

FORMAT, VERSION = "pivotlab-restart", 1


def write_restart(path: FilePath, result: Result) -> None:
    """Save a result as a start. The file is replaced whole or not at all."""
    if result.basis is None:
        raise InputError(f"The result of {result.algorithm or 'that solve'} has no basis to save.")
    content: dict[str, Any] = {"format": FORMAT, "version": VERSION, "status": str(result.status)}
    content["iterations"] = int(result.iterations)
    for key in ("x", "row_duals"):
        values = np.asarray(getattr(result, key), float)
        content[key] = np.where(np.isfinite(values), values, 0.0).tolist()
    content["column_status"] = np.asarray(result.basis.columns).tolist()
    content["row_status"] = np.asarray(result.basis.rows).tolist()
    text.write_text(path, json.dumps(content, indent=0) + "\n")


def read_restart(path: FilePath, problem: Problem) -> Result:
    """Read a restart file, to give as `start` to a solve of the same problem."""
    try:
        content = json.loads(text.read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise FormatError(path, 0, f"This restart file is damaged or cut short: {error}.") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise FormatError(path, 0, "This is not a restart file. Give a basis file as --start.")
    if content.get("version") != VERSION:
        cause = f"Its version is {content.get('version')!r:.20}, and this release reads {VERSION}."
        raise FormatError(path, 0, cause)
    (rows, columns), vectors = problem.shape, []
    sizes = {"x": columns, "row_duals": rows, "column_status": columns, "row_status": rows}
    try:
        for key, size in sizes.items():
            vectors.append(np.array(content[key], float))
            if vectors[-1].shape != (size,):
                raise ValueError(
                    f"{key} has {vectors[-1].size} entries, but the problem has {size}"
                )
            if not np.isfinite(vectors[-1]).all():
                raise ValueError(f"{key} is not finite")
        if not np.isin(np.r_[vectors[2], vectors[3]], range(SUPERBASIC + 1)).all():
            raise ValueError("a status is out of range")
        status, iterations = Status(content["status"]), int(content["iterations"])
    except KeyError as error:
        raise FormatError(
            path, 0, f"This restart file cannot be used: it has no {error}."
        ) from None
    except (TypeError, ValueError, OverflowError) as error:
        raise FormatError(path, 0, f"This restart file cannot be used: {error}.") from None
    x, duals, *statuses = vectors
    basis = BasisStatus(statuses[0].astype(np.int8), statuses[1].astype(np.int8), x)
    return Result(status, x, row_duals=duals, iterations=iterations, basis=basis)


class Dumper:
    """A callback for `solve` that writes a restart file every so many seconds."""

    def __init__(self, path: FilePath, seconds: float = 60.0) -> None:
        if not seconds >= 0:
            raise InputError(f"The time between dumps cannot be {seconds}.")
        self.path, self.seconds, self._last = text.as_path(path), seconds, time.monotonic()

    def __call__(self, progress: Any) -> None:
        if progress.snapshot is None:
            raise InputError("This algorithm has no basis to dump. Use a simplex or MINOS method.")
        if time.monotonic() - self._last >= self.seconds:
            result = progress.snapshot()
            result.iterations = progress.iterations
            write_restart(self.path, result)
            self._last = time.monotonic()
