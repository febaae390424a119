"""The `reinversion` role and its strategies."""

from __future__ import annotations

import math
from abc import abstractmethod

from pivotlab.algorithms.roles.simplex_state import (
    INTERVAL,
    OPERATIONS,
    RESIDUAL,
    STORAGE,
    TIMING,
    WORK,
    Simplex,
)
from pivotlab.algorithms.simplex.tableau import factorise, primal_residual
from pivotlab.compose import Strategy, blame, kernel, nanoseconds, option, use
from pivotlab.kernels.basis.eta_model import reinversion_interval
from pivotlab.registry import register

_FEWEST_UPDATES = 10  # by when a form that keeps its counters has surely counted something


class Reinversion(Strategy, role="reinversion"):
    """Decide when to drop the updates and factorise the basis afresh.

    Whatever it says, a driver also reinverts on meeting a pivot below its tolerance (TOLPIV)
    or an inaccurate solve. Each reinversion is counted under its reason.
    """

    reason: int  # one of the reasons in `state`; left at zero, it counts as requested

    def start(self, simplex: Simplex) -> None:
        """Prepare for a problem, before its first factorisation."""

    def reset(self, simplex: Simplex, seconds: float) -> None:
        """Note that a reinversion, for any reason, has just taken so long."""

    @abstractmethod
    def due(self, simplex: Simplex) -> bool:
        """Say whether to reinvert now. It is asked after each update."""


@kernel
def reinvert(s: Simplex, criterion: Reinversion, reason: int) -> bool:
    """Factorise, and tell the criterion. Return whether the basis had to be repaired."""
    began = nanoseconds()
    repaired = factorise(s, reason)
    criterion.reset(s, (nanoseconds() - began) * 1e-9)
    return repaired


@kernel
def reason_to_reinvert(s: Simplex, criterion: Reinversion) -> int:
    """Return the criterion's reason if a reinversion is due, else -1."""
    if not criterion.due(s):
        return -1
    if not 0 <= criterion.reason <= WORK:
        blame(criterion)
        raise ValueError("its reason is not one of those that a criterion can give")
    return criterion.reason


@kernel
def _modelled_interval(s: Simplex, addition_cost: float) -> int:
    density = s.matrix.starts[s.columns] / max(1, s.rows * s.columns)
    return reinversion_interval(s.rows, density, addition_cost)


class _Counting(Reinversion):
    """A criterion that reads the basis's counters, and needs a rule for a form with none."""

    interval: int

    def _is_due_by_model(self, simplex: Simplex) -> bool:
        if simplex.updates == _FEWEST_UPDATES:
            self.interval = _modelled_interval(simplex, 1.0)
        self.reason = OPERATIONS
        return simplex.updates >= max(self.interval, _FEWEST_UPDATES)


@register("never")
class Never(Reinversion):
    """Reinvert only when the driver must."""

    def due(self, simplex: Simplex) -> bool:
        return False


@register("every")
class Every(Reinversion):
    """Reinvert after a fixed number of updates."""

    iterations: int = option(50, minimum=1)

    def due(self, simplex: Simplex) -> bool:
        self.reason = INTERVAL
        return simplex.updates >= self.iterations


@register("residual")
class Residual(Reinversion):
    """Reinvert when round-off shows in the rows' residual."""

    tolerance: float = option(1e-9, above=0, doc="The residual allowed (TOLRHS).")
    interval: int = option(10, minimum=1, doc="Updates between checks.")
    fresh: float

    def reset(self, simplex: Simplex, seconds: float) -> None:
        self.reason, self.fresh = RESIDUAL, -1.0

    def due(self, simplex: Simplex) -> bool:
        if self.fresh < 0.0:  # reinverting cannot do much better than it just did
            self.fresh = primal_residual(simplex)
        if simplex.updates % self.interval:
            return False
        return primal_residual(simplex) > max(self.tolerance, 10.0 * self.fresh)


