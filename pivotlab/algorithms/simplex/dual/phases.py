"""The costs and bounds that the dual method works with, and their recomputation.

Phase one solves the same problem with every variable boxed near zero, which minimises the
dual infeasibility (Koberstein, 2005). Small dual infeasibilities are absorbed by shifting costs.
The true costs come back at the end, and what that disturbs is left to the primal method.
"""

from __future__ import annotations

import math

from pivotlab.algorithms.roles.simplex_state import PERTURBATIONS, Simplex
from pivotlab.algorithms.simplex import tableau
from pivotlab.algorithms.simplex.degeneracy import shift_cost
from pivotlab.algorithms.simplex.dual.state import Dual
from pivotlab.algorithms.simplex.reinversion import reinvert
from pivotlab.compose import kernel
from pivotlab.problems.result import AT_LOWER, BASIC, FREE

_FREE_BOX = 1000.0  # large, so that phase one brings free variables into the basis


@kernel
def start(d: Dual) -> None:
    s = d.simplex
    d.started = True
    d.ratio.start(s)
    if d.resumes:
        d.pricing.resume(s)
    else:
        d.pricing.start(s)
    tableau.compute_values(s)
    feasible = True
    for i in range(s.rows):
        feasible &= violation_at(s, i) == 0.0
    reprice(s, True)
    if not (feasible and dual_infeasibility(s, True) <= s.optimality_tolerance):
        is_perturbed = d.degeneracy.start_dual(s, d.perturbation)
        s.counts[PERTURBATIONS] += is_perturbed
        if is_perturbed:
            reprice(s, True)
    is_far = dual_infeasibility(s, False) > 1e3 * s.optimality_tolerance
    enter_phase(d, 1 if is_far and d.boxes else 2)


@kernel
def reprice(s: Simplex, fixed_too: bool) -> None:
    tableau.compute_duals(s)
    tableau.compute_reduced_costs(s, fixed_too)


@kernel(inline=True)
def _wrongness(s: Simplex, j: int) -> float:
    reduced = s.reduced_cost[j]
    return abs(reduced) if s.status[j] == FREE else -s.direction[j] * reduced


@kernel
def dual_infeasibility(s: Simplex, boxed_too: bool) -> float:
    """Return the size of the largest reduced cost that has the wrong sign."""
    largest = 0.0
    for j in range(s.variables):
        if boxed_too or s.upper[j] - s.lower[j] == math.inf:
            largest = max(largest, _wrongness(s, j))
    return largest


@kernel
def enter_phase(d: Dual, phase: int) -> None:
    """Set the phase's bounds, and put each nonbasic variable where its reduced cost wants it."""
    s = d.simplex
    if phase == 1 or s.phase == 1:
        for j in range(s.variables):
            low, high = s.true_lower[j], s.true_upper[j]
            if phase == 1:
                reach = _FREE_BOX if low == -math.inf and high == math.inf else 1.0
                low, high = -reach * (low == -math.inf), reach * (high == math.inf)
            s.lower[j], s.upper[j] = low, high
        reprice(s, True)
        s.free_count = 0
        for j in range(s.variables):
            if s.status[j] != BASIC:
                tableau.place(s, j, s.reduced_cost[j] < 0.0)
        tableau.sort_rows(s)
    s.phase = phase
    restore_feasible_duals(s)
    refresh_values(d)


@kernel
def break_stall(d: Dual) -> None:
    d.simplex.counts[PERTURBATIONS] += d.degeneracy.break_dual_stall(d.simplex)
    d.stalled = 0


@kernel
def restore_feasible_duals(s: Simplex) -> bool:
    """Flip each boxed variable whose reduced cost is wrong, and shift the others' costs."""
    flipped = False
    for j in range(s.variables):
        if _wrongness(s, j) > s.optimality_tolerance:
            if s.upper[j] - s.lower[j] < math.inf:
                tableau.place(s, j, s.status[j] == AT_LOWER)
                flipped = True
            else:
                margin = s.optimality_tolerance * (1.0 + tableau.random_fraction(s))
                shift_cost(s, j, s.direction[j] * margin - s.reduced_cost[j])
    return flipped


@kernel(inline=True)
def violation_at(s: Simplex, i: int) -> float:
    excess = max(s.basic_lower[i] - s.basic_value[i], s.basic_value[i] - s.basic_upper[i])
    return excess if excess > s.feasibility_tolerance else 0.0


@kernel
def list_violations(d: Dual) -> None:
    s = d.simplex
    for i in range(s.rows):
        s.violation[i] = 0.0 if s.rejected[s.basic[i]] else violation_at(s, i)
    d.pricing.refresh(s)


@kernel
def refresh_values(d: Dual) -> None:
    tableau.compute_values(d.simplex)
    list_violations(d)
    d.exact = True


@kernel
def _refresh(d: Dual) -> None:
    reprice(d.simplex, False)
    restore_feasible_duals(d.simplex)
    refresh_values(d)


@kernel
def reinvert_and_refresh(d: Dual, reason: int) -> None:
    if reinvert(d.simplex, d.reinversion, reason):
        d.pricing.start(d.simplex)
        d.rounds += 1
    _refresh(d)


@kernel
def reject_leaving(d: Dual) -> None:
    tableau.reject(d.simplex, d.pivot.leaving)
    list_violations(d)
