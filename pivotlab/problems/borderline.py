"""Ease an LP or a QP whose ray holds only by round-off in its data, so that it has an optimum."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.compose import Vector
from pivotlab.problems.result import Result, Status
from pivotlab.problems.verification import rays
from pivotlab.problems.verification.evidence import new_evidence

_MESSAGE = (
    "The problem is borderline: a change in its data within the tolerance may change the answer."
)


def note_borderline(result: Result) -> None:
    if result.verification and result.verification.borderline and _MESSAGE not in result.message:
        result.message = f"{result.message} {_MESSAGE}".strip()


def easing(problem: Any, claim: Result, tolerance: float) -> dict[str, Vector]:
    """Return the arrays to change, for a claim that the verifier has called borderline."""
    if claim.status == Status.INFEASIBLE:
        return _wider_sides(problem, np.asarray(claim.ray, float))
    return {"c": _dearer_costs(problem, np.asarray(claim.ray, float), tolerance)}


def restore(problem: Any, ray: Vector | None, result: Result) -> Result:
    """Make a result of the eased problem one of the given. `ray` is what changed the costs."""
    if result.status == Status.OPTIMAL:
        result.x = np.clip(result.x, problem.lower, problem.upper)
        result.objective = problem._objective_at(result.x)
        result.ray = ray  # it shows the verifier that the costs may be off
    result.verification = None
    return result


def _dearer_costs(problem: Any, ray: Vector, tolerance: float) -> Vector:
    """Charge a little more for going along the ray, and for any other way that has no bound."""
    share = 0.5 * (abs(problem.c @ ray) / (abs(problem.c) @ abs(ray)) + tolerance)
    open_way = np.isinf(problem.upper).astype(float) - np.isinf(problem.lower)
    way = np.where(ray != 0, np.sign(ray), open_way)
    return problem.c + problem._sense * share * way * abs(problem.c)


def _wider_sides(problem: Any, ray: Vector) -> dict[str, Vector]:
    """Take every leftover side for zero, and move the others that the ray rests on outwards."""
    A, n = problem._sparse()[1], len(problem.c)
    bounds = problem.row_lower, problem.row_upper, problem.lower, problem.upper
    e = new_evidence(A.indptr, A.indices, A.data, *bounds, problem.c, problem._sense)
    rays.infeasibility(e, np.array(ray))
    weights = np.r_[-(A.T @ ray), ray]
    low, high = (np.where(abs(side) < e.leftover, 0.0, side) for side in (e.lower, e.upper))
    sides = np.nan_to_num(np.where(weights > 0, low, high), posinf=0.0, neginf=0.0)
    share = 2 * max(weights @ sides / (abs(weights) @ abs(sides) or 1.0), rays.LEAST_MARGIN)
    low[weights > 0] -= share * abs(sides[weights > 0])
    high[weights < 0] += share * abs(sides[weights < 0])
    return {"lower": low[:n], "upper": high[:n], "row_lower": low[n:], "row_upper": high[n:]}
