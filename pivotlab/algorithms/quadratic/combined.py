"""Seo and Ryu's combined algorithm. Its flow chart is lost; this follows their text."""

from __future__ import annotations

import copy
from typing import Any, Self

from pivotlab.algorithms.quadratic.forms import count_constraints
from pivotlab.algorithms.quadratic.method import DenseMethod
from pivotlab.algorithms.roles.qp_engine import DenseQp, Engine, apply_inverse, limits
from pivotlab.compose import kernel, use
from pivotlab.kernels.vectors import assign, dot, fill, multiply
from pivotlab.pipeline.run import OPTIMAL, Control
from pivotlab.registry import register

_UNCONSTRAINED, _FEW, _MANY = range(3)


class Switch(Engine):
    few: Engine
    many: Engine
    branch: int

    def start(self, qp: DenseQp) -> None:
        inequalities, equations = count_constraints(qp)
        if _minimum_is_feasible(qp):
            self.branch = _UNCONSTRAINED
            fill(qp.multipliers, 0.0)
        elif inequalities + equations < qp.columns:
            self.branch = _FEW
            self.few.start(qp)
        else:
            self.branch = _MANY
            self.many.start(qp)

    def advance(self, qp: DenseQp, control: Control) -> int:
        if self.branch == _UNCONSTRAINED:
            return OPTIMAL
        return (self.few if self.branch == _FEW else self.many).advance(qp, control)


@kernel
def _minimum_is_feasible(qp: DenseQp) -> bool:
    x = qp.x
    assign(x, qp.c)
    multiply(x, -1.0)
    apply_inverse(qp, x)
    for k in range(qp.rows + qp.columns):
        low, high = limits(qp, k)
        if not low <= (dot(x, qp.A[k * qp.columns :]) if k < qp.rows else x[k - qp.rows]) <= high:
            return False
    return True


@register("combined-qp")
class Combined(DenseMethod):
    """The unconstrained minimum if it is feasible; else one of two methods, by the shape."""

    few: DenseMethod = use("dqpspx", doc="For fewer constraints than variables.")
    many: DenseMethod = use("qpgrp", doc="For the rest.")

    def _engine(self) -> Switch:
        self._inner = {"few": self.few._engine(), "many": self.many._engine()}
        return Switch(**self._inner)

    def _with_strategies(self, parts: list[Any]) -> Self:
        """Bind the inner methods too, so that their strategies are profiled and blamed."""
        bound = copy.copy(self)
        for role in ("few", "many"):
            inner: list[Any] = []
            setattr(bound, role, getattr(self, role)._with_strategies(inner))
            parts += [(f"{role}.{path}", *rest) for path, *rest in inner]
        return bound

    def _entries(self, rows: int, columns: int) -> int:
        return self.many._entries(rows, columns)

    def _counts(self, solver: Any) -> dict[str, int]:
        if solver.branch == _UNCONSTRAINED:
            return {"unconstrained": 1}
        role = "few" if solver.branch == _FEW else "many"
        return {role: 1} | getattr(self, role)._counts(self._inner[role])


register("paper-combined", "combined-qp[few=paper-dqpspx, many=paper-qpgrp]")
