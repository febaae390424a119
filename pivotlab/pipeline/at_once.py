"""An ordinary solve as one compiled call, from validation to verification.

If the call ends in anything but a plainly verified optimum, Python takes over where it stopped.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from pivotlab.compose import ByteVector, IndexVector, IntVector, Record, Vector, kernel, nanoseconds
from pivotlab.compose.activity import preparation_seconds
from pivotlab.compose.copying import copy_of_unused
from pivotlab.compose.interrupts import OutOfTime, deadline
from pivotlab.kernels.vectors import assign
from pivotlab.pipeline.attempts import error_of
from pivotlab.pipeline.doubts import UNMEASURED, is_doubtful, is_settled
from pivotlab.pipeline.driver import Passage, Task, restore
from pivotlab.pipeline.model import Model, Solution, new_model, objective_at, set_curvature
from pivotlab.pipeline.run import INFEASIBLE, NO_POINT, OPTIMAL, SLICE_SECONDS, Run
from pivotlab.pipeline.units import has_odd_vectors, is_odd
from pivotlab.problems.borderline import note_borderline
from pivotlab.problems.data.convexity import checksum
from pivotlab.problems.linear import are_sound, is_sound
from pivotlab.problems.result import TOLERANCE, BasisStatus, Result, Status, Verification
from pivotlab.problems.verification import Measures, judge, rays
from pivotlab.problems.verification.convex import (
    PLAINLY,
    measure_claim,
    measure_held,
    quick_measure,
)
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
    evidence: Evidence  # of an answer that the quick test has not passed
    has_graph: bool  # that evidence has the sizes' graph of the matrix in hand


class Ordinary:
    """The ordinary solves of one algorithm."""

    def __init__(self, template: Passage, counts: int, keeps_units: bool, aim: float) -> None:
        self.template, self.counts, self.keeps_units, self.aim = template, counts, keeps_units, aim
        self._idle: list[tuple[_Slot, IntVector]] = []  # `pop` hands each to one thread at a time
        self._entries: dict[int, Any] = {}
        self.presolves = False

    def _holds_whole(self, slot: _Slot) -> bool:
        """Say whether the slot keeps a driver whose ray is one of the caller's own problem."""
        return slot.is_kept and not self.presolves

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
        idle, began = preparation_seconds(), time.perf_counter()
        try:
            outcome, residuals = (
                entry(*arguments) if seconds == np.inf else _timed(entry, arguments, seconds)
            )
        except OutOfTime:
            if time.perf_counter() - began < seconds:  # it was the limit of a solve round this one
                raise
            return _cut_short(problem, slot, time.perf_counter() - began, tolerance)
        found: Result | Run | None = None
        is_plain = residuals[0] == residuals[0]
        if outcome == OPTIMAL:
            found = _result(Status.OPTIMAL, slot, answer, statuses, counts, named)
            residuals = residuals if is_plain else _measure_in_full(slot, problem.offset, tolerance)
            found.tolerance, found.verification = tolerance, judge(residuals, tolerance)
            note_borderline(found)
            is_done = is_plain or (
                error_of(found) <= self.aim * tolerance and not is_doubtful(found, tolerance)
            )
            found = found if is_done else None
        elif outcome == INFEASIBLE and self._holds_whole(slot) and len(arrays) == _LINEAR_ARRAYS:
            ray = np.empty(m)
            if _is_proved_infeasible(slot, problem.c, sense, answer, statuses, ray):
                found = _result(Status.INFEASIBLE, slot, answer, statuses, counts, named)
                found.tolerance, found.ray, found.verification = tolerance, ray, Verification(True)
        if isinstance(found, Result):
            found.seconds = time.perf_counter() - began - (preparation_seconds() - idle)
        elif outcome != _DECLINED:
            found = Run(None, seconds, steps, tolerance=tolerance)
            spent = time.perf_counter() - began - (preparation_seconds() - idle)
            found._take_over(slot.passage, outcome, spent)
        if not is_plain:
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


