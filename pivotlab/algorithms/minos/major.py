"""The driver of both MINOS methods. With only linear rows there is a single subproblem."""

from __future__ import annotations

import math

from pivotlab.algorithms.minos import lagrangian, minor, partition, pricing
from pivotlab.algorithms.minos.state import Subproblem
from pivotlab.compose import kernel
from pivotlab.kernels.vectors import assign, dot, fill, largest
from pivotlab.pipeline.nonlinear import scaled
from pivotlab.pipeline.run import (
    FAILED,
    GO_ON,
    INFEASIBLE,
    ITERATION_LIMIT,
    OPTIMAL,
    PAUSED,
    UNBOUNDED,
    must_pause,
)
from pivotlab.problems.result import BASIC, FREE, SUPERBASIC

_ELASTIC_FACTOR = 100.0  # the least elastic weight, over the multipliers
_HOPELESS_FACTOR = 1e9  # an elastic weight, over the gradient, at which the objective is lost
_LOOSEST_TOLERANCE = 1e-2
_MAJORS_AT_ONE_SCALE = 100


@kernel
def iterate(s: Subproblem) -> int:
    outcome = GO_ON if s.phase else _begin(s)
    while outcome == GO_ON:
        if must_pause(s.control):
            return PAUSED
        ending = minor.step(s)
        if ending == GO_ON:
            continue
        if s.phase == 1:
            outcome = _end_phase_one(s, ending)
        elif len(s.nonlinear_rows) and ending != minor.DIVERGED and ending != minor.CROWDED:
            outcome = _end_subproblem(s, ending)
        else:
            outcome = _conclude(s, ending)
    return outcome


@kernel
def _conclude(s: Subproblem, ending: int) -> int:
    if ending == minor.CROWDED:
        s.program.reason = scaled.SUPERBASICS_LIMIT
        return ITERATION_LIMIT
    if ending == minor.DIVERGED and s.program.can_rescale:
        s.program.reason = scaled.OUTGROWN
        return FAILED
    s.program.reason = scaled.STALLED if ending == minor.STUCK else 0
    return OPTIMAL if ending == minor.SOLVED else UNBOUNDED if ending == minor.DIVERGED else FAILED


@kernel
def _begin(s: Subproblem) -> int:
    """Start from the evaluator's point, with phase one unless it satisfies the linear rows."""
    s.basis.start(s.rows)
    s.direction.start(0)
    s.phase, s.tolerance = 2, s.optimality_tolerance
    lagrangian.linearise(s)
    for i in range(s.rows):
        if abs(s.residual[i]) > s.feasibility_tolerance and not s.program.evaluator.is_nonlinear[i]:
            s.phase = 1
    if s.phase == 2:
        return _begin_subproblem(s)
    _set_bounds(s)
    lagrangian.linearise(s)
    s.phase = 0  # so that the basics wait for a better basis
    _refactorise(s)
    s.phase = 1
    partition.solve_for_basics(s)
    return GO_ON


@kernel
def _set_bounds(s: Subproblem) -> None:
    """Phase one has no nonlinear rows, and may keep nonlinear variables off their bounds."""
    p, first = s.program, s.phase == 1
    for k in range(len(s.nonlinear_rows)):
        i = s.nonlinear_rows[k]
        s.lower[s.artificial + 1 + i] = -math.inf if first else p.row_lower[i]
        s.upper[s.artificial + 1 + i] = math.inf if first else p.row_upper[i]
        s.upper[s.columns + 2 * k] = s.upper[s.columns + 2 * k + 1] = 0.0 if first else math.inf
    for j in range(s.curved):
        low, high = p.true_lower[j] / p.column_scale[j], p.true_upper[j] / p.column_scale[j]
        margin = s.margin * min(1.0, high - low) if first else 0.0
        s.lower[j], s.upper[j] = low + margin, high - margin


@kernel
def _end_phase_one(s: Subproblem, ending: int) -> int:
    if ending != minor.SOLVED:
        return _conclude(s, minor.STUCK)
    if s.objective > 0.0 and s.updates > 0:
        partition.factorise(s)
        return GO_ON
    if s.objective > 0.0:
        return INFEASIBLE
    s.phase = 2
    _set_bounds(s)
    for j in range(len(s.value)):
        if s.status[j] != BASIC:
            partition.park(s, j)
    if not (lagrangian.evaluate(s) and lagrangian.differentiate(s)):
        s.program.reason = scaled.UNDEFINED
        return FAILED
    return _begin_subproblem(s)


