"""The `centring` role and its strategies."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import ClassVar

from pivotlab.algorithms.interior.path import Path, Point, mu_after
from pivotlab.compose import Strategy, option
from pivotlab.registry import register


class Centring(Strategy, role="centring"):
    """Choose sigma, so that the step aims at `s z = sigma mu` for every pair.

    0 is Newton's method on the optimality conditions, and 1 only moves towards the central path.
    """

    #: Set it to False if `factor` never reads the affine direction. That may save a solve.
    reads_affine: ClassVar[bool] = True

    @abstractmethod
    def factor(self, path: Path, affine: Point) -> float:
        """Return sigma, from 0 to 1. `affine` is the direction for sigma = 0."""


@register("mehrotra")
class PowerRule(Centring):
    """Mehrotra's (1992) rule: a power of the share of mu that the affine step would leave."""

    _is_stateless: ClassVar[bool] = True

    power: float = option(3.0, above=0, maximum=100)

    def factor(self, path: Path, affine: Point) -> float:
        primal, dual = min(1.0, affine.primal_step), min(1.0, affine.dual_step)
        share = mu_after(path.point, affine, primal, dual) / path.mu
        return min(1.0, max(0.0, share)) ** self.power


@register("fixed")
class FixedFactor(Centring):
    """The same factor at every iteration, as in Kojima, Mizuno and Yoshise (1989)."""

    reads_affine: ClassVar[bool] = False

    sigma: float = option(0.1, minimum=0, below=1)

    def factor(self, path: Path, affine: Point) -> float:
        return self.sigma


@register("loqo")
class LoqoRule(Centring):
    """LOQO's rule (Vanderbei and Shanno, 1999), by the smallest product's share xi of the mean.

    `sigma = scale * min(slope * (1 - xi) / xi, 2) ** 3`.
    """

    reads_affine: ClassVar[bool] = False

    scale: float = option(0.1, above=0, maximum=0.125)
    slope: float = option(0.05, above=0)

    def factor(self, path: Path, affine: Point) -> float:
        s, z, least = path.point.s, path.point.z, math.inf
        for k in range(len(s)):
            least = min(least, s[k] * z[k])
        return self.scale * min(self.slope * max(0.0, path.mu / least - 1.0), 2.0) ** 3
