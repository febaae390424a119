"""One pass of `auto` over a presolved problem: its methods in turn, as the rule directs."""

from __future__ import annotations

import math
from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pivotlab.algorithms.auto import work
from pivotlab.algorithms.auto.choice import (
    DUAL_SIMPLEX,
    INTERIOR,
    SIFTING,
    Forecast,
    MethodChoice,
)
from pivotlab.algorithms.auto.sifting import Sifting
from pivotlab.algorithms.interior.program import program_of
from pivotlab.algorithms.roles.simplex_state import Simplex, add_counts
from pivotlab.algorithms.simplex import job, loading, tableau
from pivotlab.algorithms.simplex.crossover import push_to_vertex
from pivotlab.compose import blame, kernel
from pivotlab.compose.interrupts import OutOfTime
from pivotlab.pipeline.run import LIMITS, Run
from pivotlab.problems.result import Status

if TYPE_CHECKING:
    from pivotlab.algorithms.auto.method import Auto

_RUNS = "dual_simplex_runs", "sifting_runs", "interior_runs"
_ITERATIONS = "dual_simplex_iterations", "sifting_iterations", "interior_iterations"
_LEAST_INTERVAL = 60  # iterations between reviews
_USABLE_ERROR = 1e-4  # crossover from a worse point is slower than the simplex method alone


class _Change(Exception):
    """The rule has chosen another method."""


