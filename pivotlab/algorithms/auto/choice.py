"""The `choice` role: which method `auto` runs, and when it changes."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from pivotlab.compose import Record, Strategy, option
from pivotlab.registry import register

#: What `MethodChoice.choose` may return.
DUAL_SIMPLEX, SIFTING, INTERIOR, PRIMAL_SIMPLEX = range(4)

_FIXED_ROWS = 100  # a round of sifting costs as much to set up as pivoting on so many rows
_FEW_FLIPS = 50  # beyond one for each row, that sifting's primal pivots make cheaply enough
_TAIL = 0.3  # of the iterations so far: the last infeasibilities go slowly
_EVEN_SHARE = 0.4  # of the interior work: what the simplex may spend if as much again remains
_UNSEEN_FILL = 2.0  # the usual factor on the interior work, once it has been analysed
_ENTERING, _COLUMNS_A_PIVOT = 0.7, 4  # most slacks must leave, unless the columns are too few


class Forecast(Record):
    """The presolved problem, and what has been learnt of it.

    Work is counted, not timed, in units of about one sparse multiply-add.
    """

    rows: int  # after presolve
    columns: int  # after presolve
    nonzeros: int  # after presolve
    method: int  # the one that is running, or -1 before the first
    iterations: int  # that it has taken
    spent: float  # the work of the simplex and of sifting so far
    iteration_work: float  # the mean of the latest iterations
    infeasible: int  # variables out of bounds in the dual simplex, or attractive in the primal
    decline: float  # how many fewer of those each of the latest iterations left
    interior_work: float  # predicted, for the interior method and crossover
    is_analysed: bool  # that prediction has seen the factor's pattern. Until then it is low
    analysis_work: float  # predicted, for finding that pattern; zero once it is found
    flipped: int  # columns that sifting has moved from one bound to the other
    costs: int  # columns whose cost is not zero
    equations: int  # rows whose two sides are equal
    violated: int  # rows that the slack basis violates, each column at its bound nearer to zero
    attractive: int  # columns whose cost would move them from there
    unboxed: int  # of those, the ones that no bound would stop: the dual simplex needs a phase one


class MethodChoice(Strategy, role="choice"):
    """Choose among the two simplex methods, sifting, and the interior method with crossover.

    It is asked at the start, and again whenever the iterations have grown by about a tenth. The
    first time that it says INTERIOR, the driver analyses the factor and asks again. A method
    that has been left, or that has failed, is followed by the dual simplex.
    """

    @abstractmethod
    def choose(self, forecast: Forecast) -> int:
        """Return DUAL_SIMPLEX, PRIMAL_SIMPLEX, SIFTING or INTERIOR. Leave `forecast` as it is."""


@register("predicted-work")
class PredictedWork(MethodChoice):
    """Begin with a simplex method, and give it a share of the interior method's predicted work.

    The share grows as its own end seems nearer, from `earliest` to `latest`. Those two bound what
    a wrong guess costs. `tools/fit_choice.py` fits the options.
    """

    _is_stateless: ClassVar[bool] = True

    wide: float = option(40.0, above=0, doc="Columns for each row from which it sifts.")
    pivots: float = option(
        10.0, above=0, doc="Iterations expected for each infeasible variable, at most."
    )
    earliest: float = option(0.04, minimum=0, doc="Of the interior work: spend this much first.")
    latest: float = option(2.0, minimum=0, doc="Of the interior work: spend no more than this.")
    trifle: float = option(2e6, minimum=0, doc="Work that is spent first in any case.")
    unboxed: float = option(
        2.0,
        above=0,
        doc="Unboxed columns for each row from which a feasible start goes to the primal simplex.",
    )

    def choose(self, forecast: Forecast) -> int:
        f = forecast
        if f.method < 0 and f.violated == 0 and f.unboxed >= self.unboxed * f.rows:
            return PRIMAL_SIMPLEX  # it has no phase one, and the dual's would be long
        if f.method < 0:
            return SIFTING if f.columns >= self.wide * (f.rows + _FIXED_ROWS) else DUAL_SIMPLEX
        if f.method == SIFTING and f.flipped > f.rows + _FEW_FLIPS:
            return DUAL_SIMPLEX  # whose ratio test flips many bounds in one iteration
        to_go = f.infeasible / max(f.decline, 1.0 / self.pivots) + _TAIL * f.iterations
        to_go = max(to_go, _ENTERING * min(f.rows, f.columns / _COLUMNS_A_PIVOT) - f.iterations)
        inside = f.interior_work * (1.0 if f.is_analysed else _UNSEEN_FILL)
        share = _EVEN_SHARE * inside / max(1.0, to_go * f.iteration_work)
        share = min(max(share, self.earliest), self.latest)
        least = max(self.trifle, f.analysis_work, share * inside)
        return INTERIOR if f.spent > least else f.method


@register("dual-simplex")
class AlwaysDual(MethodChoice):
    """Keep to the dual simplex method."""

    def choose(self, forecast: Forecast) -> int:
        return DUAL_SIMPLEX


@register("primal-simplex")
class AlwaysPrimal(MethodChoice):
    """Keep to the primal simplex method."""

    def choose(self, forecast: Forecast) -> int:
        return PRIMAL_SIMPLEX


@register("sifting")
class AlwaysSifting(MethodChoice):
    """Sift, whatever the shape."""

    def choose(self, forecast: Forecast) -> int:
        return SIFTING


@register("interior")
class AlwaysInterior(MethodChoice):
    """Run the interior method and crossover at once."""

    def choose(self, forecast: Forecast) -> int:
        return INTERIOR
