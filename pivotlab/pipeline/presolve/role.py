"""The `presolve` role, and the strategy that does nothing."""

from __future__ import annotations

from abc import abstractmethod

from pivotlab.compose import Strategy
from pivotlab.pipeline.model import Model, Solution
from pivotlab.registry import register


class Presolve(Strategy, role="presolve"):
    """Replace an LP with a smaller one that has the same optimal value.

    Presolve never decides that a problem is infeasible or unbounded, since it has no ray to
    show. It leaves the evidence in the model. A driver that finds no optimum of the reduced
    model, or whose restored solution is not accurate, goes on with the original.

    `reduce` sets two counters: `rows_removed` and `columns_removed`.
    """

    rows_removed: int
    columns_removed: int

    @abstractmethod
    def reduce(self, model: Model) -> Model:
        """Return the reduced model, which may have no rows or columns. Leave `model` unchanged."""

    @abstractmethod
    def restore(self, solution: Solution) -> Solution:
        """Turn an optimum of the reduced model, and its basis if any, into the original's."""


@register("none")
class NoPresolve(Presolve):
    """Solve the problem as it is given."""

    def reduce(self, model: Model) -> Model:
        return model

    def restore(self, solution: Solution) -> Solution:
        return solution
