"""The dual simplex method, with bounds and perturbed costs.

Phase one solves the same problem with every variable boxed near zero, which minimises the
dual infeasibility (Koberstein, 2005). Small dual infeasibilities are absorbed by shifting costs.
The true costs come back at the end, and what that disturbs is left to the primal method.
"""

from __future__ import annotations

import math

from pivotlab.algorithms.run import (
    FAILED,
    INFEASIBLE,
    OPTIMAL,
    PAUSED,
    Control,
    must_pause,
)
from pivotlab.algorithms.simplex import tableau
from pivotlab.algorithms.simplex.pricing.roles import DualPricing
from pivotlab.algorithms.simplex.ratio.dual import DualRatio
from pivotlab.algorithms.simplex.reinversion import Reinversion, reason_to_reinvert, reinvert
from pivotlab.algorithms.simplex.state import (
    BOUND_FLIPS,
    DEGENERATE_PIVOTS,
    GO_ON,
    INACCURACY,
    PERTURBATIONS,
    PHASE_ONE_ITERATIONS,
    SMALL_PIVOT,
    Pivot,
    Simplex,
)
from pivotlab.compose import Record, blame, kernel
from pivotlab.kernels.sparse import SparseVector, add_column, clear, copy_into
from pivotlab.problems.result import AT_LOWER, BASIC, FIXED, FREE

_FREE_BOX = 1000.0  # large, so that phase one brings free variables into the basis
_PIVOT_AGREEMENT = 1e-7
_SMALLEST_ENTRY = 1e-9
_MOST_ROUNDS = 200


class Dual(Record):
    simplex: Simplex
    pivot: Pivot
    control: Control
    pricing: DualPricing
    ratio: DualRatio
    reinversion: Reinversion
    recomputes: bool
    perturbation: float
    stall_limit: int

    started: bool
    exact: bool  # no step has been taken since the values and duals were computed
    needs_cleanup: bool  # on OPTIMAL: the basis is feasible, but not optimal for the true costs
    stalled: int
    rounds: int


@kernel
def iterate(d: Dual) -> int:
    s, pivot = d.simplex, d.pivot
    if not d.started:
        _start(d)
    while not must_pause(d.control):
        outcome = GO_ON
        if not _choose_leaving(d):
            outcome = _conclude(d)
        elif not _choose_entering(d):
            outcome = _follow_unblocked_edge(d)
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
def _start(d: Dual) -> None:
    s = d.simplex
    d.started = True
    d.ratio.start(s)
    d.pricing.start(s)
    tableau.compute_values(s)
    feasible = True
    for i in range(s.rows):
        feasible &= _violation(s, i) == 0.0
    _reprice(s, True)
    if not (feasible and _dual_infeasibility(s, True) <= s.optimality_tolerance):
        _perturb_costs(d, d.perturbation)
        _reprice(s, True)
    _enter_phase(d, 1 if _dual_infeasibility(s, False) > 1e3 * s.optimality_tolerance else 2)


@kernel
def _reprice(s: Simplex, fixed_too: bool) -> None:
    tableau.compute_duals(s)
    tableau.compute_reduced_costs(s, fixed_too)


@kernel(inline=True)
def _wrongness(s: Simplex, j: int) -> float:
    reduced = s.reduced_cost[j]
    return abs(reduced) if s.status[j] == FREE else -s.direction[j] * reduced


@kernel
def _dual_infeasibility(s: Simplex, boxed_too: bool) -> float:
    """Return the size of the largest reduced cost that has the wrong sign."""
    largest = 0.0
    for j in range(s.variables):
        if boxed_too or s.upper[j] - s.lower[j] == math.inf:
            largest = max(largest, _wrongness(s, j))
    return largest


@kernel
def _enter_phase(d: Dual, phase: int) -> None:
    """Set the phase's bounds, and put each nonbasic variable where its reduced cost wants it."""
    s = d.simplex
    if phase == 1 or s.phase == 1:
        for j in range(s.variables):
            low, high = s.true_lower[j], s.true_upper[j]
            if phase == 1:
                reach = _FREE_BOX if low == -math.inf and high == math.inf else 1.0
                low, high = -reach * (low == -math.inf), reach * (high == math.inf)
            s.lower[j], s.upper[j] = low, high
        _reprice(s, True)
        s.free_count = 0
        for j in range(s.variables):
            if s.status[j] != BASIC:
                tableau.place(s, j, s.reduced_cost[j] < 0.0)
        tableau.sort_rows(s)
    s.phase = phase
    _restore_feasible_duals(s)
    _refresh_values(d)


@kernel
def _perturb_costs(d: Dual, size: float) -> None:
    """Push each cost, at random, the way that makes its variable less keen to move."""
    s = d.simplex
    for j in range(s.columns):
        low, high = s.true_lower[j], s.true_upper[j]
        push = size * (1.0 + abs(s.true_cost[j])) * (1.0 + tableau.random_fraction(s))
        if low < high and min(-low, high) < math.inf:
            rises = high == math.inf or (low > -math.inf and s.reduced_cost[j] >= 0.0)
            s.cost[j] += push if rises else -push
    s.counts[PERTURBATIONS] += size > 0.0


