"""The primal `ratio` role and its strategies."""

from __future__ import annotations

import math
from abc import abstractmethod

from pivotlab.algorithms.simplex.state import Pivot, Simplex
from pivotlab.compose import Strategy, kernel
from pivotlab.registry import register


class PrimalRatio(Strategy, role="ratio"):
    """Choose the basic variable that stops the entering one.

    As the entering variable moves by t, basic value i falls by t * pivot.sign * column[i].
    The driver takes the step, or flips the entering variable if its own bound comes first.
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

    def choose(self, simplex: Simplex, pivot: Pivot) -> int:
        return harris_ratio(simplex, pivot)


@kernel
def harris_ratio(s: Simplex, pivot: Pivot) -> int:
    column, listed = pivot.column.values, pivot.column.indices[: pivot.column.count]
    sign, tolerance, slack, longest = pivot.sign, pivot.tolerance, s.feasibility_tolerance, math.inf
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
