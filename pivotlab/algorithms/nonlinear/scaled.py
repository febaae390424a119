"""A smooth program in scaled variables and rows, as every nonlinear driver sees it."""

from __future__ import annotations

import math

from pivotlab.compose import Record, Vector, kernel
from pivotlab.kernels.vectors import fill
from pivotlab.problems.callables import evaluation
from pivotlab.problems.callables.evaluation import Evaluator

#: Outcomes that `Scaled.reason` explains. Each goes with FAILED or ITERATION_LIMIT.
STALLED, UNDEFINED, MAJOR_LIMIT, SUPERBASICS_LIMIT = range(1, 5)
TERM_SHARE = 1e-3  # of the terms of a reduced cost, in the size that its error is relative to
NOISE = 1e-11  # a relative change in a function that may be no more than round-off


class Scaled(Record):
    """The caller's x is `column_scale * v`. A row is `row_scale` times the caller's. Minimised."""

    evaluator: Evaluator
    sense: float
    column_scale: Vector
    row_scale: Vector
    true_lower: Vector  # of x
    true_upper: Vector
    row_lower: Vector  # scaled
    row_upper: Vector
    row_terms: Vector  # the size of what each row sums, as of `row_error`
    reason: int


@kernel
def evaluate_at(p: Scaled, v: Vector) -> bool:
    """Evaluate the functions, never outside the bounds. Say whether they are finite."""
    x, scale, lower, upper = p.evaluator.x, p.column_scale, p.true_lower, p.true_upper
    for j in range(len(x)):
        x[j] = min(max(v[j] * scale[j], lower[j]), upper[j])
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
    """Return the largest scaled residual in the caller's units, allowing for round-off."""
    e, terms, worst = p.evaluator, p.row_terms, 0.0
    fill(terms, 0.0)
    for j in range(len(e.x)):
        for k in range(e.constant.starts[j], e.constant.starts[j + 1]):
            terms[e.constant.indices[k]] += abs(e.jacobian[k] * e.x[j])
    for i in range(len(terms)):
        size = 1.0 + 1e-5 * (terms[i] + abs(e.f[i]))
        worst = max(worst, abs(residuals[i]) / (p.row_scale[i] * size))
    return worst if worst < math.inf else math.inf


@kernel
def steepest_slope(p: Scaled) -> float:
    """Return the size of the objective's gradient, against which penalties are set."""
    steepest = 1e-2
    for j in range(len(p.column_scale)):
        steepest = max(steepest, abs(p.evaluator.gradient[j]) * p.column_scale[j])
    return steepest
