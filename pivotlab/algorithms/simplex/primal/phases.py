"""The costs and bounds that the primal method works with, and their recomputation.

In phase one a basic variable that is out of bounds costs 1 for each unit of its violation, and
is held between the bound that it violates and infinity. The costs change as variables arrive.
"""

from __future__ import annotations

import math

from pivotlab.algorithms.roles.simplex_state import PERTURBATIONS, Simplex
from pivotlab.algorithms.simplex import tableau
from pivotlab.algorithms.simplex.pricing.gains import compute_gains
from pivotlab.algorithms.simplex.primal.state import Primal
from pivotlab.algorithms.simplex.reinversion import reinvert
from pivotlab.compose import kernel
from pivotlab.kernels.vectors import copy_into

_SHIFTING_ROUNDS = 4  # after so many returns to the true bounds, a value within tolerance stays


@kernel
def start(p: Primal) -> None:
    s = p.simplex
    p.started, p.pricing.recomputed = True, p.recomputes
    tableau.place_all(s)
    p.ratio.start(s)
    if p.resumes:
        p.pricing.resume(s)
    else:
        p.pricing.start(s)
    refresh(p)
    if p.is_first:
        _note_perturbation(p, p.degeneracy.start_primal(s))


@kernel
def reinvert_and_refresh(p: Primal, reason: int) -> None:
    if reinvert(p.simplex, p.reinversion, reason):
        p.pricing.start(p.simplex)
        p.rounds += 1
    refresh(p)


@kernel
def refresh(p: Primal) -> None:
    """Recompute the values, and from them the phase, the costs and the duals."""
    s = p.simplex
    tableau.compute_values(s)
    if s.phase == 2 and p.rounds < _SHIFTING_ROUNDS and not p.exact:
        p.perturbed |= p.degeneracy.shift_bounds(s)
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
    reprice(p, True)
    p.exact = True


@kernel(inline=True)
def _excess(s: Simplex, i: int) -> float:
    """Return -1 if basic variable i is below its bounds, 1 if above, and else 0."""
    j, value = s.basic[i], s.basic_value[i]
    tolerance = s.feasibility_tolerance
    return 1.0 * (value > s.upper[j] + tolerance) - 1.0 * (value < s.lower[j] - tolerance)


@kernel
def reprice(p: Primal, everything: bool) -> None:
    s = p.simplex
    tableau.compute_duals(s)
    if everything or not p.pricing.prices_itself:
        tableau.compute_reduced_costs(s, False)
        compute_gains(s)
    p.pricing.refresh(s)


@kernel(inline=True)
def penalty(s: Simplex, i: int) -> float:
    """Return the phase-one cost that basic variable i carries now."""
    j = s.basic[i]
    return 1.0 * (s.basic_upper[i] > s.upper[j]) - 1.0 * (s.basic_lower[i] < s.lower[j])


@kernel
def release_arrivals(p: Primal) -> bool:
    """Take the penalty off each basic variable that has reached its bounds. Say if any has."""
    s, column, before = p.simplex, p.pivot.column, p.infeasible
    for i in column.indices[: column.count]:
        if penalty(s, i) != 0.0 and _excess(s, i) == 0.0:
            j = s.basic[i]
            s.cost[j] = p.objective_weight * s.true_cost[j]
            s.basic_lower[i], s.basic_upper[i] = s.lower[j], s.upper[j]
            p.infeasible -= 1
    return p.infeasible < before


@kernel
def break_stall(p: Primal) -> None:
    _note_perturbation(p, p.degeneracy.break_primal_stall(p.simplex, p.rounds))
    p.stalled = 0


@kernel
def _note_perturbation(p: Primal, happened: bool) -> None:
    p.simplex.counts[PERTURBATIONS] += happened
    p.perturbed |= happened


@kernel
def return_to_bounds(p: Primal) -> None:
    """Put the nonbasic variables on their bounds again, as a ratio test may ask."""
    p.pivot.returns = False
    tableau.place_all(p.simplex)
    refresh(p)


@kernel
def restore_bounds(p: Primal) -> None:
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
    refresh(p)


@kernel
def reject_entering(p: Primal) -> None:
    tableau.reject(p.simplex, p.pivot.entering)
    p.simplex.gain[p.pivot.entering] = 0.0
    p.pricing.refresh(p.simplex)
