"""`Staged`: a built-in algorithm for LPs or QPs, whose `run` is the pipeline."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from pivotlab import registry
from pivotlab.compose import use
from pivotlab.compose.record import seen_as
from pivotlab.pipeline import at_once, driver
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.assembly import Part
from pivotlab.pipeline.attempts import add_counts
from pivotlab.pipeline.convex import ConvexAttempts, ConvexMethod
from pivotlab.pipeline.driver import UNCOUNTED, Driver, Passage, Task
from pivotlab.pipeline.kept import Kept, KeptDriver
from pivotlab.pipeline.presolve.role import Presolve, suits
from pivotlab.pipeline.recovery import Recovery
from pivotlab.pipeline.run import Control, Progress, Run
from pivotlab.pipeline.trip import Trip
from pivotlab.problems.problem import Problem
from pivotlab.problems.result import TOLERANCE, Result, Status


class Staged(Algorithm, ConvexMethod):
    """A subclass writes `_drive`. It gets presolve and scaling by declaring those roles."""

    recovery: Recovery = use("standard")

    def __init__(self, configuration: registry.Configuration) -> None:
        super().__init__(configuration)
        if scaling := configuration.parts.get("scaling"):
            self._keeps_units |= not scaling.cls.rescales

    def run(self, problem: Any, run: Run) -> Result:
        result = ConvexAttempts(self, problem, run, self._recovery).solve()
        if (
            getattr(self, "crossover", False)
            and result.status == Status.OPTIMAL
            and not result.basis
        ):
            return self._cross_over(problem, result, run)
        return result

    def _usable_start(self, problem: Any, last: Result) -> Any:
        lacks_basis = self._start_needs == "basis" and last.basis is None
        return last if self._takes_start() and not lacks_basis else None

    def _presolve_for(self, problem: Any) -> Presolve | None:
        chosen = self.configuration.parts.get("presolve")
        return vars(self)["presolve"] if chosen and suits(chosen, problem) else None

    def _cross_over(self, problem: Any, optimum: Result, run: Run) -> Result:
        """Go on from an LP's optimum to an optimal basis, within the run's limits."""
        simplex = _simplex_for_crossover()._with_strategies([])
        return simplex.cross_over(problem, optimum, run, self._recovery)


def _simplex_for_crossover() -> Any:
    from pivotlab.pipeline.api import assembled

    return assembled("dual-simplex[presolve=none]")


class Compiled(Staged):
    """A method with a compiled `Driver`. An ordinary solve by it is one call."""

    _driver_class: ClassVar[type[Driver]]
    _is_ordinary = True  # nothing in its choices needs Python before or after the driver

    def _new_driver(self) -> Driver:
        """Make the driver, from the strategies that `self` holds."""
        raise NotImplementedError

    def _driver(self, run: Run) -> Any:
        """Return the solve's one driver."""
        if run._driver is None and run._begun is not None:
            run._driver = seen_as(self._driver_class, run._begun.driver)
        elif run._driver is None:
            run._driver = self._new_driver()
        return run._driver

    def _loaded(self, trip: Trip) -> Any:
        if not trip.is_loaded:
            trip.run._has_loaded |= not trip.keeps_matrices
            driver.load(self._driver(trip.run), trip.task())
        return self._driver(trip.run)

    def _named(self, counts: list[int]) -> dict[str, int]:
        names = self._driver_class.count_names
        return {name: count for name, count in zip(names, counts) if count != UNCOUNTED}

    def _tally(self, finished: Driver, trip: Trip) -> None:
        counts = np.zeros(len(self._driver_class.count_names), np.int64)
        driver.report(finished, counts)
        add_counts(trip.counts, self._named(counts.tolist()))

    def _explain(self, result: Result) -> Result:
        """Complete a result from its counts."""
        return result

    def run(self, problem: Any, run: Run) -> Result:
        return self._explain(super().run(problem, run))

    @cached_property
    def _ordinary(self) -> at_once.Ordinary | None:
        """New strategies that every ordinary solve copies. A user's are made for each solve."""
        return None if self._needs_oversight else self._with_strategies([])._presolving_way()

    def _presolving_way(self) -> at_once.Ordinary:
        presolve = vars(self)["presolve"]
        way = self._ordinary_way(
            Passage(presolve=presolve, driver=self._new_driver(), control=Control())
        )
        way.presolves = True
        return way

    def _ordinary_way(self, passage: Passage) -> at_once.Ordinary:
        counts = len(self._driver_class.count_names)
        return at_once.Ordinary(passage, counts, self._keeps_units, self._aim)

    @cached_property
    def _one_call_kinds(self) -> tuple[str, ...]:
        """The kinds of problem for which its presolve is valid."""
        takes_all = all(
            each.cls.takes_quadratic for each in self.configuration.parts["presolve"].walk()
        )
        return tuple(kind for kind in self.problem_kinds if takes_all or kind == "linear")

    @property
    def _is_one_call(self) -> bool:
        return self._is_ordinary and type(self).run is Compiled.run

    def _solve_at_once(self, problem: Problem, limits: Any) -> Result | None:
        """Making a user's strategies is off the clock, since copying ours costs nothing."""
        bound, parts, way = self, list[Part](), self._ordinary
        if way is None:
            bound = self._with_strategies(parts)
            (way := bound._presolving_way()).keep(Task())
        found = bound._call_once(way, parts, problem, limits)
        return bound._solve(problem, found, False) if isinstance(found, Run) else found

    def _call_once(
        self,
        way: at_once.Ordinary,
        parts: list[Part],
        problem: Any,
        limits: tuple[float, int, float],
    ) -> Result | Run | None:
        """Return the result, or the run in which to go on, or None to begin the long way."""
        if self._needs_oversight:
            run, call = Run(None, *limits[:2]), partial(way.solve, problem, *limits, self._named)
            run.control = way.template.control  # to say how far it got, if it is cut short
            if isinstance(found := self._overseen(parts, run, call), Result):
                found.seconds = found.seconds or run.seconds
                self._complete(problem, found, parts, limits[2])
        else:
            try:
                found = way.solve(problem, *limits, self._named)
            except ValueError:  # a strategy broke down, which the long way reports
                return None
        if isinstance(found, Run):
            found._parts = parts
        elif found is not None:
            found.algorithm, found._names = self.name, (problem.row_names, problem.column_names)
            return self._explain(found)
        return found

    def _keep(self) -> Kept:
        return KeptDriver(self) if self._is_one_call else Kept(self)

    def _new_kept_drivers(self) -> tuple[Driver, Driver]:
        """Return the driver of a kept solve, and the one within it that `_drive` takes."""
        only = self._new_driver()
        return only, only

    def solve(
        self,
        problem: Problem,
        *,
        start: Any = None,
        time_limit: float | None = None,
        iteration_limit: int | None = None,
        trace: bool = False,
        profile: bool = False,
        callback: Callable[[Progress], Any] | None = None,
        threads: int | None = None,
        tolerance: float = TOLERANCE,
        seed: int | None = None,
        instructions: bool = False,
    ) -> Result:
        """Solve a problem, cold unless `start` gives an earlier result or a basis."""
        is_plain = start is callback is seed is None and not (trace or profile or instructions)
        if is_plain and threads is None and self._is_one_call:
            limits = self._checked_limits(time_limit, iteration_limit, tolerance)
            is_fit = getattr(problem, "kind", None) in self._one_call_kinds
            if is_fit and (result := self._solve_at_once(problem, limits)) is not None:
                return result
        others = {"trace": trace, "profile": profile, "callback": callback, "seed": seed}
        others["instructions"] = instructions
        limited = {"time_limit": time_limit, "iteration_limit": iteration_limit, "threads": threads}
        return super().solve(problem, start=start, tolerance=tolerance, **others | limited)  # type: ignore[arg-type]
