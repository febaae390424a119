"""The `line-search` role, by reverse communication. The driver does every evaluation:

    search.start(value, slope, 1.0, longest)
    verdict = CONTINUE
    while verdict == CONTINUE:
        verdict = search.judge(*value_and_slope_at(search.step))

So it can return to Python between two trials, to call a function that is not compiled.
"""

from __future__ import annotations

import math
from abc import abstractmethod

from pivotlab.compose import Strategy, kernel, option
from pivotlab.registry import register

CONTINUE, ACCEPT, GIVE_UP = 0, 1, 2  # plain numbers, which a strategy of your own may return
_GOLDEN = (3.0 - math.sqrt(5.0)) / 2.0
_GROWTH = 4.0


class LineSearch(Strategy, role="line-search"):
    """Find a step that lowers a function of one variable."""

    step: float  # the step to try next or, once accepted, the one that was tried last
    ignores_slopes: bool  # set by `start`. If so, the driver may give `judge` NaN for the slope

    @abstractmethod
    def start(self, value: float, slope: float, first: float, longest: float) -> None:
        """Begin from step 0, where the slope is negative. Keep every `step` in (0, longest].

        `first` is the driver's guess, and `longest` may be infinite.
        """

    @abstractmethod
    def judge(self, value: float, slope: float) -> int:
        """Take the function at `step`. Return 0 with a new `step`, 1 to accept, or 2 to give up.

        A value that is not finite means that the step is too long.
        """


class _Bracketing(LineSearch):
    decrease: float = option(1e-4, above=0, below=0.5, doc="The share of the first slope to gain.")
    trials: int = option(50, minimum=2)

    first_value: float
    first_slope: float
    longest: float
    tried: int
    low: float  # the best step so far
    low_value: float
    low_slope: float
    high: float  # a step on the far side of a minimum; infinite until there is one
    high_value: float
    high_slope: float

    def start(self, value: float, slope: float, first: float, longest: float) -> None:
        self._begin(value, slope, first, longest)

    def _begin(self, value: float, slope: float, first: float, longest: float) -> None:
        self.first_value, self.first_slope, self.longest = value, slope, longest
        self.low, self.low_value, self.low_slope = 0.0, value, slope
        self.high, self.tried, self.step = math.inf, 0, min(first, longest)

    def _gains(self, value: float) -> bool:
        """Armijo's test, with room for round-off in the values."""
        wanted = self.decrease * self.step * self.first_slope
        return -math.inf < value <= self.first_value + wanted + 4e-16 * abs(self.first_value)

    def _narrow(self, value: float, slope: float) -> bool:
        """Make the trial one end of the bracket, by its slope. Say whether it gains enough."""
        gains = self._gains(value) and abs(slope) < math.inf
        if gains and slope < 0.0:
            self.low, self.low_value, self.low_slope = self.step, value, slope
        else:
            self.high, self.high_value, self.high_slope = self.step, value, slope
        return gains

    def _try(self, step: float, gains: bool) -> int:
        """Go on to this step or, when trials run out, settle for one that gains."""
        self.tried += 1
        if self.tried < self.trials and self.low < step < self.high:
            self.step = step
            return CONTINUE
        if gains:
            return ACCEPT
        if self.low > 0.0 and self.step != self.low:
            self.step, self.tried = self.low, self.trials
            return CONTINUE
        return GIVE_UP


@kernel
def _parabola_minimum(width: float, rise: float, slope: float) -> float:
    """Return where, as a share of `width`, the parabola with this first slope and rise is least."""
    bend = rise - slope * width
    return -0.5 * slope * width / bend if 0.0 < bend < math.inf else 0.25


