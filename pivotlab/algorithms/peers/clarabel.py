"""Clarabel, on one thread. Its clock covers making the solver, which factorises, and `solve`."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.algorithms.peers import own_options
from pivotlab.algorithms.peers.peer import Peer, hedge, off_the_clock
from pivotlab.algorithms.peers.quadratic import result_of, stacked
from pivotlab.pipeline.run import Run
from pivotlab.problems.result import Result, Status
from pivotlab.registry import register

_STATUSES = {
    "Solved": Status.OPTIMAL,
    "PrimalInfeasible": Status.INFEASIBLE,
    "DualInfeasible": Status.UNBOUNDED,
    "MaxTime": Status.TIME_LIMIT,
}


@register("clarabel")
class Clarabel(Peer):
    """The homogeneous interior-point method of Goulart and Chen."""

    problem_kinds = ("linear", "quadratic")
    module, extra = "clarabel", "clarabel"

    def attempt(self, problem: Any, run: Run) -> Result:
        clarabel, m = self.library(), problem.shape[0]
        with off_the_clock():
            Q, c, rows, low, high = stacked(problem)
            equal = low == high
            sides = equal, np.isfinite(high) & ~equal, np.isfinite(low) & ~equal
            source = np.concatenate([np.flatnonzero(side) for side in sides])
            sign = np.repeat([1.0, 1.0, -1.0], [side.sum() for side in sides])
            A = scipy.sparse.csc_matrix(scipy.sparse.diags_array(sign) @ rows[source])
            b, equations = np.where(sign > 0, high[source], -low[source]), int(equal.sum())
            cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(len(b) - equations)]
            options = clarabel.DefaultSettings()
            options.verbose, options.max_threads, options.time_limit = False, 1, run.time_limit
            options.max_iter = min(run.iteration_limit, options.max_iter)
            options.tol_feas = options.tol_gap_abs = options.tol_gap_rel = run.tolerance
            options.tol_infeas_abs = options.tol_infeas_rel = run.tolerance / 100
            own_options.assign(options, self.own_options)
        found = clarabel.DefaultSolver(Q, c, A, b, cones, options).solve()
        with off_the_clock():
            ending = str(found.status)
            status = _STATUSES.get(ending.removeprefix("Almost"), Status.OPTIMAL)
            duals = -np.bincount(source, sign * np.array(found.z), len(low)).astype(float)
            result = result_of(problem, status, found.x, duals[:m], duals[m:], found.iterations)
            if status in (Status.INFEASIBLE, Status.UNBOUNDED):
                result.ray = duals[:m] if status == Status.INFEASIBLE else result.x
            if ending != "Solved" and found.iterations >= run.iteration_limit:
                result.status = Status.ITERATION_LIMIT
            elif ending not in _STATUSES:
                hedge(result, f"Clarabel ended with {ending}.")
            return result
