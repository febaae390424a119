"""The `acceptance` role: how a constrained method weighs the objective against the violation."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import ClassVar

from pivotlab.compose import Record, Strategy, Vector, kernel, option
from pivotlab.kernels.vectors import assign, dot, floats, largest
from pivotlab.registry import register

_FILTER_SIZE = 256


class Proposal(Record):
    """A step d from x for `min f` subject to `lower <= c <= upper`, and a trial point along it.

    The step meets the linearised rows: `lower <= activities + changes <= upper`.
    """

    lower: Vector  # by row
    upper: Vector  # by row
    objective: float  # f(x)
    activities: Vector  # c(x)
    excesses: Vector  # by how much each misses its bounds
    slope: float  # g'd
    curvature: float  # d'Bd
    changes: Vector  # J d
    duals: Vector  # that come with the step

    length: float  # of the trial, as a share of d
    trial_objective: float  # f at the trial point
    trial_activities: Vector  # c there
    trial_excesses: Vector  # the excesses there

    weights: Vector  # for the strategy to write: about what a unit of each row's excess costs
    noise: float  # the round-off in a merit, which the driver finds from the weights


class Acceptance(Strategy, role="acceptance"):
    """Turn a proposal into a function phi of the length, which a line search then lowers.

    A trial is acceptable if `phi(length) - phi(0) <= decrease * length * phi'(0)`. A rule that
    has no merit function gives `length * phi'(0) / 2` for yes, and a number not below 0 for no.
    It may accept a point that is worse in both objective and violation, but not without limit.
    """

    def start(self, rows: int) -> None:
        """Allocate, and forget all earlier steps. It is called again when a search fails."""

    @abstractmethod
    def slope(self, proposal: Proposal) -> float:
        """Adjust any penalties to a new proposal. Return phi'(0), which must be negative."""

    @abstractmethod
    def rise(self, proposal: Proposal) -> float:
        """Return `phi(length) - phi(0)` at the trial point, or infinity to refuse it."""

    def accept(self, proposal: Proposal) -> None:
        """Note that the last trial is the new x."""


@kernel
def l1_slope(p: Proposal) -> float:
    """Return what the linear model says the whole step does to `f + weights'excesses`."""
    slope = p.slope
    for i in range(len(p.weights)):
        ahead = p.activities[i] + p.changes[i]
        slope += p.weights[i] * (max(0.0, p.lower[i] - ahead, ahead - p.upper[i]) - p.excesses[i])
    return slope


@kernel
def l1_rise(p: Proposal) -> float:
    rise = p.trial_objective - p.objective
    for i in range(len(p.weights)):
        rise += p.weights[i] * (p.trial_excesses[i] - p.excesses[i])
    return rise


@kernel
def _weigh_by_duals(p: Proposal) -> None:
    for i in range(len(p.weights)):
        p.weights[i] = abs(p.duals[i])


@register("l1-merit")
class L1Merit(Acceptance):
    """Han's (1977) `phi = f + weights'excesses`, with Powell's (1978) rule for the weights."""

    _is_stateless: ClassVar[bool] = True

    margin: float = option(1.1, minimum=1, doc="The least weight, over its row's dual.")
    memory: float = option(0.5, minimum=0, maximum=1, doc="The share of a surplus that is kept.")

    def slope(self, proposal: Proposal) -> float:
        weights, least = proposal.weights, 1e-3 * largest(proposal.duals)
        for i in range(len(weights)):
            wanted = max(self.margin * abs(proposal.duals[i]), least)
            kept = self.memory * weights[i] + (1.0 - self.memory) * wanted
            weights[i] = max(wanted, min(kept, 1e5 * least))
        return l1_slope(proposal)

    def rise(self, proposal: Proposal) -> float:
        return l1_rise(proposal)


