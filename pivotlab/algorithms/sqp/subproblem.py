"""The state of SQP, and the QP that gives each step."""

from __future__ import annotations

import math

import numpy as np

from pivotlab.algorithms.roles.minimisation.acceptance import Acceptance, Proposal
from pivotlab.algorithms.roles.minimisation.hessian import Hessian
from pivotlab.algorithms.roles.minimisation.line_search import LineSearch
from pivotlab.algorithms.roles.qp_engine import DenseQp, Engine, new_qp, solve_qp
from pivotlab.compose import BoolVector, IndexVector, Matrix, Record, Vector, kernel, nanoseconds
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.vectors import assign, dot, fill, floats, integers, largest
from pivotlab.pipeline.nonlinear import scaled
from pivotlab.pipeline.nonlinear.scaled import Scaled
from pivotlab.pipeline.run import INFEASIBLE, OPTIMAL, PAUSED, Control

#: Fields of `Sqp` that a result reports.
COUNTS = (
    "major_iterations",
    "qp_solves",
    "qp_iterations",
    "qp_rows",
    "elastic_subproblems",
    "corrections",
    "hessian_evaluations",
    "hessian_resets",
)
_HOPELESS_FACTOR = 1e10


class Sqp(Record):
    """The scaled problem at x. The Jacobian and the estimate of the Hessian are dense."""

    program: Scaled
    control: Control
    estimate: Hessian
    acceptance: Acceptance
    search: LineSearch
    engine: Engine
    qp: DenseQp
    qp_control: Control

    optimality_tolerance: float
    row_tolerance: float
    potential: float
    damping: float
    corrects: bool
    elastic_factor: float  # the least elastic weight, over the gradient
    major_limit: int

    started: bool
    has_estimate: bool  # from the solve before an edit
    lower: Vector
    upper: Vector
    x: Vector
    objective: float
    gradient: Vector
    steepest: float
    activities: Vector
    excesses: Vector
    violation: float
    violation_limit: float
    jacobian: Matrix
    hessian: Matrix
    fresh: bool  # it is a multiple of the identity
    second_derivatives: int  # the address of what sets the next two, or 0 if they are not read
    second: Packed
    normals: Packed

    kept: IndexVector  # the potential constraints
    kept_count: int
    is_kept: BoolVector
    constants: Vector  # of the linearised rows
    is_elastic: bool
    is_pressed: bool  # the elastic step left most of the violation
    elastic_weight: float
    zoom: float  # the QP is in units of this, so that its tolerances shrink with the steps
    step: Vector
    correction: Vector
    trial: Vector
    last_step: float
    duals: Vector
    reduced: Vector
    proposal: Proposal  # it shares `activities`, `excesses` and `duals`
    row_error: float
    dual_error: float
    best_error: float
    idle: int

    major_iterations: int
    qp_solves: int
    qp_iterations: int
    qp_rows: int
    elastic_subproblems: int
    corrections: int
    hessian_evaluations: int
    hessian_resets: int


@kernel
def allocate(s: Sqp) -> None:
    """Make the workspace that goes with `x` and `duals`. Python would make it more slowly."""
    m, n, p = len(s.duals), len(s.x), Proposal()
    s.jacobian, s.hessian, s.qp = np.zeros((m, n)), np.zeros((n, n)), new_qp(0, 0)
    s.gradient, s.step, s.correction = floats(n), floats(n), floats(n)
    s.trial, s.reduced = floats(n), floats(n)
    s.activities, s.excesses, s.constants = floats(m), floats(m), floats(m)
    s.kept, s.is_kept, s.proposal = integers(m), np.zeros(m, np.bool_), p
    p.lower, p.upper = s.program.row_lower, s.program.row_upper
    p.activities, p.excesses, p.duals = s.activities, s.excesses, s.duals
    p.changes, p.weights = floats(m), floats(m)
    p.trial_activities, p.trial_excesses = floats(m), floats(m)


@kernel
def is_late(s: Sqp) -> bool:
    return nanoseconds() >= s.qp_control.pause_at


@kernel
def find_step(s: Sqp) -> int:
    """Set the step and the duals. INFEASIBLE means that x is stationary for the violation."""
    p = s.program
    for i in range(len(s.is_kept)):
        room = min(s.activities[i] - p.row_lower[i], p.row_upper[i] - s.activities[i])
        s.is_kept[i] = room <= s.potential or s.duals[i] != 0.0
    assign(s.constants, s.activities)
    s.zoom, s.is_elastic = min(1.0, max(1e-3, s.last_step, s.violation)), False
    s.elastic_weight = max(s.elastic_weight, s.elastic_factor * s.steepest)
    outcome = _solve(s, s.step)
    is_wild = outcome == OPTIMAL and _largest_dual(s) > s.elastic_weight
    if (is_wild or outcome not in (OPTIMAL, PAUSED)) and s.row_error > s.row_tolerance:
        s.is_elastic = True
        s.elastic_subproblems += 1
        outcome = _solve(s, s.step)
    if outcome != OPTIMAL:
        return PAUSED if outcome == PAUSED else -1
    fill(s.duals, 0.0)
    for k in range(s.kept_count):
        s.duals[s.kept[k]] = s.zoom * s.qp.multipliers[k]
    return _judge_elastic_step(s) if s.is_elastic else OPTIMAL


