"""Turn what a caller gives as `start` into a basis."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from pivotlab.errors import InputError
from pivotlab.problems.result import BASIC, SUPERBASIC, BasisStatus, Result


def starting_basis(problem: Any, start: Any) -> BasisStatus | None:
    """Accept a result, a basis or a basis file, and check it against the problem."""
    if start is None:
        return None
    if isinstance(start, str | os.PathLike):
        from pivotlab.problems.formats import read_basis

        start = read_basis(start, problem)
    if isinstance(start, Result):
        if start.basis is None:
            raise InputError(
                f"The result of {start.algorithm or 'that solve'} has no basis to start from. "
                "An interior method gives one with crossover=true."
            )
        start = start.basis
    if not isinstance(start, BasisStatus):
        raise InputError(
            f"start must be a result, a basis or a basis file, not a {type(start).__name__}."
        )
    rows, columns = np.asarray(start.rows), np.asarray(start.columns)
    if (rows.shape, columns.shape) != ((problem.shape[0],), (problem.shape[1],)):
        raise InputError(
            f"The start has {rows.size} rows and {columns.size} columns, but the problem has "
            f"{problem.shape[0]} and {problem.shape[1]}."
        )
    for statuses in (rows, columns):
        if statuses.size and not BASIC <= statuses.min() <= statuses.max() <= SUPERBASIC:
            raise InputError(f"A basis status must be from {BASIC} to {SUPERBASIC}.")
    return BasisStatus(columns.astype(np.int8), rows.astype(np.int8), start.values)
