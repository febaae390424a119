"""The reductions that look at one row."""

from __future__ import annotations

import math
from typing import ClassVar

from pivotlab.compose import kernel
from pivotlab.pipeline.model import Solution
from pivotlab.pipeline.presolve import edits
from pivotlab.pipeline.presolve.history import (
    History,
    recall,
)
from pivotlab.pipeline.presolve.rules.role import PresolveRule
from pivotlab.pipeline.presolve.workspace import (
    TOLERANCE,
    Workspace,
    delete_line,
    end_step,
    has_room,
    next_changed,
    push,
    push_line,
    recount,
)
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BASIC, FIXED
from pivotlab.registry import register

_PIVOT_SHARE = 1e-3  # of the other entry, in a doubleton


@register("singleton-rows")
class SingletonRows(PresolveRule):
    """Turn a row with one entry into bounds (Brearley, Mitra and Williams, 1975)."""

    _is_stateless: ClassVar[bool] = True
    takes_quadratic: ClassVar[bool] = True

    def apply(self, workspace: Workspace) -> None:
        w = workspace
        i = next_changed(w, w.rows, 0)
        while i >= 0:
            if w.rows.count[i] == 1 and edits.bound_from_row(w, w.rows.first[i], -1):
                delete_line(w, w.rows, i)
            i = next_changed(w, w.rows, i + 1)


@register("doubleton-equations")
class DoubletonEquations(PresolveRule):
    """Write one variable of `a x + b y = c` in terms of the other (Andersen and Andersen, 1995)."""

    _is_stateless: ClassVar[bool] = True
    takes_quadratic: ClassVar[bool] = True

    def apply(self, workspace: Workspace) -> None:
        w = workspace
        i = next_changed(w, w.rows, 0)
        while i >= 0:
            if w.rows.count[i] == 2 and w.rows.lower[i] == w.rows.upper[i]:
                _reduce_doubleton(w, i)
            i = next_changed(w, w.rows, i + 1)


@register("redundant-rows")
class RedundantRows(PresolveRule):
    """Drop a row, or one side of it, that the bounds imply (Brearley and others, 1975)."""

    _is_stateless: ClassVar[bool] = True
    takes_quadratic: ClassVar[bool] = True

    def apply(self, workspace: Workspace) -> None:
        w = workspace
        i = next_changed(w, w.rows, 0)
        while i >= 0:
            _drop_implied_sides(w, i)
            i = next_changed(w, w.rows, i + 1)


@register("forcing-rows")
class ForcingRows(PresolveRule):
    """Fix the variables of a row that holds only at their bounds (Brearley and others, 1975)."""

    _is_stateless: ClassVar[bool] = True
    takes_quadratic: ClassVar[bool] = True

    def apply(self, workspace: Workspace) -> None:
        w = workspace
        i = next_changed(w, w.rows, 0)
        while i >= 0:
            _force_if_tight(w, i)
            i = next_changed(w, w.rows, i + 1)

    def undo(self, history: History, solution: Solution) -> None:
        i, side, equation = int(recall(history)), int(recall(history)), recall(history)
        _undo_force(history, solution, i, side, equation != 0.0)


@kernel(inline=True)
def _activity_range(w: Workspace, i: int) -> tuple[float, float]:
    least = -math.inf if w.least_infinite[i] else w.least[i]
    return least, math.inf if w.most_infinite[i] else w.most[i]


@kernel
def _drop_implied_sides(w: Workspace, i: int) -> None:
    low, high = w.rows.lower[i], w.rows.upper[i]
    if w.least_infinite[i] and w.most_infinite[i] and min(-low, high) < math.inf:
        return
    if w.least_infinite[i] == 0 or w.most_infinite[i] == 0:
        recount(w, i)
    least, most = _activity_range(w, i)
    if least >= low - TOLERANCE and most <= high + TOLERANCE:
        delete_line(w, w.rows, i)
    elif low < high and low > -math.inf and least >= low:
        w.rows.lower[i] = -math.inf  # fewer locks, so more columns are dominated
        edits.touch_row(w, i)
    elif low < high and high < math.inf and most <= high:
        w.rows.upper[i] = math.inf
        edits.touch_row(w, i)


