"""Turn what a caller gives as `start` into a point, with duals and a basis if it has them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pivotlab.compose import Vector
from pivotlab.pipeline.starts import checked_start
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BasisStatus, Result


@dataclass
class Start:
    x: Vector  # within the bounds
    row_duals: Vector | None = None
    basis: BasisStatus | None = None


def starting_point(problem: Any, start: Any) -> Start:
    x = problem._first_point()
    if start is None:
        return Start(np.clip(x, problem.lower, problem.upper))
    checked, duals = checked_start(problem, start), None
    if (basis := checked.basis) is not None:
        for status, bound in ((AT_LOWER, problem.lower), (AT_UPPER, problem.upper)):
            x = np.where((basis.columns == status) & np.isfinite(bound), bound, x)
        if basis.values is not None:
            x = _known(basis.values, x)
    if isinstance(start, Result) and np.size(start.row_duals):
        duals = _known(checked.row_duals, 0.0)
    return Start(np.clip(_known(checked.x, x), problem.lower, problem.upper), duals, basis)


def _known(values: Vector, otherwise: Any) -> Vector:
    return np.where(np.isfinite(values), values, otherwise)
