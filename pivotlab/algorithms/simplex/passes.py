"""A simplex method's first pass over a problem, and the repairs if its answer is not right."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from pivotlab.algorithms.roles.simplex_state import COUNTS, Simplex
from pivotlab.algorithms.simplex import job, refinement
from pivotlab.pipeline.model import model_of
from pivotlab.pipeline.repair import Attempts
from pivotlab.pipeline.run import Run
from pivotlab.pipeline.units import StandIn, changed
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import BasisStatus, Result, Status

_AIM = 1e-2  # of the tolerance: an optimum that passes by less is refined if it can be
_MAGNIFICATIONS = (1e5, 1e8, 1e11)
_FINER_PIVOTS = 1e-2


class Passes(Attempts):
    def __init__(self, method: Any, problem: LinearProgram, run: Run) -> None:
        super().__init__(problem, run)
        self.method = method
        self.basis: BasisStatus | None = None  # where the last pass ended
        self.tightening = min(max(run.accuracy(1.0), 1e-2), 1.0)

    def solve(self, start: BasisStatus | None) -> Result:
        units = self.first_units() if self.method.scaling.rescales else self.given
        self._pass(units, start, self.tightening, refines=False)
        if not self._is_accurate():
            self.repair(self._repairs(units))
        work = self.counts["basis_operations"] = self.method.basis.work
        self.counts["total_operations"] = work + self.counts["reinversion_operations"]
        return self.result()

    def _is_accurate(self) -> bool:
        return self.is_stopped or self.error <= _AIM * self.run.tolerance

    def _repairs(self, units: StandIn) -> Iterator[Callable[[], None]]:
        """Try one remedy after another, the cheapest and most likely first."""
        yield partial(self._again, units, self.basis)
        yield partial(self._again, self.other_units(units), self.basis)
        yield self._recede
        for stand_in in (self.natural.without_remote_bounds(), self.other_units(units)):
            if stand_in is not None:
                yield partial(self._again, stand_in, None)
                yield partial(self._again, stand_in, self.basis)
        yield partial(self._again, self.natural, self.basis, 1e-2)
        yield partial(self._again, self.given, self.basis, 1e-4)

    def _again(self, stand_in: StandIn, start: BasisStatus | None, tightening: float = 1.0) -> None:
        self.counts["further_passes"] += 1
        self._pass(stand_in, start, min(tightening, self.tightening), start is not None)

    def _pass(
        self, stand_in: StandIn, start: BasisStatus | None, tightening: float, refines: bool
    ) -> None:
        problem = self.begin(stand_in)
        task, simplex = self._prepare(problem, start, tightening)
        self.run.snapshot = lambda: stand_in.restore(
            _result(problem, task, job.current(task), Status.TIME_LIMIT)
        )
        status = self.method.iterate(task, self.run)
        if refines and status == Status.OPTIMAL:
            self._refine(stand_in, task, simplex)
        else:
            solution = job.finish(task, status == Status.OPTIMAL)
            self.basis = self.submit(stand_in, _result(problem, task, solution, status)).basis
        self._tally(simplex)

    def _refine(self, stand_in: StandIn, task: job.Job, simplex: Simplex) -> None:
        """Polish an optimal basis. While it is not accurate, magnify its errors and go on."""
        status, pivot_tolerance = Status.OPTIMAL, _FINER_PIVOTS * simplex.pivot_tolerance
        for magnification in (*_MAGNIFICATIONS, None):
            refinement.polish(simplex)
            result = self.submit(
                stand_in, _result(stand_in.problem, task, job.current(task), status)
            )
            self.basis, self.run.snapshot = result.basis, lambda last=result: last  # type: ignore[misc]
            if magnification is None or status != Status.OPTIMAL or self._is_accurate():
                return
            self.counts["refinements"] += 1
            original = refinement.magnify(simplex, magnification)
            simplex.pivot_tolerance = pivot_tolerance
            status = self.method.iterate(task, self.run)
            refinement.demagnify(simplex, original)

    def _recede(self) -> None:
        """Prove unboundedness by two bounded problems, whose numbers stay small on the way.

        One finds the best direction in the unit box that nothing blocks, and one a feasible point.
        """
        self.counts["recession_checks"] += 1
        problem = self.begin(self.natural)
        sides = problem.row_lower, problem.row_upper, problem.lower, problem.upper
        cone = [np.where(np.isinf(side), side, 0.0) for side in sides]
        boxed = cone[0], cone[1], np.maximum(cone[2], -1), np.minimum(cone[3], 1)
        best = self._auxiliary(
            LinearProgram(problem.c, problem.A, *boxed, maximize=problem.maximize)
        )
        if best.status == Status.OPTIMAL and best.objective != 0:
            result = self._auxiliary(changed(problem, c=np.zeros_like(problem.c)))
            if result.status == Status.OPTIMAL:
                result.status, result.ray = Status.UNBOUNDED, best.x
            result.objective = float(problem.c @ result.x) + problem.offset
            self.submit(self.natural, result)

    def _auxiliary(self, problem: LinearProgram) -> Result:
        task, simplex = self._prepare(problem, None, 1e-2)
        status = self.method.iterate(task, self.run)
        result = _result(problem, task, job.finish(task, status == Status.OPTIMAL), status)
        self._tally(simplex)
        return result

    def _prepare(
        self, problem: LinearProgram, start: BasisStatus | None, tightening: float
    ) -> tuple[job.Job, Simplex]:
        task, simplex = self.method.prepare(model_of(problem), start, tightening)
        simplex.maximize = problem.maximize
        return task, simplex

    def _tally(self, simplex: Simplex) -> None:
        counts, (rows, columns) = self.counts, self.problem.shape
        tally = dict(zip(COUNTS, simplex.counts.tolist()))
        if "ftran" in counts:
            peak = max(tally.pop("largest_basis_nonzeros"), counts["largest_basis_nonzeros"])
            counts.update(tally)
            counts["largest_basis_nonzeros"] = peak
            return
        dict.update(counts, tally)  # several times quicker than adding to zeros
        if (simplex.rows, simplex.columns) != (rows, columns):
            counts["presolve_rows_removed"] = rows - simplex.rows
            counts["presolve_columns_removed"] = columns - simplex.columns


def _result(problem: LinearProgram, task: job.Job, solution: Any, status: Status) -> Result:
    x, duals, reduced = solution.x, solution.row_duals, solution.reduced_costs
    if problem.maximize:
        duals, reduced = 0.0 - duals, 0.0 - reduced
    objective = float(np.vdot(problem.c, x)) + problem.offset  # silent on overflow, unlike @
    basis = BasisStatus(solution.column_status, solution.row_status)
    result = Result(status, x, objective, duals, reduced, basis=basis)
    if status in (Status.INFEASIBLE, Status.UNBOUNDED):
        simplex = task.simplex
        if (
            simplex.rows,
            simplex.columns,
        ) != problem.shape:  # a presolved ray is no proof
            result.status = Status.NUMERICAL_FAILURE
        elif status == Status.INFEASIBLE:
            result.ray = simplex.ray[: simplex.rows] * simplex.row_scale
        else:
            result.ray = simplex.ray[: simplex.columns] * simplex.column_scale
    return result
