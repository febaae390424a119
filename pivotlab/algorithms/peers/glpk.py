"""GLPK's simplex method, through swiglpk. Its clock covers scaling, the crash and the solve."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np

from pivotlab.algorithms.peers import own_options
from pivotlab.algorithms.peers.peer import Peer, off_the_clock
from pivotlab.pipeline.run import Run
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import Result, Status
from pivotlab.registry import register

_LARGEST_LIMIT = 2**31 - 1


@register("glpk")
class Glpk(Peer):
    """Makhorin's simplex method, set up as GLPK's own program does it. It gives no rays."""

    problem_kinds = ("linear",)
    module, extra = "swiglpk", "glpk"

    presolve: bool = True
    method: Literal["primal", "dual"] = "primal"

    def attempt(self, problem: LinearProgram, run: Run) -> Result:
        glp = self.library()
        with off_the_clock():
            settings = self._settings(glp, run)
            model = loaded(glp, problem)
        was_loud = glp.glp_term_out(glp.GLP_OFF)
        try:
            if not settings.presolve:  # its presolver does both for itself
                glp.glp_scale_prob(model, glp.GLP_SF_AUTO)
                glp.glp_adv_basis(model, 0)
            code = glp.glp_simplex(model, settings)
            with off_the_clock():
                return result_of(glp, model, code, problem)
        finally:
            glp.glp_term_out(was_loud)
            glp.glp_delete_prob(model)

    def _session(self, run: Run) -> Any:
        from pivotlab.algorithms.peers.sessions.glpk import GlpkSession

        return GlpkSession(self, run)

    def _settings(self, glp: Any, run: Run) -> Any:
        glp.glp_init_smcp(settings := glp.glp_smcp())
        settings.msg_lev, settings.presolve = glp.GLP_MSG_OFF, int(self.presolve)
        settings.meth = glp.GLP_PRIMAL if self.method == "primal" else glp.GLP_DUALP
        settings.it_lim = min(run.iteration_limit, _LARGEST_LIMIT)
        settings.tm_lim = int(min(1e3 * run.time_limit, _LARGEST_LIMIT))
        settings.tol_bnd = settings.tol_dj = run.tolerance / 10  # at our default, its own
        named = {
            key: str(getattr(glp, text.upper(), text)) if text.startswith("glp_") else text
            for key, text in self.own_options.items()
        }
        own_options.assign(settings, named)
        _require_valid(glp, settings)
        return settings


def _require_valid(glp: Any, settings: Any) -> None:
    """GLPK ends the process over a value that it does not take."""
    choices = {
        "msg_lev": range(5),
        "meth": (glp.GLP_PRIMAL, glp.GLP_DUALP, glp.GLP_DUAL),
        "pricing": (glp.GLP_PT_STD, glp.GLP_PT_PSE),
        "r_test": (glp.GLP_RT_STD, glp.GLP_RT_HAR, glp.GLP_RT_FLIP),
        "aorn": (glp.GLP_USE_AT, glp.GLP_USE_NT),
        **dict.fromkeys(("excl", "shift"), (0, 1)),
        **dict.fromkeys(("it_lim", "tm_lim", "out_frq", "out_dly"), range(_LARGEST_LIMIT + 1)),
    }
    wrong = [key for key, allowed in choices.items() if getattr(settings, key) not in allowed]
    wrong += [key for key in ("tol_bnd", "tol_dj", "tol_piv") if not 0 < getattr(settings, key) < 1]
    if wrong:
        raise ValueError(f"{wrong[0]} cannot be {getattr(settings, wrong[0])}")


def kind_of(glp: Any, low: float, high: float) -> int:
    kinds = {(0, 0): glp.GLP_FR, (1, 0): glp.GLP_LO, (0, 1): glp.GLP_UP, (1, 1): glp.GLP_DB}
    return glp.GLP_FX if low == high else kinds[math.isfinite(low), math.isfinite(high)]


def loaded(glp: Any, problem: LinearProgram) -> Any:
    model, (rows, columns), entries = glp.glp_create_prob(), problem.shape, problem.A.tocoo()
    for count, add, bound, lows, highs in (
        (rows, glp.glp_add_rows, glp.glp_set_row_bnds, problem.row_lower, problem.row_upper),
        (columns, glp.glp_add_cols, glp.glp_set_col_bnds, problem.lower, problem.upper),
    ):
        if count:
            add(model, count)
        for k, (low, high) in enumerate(zip(lows.tolist(), highs.tolist()), 1):
            bound(model, k, kind_of(glp, low, high), low, high)
    glp.glp_set_obj_dir(model, glp.GLP_MAX if problem.maximize else glp.GLP_MIN)
    for j, cost in enumerate([problem.offset, *problem.c.tolist()]):
        glp.glp_set_obj_coef(model, j, float(cost))
    arrays = [kind(entries.nnz + 1) for kind in (glp.intArray, glp.intArray, glp.doubleArray)]
    for array, values in zip(arrays, (entries.row + 1, entries.col + 1, entries.data)):
        for k, value in enumerate(values.tolist(), 1):
            array[k] = value
    glp.glp_load_matrix(model, entries.nnz, *arrays)
    return model


def result_of(glp: Any, model: Any, code: int, problem: LinearProgram) -> Result:
    by_code = {
        glp.GLP_EITLIM: Status.ITERATION_LIMIT,
        glp.GLP_ETMLIM: Status.TIME_LIMIT,
        glp.GLP_ENOPFS: Status.INFEASIBLE,
        glp.GLP_ENODFS: Status.UNBOUNDED,  # `Peer` finds out whether it is feasible
    }
    by_ending = {
        glp.GLP_OPT: Status.OPTIMAL,
        glp.GLP_NOFEAS: Status.INFEASIBLE,
        glp.GLP_UNBND: Status.UNBOUNDED,
    }
    status = by_code.get(code) if code else by_ending.get(glp.glp_get_status(model))
    rows, columns = problem.shape

    def read(get: Any, count: int) -> Any:
        return np.array([get(model, k + 1) for k in range(count)], float)

    return Result(
        status or Status.NUMERICAL_FAILURE,
        read(glp.glp_get_col_prim, columns),
        glp.glp_get_obj_val(model),
        read(glp.glp_get_row_dual, rows),
        read(glp.glp_get_col_dual, columns),
        iterations=glp.glp_get_it_cnt(model),
        message="" if status else f"GLPK ended with code {code}.",
    )
