"""A smooth program in scaled variables and rows, as every nonlinear driver sees it."""

from __future__ import annotations

import math
from typing import Any

from pivotlab.compose import Record, Vector, kernel
from pivotlab.kernels.vectors import fill, largest
from pivotlab.problems.callables import evaluation
from pivotlab.problems.callables.evaluation import Evaluator

#: Outcomes that `Scaled.reason` explains. Each goes with FAILED or ITERATION_LIMIT.
STALLED, UNDEFINED, MAJOR_LIMIT, SUPERBASICS_LIMIT, OUTGROWN = range(1, 6)
TERM_SHARE = 1e-3  # of the terms of a reduced cost, in the size that its error is relative to
_LEAST_UNIT, _LARGEST_UNIT = 1e-4, 1e-2
_GROWTH = 64.0  # of a variable, after which the scales are chosen again
NOISE = 1e-11  # a relative change in a function that may be no more than round-off


class Scaled(Record):
    """The caller's x is `column_scale * v`. A row is `row_scale` times the caller's. Minimised."""

    evaluator: Evaluator
    sense: float  # the objective's scale, which is negative when maximising
    column_scale: Vector
    row_scale: Vector
    true_lower: Vector  # of x
    true_upper: Vector
    row_lower: Vector  # scaled
    row_upper: Vector
    row_terms: Vector  # the size of what each row sums, as of `row_error`
    curved: int  # the leading columns, which enter some function
    can_rescale: bool
    watches_rows: bool  # for one that shrinks far below its scale
    reason: int


def follow_edits(p: Scaled, problem: Any) -> None:
    """Take the problem's bounds and sides again, at the same scales."""
    p.true_lower[:], p.true_upper[:], p.reason = problem.lower, problem.upper, 0
    p.row_lower[:], p.row_upper[:] = (
        problem.row_lower * p.row_scale,
        problem.row_upper * p.row_scale,
    )


@kernel(inline=True)
def unscaled(v: float, scale: float, low: float, high: float) -> float:
    """Return the caller's value, exactly on a bound if v is on the scaled one."""
    return (
        low if v <= low / scale else high if v >= high / scale else min(max(v * scale, low), high)
    )


@kernel
def caller_point(p: Scaled, v: Vector, x: Vector) -> None:
    scale, lower, upper = p.column_scale, p.true_lower, p.true_upper
    for j in range(len(x)):
        x[j] = unscaled(v[j], scale[j], lower[j], upper[j])


@kernel
def evaluate_at(p: Scaled, v: Vector) -> bool:
    """Evaluate the functions, never outside the bounds. Say whether they are finite."""
    caller_point(p, v, p.evaluator.x)
    return evaluation.evaluate(p.evaluator)


@kernel(inline=True)
def excess(p: Scaled, i: int, activity: float) -> float:
    return max(0.0, p.row_lower[i] - activity, activity - p.row_upper[i])


@kernel
def total_violation(p: Scaled) -> float:
    """Sum the activities where the functions were last evaluated, and then their violations."""
    evaluation.sum_activities(p.evaluator)
    total = 0.0
    for i in range(len(p.row_scale)):
        total += excess(p, i, p.row_scale[i] * p.evaluator.activities[i])
    return total


@kernel
def row_error(p: Scaled, residuals: Vector) -> float:
    """Return the largest residual, relative to a share of its row's terms."""
    e, terms, worst = p.evaluator, p.row_terms, 0.0
    fill(terms, 0.0)
    for j in range(len(e.x)):
        for k in range(e.constant.starts[j], e.constant.starts[j + 1]):
            terms[e.constant.indices[k]] += abs(e.jacobian[k] * e.x[j])
    for i in range(len(terms)):
        size = _LEAST_UNIT + TERM_SHARE * p.row_scale[i] * (terms[i] + abs(e.f[i]))
        worst = max(worst, abs(residuals[i]) / size)
    return worst if worst < math.inf else math.inf


@kernel
def steepest_slope(p: Scaled) -> float:
    """Return the size of the objective's gradient, against which penalties are set."""
    steepest = 0.0
    for j in range(len(p.column_scale)):
        steepest = max(steepest, abs(p.sense * p.evaluator.gradient[j]) * p.column_scale[j])
    return max(steepest, objective_unit(p))


@kernel
def objective_unit(p: Scaled) -> float:
    """Return the size that slopes are relative to once their own terms have vanished."""
    x, gradient, size = p.evaluator.x, p.evaluator.gradient, abs(p.evaluator.objective)
    for j in range(len(x)):
        size += abs(gradient[j] * x[j])
    return min(max(abs(p.sense) * size, _LEAST_UNIT), _LARGEST_UNIT)


@kernel
def _has_steep_row(p: Scaled, v: Vector) -> bool:
    """Say whether a term of a violated row has grown, as a product's does before its factors."""
    e, A = p.evaluator, p.evaluator.constant
    for j in range(p.curved if len(e.entries) else 0):
        for k in range(A.starts[j], A.starts[j + 1]):
            i = A.indices[k]
            term = abs(e.jacobian[k] * v[j]) * p.column_scale[j] * p.row_scale[i]
            if term > _GROWTH and excess(p, i, p.row_scale[i] * e.activities[i]) > 0.0:
                return True
    return False


@kernel
def is_outgrown(p: Scaled, v: Vector) -> bool:
    """Say whether the scales no longer suit the point, and if so make that the reason."""
    is_far = largest(v[: p.curved]) > _GROWTH or largest(v[: len(p.column_scale)]) > _GROWTH**3
    for i in range(len(p.row_scale) if p.watches_rows else 0):
        missed = excess(p, i, p.row_scale[i] * p.evaluator.activities[i])
        is_far |= missed > 0.0 and 0.0 < p.row_scale[i] * p.row_terms[i] < 1.0 / _GROWTH - missed
    if p.can_rescale and (is_far or _has_steep_row(p, v) or steepest_slope(p) > _GROWTH**2):
        p.reason = OUTGROWN
    return p.reason == OUTGROWN
