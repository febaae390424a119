"""PIQP's sparse solver. Its clock covers `setup` and `solve`. It takes no time limit."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.algorithms.peers import own_options
from pivotlab.algorithms.peers.peer import hedge
from pivotlab.algorithms.peers.quadratic import result_of
from pivotlab.algorithms.peers.sessions.quadratic import UpdatingPeer
from pivotlab.pipeline.run import Run
from pivotlab.problems.result import Result, Status
from pivotlab.registry import register

_STATUSES = {
    "PIQP_SOLVED": Status.OPTIMAL,
    "PIQP_PRIMAL_INFEASIBLE": Status.INFEASIBLE,
    "PIQP_DUAL_INFEASIBLE": Status.UNBOUNDED,
}


@register("piqp")
class Piqp(UpdatingPeer):
    """The proximal interior-point method of Schwan, Jiang, Kuhn and Jones."""

    problem_kinds = ("quadratic",)
    module, extra = "piqp", "piqp"

    def _data(self, problem: Any) -> tuple[dict[str, Any], Any]:
        (Q, A), sense, matrix = problem._sparse(), problem._sense, scipy.sparse.csc_matrix
        low, high = problem.row_lower, problem.row_upper
        equal = low == high
        ranged = ~equal & (np.isfinite(low) | np.isfinite(high))
        data = {"P": matrix(sense * Q), "c": sense * problem.c, "A": matrix(A[equal])}
        data |= {"b": low[equal], "G": matrix(A[ranged]), "h_l": low[ranged], "h_u": high[ranged]}
        return data | {"x_l": problem.lower, "x_u": problem.upper}, (equal, ranged)

    def _new_solver(self, data: dict[str, Any], run: Run) -> tuple[Any, Any]:
        solver = self.library().SparseSolver()
        options = solver.settings
        options.max_iter = max(1, min(run.iteration_limit, options.max_iter))
        options.eps_abs = options.eps_duality_gap_abs = run.tolerance
        options.eps_rel = options.eps_duality_gap_rel = run.tolerance / 10  # as its defaults are
        own_options.assign(options, self.own_options)
        return solver, partial(solver.setup, *data.values())

    def _result(self, problem: Any, solver: Any, ending: Any, layout: Any, run: Run) -> Result:
        (equal, ranged), found = layout, solver.result
        status = _STATUSES.get(ending.name, Status.OPTIMAL)
        y, z = np.zeros(len(equal)), found.z_bl - found.z_bu
        y[equal], y[ranged] = -found.y, found.z_l - found.z_u
        result = result_of(problem, status, found.x, y, z, found.info.iter)
        if ending.name == "PIQP_MAX_ITER_REACHED" and found.info.iter >= run.iteration_limit:
            result.status = Status.ITERATION_LIMIT
        elif ending.name not in _STATUSES:
            hedge(result, f"PIQP ended with {ending.name}.")
        return result
