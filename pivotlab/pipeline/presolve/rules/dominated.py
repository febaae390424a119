"""The reduction that bounds the duals."""

from __future__ import annotations

import math
from typing import ClassVar

from pivotlab.compose import Vector, kernel
from pivotlab.kernels.vectors import floats
from pivotlab.pipeline.presolve import edits
from pivotlab.pipeline.presolve.rules.role import PresolveRule
from pivotlab.pipeline.presolve.workspace import (
    Workspace,
    has_room,
)
from pivotlab.problems.result import AT_LOWER, AT_UPPER
from pivotlab.registry import register

_DUAL_MARGIN = 1e-7


@register("dominated-columns")
class DominatedColumns(PresolveRule):
    """Fix a variable whose reduced cost can have only one sign (Andersen and Andersen, 1995)."""

    _is_stateless: ClassVar[bool] = True
    takes_quadratic: ClassVar[bool] = True

    def apply(self, workspace: Workspace) -> None:
        if workspace.round > 0 and workspace.sweep == 0:
            _reduce_by_duals(workspace)


@kernel
def _reduce_by_duals(w: Workspace) -> None:
    """Bound the duals by the singleton columns. Then fix what has a reduced cost of one sign."""
    rows, columns = w.rows, w.columns
    least, most = floats(len(rows.count)), floats(len(rows.count))
    for i in range(len(least)):
        least[i] = -math.inf if rows.upper[i] < math.inf else 0.0
        most[i] = math.inf if rows.lower[i] > -math.inf else 0.0
    for j in range(len(columns.count)):
        if columns.count[j] == 1 and not w.is_curved[j]:
            i, value = rows.line[columns.first[j]], w.value[columns.first[j]]
            rises, falls = columns.upper[j] == math.inf, columns.lower[j] == -math.inf
            if rises if value > 0.0 else falls:
                most[i] = min(most[i], w.cost[j] / value)
            if falls if value > 0.0 else rises:
                least[i] = max(least[i], w.cost[j] / value)
    for j in range(len(columns.count)):
        if columns.count[j] > 0 and not w.is_curved[j]:
            _fix_dominated(w, j, least, most)
    for i in range(len(least)):
        if rows.count[i] > 0 and rows.lower[i] < rows.upper[i] and has_room(w, 0):
            if least[i] > _DUAL_MARGIN and rows.lower[i] > -math.inf:
                edits.hold_row(w, i, AT_LOWER)
            elif most[i] < -_DUAL_MARGIN and rows.upper[i] < math.inf:
                edits.hold_row(w, i, AT_UPPER)


@kernel
def _fix_dominated(w: Workspace, j: int, least: Vector, most: Vector) -> None:
    low = high = w.cost[j]
    entry = w.columns.first[j]
    while entry >= 0 and (low > -math.inf or high < math.inf):
        i, value = w.rows.line[entry], w.value[entry]
        low -= value * (most[i] if value > 0.0 else least[i])
        high -= value * (least[i] if value > 0.0 else most[i])
        entry = w.columns.following[entry]
    margin = _DUAL_MARGIN * (1.0 + abs(w.cost[j]))
    if low > margin and w.columns.lower[j] > -math.inf:
        edits.fix_column(w, j, AT_LOWER)
    elif high < -margin and w.columns.upper[j] < math.inf:
        edits.fix_column(w, j, AT_UPPER)
