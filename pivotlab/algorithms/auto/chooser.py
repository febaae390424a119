"""`Chooser`: the compiled driver of `auto`. It pivots, and asks the rule now and then."""

from __future__ import annotations

import math
from typing import ClassVar

from pivotlab.algorithms.auto import work
from pivotlab.algorithms.auto.choice import DUAL_SIMPLEX, PRIMAL_SIMPLEX, Forecast, MethodChoice
from pivotlab.algorithms.roles.crash import Crash
from pivotlab.algorithms.roles.simplex_state import Simplex
from pivotlab.algorithms.simplex.dual.phases import violation_at
from pivotlab.algorithms.simplex.job import Job
from pivotlab.algorithms.simplex.tableau import compute_values, counted_work
from pivotlab.compose import IntVector, blame, kernel
from pivotlab.pipeline.driver import UNCOUNTED, Driver, Task
from pivotlab.pipeline.model import Solution
from pivotlab.pipeline.run import HANDED_OVER, NO_LIMIT, OPTIMAL, PAUSED
from pivotlab.problems.result import FREE

_LEAST_INTERVAL = 60  # iterations between reviews: fewer say little about the pace
_INTERVAL_SHARE = 0.1  # of a method's iterations so far
_MEMORY = 0.5  # the weight of the earlier intervals in each running mean
_JOB_COUNTS = len(Job.count_names)


class Chooser(Driver):
    count_names: ClassVar[tuple[str, ...]] = (
        *Job.count_names,
        "dual_simplex_runs",
        "dual_simplex_iterations",
        "primal_simplex_runs",
        "cold_work",
    )

    job: Job  # on the whole problem
    choice: MethodChoice
    primal_crash: Crash
    tall: float  # the rows for each column from which the interior method takes the dual LP
    active: Job  # that one, or sifting's on a part
    forecast: Forecast
    method: int  # the one that is running
    wanted: int  # the rule's last answer
    began: int  # the iteration at which the method did
    reviewed: int
    due: int
    other_work: float  # that is not counted in the active job
    has_changed: bool  # from the first dual simplex run, so that Python counts the runs
    is_warm: bool  # it has a start, so the rule is not asked
    cold_work: float  # that a solve with no start took, or 0
    patience: float  # the work after which it hands over, whatever the rule says

    def load(self, task: Task) -> None:
        self.job.load(task)
        s, f = self.job.shared.simplex, Forecast()
        f.rows, f.columns, f.nonzeros, f.method = s.rows, s.columns, s.matrix.starts[s.columns], -1
        self.forecast, self.has_changed, self.other_work = f, False, 0.0
        begin(self, DUAL_SIMPLEX)
        self.is_warm, self.cold_work = task.has_basis, task.cold_work
        self.patience = work.patience(task.cold_work) if self.is_warm else math.inf
        if task.is_resumed or s.rows == 0:
            self.due = NO_LIMIT
        elif not self.is_warm:
            f.interior_work, f.analysis_work = work.before_analysis(s, self.tall)
            _describe_start(f, s)
            ask(self)

    def advance(self) -> int:
        control = self.job.shared.control
        if self.job.shared.simplex.variables == 0:
            return OPTIMAL
        while self.wanted == self.method:
            limit = control.iteration_limit
            control.iteration_limit = min(limit, self.due)
            outcome = self.active.advance()
            control.iteration_limit = limit
            if outcome != PAUSED or not self.due <= control.iterations < limit:
                return outcome
            _review(self)
            if self.forecast.spent > self.patience:
                break
        return HANDED_OVER

    def solution(self, outcome: int) -> Solution:
        return self.job.solution(outcome)

    def report(self, counts: IntVector) -> None:
        self.job.report(counts)
        shared = self.job.shared
        is_sole = not self.has_changed and shared.simplex.variables > 0
        is_dual = is_sole and (self.job.is_cleaning or not self.job.is_primal)
        counts[_JOB_COUNTS] = 1 if is_dual else UNCOUNTED
        counts[_JOB_COUNTS + 1] = shared.control.iterations - self.began if is_dual else UNCOUNTED
        counts[_JOB_COUNTS + 2] = 1 if is_sole and not is_dual else UNCOUNTED
        cold = self.cold_work if self.is_warm else _spent(self, shared.simplex)
        counts[_JOB_COUNTS + 3] = int(cold) if cold > 0.0 else UNCOUNTED


@kernel
def _describe_start(f: Forecast, s: Simplex) -> None:
    compute_values(s)
    for i in range(s.rows):
        f.violated += violation_at(s, i) > 0.0
        f.equations += s.true_lower[s.columns + i] == s.true_upper[s.columns + i]
    for j in range(s.columns):
        cost = s.true_cost[j]
        f.costs += cost != 0.0
        if cost * s.direction[j] < 0.0 or (cost != 0.0 and s.status[j] == FREE):
            f.attractive += 1
            f.unboxed += s.true_upper[j] - s.true_lower[j] == math.inf


@kernel
def _spent(chooser: Chooser, s: Simplex) -> float:
    return s.basis.work - chooser.job.work_before + counted_work(s) + chooser.other_work


@kernel
def begin(chooser: Chooser, method: int) -> None:
    chooser.method = chooser.wanted = method
    chooser.began = chooser.reviewed = chooser.job.shared.control.iterations
    chooser.active, chooser.due = chooser.job, chooser.began + _LEAST_INTERVAL


@kernel
def ask(chooser: Chooser) -> int:
    chooser.wanted = chooser.choice.choose(chooser.forecast)
    if not DUAL_SIMPLEX <= chooser.wanted <= PRIMAL_SIMPLEX:
        blame(chooser.choice)
        raise ValueError("choose must return DUAL_SIMPLEX, PRIMAL_SIMPLEX, SIFTING or INTERIOR")
    return chooser.wanted


@kernel
def _review(chooser: Chooser) -> None:
    f, shared = chooser.forecast, chooser.active.shared
    s, iterations = shared.simplex, shared.control.iterations
    spent, infeasible = _spent(chooser, s), 0
    for i in range(s.rows if chooser.method == DUAL_SIMPLEX else 0):
        infeasible += s.violation[i] != 0.0
    for j in range(s.variables if chooser.method == PRIMAL_SIMPLEX else 0):
        infeasible += s.gain[j] > 0.0
    taken, is_first = iterations - chooser.reviewed, chooser.reviewed == chooser.began
    pace = (spent - f.spent) / taken
    f.iteration_work = pace if is_first else _MEMORY * f.iteration_work + (1.0 - _MEMORY) * pace
    if not is_first:
        f.decline = _MEMORY * f.decline + (1.0 - _MEMORY) * (f.infeasible - infeasible) / taken
    f.method, f.spent, f.infeasible = chooser.method, spent, infeasible
    f.iterations, chooser.reviewed = iterations - chooser.began, iterations
    chooser.due = iterations + max(_LEAST_INTERVAL, int(_INTERVAL_SHARE * f.iterations))
    if not chooser.is_warm:
        ask(chooser)
