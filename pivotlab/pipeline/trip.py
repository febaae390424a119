"""`Trip`: one LP or QP on its way through presolve to a driver, and its results on the way back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pivotlab.pipeline import driver
from pivotlab.pipeline.driver import Task
from pivotlab.pipeline.model import Model, Solution, model_of, objective_at, without_basis
from pivotlab.pipeline.presolve.role import Presolve
from pivotlab.pipeline.run import Run
from pivotlab.pipeline.units import StandIn
from pivotlab.problems.result import BasisStatus, Result, Status


class Trip:
    """A driver takes `task`, or `problem` and `start`, and hands each result to `submit`."""

    tightening = 1.0
    is_careful = is_resumed = keeps_matrices = False  # as in `Task`
    is_loaded = False  # the driver has the task already, and may have iterated
    is_abandoned = False  # the driver found its start worse than none, and submits nothing
    start: Result | None = None  # in the units of `problem`
    presolve: Presolve | None = None
    in_natural_units: Callable[[], Trip]  # gives a trip that starts cold

    def __init__(
        self, stand_in: StandIn, run: Run, counts: Counter[str], judge: Callable[[Result], Result]
    ) -> None:
        self.stand_in, self.problem, self.judge = stand_in, stand_in.problem, judge
        self.run, self.counts = run, counts
        run.objective_unit = stand_in.objective_unit

    @cached_property
    def whole(self) -> Model:
        return model_of(self.problem)

    @cached_property
    def model(self) -> Model:
        """What presolve has left."""
        return self.whole

    def reduce(self, presolve: Presolve, pays: Callable[[Model, Model], bool]) -> None:
        reduced = driver.reduce(presolve, self.whole)
        if pays(reduced, self.whole):
            self.adopt(presolve, reduced)

    def adopt(self, presolve: Presolve, reduced: Model) -> None:
        self.presolve, self.model = presolve, reduced
        rows, columns = self.problem.shape
        if self.is_reduced:
            self.counts["presolve_rows_removed"] = rows - reduced.rows
            self.counts["presolve_columns_removed"] = columns - reduced.columns

    @property
    def is_reduced(self) -> bool:
        if self.presolve is None:
            return False
        return (self.model.rows, self.model.columns) != self.problem.shape

    def task(self) -> Task:
        task = Task(model=self.model, control=self.run.control, maximize=self.problem.maximize)
        task.accuracy, task.tightening = self.run.accuracy(1.0), self.tightening
        task.is_careful, task.is_resumed = self.is_careful, self.is_resumed
        task.keeps_matrices = self.keeps_matrices
        if self.start is not None:
            set_start(task, self.start, self.problem._sense)
            task.cold_work = cold_work_of(self.run.start)
        return task

    def result(self, status: Status, solution: Solution) -> Result:
        """Turn a solution of `model` into a result for `problem`."""
        ray: Any = None
        if status in (Status.INFEASIBLE, Status.UNBOUNDED) and not self.is_reduced:
            ray = solution.ray  # that of a reduced model proves nothing
        if self.presolve is not None:
            solution = driver.restore(self.presolve, solution, self.whole)
        (m, n), sense = self.problem.shape, self.problem._sense
        x, y, z = solution.x[:n], solution.row_duals[:m], solution.reduced_costs[:n]
        duals = (y, z) if sense > 0 else (0.0 - y, 0.0 - z)
        result = Result(status, x, sense * objective_at(self.whole, x), *duals, ray=ray)
        if solution.has_basis:
            result.basis = BasisStatus(solution.column_status[:n], solution.row_status[:m])
        return result

    def submit(self, result: Result) -> Result:
        """Put a result for `problem` into the caller's units, and have it verified."""
        return self.judge(self.stand_in.restore(result))


def set_start(task: Task, start: Result, sense: float) -> None:
    given = without_basis(start.x, sense * start.row_duals, sense * start.reduced_costs)
    task.start, task.has_point = given, has_point(start)
    if start.basis is not None:
        task.has_basis = True
        given.column_status, given.row_status = start.basis.columns, start.basis.rows


def has_point(result: Result) -> bool:
    """Say whether a checked start holds values and duals to go on from."""
    arrays = result.x, result.row_duals, result.reduced_costs
    return result.ray is None and all(np.isfinite(each).all() for each in arrays)


def cold_work_of(start: Any) -> float:
    """Return the work of a solve from no start, if this start knows it, and else 0."""
    return float(getattr(start, "_memory", {}).get("cold_work", 0))
