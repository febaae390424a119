"""The primal `ratio` role and its strategies."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import ClassVar

from pivotlab.algorithms.roles.simplex_state import Pivot, Simplex
from pivotlab.compose import Strategy, kernel, option
from pivotlab.registry import register


class PrimalRatio(Strategy, role="ratio"):
    """Choose the basic variable that stops the entering one.

    As the entering variable moves by t, basic value i falls by t * pivot.sign * column[i].
    The driver takes the step, or flips the entering variable if its own bound comes first.

    The step is the one that brings the chosen variable to its bound, unless `choose` sets
    `pivot.step`. The variable then leaves at the value that it reaches, on its bound or not, until
    `choose` sets `pivot.returns` or the solve ends. `choose` may also move a bound with `widen`.
    No basic variable should end up more than `feasibility_tolerance` outside its bounds.
    """

    def start(self, simplex: Simplex) -> None:
        """Prepare for a problem."""

    @abstractmethod
    def choose(self, simplex: Simplex, pivot: Pivot) -> int:
        """Return a position that blocks, with an entry above `pivot.tolerance`, or else -1."""


@kernel(inline=True)
def room(s: Simplex, i: int, rate: float) -> float:
    """Return how far basic value i can go, if it falls at this rate."""
    falling, rising = s.basic_value[i] - s.basic_lower[i], s.basic_upper[i] - s.basic_value[i]
    return falling if rate > 0.0 else rising


@register("textbook")
class Textbook(PrimalRatio):
    """The smallest ratio, with ties going to the variable of lowest index."""

    def choose(self, simplex: Simplex, pivot: Pivot) -> int:
        return _smallest_ratio(simplex, pivot)


@kernel
def _smallest_ratio(s: Simplex, pivot: Pivot) -> int:
    column, best, smallest = pivot.column.values, -1, math.inf
    for i in pivot.column.indices[: pivot.column.count]:
        if abs(column[i]) > pivot.tolerance:
            ratio = max(0.0, room(s, i, pivot.sign * column[i])) / abs(column[i])
            if ratio < smallest or (ratio == smallest and best >= 0 and s.basic[i] < s.basic[best]):
                best, smallest = i, ratio
    return best


@register("harris")
class Harris(PrimalRatio):
    """Harris's (1973) two passes: the largest entry among the ratios within tolerance."""

    _is_stateless: ClassVar[bool] = True

    def choose(self, simplex: Simplex, pivot: Pivot) -> int:
        return harris_ratio(simplex, pivot)


@register("expand")
class Expand(PrimalRatio):
    """EXPAND (Gill, Murray, Saunders and Wright, 1989), under which no step is zero.

    It is Harris's test with a tolerance that grows at each iteration, from half of the feasibility
    tolerance. The growth pays for a least step. After `period` iterations it starts again.
    """

    period: int = option(10_000, minimum=1)
    age: int

    def choose(self, simplex: Simplex, pivot: Pivot) -> int:
        growth = 0.49 * simplex.feasibility_tolerance / self.period
        self.age = self.age % self.period + 1
        pivot.returns = self.age == self.period
        best = _two_passes(simplex, pivot, 0.5 * simplex.feasibility_tolerance + self.age * growth)
        if best >= 0:
            rate = pivot.sign * pivot.column.values[best]
            if room(simplex, best, rate) < growth:
                pivot.step = growth / abs(rate)
        return best


@kernel
def harris_ratio(s: Simplex, pivot: Pivot) -> int:
    return _two_passes(s, pivot, s.feasibility_tolerance)


@kernel
def _two_passes(s: Simplex, pivot: Pivot, slack: float) -> int:
    column, listed = pivot.column.values, pivot.column.indices[: pivot.column.count]
    sign, tolerance, longest = pivot.sign, pivot.tolerance, math.inf
    for i in listed:
        relaxed = max(0.0, room(s, i, sign * column[i]) + slack)
        if (relaxed < longest * abs(column[i])) & (abs(column[i]) > tolerance):
            longest = relaxed / abs(column[i])
    best, largest = -1, tolerance
    if longest < math.inf:
        for i in listed:
            size = abs(column[i])
            if (size > largest) & (room(s, i, sign * column[i]) <= longest * size * (1 + 1e-15)):
                best, largest = i, size
    return best
