"""Judge a result by its residuals on the original problem. No solver uses this arithmetic.

Each residual is relative to 1 plus the size of its own bound or cost. A row or column whose
terms cancel also gets a small share of their total size, since that much is round-off.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pivotlab.compose import IndexVector, Vector, kernel
from pivotlab.problems.result import TOLERANCE, Result, Status, Verification
from pivotlab.problems.verification import as_vector, judge

TERM_SHARE = 1e-3  # so a residual may be 1e-9 of the size of the terms that it sums
_GAP_TERM_SHARE = 1e-6
_RAY_TOLERANCE = 1e-8
_RAY_CANCELLATION = 1e-9
_ROUND_OFF = 1e-14


def verify_convex(problem: Any, result: Result, tolerance: float, Q: Any = None) -> Verification:
    """Verify the result of an LP or, with `Q`, of a QP whose `A` is stored by columns."""
    rows, columns = problem.shape
    A, sense = problem.A, problem._sense
    bounds = problem.row_lower, problem.row_upper, problem.lower, problem.upper
    data = A.indptr, A.indices, A.data, *bounds
    x = as_vector(result.x, columns)
    if result.status == Status.OPTIMAL:
        y, z = as_vector(result.row_duals, rows), as_vector(result.reduced_costs, columns)
        if x is None or y is None or z is None:
            return Verification(False, reason="the solution or its duals have the wrong size")
        gradient = problem.c if Q is None else problem.c + Q @ x
        claim = float(result.objective), problem.offset, sense
        return judge(*optimality_residuals(*data, problem.c, gradient, x, y, z, *claim), tolerance)
    if not result.status.is_conclusive or result.ray is None:
        return Verification(None, reason="there is no solution or ray to check")
    if result.status == Status.INFEASIBLE:
        ray = as_vector(result.ray, rows)
        proven = ray is not None and proves_infeasible(*data, ray)
        return Verification(proven, reason="" if proven else "the ray proves no infeasibility")
    ray = as_vector(result.ray, columns)
    if x is None or ray is None:
        return Verification(False, reason="the point or the ray has the wrong size")
    primal, improving = _unboundedness(*data, problem.c, x, ray, sense)
    if Q is not None and improving:
        allowed = _RAY_CANCELLATION * (abs(Q) @ abs(ray)) + _RAY_TOLERANCE * abs(problem.c @ ray)
        improving = bool(np.all(abs(Q @ ray) <= allowed))
    if not primal <= tolerance:
        return Verification(False, primal, reason="the ray does not start from a feasible point")
    return Verification(improving, primal, reason="" if improving else "the ray is blocked")


@kernel
def _worse(residual: float, other: float) -> float:
    """Return the larger, with NaN counted as infinite."""
    return math.inf if math.isnan(other) else max(residual, other)


@kernel
def _violation(value: float, low: float, high: float, terms: float) -> float:
    if value < low:
        return (low - value) / (1.0 + abs(low) + TERM_SHARE * terms)
    if value > high:
        return (value - high) / (1.0 + abs(high) + TERM_SHARE * terms)
    return value - value  # NaN unless the value is finite


@kernel
def _products(
    starts: IndexVector, indices: IndexVector, values: Vector, x: Vector, rows: int
) -> tuple[Vector, Vector]:
    """Return Ax and |A||x|."""
    activity, terms = np.zeros(rows), np.zeros(rows)
    for j in range(len(x)):
        if x[j] != 0.0:
            for k in range(starts[j], starts[j + 1]):
                activity[indices[k]] += values[k] * x[j]
                terms[indices[k]] += abs(values[k] * x[j])
    return activity, terms


@kernel
def _supported(
    multiplier: float, value: float, low: float, high: float, scale: float
) -> tuple[float, float]:
    """Return the bound that a multiplier's sign points to, and its error if there is none."""
    bound, opposite = (low, high) if multiplier > 0.0 else (high, low)
    error = abs(multiplier) / scale
    stray = error <= TOLERANCE and value == opposite and low < high
    return (value, error) if stray or abs(bound) == math.inf else (bound, 0.0)


