"""The standard presolve."""

from __future__ import annotations

from typing import Any, ClassVar

from pivotlab.compose import IndexVector, Vector, option, use
from pivotlab.errors import IncompatibleError
from pivotlab.kernels.vectors import fill
from pivotlab.pipeline.model import Model, Solution
from pivotlab.pipeline.presolve import postsolve
from pivotlab.pipeline.presolve.role import Presolve
from pivotlab.pipeline.presolve.rules.role import PresolveRule
from pivotlab.pipeline.presolve.workspace import (
    ALL_RULES,
    Workspace,
    kept,
    new_workspace,
    to_model,
)
from pivotlab.registry import configure, items_of, listed, register

_MOST_SWEEPS = 50
_MOST_ROUNDS = 7
_WORTHWHILE = 0.02  # of what is left: a round that removes less is the last
_RULES = (
    "dominated-columns+parallel-rows+parallel-columns+singleton-rows+doubleton-equations"
    "+redundant-rows+forcing-rows+fixed-columns+unopposed-columns+singleton-columns"
    "+tight-rows+implied-free-columns"
)


@register("standard")
class Standard(Presolve):
    """Apply a list of reductions, mostly those of Andersen and Andersen (1995), while they help.

    `standard[without=*]` is the grid that leaves out one at a time.
    """

    takes_quadratic: ClassVar[bool] = True

    fill_limit: int = option(
        4, minimum=-1, maximum=100, doc="Entries that a substitution may add; -1 for none at all."
    )
    extra: PresolveRule = use("none", doc="Rules to apply after the others, joined by +.")
    rules: PresolveRule = use(_RULES, doc="In order, joined by +.")
    without: PresolveRule = use("none", doc="Those of `rules` to leave out, joined by +.")
    rule_count: int
    original: Model
    history: Vector
    kept_rows: IndexVector
    kept_columns: IndexVector

    @classmethod
    def _arrange(cls, values: dict[str, Any]) -> dict[str, Any]:
        if "without" not in values:
            return values
        rules, none = items_of(values["rules"]), configure("none", PresolveRule)
        unwanted = {each.word for each in items_of(values["without"])} - {none.word}
        for word in unwanted - {each.word for each in rules}:
            raise IncompatibleError(f"{word} cannot be left out, since it is not among the rules.")
        wanted = listed([each for each in rules if each.word not in unwanted] or [none])
        return {key: value for key, value in values.items() if key != "without"} | {"rules": wanted}

    def reduce(self, model: Model) -> Model:
        w = new_workspace(model)
        w.fill_limit = self.fill_limit
        for round_ in range(_MOST_ROUNDS):
            w.round, before = round_, w.removed
            fill(w.columns.changed, ALL_RULES)  # a row's other columns may now imply more
            self._sweep(w)
            left = model.rows + model.columns - w.removed
            if round_ > 0 and w.removed - before <= _WORTHWHILE * left:
                break
        self.original, self.history = model, w.stack[: w.step_began]
        self.kept_rows, self.kept_columns = kept(w.rows), kept(w.columns)
        self.rows_removed = model.rows - len(self.kept_rows)
        self.columns_removed = model.columns - len(self.kept_columns)
        return to_model(w, self.kept_rows, self.kept_columns) if w.removed else model

    def _sweep(self, w: Workspace) -> None:
        """Apply the rules in turn until they remove nothing."""
        for sweep in range(_MOST_SWEEPS):
            w.sweep, w.rule, before = sweep, 0, w.removed
            self.rules.apply(w)
            self.rule_count = w.rule = w.rule + 1
            self.extra.apply(w)
            if w.removed == before:
                break

    def restore(self, solution: Solution) -> Solution:
        if self.rows_removed + self.columns_removed == 0:
            return solution
        rules, lines = (
            (self.rules, self.extra, self.rule_count),
            (self.kept_rows, self.kept_columns),
        )
        return postsolve.restore(self.original, self.history, rules, lines, solution)
