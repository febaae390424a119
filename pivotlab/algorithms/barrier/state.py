"""The barrier method's iterate, and what is measured at it.

The program is `min f(x)` subject to `r = c(x) - s = 0`, with bounds on `v = (x, s)`. An equation's
slack is fixed. Each finite bound has a distance, or *gap*, and a multiplier z. With the rows' duals
y, the Lagrangian is `f - y'r - z'gaps`, and the barrier function is `f - mu sum(log(gaps))`.
"""

from __future__ import annotations

import math

from pivotlab.algorithms.barrier.defined import follow_rows
from pivotlab.algorithms.barrier.equations import Equations
from pivotlab.algorithms.barrier.parameter import BarrierParameter, Centrality
from pivotlab.algorithms.barrier.regularisation import Regularisation
from pivotlab.algorithms.roles.minimisation.acceptance import Acceptance, Proposal
from pivotlab.algorithms.roles.minimisation.hessian import Hessian
from pivotlab.compose import BoolVector, IndexVector, Record, Vector, kernel
from pivotlab.kernels.packed import add_transposed_product
from pivotlab.kernels.vectors import assign, dot, fill
from pivotlab.pipeline.nonlinear.scaled import TERM_SHARE, Scaled
from pivotlab.pipeline.run import Control
from pivotlab.problems.callables import evaluation
from pivotlab.problems.callables.terms import Terms

COUNTS = (
    "major_iterations",
    "hessian_evaluations",
    "regularised_steps",
    "corrections",
    "restorations",
    "restoration_iterations",
)
_FLOOR = 1e-4  # the scaled size below which a row or a slope is measured absolutely
_TINY = 1e-9  # the same for the gap, which costs little to close
_ROUND_OFF = 1e-14


class Point(Record):
    v: Vector
    gaps: Vector  # kept apart from v, since one may be far below the round-off of its bound
    residuals: Vector  # r
    excesses: Vector  # their absolute values
    objective: float  # f
    violation: float  # the sum of the excesses
    barrier: float  # what mu multiplies


class Step(Record):
    v: Vector
    y: Vector
    z: Vector
    longest: float  # that keeps the gaps positive
    longest_dual: float


class Barrier(Record):
    program: Scaled
    control: Control
    parameter: BarrierParameter
    acceptance: Acceptance
    estimate: Hessian
    regularisation: Regularisation
    equations: Equations
    centrality: Centrality
    proposal: Proposal
    reads_second_derivatives: bool
    reader: int  # the address of what fills the model's triangle with them, or 0 if these do:
    second_terms: Terms
    second_weights: Vector  # of the objective and the rows, which the terms share
    second_values: Vector  # by entry of the triangle, unscaled
    is_analysed: bool  # the triangle's pattern, by the system

    optimality_tolerance: float
    row_tolerance: float
    major_limit: int
    most_corrections: int
    probes: bool
    has_duals: bool  # from a warm start

    is_fixed: BoolVector  # by entry of v
    defined: IndexVector  # the variables that follow their rows
    bounded: IndexVector  # by bound: its entry of v
    signs: Vector  # 1 for a lower bound, and -1 for an upper
    sides: Vector
    rooms: Vector  # the least gaps at a cold start
    pulls: Vector  # by entry of v: the slope, over mu, that holds it near its only bound
    loose_sides: Vector  # by row: the sign of its only bound, 0 with none, or else NaN
    entry_scales: Vector  # of the Jacobian
    moving_scales: Vector  # by variable: its scale, or 0 if it is fixed

    point: Point
    trial: Point
    y: Vector
    z: Vector
    mu: float
    gradient: Vector  # of f, by entry of v
    slopes: Vector  # of `f - y'r`
    step: Step
    correction: Step
    bends: Vector  # the barrier's curvature, with the shift
    shift: float
    least_shift: float
    dual_shift: float
    merit_slope: float
    side: Vector
    answer: Vector
    targets: Vector  # by row: what a step is to take off r
    aims: Vector  # by bound: what its product is to be, less mu
    has_aims: bool
    was_cut: bool  # the last search did not take its longest step
    work: Vector
    length: float

    row_error: float  # these are relative
    dual_error: float
    gap_error: float
    best_error: float
    idle: int
    short_steps: int
    slight_steps: int
    violation_limit: float
    objective_limit: float  # beyond which the scales no longer suit
    started: bool
    was_feasible: bool
    was_convex: bool  # at the last step, with no shift
    is_at_saddle: bool
    is_fresh: bool  # the Hessian and the acceptance rule have just been reset

    is_restoring: bool  # then f is `r'r / (2 softness)`, and r is free
    softness: float
    restored_violation: float  # that ends it
    kept_mu: float
    damping: float  # `least_shift` over the root of mu

    major_iterations: int
    hessian_evaluations: int
    regularised_steps: int
    corrections: int
    restorations: int
    restoration_iterations: int


