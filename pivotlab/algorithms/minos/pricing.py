"""Reduced costs, and the choice of nonbasic variables to make superbasic."""

from __future__ import annotations

from pivotlab.algorithms.minos import partition
from pivotlab.algorithms.minos.state import Subproblem
from pivotlab.compose import kernel
from pivotlab.kernels.noise import next_random
from pivotlab.kernels.sparse import list_nonzeros
from pivotlab.kernels.vectors import largest
from pivotlab.pipeline.nonlinear.scaled import TERM_SHARE, objective_unit
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BASIC, FIXED, SUPERBASIC

_STALL_LIMIT = 30


@kernel
def price(s: Subproblem) -> None:
    """Solve for the duals, and find every reduced cost and the largest of each kind."""
    duals, gradient, status, reduced, gain = s.duals.values, s.gradient, s.status, s.reduced, s.gain
    starts, indices, values = s.matrix.starts, s.matrix.indices, s.matrix.values
    for i in range(s.rows):
        duals[i] = gradient[s.basic[i]]
    list_nonzeros(s.duals, 0.0)
    s.basis.solve_transposed(s.duals)
    shared = TERM_SHARE * largest(gradient[: s.columns])
    unit = objective_unit(s.program) if s.phase == 2 else 1.0
    best = subspace = subspace_error = dual_error = 0.0
    for j in range(len(reduced)):
        reduced[j] = gain[j] = 0.0
        if status[j] == BASIC:
            continue
        cost, terms = gradient[j], 0.0
        for k in range(starts[j], starts[j + 1]):
            cost -= values[k] * duals[indices[k]]
            terms += abs(values[k] * duals[indices[k]])
        reduced[j] = cost
        size = -cost if status[j] == AT_LOWER else cost if status[j] == AT_UPPER else abs(cost)
        if size <= 0.0 or status[j] == FIXED:
            continue
        scale = abs(gradient[j]) + (TERM_SHARE * terms if j < s.columns else shared)
        error = size / (scale + unit)
        dual_error = max(dual_error, error)
        if status[j] == SUPERBASIC:
            subspace, subspace_error = max(subspace, size), max(subspace_error, error)
        elif error > s.tolerance:
            gain[j], best = size, max(best, size)
    s.best_gain, s.subspace_gain, s.is_priced = best, subspace, True
    s.subspace_error, s.dual_error = subspace_error, dual_error


@kernel
def release_best(s: Subproblem) -> None:
    """Free the variable of largest gain and, if the subspace is large, a few that come near it.

    In a long run of degenerate steps the choice is random, which breaks any cycle.
    """
    gain, best, best_score = s.gain, 0, 0.0
    for j in range(len(gain)):
        score = gain[j]
        if score > 0.0 and s.stalled > _STALL_LIMIT:
            s.random_state, fraction = next_random(s.random_state)
            score *= (1e-3 + fraction) ** 4
        if score > best_score:
            best, best_score = j, score
    room = s.superbasics_limit - s.count - 1 if s.stalled == 0 else 0
    more = min(int(s.release_share * s.count), room)
    partition.release(s, best)
    for j in range(len(gain) if more > 0 else 0):
        if more > 0 and j != best and gain[j] >= s.release_threshold * s.best_gain:
            partition.release(s, j)
            more -= 1
