"""Judge a result by its residuals on the original problem. No solver uses this arithmetic."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.compose import Vector
from pivotlab.problems.problem import Problem
from pivotlab.problems.result import Result, Status, Verification, checked_tolerance


def verify(problem: Problem, result: Result, tolerance: float | None = None) -> Verification:
    """Check a result's claim against the problem as the caller gave it.

    The tolerance is the result's own unless one is given.
    """
    tolerance = checked_tolerance(result.tolerance if tolerance is None else tolerance)
    if crossed := problem._validate():
        return Verification(result.status == Status.INFEASIBLE, reason=crossed)
    return problem._verify(result, tolerance)


def judge(primal: float, dual: float, gap: float, tolerance: float) -> Verification:
    """Pass an optimum whose three residuals are within the tolerance."""
    if primal <= tolerance and dual <= tolerance and gap <= tolerance:
        return Verification(True, primal, dual, gap)
    reason = f"primal residual {primal:.1e}, dual residual {dual:.1e}, gap {gap:.1e}"
    return Verification(False, primal, dual, gap, f"{reason}; each must be at most {tolerance:g}")


def as_vector(value: Any, size: int) -> Vector | None:
    """Return a result's vector in a form that is safe for kernels, if it has the right size."""
    if value is None:
        return None
    vector = np.asarray(value, np.float64)
    if vector.shape != (size,):
        return None
    return vector if vector.flags.carray else vector.copy()
