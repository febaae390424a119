"""HiGHS, on one thread. Its clock covers `run` and reading the solution."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from pivotlab.algorithms.peers.peer import Peer, off_the_clock
from pivotlab.algorithms.run import Run
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import Result, Status
from pivotlab.registry import register

_LARGEST_LIMIT = 2**31 - 1
_STATUSES = {
    "kOptimal": Status.OPTIMAL,
    "kModelEmpty": Status.OPTIMAL,
    "kInfeasible": Status.INFEASIBLE,
    "kUnbounded": Status.UNBOUNDED,
    "kTimeLimit": Status.TIME_LIMIT,
    "kIterationLimit": Status.ITERATION_LIMIT,
}


class Highs(Peer):
    problem_kinds = ("linear",)
    module, extra = "highspy", "highs"

    presolve: bool = True

    def options(self) -> dict[str, Any]:
        raise NotImplementedError

    def run(self, problem: LinearProgram, run: Run) -> Result:
        with off_the_clock():
            highs = self._loaded(problem, run)
        highs.run()
        if highs.getModelStatus().name == "kNotset":  # the process's pool has more threads
            highs.resetGlobalScheduler(True)
            highs.run()
        ending, solution, info = highs.getModelStatus(), highs.getSolution(), highs.getInfo()
        with off_the_clock():
            counts = {
                "simplex_iterations": info.simplex_iteration_count,
                "interior_iterations": info.ipm_iteration_count,
                "crossover_iterations": info.crossover_iteration_count,
            }
            result = Result(
                _STATUSES.get(ending.name, Status.NUMERICAL_FAILURE),
                np.array(solution.col_value),
                info.objective_function_value if len(problem.c) else problem.offset,
                np.array(solution.row_dual),
                np.array(solution.col_dual),
                iterations=sum(max(count, 0) for count in counts.values()),
                counts={name: count for name, count in counts.items() if count > 0},
            )
            if ending.name not in _STATUSES:
                result.message = f"HiGHS ended with: {highs.modelStatusToString(ending)}."
            if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
                _add_ray(highs, problem, result, run.tolerance)
        return result

    def _loaded(self, problem: LinearProgram, run: Run) -> Any:
        highs = self.library().Highs()
        limit = min(run.iteration_limit, _LARGEST_LIMIT)
        options = {
            "output_flag": False,
            "threads": 1,
            "presolve": "choose" if self.presolve else "off",
            "time_limit": float(run.time_limit),
            "simplex_iteration_limit": limit,
            "ipm_iteration_limit": limit,
        }
        for name, value in (options | self.options()).items():
            highs.setOptionValue(name, value)
        A, (rows, columns), by_columns = problem.A, problem.shape, 1
        highs.passModel(
            *(columns, rows, A.nnz, by_columns, -1 if problem.maximize else 1, problem.offset),
            *(problem.c, problem.lower, problem.upper, problem.row_lower, problem.row_upper),
            *(A.indptr, A.indices, A.data, np.zeros(columns, np.int32)),
        )
        return highs


def _add_ray(highs: Any, problem: LinearProgram, result: Result, tolerance: float) -> None:
    """Ask for a proof. Without one that holds, the claim stands as unverified."""
    infeasible = result.status == Status.INFEASIBLE
    _, found, ray = highs.getDualRay() if infeasible else highs.getPrimalRay()
    if found:
        result.ray = np.array(ray)
        if not problem._verify(result, tolerance).passed:
            result.ray = None


@register("highs-simplex")
class HighsSimplex(Highs):
    """The simplex method of HiGHS (Huangfu and Hall)."""

    method: Literal["dual", "primal"] = "dual"

    def options(self) -> dict[str, Any]:
        return {"solver": "simplex", "simplex_strategy": 1 if self.method == "dual" else 4}


@register("highs-ipm")
class HighsInteriorPoint(Highs):
    """The interior-point method of HiGHS."""

    crossover: bool = False

    def options(self) -> dict[str, Any]:
        return {"solver": "ipm", "run_crossover": "on" if self.crossover else "off"}
