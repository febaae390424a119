"""DAQP. Its clock covers the one call that sets up and solves."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.algorithms.peers.peer import Peer, off_the_clock
from pivotlab.algorithms.peers.quadratic import dense_arrays, result_of
from pivotlab.errors import UnsupportedError
from pivotlab.pipeline.run import Run
from pivotlab.problems.result import Result, Status
from pivotlab.registry import register

_EQUATION, _NOT_DEFINITE, _LARGEST = 5, -5, 1e30
_STATUSES = {
    1: Status.OPTIMAL,
    -1: Status.INFEASIBLE,
    -3: Status.UNBOUNDED,
    -4: Status.ITERATION_LIMIT,
    -6: Status.INFEASIBLE,  # equations that contradict each other
    -7: Status.TIME_LIMIT,
}


@register("daqp")
class Daqp(Peer):
    """The dense dual active-set method of Arnström, Bemporad and Axehill."""

    problem_kinds = ("quadratic",)
    module, extra = "daqp", "daqp"

    def attempt(self, problem: Any, run: Run) -> Result:
        daqp, n = self.library(), problem.shape[1]
        with off_the_clock():
            Q, c, A = dense_arrays(problem)
            boxed = n if np.isfinite([problem.lower, problem.upper]).any() else 0
            low = np.append(problem.lower[:boxed], problem.row_lower).clip(-_LARGEST)
            high = np.append(problem.upper[:boxed], problem.row_upper).clip(max=_LARGEST)
            kinds = np.where(low == high, _EQUATION, 0).astype(np.intc)
            limit = min(run.iteration_limit, 10_000 + 50 * len(low))
            options: dict[str, float] = {
                "iter_limit": limit,
                "primal_tol": max(run.tolerance, 1e-14),
            }
            options |= {"time_limit": max(run.time_limit, 1e-9)} if run.time_limit < 1e9 else {}
        x, _, flag, info = daqp.solve(Q, c, A, high, low, kinds, **options)
        with off_the_clock():
            if flag == _NOT_DEFINITE:
                raise UnsupportedError("daqp needs a definite Q. Use piqp or mehrotra.")
            status = _STATUSES.get(flag, Status.NUMERICAL_FAILURE)
            if status != Status.OPTIMAL:
                message = f"DAQP's exit flag is {flag}."
                return Result(status, iterations=int(info["iterations"]), message=message)
            duals = -np.array(info["lam"])
            z = duals[:boxed] if boxed else np.zeros(n)
            return result_of(problem, status, x, duals[boxed:], z, info["iterations"])
