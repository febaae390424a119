"""The one check of what a caller gives as `start`."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from pivotlab.compose import Vector
from pivotlab.errors import InputError
from pivotlab.problems.data import arrays
from pivotlab.problems.result import BASIC, SUPERBASIC, BasisStatus, Result, Status


def checked_start(problem: Any, start: Any, needs: str = "") -> Result:
    """Take a result, a basis or a basis file. Return a copy that fits, with NaN where unknown.

    `needs` is "basis" or "point", for a method that can use nothing else.
    """
    if isinstance(start, str | os.PathLike) and needs != "point":
        from pivotlab.problems.formats import read_basis

        start = read_basis(start, problem)
    if isinstance(start, BasisStatus) and needs != "point":
        start = Result(Status.ITERATION_LIMIT, basis=start)
    if not isinstance(start, Result):
        wanted = "an earlier Result" if needs == "point" else "a result, a basis or a basis file"
        raise InputError(f"start must be {wanted}, not a {type(start).__name__}.")
    if needs == "basis" and start.basis is None:
        raise InputError(
            f"The result of {start.algorithm or 'that solve'} has no basis to start from. "
            "An interior method gives one with crossover=true."
        )
    basis = None if start.basis is None else _checked_basis(problem, start.basis)
    x, y, z = (
        arrays.real_array([] if given is None else given, f"The start's {name}")
        for name, given in vars(start).items()
        if name in ("x", "row_duals", "reduced_costs")
    )
    rows, columns = problem.shape
    if any(v.size and v.shape != (size,) for v, size in ((x, columns), (y, rows), (z, columns))):
        raise _misfit(problem, y.size, x.size if x.size != columns else z.size or columns)
    x, y, z = _or_unknown(x, columns), _or_unknown(y, rows), _or_unknown(z, columns)
    return Result(start.status, x, start.objective, y, z, ray=start.ray, basis=basis)


def _or_unknown(values: Vector, size: int) -> Vector:
    return values if values.shape == (size,) else np.full(size, np.nan)


def _checked_basis(problem: Any, basis: BasisStatus) -> BasisStatus:
    rows, columns = np.asarray(basis.rows), np.asarray(basis.columns)
    if (rows.shape, columns.shape) != ((problem.shape[0],), (problem.shape[1],)):
        raise _misfit(problem, rows.size, columns.size)
    for statuses in (rows, columns):
        if statuses.size and not BASIC <= statuses.min() <= statuses.max() <= SUPERBASIC:
            raise InputError(f"A basis status must be from {BASIC} to {SUPERBASIC}.")
    values = None if basis.values is None else arrays.real_array(basis.values, "The start's values")
    if values is not None and values.shape != columns.shape:
        raise _misfit(problem, rows.size, values.size)
    return BasisStatus(columns.astype(np.int8), rows.astype(np.int8), values)


def _misfit(problem: Any, rows: int, columns: int) -> InputError:
    return InputError(
        f"The start is of a problem with {rows} rows and {columns} columns, but this one has "
        "{} and {}.".format(*problem.shape)
    )
