"""DAQP. Its clock covers the one call that sets up and solves."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.algorithms.peers.peer import off_the_clock
from pivotlab.algorithms.peers.quadratic import dense_arrays, result_of
from pivotlab.algorithms.peers.sessions.quadratic import DaqpSession, UpdatingPeer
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
class Daqp(UpdatingPeer):
    """The dense dual active-set method of Arnström, Bemporad and Axehill."""

    problem_kinds = ("quadratic",)
    module, extra = "daqp", "daqp"

    def attempt(self, problem: Any, run: Run) -> Result:
        daqp = self.library()
        with off_the_clock():
            (data, kinds), options = self._data(problem), self._options(problem.shape, run)
        found = daqp.solve(*data.values(), kinds, **options)
        with off_the_clock():
            return self._result(problem, None, found, kinds, run)

    def _session(self, run: Run) -> Any:
        return DaqpSession(self, run)

    def _data(self, problem: Any) -> tuple[dict[str, Any], Any]:
        (Q, c, A), n = dense_arrays(problem), problem.shape[1]
        boxed = n if np.isfinite([problem.lower, problem.upper]).any() else 0
        low = np.append(problem.lower[:boxed], problem.row_lower).clip(-_LARGEST)
        high = np.append(problem.upper[:boxed], problem.row_upper).clip(max=_LARGEST)
        return {"H": Q, "f": c, "A": A, "bupper": high, "blower": low}, _kinds(low, high)

    def _options(self, shape: tuple[int, int], run: Run) -> dict[str, float]:
        limit = min(run.iteration_limit, 10_000 + 50 * sum(shape))
        options: dict[str, float] = {"iter_limit": limit, "primal_tol": max(run.tolerance, 1e-14)}
        options |= {"time_limit": max(run.time_limit, 1e-9)} if run.time_limit < 1e9 else {}
        return options | self._typed_options

    def _new_solver(self, data: dict[str, Any], run: Run) -> tuple[Any, Any]:
        model, kinds = self.library().Model(), _kinds(data["blower"], data["bupper"])
        options = self._options(data["A"].shape, run)

        def set_up() -> None:
            if model.setup(*data.values(), kinds)[0] < 0:
                raise UnsupportedError("daqp cannot set this problem up. It needs a definite Q.")
            model.settings = options

        return model, set_up

    def _result(self, problem: Any, solver: Any, found: Any, kinds: Any, run: Run) -> Result:
        (x, _, flag, info), boxed = found, len(kinds) - problem.shape[0]
        if flag == _NOT_DEFINITE:
            raise UnsupportedError("daqp needs a definite Q. Use piqp or mehrotra.")
        status = _STATUSES.get(flag, Status.NUMERICAL_FAILURE)
        if status != Status.OPTIMAL:
            message = f"DAQP's exit flag is {flag}."
            return Result(status, iterations=int(info["iterations"]), message=message)
        duals = -np.array(info["lam"])
        z = duals[:boxed] if boxed else np.zeros(problem.shape[1])
        return result_of(problem, status, x, duals[boxed:], z, info["iterations"])


def _kinds(low: Any, high: Any) -> Any:
    return np.where(low == high, _EQUATION, 0).astype(np.intc)
