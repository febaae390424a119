"""Judge a claim about a nonlinear program by its first-order conditions. No solver uses this."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.compose import Vector
from pivotlab.problems.callables.evaluation import Evaluation
from pivotlab.problems.result import Result, Status, Verification
from pivotlab.problems.verification import as_vector, judge
from pivotlab.problems.verification.convex import TERM_SHARE, proves_infeasible

#: A feasible objective beyond this counts as unbounded.
UNBOUNDED_OBJECTIVE = 1e20
_DIFFERENCE_SHARE = 1e-4  # a differenced slope is uncertain by about 1e-10 of the function


def verify_local(problem: Any, result: Result, tolerance: float) -> Verification:
    rows, columns = problem.shape
    if result.status == Status.INFEASIBLE and result.ray is not None:
        return _verify_ray(problem, as_vector(result.ray, rows))
    if result.status == Status.INFEASIBLE or not result.status.is_conclusive:
        return Verification(None, reason="there is no solution or proof to check")
    x, y = as_vector(result.x, columns), as_vector(result.row_duals, rows)
    z, sense = as_vector(result.reduced_costs, columns), problem._sense
    if x is None or not np.isfinite(x).all():
        return Verification(False, reason="the solution has the wrong size, or is not finite")
    at = problem.evaluate(x)
    with np.errstate(all="ignore"):
        primal = primal_residual(problem, x, at)
        if result.status == Status.UNBOUNDED:
            if primal <= tolerance and sense * at.objective <= -UNBOUNDED_OBJECTIVE:
                return Verification(None, primal, reason="a huge objective is no proof")
            return Verification(False, primal, reason="no feasible point has a huge objective")
        if y is None or z is None:
            return Verification(False, primal, reason="the duals have the wrong size")
        dual, gap = _dual_residuals(problem, x, at, sense * y, sense * z, sense, tolerance)
        claim = abs(result.objective - at.objective)
        return judge(primal, dual, _worst(gap, claim) / (1 + abs(at.objective)), tolerance)


def _verify_ray(problem: Any, ray: Vector | None) -> Verification:
    """A ray can prove that the linear rows alone are infeasible."""
    A, sides = problem.A, (problem.row_lower, problem.row_upper, problem.lower, problem.upper)
    if ray is None or ray[problem.nonlinear_rows].any():
        return Verification(False, reason="the ray is not one of the linear rows")
    proven = proves_infeasible(A.indptr, A.indices, A.data, *sides, ray)
    return Verification(proven, reason="" if proven else "the ray proves no infeasibility")


def primal_residual(problem: Any, x: Vector, at: Evaluation) -> float:
    def excess(value: Vector, low: Vector, high: Vector, terms: Any) -> Vector:
        nearest = np.clip(value, low, high)
        return abs(value - nearest) / (1 + abs(nearest) + TERM_SHARE * terms)

    terms = abs(at.jacobian) @ abs(x)
    terms[~np.isfinite(terms)] = 0.0
    return _worst(
        excess(x, problem.lower, problem.upper, 0.0),
        excess(at.activities, problem.row_lower, problem.row_upper, terms),
    )


def _dual_residuals(
    problem: Any, x: Vector, at: Evaluation, y: Vector, z: Vector, sense: float, tolerance: float
) -> tuple[float, float]:
    """Return the relative error in stationarity and signs, and the complementarity gap."""
    scale = 1 + abs(at.gradient) + TERM_SHARE * (abs(at.jacobian).T @ abs(y))
    block = problem._objective_block
    if block is not None and block.derivative is None:
        scale += _DIFFERENCE_SHARE * abs(at.objective) / (1 + abs(x))
    errors, gap = [abs(sense * at.gradient - at.jacobian.T @ y - z) / scale], 0.0
    row_scale = 1 + TERM_SHARE * abs(at.gradient).max()
    for multiplier, value, low, high, size in (
        (z, x, problem.lower, problem.upper, scale),
        (y, at.activities, problem.row_lower, problem.row_upper, row_scale),
    ):
        distance = abs(value - np.where(multiplier > 0, low, high))
        error = abs(multiplier) / size
        is_stray = np.isinf(distance) | ((error <= tolerance) & (distance > tolerance))
        errors.append(error[is_stray])
        gap += (abs(multiplier) * distance)[~is_stray].sum()
    return _worst(*errors), gap


def _worst(*residuals: Any) -> float:
    """Return the largest, with NaN counted as infinite."""
    worst = float(np.concatenate([[0.0], *residuals], axis=None).max())
    return np.inf if np.isnan(worst) else worst
