"""The edits that rules share. Each pushes what `postsolve` needs, and its kind last."""

from __future__ import annotations

from pivotlab.compose import kernel
from pivotlab.pipeline.presolve.workspace import (
    ALL_RULES,
    TOLERANCE,
    Lines,
    Workspace,
    delete_entry,
    delete_line,
    find_entry,
    insert_entry,
    push,
    push_line,
    set_bounds,
    term_range,
)
from pivotlab.problems.result import AT_LOWER, AT_UPPER, FIXED, FREE

#: The kinds of their steps. A rule's own step has the rule's number as its kind.
FIX, BOUND_FROM_ROW, SUBSTITUTE, ROW_AT_BOUND = range(-4, 0)

_CANCELLATION = 1e-12


@kernel
def _push_record(w: Workspace, kind: int, a: float, b: float, c: float, d: float) -> None:
    stack, top = w.stack, w.top
    stack[top], stack[top + 1], stack[top + 2], stack[top + 3], stack[top + 4] = a, b, c, d, kind
    w.top = w.step_began = top + 5


@kernel
def fix_column(w: Workspace, j: int, status: int) -> None:
    """Remove a column at the bound that the status names, or at zero if it is free."""
    columns, rows = w.columns, w.rows
    value = 0.0 if status == FREE else columns.upper[j] if status == AT_UPPER else columns.lower[j]
    push_line(w, columns, rows, j, -1)
    _push_record(
        w, FIX, j, value, w.cost[j], FIXED if columns.lower[j] == columns.upper[j] else status
    )
    entry = columns.first[j]
    while entry >= 0:
        rows.lower[rows.line[entry]] -= w.value[entry] * value
        rows.upper[rows.line[entry]] -= w.value[entry] * value
        entry = columns.following[entry]
    w.offset += w.cost[j] * value
    if w.is_curved[j]:
        _fold_curvature(w, j, value)
    delete_line(w, columns, j)


@kernel
def _fold_curvature(w: Workspace, j: int, value: float) -> None:
    """Turn a fixed column's terms of Q into costs of the others, and into a constant."""
    for k in range(w.Q.starts[j], w.Q.starts[j + 1]):
        other, slope = w.Q.indices[k], w.Q.values[k] * value
        if other == j:
            w.offset += 0.5 * slope * value
        else:
            w.cost[other] += slope


@kernel
def intersect(lines: Lines, line: int, low: float, high: float) -> tuple[float, float, int]:
    """Return the tightened bounds, and which sides are new (1 lower, 2 upper), or -1 if empty."""
    old_low, old_high = lines.lower[line], lines.upper[line]
    margin = TOLERANCE * (1.0 + min(abs(low), abs(high), abs(old_low), abs(old_high)))
    if not (low <= old_high + margin and high >= old_low - margin):
        return old_low, old_high, -1
    low, high = min(max(low, old_low), old_high), max(min(high, old_high), old_low)
    if high - low <= 1e-3 * margin < old_high - old_low:  # equal but for round-off
        low = high = low if low == old_low else high
    return low, high, (low > old_low) + 2 * (high < old_high)


@kernel
def bound_from_row(w: Workspace, entry: int, partner: int) -> bool:
    """Give an entry's column the bounds that its row implies. Return False if they conflict.

    The row is a singleton, or an equation whose only other entry is `partner`.
    """
    i, j, value = w.rows.line[entry], w.columns.line[entry], w.value[entry]
    least, most = term_range(w, partner) if partner >= 0 else (0.0, 0.0)
    low, high = (w.rows.lower[i] - most) / value, (w.rows.upper[i] - least) / value
    low, high, sides = intersect(w.columns, j, min(low, high), max(low, high))
    if sides > 0:
        push(w, w.columns.line[partner] if partner >= 0 else -1)
        push(w, w.value[partner] if partner >= 0 else 0.0)
        push(w, w.rows.lower[i] == w.rows.upper[i])
        _push_record(w, BOUND_FROM_ROW, i, j, value, sides)
        set_bounds(w, j, low, high)
    return sides >= 0


@kernel
def hold_row(w: Workspace, i: int, side: int) -> None:
    """Turn an inequality into an equation at the bound where some optimum has it."""
    rows = w.rows
    _push_record(w, ROW_AT_BOUND, i, side, 0.0, 0.0)
    rows.lower[i] = rows.upper[i] = rows.lower[i] if side == AT_LOWER else rows.upper[i]
    touch_row(w, i)


@kernel
def touch_row(w: Workspace, i: int) -> None:
    """Have every rule look again at a row and its columns."""
    w.rows.changed[i], entry = ALL_RULES, w.rows.first[i]
    while entry >= 0:
        w.columns.changed[w.columns.line[entry]] = ALL_RULES
        entry = w.rows.following[entry]


@kernel
def move_cost(w: Workspace, pivot: int) -> None:
    """Subtract from the objective the multiple of an equation that cancels one entry's cost."""
    i, dual = w.rows.line[pivot], w.cost[w.columns.line[pivot]] / w.value[pivot]
    if dual != 0.0:
        w.offset += dual * w.rows.lower[i]
        entry = w.rows.first[i]
        while entry >= 0:
            j, change = w.columns.line[entry], dual * w.value[entry]
            cost = w.cost[j] - change
            w.cost[j] = cost if abs(cost) > _CANCELLATION * abs(change) else 0.0
            entry = w.rows.following[entry]


@kernel
def substitute(w: Workspace, pivot: int) -> None:
    """Eliminate an entry's column, whose bounds are implied, by its row, which is an equation."""
    rows, columns = w.rows, w.columns
    i, j = rows.line[pivot], columns.line[pivot]
    push_line(w, rows, columns, i, pivot)
    push_line(w, columns, rows, j, pivot)
    push(w, w.cost[j])
    _push_record(w, SUBSTITUTE, i, j, w.value[pivot], rows.lower[i])
    move_cost(w, pivot)
    entry = columns.first[j]
    while entry >= 0:
        if entry != pivot:
            _add_row(w, rows.line[entry], -w.value[entry] / w.value[pivot], pivot)
        entry = columns.following[entry]
    delete_line(w, columns, j)
    delete_line(w, rows, i)


@kernel
def _add_row(w: Workspace, target: int, multiple: float, pivot: int) -> None:
    """Add a multiple of the pivot's row, less the pivot, to another row."""
    rows, source = w.rows, w.rows.line[pivot]
    rows.lower[target] += multiple * rows.lower[source]
    rows.upper[target] += multiple * rows.lower[source]
    entry = rows.first[source]
    while entry >= 0:
        if entry != pivot:
            j, change = w.columns.line[entry], multiple * w.value[entry]
            total, existing = change, find_entry(w, target, j)
            if existing >= 0:
                total += w.value[existing]
                delete_entry(w, existing)
            if abs(total) > _CANCELLATION * abs(change):
                insert_entry(w, target, j, total)
        entry = rows.following[entry]
