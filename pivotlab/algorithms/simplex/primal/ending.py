"""When the primal method can take no step: prove the answer on the true problem, or go on."""

from __future__ import annotations

from pivotlab.algorithms.roles.simplex_state import INACCURACY, SMALL_PIVOT
from pivotlab.algorithms.simplex import tableau
from pivotlab.algorithms.simplex.pricing.gains import compute_gains
from pivotlab.algorithms.simplex.primal import phases
from pivotlab.algorithms.simplex.primal.state import Primal
from pivotlab.compose import kernel
from pivotlab.kernels.vectors import copy_into, fill
from pivotlab.pipeline.run import FAILED, GO_ON, INFEASIBLE, OPTIMAL, UNBOUNDED


@kernel
def conclude(p: Primal) -> int:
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
        phases.refresh(p)
    elif s.phase == 1 and p.objective_weight > 0.0:
        p.objective_weight = 0.0
        phases.refresh(p)
    elif s.phase == 2 and not p.finished and not p.perturbed:
        p.finished, p.loose_tolerance = True, s.optimality_tolerance
        s.optimality_tolerance = tableau.final_tolerance(s)
        _relist_gains(p)
    elif p.perturbed:
        phases.restore_bounds(p)
    elif s.phase == 1:
        copy_into(s.ray, s.duals, s.rows)
        return INFEASIBLE
    else:
        return OPTIMAL
    return GO_ON


@kernel
def _verify_factors(p: Primal) -> None:
    """Recompute everything before a conclusion, and reinvert if the residuals are not small."""
    phases.refresh(p)
    if not tableau.is_accurate(p.simplex):
        phases.reinvert_and_refresh(p, INACCURACY)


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
def follow_unblocked_edge(p: Primal) -> int:
    s, pivot = p.simplex, p.pivot
    if abs(s.reduced_cost[pivot.entering]) <= p.loose_tolerance:  # too slight to prove anything
        phases.reject_entering(p)
    elif s.updates > 0:
        phases.reinvert_and_refresh(p, SMALL_PIVOT)
    elif s.phase == 1 and p.objective_weight > 0.0:
        p.objective_weight = 0.0
        phases.refresh(p)
    elif s.phase == 1:  # infeasibility cannot fall for ever, so the blocking entries are tiny
        phases.reject_entering(p)
    elif p.perturbed:
        phases.restore_bounds(p)
    else:
        fill(s.ray, 0.0)
        s.ray[pivot.entering] = pivot.sign
        for i in range(s.rows):
            s.ray[s.basic[i]] = -pivot.sign * pivot.column.values[i]
        return UNBOUNDED
    return GO_ON
