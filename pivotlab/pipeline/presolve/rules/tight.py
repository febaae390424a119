"""The reduction that turns an inequality into an equation, by a dual argument."""

from __future__ import annotations

import math
from typing import ClassVar

from pivotlab.compose import kernel
from pivotlab.pipeline.presolve import edits
from pivotlab.pipeline.presolve.rules.columns import implied_sides
from pivotlab.pipeline.presolve.rules.role import PresolveRule
from pivotlab.pipeline.presolve.workspace import Workspace, has_room, next_changed, set_bounds
from pivotlab.problems.result import AT_LOWER, AT_UPPER
from pivotlab.registry import register


@register("tight-rows")
class TightRows(PresolveRule):
    """Make an equation of the one row that stops a variable (Achterberg and others, 2020).

    A fixed charge's `x <= u y` is the usual case. It acts only where another rule can
    then remove the variable.
    """

    _is_stateless: ClassVar[bool] = True
    takes_quadratic: ClassVar[bool] = True

    def apply(self, workspace: Workspace) -> None:
        w = workspace
        j = next_changed(w, w.columns, 0)
        while j >= 0:
            if w.columns.lower[j] < w.columns.upper[j] and not w.is_curved[j]:
                for falls in (True, False):
                    if w.cost[j] >= 0.0 if falls else w.cost[j] <= 0.0:
                        _tighten(w, j, falls)
            j = next_changed(w, w.columns, j + 1)


@kernel
def _only_obstacle(w: Workspace, j: int, falls: bool) -> int:
    """Return the column's entry in the one row that limits its move, or else -1."""
    found, entry = -1, w.columns.first[j]
    while entry >= 0:
        i = w.rows.line[entry]
        side = w.rows.lower[i] if (w.value[entry] > 0.0) == falls else w.rows.upper[i]
        if abs(side) < math.inf:
            if found >= 0:
                return -1
            found = entry
        entry = w.columns.following[entry]
    return found


@kernel
def _tighten(w: Workspace, j: int, falls: bool) -> None:
    entry = _only_obstacle(w, j, falls)
    if entry < 0:
        return
    i = w.rows.line[entry]
    if w.rows.lower[i] == w.rows.upper[i] or not has_room(w, 0):
        return
    down, across = w.columns.count[j] - 1, w.rows.count[i] - 1
    is_simple = across == 1 or (down == 0 and w.cost[j] != 0.0)
    if not is_simple and (down == 0 or down * across > down + across + w.fill_limit):
        return
    below, above = implied_sides(w, j)
    if (below and above) or (is_simple and (below if falls else above)):
        # If it could rest on the implied bound, the row's dual might take the wrong sign.
        low, high = w.columns.lower[j], w.columns.upper[j]
        set_bounds(w, j, -math.inf if falls else low, high if falls else math.inf)
        edits.hold_row(w, i, AT_LOWER if (w.value[entry] > 0.0) == falls else AT_UPPER)
