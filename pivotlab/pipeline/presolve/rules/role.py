"""The `rule` role of the standard presolve."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, ClassVar

from pivotlab.compose import Strategy
from pivotlab.pipeline.model import Solution
from pivotlab.pipeline.presolve.history import History
from pivotlab.pipeline.presolve.workspace import Workspace
from pivotlab.registry import register


class PresolveRule(Strategy, role="rule"):
    """One reduction: it edits the model, and keeps its optimal value.

    The rules are applied in turn, sweep after sweep, until they remove nothing. The edits in
    `pivotlab.presolve` undo themselves. For any other change a rule saves numbers with `push` and
    then calls `end_step`. Steps are undone last first. Each turns an optimum of the model after it,
    with `cost = A' row_duals + reduced_costs` and an optimal basis, into one of the model before.
    """

    #: Set it if the rule is valid for QPs, in which it may only fix a column that `is_curved`.
    takes_quadratic: ClassVar[bool] = False
    _list: ClassVar[Any]  # the class that joins several, as in `a+b`

    @abstractmethod
    def apply(self, workspace: Workspace) -> None:
        """Make this reduction wherever it holds. `next_changed` lists the lines worth a look."""

    def undo(self, history: History, solution: Solution) -> None:
        """Undo one of its steps. `recall(history)` gives back what it saved, last first.

        Until then a removed row or column is basic, with a value and a multiplier of zero.
        """


@register("none")
class NoRule(PresolveRule):
    """Remove nothing."""

    _is_stateless: ClassVar[bool] = True
    takes_quadratic: ClassVar[bool] = True

    def apply(self, workspace: Workspace) -> None:
        pass


class _Then(PresolveRule):
    """Rules in order. Each has its number in the workspace, and marks its steps with it."""

    _is_stateless: ClassVar[bool] = True
    takes_quadratic: ClassVar[bool] = True

    first: PresolveRule
    rest: PresolveRule

    def apply(self, workspace: Workspace) -> None:
        self.first.apply(workspace)
        workspace.rule += 1
        self.rest.apply(workspace)

    def undo(self, history: History, solution: Solution) -> None:
        history.rule -= 1
        (self.first if history.rule < 0 else self.rest).undo(history, solution)


PresolveRule._list = _Then
