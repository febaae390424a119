"""Answers that pass the verifier, but whose violation may mean that no point is feasible."""

from __future__ import annotations

import math

from pivotlab.compose import kernel
from pivotlab.problems.result import Result
from pivotlab.problems.verification import Measures

UNMEASURED = (math.nan,) * 7
_REAL = 1e-4  # of the tolerance: a larger relative violation is not the method's own error
_REAL_AT_VERTEX = 1e-5


def is_doubtful(result: Result, tolerance: float) -> bool:
    """Say whether a point misses by more than round-off, and is a vertex or misses by much."""
    verdict = result.verification
    if verdict is None:
        return False
    if result.basis is not None:
        return (
            min(verdict.primal_residual, verdict.primal_infeasibility) > _REAL_AT_VERTEX * tolerance
        )
    return verdict.primal_infeasibility > tolerance and verdict.primal_residual > _REAL * tolerance


@kernel
def is_settled(measures: Measures, tolerance: float) -> bool:
    """Say whether an optimum that is no vertex passes, and is neither doubtful nor borderline."""
    primal, dual, gap, violation, _, _, borderline = measures
    passes = primal <= tolerance and dual <= tolerance and gap <= tolerance
    return passes and not borderline and (violation <= tolerance or primal <= _REAL * tolerance)
