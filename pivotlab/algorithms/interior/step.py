"""The `step` role of the projective methods: how far to go from the centre of the simplex."""

from __future__ import annotations

import math
from abc import abstractmethod

from pivotlab.compose import Strategy, Vector, kernel, option
from pivotlab.registry import register

_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0


class Step(Strategy, role="step"):
    """Choose r in the move from the centre `e/n` to `(e - r d)/n`. The paper's r is ours over n."""

    @abstractmethod
    def length(self, direction: Vector, slope: float) -> float:
        """Return r > 0 with `r d < 1` in every entry. d has length 1, and its entries sum to 0.

        The gap shrinks by the share `r * slope`, so the potential changes by
        `n log(1 - r slope) - sum(log(1 - r d))`.
        """


@kernel
def longest_step(direction: Vector, slope: float, margin: float) -> float:
    """Return the r that leaves `margin` of the gap, or of the first entry to reach zero."""
    fastest = slope
    for rate in direction:
        fastest = max(fastest, rate)
    return (1.0 - margin) / fastest


@kernel
def potential_change(direction: Vector, slope: float, r: float) -> float:
    change, product = len(direction) * math.log1p(-r * slope), 1.0
    for rate in direction:  # a logarithm costs as much as twenty products
        product *= 1.0 - r * rate
        if not 1e-200 < product < 1e200:
            change, product = change - math.log(product), 1.0
    return change - math.log(product)


@kernel(reassociate=True)
def potential_derivative(direction: Vector, slope: float, r: float) -> float:
    derivative = -len(direction) * slope / (1.0 - r * slope)
    for j in range(len(direction)):
        derivative += direction[j] / (1.0 - r * direction[j])
    return derivative


@register("fixed")
class Fixed(Step):
    """A constant share of the radius 1/n. At 1/3 the potential falls by at least 1/5."""

    fraction: float = option(1 / 3, above=0, below=1, doc="Karmarkar's own is 0.25.")

    def length(self, direction: Vector, slope: float) -> float:
        return self.fraction


@register("ratio-test")
class RatioTest(Step):
    """As far as the boundary, less a margin. The potential need not fall."""

    margin: float = option(0.05, above=0, below=1, doc="The paper's epsilon, as a share of 1/n.")

    def length(self, direction: Vector, slope: float) -> float:
        return longest_step(direction, slope, self.margin)


class _Search(Step):
    margin: float = option(0.01, above=0, below=1, doc="Of the ratio test that bounds the search.")
    tolerance: float = option(
        1e-3, minimum=1e-12, below=1, doc="The last interval, over the first."
    )


@register("bisection")
class Bisection(_Search):
    """Minimise the potential by halving on the sign of its derivative."""

    def length(self, direction: Vector, slope: float) -> float:
        low, high = 0.0, longest_step(direction, slope, self.margin)
        enough = self.tolerance * high
        while high - low > enough:
            middle = 0.5 * (low + high)
            if potential_derivative(direction, slope, middle) < 0.0:
                low = middle
            else:
                high = middle
        return 0.5 * (low + high)


@register("golden-section")
class GoldenSection(_Search):
    """Minimise the potential from its values alone."""

    def length(self, direction: Vector, slope: float) -> float:
        low, high = 0.0, longest_step(direction, slope, self.margin)
        enough, near, far = self.tolerance * high, (1.0 - _GOLDEN) * high, _GOLDEN * high
        at_near = potential_change(direction, slope, near)
        at_far = potential_change(direction, slope, far)
        while high - low > enough:
            if at_near < at_far:
                high, far, at_far = far, near, at_near
                near = high - _GOLDEN * (high - low)
                at_near = potential_change(direction, slope, near)
            else:
                low, near, at_near = near, far, at_far
                far = low + _GOLDEN * (high - low)
                at_far = potential_change(direction, slope, far)
        return 0.5 * (low + high)
