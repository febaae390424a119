"""Turn what a caller gives as `start` into a point, with duals and a basis if it has them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pivotlab.compose import Vector
from pivotlab.errors import InputError
from pivotlab.pipeline.starts import starting_basis
from pivotlab.problems.data import arrays
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BasisStatus, Result


@dataclass
class Start:
    x: Vector  # within the bounds
    row_duals: Vector | None = None
    basis: BasisStatus | None = None


def starting_point(problem: Any, start: Any) -> Start:
    rows, columns = problem.shape
    x = problem.x0 if problem.kind == "nonlinear" else np.zeros(columns)
    is_result, duals = isinstance(start, Result), None
    basis = starting_basis(problem, start.basis if is_result else start)
    if basis is not None:
        for status, bound in ((AT_LOWER, problem.lower), (AT_UPPER, problem.upper)):
            x = np.where((basis.columns == status) & np.isfinite(bound), bound, x)
        if basis.values is not None:
            x = _known(basis.values, x, "values")
    if is_result and len(start.x):
        x = _known(start.x, x, "x")
    if is_result and len(start.row_duals):
        duals = _known(start.row_duals, np.zeros(rows), "row_duals")
    return Start(np.clip(x, problem.lower, problem.upper), duals, basis)


def _known(given: Any, otherwise: Vector, name: str) -> Vector:
    values = arrays.real_array(given, f"The start's {name}")
    if values.shape != otherwise.shape:
        raise InputError(
            f"The start's {name} has {values.size} entries, but the problem needs {len(otherwise)}."
        )
    return np.where(np.isfinite(values), values, otherwise)
