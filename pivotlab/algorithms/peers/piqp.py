"""PIQP's sparse solver. Its clock covers `setup` and `solve`. It takes no time limit."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.algorithms.peers.peer import Peer, hedge, off_the_clock
from pivotlab.algorithms.peers.quadratic import result_of
from pivotlab.pipeline.run import Run
from pivotlab.problems.result import Result, Status
from pivotlab.registry import register

_STATUSES = {
    "PIQP_SOLVED": Status.OPTIMAL,
    "PIQP_PRIMAL_INFEASIBLE": Status.INFEASIBLE,
    "PIQP_DUAL_INFEASIBLE": Status.UNBOUNDED,
}


@register("piqp")
class Piqp(Peer):
    """The proximal interior-point method of Schwan, Jiang, Kuhn and Jones."""

    problem_kinds = ("quadratic",)
    module, extra = "piqp", "piqp"

    def attempt(self, problem: Any, run: Run) -> Result:
        piqp, matrix = self.library(), scipy.sparse.csc_matrix
        with off_the_clock():
            (Q, A), sense = problem._sparse(), problem._sense
            low, high = problem.row_lower, problem.row_upper
            equal = low == high
            ranged = ~equal & (np.isfinite(low) | np.isfinite(high))
            data = (
                *(matrix(sense * Q), sense * problem.c, matrix(A[equal]), low[equal]),
                *(matrix(A[ranged]), low[ranged], high[ranged], problem.lower, problem.upper),
            )
            solver = piqp.SparseSolver()
            options = solver.settings
            options.max_iter = max(1, min(run.iteration_limit, options.max_iter))
            options.eps_abs = options.eps_duality_gap_abs = run.tolerance
            options.eps_rel = options.eps_duality_gap_rel = (
                run.tolerance / 10
            )  # as its defaults are
        solver.setup(*data)
        ending = solver.solve()
        with off_the_clock():
            found, status = solver.result, _STATUSES.get(ending.name, Status.OPTIMAL)
            y, z = np.zeros(len(low)), found.z_bl - found.z_bu
            y[equal], y[ranged] = -found.y, found.z_l - found.z_u
            result = result_of(problem, status, found.x, y, z, found.info.iter)
            if ending.name == "PIQP_MAX_ITER_REACHED" and found.info.iter >= run.iteration_limit:
                result.status = Status.ITERATION_LIMIT
            elif ending.name not in _STATUSES:
                hedge(result, f"PIQP ended with {ending.name}.")
            return result
