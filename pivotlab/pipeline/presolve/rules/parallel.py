"""Rows, and columns, that are multiples of one another."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np

from pivotlab.compose import IndexVector, Vector, kernel
from pivotlab.kernels.vectors import fill, floats, integers
from pivotlab.pipeline.model import Solution
from pivotlab.pipeline.presolve import edits
from pivotlab.pipeline.presolve.history import (
    History,
    facing,
    is_new_side,
    recall,
    side_of,
    split_total,
)
from pivotlab.pipeline.presolve.rules.role import PresolveRule
from pivotlab.pipeline.presolve.workspace import (
    ALL_RULES,
    Lines,
    Workspace,
    delete_line,
    end_step,
    push,
    set_bounds,
)
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE
from pivotlab.registry import register

_AGREEMENT = 1e-12


@register("parallel-rows")
class ParallelRows(PresolveRule):
    """Merge rows that are multiples of one another (Tomlin and Welch, 1986)."""

    _is_stateless: ClassVar[bool] = True
    takes_quadratic: ClassVar[bool] = True

    def apply(self, workspace: Workspace) -> None:
        if workspace.round > 0 and workspace.sweep == 0:
            _reduce_parallel(workspace, True)

    def undo(self, history: History, solution: Solution) -> None:
        i, other, ratio = int(recall(history)), int(recall(history)), recall(history)
        _undo_merge_rows(solution, i, other, ratio, int(recall(history)), recall(history) != 0.0)


@register("parallel-columns")
class ParallelColumns(PresolveRule):
    """Merge columns that are multiples, or fix the dearer (Andersen and Andersen, 1995)."""

    _is_stateless: ClassVar[bool] = True
    takes_quadratic: ClassVar[bool] = True

    def apply(self, workspace: Workspace) -> None:
        if workspace.round > 0 and workspace.sweep == 0:
            _reduce_parallel(workspace, False)

    def undo(self, history: History, solution: Solution) -> None:
        j, other = int(recall(history)), int(recall(history))
        _undo_merge_columns(history, solution, j, other, recall(history))


@kernel
def _reduce_parallel(w: Workspace, by_rows: bool) -> None:
    lines, crossing = (w.rows, w.columns) if by_rows else (w.columns, w.rows)
    size = 64
    while size < 2 * len(lines.count):
        size *= 2
    table, keys, dense = integers(size), _keys(w, lines, crossing), floats(len(crossing.count))
    fill(table, -1)
    for line in range(len(lines.count)):
        if lines.count[line] >= 2 if by_rows else lines.count[line] >= 1 and not w.is_curved[line]:
            slot = _slot(table, keys, keys[line])
            twin = table[slot]
            ratio = _ratio(w, lines, crossing, twin, line, dense) if twin >= 0 else 0.0
            if ratio != 0.0 and by_rows:
                _merge_rows(w, twin, line, ratio)
            elif ratio != 0.0:
                _reduce_columns(w, twin, line, ratio)
            if lines.count[line] > 0:
                table[slot] = line


@kernel
def _keys(w: Workspace, lines: Lines, crossing: Lines) -> IndexVector:
    """Hash each line's pattern and its values' proportions, whatever the order of its entries."""
    size, columns = len(lines.count), w.columns
    keys, weighted, total = integers(size), floats(size), floats(size)
    for j in range(len(columns.count)):  # even for rows, since that is how the entries lie
        entry = columns.first[j]
        while entry >= 0:
            mixed = (crossing.line[entry] + 1) * 2654435761 & 0xFFFFFFFF
            mixed = (mixed ^ (mixed >> 15)) * 1597334677 & 0xFFFFFFFF
            line, value = lines.line[entry], w.value[entry]
            keys[line] += mixed >> 3
            weighted[line] += mixed * value
            total[line] += abs(value)
            entry = columns.following[entry]
    for line in range(size):
        proportion = np.float64(abs(weighted[line]) / total[line]).view(np.int64) >> 28
        keys[line] = (keys[line] + (proportion * 40503 >> 3)) & 0x7FFFFFFF
    return keys


@kernel
def _slot(table: IndexVector, keys: IndexVector, key: int) -> int:
    slot = key & (len(table) - 1)
    while table[slot] >= 0 and keys[table[slot]] != key:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@kernel
def _ratio(
    w: Workspace, lines: Lines, crossing: Lines, base: int, line: int, dense: Vector
) -> float:
    """Return r if `line` is r times `base`, and else 0. `dense` is zero before and after."""
    if lines.count[base] != lines.count[line]:
        return 0.0
    _spread(w, lines, crossing, base, dense, 1.0)
    entry = lines.first[line]
    ratio = w.value[entry] / dense[crossing.line[entry]]
    while entry >= 0:
        error = abs(w.value[entry] - ratio * dense[crossing.line[entry]])
        if not error <= _AGREEMENT * abs(w.value[entry]):
            ratio = 0.0
        entry = lines.following[entry]
    _spread(w, lines, crossing, base, dense, 0.0)
    return ratio


@kernel
def _spread(
    w: Workspace, lines: Lines, crossing: Lines, line: int, dense: Vector, multiple: float
) -> None:
    entry = lines.first[line]
    while entry >= 0:
        dense[crossing.line[entry]] = multiple * w.value[entry]
        entry = lines.following[entry]


@kernel
def _reduce_columns(w: Workspace, j: int, other: int, ratio: float) -> None:
    excess = w.cost[other] - ratio * w.cost[j]
    if abs(excess) <= _AGREEMENT * abs(w.cost[other]):
        lower, upper = w.columns.lower, w.columns.upper
        if 1e-3 <= abs(ratio) <= 1e3 and lower[j] < upper[j] and lower[other] < upper[other]:
            _merge_columns(w, j, other, ratio)
    elif not _fix_dearer(w, j, other, ratio, excess):
        _fix_dearer(w, other, j, 1.0 / ratio, -excess / ratio)


@kernel
def _fix_dearer(w: Workspace, j: int, other: int, ratio: float, excess: float) -> bool:
    """Fix `other` if column j can take over its work without limit, and more cheaply."""
    lower, upper = w.columns.lower, w.columns.upper
    unlimited = upper[j] == math.inf if ratio * excess > 0.0 else lower[j] == -math.inf
    if unlimited and abs(lower[other] if excess > 0.0 else upper[other]) < math.inf:
        edits.fix_column(w, other, AT_LOWER if excess > 0.0 else AT_UPPER)
    return w.columns.count[other] < 0


@kernel
def _merge_rows(w: Workspace, i: int, other: int, ratio: float) -> None:
    """Drop the row `other`, which is `ratio` times row i, and give its bounds to row i."""
    rows = w.rows
    low, high = rows.lower[other] / ratio, rows.upper[other] / ratio
    low, high, sides = edits.intersect(rows, i, min(low, high), max(low, high))
    if sides > 0:
        push(w, rows.lower[other] == rows.upper[other])
        for value in (float(sides), ratio, float(other), float(i)):
            push(w, value)
        end_step(w)
        rows.lower[i], rows.upper[i], rows.changed[i] = low, high, ALL_RULES
    if sides >= 0:
        delete_line(w, rows, other)


@kernel
def _undo_merge_rows(
    s: Solution, i: int, other: int, ratio: float, sides: int, equation: bool
) -> None:
    side = s.row_status[i] = side_of(s.row_status[i], s.row_duals[i])
    if is_new_side(side, sides):
        s.row_duals[other] = s.row_duals[i] / ratio
        s.row_status[other] = FIXED if equation else facing(side, ratio)
        s.row_duals[i], s.row_status[i] = 0.0, BASIC


@kernel
def _merge_columns(w: Workspace, j: int, other: int, ratio: float) -> None:
    """Let column j stand for x_j + ratio x_other, where `other` is that multiple, cost and all."""
    lower, upper = w.columns.lower, w.columns.upper
    for bound in (lower[j], upper[j], lower[other], upper[other]):
        push(w, bound)
    for value in (ratio, float(other), float(j)):
        push(w, value)
    end_step(w)
    low, high = ratio * lower[other], ratio * upper[other]
    delete_line(w, w.columns, other)
    set_bounds(w, j, lower[j] + min(low, high), upper[j] + max(low, high))


@kernel
def _undo_merge_columns(stack: History, s: Solution, j: int, other: int, ratio: float) -> None:
    upper, lower, high, low = recall(stack), recall(stack), recall(stack), recall(stack)
    least, most = min(ratio * lower, ratio * upper), max(ratio * lower, ratio * upper)
    side = side_of(s.column_status[j], s.reduced_costs[j])
    s.reduced_costs[other] = ratio * s.reduced_costs[j]
    if s.has_basis and AT_LOWER <= side <= AT_UPPER:
        part, own, status = least if side == AT_LOWER else most, side, side
    else:
        part, own, status = split_total(s.x[j], low, high, least, most)
        if side == FREE:  # neither may be basic; the driver places the one that is not at a bound
            own, status = FREE if own == BASIC else own, FREE if status == BASIC else status
    s.x[j], s.x[other] = s.x[j] - part, part / ratio
    status = facing(status, ratio) if AT_LOWER <= status <= AT_UPPER else status
    s.column_status[j] = own if s.has_basis else FIXED
    s.column_status[other] = status if s.has_basis else FIXED