@register("storage")
class Storage(_Counting):
    """Reinvert when the stored inverse has outgrown its room.

    With a form that does not count its entries, `operation-count` decides and is the reason.
    """

    growth: float = option(2.0, above=1, doc="The room, as a multiple of the fresh size.")
    entries: int = option(0, minimum=0, doc="If not zero, a fixed room for updates instead.")
    limit: float

    def reset(self, simplex: Simplex, seconds: float) -> None:
        fresh, self.reason = simplex.basis.nonzeros, STORAGE
        self.limit = fresh + self.entries if self.entries else self.growth * (fresh + simplex.rows)

    def due(self, simplex: Simplex) -> bool:
        if simplex.basis.nonzeros == 0:
            return self._is_due_by_model(simplex)
        return simplex.basis.nonzeros > self.limit


@register("timing-model")
class TimingModel(Reinversion):
    """Reinvert every sqrt(2I/G) iterations, as measured by the clock, so runs do not repeat.

    I is the time of a reinversion, and G the growth in time per iteration, fitted by least
    squares to the iterations since the last one.
    """

    minimum: int = option(10, minimum=3, doc="Updates needed for a fit.")
    cost: float
    previous: int
    total: float
    moment: float

    def reset(self, simplex: Simplex, seconds: float) -> None:
        self.reason, self.cost, self.total, self.moment = TIMING, seconds, 0.0, 0.0

    def due(self, simplex: Simplex) -> bool:
        now, samples = nanoseconds(), simplex.updates - 1
        if samples > 0:  # the first iteration's time would include the reinversion's aftermath
            self.total += (now - self.previous) * 1e-9
            self.moment += (now - self.previous) * 1e-9 * samples
        self.previous = now
        if samples < self.minimum:
            return False
        spread = samples * (samples * samples - 1.0) / 12.0
        growth = (self.moment - 0.5 * (samples + 1) * self.total) / spread
        return growth > 0.0 and simplex.updates >= math.sqrt(2.0 * self.cost / growth)


@register("operation-count")
class OperationCount(Reinversion):
    """The thesis's criterion: an interval from the estimated nonzeros of each eta vector."""

    addition_cost: float = option(1.0, minimum=0, doc="Relative to a multiplication.")
    late_first: bool = option(
        False, doc="As in the thesis, wait for as many updates again as there are rows, at first."
    )
    interval: int
    reinversions: int

    def start(self, simplex: Simplex) -> None:
        self.interval = _modelled_interval(simplex, self.addition_cost)
        self.reason, self.reinversions = OPERATIONS, 0

    def reset(self, simplex: Simplex, seconds: float) -> None:
        self.reinversions += 1

    def due(self, simplex: Simplex) -> bool:
        # The first file starts empty, and every later one with an eta for each row.
        head_start = simplex.rows if self.late_first and self.reinversions <= 1 else 0
        return simplex.updates >= self.interval + head_start


@register("work")
class Work(_Counting):
    """Reinvert once the updates have added as much counted work as a reinversion takes.

    If each update slows the solves by the same amount, that makes the mean iteration cheapest.
    With a form that does not count its work, `operation-count` decides and is the reason.
    """

    weight: float = option(2.0, above=0, doc="A factorisation's operation against a solve's.")
    limit: int = option(5000, minimum=1, doc="The most updates, to bound round-off.")

    def due(self, simplex: Simplex) -> bool:
        basis = simplex.basis
        if basis.work == 0 and self._is_due_by_model(simplex):
            return True
        self.reason = WORK
        refresh = 8 * simplex.variables + len(simplex.matrix.indices)
        spent = basis.update_work >= self.weight * (basis.factor_work + refresh)
        return spent or simplex.updates >= self.limit


@register("any")
class AnyOf(Reinversion):
    """Reinvert when any of up to three criteria says so. Nest it for more."""

    first: Reinversion = use("operation-count")
    second: Reinversion = use("residual")
    third: Reinversion = use("never")

    def start(self, simplex: Simplex) -> None:
        for criterion in (self.first, self.second, self.third):
            criterion.start(simplex)

    def reset(self, simplex: Simplex, seconds: float) -> None:
        for criterion in (self.first, self.second, self.third):
            criterion.reset(simplex, seconds)

    def due(self, simplex: Simplex) -> bool:
        for criterion in (self.first, self.second, self.third):
            if criterion.due(simplex):
                self.reason = criterion.reason
                return True
        return False