@register("strong-wolfe")
class StrongWolfe(_Bracketing):
    """Bracket, then interpolate, until the value has fallen and the slope has flattened."""

    curvature: float = option(0.9, above=0, below=1, doc="The share of the first slope to leave.")

    def judge(self, value: float, slope: float) -> int:
        before, slope_before = self.low, self.low_slope
        gains = self._narrow(value, slope)
        if gains and abs(slope) <= -self.curvature * self.first_slope:
            return ACCEPT
        if self.high < math.inf:
            share = min(max(self._interpolate(), 0.1 if self.tried else 1e-3), 0.9)
            return self._try(self.low + share * (self.high - self.low), gains)
        reach = slope / (slope_before - slope) if slope > slope_before else math.inf
        further = self.step + min(max(reach, 0.1), 100.0) * (self.step - before)
        return self._try(min(further, self.longest), gains)

    def _interpolate(self) -> float:
        """Return the minimum of the cubic through both ends, as a share of the bracket."""
        width, rise = self.high - self.low, self.high_value - self.low_value
        near, far = self.low_slope * width, self.high_slope * width
        if far > 0.0 and abs(rise) <= 1e-12 * abs(self.low_value):  # the values are round-off
            return near / (near - far)
        bend = near + far - 3.0 * rise
        if bend * bend >= near * far:
            root = math.sqrt(bend * bend - near * far)
            share = 1.0 - (far + root - bend) / (far - near + 2.0 * root)
            if 0.0 <= share <= 1.0:
                return share
        return _parabola_minimum(width, rise, self.low_slope)


@register("bisection")
class Bisection(_Bracketing):
    """Halve a bracket on the sign of the slope."""

    curvature: float = option(0.1, above=0, below=1, doc="The share of the first slope to leave.")

    def judge(self, value: float, slope: float) -> int:
        gains = self._narrow(value, slope)
        if gains and abs(slope) <= -self.curvature * self.first_slope:
            return ACCEPT
        if self.high < math.inf:
            return self._try(0.5 * (self.low + self.high), gains)
        return self._try(min(_GROWTH * self.step, self.longest), gains)


@register("backtracking")
class Backtracking(_Bracketing):
    """Shorten the first step, by parabolas, until the value has fallen enough (Armijo)."""

    def start(self, value: float, slope: float, first: float, longest: float) -> None:
        self._begin(value, slope, first, longest)
        self.ignores_slopes = True

    def judge(self, value: float, slope: float) -> int:
        if self._gains(value):
            return ACCEPT
        share = _parabola_minimum(self.step, value - self.first_value, self.first_slope)
        return self._try(min(max(share, 0.1), 0.5) * self.step, False)


@register("golden-section")
class GoldenSection(_Bracketing):
    """Bracket a minimum and shrink the bracket, from values alone."""

    tolerance: float = option(0.05, above=0, below=1, doc="The last bracket, over the step.")

    left: float  # `low` lies between this and `high`

    def start(self, value: float, slope: float, first: float, longest: float) -> None:
        self._begin(value, slope, first, longest)
        self.ignores_slopes, self.left = True, 0.0

    def judge(self, value: float, slope: float) -> int:
        self.tried += 1
        if self.step == self.low:  # the best step, tried again so that it is the last
            return ACCEPT
        step, best = self.step, self.low
        if self._gains(value) and (value < self.low_value or best == 0.0):
            self.low, self.low_value = step, value
            step, best = best, step
        if step > best:
            self.high = step
        else:
            self.left = step
        narrow = min(self.high, self.longest) - self.left <= self.tolerance * best
        if narrow or self.tried >= self.trials:
            verdict = GIVE_UP if best == 0.0 else ACCEPT if self.step == best else CONTINUE
            self.step = best if best > 0.0 else self.step
            return verdict
        self.step = self._section(best)
        return CONTINUE

    def _section(self, best: float) -> float:
        if self.high == math.inf and best < self.longest:
            return min(self.left + (best - self.left) / _GOLDEN, self.longest)
        high = min(self.high, self.longest)
        return best + _GOLDEN * ((high if high - best > best - self.left else self.left) - best)
