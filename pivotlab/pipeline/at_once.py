"""An ordinary solve as one compiled call, from validation to verification.

If the call ends in anything but a plainly verified optimum, Python takes over where it stopped.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from pivotlab.compose import ByteVector, IndexVector, IntVector, Record, Vector, kernel, nanoseconds
from pivotlab.compose.copying import copy_of_unused
from pivotlab.compose.interrupts import OutOfTime, deadline
from pivotlab.pipeline.attempts import error_of
from pivotlab.pipeline.doubts import UNMEASURED, is_doubtful, is_settled
from pivotlab.pipeline.driver import Passage, Task, restore
from pivotlab.pipeline.model import Model, new_model, objective_at, set_curvature
from pivotlab.pipeline.run import NO_POINT, OPTIMAL, SLICE_SECONDS, Run
from pivotlab.pipeline.units import is_odd
from pivotlab.problems.borderline import note_borderline
from pivotlab.problems.data.convexity import checksum
from pivotlab.problems.linear import is_sound
from pivotlab.problems.result import TOLERANCE, BasisStatus, Result, Status
from pivotlab.problems.verification import Measures, judge
from pivotlab.problems.verification.convex import PLAINLY, measure_claim, quick_measure
from pivotlab.problems.verification.evidence import Evidence, new_evidence
from pivotlab.problems.verification.evidence import set_curvature as show_curvature

_DECLINED = -3  # an outcome: the data are unsound, or in odd units


class _Slot(Record):
    """One thread's place for an ordinary solve."""

    template: Passage
    passage: Passage  # the last solve's, for as long as Python may need it
    is_kept: bool  # the template itself is used, with the task that it holds
    keeps_units: bool
    has_basis: bool
    counts: IntVector  # the driver's, and then the rows and the columns that presolve removed
    objective: float
    iterations: int


class Ordinary:
    """The ordinary solves of one algorithm."""

    def __init__(self, template: Passage, counts: int, keeps_units: bool, aim: float) -> None:
        self.template, self.counts, self.keeps_units, self.aim = template, counts, keeps_units, aim
        self._idle: list[tuple[_Slot, IntVector]] = []  # `pop` hands each to one thread at a time
        self._entries: dict[int, Any] = {}

    def solve(
        self,
        problem: Any,
        seconds: float,
        steps: int,
        tolerance: float,
        named: Callable[[list[int]], dict[str, int]],
    ) -> Result | Run | None:
        """Return the result, or the run in which to go on, or None if nothing has been done."""
        if (arrays := problem._plain_arrays()) is None:
            return None
        slot, counts = self._idle.pop() if self._idle else self._new_slot()
        (m, n), sense = problem.shape, problem._sense
        answer, statuses = np.empty(m + 2 * n), np.empty(m + n, np.int8)
        settings = problem.offset, sense, tolerance, min(seconds, SLICE_SECONDS), steps
        arguments = slot, *arrays, *settings, answer, statuses
        if (entry := self._entries.get(len(arrays))) is None:
            solver: Any = _solve_linear if len(arrays) == _LINEAR_ARRAYS else _solve_quadratic
            entry = self._entries[len(arrays)] = solver.entry(*arguments)
        began = time.perf_counter()
        try:
            outcome, residuals = (
                entry(*arguments) if seconds == np.inf else _timed(entry, arguments, seconds)
            )
        except OutOfTime:
            if time.perf_counter() - began < seconds:  # it was the limit of a solve round this one
                raise
            return _cut_short(problem, slot, time.perf_counter() - began, tolerance)
        found: Result | Run | None = None
        if outcome == OPTIMAL:
            *tally, rows, columns = counts.tolist()
            x, y, z = answer[:n], answer[n : n + m], answer[n + m :]
            found = Result(
                Status.OPTIMAL, x, slot.objective, y, z, slot.iterations, 0.0, named(tally)
            )
            if rows or columns:
                found.counts["presolve_rows_removed"] = rows
                found.counts["presolve_columns_removed"] = columns
            if slot.has_basis:
                found.basis = BasisStatus(statuses[:n], statuses[n:])
            found.tolerance, is_plain = tolerance, residuals[0] == residuals[0]
            if is_plain:
                found.verification = judge(residuals, tolerance)
            else:
                found.verification = problem._verify(found, tolerance)
            note_borderline(found)
            is_done = is_plain or (
                error_of(found) <= self.aim * tolerance and not is_doubtful(found, tolerance)
            )
            found.seconds = time.perf_counter() - began
        if outcome != _DECLINED and not (outcome == OPTIMAL and is_done):
            found = Run(None, seconds, steps, tolerance=tolerance)
            found._take_over(slot.passage, outcome, time.perf_counter() - began)
        if outcome != OPTIMAL or not is_plain:
            slot.passage = self.template
        self._idle.append((slot, counts))
        return found

    def keep(self, task: Task) -> None:
        """From now on go on with the one driver. The next solve loads this task."""
        self._idle = self._idle or [self._new_slot()]
        self.template.task, self._idle[0][0].is_kept = task, True

    def _new_slot(self) -> tuple[_Slot, IntVector]:
        counts = np.zeros(self.counts + 2, np.int64)
        return _Slot(template=self.template, keeps_units=self.keeps_units, counts=counts), counts


def _timed(entry: Any, arguments: Any, seconds: float) -> Any:
    with deadline(seconds):
        return entry(*arguments)


