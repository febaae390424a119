"""OSQP, with polishing. Its clock covers `setup`, which factorises, and `solve`."""

from __future__ import annotations

import contextlib
import io
from typing import Any

import numpy as np

from pivotlab.algorithms.peers.quadratic import result_of, stacked
from pivotlab.algorithms.peers.sessions.quadratic import OsqpSession, UpdatingPeer
from pivotlab.errors import InputError
from pivotlab.pipeline.run import Run
from pivotlab.problems.result import Result, Status
from pivotlab.registry import register

_MOST_ITERATIONS = 10**7  # its own limit, 4000, is meant for its own tolerance, 1e-3
_STATUSES = {
    "OSQP_SOLVED": Status.OPTIMAL,
    "OSQP_PRIMAL_INFEASIBLE": Status.INFEASIBLE,
    "OSQP_DUAL_INFEASIBLE": Status.UNBOUNDED,
    "OSQP_MAX_ITER_REACHED": Status.ITERATION_LIMIT,
    "OSQP_TIME_LIMIT_REACHED": Status.TIME_LIMIT,
}


@register("osqp")
class Osqp(UpdatingPeer):
    """The operator-splitting method of Stellato, Banjac, Goulart, Bemporad and Boyd."""

    problem_kinds = ("linear", "quadratic")
    module, extra = "osqp", "osqp"

    polish: bool = True

    def attempt(self, problem: Any, run: Run) -> Result:
        try:
            return super().attempt(problem, run)
        except self.library().OSQPException as error:
            if error == self.library().SolverError.OSQP_SETTINGS_VALIDATION_ERROR:
                raise InputError("OSQP does not take these settings.") from None
            return Result(Status.NUMERICAL_FAILURE, message=f"OSQP's setup failed: {error}.")

    def _session(self, run: Run) -> Any:
        return OsqpSession(self, run)

    def _data(self, problem: Any) -> tuple[dict[str, Any], Any]:
        Q, c, rows, low, high = stacked(problem)
        kept = np.isfinite(low) | np.isfinite(high)
        return {"P": Q, "q": c, "A": rows[kept].tocsc(), "l": low[kept], "u": high[kept]}, kept

    def _new_solver(self, data: dict[str, Any], run: Run) -> tuple[Any, Any]:
        options = dict.fromkeys(
            ("eps_abs", "eps_rel", "eps_prim_inf", "eps_dual_inf"), run.tolerance
        )
        options["max_iter"] = _most_iterations(run)
        options["time_limit"] = min(max(run.time_limit, 1e-9), 1e10)
        options |= {"verbose": False, "polishing": self.polish} | self._typed_options
        solver = self.library().OSQP(algebra="builtin")  # or it would take MKL or CUDA, if there

        def set_up() -> None:
            with contextlib.redirect_stdout(io.StringIO()):
                solver.setup(*data.values(), **options)

        return solver, set_up

    def _result(self, problem: Any, solver: Any, found: Any, kept: Any, run: Run) -> Result:
        ending, m = self.library().SolverStatus(found.info.status_val).name, problem.shape[0]
        if ending == "OSQP_SIGINT":
            raise KeyboardInterrupt
        status = _STATUSES.get(ending.removesuffix("_INACCURATE"), Status.NUMERICAL_FAILURE)
        duals = np.zeros(len(kept))
        duals[kept] = -(found.prim_inf_cert if status == Status.INFEASIBLE else found.y)
        result = result_of(problem, status, found.x, duals[:m], duals[m:], found.info.iter)
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            result.ray = duals[:m] if status == Status.INFEASIBLE else found.dual_inf_cert
        if ending.endswith("_INACCURATE"):  # which it says only on reaching a limit
            is_counted_out = found.info.iter >= _most_iterations(run)
            result.status = Status.ITERATION_LIMIT if is_counted_out else Status.TIME_LIMIT
        elif ending not in _STATUSES:
            result.message = f"OSQP ended with {ending}."
        return result


def _most_iterations(run: Run) -> int:
    return max(1, min(run.iteration_limit, _MOST_ITERATIONS))