@register("augmented-lagrangian")
class AugmentedLagrangianMerit(Acceptance):
    """The smooth merit function of Gill, Murray, Saunders and Wright (1986).

    `phi = f - y'r + rho r'r / 2`, with `r = c - slacks`. The search moves y towards the step's
    duals, and the slacks towards the linearised rows. rho makes `phi'(0) <= -d'Bd / 2`.
    """

    multipliers: Vector  # y
    residuals: Vector  # r at x
    rho: float
    floor: float  # it doubles whenever rho falls, so that rho cannot swing for ever
    has_multipliers: bool

    def start(self, rows: int) -> None:
        self.multipliers, self.residuals = floats(rows), floats(rows)
        self.rho, self.floor, self.has_multipliers = 0.0, 1e-3, False

    def slope(self, proposal: Proposal) -> float:
        p, y, r = proposal, self.multipliers, self.residuals
        if not self.has_multipliers:
            assign(y, p.duals)
        _weigh_by_duals(p)
        slope, apart = p.slope, 0.0
        for i in range(len(y)):
            best = p.activities[i] - (y[i] / self.rho if self.rho > 0.0 else 0.0)
            r[i] = p.activities[i] - min(max(best, p.lower[i]), p.upper[i])
            slope += (2.0 * y[i] - p.duals[i]) * r[i]
            apart += (p.duals[i] - y[i]) ** 2
        squares = dot(r, r)
        if squares > 0.0:  # the second bound always suffices, and round-off cannot inflate it
            needed = min((slope + 0.5 * p.curvature) / squares, 2.0 * math.sqrt(apart / squares))
            self._choose_penalty(max(needed, 0.0))
        return slope - self.rho * squares

    def _choose_penalty(self, needed: float) -> None:
        if self.rho < needed:
            self.rho = 2.0 * needed
        elif self.rho > 4.0 * (needed + self.floor):
            self.rho = math.sqrt(self.rho * (needed + self.floor))
            self.floor *= 2.0

    def rise(self, proposal: Proposal) -> float:
        p, y, r = proposal, self.multipliers, self.residuals
        rise = p.trial_objective - p.objective
        for i in range(len(y)):
            bend = p.trial_activities[i] - p.activities[i] - p.length * p.changes[i]
            ahead = (1.0 - p.length) * r[i] + bend
            rise -= (y[i] + p.length * (p.duals[i] - y[i])) * ahead - y[i] * r[i]
            rise += 0.5 * self.rho * (ahead * ahead - r[i] * r[i])
        return rise

    def accept(self, proposal: Proposal) -> None:
        y = self.multipliers
        for i in range(len(y)):
            y[i] += proposal.length * (proposal.duals[i] - y[i])
        self.has_multipliers = True


@kernel
def _total(excesses: Vector) -> float:
    total = 0.0
    for excess in excesses:
        total += excess
    return total


@register("filter")
class Filter(Acceptance):
    """Fletcher and Leyffer's (2002) filter, in Waechter and Biegler's (2006) line-search form.

    A trial must lower f or the violation h, against x and against each pair in the filter. Where
    h is small and `length (-g'd)^2.3 > h^1.1`, it must lower f. Other steps add x to the filter.
    """

    margin: float = option(1e-5, above=0, below=1, doc="The least gain in f or h, over h.")
    small_violation: float = option(1e-4, minimum=0, doc="The h below which f may have to fall.")

    violations: Vector
    objectives: Vector
    count: int
    violation: float  # at x
    first_slope: float

    def start(self, rows: int) -> None:
        self.violations, self.objectives, self.count = floats(_FILTER_SIZE), floats(_FILTER_SIZE), 0

    def slope(self, proposal: Proposal) -> float:
        _weigh_by_duals(proposal)
        self.violation = _total(proposal.excesses)
        self.first_slope = min(proposal.slope, 0.0)
        if not self._is_for_objective(proposal, 1.0):
            self.first_slope -= self.violation
        return self.first_slope

    def _is_for_objective(self, p: Proposal, length: float) -> bool:
        h = self.violation
        return h <= self.small_violation and p.slope < 0.0 and length * (-p.slope) ** 2.3 > h**1.1

    def rise(self, proposal: Proposal) -> float:
        p, h, before = proposal, _total(proposal.trial_excesses), self.violation
        for k in range(self.count):
            if h >= self.violations[k] and p.trial_objective > self.objectives[k] + p.noise:
                return math.inf
        rise = p.trial_objective - p.objective
        if self._is_for_objective(p, p.length):
            return rise
        if h < (1.0 - self.margin) * before or rise < -self.margin * before:
            return 0.5 * p.length * self.first_slope
        return max(rise, h - before, 0.0)

    def accept(self, proposal: Proposal) -> None:
        if self._is_for_objective(proposal, proposal.length) or self.violation == 0.0:
            return
        violations, objectives, kept = self.violations, self.objectives, 0
        h = (1.0 - self.margin) * self.violation
        f = proposal.objective - self.margin * self.violation
        for k in range(self.count):  # drop the pairs that the new one dominates
            violations[kept], objectives[kept] = violations[k], objectives[k]
            kept += violations[k] < h or objectives[k] < f
        if kept == _FILTER_SIZE:  # merge with the last, so that nothing refused is let in
            kept -= 1
            h, f = min(h, violations[kept]), min(f, objectives[kept])
        violations[kept], objectives[kept], self.count = h, f, kept + 1