def _result(
    status: Status, slot: _Slot, answer: Vector, statuses: ByteVector, counts: IntVector, named: Any
) -> Result:
    *tally, rows, columns = counts.tolist()
    n = len(answer) - len(statuses)
    x, y, z = answer[:n], answer[n : len(statuses)], answer[len(statuses) :]
    found = Result(status, x, slot.objective, y, z, slot.iterations, 0.0, named(tally))
    if rows or columns:
        found.counts["presolve_rows_removed"] = rows
        found.counts["presolve_columns_removed"] = columns
    if slot.has_basis:
        found.basis = BasisStatus(statuses[:n], statuses[n:])
    return found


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
    sound = (
        are_sound(c, row_lower, row_upper, lower, upper)
        if _keeps_matrices(slot)
        else (is_sound(c, starts, indices, values, row_lower, row_upper, lower, upper))
    )
    if not sound:
        return _DECLINED, UNMEASURED
    model = new_model(starts, indices, values, c, row_lower, row_upper, lower, upper, offset, sense)
    outcome = _pass_through(slot, model, sense, tolerance, seconds, steps, answer, statuses)
    if outcome != OPTIMAL:
        return outcome, UNMEASURED
    (x, y, z), evidence = _parts(model, answer), _evidence(slot, model, c, sense)
    found = quick_measure(evidence, x, y, z, slot.objective, offset)
    return outcome, _if_within(slot, evidence, found, PLAINLY * tolerance)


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
    (x, y, z), evidence = _parts(model, answer), _evidence(slot, model, c, sense)
    show_curvature(evidence, q_starts, q_indices, q_values, x)
    found = measure_claim(evidence, x, y, z, slot.objective, offset, tolerance)
    return outcome, _if_within(slot, evidence, found, tolerance)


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
    slot.has_graph &= _keeps_matrices(slot)
    if not slot.keeps_units and (
        has_odd_vectors(model) if _keeps_matrices(slot) else is_odd(model)
    ):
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
        _write(slot, model, solution, sense, answer, statuses)
    return outcome


@kernel(inline=True)
def _keeps_matrices(slot: _Slot) -> bool:
    return slot.is_kept and slot.template.task.keeps_matrices


@kernel
def _write(
    slot: _Slot, model: Model, found: Solution, sense: float, answer: Vector, statuses: ByteVector
) -> None:
    (x, y, z), counts, passage = _parts(model, answer), slot.counts, slot.passage
    for j in range(model.columns):
        x[j], z[j] = found.x[j], 0.0 + sense * found.reduced_costs[j]
        statuses[j] = found.column_status[j]
    for i in range(model.rows):
        y[i], statuses[len(x) + i] = 0.0 + sense * found.row_duals[i], found.row_status[i]
    slot.objective, slot.has_basis = sense * objective_at(model, x), found.has_basis
    passage.driver.report(counts)
    counts[-2], counts[-1] = len(y) - passage.task.model.rows, len(x) - passage.task.model.columns
    slot.iterations = passage.control.iterations


@kernel
def _measure_in_full(slot: _Slot, offset: float, tolerance: float) -> Measures:
    """Go on with the evidence in the slot. This is apart, since few first solves need it."""
    measures = measure_held(slot.evidence, slot.objective, offset, tolerance)
    _keep_sizes(slot, slot.evidence)
    return measures


@kernel
def _is_proved_infeasible(
    slot: _Slot, c: Vector, sense: float, answer: Vector, statuses: ByteVector, ray: Vector
) -> bool:
    """Write a kept driver's last basis and its ray, if that is a plain proof."""
    model, solution = slot.passage.task.model, slot.passage.driver.solution(INFEASIBLE)
    if not solution.has_basis or len(solution.ray) != model.rows:
        return False
    assign(ray, solution.ray)
    evidence = _evidence(slot, model, c, sense)
    is_proof = rays.infeasibility(evidence, ray) == rays.PROOF
    _keep_sizes(slot, evidence)
    _write(slot, model, solution, sense, answer, statuses)
    return is_proof


@kernel
def _keep_sizes(slot: _Slot, evidence: Evidence) -> None:
    slot.evidence = evidence if slot.is_kept else Evidence()
    slot.has_graph = slot.is_kept and evidence.has_sizes


@kernel(inline=True)
def _parts(model: Model, answer: Vector) -> tuple[Vector, Vector, Vector]:
    n, m = model.columns, model.rows
    return answer[:n], answer[n : n + m], answer[n + m :]


@kernel
def _evidence(slot: _Slot, model: Model, c: Vector, sense: float) -> Evidence:
    bounds = model.row_lower, model.row_upper, model.lower, model.upper
    evidence = new_evidence(model.starts, model.indices, model.values, *bounds, c, sense)
    if slot.has_graph:
        evidence.sizes, evidence.has_graph = slot.evidence.sizes, True
    return evidence


@kernel
def _if_within(slot: _Slot, evidence: Evidence, residuals: Measures, most: float) -> Measures:
    """Return the residuals, and free the solve's memory, if they settle the matter."""
    if is_settled(residuals, most):
        slot.passage = slot.template
        if evidence.has_sizes:
            _keep_sizes(slot, evidence)
        return residuals
    slot.evidence = evidence
    return UNMEASURED