@kernel
def _refactorise(s: Subproblem) -> None:
    """Bring the statuses in line with the values, and choose a good basis for a new matrix."""
    for j in range(len(s.value)):
        is_fixed = s.lower[j] == s.upper[j]
        if s.status[j] != BASIC and (s.status[j] != SUPERBASIC or is_fixed):
            partition.park(s, j)
    partition.factorise(s)
    partition.improve_basis(s)


@kernel
def _begin_subproblem(s: Subproblem) -> int:
    """Linearise where the evaluator is, test for the end, and set up the next subproblem."""
    residual = lagrangian.linearise(s)
    _refactorise(s)
    for j in range(s.curved):
        if s.status[j] == FREE and s.count < s.superbasics_limit:
            partition.release(s, j)
    s.minors = s.idle = s.stalled = 0
    s.best_error, s.radius, s.is_reset = math.inf, math.inf, False
    if len(s.nonlinear_rows):
        _set_penalties(s)
    lagrangian.compute_objective(s)
    lagrangian.compute_gradient(s)
    if len(s.nonlinear_rows) == 0:
        return GO_ON
    pricing.price(s)
    is_feasible = scaled.row_error(s.program, s.residual) <= s.row_tolerance
    gap = abs(dot(s.residual, s.duals.values)) / (
        scaled.objective_unit(s.program) + abs(s.objective)
    )
    if is_feasible and max(s.dual_error, gap) <= s.optimality_tolerance:
        return OPTIMAL
    if s.major_iterations >= s.major_limit:
        s.program.reason = scaled.MAJOR_LIMIT
        return ITERATION_LIMIT
    if scaled.is_outgrown(s.program, s.value) or s.major_iterations >= _MAJORS_AT_ONE_SCALE:
        return _conclude(s, minor.DIVERGED)
    s.major_iterations += 1
    error = max(residual, min(s.dual_error, 1.0))
    s.tolerance = max(0.3 * s.optimality_tolerance, min(_LOOSEST_TOLERANCE, 0.01 * error))
    if residual > 0.0:
        s.value[s.artificial] = s.upper[s.artificial] = residual
        partition.release(s, s.artificial)
    lagrangian.compute_objective(s)
    s.is_priced = False
    return GO_ON


@kernel
def _set_penalties(s: Subproblem) -> None:
    size = max(scaled.steepest_slope(s.program), largest(s.multipliers))
    s.rho = s.penalty * size if s.uses_lagrangian else 0.0
    s.radius = s.damping * (1.0 + largest(s.value[: s.columns]))
    if s.elastic_streak == 0:
        s.elastic_weight = max(_ELASTIC_FACTOR * size, s.elastic_weight)
    s.base_objective = s.program.sense * s.program.evaluator.objective
    if s.funnel == 0.0:
        s.funnel = 0.1 * math.sqrt(len(s.nonlinear_rows))


@kernel
def _end_subproblem(s: Subproblem, ending: int) -> int:
    """Judge the subproblem's answer, step towards it, and adjust the penalties."""
    if not s.is_priced:
        pricing.price(s)
    if not _is_evaluated(s):
        lagrangian.evaluate(s)
        lagrangian.differentiate(s)
    promised = _linearised_violation(s)
    is_elastic = _weigh_elastics(s, promised, ending)
    if is_elastic and _is_hopeless(s, promised, ending):
        return INFEASIBLE
    # While there is slack, the duals are only its price. That suits a search for least violation.
    is_telling = not _has_slack(s) or (s.elastic_streak > 2 and ending != minor.CUT_SHORT)
    partition.expel_elastics(s)
    share = _damp(s, promised)
    if s.uses_lagrangian and is_telling:
        for i in s.nonlinear_rows:
            s.multipliers[i] += share * (s.duals.values[i] - s.multipliers[i])
    moved = 0.0
    for j in range(s.columns):
        moved = max(moved, abs(s.value[j] - s.base[j]) / (1.0 + abs(s.base[j])))
    is_idle = moved < (1e-8 if ending == minor.STUCK else 1e-14) and not is_elastic
    s.idle_majors = s.idle_majors + 1 if is_idle or share == 0.0 else 0
    return _conclude(s, minor.STUCK) if s.idle_majors > 3 else _begin_subproblem(s)


@kernel
def _is_evaluated(s: Subproblem) -> bool:
    """Say whether the evaluator is at `value`. A negligible step calls no function."""
    p = s.program
    for j in range(s.columns):
        x = scaled.unscaled(s.value[j], p.column_scale[j], p.true_lower[j], p.true_upper[j])
        if abs(x - p.evaluator.x[j]) > 1e-15 * abs(x):
            return False
    return True


