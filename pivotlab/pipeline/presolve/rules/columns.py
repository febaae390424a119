"""The reductions that look at one column."""

from __future__ import annotations

import math
from typing import ClassVar

from pivotlab.compose import kernel
from pivotlab.pipeline.model import Solution
from pivotlab.pipeline.presolve import edits
from pivotlab.pipeline.presolve.history import (
    History,
    facing,
    recall,
    recall_dot,
    side_of,
    split_total,
)
from pivotlab.pipeline.presolve.rules.role import PresolveRule
from pivotlab.pipeline.presolve.workspace import (
    TOLERANCE,
    Workspace,
    delete_line,
    end_step,
    find_entry,
    has_room,
    next_changed,
    push,
    push_line,
    term_range,
)
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE
from pivotlab.registry import register

_PIVOT_SHARE = 0.01  # of the largest entry in its column, or else in its row
_RELIABLE_ACTIVITY = 1e9
_LARGEST_PRODUCT = 80  # of the row's and the column's other entries, in a substitution


@register("fixed-columns")
class FixedColumns(PresolveRule):
    """Remove a variable whose bounds are equal (Brearley, Mitra and Williams, 1975)."""

    _is_stateless: ClassVar[bool] = True
    takes_quadratic: ClassVar[bool] = True

    def apply(self, workspace: Workspace) -> None:
        w = workspace
        j = next_changed(w, w.columns, 0)
        while j >= 0:
            if w.columns.lower[j] == w.columns.upper[j]:
                edits.fix_column(w, j, FIXED)
            j = next_changed(w, w.columns, j + 1)


@register("unopposed-columns")
class UnopposedColumns(PresolveRule):
    """Fix a variable at a bound if no row or cost objects (Achterberg and others, 2020)."""

    _is_stateless: ClassVar[bool] = True
    takes_quadratic: ClassVar[bool] = True

    def apply(self, workspace: Workspace) -> None:
        w = workspace
        j = next_changed(w, w.columns, 0)
        while j >= 0:
            if not w.is_curved[j]:
                _fix_unopposed(w, j)
            j = next_changed(w, w.columns, j + 1)


@register("singleton-columns")
class SingletonColumns(PresolveRule):
    """Fold a column with one entry into its row, as a slack (Andersen and Andersen, 1995)."""

    _is_stateless: ClassVar[bool] = True
    takes_quadratic: ClassVar[bool] = True

    def apply(self, workspace: Workspace) -> None:
        w = workspace
        j = next_changed(w, w.columns, 0)
        while j >= 0:
            if w.columns.count[j] == 1 and _is_movable_and_linear(w, j):
                _reduce_singleton(w, j)
            j = next_changed(w, w.columns, j + 1)

    def undo(self, history: History, solution: Solution) -> None:
        i, j, value = int(recall(history)), int(recall(history)), recall(history)
        _undo_absorb(history, solution, i, j, value, recall(history))


@register("implied-free-columns")
class ImpliedFreeColumns(PresolveRule):
    """Substitute out a variable whose bounds the rows imply (Achterberg and others, 2020).

    It may add entries, so it waits until the other rules have had a round.
    """

    _is_stateless: ClassVar[bool] = True
    takes_quadratic: ClassVar[bool] = True

    def apply(self, workspace: Workspace) -> None:
        if workspace.round == 0 or workspace.fill_limit < 0:
            return
        w = workspace
        j = next_changed(w, w.columns, 0)
        while j >= 0:
            if w.columns.count[j] > 1 and _is_movable_and_linear(w, j):
                _reduce_implied_free(w, j, w.fill_limit)
            j = next_changed(w, w.columns, j + 1)


@kernel(inline=True)
def _is_movable_and_linear(w: Workspace, j: int) -> bool:
    return w.columns.lower[j] < w.columns.upper[j] and not w.is_curved[j]


@kernel
def _fix_unopposed(w: Workspace, j: int) -> None:
    columns, rows, cost = w.columns, w.rows, w.cost[j]
    can_fall = cost >= 0.0 and columns.lower[j] > -math.inf
    can_rise = cost <= 0.0 and columns.upper[j] < math.inf
    entry = columns.first[j]
    while entry >= 0 and (can_fall or can_rise):
        i, positive = rows.line[entry], w.value[entry] > 0.0
        open_below, open_above = rows.lower[i] == -math.inf, rows.upper[i] == math.inf
        can_fall &= open_below if positive else open_above
        can_rise &= open_above if positive else open_below
        entry = columns.following[entry]
    if can_fall and can_rise:
        can_fall = abs(columns.lower[j]) <= abs(columns.upper[j])
    if can_fall or can_rise:
        edits.fix_column(w, j, AT_LOWER if can_fall else AT_UPPER)
    elif columns.count[j] == 0 and cost == 0.0:
        edits.fix_column(w, j, FREE)


@kernel
def _implied_range(w: Workspace, entry: int) -> tuple[float, float]:
    """Return the bounds that an entry's row, with the other columns' bounds, puts on it."""
    i, value = w.rows.line[entry], w.value[entry]
    own_least, own_most = term_range(w, entry)
    low, high = -math.inf, math.inf
    if w.most_infinite[i] == (own_most == math.inf) and abs(w.most[i]) < _RELIABLE_ACTIVITY:
        low = w.rows.lower[i] - w.most[i] + (own_most if own_most < math.inf else 0.0)
    if w.least_infinite[i] == (own_least == -math.inf) and abs(w.least[i]) < _RELIABLE_ACTIVITY:
        high = w.rows.upper[i] - w.least[i] + (own_least if own_least > -math.inf else 0.0)
    return (low / value, high / value) if value > 0.0 else (high / value, low / value)