class Course:
    def __init__(self, auto: Auto, task: job.Job, run: Run, counts: Counter[str]) -> None:
        self.auto, self.task, self.run, self.counts = auto, task, run, counts
        self.simplex = task.simplex
        self.forecast, self.method = _first_choice(auto.choice, self.simplex)
        self.spent: set[int] = set()  # the methods that have had their turn
        self.sifting: Sifting | None = None
        self.is_displaced = False  # the strategies last served another problem than the job's
        self.began = self.reviewed = run.control.iterations

    def follow(self) -> Status:
        """Run methods until one of them ends the pass."""
        control = self.run.control
        if self.method == INTERIOR:
            self.method = self._ask()
        while True:
            method, self.began = self.method, control.iterations
            self.reviewed = self.began
            self.counts[_RUNS[method]] += 1
            try:
                status = (self._pivot, self._sift, self._go_inside)[method]()
            except _Change:
                status = None
            finally:
                self.run.review = None
            self.counts[_ITERATIONS[method]] += control.iterations - self.began
            if status is not None:
                return status
            self.spent.add(method)
            self.method = DUAL_SIMPLEX if self.method == method else self.method

    def _pivot(self) -> Status:
        if self.is_displaced:
            self._return_to_job()
        elif self.spent:
            tableau.restore_problem(self.simplex)
            tableau.sort_rows(self.simplex)
        self._schedule_review()
        state = self.auto._state(self.task, self.run)
        return self.auto._finish(self.task, state, self.run)

    def _sift(self) -> Status | None:
        self.sifting, self.is_displaced = Sifting(self.auto, self.task, self.run, self.counts), True
        self._schedule_review()
        s = self.simplex
        # A pass costs as much as a few pivots of a subproblem only where the rows are many.
        passes = self.auto.crash_passes if 2 * s.rows**2 > self.forecast.nonzeros else 0
        status = self.sifting.solve(passes)
        self.run.review = None
        self._return_to_job()
        if status in LIMITS:
            return status
        if status != Status.OPTIMAL:
            return None
        state = self.auto._state(self.task, self.run, is_near=True)
        return self.auto._finish(self.task, state, self.run)

    def _return_to_job(self) -> None:
        """Factorise the whole problem again, at sifting's basis."""
        assert self.sifting is not None
        task, basis = self.task, self.sifting.basis
        task.warm, task.column_status, task.row_status = True, basis.columns, basis.rows
        tableau.restore_problem(self.simplex)
        job.prepare(task)
        add_counts(self.simplex.counts, self.sifting.tally)
        self.is_displaced = False

    def _go_inside(self) -> Status | None:
        s, run, counts = self.simplex, self.run, self.counts
        interior, state = self._analysed
        status = interior.resume(state, run, counts)
        best, self._analysed = state.incumbent.best, None  # the factor is large
        del interior, state
        if self.is_displaced:
            self._return_to_job()
        if status in LIMITS:
            return status
        is_near = status == Status.NUMERICAL_FAILURE and best.error <= _USABLE_ERROR
        if not (status == Status.OPTIMAL or is_near):
            return None
        guesses = self.auto.crossover_start == "guessed"
        y = best.y * s.cost_scale
        status, pushed = push_to_vertex(self.auto, self.task, best.x, y, run, guesses)
        counts.update(pushed)
        self.began += pushed["crossover_iterations"]
        return status

    @cached_property
    def _analysed(self) -> Any:
        """The interior method and its state, with the factor's pattern found but no numbers."""
        interior, s = self.auto._bound_interior(), self.simplex
        incumbent = interior._incumbent(program_of(loading.scaled_model(s)), self.run)
        state = interior.analysed(incumbent, self.run)
        state.guest_sense = -1.0 if s.maximize else 1.0
        return interior, state

    def _ask(self) -> int:
        f = self.forecast
        method = _choose(self.auto.choice, f)
        if method == INTERIOR and not f.is_analysed:
            f.is_analysed, f.interior_work, f.analysis_work = True, math.inf, 0.0
            try:
                system = self._analysed[0].system
            except (MemoryError, OutOfTime):  # the simplex method still has its basis to give
                self.spent.add(INTERIOR)
            else:
                f.interior_work = work.interior_work(
                    self.simplex, system.nonzeros, system.operations
                )
            self.counts["interior_analyses"] += 1
            method = _choose(self.auto.choice, f)
        return method if method not in self.spent else DUAL_SIMPLEX

    def _schedule_review(self) -> None:
        taken = self.run.control.iterations - self.began
        due = self.run.control.iterations + max(_LEAST_INTERVAL, taken // 10)
        self.run.review = due, self._review

    def _review(self) -> None:
        f, s, iterations = self.forecast, self.simplex, self.run.control.iterations
        spent = self.auto.basis.work + tableau.counted_work(s)
        infeasible = 0
        if self.method == SIFTING:
            assert self.sifting is not None
            spent += self.sifting.work
            f.flipped = self.sifting.flipped
        else:
            infeasible = int(np.count_nonzero(s.violation))
        if self.reviewed == self.began:
            f.method, f.iterations = self.method, 0
        taken, self.reviewed = iterations - self.reviewed, iterations
        # Each is half that of the last interval and half that of the ones before.
        weight = 0.5 if f.iterations else 1.0
        f.iteration_work += weight * ((spent - f.spent) / taken - f.iteration_work)
        f.decline += 0.5 * ((f.infeasible - infeasible) / taken - f.decline) * bool(f.iterations)
        f.spent, f.infeasible, f.iterations = spent, infeasible, iterations - self.began
        method = self._ask()
        if method != self.method:
            self.method = method
            raise _Change
        self._schedule_review()


@kernel
def _first_choice(choice: MethodChoice, s: Simplex) -> tuple[Forecast, int]:
    f = Forecast()
    f.rows, f.columns, f.nonzeros, f.method = s.rows, s.columns, s.matrix.starts[s.columns], -1
    f.interior_work, f.analysis_work = work.before_analysis(s)
    return f, _choose(choice, f)


@kernel
def _choose(choice: MethodChoice, forecast: Forecast) -> int:
    method = choice.choose(forecast)
    if not DUAL_SIMPLEX <= method <= INTERIOR:
        blame(choice)
        raise ValueError("choose must return DUAL_SIMPLEX, SIFTING or INTERIOR")
    return method
