"""How attractive a nonbasic variable is to the primal method."""

from __future__ import annotations

from pivotlab.algorithms.roles.simplex_state import PRICING_OPERATIONS, Simplex
from pivotlab.compose import kernel
from pivotlab.kernels.packed import dot_column
from pivotlab.problems.result import BASIC, FIXED, FREE


@kernel(inline=True)
def gain_of(s: Simplex, j: int) -> float:
    reduced = s.reduced_cost[j]
    gain = abs(reduced) if s.status[j] == FREE else -s.direction[j] * reduced
    return gain if (gain > s.optimality_tolerance) & (not s.rejected[j]) else 0.0


@kernel
def compute_gains(s: Simplex) -> None:
    gain = s.gain
    for j in range(s.variables):
        gain[j] = gain_of(s, j)


@kernel
def price(simplex: Simplex, j: int) -> None:
    """Bring one variable's reduced cost and gain up to date with `simplex.duals`."""
    if simplex.status[j] != BASIC and simplex.status[j] != FIXED:
        matrix = simplex.matrix
        simplex.reduced_cost[j] = simplex.cost[j] - dot_column(matrix, j, simplex.duals)
        simplex.counts[PRICING_OPERATIONS] += matrix.starts[j + 1] - matrix.starts[j]
    simplex.gain[j] = gain_of(simplex, j)