@kernel
def optimality_residuals(
    starts: IndexVector,
    indices: IndexVector,
    values: Vector,
    row_lower: Vector,
    row_upper: Vector,
    lower: Vector,
    upper: Vector,
    c: Vector,
    gradient: Vector,
    x: Vector,
    y: Vector,
    z: Vector,
    claimed: float,
    offset: float,
    sense: float,
) -> tuple[float, float, float]:
    activity, row_terms = _products(starts, indices, values, x, len(y))
    primal = dual = gap = gap_terms = steepest = 0.0
    objective = offset
    for j in range(len(x)):
        primal = _worse(primal, _violation(x[j], lower[j], upper[j], 0.0))
        priced, terms = z[j], abs(gradient[j] - c[j])
        for k in range(starts[j], starts[j + 1]):
            priced += values[k] * y[indices[k]]
            terms += abs(values[k] * y[indices[k]])
        scale = 1.0 + abs(gradient[j]) + TERM_SHARE * terms
        bound, error = _supported(sense * z[j], x[j], lower[j], upper[j], scale)
        dual = _worse(_worse(dual, error), abs(gradient[j] - priced) / scale)
        objective += 0.5 * (c[j] + gradient[j]) * x[j]
        gap += gradient[j] * x[j] - z[j] * bound
        gap_terms += abs(gradient[j] * x[j]) + abs(z[j] * bound)
        steepest = max(steepest, abs(gradient[j]))
    for i in range(len(y)):
        low, high, value = row_lower[i], row_upper[i], activity[i]
        primal = _worse(primal, _violation(value, low, high, row_terms[i]))
        for side in (low, high):
            if abs(value - side) <= TERM_SHARE * TOLERANCE * (1.0 + row_terms[i]):
                value = side
        bound, error = _supported(sense * y[i], value, low, high, 1.0 + TERM_SHARE * steepest)
        dual = _worse(dual, error)
        gap -= y[i] * bound
        gap_terms += abs(y[i] * bound)
    gap = _worse(_worse(0.0, abs(gap)), abs(claimed - objective))
    return primal, dual, gap / (1.0 + abs(objective) + _GAP_TERM_SHARE * gap_terms)


@kernel
def proves_infeasible(
    starts: IndexVector,
    indices: IndexVector,
    values: Vector,
    row_lower: Vector,
    row_upper: Vector,
    lower: Vector,
    upper: Vector,
    ray: Vector,
) -> bool:
    """Farkas: y'Ax is at least one number by the rows, yet at most a smaller by the bounds."""
    y = np.zeros(len(ray))
    margin = size = leak = 0.0
    for i in range(len(ray)):
        bound = row_lower[i] if ray[i] > 0.0 else row_upper[i]
        if abs(bound) < math.inf:
            y[i] = ray[i]
            margin += y[i] * bound
            size += abs(y[i] * bound)
    for j in range(len(lower)):
        weight = terms = 0.0
        for k in range(starts[j], starts[j + 1]):
            weight += values[k] * y[indices[k]]
            terms += abs(values[k] * y[indices[k]])
        bound = upper[j] if weight > 0.0 else lower[j]
        if abs(bound) < math.inf:
            margin -= weight * bound
            size += abs(weight * bound)
        elif abs(weight) > _RAY_CANCELLATION * terms:
            leak = max(leak, abs(weight))
    return margin > _ROUND_OFF * size and leak <= _RAY_TOLERANCE * margin


@kernel
def _unboundedness(
    starts: IndexVector,
    indices: IndexVector,
    values: Vector,
    row_lower: Vector,
    row_upper: Vector,
    lower: Vector,
    upper: Vector,
    c: Vector,
    x: Vector,
    ray: Vector,
    sense: float,
) -> tuple[float, bool]:
    """Return the primal residual of x, and whether the ray improves it with nothing to block."""
    direction = np.zeros(len(x))
    primal = gain = size = leak = 0.0
    for j in range(len(x)):
        primal = _worse(primal, _violation(x[j], lower[j], upper[j], 0.0))
        if abs(upper[j] if ray[j] > 0.0 else lower[j]) == math.inf:
            direction[j] = ray[j]
            gain -= sense * c[j] * ray[j]
            size += abs(c[j] * ray[j])
    activity, terms = _products(starts, indices, values, x, len(row_lower))
    rate, rate_terms = _products(starts, indices, values, direction, len(row_lower))
    for i in range(len(row_lower)):
        primal = _worse(primal, _violation(activity[i], row_lower[i], row_upper[i], terms[i]))
        blocked = abs(row_upper[i] if rate[i] > 0.0 else row_lower[i]) < math.inf
        if blocked and abs(rate[i]) > _RAY_CANCELLATION * rate_terms[i]:
            leak = max(leak, abs(rate[i]))
    return primal, gain > _RAY_CANCELLATION * size and leak <= _RAY_TOLERANCE * gain
