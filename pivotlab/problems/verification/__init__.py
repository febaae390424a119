"""Judge a result by its residuals on the original problem. docs/statuses.md states the tests.

Solvers share this arithmetic: they ask it when to stop, and try again if it refuses. So it is no
second opinion on them. `pivotlab.certify` is one, and shares nothing with it.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.compose import Vector
from pivotlab.problems.problem import Problem
from pivotlab.problems.result import Result, Status, Verification, checked_tolerance

#: Of an optimum: the three relative residuals, the three plain ones, and 1 if it is borderline.
Measures = tuple[float, float, float, float, float, float, float]


def verify(problem: Problem, result: Result, tolerance: float | None = None) -> Verification:
    """Check a result's claim against the problem as the caller gave it.

    The tolerance is the result's own unless one is given.
    """
    tolerance = checked_tolerance(result.tolerance if tolerance is None else tolerance)
    if crossed := problem._validate():
        return Verification(result.status == Status.INFEASIBLE, reason=crossed)
    return problem._verify(result, tolerance)


def judge(measures: Measures, tolerance: float) -> Verification:
    """Pass an optimum whose three relative residuals are within the tolerance."""
    primal, dual, gap, violation, error, complementarity, borderline = measures
    passed, reason = bool(primal <= tolerance and dual <= tolerance and gap <= tolerance), ""
    if not passed:
        reason = f"primal residual {primal:.1e}, dual residual {dual:.1e}, gap {gap:.1e}"
        reason += f"; each must be at most {tolerance:g}"
    return Verification(
        passed,
        primal,
        dual,
        gap,
        reason,
        violation,
        error,
        complementarity,
        passed and borderline > 0,
    )


def as_vector(value: Any, size: int) -> Vector | None:
    """Return a result's vector in a form that is safe for kernels, if it has the right size."""
    if value is None:
        return None
    vector = np.asarray(value, np.float64)
    if vector.shape != (size,):
        return None
    return vector if vector.flags.carray else vector.copy()
