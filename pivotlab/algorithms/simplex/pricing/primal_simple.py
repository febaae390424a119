"""Primal pricing rules that keep no weights."""

from __future__ import annotations

from pivotlab.algorithms.simplex.pricing.gains import price
from pivotlab.algorithms.simplex.pricing.roles import PrimalPricing
from pivotlab.algorithms.simplex.state import Simplex
from pivotlab.compose import option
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
