"""ProxQP. Its clock covers `init`, which factorises, and `solve`. It takes no time limit."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
import scipy.sparse

from pivotlab.algorithms.peers import own_options
from pivotlab.algorithms.peers.peer import Peer, hedge, off_the_clock
from pivotlab.algorithms.peers.quadratic import result_of, stacked
from pivotlab.pipeline.run import Run
from pivotlab.problems.result import Result, Status
from pivotlab.registry import register

_INFINITE = 1e20
_DENSE_SHARE = 0.1  # of nonzeros, above which its authors advise the dense solver
_STATUSES = {
    "PROXQP_SOLVED": Status.OPTIMAL,
    "PROXQP_PRIMAL_INFEASIBLE": Status.INFEASIBLE,
    "PROXQP_DUAL_INFEASIBLE": Status.UNBOUNDED,
}


@register("proxqp")
class ProxQp(Peer):
    """The proximal augmented Lagrangian method of Bambade, El-Kazdadi, Taylor and Carpentier."""

    problem_kinds = ("quadratic",)
    module, extra = "proxsuite", "proxqp"

    backend: Literal["automatic", "dense", "sparse"] = "automatic"

    def attempt(self, problem: Any, run: Run) -> Result:
        proxqp, (m, n) = self.library().proxqp, problem.shape
        with off_the_clock():
            _, c, rows, low, high = stacked(problem)
            Q, A = problem._sparse()
            equal = low == high
            ranged = ~equal & (np.isfinite(low) | np.isfinite(high))
            is_dense = self.backend == "dense" or (
                self.backend == "automatic" and Q.nnz + A.nnz > _DENSE_SHARE * n * (m + n)
            )
            H, E, C = (
                each.toarray() if is_dense else scipy.sparse.csc_matrix(each)
                for each in (problem._sense * Q, rows[equal], rows[ranged])
            )
            sides = (np.clip(side[ranged], -_INFINITE, _INFINITE) for side in (low, high))
            data = H, c, E, low[equal], C, *sides
            solver = (proxqp.dense if is_dense else proxqp.sparse).QP(n, E.shape[0], C.shape[0])
            options = solver.settings
            options.max_iter = max(1, min(run.iteration_limit, options.max_iter))
            options.eps_abs = options.eps_duality_gap_abs = run.tolerance
            options.eps_rel = options.eps_duality_gap_rel = run.tolerance / 10
            options.check_duality_gap = True
            own_options.assign(options, self.own_options)
        solver.init(*data)
        solver.solve()
        with off_the_clock():
            found, duals = solver.results, np.zeros(len(low))
            duals[equal], duals[ranged], ending = -found.y, -found.z, found.info.status.name
            status = _STATUSES.get(ending, Status.OPTIMAL)
            result = result_of(problem, status, found.x, duals[:m], duals[m:], found.info.iter)
            if ending not in _STATUSES and found.info.iter >= run.iteration_limit:
                result.status = Status.ITERATION_LIMIT
            elif ending != "PROXQP_SOLVED":  # its tests of infeasibility are loose
                hedge(result, f"ProxQP ended with {ending}.")
            return result
