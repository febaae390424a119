"""Answers that pass the verifier, but whose errors may hide another status."""

from __future__ import annotations

import math

from pivotlab.compose import kernel
from pivotlab.problems.result import Result
from pivotlab.problems.verification import Measures

UNMEASURED = (math.nan,) * 7
_REAL = 1e-5  # of the tolerance: a larger error is not round-off


def is_doubtful(result: Result, tolerance: float) -> bool:
    """Say whether an error is more than round-off, and is at a vertex or is a large violation."""
    verdict = result.verification
    if verdict is None:
        return False
    if result.basis is None:
        return (
            verdict.primal_infeasibility > tolerance and verdict.primal_residual > _REAL * tolerance
        )
    primal = min(verdict.primal_residual, verdict.primal_infeasibility)
    dual = min(verdict.dual_residual, verdict.dual_infeasibility)
    return primal > _REAL * tolerance or dual > _REAL * tolerance


@kernel
def is_settled(measures: Measures, tolerance: float) -> bool:
    """Say whether an optimum that is no vertex passes, and is neither doubtful nor borderline."""
    primal, dual, gap, violation, _, _, borderline = measures
    passes = primal <= tolerance and dual <= tolerance and gap <= tolerance
    return passes and not borderline and (violation <= tolerance or primal <= _REAL * tolerance)