@kernel
def implied_sides(w: Workspace, j: int) -> tuple[bool, bool]:
    """Say whether the rows alone keep a column above its lower bound, and below its upper."""
    floor, ceiling = w.columns.lower[j] - TOLERANCE, w.columns.upper[j] + TOLERANCE
    below, above, entry = floor == -math.inf, ceiling == math.inf, w.columns.first[j]
    while entry >= 0 and not (below and above):
        low, high = _implied_range(w, entry)
        below, above = below or low >= floor, above or high <= ceiling
        entry = w.columns.following[entry]
    return below, above


@kernel
def _largest(w: Workspace, i: int) -> float:
    largest, entry = 0.0, w.rows.first[i]
    while entry >= 0:
        largest, entry = max(largest, abs(w.value[entry])), w.rows.following[entry]
    return largest


@kernel
def _reduce_singleton(w: Workspace, j: int) -> None:
    entry = w.columns.first[j]
    i, dual = w.rows.line[entry], w.cost[j] / w.value[entry]
    low, high = w.rows.lower[i], w.rows.upper[i]
    below, above = implied_sides(w, j)
    is_slack = low == high or dual == 0.0
    if not (is_slack or (below and above)) or not has_room(w, w.rows.count[i]):
        return
    if dual != 0.0 and abs(w.value[entry]) < 0.1 * _PIVOT_SHARE * _largest(w, i):
        return
    side = AT_LOWER if dual > 0.0 or (dual == 0.0 and low > -math.inf) else AT_UPPER
    if below and above and abs(low if side == AT_LOWER else high) < math.inf:
        if low < high:
            edits.hold_row(w, i, side)
        edits.substitute(w, entry)
    elif is_slack:
        _absorb_slack(w, entry)


@kernel
def _absorb_slack(w: Workspace, entry: int) -> None:
    """Fold a singleton column into its row's range. It costs nothing, or the row is an equation."""
    rows, i, j = w.rows, w.rows.line[entry], w.columns.line[entry]
    least, most = term_range(w, entry)
    push_line(w, rows, w.columns, i, entry)
    for bound in (rows.lower[i], rows.upper[i], w.columns.lower[j], w.columns.upper[j]):
        push(w, bound)
    for value in (w.cost[j], w.value[entry], float(j), float(i)):
        push(w, value)
    end_step(w)
    edits.move_cost(w, entry)
    rows.lower[i], rows.upper[i] = rows.lower[i] - most, rows.upper[i] - least
    delete_line(w, w.columns, j)
    edits.touch_row(w, i)


@kernel
def _undo_absorb(stack: History, s: Solution, i: int, j: int, value: float, cost: float) -> None:
    upper, lower, high, low = recall(stack), recall(stack), recall(stack), recall(stack)
    rest, side = recall_dot(stack, s.x), side_of(s.row_status[i], s.row_duals[i])
    s.reduced_costs[j] = -value * s.row_duals[i]
    s.row_duals[i] += cost / value
    if s.has_basis and AT_LOWER <= side <= AT_UPPER:
        s.column_status[j] = facing(side, -value)
        s.x[j] = lower if s.column_status[j] == AT_LOWER else upper
        s.row_status[i] = FIXED if low == high else side
    elif low == high:
        s.x[j], s.column_status[j], s.row_status[i] = (low - rest) / value, BASIC, FIXED
    else:  # rest = activity + (-value x)
        least, most = min(-value * lower, -value * upper), max(-value * lower, -value * upper)
        part, s.row_status[i], status = split_total(rest, low, high, least, most)
        s.x[j] = -part / value
        s.column_status[j] = facing(status, -value) if AT_LOWER <= status <= AT_UPPER else status
    if not s.has_basis:
        s.column_status[j] = s.row_status[i] = FIXED


@kernel
def _reduce_implied_free(w: Workspace, j: int, fill_limit: int) -> None:
    """Substitute a column out by its shortest equation, if its bounds are implied."""
    rows, others = w.rows, w.columns.count[j] - 1
    below, above = implied_sides(w, j)
    if not (below and above):
        return
    largest, entry = 0.0, w.columns.first[j]
    while entry >= 0:
        largest, entry = max(largest, abs(w.value[entry])), w.columns.following[entry]
    pivot, shortest, entry = -1, _LARGEST_PRODUCT // others + 2, w.columns.first[j]
    while entry >= 0:
        i, size = rows.line[entry], abs(w.value[entry])
        wanted = rows.lower[i] == rows.upper[i] and rows.count[i] < shortest
        if wanted and (size >= _PIVOT_SHARE * largest or size >= _PIVOT_SHARE * _largest(w, i)):
            pivot, shortest = entry, rows.count[i]
        entry = w.columns.following[entry]
    if pivot < 0 or w.spare < others * shortest or not has_room(w, others + shortest):
        return
    allowed = fill_limit + others + shortest
    if others * (shortest - 1) <= allowed or _fill(w, pivot) <= allowed:
        edits.substitute(w, pivot)


@kernel
def _fill(w: Workspace, pivot: int) -> int:
    count, in_column = 0, w.columns.first[w.columns.line[pivot]]
    while in_column >= 0:
        in_row = w.rows.first[w.rows.line[pivot]]
        while in_row >= 0:
            count += find_entry(w, w.rows.line[in_column], w.columns.line[in_row]) < 0
            in_row = w.rows.following[in_row]
        in_column = w.columns.following[in_column]
    return count
