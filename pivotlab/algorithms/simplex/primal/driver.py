"""The iteration of the primal revised simplex method."""

from __future__ import annotations

import math

from pivotlab.algorithms.roles.simplex_state import (
    BOUND_FLIPS,
    DEGENERATE_PIVOTS,
    INACCURACY,
    PHASE_ONE_ITERATIONS,
    SMALL_PIVOT,
    Pivot,
    Simplex,
)
from pivotlab.algorithms.simplex import tableau
from pivotlab.algorithms.simplex.pricing.gains import gain_of
from pivotlab.algorithms.simplex.primal import ending, phases
from pivotlab.algorithms.simplex.primal.state import Primal
from pivotlab.algorithms.simplex.ratio.primal import room
from pivotlab.algorithms.simplex.reinversion import reason_to_reinvert
from pivotlab.compose import blame, kernel
from pivotlab.kernels.sparse import clear
from pivotlab.pipeline.run import FAILED, GO_ON, PAUSED, must_pause

_MOST_ROUNDS = 200
_SMALLEST_ENTRY = 1e-9


@kernel
def iterate(p: Primal) -> int:
    s, pivot = p.simplex, p.pivot
    if not p.started:
        phases.start(p)
    while not must_pause(p.control):
        if not _choose_entering(p):
            outcome = ending.conclude(p)
        else:
            tableau.compute_column(s, pivot)
            outcome = _step(p) if _confirm_gain(p) else GO_ON
        if outcome != GO_ON:
            return outcome
        if p.rounds > _MOST_ROUNDS or tableau.is_stuck(s, True):
            return FAILED
    return PAUSED


@kernel
def _step(p: Primal) -> int:
    """Move along the edge until a bound is met, and change the basis to match."""
    s, pivot = p.simplex, p.pivot
    step = _choose_leaving(p)
    span = s.upper[pivot.entering] - s.lower[pivot.entering]
    if step == math.inf and span == math.inf:
        return ending.follow_unblocked_edge(p)
    if span <= step:
        _flip(p)
    elif _replace_in_factors(p):
        _exchange(p, step)
    else:
        return GO_ON
    _finish_iteration(p, min(step, span))
    return GO_ON


@kernel
def _choose_entering(p: Primal) -> bool:
    s = p.simplex
    entering = p.pricing.choose(s)
    if entering == -1:
        for gain in s.gain:
            if gain > 0.0:
                blame(p.pricing)
                raise ValueError("choose returned -1 although a variable has a positive gain")
        return False
    if not 0 <= entering < s.variables:
        blame(p.pricing)
        raise ValueError("choose returned a variable that is out of range")
    if not (s.gain[entering] > 0.0 and gain_of(s, entering) > 0.0):
        blame(p.pricing)
        raise ValueError("choose returned a variable whose gain is not positive")
    p.pivot.entering, p.pivot.sign = entering, -1.0 if s.reduced_cost[entering] > 0.0 else 1.0
    return True


@kernel
def _confirm_gain(p: Primal) -> bool:
    """Check the reduced cost against the column, which is the more accurate of the two."""
    s, column, entering = p.simplex, p.pivot.column, p.pivot.entering
    reduced = s.cost[entering]
    for i in column.indices[: column.count]:
        reduced -= s.cost[s.basic[i]] * column.values[i]
    error = abs(reduced - s.reduced_cost[entering])
    s.reduced_cost[entering] = reduced
    if -p.pivot.sign * reduced > 0.5 * s.optimality_tolerance and (
        error < 1e-3 * (1.0 + abs(reduced)) or s.updates == 0
    ):
        return True
    if s.updates > 0:
        phases.reinvert_and_refresh(p, INACCURACY)
    else:
        s.reduced_cost[entering] = s.gain[entering] = 0.0
        if p.recomputes and p.pricing.prices_itself:
            tableau.reject(s, entering)
        p.pricing.refresh(s)
    return False


@kernel
def _choose_leaving(p: Primal) -> float:
    """Set the pivot's position, and return the step, which is infinite if nothing blocks."""
    s, pivot = p.simplex, p.pivot
    pivot.tolerance = min(_SMALLEST_ENTRY, s.pivot_tolerance)
    pivot.step, s.widened = math.nan, False
    position = pivot.position = p.ratio.choose(s, pivot)
    p.perturbed |= s.widened
    if position == -1:
        return math.inf
    if not 0 <= position < s.rows:
        blame(p.ratio)
        raise ValueError("choose returned a position that is out of range")
    pivot.leaving, pivot.element = s.basic[position], pivot.column.values[position]
    distance = room(s, position, pivot.sign * pivot.element)
    if pivot.element == 0.0 or distance == math.inf:
        blame(p.ratio)
        raise ValueError("choose returned a position that does not block")
    if pivot.step < 0.0 or pivot.step == math.inf:
        blame(p.ratio)
        raise ValueError("choose set a step that is negative or infinite")
    return max(0.0, distance) / abs(pivot.element) if math.isnan(pivot.step) else pivot.step


