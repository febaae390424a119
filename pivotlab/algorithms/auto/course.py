"""The methods of `auto` in turn, once its rule has asked for another than the dual simplex."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from pivotlab.algorithms.auto import chooser as choosers
from pivotlab.algorithms.auto import work
from pivotlab.algorithms.auto.choice import DUAL_SIMPLEX, INTERIOR
from pivotlab.algorithms.auto.chooser import Chooser
from pivotlab.algorithms.auto.dual_program import DualProgram, dual_of, primal_statuses
from pivotlab.algorithms.auto.head_start import HeadStart
from pivotlab.algorithms.auto.sifting import Sifting
from pivotlab.algorithms.interior.mehrotra import Mehrotra, PathDriver
from pivotlab.algorithms.roles.simplex_state import add_counts
from pivotlab.algorithms.simplex import job as jobs
from pivotlab.algorithms.simplex import loading, tableau
from pivotlab.algorithms.simplex.crossover import push_to_vertex
from pivotlab.algorithms.simplex.loops import FAR, NEAR
from pivotlab.compose import Vector
from pivotlab.compose.interrupts import OutOfTime
from pivotlab.pipeline.driver import Task, load, solution_of
from pivotlab.pipeline.run import LIMITS, PAUSED
from pivotlab.pipeline.trip import Trip
from pivotlab.problems.result import Status

PHRASES = {
    "dual_simplex_runs": "the dual simplex",
    "primal_simplex_runs": "the primal simplex",
    "sifting_runs": "sifting",
    "interior_runs": "the interior method",
    "crossover_pushes": "crossover",
}
_RUNS = "dual_simplex_runs", "sifting_runs", "interior_runs", "primal_simplex_runs"
_ITERATIONS = tuple(name.replace("_runs", "_iterations") for name in _RUNS)
_TRACED = tuple(map(Mehrotra.trace_columns.index, ("objective", "primal_residual")))
_TRACED_OF_DUAL = tuple(map(Mehrotra.trace_columns.index, ("dual_objective", "dual_residual")))
_USABLE_ERROR = 1e-4  # crossover from a worse point is slower than the simplex method alone


class Course:
    def __init__(
        self, chooser: Chooser, trip: Trip, interior: Callable[[], Mehrotra], options: Any
    ) -> None:
        self.chooser, self.trip, self.new_interior, self.options = chooser, trip, interior, options
        self.run, self.counts, self.job = trip.run, trip.counts, chooser.job
        self.simplex = self.job.shared.simplex
        self.spent: set[int] = set()  # the methods that have had their turn
        self.analysed: Any = None  # the interior method and its driver, with its factor's pattern
        self.dual: DualProgram | None = None  # if that is what it has analysed
        self.head_start: HeadStart | None = None
        self.has_left_first = False  # so the dual simplex must begin again
        self.crossing = 0  # iterations of crossover, which are counted apart

    def follow(self) -> Status:
        """Run methods until one of them ends the solve."""
        try:
            return self._run_methods()
        finally:
            if self.head_start is not None:
                self.head_start.close()

    def _run_methods(self) -> Status:
        chooser, control = self.chooser, self.run.control
        chooser.has_changed, method = True, DUAL_SIMPLEX
        if chooser.forecast.method < 0:  # nothing has run yet
            choosers.begin(chooser, method := self._wanted())
        while True:
            self.counts[_RUNS[method]] += 1
            began = chooser.began
            if method != DUAL_SIMPLEX or self.has_left_first:
                self.run._announce(PHRASES[_RUNS[method]])
            status = (self._pivot, self._sift, self._go_inside, self._pivot_primal)[method]()
            self.counts[_ITERATIONS[method]] += control.iterations - began - self.crossing
            if status is not None:
                return status
            self.spent.add(method)
            method, self.has_left_first = self._wanted(), True
            choosers.begin(chooser, method)

    def go_on_warm(self) -> Status | None:
        """Decide on a start that has used up its patience. Return None to begin afresh."""
        chooser, f = self.chooser, self.chooser.forecast
        if chooser.cold_work:
            return None
        # No cold solve is known, so the interior method's predicted work stands for one.
        f.interior_work, f.analysis_work = work.before_analysis(self.simplex, chooser.tall)
        chooser.patience = max(work.patience(f.interior_work), f.analysis_work)
        if (status := jobs.carry_on(self.job, self.run, chooser)) is not None:
            return status
        self._analyse_once()
        self.analysed = None
        chooser.patience = work.patience(f.interior_work)
        return jobs.carry_on(self.job, self.run, chooser)

    def _wanted(self) -> int:
        """Return the method to run next. The interior one must still be wanted once analysed."""
        chooser, f = self.chooser, self.chooser.forecast
        if f.spent > chooser.patience:
            chooser.patience = math.inf
            if INTERIOR not in self.spent:
                driver, task = (self.analysed[1], None) if f.is_analysed else self._prepare()
                self.head_start = HeadStart(driver, task, self.run)
        if chooser.wanted == INTERIOR and not f.is_analysed:
            self._analyse_once()
            choosers.ask(chooser)
        return DUAL_SIMPLEX if chooser.wanted in self.spent else chooser.wanted

    def _analyse_once(self) -> None:
        f = self.chooser.forecast
        f.is_analysed, f.interior_work, f.analysis_work = True, math.inf, 0.0
        self.counts["interior_analyses"] += 1
        try:
            self._analyse()
        except (MemoryError, OutOfTime):  # the simplex method still has its basis to give
            self.spent.add(INTERIOR)

    def _prepare(self) -> tuple[PathDriver, Task]:
        task, s = self.trip.task(), self.simplex
        task.model, task.wants_partition = loading.scaled_model(s), True
        if work.is_tall(s, self.chooser.tall):
            self.dual = dual_of(task.model)
            task.model = self.dual.model
        interior = self.new_interior()
        self.analysed = interior, interior._new_driver()
        return self.analysed[1], task

    def _analyse(self) -> None:
        if self.head_start is None:
            load(*self._prepare())
        else:
            self.head_start.await_analysis()
        s, driver = self.simplex, self.analysed[1]
        operations = driver.state.path.newton.matrix.operations
        predicted = work.interior_work(s, self.chooser.tall, driver.system.nonzeros, operations)
        self.chooser.forecast.interior_work = predicted

    def _reviewed(self, job: jobs.Job) -> Status | None:
        """Iterate on a job until it ends, or until the rule chooses another method."""
        chooser = self.chooser
        chooser.active = job
        while (status := jobs.carry_on(job, self.run, chooser)) is None:
            if self._wanted() != chooser.method:
                break
            chooser.wanted = chooser.method
        return status

    def _pivot(self) -> Status | None:
        if self.has_left_first:
            tableau.restore_problem(self.simplex)
            tableau.sort_rows(self.simplex)
            jobs.begin(self.job, self.job.loop, FAR)
        return self._reviewed(self.job)

    def _pivot_primal(self) -> Status | None:
        tableau.restore_problem(self.simplex)
        if self.has_left_first:
            tableau.sort_rows(self.simplex)
        else:
            jobs.crash_by(self.job, self.chooser.primal_crash)
        jobs.begin_primal(self.job)
        status = self._reviewed(self.job)
        return None if status == Status.NUMERICAL_FAILURE else status

    def _sift(self) -> Status | None:
        sifting = Sifting(self.chooser, self.trip, self._reviewed)
        # A pass costs as much as a few pivots of a subproblem only where the rows are many.
        pays = 2 * self.simplex.rows**2 > self.chooser.forecast.nonzeros
        status = sifting.solve(self.options.crash_passes if pays else 0)
        sifting.return_to_whole()
        if status != Status.OPTIMAL:
            return status if status in LIMITS else None
        jobs.begin(self.job, self.job.loop, NEAR)
        return jobs.carry_on(self.job, self.run)

    def _go_inside(self) -> Status | None:
        (interior, driver), self.analysed = self.analysed, None
        sense, traced = self.trip.problem._sense, _TRACED
        if self.dual is not None:
            sense, traced = -sense, _TRACED_OF_DUAL
            self.counts["dualisations"] += 1
        try:
            outcome = self.head_start.take_over() if self.head_start else PAUSED
        except OutOfTime:
            return Status.TIME_LIMIT
        self.head_start = None
        with self.run._tracing_only(traced, sense):
            status = interior.resume(driver, self.trip, outcome)
        best = driver.state.incumbent.best
        self.chooser.other_work += self.chooser.forecast.interior_work
        del interior, driver  # the factor is large
        is_near = status == Status.NUMERICAL_FAILURE and best.error <= _USABLE_ERROR
        if not (status == Status.OPTIMAL or is_near):
            return status if status in LIMITS else None
        before = self.run.control.iterations
        if self.dual is None:
            ended: Status | None = self._cross_over(self.job, best.x, best.y)
        else:
            ended = self._cross_over_in_dual(self.dual, best.x, best.y)
        self.crossing = self.run.control.iterations - before
        self.counts["crossover_iterations"] = self.crossing
        return ended

    def _cross_over(self, job: jobs.Job, x: Vector, y: Vector) -> Status:
        guesses, s = self.options.crossover_start == "guessed", job.shared.simplex
        status, pushed = push_to_vertex(job, x, y * s.cost_scale, self.run, guesses)
        self.counts.update(pushed)
        return status

    def _cross_over_in_dual(self, dual: DualProgram, x: Vector, y: Vector) -> Status | None:
        """Find a basis of the dual LP. The problem's own job goes on from it, and gives the end."""
        twin, task, columns = jobs.twin(self.job), self.trip.task(), self.simplex.columns
        task.model, task.maximize, task.has_basis = dual.model, not task.maximize, False
        load(twin, task)
        s = twin.shared.simplex
        status = self._cross_over(twin, x / s.column_scale, y / s.row_scale)
        statuses = primal_statuses(dual, solution_of(twin, PAUSED))
        add_counts(self.simplex.counts, s.counts)
        jobs.move_to(self.job, statuses[:columns], statuses[columns:])
        if status != Status.OPTIMAL:
            return status if status in LIMITS else None
        jobs.begin(self.job, self.job.loop, NEAR)
        return jobs.carry_on(self.job, self.run)
