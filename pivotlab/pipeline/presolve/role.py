"""The `presolve` role, and the strategy that does nothing."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, ClassVar

from pivotlab.compose import Strategy
from pivotlab.pipeline.model import Model, Solution
from pivotlab.registry import Configuration, register


class Presolve(Strategy, role="presolve"):
    """Replace a model with a smaller one that has the same optimal value.

    Presolve never decides that a problem is infeasible or unbounded, since it has no ray to
    show. It leaves the evidence in the model. A driver that finds no optimum of the reduced
    model, or whose restored solution is not accurate, goes on with the original.

    `reduce` sets two counters: `rows_removed` and `columns_removed`.
    """

    #: Set it if `reduce` and `restore` take a model that `is_quadratic`. If not, a QP skips them.
    takes_quadratic: ClassVar[bool] = False

    rows_removed: int
    columns_removed: int

    @abstractmethod
    def reduce(self, model: Model) -> Model:
        """Return the reduced model, which may have no rows or columns. Leave `model` unchanged."""

    @abstractmethod
    def restore(self, solution: Solution) -> Solution:
        """Turn an optimum of the reduced model, and its basis if any, into the original's."""


def suits(presolve: Configuration, problem: Any) -> bool:
    """Say whether a presolve, with all its rules, is valid for an LP or a QP."""
    return not problem._curved_columns or all(part.cls.takes_quadratic for part in presolve.walk())


@register("none")
class NoPresolve(Presolve):
    """Solve the problem as it is given."""

    takes_quadratic: ClassVar[bool] = True

    def reduce(self, model: Model) -> Model:
        return model

    def restore(self, solution: Solution) -> Solution:
        return solution
