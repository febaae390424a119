"""What the interior methods share: their options, and an incumbent's way to and from a model."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from pivotlab.algorithms.interior.incumbent import (
    ACCEPTABLE,
    Incumbent,
    make_strict,
    new_incumbent,
    settle_near_zero,
)
from pivotlab.algorithms.interior.program import program_of
from pivotlab.compose import kernel, option, use
from pivotlab.errors import UnsupportedError
from pivotlab.kernels.vectors import enlarged, largest, multiply
from pivotlab.pipeline.attempts import credit
from pivotlab.pipeline.convex import ConvexAttempts
from pivotlab.pipeline.driver import Task
from pivotlab.pipeline.model import Solution, without_basis
from pivotlab.pipeline.presolve.role import Presolve
from pivotlab.pipeline.run import INFEASIBLE, OPTIMAL
from pivotlab.pipeline.scaling import Scaling
from pivotlab.pipeline.staged import Staged
from pivotlab.pipeline.trip import Trip
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import Result, Status


class InteriorMethod(Staged):
    """It starts cold whatever `start` is, unless it `_takes_start`."""

    _start_needs = "point"
    _shows_rays = False
    _ray_tightening = 1e-4

    presolve: Presolve = use("standard")
    scaling: Scaling = use("geometric-ruiz")
    tolerance: float = option(1e-8, above=0, maximum=ACCEPTABLE)
    crossover: bool = option(False, doc="Go on to an optimal basis, for an LP.")

    def require_supported(self, problem: Any) -> None:
        super().require_supported(problem)
        if self.crossover and not isinstance(problem, LinearProgram):
            raise UnsupportedError(f"{self.name} crosses over to a basis, so it takes only LPs.")

    def _takes_start(self) -> bool:
        return False

    def _finish_by_crossover(self, attempts: ConvexAttempts) -> None:
        attempts.counts["repair_crossovers"] += 1
        point = dataclasses.replace(attempts.best, counts={}, rescues=())
        vertex = self._cross_over(attempts.problem, point, attempts.run)
        attempts.counts.update(vertex.counts)
        attempts.judge(credit(vertex, "crossover with the dual simplex"))

    def _submit(self, trip: Trip, status: Status, solution: Solution, error: float) -> Result:
        result = trip.result(status, solution)
        if status == Status.INFEASIBLE or error == np.inf:
            result = Result(status, ray=result.ray)
        elif status == Status.NUMERICAL_FAILURE:
            result.message = f"The iterations stalled at a relative error of {error:.1e}."
        return trip.submit(result)


@kernel
def incumbent_for(task: Task, tolerance: float) -> Incumbent:
    incumbent = new_incumbent(program_of(task.model), tolerance * task.accuracy * task.tightening)
    incumbent.acceptable = ACCEPTABLE * task.accuracy
    if task.is_careful:
        make_strict(incumbent)
    return incumbent


@kernel
def best_solution(incumbent: Incumbent, outcome: int) -> Solution:
    if outcome == OPTIMAL and not incumbent.is_settled:
        settle_near_zero(incumbent)
        incumbent.is_settled = True
    best = incumbent.best
    solution = without_basis(best.x, best.y, best.z)
    if outcome == INFEASIBLE:
        solution.ray = enlarged(incumbent.ray, len(incumbent.ray))
        multiply(solution.ray, 1.0 / largest(solution.ray))
    return solution
