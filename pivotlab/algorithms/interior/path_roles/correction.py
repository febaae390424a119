"""The `correction` role and its strategies."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from pivotlab.algorithms.interior.path import Path, Point, find_direction, measure_steps
from pivotlab.compose import Strategy, Vector, kernel, option
from pivotlab.kernels.vectors import assign
from pivotlab.registry import register


class Correction(Strategy, role="correction"):
    """Find the direction of the step, from the affine one and the product `centre` to aim at.

    `find_direction(path, d)` solves with this iteration's factors, so that d clears the residuals
    and has `z ds + s dz = path.target`. On entry the target is `-s z`, which gave `affine`.
    """

    #: Set it to False if `direct` never reads the affine direction. That may save a solve.
    reads_affine: ClassVar[bool] = True

    @abstractmethod
    def direct(self, path: Path, affine: Point, spare: Point, centre: float) -> Point:
        """Return the direction, with its steps to the boundary. Both points may be overwritten."""


@register("none")
class NoCorrection(Correction):
    """Newton's direction to the centre: the target is `centre - s z`."""

    reads_affine: ClassVar[bool] = False

    def direct(self, path: Path, affine: Point, spare: Point, centre: float) -> Point:
        target = path.target
        for k in range(len(target)):
            target[k] += centre
        find_direction(path, affine)
        return affine


@register("second-order")
class SecondOrder(Correction):
    """Mehrotra's (1992) corrector: the target is `centre - s z - ds dz`, with the affine ds and dz.

    The last term fades out when the affine step is shorter than a tenth.
    """

    def direct(self, path: Path, affine: Point, spare: Point, centre: float) -> Point:
        _aim_at_second_order(path, affine, centre)
        find_direction(path, affine)
        return affine


@register("gondzio")
class Gondzio(Correction):
    """The second-order corrector, and then Gondzio's (1996) while they lengthen the steps."""

    _is_stateless: ClassVar[bool] = True

    def direct(self, path: Path, affine: Point, spare: Point, centre: float) -> Point:
        best, trial = affine, spare
        _aim_at_second_order(path, affine, centre)
        find_direction(path, best)
        for _ in range(path.most_correctors):
            if not _find_centred(path, best, trial, centre):
                break
            gain = _reach(trial) / _reach(best)
            if gain > 1.0:
                best, trial = trial, best
            if not gain >= 1.05:
                break
        return best


@register("weighted")
class Weighted(Correction):
    """Each corrector with the weight that gives the longest steps (Colombo and Gondzio, 2008).

    The weights are tried at even spaces from the product of the two steps up to 1.
    """

    trials: int = option(9, minimum=2, maximum=100)
    aim: Vector  # the target that the direction so far meets

    def direct(self, path: Path, affine: Point, spare: Point, centre: float) -> Point:
        if path.iteration == 0:
            self.aim = path.target.copy()
        assign(self.aim, path.target)
        _aim_at_second_order(path, affine, centre)
        find_direction(path, spare)
        self._blend(path, affine, spare)
        for _ in range(path.most_correctors):
            before = _reach(affine)
            if not _find_centred(path, affine, spare, centre):
                break
            self._blend(path, affine, spare)
            if not _reach(affine) >= 1.05 * before:
                break
        return affine

    def _blend(self, path: Path, direction: Point, corrected: Point) -> None:
        """Move the direction, and its target, the best share of the way to the corrected one."""
        least, weight, longest = _reach(direction), 1.0, -1.0
        for k in range(self.trials):
            share = 1.0 - (1.0 - least) * k / (self.trials - 1)
            primal = _blended_step(path.point.s, direction.s, corrected.s, share)
            dual = _blended_step(path.point.z, direction.z, corrected.z, share)
            if primal * dual > longest:
                weight, longest = share, primal * dual
        _move(direction.v, corrected.v, weight)
        _move(direction.y, corrected.y, weight)
        _move(direction.s, corrected.s, weight)
        _move(direction.z, corrected.z, weight)
        _move(self.aim, path.target, weight)
        assign(path.target, self.aim)
        measure_steps(path.point, direction)


@kernel
def _reach(direction: Point) -> float:
    return min(1.0, direction.primal_step) * min(1.0, direction.dual_step)


@kernel
def _aim_at_second_order(path: Path, affine: Point, centre: float) -> None:
    target, ds, dz = path.target, affine.s, affine.z
    # After a short affine step, the second-order term of a full one would only mislead.
    weight = min(1.0, 10.0 * min(affine.primal_step, affine.dual_step))
    for k in range(len(target)):
        target[k] += centre - weight * ds[k] * dz[k]


@kernel
def _find_centred(path: Path, direction: Point, trial: Point, centre: float) -> bool:
    """Pull in the products that longer steps would scatter. Return False if the steps are long."""
    s, z, ds, dz, target = path.point.s, path.point.z, direction.s, direction.z, path.target
    primal, dual = min(1.0, direction.primal_step), min(1.0, direction.dual_step)
    if min(primal, dual) > 0.9:
        return False
    further_primal, further_dual = min(1.0, 1.5 * primal + 0.1), min(1.0, 1.5 * dual + 0.1)
    for k in range(len(s)):
        product = (s[k] + further_primal * ds[k]) * (z[k] + further_dual * dz[k])
        wanted = min(max(product, 0.1 * centre), 10.0 * centre)
        target[k] += max(wanted - product, -10.0 * centre)
    find_direction(path, trial)
    path.correctors += 1
    return True


@kernel
def _blended_step(values: Vector, first: Vector, second: Vector, share: float) -> float:
    step = 1.0
    for k in range(len(values)):
        change = first[k] + share * (second[k] - first[k])
        if values[k] + step * change < 0.0:
            step = -values[k] / change
    return step


@kernel
def _move(values: Vector, towards: Vector, share: float) -> None:
    for k in range(len(values)):
        values[k] += share * (towards[k] - values[k])
