"""Rows, and columns, that are multiples of one another."""

from __future__ import annotations

import math

import numpy as np

from pivotlab.algorithms.presolve import edits
from pivotlab.algorithms.presolve.workspace import Lines, Workspace
from pivotlab.compose import IndexVector, Vector, kernel
from pivotlab.kernels.vectors import fill, floats, integers
from pivotlab.problems.result import AT_LOWER, AT_UPPER

_AGREEMENT = 1e-12


@kernel
def reduce_parallel(w: Workspace, by_rows: bool) -> None:
    lines, crossing = (w.rows, w.columns) if by_rows else (w.columns, w.rows)
    size = 64
    while size < 2 * len(lines.count):
        size *= 2
    table, keys, dense = integers(size), integers(len(lines.count)), floats(len(crossing.count))
    fill(table, -1)
    for line in range(len(lines.count)):
        if lines.count[line] >= (2 if by_rows else 1):
            keys[line] = _key(w, lines, crossing, line)
            slot = _slot(table, keys, keys[line])
            twin = table[slot]
            ratio = _ratio(w, lines, crossing, twin, line, dense) if twin >= 0 else 0.0
            if ratio != 0.0 and by_rows:
                edits.merge_rows(w, twin, line, ratio)
            elif ratio != 0.0:
                _reduce_columns(w, twin, line, ratio)
            if lines.count[line] > 0:
                table[slot] = line


@kernel
def _key(w: Workspace, lines: Lines, crossing: Lines, line: int) -> int:
    """Hash a line's pattern and its values' proportions, whatever the order of its entries."""
    pattern, weighted, total, entry = 0, 0.0, 0.0, lines.first[line]
    while entry >= 0:
        mixed = (crossing.line[entry] + 1) * 2654435761 & 0xFFFFFFFF
        mixed = (mixed ^ (mixed >> 15)) * 1597334677 & 0xFFFFFFFF
        pattern += mixed
        weighted += mixed * w.value[entry]
        total += abs(w.value[entry])
        entry = lines.following[entry]
    proportion = np.float64(abs(weighted) / total).view(np.int64) >> 28
    return ((pattern + proportion * 40503) >> 3) & 0x7FFFFFFF  # type: ignore[return-value]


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
            edits.merge_columns(w, j, other, ratio)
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
