"""OSQP, with polishing. Its clock covers `setup`, which factorises, and `solve`."""

from __future__ import annotations

import contextlib
import io
from typing import Any

import numpy as np

from pivotlab.algorithms.peers.peer import Peer, off_the_clock
from pivotlab.algorithms.peers.quadratic import result_of, stacked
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
class Osqp(Peer):
    """The operator-splitting method of Stellato, Banjac, Goulart, Bemporad and Boyd."""

    problem_kinds = ("linear", "quadratic")
    module, extra = "osqp", "osqp"

    polish: bool = True

    def attempt(self, problem: Any, run: Run) -> Result:
        osqp, m = self.library(), problem.shape[0]
        with off_the_clock():
            Q, c, rows, low, high = stacked(problem)
            kept = np.isfinite(low) | np.isfinite(high)
            data = Q, c, rows[kept].tocsc(), low[kept], high[kept]
            options = dict.fromkeys(
                ("eps_abs", "eps_rel", "eps_prim_inf", "eps_dual_inf"), run.tolerance
            )
            options["max_iter"] = max(1, min(run.iteration_limit, _MOST_ITERATIONS))
            options["time_limit"] = min(max(run.time_limit, 1e-9), 1e10)
            solver = osqp.OSQP(algebra="builtin")  # or it would take MKL or CUDA, if installed
        with contextlib.redirect_stdout(io.StringIO()):  # it remarks on polishing, however quiet
            try:
                solver.setup(*data, verbose=False, polishing=self.polish, **options)
            except osqp.OSQPException as error:
                return Result(Status.NUMERICAL_FAILURE, message=f"OSQP's setup failed: {error}.")
            found = solver.solve(raise_error=False)
        with off_the_clock():
            ending = osqp.SolverStatus(found.info.status_val).name
            if ending == "OSQP_SIGINT":
                raise KeyboardInterrupt
            status = _STATUSES.get(ending.removesuffix("_INACCURATE"), Status.NUMERICAL_FAILURE)
            duals = np.zeros(len(low))
            duals[kept] = -(found.prim_inf_cert if status == Status.INFEASIBLE else found.y)
            result = result_of(problem, status, found.x, duals[:m], duals[m:], found.info.iter)
            if status in (Status.INFEASIBLE, Status.UNBOUNDED):
                result.ray = duals[:m] if status == Status.INFEASIBLE else found.dual_inf_cert
            if ending.endswith("_INACCURATE"):  # which it says only on reaching a limit
                is_counted_out = found.info.iter >= options["max_iter"]
                result.status = Status.ITERATION_LIMIT if is_counted_out else Status.TIME_LIMIT
            elif ending not in _STATUSES:
                result.message = f"OSQP ended with {ending}."
            return result
