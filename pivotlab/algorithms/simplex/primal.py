"""The primal revised simplex method, with bounds and a composite phase one.

In phase one a basic variable that is out of bounds costs 1 for each unit of its violation, and
is held between the bound that it violates and infinity. The costs change as variables arrive.
"""

from __future__ import annotations

import math

from pivotlab.algorithms.run import (
    FAILED,
    INFEASIBLE,
    OPTIMAL,
    PAUSED,
    UNBOUNDED,
    Control,
    must_pause,
)
from pivotlab.algorithms.simplex import tableau
from pivotlab.algorithms.simplex.pricing.gains import compute_gains, gain_of
from pivotlab.algorithms.simplex.pricing.roles import PrimalPricing
from pivotlab.algorithms.simplex.ratio.primal import PrimalRatio, room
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
from pivotlab.kernels.sparse import clear, copy_into, fill

_PERTURBATION = 1e-6
_SHIFTING_ROUNDS = 4  # after so many returns to the true bounds, a value within tolerance stays
_MOST_ROUNDS = 200
_SMALLEST_ENTRY = 1e-9


class Primal(Record):
    simplex: Simplex
    pivot: Pivot
    control: Control
    pricing: PrimalPricing
    ratio: PrimalRatio
    reinversion: Reinversion
    recomputes: bool
    objective_weight: float  # of the true costs in phase one
    stall_limit: int

    started: bool
    exact: bool  # no step has been taken since the values and duals were computed
    perturbed: bool  # some bound is moved, or some nonbasic value is off its bound
    loose_tolerance: float  # on reduced costs, while the final one is in force; else zero
    finished: bool  # the final tolerance has had its turn
    infeasible: int  # basic variables, in phase one
    stalled: int
    rounds: int


@kernel
def iterate(p: Primal) -> int:
    s, pivot = p.simplex, p.pivot
    if not p.started:
        _start(p)
    while not must_pause(p.control):
        if not _choose_entering(p):
            outcome = _conclude(p)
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
        return _follow_unblocked_edge(p)
    if span <= step:
        _flip(p)
    elif _replace_in_factors(p):
        _exchange(p, step)
    else:
        return GO_ON
    _finish_iteration(p, min(step, span))
    return GO_ON


@kernel
def _start(p: Primal) -> None:
    s = p.simplex
    p.started, p.pricing.recomputed = True, p.recomputes
    tableau.place_all(s)
    p.ratio.start(s)
    p.pricing.start(s)
    _refresh(p)


@kernel
def _reinvert(p: Primal, reason: int) -> None:
    if reinvert(p.simplex, p.reinversion, reason):
        p.pricing.start(p.simplex)
        p.rounds += 1
    _refresh(p)


@kernel
def _refresh(p: Primal) -> None:
    """Recompute the values, and from them the phase, the costs and the duals."""
    s = p.simplex
    tableau.compute_values(s)
    if s.phase == 2 and p.rounds < _SHIFTING_ROUNDS and not p.exact:
        _shift_bounds(p)
    p.infeasible = 0
    for i in range(s.rows):
        p.infeasible += _excess(s, i) != 0.0
    if s.phase == 2 and p.infeasible:
        p.rounds += 1
    s.phase = 1 if p.infeasible else 2
    for j in range(s.variables):
        s.cost[j] = s.true_cost[j] * (p.objective_weight if p.infeasible else 1.0)
    for i in range(s.rows if p.infeasible else 0):
        side = _excess(s, i)
        s.cost[s.basic[i]] += side
        if side < 0.0:
            s.basic_lower[i], s.basic_upper[i] = -math.inf, s.basic_lower[i]
        elif side > 0.0:
            s.basic_lower[i], s.basic_upper[i] = s.basic_upper[i], math.inf
    _reprice(p, True)
    p.exact = True


@kernel(inline=True)
def _excess(s: Simplex, i: int) -> float:
    """Return -1 if basic variable i is below its bounds, 1 if above, and else 0."""
    j, value = s.basic[i], s.basic_value[i]
    tolerance = s.feasibility_tolerance
    return 1.0 * (value > s.upper[j] + tolerance) - 1.0 * (value < s.lower[j] - tolerance)


