"""`DenseMethod`: what the dense QP algorithms share on the Python side."""

from __future__ import annotations

import math
from typing import Any, ClassVar

from pivotlab.algorithms.quadratic import batch
from pivotlab.algorithms.roles import qp_engine as engine
from pivotlab.algorithms.roles.qp_engine import DenseQp, Engine
from pivotlab.compose import Vector
from pivotlab.errors import InputError, UnsupportedError
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.repair import Attempts
from pivotlab.pipeline.run import Run
from pivotlab.pipeline.units import StandIn
from pivotlab.problems.batch import BatchResult
from pivotlab.problems.result import Result, Status

_MOST_ENTRIES = 2 * 10**8
_LOOSEST = 1e-6  # of the methods' own tolerances
_TIGHTER = 1e-2  # the factor on them in a second pass


class DenseMethod(Algorithm):
    """An algorithm for strictly convex QPs whose whole solve is one compiled `Engine`."""

    problem_kinds = ("quadratic",)
    takes_start: ClassVar[bool] = False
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
        attempts = Attempts(problem, run)
        units = attempts.first_units()
        is_definite = self._attempt(attempts, units, run.start)
        if is_definite and not attempts.is_over:
            attempts.counts["further_passes"] += 1
            self._attempt(attempts, attempts.other_units(units), None)
        if not (is_definite and attempts.is_over):
            self._take_singular(attempts, is_definite)
        return attempts.result()

    def _take_singular(self, attempts: Attempts, is_definite: bool) -> None:
        """Deal with a Q that is singular, or that may be too nearly so for a right answer."""
        if not is_definite:
            raise UnsupportedError(
                f"{self.name} needs a definite Q, but this one is singular or nearly so. "
                "Use goldfarb-idnani or mehrotra, which take any semidefinite Q."
            )

    def _attempt(self, attempts: Attempts, stand_in: StandIn, start: Any) -> bool:
        """Solve a stand-in. Return False if Q is not definite."""
        problem = attempts.begin(stand_in)
        sense, qp = problem._sense, engine.new_qp(*problem.shape)
        engine.load(qp, problem._dense(), sense)
        if start is not None:
            copy_start(start, qp.multipliers, qp.rows)
            qp.multipliers *= sense
            qp.warm = True
        if (status := self._iterate(attempts, qp)) is not None:
            attempts.submit(stand_in, result_of(problem, qp, status, engine.objective(qp)))
        return status is not None

    def _iterate(self, attempts: Attempts, qp: DenseQp) -> Status | None:
        solver: Any = self._engine()
        if hasattr(self, "tolerance"):
            share = _TIGHTER if attempts.counts["further_passes"] else 1.0
            solver.tolerance = share * min(attempts.run.accuracy(self.tolerance), _LOOSEST)
        if not engine.begin(solver, qp):
            return None
        status = attempts.run.drive(engine.advance, solver, qp, attempts.run.control)
        attempts.counts.update(self._counts(solver))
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


def copy_start(start: Any, multipliers: Vector, rows: int) -> None:
    """Copy an earlier result's duals, the rows' and then the bounds'."""
    if not isinstance(start, Result):
        raise InputError(f"A QP starts from an earlier Result, not a {type(start).__name__}.")
    found, wanted = (
        (len(start.row_duals), len(start.reduced_costs)),
        (rows, len(multipliers) - rows),
    )
    if found != wanted:
        raise InputError(
            f"The start is of a problem with {found[0]} rows and {found[1]} columns, but this one "
            f"has {wanted[0]} and {wanted[1]}."
        )
    multipliers[:rows], multipliers[rows:] = start.row_duals, start.reduced_costs
