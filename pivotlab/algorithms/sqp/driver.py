"""Sequential quadratic programming (Wilson, Han and Powell)."""

from __future__ import annotations

import math

from pivotlab.algorithms.sqp import search as sqp_search
from pivotlab.algorithms.sqp import subproblem as sqp_subproblem
from pivotlab.algorithms.sqp.subproblem import Sqp
from pivotlab.compose import Vector, kernel
from pivotlab.compose.interpreting.callback import call_python
from pivotlab.kernels.vectors import add_multiple, assign, fill, largest
from pivotlab.pipeline.nonlinear import scaled
from pivotlab.pipeline.nonlinear.scaled import TERM_SHARE
from pivotlab.pipeline.run import (
    FAILED,
    GO_ON,
    INFEASIBLE,
    ITERATION_LIMIT,
    OPTIMAL,
    PAUSED,
    must_pause,
    record_trace,
)
from pivotlab.problems.callables import evaluation

_IDLE_LIMIT = 20
_STEPS_AT_ONE_SCALE = 200


@kernel
def iterate(s: Sqp) -> int:
    if not s.started:
        _begin(s)
    while not must_pause(s.control):
        outcome = sqp_subproblem.find_step(s)
        if outcome == INFEASIBLE or (outcome == PAUSED and sqp_subproblem.is_late(s)):
            return outcome
        if outcome == OPTIMAL and _is_optimal(s):
            return OPTIMAL
        if s.major_iterations >= s.major_limit:
            s.program.reason = scaled.MAJOR_LIMIT
            return ITERATION_LIMIT
        if outcome == OPTIMAL and sqp_search.search_line(s):
            _take_step(s)
            _update_hessian(s)
            outcome = _finish_iteration(s)
        else:
            outcome = _recover(s)
        if outcome != GO_ON:
            return outcome
    return PAUSED


@kernel
def _begin(s: Sqp) -> None:
    _linearise(s)
    s.started, s.best_error, s.last_step = True, math.inf, 1.0
    s.violation_limit = 10.0 * max(1.0, s.violation)
    if s.has_estimate:
        s.acceptance.start(len(s.activities))
    else:
        s.estimate.start(len(s.x))
        _forget(s)
    _observe(s)
    _write_hessian(s)


@kernel
def _linearise(s: Sqp) -> None:
    """Take the values and derivatives from the evaluator, scaled."""
    p, e = s.program, s.program.evaluator
    s.objective, s.violation = p.sense * e.objective, scaled.total_violation(p)
    evaluation.sum_jacobian(e)
    for j in range(len(s.x)):
        s.gradient[j] = p.sense * e.gradient[j] * p.column_scale[j]
        for k in range(e.constant.starts[j], e.constant.starts[j + 1]):
            i = e.constant.indices[k]
            s.jacobian[i, j] = e.jacobian[k] * p.row_scale[i] * p.column_scale[j]
    for i in range(len(s.activities)):
        s.activities[i] = e.activities[i] * p.row_scale[i]
        s.excesses[i] = scaled.excess(p, i, s.activities[i])
    s.row_error, s.steepest = scaled.row_error(p, s.excesses), scaled.steepest_slope(p)


@kernel
def _forget(s: Sqp) -> None:
    s.estimate.reset(s.steepest)
    s.acceptance.start(len(s.activities))
    fill(s.proposal.weights, 0.0)
    s.fresh = True


@kernel
def _lagrangian_gradient(s: Sqp, result: Vector) -> None:
    assign(result, s.gradient)
    for i in range(len(s.duals)):
        if s.duals[i] != 0.0:
            add_multiple(result, -s.duals[i], s.jacobian[i])


@kernel
def _is_optimal(s: Sqp) -> bool:
    """Test the first-order conditions at x, with the QP's multipliers."""
    p, error, gap, unit = s.program, 0.0, 0.0, scaled.objective_unit(s.program)
    _lagrangian_gradient(s, s.reduced)
    for j in range(len(s.x)):
        cost, terms = s.reduced[j], 0.0
        for i in s.kept[: s.kept_count]:
            terms += abs(s.duals[i] * s.jacobian[i, j])
        size = abs(cost) / (unit + abs(s.gradient[j]) + TERM_SHARE * terms)
        distance = s.x[j] - s.lower[j] if cost > 0.0 else s.upper[j] - s.x[j]
        error = max(error, min(size, 1e3 * distance))
        gap += abs(cost) * distance if size > s.optimality_tolerance else 0.0
    for i in s.kept[: s.kept_count]:
        if s.duals[i] != 0.0:
            bound = p.row_lower[i] if s.duals[i] > 0.0 else p.row_upper[i]
            gap += abs(s.duals[i] * (s.activities[i] - bound))
    s.dual_error = max(error, min(1.0, gap / (unit + abs(s.objective))))
    return s.row_error <= s.row_tolerance and s.dual_error <= s.optimality_tolerance


@kernel
def _take_step(s: Sqp) -> None:
    """Move to the trial point, and leave in `step` the move that was made."""
    for j in range(len(s.x)):
        s.step[j], s.x[j] = s.trial[j] - s.x[j], s.trial[j]
    s.last_step = largest(s.step)
    _linearise(s)


@kernel
def _update_hessian(s: Sqp) -> None:
    change = s.correction
    _lagrangian_gradient(s, change)
    add_multiple(change, -1.0, s.reduced)
    if s.estimate.update(s.step, change):
        s.fresh = False
    _observe(s)
    _write_hessian(s)


@kernel
def _observe(s: Sqp) -> None:
    """Show the problem's second derivatives to a strategy that reads them."""
    if s.second_derivatives:
        call_python(s.second_derivatives)
        s.estimate.observe(s.second, s.normals)
        s.hessian_evaluations += 1
        s.fresh = False


@kernel
def _write_hessian(s: Sqp) -> None:
    s.estimate.write(s.hessian, s.trial)


@kernel
def _finish_iteration(s: Sqp) -> int:
    s.major_iterations += 1
    s.control.iterations += 1
    sizes = s.violation, s.dual_error, s.proposal.length, float(s.kept_count)
    record_trace(s.control, (s.program.evaluator.objective, *sizes))
    # Far from the rows, a point says little about the sizes near them.
    is_telling = s.row_error < 0.1 / TERM_SHARE or largest(s.x) > 1e4
    is_long = s.major_iterations > _STEPS_AT_ONE_SCALE + 10 * len(s.x)
    if is_long or (is_telling and scaled.is_outgrown(s.program, s.x)):
        s.program.reason = scaled.OUTGROWN
        return FAILED
    if not s.is_elastic:
        s.elastic_weight = max(0.5 * s.elastic_weight, 10.0 * largest(s.duals))
    elif s.is_pressed:
        sqp_subproblem.raise_elastic_weight(s)
    error = max(s.dual_error, s.row_error)
    if error < 0.5 * s.best_error:
        s.best_error, s.idle = error, 0
    if s.idle > _IDLE_LIMIT + len(s.x) and not s.is_elastic:
        s.program.reason = scaled.STALLED
        return FAILED
    return GO_ON


@kernel
def _recover(s: Sqp) -> int:
    """Forget the Hessian and the penalties, unless that has just been tried."""
    if s.fresh and s.is_elastic and sqp_subproblem.raise_elastic_weight(s):
        return GO_ON
    if s.fresh:
        s.program.reason = scaled.STALLED
        return FAILED
    s.hessian_resets += 1
    _forget(s)
    _write_hessian(s)
    return GO_ON