@kernel
def _shift_bounds(p: Primal) -> None:
    """Absorb the small violations that round-off brought, rather than go back to phase one."""
    s = p.simplex
    for i in range(s.rows):
        j, value, margin = s.basic[i], s.basic_value[i], s.feasibility_tolerance
        if margin < max(s.lower[j] - value, value - s.upper[j]) < 1e3 * margin:
            s.lower[j] = s.basic_lower[i] = min(s.lower[j], value - margin)
            s.upper[j] = s.basic_upper[i] = max(s.upper[j], value + margin)
            p.perturbed = True


@kernel
def _reprice(p: Primal, everything: bool) -> None:
    s = p.simplex
    tableau.compute_duals(s)
    if everything or not p.pricing.prices_itself:
        tableau.compute_reduced_costs(s, False)
        compute_gains(s)
    p.pricing.refresh(s)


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
        _reinvert(p, INACCURACY)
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
    position = pivot.position = p.ratio.choose(s, pivot)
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
    return max(0.0, distance) / abs(pivot.element)


@kernel
def _replace_in_factors(p: Primal) -> bool:
    """Update the factors, unless the pivot is unsafe. Then recover, and return False."""
    s, pivot = p.simplex, p.pivot
    small = abs(pivot.element) < s.pivot_tolerance
    if not small and s.basis.replace(pivot.position, pivot.entering, pivot.column):
        return True
    if s.updates == 0:
        _reject_entering(p)
    if s.updates > 0 or not small:
        _reinvert(p, SMALL_PIVOT if small else INACCURACY)
    return False


@kernel
def _reject_entering(p: Primal) -> None:
    tableau.reject(p.simplex, p.pivot.entering)
    p.simplex.gain[p.pivot.entering] = 0.0
    p.pricing.refresh(p.simplex)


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
    penalty = _penalty(s, position)
    _move(s, pivot, pivot.sign * step)
    reached = s.basic_value[position]
    tableau.exchange(s, pivot, s.value[entering] + pivot.sign * step, bound == s.upper[leaving])
    if step == 0.0 and reached != bound and abs(bound) < math.inf:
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


@kernel(inline=True)
def _penalty(s: Simplex, i: int) -> float:
    """Return the phase-one cost that basic variable i carries now."""
    j = s.basic[i]
    return 1.0 * (s.basic_upper[i] > s.upper[j]) - 1.0 * (s.basic_lower[i] < s.lower[j])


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
    tableau.trace(s, p.control)
    degenerate = step * abs(pivot.element) < 1e-11 and pivot.position >= 0
    s.counts[DEGENERATE_PIVOTS] += degenerate
    p.stalled = p.stalled + 1 if degenerate else 0
    arrived = s.phase == 1 and _release_arrivals(p)
    if p.stalled >= p.stall_limit:
        _perturb_bounds(p)
    reason = reason_to_reinvert(s, p.reinversion) if pivot.position >= 0 else -1
    if reason >= 0:
        _reinvert(p, reason)
    elif s.phase == 1 and p.infeasible == 0:
        _refresh(p)
    elif arrived or (p.recomputes and pivot.position >= 0):
        _reprice(p, not p.recomputes)


@kernel
def _release_arrivals(p: Primal) -> bool:
    """Take the penalty off each basic variable that has reached its bounds. Say if any has."""
    s, column, before = p.simplex, p.pivot.column, p.infeasible
    for i in column.indices[: column.count]:
        if _penalty(s, i) != 0.0 and _excess(s, i) == 0.0:
            j = s.basic[i]
            s.cost[j] = p.objective_weight * s.true_cost[j]
            s.basic_lower[i], s.basic_upper[i] = s.lower[j], s.upper[j]
            p.infeasible -= 1
    return p.infeasible < before


