"""The `parameter` role: how fast the barrier parameter mu falls."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from pivotlab.compose import Record, Strategy, Vector, kernel, option
from pivotlab.kernels.vectors import floats
from pivotlab.registry import register

_SETTLED = 1e-2
_REMEMBERED = 4  # errors, against which the adaptive rule measures progress


class Centrality(Record):
    """How near the scaled iterate is to the central path, where each of `products` is mu."""

    mu: float  # of the last step, or the first one
    least: float  # no smaller mu is needed to meet the tolerance
    products: Vector  # by finite bound: its multiplier times the distance from it
    average: float  # of the products
    primal_error: float  # the largest residual of a row
    dual_error: float  # that of the Lagrangian's gradient, over `multipliers`
    multipliers: float  # their mean size over 100, but at least 1
    is_convex: bool  # the Hessian needs no shift here
    gain: float  # of the last step, in the barrier function
    is_stuck: bool  # the last step was lost in round-off, so this mu can give no more
    predicted: float  # the average after a step with mu = 0. It is set only if `probes`


class BarrierParameter(Strategy, role="parameter"):
    """Choose mu for the next step, which is Newton's for `min f - mu sum(log(distances))`."""

    #: Set it to True to have `predicted` found, by one more solve. The step then gets
    #: Mehrotra's second-order term too, while that does no harm.
    probes: ClassVar[bool] = False

    def start(self) -> None:
        """Forget earlier iterates. It is called again after each restoration."""

    @abstractmethod
    def choose(self, point: Centrality) -> float:
        """Return a positive mu. It must fall to `point.least` as the errors vanish."""


@kernel
def path_error(point: Centrality, mu: float) -> float:
    """Return the error in the optimality conditions of the barrier problem for mu."""
    apart = 0.0
    for product in point.products:
        apart = max(apart, abs(product - mu))
    return max(point.primal_error, point.dual_error, apart / point.multipliers)


@kernel
def lowered(point: Centrality, mu: float, factor: float, power: float, slack: float) -> float:
    """Lower mu for as long as the point solves its barrier problem to `slack * mu`."""
    is_stuck = point.is_stuck
    if not (is_stuck or point.is_convex) and point.gain > _SETTLED * mu:
        return mu  # the errors are small near a saddle too, from which the way down is long
    while mu > point.least and (is_stuck or path_error(point, mu) <= slack * mu):
        mu, is_stuck = max(point.least, min(factor * mu, mu**power)), False
    return mu


@register("monotone")
class Monotone(BarrierParameter):
    """Fiacco and McCormick's (1968) rule: solve each barrier problem roughly, then lower mu.

    The new mu is `min(factor mu, mu^power)`, as in Waechter and Biegler (2006).
    """

    factor: float = option(0.2, above=0, below=1)
    power: float = option(1.5, minimum=1, below=2)
    slack: float = option(10.0, above=0, doc="The error that ends a barrier problem, over mu.")

    def choose(self, point: Centrality) -> float:
        return lowered(point, point.mu, self.factor, self.power, self.slack)


@register("adaptive")
class Adaptive(Monotone):
    """Mehrotra's probing, with the safeguard of Nocedal, Waechter and Waltz (2009).

    At each step `mu = average (predicted / average)^3`. If the error of the whole problem is not
    below one of the last four, mu follows the monotone rule until it is.
    """

    probes: ClassVar[bool] = True

    least_share: float = option(
        0.1, minimum=0, below=1, doc="The least mu over the average, until the error is small."
    )

    errors: Vector
    count: int
    is_monotone: bool
    most: float

    def start(self) -> None:
        self.errors, self.count, self.is_monotone = floats(_REMEMBERED), 0, False

    def choose(self, point: Centrality) -> float:
        if len(point.products) == 0:
            return point.least
        if self.count == 0:
            self.most = 1e3 * point.average
        error, worst = point.primal_error + point.dual_error + point.average, 0.0
        for earlier in self.errors:
            worst = max(worst, earlier)
        if self.count >= _REMEMBERED and not error < 0.9999 * worst:
            mu = point.mu if self.is_monotone else max(0.8 * point.average, point.least)
            self.is_monotone = True
            return lowered(point, mu, self.factor, self.power, self.slack)
        self.errors[self.count % _REMEMBERED], self.is_monotone = error, False
        self.count += 1
        least = self.least_share * point.average
        if point.is_convex:  # near an optimum, mu may fall as fast as Newton's errors do
            least = min(least, 0.1 * error * error)
        mu = max(point.average * min((point.predicted / point.average) ** 3, 100.0), least)
        return max(min(mu, self.most), point.least)
