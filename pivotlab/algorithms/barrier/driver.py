"""A primal-dual barrier method with a line search, after Waechter and Biegler (2006)."""

from __future__ import annotations

import math

from pivotlab.algorithms.barrier import curvature, equations, restoration
from pivotlab.algorithms.barrier.search import search_line
from pivotlab.algorithms.barrier.state import (
    Barrier,
    find_slopes,
    measure,
    read_derivatives,
    tie_duals,
)
from pivotlab.algorithms.barrier.step import estimate_duals, find_step, is_saddle
from pivotlab.compose import blame, kernel
from pivotlab.kernels.vectors import add_multiple, largest
from pivotlab.pipeline.nonlinear import scaled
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

_STRAY = 1e10  # the most by which a product may differ from mu, as a factor
_FAR = 1e8  # a scaled variable beyond this calls for new scales
_GROWTH = 1e5  # and so does this much in the objective
_IDLE_LIMIT = 10
_SHORT, _MOST_SHORT_STEPS = 1e-3, 10  # of Newton's step: so many in a row call for restoration
_SLIGHT, _MOST_SLIGHT_STEPS = 1e-4, 50  # of the scales: so many call for new ones


@kernel
def iterate(s: Barrier) -> int:
    if not s.started:
        _begin(s)
    while True:
        measure(s)
        outcome = _outcome(s)
        if outcome == OPTIMAL and s.reads_second_derivatives and not s.was_convex:
            _write_hessian(s)
            s.is_at_saddle = is_saddle(s)
        if outcome != GO_ON:
            return outcome
        if must_pause(s.control):
            return PAUSED
        _write_hessian(s)
        if s.short_steps < _MOST_SHORT_STEPS and find_step(s) and search_line(s):
            _take_step(s)
            _finish_iteration(s)
        else:
            outcome = _recover(s)
            if outcome != GO_ON:
                return outcome


@kernel
def _begin(s: Barrier) -> None:
    restoration.read_for_phase(s)
    _analyse(s)
    if not s.has_duals:
        estimate_duals(s)
    s.violation_limit *= max(1.0, s.point.violation)
    s.restored_violation = math.inf
    s.objective_limit = _GROWTH * (len(s.point.v) + abs(s.point.objective))
    s.started = True


@kernel
def _analyse(s: Barrier) -> None:
    if not s.is_analysed:
        equations.analyse(s.equations)
        s.is_analysed = True


@kernel
def _outcome(s: Barrier) -> int:
    p, tolerance = s.program, s.optimality_tolerance
    s.was_feasible |= s.row_error <= s.row_tolerance
    if s.is_restoring and restoration.is_stationary(s, 1e-7):
        return _no_way_on(s)
    error = max(s.dual_error, s.gap_error, s.row_error * tolerance / s.row_tolerance)
    if error <= tolerance and not s.is_restoring:
        return OPTIMAL
    if s.major_iterations >= s.major_limit:
        p.reason = scaled.MAJOR_LIMIT
        return ITERATION_LIMIT
    has_grown = abs(p.sense * p.evaluator.objective) > s.objective_limit
    if has_grown or largest(s.point.v[: len(p.column_scale)]) > _FAR:
        p.reason = scaled.OUTGROWN
        return FAILED
    if error < 0.5 * s.best_error:
        s.best_error, s.idle, s.slight_steps = error, 0, 0
    return _no_way_on(s) if s.idle > _IDLE_LIMIT or s.slight_steps > _MOST_SLIGHT_STEPS else GO_ON


@kernel
def _no_way_on(s: Barrier) -> int:
    is_off = s.is_restoring and s.row_error > 1e-2 and not s.was_feasible
    if is_off and restoration.is_stationary(s, 1e-4):
        return INFEASIBLE
    s.program.reason = scaled.STALLED
    return FAILED


@kernel
def _write_hessian(s: Barrier) -> None:
    if s.reads_second_derivatives:
        curvature.read(s)
        _analyse(s)
    model = s.equations.model
    s.estimate.write_sparse(model)
    if not 0 <= model.rank <= len(model.signs):
        blame(s.estimate)
        raise ValueError("its rank is more than start_sparse returned")


@kernel
def _take_step(s: Barrier) -> None:
    """Move to the trial point, and show the `hessian` strategy how the slopes changed."""
    step, z, gaps, curved = s.step, s.z, s.trial.gaps, s.program.curved
    add_multiple(s.y, s.length, step.y)
    for k in range(len(z)):
        central = s.mu / gaps[k]
        z[k] = min(max(z[k] + step.longest_dual * step.z[k], central / _STRAY), central * _STRAY)
    tie_duals(s)
    find_slopes(s, s.work)
    read_derivatives(s)
    find_slopes(s, s.slopes)
    for j in range(curved):
        s.side[j], s.work[j] = s.trial.v[j] - s.point.v[j], s.slopes[j] - s.work[j]
    s.estimate.update(s.side[:curved], s.work[:curved])
    s.point, s.trial = s.trial, s.point


@kernel
def _finish_iteration(s: Barrier) -> None:
    p, point = s.proposal, s.point
    s.major_iterations += 1
    s.control.iterations += 1
    s.restoration_iterations += s.is_restoring
    sizes = point.violation, s.dual_error, s.mu, s.length, s.shift, 1.0 * s.is_restoring
    record_trace(s.control, (s.program.evaluator.objective, *sizes))
    s.was_cut = s.length < s.step.longest
    s.centrality.gain = p.objective - p.trial_objective
    is_level = abs(s.centrality.gain) <= 10.0 * p.noise
    s.idle = s.idle + 1 if is_level or s.centrality.is_stuck else 0
    is_slight = s.length * largest(s.step.v) < _SLIGHT
    s.slight_steps = s.slight_steps + 1 if is_slight else 0
    is_short = (s.length < _SHORT or s.idle > 0) and s.row_error > 1e-2 and not s.is_restoring
    s.short_steps, s.is_fresh = s.short_steps + 1 if is_short else 0, False
    if s.is_restoring:
        restoration.follow_step(s)


@kernel
def _recover(s: Barrier) -> int:
    """Restore feasibility or, where that is not what is lacking, start the strategies afresh."""
    if s.has_aims:  # Newton's own step is next
        s.has_aims, s.was_cut = False, True
    elif not s.is_restoring and s.row_error > s.row_tolerance:
        restoration.enter(s)
    elif s.is_fresh or s.is_restoring:
        return _no_way_on(s)
    else:
        restoration.begin_phase(s)
    return GO_ON
