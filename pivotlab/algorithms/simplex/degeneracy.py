"""The `degeneracy` role and its strategies."""

from __future__ import annotations

import math
from typing import ClassVar

from pivotlab.algorithms.roles.simplex_state import Simplex
from pivotlab.algorithms.simplex.tableau import random_fraction
from pivotlab.compose import Strategy, kernel, option
from pivotlab.registry import register

_LONGEST = 30.0  # times the mean length: a larger push would leave much to the clean-up


class Degeneracy(Strategy, role="degeneracy"):
    """Change bounds or costs a little, so that steps are not zero and errors do no harm.

    The primal method's are widened bounds of basic variables, made with `widen`. The dual's are
    costs, changed with `shift_cost`. Every method does nothing by default, and says whether it
    changed anything. The driver brings the true problem back, and solves that, before it answers.
    """

    def start_primal(self, simplex: Simplex) -> bool:
        """Widen bounds before the first primal iteration."""
        return False

    def break_primal_stall(self, simplex: Simplex, returns: int) -> bool:
        """Act on `stall_limit` steps of zero. The true bounds have come back `returns` times."""
        return False

    def shift_bounds(self, simplex: Simplex) -> bool:
        """Cover violations that recomputed values show in phase two. Others restart phase one."""
        return False

    def start_dual(self, simplex: Simplex, size: float) -> bool:
        """Change any costs before the first dual iteration. `size` is the option `perturbation`."""
        return False

    def break_dual_stall(self, simplex: Simplex) -> bool:
        """Act on `stall_limit` dual steps of zero, by shifting nonbasic variables' costs."""
        return False

    def shift_entering_cost(self, simplex: Simplex, entering: int) -> bool:
        """Bring to zero a reduced cost whose sign is slightly wrong, or the step goes backwards."""
        return False


@kernel(inline=True)
def shift_cost(simplex: Simplex, j: int, amount: float) -> None:
    """Add to a variable's cost and to its reduced cost."""
    simplex.cost[j] += amount
    simplex.reduced_cost[j] += amount


@kernel
def widen(simplex: Simplex, position: int, below: float, above: float) -> None:
    """Move a basic variable's bounds outwards by these amounts, unless phase one is driving it."""
    s, j = simplex, simplex.basic[position]
    if s.basic_lower[position] == s.lower[j] and s.basic_upper[position] == s.upper[j]:
        s.lower[j] = s.basic_lower[position] = s.lower[j] - max(below, 0.0)
        s.upper[j] = s.basic_upper[position] = s.upper[j] + max(above, 0.0)
        s.widened = True


@register("none")
class NoRemedy(Degeneracy):
    """Leave the problem as it is. A solve that then cycles ends in a numerical failure."""


@register("shifting")
class Shifting(Degeneracy):
    """Only shift a bound or cost to cover a small error (Koberstein, 2005). Never perturb."""

    def shift_bounds(self, simplex: Simplex) -> bool:
        return _cover_violations(simplex)

    def shift_entering_cost(self, simplex: Simplex, entering: int) -> bool:
        shift_cost(simplex, entering, -simplex.reduced_cost[entering])
        return True


@register("perturbation")
class Perturbation(Shifting):
    """Shifting, and random perturbation (Benichou, Gauthier, Hentges and Ribiere, 1977).

    The dual method's costs are perturbed at the start, and a long column's most, so that ties go to
    short columns and the basis stays sparse. Both methods perturb when they stall.
    """

    _is_stateless: ClassVar[bool] = True

    widening: float = option(1e-6, above=0, maximum=1e-2, doc="Of the primal's bounds, relative.")
    early: bool = option(False, doc="Widen the primal's bounds at the start too.")
    by_length: bool = option(True, doc="Perturb a cost in proportion to its column's entries.")

    def start_primal(self, simplex: Simplex) -> bool:
        return self.early and _widen_at_random(simplex, self.widening)

    def break_primal_stall(self, simplex: Simplex, returns: int) -> bool:
        return _widen_at_random(simplex, self.widening * 0.3 ** min(returns, 8))

    def start_dual(self, simplex: Simplex, size: float) -> bool:
        if size > 0.0:
            _perturb_costs(simplex, size, self.by_length)
        return size > 0.0

    def break_dual_stall(self, simplex: Simplex) -> bool:
        _part_reduced_costs(simplex)
        return True


@kernel
def _cover_violations(s: Simplex) -> bool:
    margin, shifted = s.feasibility_tolerance, False
    for i in range(s.rows):
        below, above = s.basic_lower[i] - s.basic_value[i], s.basic_value[i] - s.basic_upper[i]
        if margin < max(below, above) < 1e3 * margin:
            widen(s, i, below + margin, above + margin)
            shifted = True
    return shifted


@kernel
def _widen_at_random(s: Simplex, size: float) -> bool:
    """Widen the bounds that basic variables rest on."""
    for i in range(s.rows):
        low, high, value = s.basic_lower[i], s.basic_upper[i], s.basic_value[i]
        widening = size * (1.0 + abs(value)) * (1.0 + random_fraction(s))
        if low < high:
            widen(s, i, widening * (value - low < size), widening * (high - value < size))
    return True


@kernel
def _perturb_costs(s: Simplex, size: float, by_length: bool) -> None:
    """Push each cost, at random, the way that makes its variable less keen to move."""
    starts = s.matrix.starts
    mean_length = 0.5 + starts[s.columns] / max(1, s.columns)
    for j in range(s.columns):
        low, high = s.true_lower[j], s.true_upper[j]
        push = size * (1.0 + abs(s.true_cost[j])) * (1.0 + 3.0 * random_fraction(s))
        if by_length:
            push *= min((0.5 + starts[j + 1] - starts[j]) / mean_length, _LONGEST)
        if low < high and min(-low, high) < math.inf:
            rises = high == math.inf or (low > -math.inf and s.reduced_cost[j] >= 0.0)
            s.cost[j] += push if rises else -push


@kernel
def _part_reduced_costs(s: Simplex) -> None:
    """Move each reduced cost that is near zero away from it, at random."""
    for j in range(s.variables):
        if abs(s.reduced_cost[j]) < s.optimality_tolerance:
            push = 5.0 * s.optimality_tolerance * (1.0 + random_fraction(s))
            shift_cost(s, j, s.direction[j] * push)
