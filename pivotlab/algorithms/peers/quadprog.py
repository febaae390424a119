"""quadprog. Its clock covers `solve_qp`. It takes no limits and no tolerance."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.algorithms.peers.peer import Peer, off_the_clock
from pivotlab.algorithms.peers.quadratic import dense_arrays, result_of
from pivotlab.errors import UnsupportedError
from pivotlab.pipeline.run import Run
from pivotlab.problems.result import Result, Status
from pivotlab.registry import register


@register("quadprog")
class Quadprog(Peer):
    """Turlach's code for the method of Goldfarb and Idnani."""

    problem_kinds = ("quadratic",)
    module, extra = "quadprog", "quadprog"
    tightenings = (1.0,)

    _takes_own_options = False  # it has none

    def attempt(self, problem: Any, run: Run) -> Result:
        quadprog, (m, n) = self.library(), problem.shape
        with off_the_clock():
            Q, c, A = dense_arrays(problem)
            low = np.append(problem.row_lower, problem.lower)
            high = np.append(problem.row_upper, problem.upper)
            equal = low == high
            sides = equal, np.isfinite(low) & ~equal, np.isfinite(high) & ~equal
            source = np.concatenate([np.flatnonzero(side) for side in sides])
            sign = np.repeat([1.0, 1.0, -1.0], [side.sum() for side in sides])
            normals = np.vstack([A, np.eye(n)])[source].T * sign
            limits = np.where(sign > 0, low[source], -high[source])
            constraints = (normals, limits, int(equal.sum())) if len(source) else ()
        try:
            x, _, _, steps, multipliers, _ = quadprog.solve_qp(Q, -c, *constraints)
        except ValueError as error:
            if "positive definite" in str(error):
                raise UnsupportedError(
                    "quadprog needs a definite Q. Use piqp or mehrotra."
                ) from None
            status = Status.INFEASIBLE if "inconsistent" in str(error) else Status.NUMERICAL_FAILURE
            return Result(status, message=f"quadprog says: {error}.")
        with off_the_clock():
            duals = np.bincount(source, sign * multipliers[: len(source)], m + n).astype(float)
            return result_of(problem, Status.OPTIMAL, x, duals[:m], duals[m:], steps[0])