@kernel
def _largest_dual(s: Sqp) -> float:
    return s.zoom * largest(s.qp.multipliers[: s.kept_count])


@kernel
def _judge_elastic_step(s: Sqp) -> int:
    promised = 0.0
    for i in range(len(s.activities)):
        promised += scaled.excess(s.program, i, s.activities[i] + dot(s.step, s.jacobian[i]))
    s.is_pressed = promised > 0.1 * s.violation
    is_heavy = s.elastic_weight >= _HOPELESS_FACTOR * s.steepest
    return INFEASIBLE if is_heavy and promised >= (1.0 - 1e-6) * s.violation else OPTIMAL


@kernel
def raise_elastic_weight(s: Sqp) -> bool:
    """Return False if the objective already counts for nothing."""
    if s.elastic_weight >= _HOPELESS_FACTOR * s.steepest:
        return False
    s.elastic_weight *= 10.0
    return True


@kernel
def find_correction(s: Sqp) -> bool:
    """Solve again, with each row shifted by its error at the full step, where the evaluator is."""
    p = s.program
    for i in range(len(s.constants)):
        s.constants[i] = p.row_scale[i] * p.evaluator.activities[i] - dot(s.step, s.jacobian[i])
    if _solve(s, s.correction) != OPTIMAL:
        return False
    apart = 0.0
    for j in range(len(s.x)):
        apart = max(apart, abs(s.correction[j] - s.step[j]))
    return 1e-10 * largest(s.step) < apart <= largest(s.step)


@kernel
def _solve(s: Sqp, step: Vector) -> int:
    """Solve over the potential constraints, and again with any other that the step crosses."""
    while True:
        _write_qp(s)
        s.qp_control.iterations = 0
        outcome = solve_qp(s.engine, s.qp, s.qp_control)
        s.qp_solves += 1
        s.qp_rows += s.kept_count
        s.qp_iterations += s.qp_control.iterations
        if outcome != OPTIMAL:
            return outcome
        for j in range(len(step)):
            step[j] = s.zoom * s.qp.x[j]
        crossed = False
        for i in range(len(s.is_kept)):
            if not s.is_kept[i]:
                ahead = s.constants[i] + dot(step, s.jacobian[i])
                s.is_kept[i] = scaled.excess(s.program, i, ahead) > 0.0
                crossed |= s.is_kept[i]
        if not crossed:
            return OPTIMAL if largest(step) < math.inf else -1


@kernel
def _write_qp(s: Sqp) -> None:
    """In elastic mode each violated row has a variable of its own, at the elastic weight."""
    p, n, rows, columns, zoom = s.program, len(s.x), 0, len(s.x), s.zoom
    for i in range(len(s.is_kept)):
        if s.is_kept[i]:
            s.kept[rows] = i
            rows += 1
            columns += s.is_elastic and s.excesses[i] > 0.0
    if s.qp.rows != rows or s.qp.columns != columns:
        s.qp = new_qp(rows, columns)
    qp, elastic, s.kept_count = s.qp, n, rows
    qp.warm = False
    fill(qp.data, 0.0)
    for j in range(n):
        assign(qp.Q[j * columns : j * columns + n], s.hessian[j])
        qp.c[j] = s.gradient[j] / zoom
        qp.lower[j], qp.upper[j] = (s.lower[j] - s.x[j]) / zoom, (s.upper[j] - s.x[j]) / zoom
    for k in range(rows):
        i = s.kept[k]
        assign(qp.A[k * columns : k * columns + n], s.jacobian[i])
        qp.row_lower[k] = (p.row_lower[i] - s.constants[i]) / zoom
        qp.row_upper[k] = (p.row_upper[i] - s.constants[i]) / zoom
        if s.is_elastic and s.excesses[i] > 0.0:
            qp.A[k * columns + elastic] = 1.0 if s.activities[i] < p.row_lower[i] else -1.0
            qp.Q[elastic * columns + elastic] = 1e-2 * s.elastic_weight / s.violation
            qp.c[elastic], qp.upper[elastic] = 0.99 * s.elastic_weight / zoom, math.inf
            elastic += 1