@kernel
def _break_stall(d: Dual) -> None:
    """Move each reduced cost that is near zero away from it, at random."""
    s = d.simplex
    for j in range(s.variables):
        if abs(s.reduced_cost[j]) < s.optimality_tolerance:
            push = 5.0 * s.optimality_tolerance * (1.0 + tableau.random_fraction(s))
            _shift_cost(s, j, s.direction[j] * push)
    s.counts[PERTURBATIONS] += 1
    d.stalled = 0


@kernel(inline=True)
def _shift_cost(s: Simplex, j: int, amount: float) -> None:
    s.cost[j] += amount
    s.reduced_cost[j] += amount


@kernel
def _restore_feasible_duals(s: Simplex) -> bool:
    """Flip each boxed variable whose reduced cost is wrong, and shift the others' costs."""
    flipped = False
    for j in range(s.variables):
        if _wrongness(s, j) > s.optimality_tolerance:
            if s.upper[j] - s.lower[j] < math.inf:
                tableau.place(s, j, s.status[j] == AT_LOWER)
                flipped = True
            else:
                margin = s.optimality_tolerance * (1.0 + tableau.random_fraction(s))
                _shift_cost(s, j, s.direction[j] * margin - s.reduced_cost[j])
    return flipped


@kernel(inline=True)
def _violation(s: Simplex, i: int) -> float:
    excess = max(s.basic_lower[i] - s.basic_value[i], s.basic_value[i] - s.basic_upper[i])
    return excess if excess > s.feasibility_tolerance else 0.0


@kernel
def _list_violations(d: Dual) -> None:
    s = d.simplex
    for i in range(s.rows):
        s.violation[i] = 0.0 if s.rejected[s.basic[i]] else _violation(s, i)
    d.pricing.refresh(s)


@kernel
def _refresh_values(d: Dual) -> None:
    tableau.compute_values(d.simplex)
    _list_violations(d)
    d.exact = True


@kernel
def _refresh(d: Dual) -> None:
    _reprice(d.simplex, False)
    _restore_feasible_duals(d.simplex)
    _refresh_values(d)


@kernel
def _reinvert(d: Dual, reason: int) -> None:
    if reinvert(d.simplex, d.reinversion, reason):
        d.pricing.start(d.simplex)
        d.rounds += 1
    _refresh(d)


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
        _reinvert(d, INACCURACY)
    else:
        _reject_leaving(d)
    return False


@kernel
def _reject_leaving(d: Dual) -> None:
    tableau.reject(d.simplex, d.pivot.leaving)
    _list_violations(d)


@kernel
def _update_duals(d: Dual) -> None:
    s, pivot = d.simplex, d.pivot
    reduced, row = s.reduced_cost, pivot.row.values
    step = reduced[pivot.entering] / row[pivot.entering]
    if step * pivot.sign <= 0.0:  # its sign is wrong within the tolerance: never step backwards
        _shift_cost(s, pivot.entering, -reduced[pivot.entering])
        step = 0.0
    else:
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
    s.violation[position] = _violation(s, position)


@kernel
def _finish_iteration(d: Dual) -> None:
    s, pivot = d.simplex, d.pivot
    s.iteration += 1
    d.control.iterations += 1
    s.counts[PHASE_ONE_ITERATIONS] += s.phase == 1
    d.exact = False
    d.pricing.update(s, pivot)
    tableau.trace(s, d.control)
    if d.stalled >= d.stall_limit:
        _break_stall(d)
    accurate = s.basis.replace(pivot.position, pivot.entering, pivot.column)
    reason = reason_to_reinvert(s, d.reinversion) if accurate else INACCURACY
    if reason >= 0:
        _reinvert(d, reason)
    elif d.recomputes:
        _reprice(s, False)
        if _restore_feasible_duals(s):
            _refresh_values(d)


@kernel
def _conclude(d: Dual) -> int:
    """No basic variable is out of bounds. Make sure of that, and end the phase."""
    s = d.simplex
    if s.phase == 1:
        tableau.readmit(s)
        _enter_phase(d, 2)  # what is still dual infeasible is shifted, and left to the primal
    elif not d.exact:
        _refresh_values(d)
        tableau.compute_duals(s)
        if not tableau.is_accurate(s):
            _reinvert(d, INACCURACY)
    elif s.rejected_count > 0:
        if not tableau.readmit(s):
            return FAILED
        d.rounds += 1
        _list_violations(d)
    else:
        copy_into(s.cost, s.true_cost, s.variables)
        _reprice(s, False)
        d.needs_cleanup = _dual_infeasibility(s, True) > tableau.final_tolerance(s)
        return OPTIMAL
    return GO_ON


@kernel
def _follow_unblocked_edge(d: Dual) -> int:
    s, pivot = d.simplex, d.pivot
    if s.updates > 0:
        _reinvert(d, SMALL_PIVOT)
    elif s.phase == 1:  # that problem is feasible, so the blocking entries are tiny
        _reject_leaving(d)
    else:
        for i in range(s.rows):
            s.ray[i] = pivot.sign * pivot.inverse_row.values[i]
        return INFEASIBLE
    return GO_ON
