"""`auto`: its roles and options."""

from __future__ import annotations

from typing import Any, ClassVar, Literal, Self

from pivotlab.algorithms.auto.choice import MethodChoice
from pivotlab.algorithms.auto.chooser import Chooser
from pivotlab.algorithms.auto.course import PHRASES, Course
from pivotlab.algorithms.auto.head_start import WORTH_A_THREAD
from pivotlab.algorithms.interior.mehrotra import Mehrotra
from pivotlab.algorithms.roles.crash import Crash
from pivotlab.algorithms.simplex.job import Job, carry_on
from pivotlab.algorithms.simplex.method import DualSimplex
from pivotlab.compose import option, use
from pivotlab.errors import IncompatibleError
from pivotlab.pipeline.assembly import Part, ProfiledParts
from pivotlab.pipeline.run import NO_LIMIT
from pivotlab.pipeline.trip import Trip
from pivotlab.problems.result import Result, Status
from pivotlab.registry import register


@register("auto")
class Auto(DualSimplex):
    """A simplex method, sifting, or an interior method and crossover, by their predicted work.

    It always ends at a basis. From a start it runs the primal simplex if that is feasible, and
    else the dual. It begins afresh if that takes most of a cold solve's work.
    """

    logs_pivots: ClassVar[bool] = False
    _driver_class = Chooser

    choice: MethodChoice = use("predicted-work")
    interior: Mehrotra = use("mehrotra", doc="It works on the problem that `presolve` leaves.")
    primal_crash: Crash = use("triangular", doc="The first basis, if the primal simplex begins.")
    crossover_start: Literal["guessed", "slack"] = option(
        "guessed", doc="Crossover's first basis: guessed from the interior point, or the slacks."
    )
    tall: float = option(
        2.2, above=0, doc="Rows for each column from which the interior method takes the dual LP."
    )
    crash_passes: int = option(
        200, minimum=0, doc="Of the volume algorithm, before it sifts a problem with many rows."
    )
    head_start: bool = option(
        True, doc="With two threads, begin the interior method while the simplex still runs."
    )

    _is_interior_bound = False

    def check(self) -> None:
        inner = self.configuration.parts["interior"]
        if inner.values["crossover"] or inner.values["presolve"].word != "standard":
            raise IncompatibleError(
                "auto presolves and crosses over by itself. Give it, not its interior method, "
                "the options presolve and crossover_start."
            )

    def compile(self) -> None:
        """Compile the strategies. Built-in interior ones wait for a problem that needs them."""
        self._with_strategies([])

    def _with_strategies(self, parts: list[Part]) -> Self:
        bound = super()._with_strategies(parts)
        if self._needs_oversight or isinstance(parts, ProfiledParts):
            inner = type(parts)()
            bound.interior, bound._is_interior_bound = self.interior._with_strategies(inner), True
            parts += [(f"interior.{path}", choice, strategy) for path, choice, strategy in inner]
        return bound

    def _bound_interior(self) -> Any:
        return self.interior if self._is_interior_bound else self.interior._with_strategies([])

    def _new_driver(self) -> Chooser:  # type: ignore[override]
        job = super()._new_driver()
        job.chooses_loop = True
        return Chooser(job=job, choice=self.choice, primal_crash=self.primal_crash, tall=self.tall)

    def _job(self, driver: Any) -> Job:
        return driver.job

    def _iterate(self, trip: Trip) -> Status | None:
        chooser, run = self._driver(trip.run), trip.run
        is_watched = self._is_interior_bound or run.trace_columns or run.iteration_limit < NO_LIMIT
        has_spare_thread = (run.threads or 1) > 1 and self.head_start and not is_watched
        if has_spare_thread and not chooser.is_warm:
            chooser.patience = WORTH_A_THREAD
        if (status := carry_on(chooser.job, run, chooser)) is not None:
            return status
        course = Course(chooser, trip, self._bound_interior, self)
        if not chooser.is_warm:
            return course.follow()
        if (status := course.go_on_warm()) is None:
            chooser.cold_work = 0.0
        return status

    def _name_as_default(self, result: Result) -> str:
        if "warm_starts_dropped" in result.counts or result.rescues:
            return self.name
        return "primal-simplex" if "primal_simplex_runs" in result.counts else "dual-simplex"

    def _explain(self, result: Result) -> Result:
        result._memory["cold_work"] = result.counts.pop("cold_work", 0)  # for a solve from it
        ran = ", then ".join([PHRASES[count] for count in result.counts if count in PHRASES])
        if "dualisations" in result.counts:
            ran = ran.replace("interior method", "interior method on the dual LP")
        result.message = f"{result.message} It ran {ran or 'only presolve'}.".strip()
        if "warm_starts_dropped" in result.counts:
            result.message += " It gave up the start, and began afresh."
        return result
