"""The iteration of the dual simplex method."""

from __future__ import annotations

import math

from pivotlab.algorithms.roles.simplex_state import (
    BOUND_FLIPS,
    DEGENERATE_PIVOTS,
    INACCURACY,
    PHASE_ONE_ITERATIONS,
    Pivot,
    Simplex,
)
from pivotlab.algorithms.simplex import tableau
from pivotlab.algorithms.simplex.dual import ending, phases
from pivotlab.algorithms.simplex.dual.state import Dual
from pivotlab.algorithms.simplex.reinversion import reason_to_reinvert
from pivotlab.compose import blame, kernel
from pivotlab.kernels.sparse import SparseVector, add_column, clear
from pivotlab.pipeline.run import FAILED, GO_ON, PAUSED, must_pause
from pivotlab.problems.result import AT_LOWER, BASIC, FIXED, FREE

_PIVOT_AGREEMENT = 1e-7
_SMALLEST_ENTRY = 1e-9
_MOST_ROUNDS = 200


@kernel
def iterate(d: Dual) -> int:
    s, pivot = d.simplex, d.pivot
    if not d.started:
        phases.start(d)
    while not must_pause(d.control):
        outcome = GO_ON
        if not _choose_leaving(d):
            outcome = ending.conclude(d)
        elif not _choose_entering(d):
            outcome = ending.follow_unblocked_edge(d)
        else:
            tableau.compute_column(s, pivot)
            if _confirm_element(d):
                _update_duals(d)
                _flip_bounds(d)
                _exchange(d)
                _finish_iteration(d)
        if outcome != GO_ON:
            return outcome
        if d.rounds > _MOST_ROUNDS or tableau.is_stuck(s, False):
            return FAILED
    return PAUSED


@kernel
def _choose_leaving(d: Dual) -> bool:
    s, pivot = d.simplex, d.pivot
    for attempt in range(s.rows + 1):
        position = pivot.position = d.pricing.choose(s)
        if position == -1:
            for violation in s.violation:
                if violation > 0.0:
                    blame(d.pricing)
                    raise ValueError("choose returned -1 although a position has a violation")
            return False
        if not 0 <= position < s.rows:
            blame(d.pricing)
            raise ValueError("choose returned a position that is out of range")
        if not s.violation[position] > 0.0:
            blame(d.pricing)
            raise ValueError("choose returned a position that has no violation")
        pivot.leaving = s.basic[position]
        pivot.sign = 1.0 if s.basic_value[position] > s.basic_upper[position] else -1.0
        tableau.compute_inverse_row(s, pivot)
        if d.pricing.confirm(s, pivot) or attempt == s.rows:
            break
    return True


@kernel
def _choose_entering(d: Dual) -> bool:
    s, pivot = d.simplex, d.pivot
    tableau.compute_row(s, pivot)
    pivot.tolerance = (
        s.pivot_tolerance if s.updates > 0 else min(_SMALLEST_ENTRY, s.pivot_tolerance)
    )
    pivot.flip_count = 0
    _aim_free_variables(s, pivot, pivot.sign)
    entering = pivot.entering = d.ratio.choose(s, pivot)
    _aim_free_variables(s, pivot, 0.0)
    if entering == -1:
        return False
    if not 0 <= entering < s.variables or not 0 <= pivot.flip_count <= s.variables:
        blame(d.ratio)
        raise ValueError("choose returned a variable or a flip count that is out of range")
    if pivot.row.values[entering] == 0.0 or s.status[entering] in (BASIC, FIXED):
        blame(d.ratio)
        raise ValueError("choose returned a variable that is not in the pivot row")
    for j in pivot.flips[: pivot.flip_count]:
        inside = 0 <= j < s.variables and j != entering
        if not inside or s.direction[j] == 0.0 or s.upper[j] - s.lower[j] == math.inf:
            blame(d.ratio)
            raise ValueError("choose listed a flip that is not of a boxed nonbasic variable")
    return True