@kernel
def _perturb_bounds(p: Primal) -> None:
    """Break a stall or a cycle by widening, at random, the bounds that basic variables rest on."""
    s, size = p.simplex, _PERTURBATION * 0.3 ** min(p.rounds, 8)
    for i in range(s.rows):
        j, value = s.basic[i], s.basic_value[i]
        widening = size * (1.0 + abs(value)) * (1.0 + tableau.random_fraction(s))
        if s.lower[j] < s.upper[j] and _penalty(s, i) == 0.0:
            if value - s.lower[j] < size:
                s.lower[j] = s.basic_lower[i] = s.lower[j] - widening
            if s.upper[j] - value < size:
                s.upper[j] = s.basic_upper[i] = s.upper[j] + widening
    s.counts[PERTURBATIONS] += 1
    p.perturbed, p.stalled = True, 0


@kernel
def _restore_bounds(p: Primal) -> None:
    s = p.simplex
    copy_into(s.lower, s.true_lower, s.variables)
    copy_into(s.upper, s.true_upper, s.variables)
    keeps_near = p.rounds >= 2 * _SHIFTING_ROUNDS
    copy_into(s.ray, s.value, s.variables)
    tableau.place_all(s)
    for j in range(s.variables if keeps_near else 0):
        if abs(s.ray[j] - s.value[j]) <= s.feasibility_tolerance:
            s.value[j] = s.ray[j]
    tableau.sort_rows(s)
    p.perturbed, p.exact, s.phase, p.rounds = False, True, 0, p.rounds + 1
    _refresh(p)


@kernel
def _verify_factors(p: Primal) -> None:
    """Recompute everything before a conclusion, and reinvert if the residuals are not small."""
    _refresh(p)
    if not tableau.is_accurate(p.simplex):
        _reinvert(p, INACCURACY)


@kernel
def _conclude(p: Primal) -> int:
    """No variable is attractive. Make sure of that on the true problem, or go on."""
    s = p.simplex
    if not p.exact:
        _verify_factors(p)
    elif p.loose_tolerance > 0.0:
        _end_polish(p)
    elif s.rejected_count > 0:
        if not tableau.readmit(s):
            return FAILED
        p.rounds += 1
        _refresh(p)
    elif s.phase == 1 and p.objective_weight > 0.0:
        p.objective_weight = 0.0
        _refresh(p)
    elif s.phase == 2 and not p.finished and not p.perturbed:
        p.finished, p.loose_tolerance = True, s.optimality_tolerance
        s.optimality_tolerance = tableau.final_tolerance(s)
        _relist_gains(p)
    elif p.perturbed:
        _restore_bounds(p)
    elif s.phase == 1:
        copy_into(s.ray, s.duals, s.rows)
        return INFEASIBLE
    else:
        return OPTIMAL
    return GO_ON


@kernel
def _relist_gains(p: Primal) -> None:
    compute_gains(p.simplex)
    p.pricing.refresh(p.simplex)


@kernel
def _end_polish(p: Primal) -> None:
    p.simplex.optimality_tolerance, p.loose_tolerance = p.loose_tolerance, 0.0
    fill(p.simplex.rejected, False)
    p.simplex.rejected_count = 0
    _relist_gains(p)


@kernel
def _follow_unblocked_edge(p: Primal) -> int:
    s, pivot = p.simplex, p.pivot
    if abs(s.reduced_cost[pivot.entering]) <= p.loose_tolerance:  # too slight to prove anything
        _reject_entering(p)
    elif s.updates > 0:
        _reinvert(p, SMALL_PIVOT)
    elif s.phase == 1 and p.objective_weight > 0.0:
        p.objective_weight = 0.0
        _refresh(p)
    elif s.phase == 1:  # infeasibility cannot fall for ever, so the blocking entries are tiny
        _reject_entering(p)
    elif p.perturbed:
        _restore_bounds(p)
    else:
        fill(s.ray, 0.0)
        s.ray[pivot.entering] = pivot.sign
        for i in range(s.rows):
            s.ray[s.basic[i]] = -pivot.sign * pivot.column.values[i]
        return UNBOUNDED
    return GO_ON