@kernel
def _replace_in_factors(p: Primal) -> bool:
    """Update the factors, unless the pivot is unsafe. Then recover, and return False."""
    s, pivot = p.simplex, p.pivot
    small = abs(pivot.element) < s.pivot_tolerance
    if not small and s.basis.replace(pivot.position, pivot.entering, pivot.column):
        return True
    if s.updates == 0:
        phases.reject_entering(p)
    if s.updates > 0 or not small:
        phases.reinvert_and_refresh(p, SMALL_PIVOT if small else INACCURACY)
    return False


@kernel
def _move(s: Simplex, pivot: Pivot, change: float) -> None:
    values, column = s.basic_value, pivot.column.values
    for i in pivot.column.indices[: pivot.column.count]:
        values[i] -= change * column[i]


@kernel
def _flip(p: Primal) -> None:
    s, pivot, entering = p.simplex, p.pivot, p.pivot.entering
    before = s.value[entering]
    tableau.place(s, entering, pivot.sign > 0.0)
    _move(s, pivot, s.value[entering] - before)
    s.gain[entering], pivot.position, pivot.leaving = 0.0, -1, -1
    s.counts[BOUND_FLIPS] += 1
    clear(pivot.row)


@kernel
def _exchange(p: Primal, step: float) -> None:
    s, pivot = p.simplex, p.pivot
    entering, leaving, position = pivot.entering, pivot.leaving, pivot.position
    reduced, falls = s.reduced_cost[entering], pivot.sign * pivot.element > 0.0
    bound = s.basic_lower[position] if falls else s.basic_upper[position]
    penalty = phases.penalty(s, position)
    _move(s, pivot, pivot.sign * step)
    reached = s.basic_value[position]
    tableau.exchange(s, pivot, s.value[entering] + pivot.sign * step, bound == s.upper[leaving])
    is_free_step = step == 0.0 or not math.isnan(pivot.step)
    if is_free_step and reached != bound and abs(bound) < math.inf:
        # Moving it onto its bound would move the others by that over the pivot.
        s.value[leaving], p.perturbed = reached, True
    s.gain[entering] = s.reduced_cost[leaving] = 0.0
    if not (p.recomputes and p.pricing.ignores_row):
        tableau.compute_inverse_row(s, pivot)
        tableau.compute_row(s, pivot)
    if penalty != 0.0:
        s.cost[leaving] = p.objective_weight * s.true_cost[leaving]
        s.reduced_cost[leaving] = -penalty
        p.infeasible -= 1
    if not p.recomputes:
        _update_reduced_costs(s, pivot, reduced)


@kernel
def _update_reduced_costs(s: Simplex, pivot: Pivot, entering_cost: float) -> None:
    reduced, gain, row = s.reduced_cost, s.gain, pivot.row.values
    for j in pivot.row.indices[: pivot.row.count]:
        reduced[j] -= entering_cost * row[j]
        gain[j] = gain_of(s, j)


@kernel
def _finish_iteration(p: Primal, step: float) -> None:
    s, pivot = p.simplex, p.pivot
    s.iteration += 1
    p.control.iterations += 1
    s.counts[PHASE_ONE_ITERATIONS] += s.phase == 1
    p.exact = False
    p.pricing.update(s, pivot)
    degenerate = step * abs(pivot.element) < 1e-11 and pivot.position >= 0
    tableau.trace(s, pivot, step, degenerate, p.control)
    s.counts[DEGENERATE_PIVOTS] += degenerate
    p.stalled = p.stalled + 1 if degenerate else 0
    arrived = s.phase == 1 and phases.release_arrivals(p)
    if p.stalled >= p.stall_limit:
        phases.break_stall(p)
    reason = reason_to_reinvert(s, p.reinversion) if pivot.position >= 0 else -1
    if reason >= 0:
        phases.reinvert_and_refresh(p, reason)
    elif pivot.returns:
        phases.return_to_bounds(p)
    elif s.phase == 1 and p.infeasible == 0:
        phases.refresh(p)
    elif arrived or (p.recomputes and pivot.position >= 0):
        phases.reprice(p, not p.recomputes)
