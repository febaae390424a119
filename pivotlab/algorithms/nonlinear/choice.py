"""Choose the algorithms for a nonlinear program when none is named."""

from __future__ import annotations

from typing import Any

_MOST_DENSE_COLUMNS = 100
_MOST_DENSE_ROWS = 1000
_MOST_COLUMNS_TO_RESCUE = 1000


def choose(problem: Any) -> tuple[str, ...]:
    """`sqp` fails less often, but each of its steps costs the cube of the number of variables."""
    rows, columns = problem.shape
    if columns <= _MOST_DENSE_COLUMNS and rows <= _MOST_DENSE_ROWS:
        return "sqp", "projected-lagrangian"
    if columns <= _MOST_COLUMNS_TO_RESCUE:
        return "projected-lagrangian", "sqp"
    return ("projected-lagrangian",)