@kernel
def _linearised_violation(s: Subproblem) -> float:
    p, total = s.program, 0.0
    scaled.total_violation(p)
    for i in s.nonlinear_rows:
        total += scaled.excess(p, i, p.row_scale[i] * p.evaluator.activities[i] - s.departure[i])
    return total


@kernel
def _has_slack(s: Subproblem) -> bool:
    return largest(s.value[s.columns : s.artificial + 1]) > 1e-2 * s.feasibility_tolerance


@kernel
def _weigh_elastics(s: Subproblem, promised: float, ending: int) -> bool:
    """Say whether the linearised rows stayed violated. If so, raise the price of that."""
    least = 1e-6 if ending != minor.CUT_SHORT else 0.9
    if not _has_slack(s) or promised <= least * s.base_violation:
        s.elastic_streak = 0
        s.elastic_weight *= 1.0 if _has_slack(s) else 0.1
        return False
    s.elastic_subproblems += 1
    s.elastic_streak += 1
    heaviest = 10.0 * _HOPELESS_FACTOR * scaled.steepest_slope(s.program)
    s.elastic_weight = min(10.0 * s.elastic_weight, heaviest)
    return True


@kernel
def _is_hopeless(s: Subproblem, promised: float, ending: int) -> bool:
    """Say whether the base point minimises the violation, to first order."""
    is_heavy = s.elastic_weight >= _HOPELESS_FACTOR * scaled.steepest_slope(s.program)
    return is_heavy and ending != minor.CUT_SHORT and promised >= (1 - 1e-6) * s.base_violation


@kernel
def _lowers_merit(s: Subproblem, added_violation: float) -> bool:
    rise = s.program.sense * s.program.evaluator.objective - s.base_objective
    weight = 0.0
    for i in s.nonlinear_rows:
        weight = max(weight, 1.5 * abs(s.duals.values[i]))
    return rise + weight * added_violation < 0.0


@kernel
def _keeps_slopes(s: Subproblem) -> bool:
    """Say whether each violated row still has a slope to come back by, as x * y at 0 has not."""
    p, e, spare = s.program, s.program.evaluator, s.spare_slopes
    fill(spare, 0.0)
    for k in range(len(e.entries)):
        kept = abs(e.entries[k]) - 1e-2 * abs(s.base_entries[k])
        spare[e.entry_rows[k]] += kept * p.column_scale[e.entry_columns[k]]
    for j in range(s.columns):
        for k in range(e.constant.starts[j], e.constant.starts[j + 1]):
            spare[e.constant.indices[k]] += abs(e.constant.values[k]) * p.column_scale[j]
    for i in s.nonlinear_rows:
        if spare[i] < 0.0 and scaled.excess(p, i, p.row_scale[i] * e.activities[i]) > 0.0:
            return False
    return True


@kernel
def _damp(s: Subproblem, promised: float) -> float:
    """Halve the major step until the rows' curvature costs little. Return the share that is kept.

    That cost, in violation, must be under half of what the step gains, or fit in a funnel. The
    funnel narrows whenever a step fails to lower the l1 merit function.
    """
    assign(s.origin, s.value)
    share, gain, finite = 1.0, s.base_violation - promised, True
    funnel = max(s.funnel, min(s.funnel, 0.1) * s.base_violation)
    funnel = max(funnel, 1e-13 * s.rows * (1.0 + largest(s.value)))
    while share > 0.0:
        cost = scaled.total_violation(s.program) - (s.base_violation - share * gain)
        is_cheap = finite and cost <= max(funnel, 0.5 * share * gain)
        if is_cheap and (share < 1.0 or _keeps_slopes(s)):
            if share == 1.0:
                s.funnel *= 1.0 if _lowers_merit(s, cost - gain) else 0.7
                s.penalty *= s.penalty_decay if cost <= 0.25 * max(funnel, gain) else 1.0
                return share
            if lagrangian.differentiate(s):
                break
        share = 0.5 * share if share > 1e-9 else 0.0
        for j in range(len(s.value)):
            s.value[j] = s.base[j] + share * (s.origin[j] - s.base[j])
        for i in s.nonlinear_rows:  # an active row stays so: finding it again costs an iteration
            s.value[s.artificial + 1 + i] = s.origin[s.artificial + 1 + i]
        finite = lagrangian.evaluate(s)
    if share == 0.0:
        lagrangian.differentiate(s)
    for j in range(len(s.value)):
        if s.status[j] != BASIC and s.status[j] != SUPERBASIC:
            partition.park(s, j)
    s.damped_steps += 1
    s.funnel *= 0.9
    s.penalty = min(s.penalty_growth * max(s.penalty, 1e-2), 1e10)
    return share
