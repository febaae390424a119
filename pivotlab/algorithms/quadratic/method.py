"""`DenseMethod`: what the dense QP algorithms share on the Python side."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import numpy as np

from pivotlab.algorithms.quadratic import batch
from pivotlab.algorithms.roles import qp_engine as engine
from pivotlab.algorithms.roles.qp_engine import DenseQp, Engine, HasEngine
from pivotlab.errors import UnsupportedError
from pivotlab.pipeline.run import Run
from pivotlab.pipeline.staged import Staged
from pivotlab.pipeline.trip import Trip
from pivotlab.problems.batch import BatchResult
from pivotlab.problems.result import Result, Status

_MOST_ENTRIES = 2 * 10**8
_LOOSEST = 1e-6  # of the methods' own tolerances
_TIGHTER = 1e-2  # the factor on them in a second pass


class DenseMethod(Staged, HasEngine):
    """An algorithm for strictly convex QPs whose whole solve is one compiled `Engine`."""

    problem_kinds = ("quadratic",)
    takes_start: ClassVar[bool] = False
    _start_needs = "point"
    count_names: ClassVar[tuple[str, ...]] = ()  # fields of the engine

    def engine(self) -> Engine:
        """Return a new engine, with new strategies. It is for one thread."""
        return self._with_strategies([])._engine()

    def _engine(self) -> Engine:
        """Make the engine, from the strategies that `self` holds."""
        raise NotImplementedError

    def _counts(self, solver: Any) -> dict[str, int]:
        return {name: getattr(solver, name) for name in self.count_names}

    def _entries(self, rows: int, columns: int) -> int:
        """Bound the size of the largest matrix that it makes."""
        return columns * (rows + columns)

    def compile(self) -> None:
        self.engine()

    def run(self, problem: Any, run: Run) -> Result:
        if self._entries(*problem.shape) > _MOST_ENTRIES:
            raise UnsupportedError(f"This problem is too large for {self.name}. Use mehrotra.")
        if run.start is not None and not self.takes_start:
            raise UnsupportedError(f"{self.name} cannot use a start. Only goldfarb-idnani can.")
        return super().run(problem, run)

    def _takes_start(self) -> bool:
        return self.takes_start

    def _takes_auxiliary_problems(self) -> bool:
        return False

    def _drive(self, trip: Trip) -> None:
        problem = trip.problem
        sense, qp = problem._sense, engine.new_qp(*problem.shape)
        engine.load(qp, problem._dense(), sense)
        if trip.start is not None and not trip.is_careful:  # a wrong active set would mislead again
            qp.multipliers[:] = sense * np.append(trip.start.row_duals, trip.start.reduced_costs)
            qp.warm = True
        if (status := self._iterate(trip, qp)) is None:
            self._take_singular(trip)
        else:
            trip.submit(result_of(problem, qp, status, engine.objective(qp)))

    def _take_singular(self, trip: Trip) -> None:
        if not trip.is_careful:
            raise UnsupportedError(
                f"{self.name} needs a definite Q, but this one is singular or nearly so. "
                "Use goldfarb-idnani or mehrotra, which take any semidefinite Q."
            )

    def _iterate(self, trip: Trip, qp: DenseQp) -> Status | None:
        """Return None if Q is not definite."""
        solver: Any = self._engine()
        if hasattr(self, "tolerance"):
            share = trip.tightening * (_TIGHTER if trip.is_careful else 1.0)
            solver.tolerance = share * min(trip.run.accuracy(self.tolerance), _LOOSEST)
        if not engine.begin(solver, qp):
            return None
        status = trip.run.drive(engine.advance, solver, qp, trip.run.control)
        trip.counts.update(self._counts(solver))
        return status

    def solve_batch(
        self,
        Q: Any,
        c: Any,
        A: Any = None,
        row_lower: Any = -math.inf,
        row_upper: Any = math.inf,
        lower: Any = -math.inf,
        upper: Any = math.inf,
        *,
        threads: int | None = None,
    ) -> BatchResult:
        """Minimise many QPs of one shape, on all cores unless `threads` says otherwise.

        An argument with one more axis than `QuadraticProgram` takes is a stack, with a problem
        for each first index. Any other is shared. Every answer is verified.
        """
        return batch.solve_batch(self, (Q, c, A, row_lower, row_upper, lower, upper), threads)


def result_of(problem: Any, qp: DenseQp, status: Status, objective: float) -> Result:
    """Return what an engine left in `qp`, which has this objective as it is minimised."""
    if status == Status.INFEASIBLE:
        return Result(status, ray=qp.ray.copy())
    sense = problem._sense
    duals, value = sense * qp.multipliers, sense * objective + problem.offset
    return Result(status, qp.x.copy(), value, duals[: qp.rows], duals[qp.rows :])
