"""Clp, through CyLP. Its clock covers the one call that solves."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from pivotlab.algorithms.peers import own_options
from pivotlab.algorithms.peers.peer import Peer, off_the_clock
from pivotlab.compose import option
from pivotlab.errors import InputError
from pivotlab.pipeline.function import UNCOUNTED
from pivotlab.pipeline.run import Run
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import Result, Status
from pivotlab.registry import register

_SETTINGS = "scaling", "automaticscaling", "primaltolerance", "dualtolerance", "infeasibilitycost"
_STATUSES = dict(
    enumerate([Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED, Status.ITERATION_LIMIT])
)


@register("clp")
class Clp(Peer):
    """COIN-OR's simplex solver. Left to choose, it may start with its Idiot crash, or use sprint.

    CyLP offers no time limit and no rays. So only `compare` can stop it on time, and its claims
    of infeasibility and unboundedness are unverified.
    """

    problem_kinds = ("linear",)
    module, extra = "cylp.cy", "clp"

    presolve: bool = True
    method: Literal["automatic", "dual", "primal"] = "automatic"
    perturbation: int = option(50, minimum=0, maximum=102, doc="As Clp's own program sets it.")

    def attempt(self, problem: LinearProgram, run: Run) -> Result:
        with off_the_clock():
            model = self._configured(problem, run)
        self._solve_first(model)
        with off_the_clock():
            return self._result(model, problem)

    def _session(self, run: Run) -> Any:
        from pivotlab.algorithms.peers.sessions.linear import ClpSession

        return ClpSession(self, run)

    def _configured(self, problem: LinearProgram, run: Run) -> Any:
        model = self._loaded(problem, problem._sense)
        model.maxNumIteration = min(run.iteration_limit, 2**31 - 1)
        # At our default this is Clp's own.
        model.primalTolerance = model.dualTolerance = max(run.tolerance / 10, 1e-12)
        model.setPerturbation(self.perturbation)
        if unknown := self.own_options.keys() - set(_SETTINGS):
            raise InputError(f"CyLP offers only {', '.join(_SETTINGS)}, and not {min(unknown)}.")
        own_options.assign(model, self.own_options)
        return model

    def _solve_first(self, model: Any) -> None:
        if self.method == "automatic":
            model.initialSolve("on" if self.presolve else "off")
        elif self.method == "dual":
            model.initialDualSolve() if self.presolve else model.dual()
        else:
            model.initialPrimalSolve() if self.presolve else model.primal()

    def _result(self, model: Any, problem: LinearProgram) -> Result:
        (rows, columns), sense, code = problem.shape, problem._sense, model.getStatusCode()
        result = Result(
            _STATUSES.get(code, Status.NUMERICAL_FAILURE),
            np.array(model.primalVariableSolution[:columns]),
            sense * model.objectiveValue + problem.offset,
            sense * np.array(model.dualConstraintSolution[:rows]),
            sense * np.array(model.dualVariableSolution[:columns]),
            iterations=model.iteration,
            message="" if code in _STATUSES else f"Clp ended with status {code}.",
        )
        # After the Idiot crash it reports no iterations, however many it made.
        result._memory[UNCOUNTED] = self.method != "dual" and not model.iteration
        return result

    def _loaded(self, problem: LinearProgram, sense: float) -> Any:
        cylp, entries = self.library(), problem.A.tocoo()
        # The matrix takes its shape from its entries, so the last cell needs one, even a zero.
        # With no row or no column there is no such cell, so an idle one is added.
        rows, columns = (max(size, 1) for size in problem.shape)
        matrix = cylp.CyCoinPackedMatrix(
            True,
            np.append(entries.row, rows - 1).astype(np.int32),
            np.append(entries.col, columns - 1).astype(np.int32),
            np.append(entries.data, 0.0),
        )
        model = cylp.CyClpSimplex()
        model.logLevel = 0
        vectors = [problem.lower, problem.upper, sense * problem.c]
        vectors += [problem.row_lower, problem.row_upper]
        largest = model.getCoinInfinity()
        model.loadProblem(
            matrix, *(np.clip(v, -largest, largest) if len(v) else np.zeros(1) for v in vectors)
        )
        return model
