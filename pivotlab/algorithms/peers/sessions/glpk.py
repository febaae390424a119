"""GLPK from its last basis and factors. Its presolver would drop them, so it is off.

It is not scaled either, as in cobrapy: scaled, it calls feasible metabolic models infeasible.
"""

from __future__ import annotations

import weakref
from functools import partial
from typing import Any

from pivotlab.algorithms.peers import glpk
from pivotlab.algorithms.peers.sessions.session import Calls, Change, Session
from pivotlab.problems.result import Result


class GlpkSession(Session):
    def set_up(self, problem: Any) -> Calls:
        self.glp = glp = self.peer.library()
        self.settings, self.model = self.peer._settings(glp, self.run), glpk.loaded(glp, problem)
        self.settings.presolve, self.iterations, self.is_feasible = 0, 0, False
        weakref.finalize(self, glp.glp_delete_prob, self.model)
        return [self._crash]

    def _crash(self) -> None:
        was_loud = self.glp.glp_term_out(self.glp.GLP_OFF)
        self.glp.glp_adv_basis(self.model, 0)
        self.glp.glp_term_out(was_loud)

    def update(self, change: Change) -> Calls | None:
        if change.kind != "vectors":
            return None
        glp, model, p = self.glp, self.model, change.after
        costs = [(j + 1, float(p.c[j])) for j in change.differing("c").tolist()]
        costs += [(0, p.offset)] * (p.offset != change.before.offset)
        calls: Calls = [partial(glp.glp_set_obj_coef, model, *each) for each in costs]
        for call, keys in (
            (glp.glp_set_col_bnds, ("lower", "upper")),
            (glp.glp_set_row_bnds, ("row_lower", "row_upper")),
        ):
            for k in change.differing(*keys).tolist():
                self.is_feasible = False
                low, high = (float(getattr(p, key)[k]) for key in keys)
                calls.append(partial(call, model, k + 1, glpk.kind_of(glp, low, high), low, high))
        return calls

    def solve(self) -> Any:
        """If it loses a feasible set that no edit has changed, it begins from a new basis."""
        glp = self.glp
        code = glp.glp_simplex(self.model, self.settings)
        if self.is_feasible and glp.glp_get_prim_stat(self.model) != glp.GLP_FEAS:
            self._crash()
            code = glp.glp_simplex(self.model, self.settings)
        self.is_feasible = glp.glp_get_prim_stat(self.model) == glp.GLP_FEAS
        return code

    def result(self, problem: Any, found: Any) -> Result:
        result = glpk.result_of(self.glp, self.model, found, problem)
        result.iterations, self.iterations = result.iterations - self.iterations, result.iterations
        return result
