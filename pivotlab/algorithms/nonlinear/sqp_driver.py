"""Sequential quadratic programming (Wilson, Han and Powell) with an l1 merit function."""

from __future__ import annotations

import math

from pivotlab.algorithms.minimisation.line_search import ACCEPT, CONTINUE
from pivotlab.algorithms.nonlinear import scaled, sqp_subproblem
from pivotlab.algorithms.nonlinear.scaled import NOISE, TERM_SHARE
from pivotlab.algorithms.nonlinear.sqp_subproblem import Sqp
from pivotlab.algorithms.run import (
    FAILED,
    GO_ON,
    INFEASIBLE,
    ITERATION_LIMIT,
    OPTIMAL,
    PAUSED,
    must_pause,
    record_trace,
)
from pivotlab.compose import Vector, blame, kernel
from pivotlab.kernels import secant
from pivotlab.kernels.vectors import add_multiple, assign, dot, fill, largest, set_diagonal, times
from pivotlab.problems.callables import evaluation

_MOST_TRIALS = 1000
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
        if outcome == OPTIMAL and _search_line(s):
            _take_step(s)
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
    _reset_hessian(s)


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
def _reset_hessian(s: Sqp) -> None:
    set_diagonal(s.hessian, s.steepest)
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
def _merit_slope(s: Sqp) -> float:
    """Update the merit function's weights by Powell's rule, and return its slope along the step."""
    p, slope, least = s.program, dot(s.gradient, s.step), 1e-3 * largest(s.duals)
    for i in range(len(s.weights)):
        wanted = max(1.1 * abs(s.duals[i]), least)
        s.weights[i] = max(wanted, min(0.5 * (s.weights[i] + wanted), 1e5 * least))
        if s.is_elastic:
            s.weights[i] = max(s.elastic_weight, abs(s.duals[i]) if s.excesses[i] == 0.0 else 0.0)
        ahead = scaled.excess(p, i, s.activities[i] + dot(s.step, s.jacobian[i]))
        slope += s.weights[i] * (ahead - s.excesses[i])
    return slope


@kernel
def _merit_rise(s: Sqp, length: float, is_bent: bool) -> float:
    """Evaluate at a trial point, and return the change in the merit function, or NaN."""
    p = s.program
    for j in range(len(s.x)):
        bend = length * (s.correction[j] - s.step[j]) if is_bent else 0.0
        s.trial[j] = min(max(s.x[j] + length * (s.step[j] + bend), s.lower[j]), s.upper[j])
    if not scaled.evaluate_at(p, s.trial) or scaled.total_violation(p) > s.violation_limit:
        return math.nan
    rise = p.sense * p.evaluator.objective - s.objective
    for i in range(len(s.weights)):
        excess = scaled.excess(p, i, p.row_scale[i] * p.evaluator.activities[i])
        rise += s.weights[i] * (excess - s.excesses[i])
    return rise


@kernel
def _merit_noise(s: Sqp) -> float:
    """Estimate the round-off in the merit function. Its curvature hints at terms that cancel."""
    size, hidden = scaled.objective_unit(s.program) + abs(s.objective), 0.0
    for i in range(len(s.weights)):
        size += 1e-2 * s.weights[i] * (1.0 + abs(s.activities[i]))
    for j in range(len(s.x)):
        hidden += 1e-4 * s.hessian[j, j] * s.x[j] ** 2
    return NOISE * (size + min(hidden, 1e3 * size))


@kernel
def _search_line(s: Sqp) -> bool:
    """Leave `trial` and the evaluator, derivatives included, at a point of lower merit."""
    search, slope, noise = s.search, _merit_slope(s), _merit_noise(s)
    if not slope < noise:
        return False
    slope = min(slope, -1e-300)
    longest = min(1.0, s.damping * (1.0 + largest(s.x)) / largest(s.step))
    search.start(0.0, slope, longest, longest)
    is_bent = False
    for trial in range(_MOST_TRIALS):
        length = search.step
        if not 0.0 < length <= longest:
            blame(search)
            raise ValueError("its step is not between 0 and the longest")
        rise = _merit_rise(s, length, is_bent)
        verdict = ACCEPT if trial == 0 and rise <= noise and -slope <= noise else CONTINUE
        is_spoilt = verdict == CONTINUE and length == 1.0 and trial == 0 and rise > 1e-4 * slope
        if is_spoilt and _correct(s, slope):  # go on along the arc to the corrected point
            is_bent, rise = True, _merit_rise(s, length, True)
            verdict = ACCEPT if rise <= 1e-4 * slope else CONTINUE
        if verdict == CONTINUE:  # the merit has kinks, so a parabola gives the slope
            verdict = search.judge(rise, 2.0 * rise / length - slope)
        if verdict == ACCEPT and evaluation.differentiate(s.program.evaluator):
            s.idle = s.idle + 1 if abs(rise) <= noise else 0
            s.length = length
            return True
        if verdict == ACCEPT:
            longest = 0.5 * length
            search.start(0.0, slope, longest, longest)
        elif verdict != CONTINUE or length < 1e-12 * longest:
            break
    return False


@kernel
def _correct(s: Sqp, slope: float) -> bool:
    """Find a second-order correction, for a full step that only the rows' curvature spoils."""
    p = s.program
    rise, curved = p.sense * p.evaluator.objective - s.objective, 0.0
    for i in s.kept[: s.kept_count]:  # what undoing the rows' curvature would take off the rise
        change = p.row_scale[i] * p.evaluator.activities[i] - s.activities[i]
        curved += s.duals[i] * (change - dot(s.step, s.jacobian[i]))
    if s.is_elastic or rise - max(curved, 0.0) > -4.0 * slope + dot(s.weights, s.excesses):
        return False
    if not sqp_subproblem.find_correction(s):
        return False
    s.corrections += 1
    return True


@kernel
def _take_step(s: Sqp) -> None:
    """Move to the trial point, and update the Hessian by BFGS with Powell's damping."""
    step, change, image = s.step, s.correction, s.trial
    for j in range(len(step)):
        step[j], s.x[j] = s.trial[j] - s.x[j], s.trial[j]
    _linearise(s)
    _lagrangian_gradient(s, change)
    add_multiple(change, -1.0, s.reduced)
    s.last_step, curvature = largest(step), dot(step, change)
    if s.fresh and curvature > 0.0:
        set_diagonal(s.hessian, math.sqrt(dot(change, change) / dot(step, step)))
    times(s.hessian, step, image)
    expected = dot(step, image)
    if not (1e-200 < expected < math.inf and largest(change) < 1e100):
        return
    if curvature < 0.2 * expected:
        share = 0.8 * expected / (expected - curvature)
        for j in range(len(step)):
            change[j] = share * change[j] + (1.0 - share) * image[j]
        s.damped_updates += 1
    secant.add_rank_two(s.hessian, change, image, 1.0 / dot(step, change), 0.0, -1.0 / expected)
    s.fresh = False


@kernel
def _finish_iteration(s: Sqp) -> int:
    s.major_iterations += 1
    s.control.iterations += 1
    sizes = s.violation, s.dual_error, s.length, float(s.kept_count)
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
    """Forget the Hessian and the weights, unless that has just been tried."""
    if s.fresh and s.is_elastic and sqp_subproblem.raise_elastic_weight(s):
        return GO_ON
    if s.fresh:
        s.program.reason = scaled.STALLED
        return FAILED
    s.hessian_resets += 1
    fill(s.weights, 0.0)
    _reset_hessian(s)
    return GO_ON