@kernel
def _force_if_tight(w: Workspace, i: int) -> None:
    (least, most), low, high = _activity_range(w, i), w.rows.lower[i], w.rows.upper[i]
    if abs(least - high) < 1e3 * TOLERANCE or abs(most - low) < 1e3 * TOLERANCE:
        recount(w, i)
        least, most = _activity_range(w, i)
        if _meets(w, i, least - high):
            _force_row(w, i, AT_UPPER)
        elif _meets(w, i, most - low):
            _force_row(w, i, AT_LOWER)


@kernel
def _meets(w: Workspace, i: int, distance: float) -> bool:
    """Say whether the distance leaves each variable of the row no more than the tolerance."""
    entry = w.rows.first[i]
    while entry >= 0 and abs(distance) <= TOLERANCE * min(1.0, abs(w.value[entry])):
        entry = w.rows.following[entry]
    return entry < 0 and abs(distance) <= TOLERANCE


@kernel
def _force_row(w: Workspace, i: int, side: int) -> None:
    """Fix the columns of a row that can only just reach the bound on this side."""
    rows, columns = w.rows, w.columns
    entry = rows.first[i]
    while entry >= 0:  # those that are fixed already must not limit the row's dual
        j, entry = columns.line[entry], rows.following[entry]
        if columns.lower[j] == columns.upper[j]:
            edits.fix_column(w, j, FIXED)
    push_line(w, rows, columns, i, -1)
    for value in (1.0 * (rows.lower[i] == rows.upper[i]), float(side), float(i)):
        push(w, value)
    end_step(w)
    while rows.first[i] >= 0:
        rises = (w.value[rows.first[i]] > 0.0) == (side == AT_LOWER)
        edits.fix_column(w, columns.line[rows.first[i]], AT_UPPER if rises else AT_LOWER)
    delete_line(w, rows, i)


@kernel
def _undo_force(stack: History, s: Solution, i: int, side: int, equation: bool) -> None:
    """Give the row the smallest dual that makes each of its columns' reduced costs right."""
    count = int(recall(stack))
    stack.top -= 2 * count
    pairs, sign = stack.values[stack.top :], 1.0 if side == AT_LOWER else -1.0
    dual, entering = 0.0, -1
    for k in range(count):
        needed = s.reduced_costs[int(pairs[2 * k])] / pairs[2 * k + 1]
        if sign * needed > sign * dual:
            dual, entering = needed, int(pairs[2 * k])
    if entering >= 0:
        for k in range(count):
            s.reduced_costs[int(pairs[2 * k])] -= dual * pairs[2 * k + 1]
        s.row_duals[i], s.row_status[i] = dual, FIXED if equation else side
        s.reduced_costs[entering], s.column_status[entering] = 0.0, BASIC


@kernel
def _reduce_doubleton(w: Workspace, i: int) -> None:
    gone, kept = w.rows.first[i], w.rows.following[w.rows.first[i]]
    count, column = w.columns.count, w.columns.line
    if count[column[kept]] < count[column[gone]]:
        gone, kept = kept, gone
    if w.is_curved[column[gone]] or abs(w.value[gone]) < _PIVOT_SHARE * abs(w.value[kept]):
        gone, kept = kept, gone
    if w.is_curved[column[gone]] or abs(w.value[gone]) < _PIVOT_SHARE * abs(w.value[kept]):
        return
    length = count[column[gone]]
    if w.columns.lower[column[gone]] == w.columns.upper[column[gone]]:
        return  # fixing it is simpler, and brings this row back as a singleton
    if w.spare >= length and has_room(w, length + 2) and edits.bound_from_row(w, kept, gone):
        edits.substitute(w, gone)
