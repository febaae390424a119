"""`DenseMethod`: what the dense QP algorithms share on the Python side."""

from __future__ import annotations

import math
from typing import Any, ClassVar

from pivotlab.algorithms.base import Algorithm
from pivotlab.algorithms.quadratic import batch, engine
from pivotlab.algorithms.quadratic.engine import Engine
from pivotlab.algorithms.run import Run
from pivotlab.compose import Vector
from pivotlab.errors import InputError, UnsupportedError
from pivotlab.problems.batch import BatchResult
from pivotlab.problems.result import Result, Status

_MOST_ENTRIES = 2 * 10**8


class DenseMethod(Algorithm):
    """An algorithm for strictly convex QPs whose whole solve is one compiled `Engine`."""

    problem_kinds = ("quadratic",)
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
        sense, qp, solver = problem._sense, engine.new_qp(*problem.shape), self._engine()
        engine.load(qp, problem._dense(), sense)
        if run.start is not None:
            copy_start(run.start, qp.multipliers, qp.rows)
            qp.multipliers *= sense
            qp.warm = True
        if not engine.begin(solver, qp):
            raise UnsupportedError(
                f"{self.name} needs a definite Q, but this one is singular or nearly so. "
                "Use mehrotra, which takes any semidefinite Q."
            )
        status = run.drive(engine.advance, solver, qp, run.control)
        result = Result(status, iterations=run.control.iterations, counts=self._counts(solver))
        if status == Status.INFEASIBLE:
            result.ray = qp.ray
        else:
            duals, rows = sense * qp.multipliers, problem.shape[0]
            result.x, result.row_duals, result.reduced_costs = qp.x, duals[:rows], duals[rows:]
            result.objective = sense * engine.objective(qp) + problem.offset
        return result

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