@kernel
def read_point(s: Barrier, point: Point) -> None:
    """Complete a point at which the functions and the activities have just been found."""
    p, v, residuals, excesses = s.program, point.v, point.residuals, point.excesses
    n, activities, scale = len(p.column_scale), p.evaluator.activities, p.row_scale
    loose, violation = s.loose_sides, 0.0
    follow_rows(p, s.defined, v)
    for i in range(len(residuals)):
        residual = scale[i] * activities[i] - v[n + i]
        if loose[i] * residual >= 0.0:  # the slack gains by following its row
            v[n + i], residual = scale[i] * activities[i], 0.0
        residuals[i], excesses[i] = residual, abs(residual)
        violation += abs(residual)
    gaps, bounded, signs, sides, logarithms = point.gaps, s.bounded, s.signs, s.sides, 0.0
    for k in range(len(gaps)):
        distance = signs[k] * (v[bounded[k]] - sides[k])
        if distance > 1e-8 * abs(sides[k]):
            gaps[k] = distance
        logarithms += math.log(gaps[k])
    point.violation, point.barrier = violation, dot(s.pulls, v) - logarithms
    point.objective = p.sense * p.evaluator.objective
    if s.is_restoring:
        point.objective = 0.5 * dot(residuals, residuals) / s.softness


@kernel
def read_derivatives(s: Barrier) -> None:
    """Take the gradient and the Jacobian from the evaluator, scaled."""
    p, e, values, scales = (
        s.program,
        s.program.evaluator,
        s.equations.jacobian.values,
        s.entry_scales,
    )
    weight = 0.0 if s.is_restoring else p.sense
    evaluation.sum_jacobian(e)
    for j in range(len(p.column_scale)):
        s.gradient[j] = 0.0 if s.is_fixed[j] else weight * e.gradient[j] * p.column_scale[j]
    for k in range(len(values)):
        values[k] = scales[k] * e.jacobian[k]


@kernel
def tie_duals(s: Barrier) -> None:
    """Give each inequality the dual that its slack's bounds imply, which has the right sign.

    The cost of a defined variable likewise gives its row's.
    """
    n = s.equations.jacobian.columns
    for i in range(len(s.y)):
        s.y[i] = s.y[i] if s.is_fixed[n + i] else -s.mu * s.pulls[n + i]
    for k in range(len(s.z)):
        if s.bounded[k] >= n:
            s.y[s.bounded[k] - n] += s.signs[k] * s.z[k]
    J = s.equations.jacobian
    for j in s.defined:
        s.y[J.indices[J.starts[j]]] = s.gradient[j] / J.values[J.starts[j]]


@kernel
def find_slopes(s: Barrier, slopes: Vector) -> None:
    n = s.equations.jacobian.columns
    assign(slopes, s.gradient)
    add_transposed_product(slopes, -1.0, s.equations.jacobian, s.y)
    for i in range(len(s.y)):
        slopes[n + i] = 0.0 if s.is_fixed[n + i] else s.y[i]


@kernel
def measure(s: Barrier) -> None:
    """Find the errors: absolute ones for the `parameter` strategy, and relative ones to stop by."""
    point, c, jacobian, v, y, z = s.point, s.centrality, s.equations.jacobian, s.point.v, s.y, s.z
    n, errors, terms, row_terms = jacobian.columns, s.answer, s.side, s.targets
    starts, indices, values = jacobian.starts, jacobian.indices, jacobian.values
    assign(errors, s.slopes)
    fill(row_terms, 0.0)
    size, total = abs(point.objective), 0.0
    for j in range(n):
        own = abs(s.gradient[j])
        size += _TINY * own * abs(v[j])
        for k in range(starts[j], starts[j + 1]):
            own += abs(values[k] * y[indices[k]])
            row_terms[indices[k]] += abs(values[k] * v[j])
        terms[j] = own
    s.row_error = s.dual_error = c.primal_error = c.dual_error = 0.0
    for i in range(len(y)):
        terms[n + i], whole = abs(y[i]), row_terms[i] + abs(v[n + i])
        miss = abs(point.residuals[i] + s.softness * y[i])
        c.primal_error = max(c.primal_error, miss - _ROUND_OFF * whole)
        s.row_error = max(s.row_error, point.excesses[i] / (_FLOOR + TERM_SHARE * whole))
        total += abs(y[i])
    products, gap = c.products, 0.0
    for k in range(len(z)):
        errors[s.bounded[k]] -= s.signs[k] * z[k]
        products[k] = z[k] * point.gaps[k]
        gap, total = gap + products[k], total + z[k]
    c.multipliers = max(1.0, 0.01 * total / max(len(y) + len(z), 1))
    unit = size if s.is_restoring else _FLOOR * (1.0 + size)
    for j in range(len(v)):
        error = abs(errors[j] + s.mu * s.pulls[j]) - _ROUND_OFF * terms[j]
        c.dual_error = max(c.dual_error, error / c.multipliers)
        s.dual_error = max(s.dual_error, error / (terms[j] + unit / max(1.0, abs(v[j]))))
    size += 0.0 if s.is_restoring else _TINY
    s.gap_error, c.average, c.mu = gap / size, gap / max(len(z), 1), s.mu
    c.least = 0.1 * s.optimality_tolerance * size / max(len(z), 1)