@kernel
def _aim_free_variables(s: Simplex, pivot: Pivot, sign: float) -> None:
    if s.free_count > 0:
        for j in pivot.row.indices[: pivot.row.count]:
            if s.status[j] == FREE:
                s.direction[j] = sign if pivot.row.values[j] > 0.0 else -sign


@kernel
def _confirm_element(d: Dual) -> bool:
    """Compare the pivot as the row and the column give it. If they differ, recover."""
    s, pivot = d.simplex, d.pivot
    pivot.element = pivot.column.values[pivot.position]
    error = abs(pivot.element - pivot.row.values[pivot.entering])
    if error < abs(pivot.element) * (_PIVOT_AGREEMENT if s.updates > 0 else 1e-3):
        return True
    if s.updates > 0:
        phases.reinvert_and_refresh(d, INACCURACY)
    else:
        phases.reject_leaving(d)
    return False


@kernel
def _update_duals(d: Dual) -> None:
    s, pivot = d.simplex, d.pivot
    reduced, row = s.reduced_cost, pivot.row.values
    step = reduced[pivot.entering] / row[pivot.entering]
    if step * pivot.sign < 0.0:  # its sign is wrong within the tolerance
        d.degeneracy.shift_entering_cost(s, pivot.entering)
        step = reduced[pivot.entering] / row[pivot.entering]
    if step != 0.0:
        for j in pivot.row.indices[: pivot.row.count]:
            reduced[j] -= step * row[j]
    reduced[pivot.leaving] = -step
    degenerate = abs(step) < 1e-14
    s.counts[DEGENERATE_PIVOTS] += degenerate
    d.stalled = d.stalled + 1 if degenerate else 0


@kernel
def _flip_bounds(d: Dual) -> None:
    s, pivot = d.simplex, d.pivot
    clear(pivot.shift)
    if pivot.flip_count > 0:
        for j in pivot.flips[: pivot.flip_count]:
            before = s.value[j]
            tableau.place(s, j, s.status[j] == AT_LOWER)
            add_column(pivot.shift, s.matrix, j, s.value[j] - before)
        tableau.ftran(s, pivot.shift)
        _move(s, pivot.shift, 1.0)
        s.counts[BOUND_FLIPS] += pivot.flip_count


@kernel
def _move(s: Simplex, column: SparseVector, step: float) -> None:
    values, lower, upper, violation = s.basic_value, s.basic_lower, s.basic_upper, s.violation
    entries, tolerance = column.values, s.feasibility_tolerance
    for i in column.indices[: column.count]:
        value = values[i] = values[i] - step * entries[i]
        excess = max(lower[i] - value, value - upper[i])
        violation[i] = excess if excess > tolerance else 0.0


@kernel
def _exchange(d: Dual) -> None:
    s, pivot, position = d.simplex, d.pivot, d.pivot.position
    bound = s.basic_upper[position] if pivot.sign > 0.0 else s.basic_lower[position]
    step = (s.basic_value[position] - bound) / pivot.element
    _move(s, pivot.column, step)
    tableau.exchange(s, pivot, s.value[pivot.entering] + step, pivot.sign > 0.0)
    s.violation[position] = phases.violation_at(s, position)


@kernel
def _finish_iteration(d: Dual) -> None:
    s, pivot = d.simplex, d.pivot
    s.iteration += 1
    d.control.iterations += 1
    s.counts[PHASE_ONE_ITERATIONS] += s.phase == 1
    d.exact = False
    d.pricing.update(s, pivot)
    tableau.trace(s, pivot, abs(s.reduced_cost[pivot.leaving]), d.stalled > 0, d.control)
    if d.stalled >= d.stall_limit:
        phases.break_stall(d)
    accurate = s.basis.replace(pivot.position, pivot.entering, pivot.column)
    reason = reason_to_reinvert(s, d.reinversion) if accurate else INACCURACY
    if reason >= 0:
        phases.reinvert_and_refresh(d, reason)
    elif d.recomputes:
        phases.reprice(s, False)
        if phases.restore_feasible_duals(s):
            phases.refresh_values(d)
