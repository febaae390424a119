"""Ipopt from its last point and multipliers, with the settings that its manual gives for that."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.algorithms.peers import casadi_ipopt, nonlinear
from pivotlab.algorithms.peers.sessions.session import Calls, Change, Session
from pivotlab.problems.callables import hessians
from pivotlab.problems.result import Result

_PUSHES = "bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push"
_WARM = {"warm_start_init_point": "yes", "mu_init": 1e-6} | {
    f"warm_start_{name}": 1e-9 for name in _PUSHES
}


class IpoptSession(Session):
    def set_up(self, problem: Any) -> Calls:
        casadi, self.errors = self.peer.library(), list[BaseException]()
        self.functions = f = nonlinear._Functions(problem)
        is_exact = not hessians.missing(problem)
        hessian = casadi_ipopt.sampled_hessian(f) if is_exact else None
        options = self.peer._casadi_options(self.run, is_exact)
        (self.solver, self.cold), (self.warm, self.callbacks) = (
            casadi_ipopt.built(casadi, f, self.run, each, hessian, self.errors)
            for each in (options, options | _WARM)
        )
        self.given = casadi_ipopt.arguments(casadi, problem, f.x0)
        return []

    def update(self, change: Change) -> Calls | None:
        if len(change.differing("c")) or change.before.offset != change.after.offset:
            return None
        casadi, p = self.peer.library(), change.after
        start = p.x0 if len(change.differing("x0")) else self.given["x0"]
        self.given |= casadi_ipopt.arguments(casadi, p, start)
        self.functions.problem = p
        return []

    def solve(self) -> Any:
        with np.errstate(all="ignore"):
            return self.solver(**self.given)

    def result(self, problem: Any, found: Any) -> Result:
        if self.errors:
            raise self.errors[0]
        ending = casadi_ipopt.ending(self.solver, found, self.run)
        self.given |= {"x0": found["x"], "lam_x0": found["lam_x"], "lam_g0": found["lam_g"]}
        self.solver = self.warm
        return nonlinear._ipopt_result(self.functions, self.run, *ending)