def _cut_short(problem: Any, slot: _Slot, seconds: float, tolerance: float) -> Result:
    (m, n), iterations = problem.shape, slot.passage.control.iterations
    x, y, z = (np.full(size, np.nan) for size in (n, m, n))
    result = Result(Status.TIME_LIMIT, x, np.nan, y, z, iterations, seconds, tolerance=tolerance)
    result.verification, result.message = problem._verify(result, tolerance), NO_POINT
    return result


_LINEAR_ARRAYS = 8


@kernel
def _solve_linear(
    slot: _Slot,
    starts: IndexVector,
    indices: IndexVector,
    values: Vector,
    c: Vector,
    row_lower: Vector,
    row_upper: Vector,
    lower: Vector,
    upper: Vector,
    offset: float,
    sense: float,
    tolerance: float,
    seconds: float,
    steps: int,
    answer: Vector,
    statuses: ByteVector,
) -> tuple[int, Measures]:
    if not is_sound(c, starts, indices, values, row_lower, row_upper, lower, upper):
        return _DECLINED, UNMEASURED
    model = new_model(starts, indices, values, c, row_lower, row_upper, lower, upper, offset, sense)
    outcome = _pass_through(slot, model, sense, tolerance, seconds, steps, answer, statuses)
    if outcome != OPTIMAL:
        return outcome, UNMEASURED
    x, y, z = _parts(model, answer)
    found = quick_measure(_evidence(model, c, sense), x, y, z, slot.objective, offset)
    return outcome, _if_within(slot, found, PLAINLY * tolerance)


@kernel
def _solve_quadratic(
    slot: _Slot,
    starts: IndexVector,
    indices: IndexVector,
    values: Vector,
    c: Vector,
    row_lower: Vector,
    row_upper: Vector,
    lower: Vector,
    upper: Vector,
    q_starts: IndexVector,
    q_indices: IndexVector,
    q_values: Vector,
    q_checksum: int,
    offset: float,
    sense: float,
    tolerance: float,
    seconds: float,
    steps: int,
    answer: Vector,
    statuses: ByteVector,
) -> tuple[int, Measures]:
    sound = is_sound(c, starts, indices, values, row_lower, row_upper, lower, upper)
    sound &= is_sound(c, q_starts, q_indices, q_values, lower, upper, lower, upper)
    if not sound or checksum(q_values) != q_checksum:
        return _DECLINED, UNMEASURED
    model = new_model(starts, indices, values, c, row_lower, row_upper, lower, upper, offset, sense)
    set_curvature(model, q_starts, q_indices, q_values, sense)
    outcome = _pass_through(slot, model, sense, tolerance, seconds, steps, answer, statuses)
    if outcome != OPTIMAL:
        return outcome, UNMEASURED
    (x, y, z), evidence = _parts(model, answer), _evidence(model, c, sense)
    show_curvature(evidence, q_starts, q_indices, q_values, x)
    found = measure_claim(evidence, x, y, z, slot.objective, offset, tolerance)
    return outcome, _if_within(slot, found, tolerance)


@kernel
def _pass_through(
    slot: _Slot,
    model: Model,
    sense: float,
    tolerance: float,
    seconds: float,
    steps: int,
    answer: Vector,
    statuses: ByteVector,
) -> int:
    """Presolve, and iterate for so long. Write an optimum, in the caller's terms."""
    if not slot.keeps_units and is_odd(model):
        return _DECLINED
    if slot.is_kept:
        passage = slot.passage = slot.template
    else:
        passage = slot.passage = copy_of_unused(slot.template)
        passage.task = Task()
    control, driver, task = passage.control, passage.driver, passage.task
    control.iterations = 0
    control.iteration_limit, control.pause_at = steps, nanoseconds() + int(1e9 * seconds)
    task.control, task.maximize = control, sense < 0.0
    task.accuracy, task.tightening = tolerance / TOLERANCE, 1.0
    task.model = passage.presolve.reduce(model)
    driver.load(task)
    task.keeps_matrices = slot.is_kept
    outcome = driver.advance()
    if outcome == OPTIMAL:
        solution = restore(passage.presolve, driver.solution(outcome), model)
        (x, y, z), counts = _parts(model, answer), slot.counts
        for j in range(model.columns):
            x[j], z[j] = solution.x[j], 0.0 + sense * solution.reduced_costs[j]
            statuses[j] = solution.column_status[j]
        for i in range(model.rows):
            y[i], statuses[len(x) + i] = 0.0 + sense * solution.row_duals[i], solution.row_status[i]
        slot.objective, slot.has_basis = sense * objective_at(model, x), solution.has_basis
        driver.report(counts)
        counts[-2], counts[-1] = len(y) - task.model.rows, len(x) - task.model.columns
        slot.iterations = control.iterations
    return outcome


@kernel(inline=True)
def _parts(model: Model, answer: Vector) -> tuple[Vector, Vector, Vector]:
    n, m = model.columns, model.rows
    return answer[:n], answer[n : n + m], answer[n + m :]


@kernel
def _evidence(model: Model, c: Vector, sense: float) -> Evidence:
    bounds = model.row_lower, model.row_upper, model.lower, model.upper
    return new_evidence(model.starts, model.indices, model.values, *bounds, c, sense)


@kernel
def _if_within(slot: _Slot, residuals: Measures, most: float) -> Measures:
    """Return the residuals, and free the solve's memory, if they settle the matter."""
    if is_settled(residuals, most):
        slot.passage = slot.template
        return residuals
    return UNMEASURED
