"""Sifting (Bixby and others, 1992): the simplex method on a working set of the columns.

After each subproblem all columns are priced, and the most promising join the set. They are
ranked as Hu and Johnson (1999) rank them: by how soon their reduced costs change sign on the way
from the last duals that suited every column to the subproblem's.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pivotlab.algorithms.auto.chooser import Chooser
from pivotlab.algorithms.auto.volume import Volume, ascend
from pivotlab.algorithms.roles.simplex_state import Simplex, add_counts
from pivotlab.algorithms.simplex import job as jobs
from pivotlab.algorithms.simplex import loading
from pivotlab.algorithms.simplex.job import Job
from pivotlab.algorithms.simplex.loops import FAR
from pivotlab.algorithms.simplex.tableau import counted_work
from pivotlab.compose import BoolVector, IndexVector, Vector, kernel
from pivotlab.kernels.packed import dot_column
from pivotlab.kernels.vectors import floats, integers
from pivotlab.pipeline import driver
from pivotlab.pipeline.model import Model, Solution
from pivotlab.pipeline.run import LIMITS, OUTCOMES
from pivotlab.pipeline.trip import Trip
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BASIC, BasisStatus, Status

_FIRST, _ADDED, _MOST = 5, 2, 10  # columns for each row
_MOST_ROUNDS = 200  # after which the dual simplex finishes
_PRICING_WORK = 4  # for each nonzero, in a round: pricing, ranking and copying
_LEAST_ROWS = 50  # added to the rows, so that a small set is not too small to repay a round


class Sifting:
    """The working set of a prepared job. Columns outside it rest where the job has them."""

    def __init__(self, chooser: Chooser, trip: Trip, iterate: Callable[[Job], Any]) -> None:
        """`iterate` returns a job's status, or None if sifting is to be left."""
        self.chooser, self.trip, self.iterate = chooser, trip, iterate
        self.run, self.counts, self.job = trip.run, trip.counts, chooser.job
        s = self.whole = self.job.shared.simplex
        self.part = jobs.twin(self.job)
        self.model = loading.scaled_model(s)
        slack = np.full(s.rows, BASIC, np.int8)
        resting = np.where(abs(self.model.upper) < abs(self.model.lower), AT_UPPER, AT_LOWER)
        self.basis = BasisStatus(resting.astype(np.int8), slack)
        self.resting = self.basis.columns.copy()
        self.way = np.where(resting == AT_UPPER, -1.0, 1.0)  # in which a resting column can move
        self.is_free = np.isinf(self.model.lower) & np.isinf(self.model.upper)
        self.chosen = self.is_free.copy()
        # Ties are many, and neighbouring columns are alike: so break them at random.
        self.noise = s.optimality_tolerance * np.random.default_rng(0).random(s.columns)
        self.margin = np.zeros(s.columns)  # the reduced costs at duals that suit every column
        self.tally, self.finished_work = np.zeros_like(s.counts), 0.0  # of the subproblems

    def return_to_whole(self) -> None:
        """Factorise the whole problem again, at the best basis that there is."""
        self.chooser.other_work = 0.0
        jobs.move_to(self.job, self.basis.columns, self.basis.rows)
        add_counts(self.whole.counts, self.tally)

    def solve(self, crash_passes: int) -> Status | None:
        """Sift until no column outside the set can help. `basis` is then the best there is."""
        status: Status | None
        crash = Volume(model=self.model, control=self.run.control, passes=crash_passes)
        if (status := self.run.drive(ascend, crash)) in LIMITS:
            return status
        self.counts["crash_passes"] += crash_passes
        reduced = self._priced(crash.best, 1.0)
        self._admit(reduced + self.noise, _FIRST)
        self.margin, is_feasible = np.maximum(reduced, 0.0), False
        for _ in range(_MOST_ROUNDS):
            status, multipliers = self._solve_part(is_feasible)
            is_feasible = status == Status.OPTIMAL
            if is_feasible:
                far = np.where(self.resting == AT_LOWER, AT_UPPER, AT_LOWER)
                self.chooser.forecast.flipped = int(np.count_nonzero(self.basis.columns == far))
            elif status != Status.INFEASIBLE:
                break
            if not self._enlarge(self._priced(multipliers, float(is_feasible)), is_feasible):
                break
        return status

    def _solve_part(self, is_feasible: bool) -> tuple[Status | None, Vector]:
        """Return the subproblem's end, with its duals or its proof of infeasibility."""
        part, listed = self.part, np.flatnonzero(self.chosen).astype(np.int32)
        task = self.trip.task()
        task.model, task.has_basis = _restricted(self.model, listed, self.chosen), True
        task.start = Solution(column_status=self.basis.columns[listed], row_status=self.basis.rows)
        driver.load(part, task)
        self.counts["sifting_rounds"] += 1
        self.finished_work += _PRICING_WORK * len(self.whole.matrix.indices)
        self.chooser.other_work = self.finished_work + counted_work(self.whole)
        if is_feasible:
            jobs.begin_primal(part)
        else:
            jobs.begin(part, part.loop, FAR)
        status, s = self.iterate(part), part.shared.simplex
        add_counts(self.tally, s.counts)
        self.finished_work += counted_work(s)
        if status is None:
            return None, np.zeros(0)
        solution = driver.solution_of(part, OUTCOMES[status])
        self.basis.columns[listed], self.basis.rows[:] = solution.column_status, solution.row_status
        return status, solution.ray if status == Status.INFEASIBLE else solution.row_duals

    def _priced(self, multipliers: Vector, cost_weight: float) -> Vector:
        """Return reduced costs, signed so that a negative one would move a resting column."""
        reduced = _reduced_costs(self.whole, multipliers, cost_weight / self.whole.cost_scale)
        return self.way * reduced

    def _enlarge(self, reduced: Vector, is_feasible: bool) -> bool:
        """Admit the columns that can help, and some more that nearly can. Say if any can."""
        helps = np.flatnonzero((reduced < -self.whole.optimality_tolerance) & ~self.chosen)
        if len(helps) == 0:
            return False
        margin = self.margin[helps] + self.noise[helps]
        reached = margin / (margin - reduced[helps])
        if is_feasible:
            self.margin = np.maximum(self.margin + reached.min() * (reduced - self.margin), 0.0)
            self._release(reduced)
        score = 1.0 + (reduced if is_feasible else self.margin) + self.noise
        score[helps] = reached
        # While it is infeasible the set grows geometrically, or the rounds could be many.
        self._admit(score, _ADDED, 0 if is_feasible else np.count_nonzero(self.chosen) // 2)
        return True

    def _admit(self, score: Any, for_each_row: int, least: Any = 0) -> None:
        score[self.chosen] = math.inf
        count = max(least, for_each_row * (self.whole.rows + _LEAST_ROWS))
        self.chosen[np.argpartition(score, count)[:count] if count < len(score) else ...] = True

    def _release(self, reduced: Vector) -> None:
        """Let the dearer half of a set that has grown large go back to rest."""
        if np.count_nonzero(self.chosen) > _MOST * (self.whole.rows + _LEAST_ROWS):
            limit = max(np.median(reduced[self.chosen]), self.whole.optimality_tolerance)
            self.chosen &= (reduced <= limit) | (self.basis.columns != self.resting) | self.is_free


@kernel
def _reduced_costs(s: Simplex, y: Vector, cost_weight: float) -> Vector:
    reduced, matrix, cost = floats(s.columns), s.matrix, s.true_cost
    for j in range(s.columns):
        reduced[j] = cost_weight * cost[j] - dot_column(matrix, j, y)
    return reduced


@kernel
def _restricted(model: Model, listed: IndexVector, chosen: BoolVector) -> Model:
    """Return the model over the listed columns, with the others held at rest."""
    part, count, starts = Model(), len(listed), model.starts
    part.rows, part.columns, part.offset = model.rows, count, model.offset
    part.starts, part.cost = integers(count + 1), floats(count)
    part.lower, part.upper = floats(count), floats(count)
    for c in range(count):
        j = listed[c]
        part.starts[c + 1] = part.starts[c] + starts[j + 1] - starts[j]
        part.cost[c], part.lower[c], part.upper[c] = model.cost[j], model.lower[j], model.upper[j]
    part.indices, part.values = integers(part.starts[count]), floats(part.starts[count])
    for c in range(count):
        first, at = starts[listed[c]], part.starts[c]
        for k in range(part.starts[c + 1] - at):
            part.indices[at + k] = model.indices[first + k]
            part.values[at + k] = model.values[first + k]
    part.row_lower, part.row_upper = model.row_lower.copy(), model.row_upper.copy()
    for j in range(model.columns):
        x = model.upper[j] if abs(model.upper[j]) < abs(model.lower[j]) else model.lower[j]
        if x != 0.0 and not chosen[j]:
            part.offset += model.cost[j] * x
            for k in range(starts[j], starts[j + 1]):
                part.row_lower[model.indices[k]] -= model.values[k] * x
                part.row_upper[model.indices[k]] -= model.values[k] * x
    return part
