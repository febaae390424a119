"""The `step` role of the primal-dual method, and its strategies."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from pivotlab.algorithms.interior.path import Path, Point, mu_after
from pivotlab.compose import Strategy, Vector, kernel, option
from pivotlab.registry import register


class StepLength(Strategy, role="step"):
    """Choose how far the primal variables (v, s) and the dual ones (y, z) move along a direction.

    On entry the direction's two steps are those at which a gap, or a multiplier, reaches zero.
    For a QP that makes slow progress the driver has already set both to the shorter.
    """

    @abstractmethod
    def shorten(self, path: Path, direction: Point) -> None:
        """Lower `primal_step` and `dual_step`, and keep them positive. The driver stops at 1."""


@register("growing")
class GrowingFraction(StepLength):
    """A fraction of the way to the boundary that grows with the shorter step, from 0.9 to 0.9995.

    This is the rule of SDPT3 (Toh, Todd and Tutuncu, 1999), with a higher ceiling.
    """

    _is_stateless: ClassVar[bool] = True

    def shorten(self, path: Path, direction: Point) -> None:
        fraction = min(0.9995, 0.9 + 0.1 * min(direction.primal_step, direction.dual_step))
        direction.primal_step *= fraction
        direction.dual_step *= fraction


@register("fixed")
class FixedFraction(StepLength):
    """A fixed fraction of the way to the boundary (Lustig, Marsten and Shanno, 1992)."""

    fraction: float = option(0.9995, above=0, below=1)

    def shorten(self, path: Path, direction: Point) -> None:
        direction.primal_step *= self.fraction
        direction.dual_step *= self.fraction


@register("equal")
class EqualSteps(StepLength):
    """One length for both, as in the analysis of Kojima, Mizuno and Yoshise (1989)."""

    fraction: float = option(0.995, above=0, below=1)

    def shorten(self, path: Path, direction: Point) -> None:
        length = self.fraction * min(direction.primal_step, direction.dual_step)
        direction.primal_step = direction.dual_step = length


@register("mehrotra")
class AdaptiveSteps(StepLength):
    """Mehrotra's (1992) rule: stop where the blocking pair's product is a share of the new mean."""

    share: float = option(0.01, above=0, below=1)
    least: float = option(0.9, above=0, below=1, doc="The least fraction of the way.")

    def shorten(self, path: Path, direction: Point) -> None:
        point, primal, dual = path.point, direction.primal_step, direction.dual_step
        wanted = self.share * mu_after(point, direction, min(1.0, primal), min(1.0, dual))
        own, other = (point.s, direction.s), (point.z, direction.z)
        direction.primal_step = _step_to_product(own, other, primal, dual, wanted, self.least)
        direction.dual_step = _step_to_product(other, own, dual, primal, wanted, self.least)


@kernel
def _step_to_product(
    own: tuple[Vector, Vector],
    other: tuple[Vector, Vector],
    longest: float,
    other_step: float,
    product: float,
    least: float,
) -> float:
    """Return the step that leaves the blocking pair this product. A tuple has values and rates."""
    (values, rates), step, blocking = own, 2.0, -1
    for k in range(len(values)):
        if values[k] + step * rates[k] < 0.0:
            step, blocking = -values[k] / rates[k], k
    if blocking >= 0:
        partner = other[0][blocking] + min(1.0, other_step) * other[1][blocking]
        step = (product / partner - values[blocking]) / rates[blocking] if partner > 0.0 else 0.0
    return min(max(step, least * longest), (1.0 - 1e-8) * longest)
