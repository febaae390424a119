"""The standard presolve."""

from __future__ import annotations

from pivotlab.algorithms.model import Model, Solution
from pivotlab.algorithms.presolve import postsolve, rules
from pivotlab.algorithms.presolve.parallel import reduce_parallel
from pivotlab.algorithms.presolve.role import Presolve
from pivotlab.algorithms.presolve.workspace import Workspace, kept, new_workspace, to_model
from pivotlab.compose import IndexVector, Vector, kernel, option
from pivotlab.kernels.vectors import fill
from pivotlab.registry import register

_MOST_SWEEPS = 50
_MOST_ROUNDS = 6
_WORTHWHILE = 0.02  # of what is left: a round that removes less is the last


@register("standard")
class Standard(Presolve):
    """Remove rows and columns by the rules of Andersen and Andersen (1995).

    Rows: empty, singleton, forcing, redundant, parallel, and doubleton equations. Columns:
    fixed, dominated, parallel, slacks, and those whose bounds the rows imply.
    """

    fill_limit: int = option(
        4, minimum=-1, maximum=100, doc="Entries that a substitution may add; -1 for none at all."
    )
    original: Model
    history: Vector
    kept_rows: IndexVector
    kept_columns: IndexVector

    def reduce(self, model: Model) -> Model:
        w = new_workspace(model)
        _reduce(w, self.fill_limit)
        self.original, self.history = model, w.stack[: w.top]
        self.kept_rows, self.kept_columns = kept(w.rows), kept(w.columns)
        self.rows_removed = model.rows - len(self.kept_rows)
        self.columns_removed = model.columns - len(self.kept_columns)
        return to_model(w, self.kept_rows, self.kept_columns) if w.removed else model

    def restore(self, solution: Solution) -> Solution:
        if self.rows_removed + self.columns_removed == 0:
            return solution
        rows, columns = self.kept_rows, self.kept_columns
        return postsolve.restore(self.original, self.history, rows, columns, solution)


@kernel
def _sweep(w: Workspace, fill_limit: int) -> None:
    for _ in range(_MOST_SWEEPS):
        before = w.removed
        rules.reduce_rows(w)
        rules.reduce_columns(w, fill_limit)
        if w.removed == before:
            break


@kernel
def _reduce(w: Workspace, fill_limit: int) -> None:
    _sweep(w, -1)  # the reductions that cause no fill go first
    for _ in range(_MOST_ROUNDS):
        before = w.removed
        rules.reduce_by_duals(w)
        reduce_parallel(w, True)
        reduce_parallel(w, False)
        fill(w.columns.changed, 1)  # a row's other columns may now imply more
        _sweep(w, fill_limit)
        if w.removed - before <= _WORTHWHILE * (len(w.cost) + len(w.least) - w.removed):
            break
