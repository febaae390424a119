"""When the dual method can take no step: prove the answer on the true problem, or go on."""

from __future__ import annotations

from pivotlab.algorithms.roles.simplex_state import INACCURACY, SMALL_PIVOT
from pivotlab.algorithms.simplex import tableau
from pivotlab.algorithms.simplex.dual import phases
from pivotlab.algorithms.simplex.dual.state import Dual
from pivotlab.compose import kernel
from pivotlab.kernels.vectors import copy_into
from pivotlab.pipeline.run import FAILED, GO_ON, INFEASIBLE, OPTIMAL


@kernel
def conclude(d: Dual) -> int:
    """No basic variable is out of bounds. Make sure of that, and end the phase."""
    s = d.simplex
    if s.phase == 1:
        tableau.readmit(s)
        phases.enter_phase(d, 2)  # what is still dual infeasible is shifted, and left to the primal
    elif not d.exact:
        phases.refresh_values(d)
        tableau.compute_duals(s)
        if not tableau.is_accurate(s):
            phases.reinvert_and_refresh(d, INACCURACY)
    elif s.rejected_count > 0:
        if not tableau.readmit(s):
            return FAILED
        d.rounds += 1
        phases.list_violations(d)
    else:
        copy_into(s.cost, s.true_cost, s.variables)
        phases.reprice(s, False)
        d.needs_cleanup = phases.dual_infeasibility(s, True) > tableau.final_tolerance(s)
        return OPTIMAL
    return GO_ON


@kernel
def follow_unblocked_edge(d: Dual) -> int:
    s, pivot = d.simplex, d.pivot
    if s.updates > 0:
        phases.reinvert_and_refresh(d, SMALL_PIVOT)
    elif s.phase == 1:  # that problem is feasible, so the blocking entries are tiny
        phases.reject_leaving(d)
    else:
        for i in range(s.rows):
            s.ray[i] = pivot.sign * pivot.inverse_row.values[i]
        return INFEASIBLE
    return GO_ON
