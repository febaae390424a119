"""Primal pricing rules that keep no weights."""

from __future__ import annotations

import numpy as np

from pivotlab.algorithms.roles.simplex_state import Simplex
from pivotlab.algorithms.simplex.pricing.gains import price
from pivotlab.algorithms.simplex.pricing.roles import PrimalPricing
from pivotlab.algorithms.simplex.ratio.primal import room
from pivotlab.algorithms.simplex.tableau import ftran
from pivotlab.compose import IndexVector, kernel, option
from pivotlab.kernels.sparse import SparseVector, load_column, sparse_vector
from pivotlab.kernels.vectors import integers
from pivotlab.registry import register


@register("dantzig")
class Dantzig(PrimalPricing):
    """Enter the variable with the largest reduced cost."""

    def start(self, simplex: Simplex) -> None:
        self.ignores_row = True

    def choose(self, simplex: Simplex) -> int:
        gain, best, largest = simplex.gain, -1, 0.0
        for j in range(len(gain)):
            if gain[j] > largest:
                best, largest = j, gain[j]
        return best


@register("bland")
class Bland(PrimalPricing):
    """Enter the first attractive variable. With ratio=textbook this is Bland's (1977) rule."""

    def start(self, simplex: Simplex) -> None:
        self.ignores_row = self.prices_itself = True

    def choose(self, simplex: Simplex) -> int:
        for j in range(simplex.variables):
            if self.recomputed:
                price(simplex, j)
            if simplex.gain[j] > 0.0:
                return j
        return -1


@register("partial")
class Partial(PrimalPricing):
    """Dantzig's rule on one segment of the variables at a time, taking the segments in turn.

    With duals=recomputed, only the segments that it searches are priced.
    """

    segments: int = option(8, minimum=1, maximum=10**6)
    segment: int

    def start(self, simplex: Simplex) -> None:
        self.ignores_row = self.prices_itself = True

    def choose(self, simplex: Simplex) -> int:
        gain, best, largest = simplex.gain, -1, 0.0
        segments = min(self.segments, len(gain))
        for _ in range(segments):
            self.segment = (self.segment + 1) % segments
            first = self.segment * len(gain) // segments
            for j in range(first, (self.segment + 1) * len(gain) // segments):
                if self.recomputed:
                    price(simplex, j)
                if gain[j] > largest:
                    best, largest = j, gain[j]
            if best >= 0:
                break
        return best


@register("nested")
class Nested(PrimalPricing):
    """Pan's (2008) nested pricing: Dantzig's rule among those that were attractive last time.

    When none of them still is, it prices all the variables.
    """

    listed: IndexVector
    count: int

    def start(self, simplex: Simplex) -> None:
        self.ignores_row = self.prices_itself = True
        self.listed, self.count = integers(simplex.variables), 0

    def choose(self, simplex: Simplex) -> int:
        best = self._narrow(simplex)
        if best < 0:
            self.count = simplex.variables
            for j in range(self.count):
                self.listed[j] = j
            best = self._narrow(simplex)
        return best

    def _narrow(self, simplex: Simplex) -> int:
        """Keep the listed variables that are attractive, and return the best."""
        gain, listed, kept, best, largest = simplex.gain, self.listed, 0, -1, 0.0
        for j in listed[: self.count]:
            if self.recomputed:
                price(simplex, j)
            listed[kept] = j
            kept += gain[j] > 0.0
            if gain[j] > largest:
                best, largest = j, gain[j]
        self.count = kept
        return best


@register("random-edge")
class RandomEdge(PrimalPricing):
    """Enter any attractive variable with equal chance (Gartner, Henk and Ziegler, 1998).

    Give `seed` to `solve` for a path that repeats.
    """

    def start(self, simplex: Simplex) -> None:
        self.ignores_row = True

    def choose(self, simplex: Simplex) -> int:
        gain, count = simplex.gain, 0
        for j in range(len(gain)):
            count += gain[j] > 0.0
        skipped = int(np.random.random() * count)
        for j in range(len(gain)):
            skipped -= gain[j] > 0.0
            if skipped < 0:
                return j
        return -1


@register("greatest-improvement")
class GreatestImprovement(PrimalPricing):
    """Enter the variable whose whole step lowers the objective most (Jeroslow, 1973).

    That takes an FTRAN for every attractive variable. Ties, as at a degenerate vertex, go to the
    largest gain.
    """

    column: SparseVector

    def start(self, simplex: Simplex) -> None:
        self.ignores_row, self.column = True, sparse_vector(simplex.rows)

    def choose(self, simplex: Simplex) -> int:
        gain, best, greatest = simplex.gain, -1, (-1.0, 0.0)
        for j in range(len(gain)):
            if gain[j] > 0.0 and gain[j] * (simplex.upper[j] - simplex.lower[j]) >= greatest[0]:
                merit = gain[j] * _longest_step(simplex, j, self.column), gain[j]
                if merit > greatest:
                    best, greatest = j, merit
        return best


@kernel
def _longest_step(s: Simplex, j: int, column: SparseVector) -> float:
    load_column(column, s.matrix, j)
    ftran(s, column)
    sign, step = -1.0 if s.reduced_cost[j] > 0.0 else 1.0, s.upper[j] - s.lower[j]
    for i in column.indices[: column.count]:
        rate = sign * column.values[i]
        if abs(rate) > s.pivot_tolerance:
            distance = room(s, i, rate)
            step = min(step, distance / abs(rate) if distance > s.feasibility_tolerance else 0.0)
    return step
