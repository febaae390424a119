"""Verify the result of a linear or a convex quadratic program."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pivotlab.compose import Vector, kernel
from pivotlab.problems.result import Result, Status, Verification
from pivotlab.problems.verification import Measures, as_vector, judge, optimum, rays
from pivotlab.problems.verification.evidence import (
    Evidence,
    new_evidence,
    set_curvature,
    set_multipliers,
    set_point,
)

#: Residuals below this share of the tolerance may be those of the quick test.
PLAINLY = 1e-3
_REASONS = {
    rays.NOTHING: "the ray proves nothing",
    rays.LEAKING: "the ray does not hold entry by entry",
    rays.BORDERLINE: "the ray holds by no more than round-off in the data",
    rays.SLIM: "",
    rays.PROOF: "",
}


def verify_convex(problem: Any, A: Any, Q: Any, result: Result, tolerance: float) -> Verification:
    """Verify a result. `A` and `Q` are the problem's, stored by columns. An LP's Q is None."""
    rows, columns = problem.shape
    is_claim = Status(result.status).is_conclusive
    if not is_claim or (result.status != Status.OPTIMAL and result.ray is None):
        return Verification(None, reason="there is no solution or ray to check")
    bounds = problem.row_lower, problem.row_upper, problem.lower, problem.upper
    e = new_evidence(A.indptr, A.indices, A.data, *bounds, problem.c, problem._sense)
    if result.status == Status.INFEASIBLE:
        ray = as_vector(result.ray, rows)
        return _ray_verdict(rays.NOTHING if ray is None else rays.infeasibility(e, ray))
    x, ray = as_vector(result.x, columns), as_vector(result.ray, columns)
    if x is not None and ray is not None:
        if Q is not None:
            set_curvature(e, Q.indptr, Q.indices, Q.data, ray)
        primal, shown = rays.unboundedness(e, x, ray, tolerance)
        violation = float(e.violation.max(initial=0.0))
        if result.status == Status.OPTIMAL:
            e.cost_doubt = tolerance if shown == rays.BORDERLINE else 0.0
        elif shown == rays.PROOF and not primal <= tolerance:
            return Verification(False, primal, reason="the ray starts from no feasible point")
        else:
            return replace(
                _ray_verdict(shown), primal_residual=primal, primal_infeasibility=violation
            )
    elif result.status == Status.UNBOUNDED:
        return Verification(False, reason="the point or the ray has the wrong size")
    y, z = as_vector(result.row_duals, rows), as_vector(result.reduced_costs, columns)
    if x is None or y is None or z is None:
        return Verification(False, reason="the solution or its duals have the wrong size")
    if Q is not None:
        set_curvature(e, Q.indptr, Q.indices, Q.data, x)
    claim, enough = (x, y, z, float(result.objective), problem.offset), PLAINLY * tolerance
    found = quick_measure(e, *claim)
    if ray is None and found[0] <= enough and found[1] <= enough and found[2] <= enough:
        return judge(found, tolerance)  # so most first solves never compile the sizes
    return judge(measure_claim(e, *claim, tolerance), tolerance)


def _ray_verdict(shown: int) -> Verification:
    borderline = shown in (rays.BORDERLINE, rays.SLIM)
    return Verification(shown >= rays.SLIM, reason=_REASONS[shown], borderline=borderline)


@kernel
def quick_measure(
    e: Evidence, x: Vector, y: Vector, z: Vector, objective: float, offset: float
) -> Measures:
    """Measure an optimum by `quick_residuals`. This allocates nothing."""
    set_point(e, x)
    set_multipliers(e, y, z)
    return optimum.quick_residuals(e, objective, offset) + optimum.kkt_residuals(e) + (0.0,)


@kernel
def claim_residuals(
    e: Evidence, x: Vector, y: Vector, z: Vector, objective: float, offset: float, enough: float
) -> tuple[float, float, float]:
    set_point(e, x)
    set_multipliers(e, y, z)
    return optimum.residuals(e, objective, offset, enough)


@kernel
def measure_claim(
    e: Evidence, x: Vector, y: Vector, z: Vector, objective: float, offset: float, tolerance: float
) -> Measures:
    residuals = claim_residuals(e, x, y, z, objective, offset, PLAINLY * tolerance)
    return _completed(e, residuals, tolerance)


@kernel
def measure_held(e: Evidence, objective: float, offset: float, tolerance: float) -> Measures:
    """Measure the optimum that `e` holds, which the quick test has not settled."""
    return _completed(e, optimum.sized_residuals(e, objective, offset), tolerance)


@kernel
def _completed(e: Evidence, residuals: tuple[float, float, float], tolerance: float) -> Measures:
    primal, dual, gap = residuals
    violation, error, complementarity = optimum.kkt_residuals(e)
    borderline = e.cost_doubt > 0.0 or optimum.rests_on_leftovers(e, tolerance)
    return primal, dual, gap, violation, error, complementarity, 1.0 if borderline else 0.0
