"""A model that can be edited entry by entry, and the stack that records how to undo the edits."""

from __future__ import annotations

import math

import numpy as np

from pivotlab.compose import BoolVector, IndexVector, Record, Vector, kernel
from pivotlab.kernels.compensated import two_sum
from pivotlab.kernels.packed import Packed, blank, entries
from pivotlab.kernels.vectors import assign, enlarged, floats, integers
from pivotlab.pipeline.model import Model

REMOVED = -1  # the count of a row or column that is gone
TOLERANCE = 1e-9
ALL_RULES = -1  # a bit for each rule that has not seen a line since it changed
_BLOCK = 32
_RECORD_WORDS = 26  # bounds what one row or column puts on the stack, besides its entries


class Lines(Record):
    """The rows, or the columns, each as a doubly linked list of entries."""

    first: IndexVector  # by line: its first entry, or -1
    count: IndexVector  # by line: its entries, or -1 if it has been removed
    changed: IndexVector  # by line: the rules that should look at it again
    lower: Vector  # by line
    upper: Vector  # by line
    line: IndexVector  # by entry: the line that it is in
    following: IndexVector  # by entry: the next in that line, or -1
    preceding: IndexVector  # by entry: the one before, or -1


class Workspace(Record):
    """The model as presolve has left it so far. Rows and columns keep their first numbers."""

    rows: Lines  # with their bounds
    columns: Lines  # with their bounds
    value: Vector  # by entry
    unused: int  # the first of a list of free entries, linked by `rows.following`
    spare: int  # its length
    cost: Vector  # by column
    offset: float  # the objective's constant
    is_curved: BoolVector  # by column: it has entries in Q, so its cost is not all of its slope
    is_quadratic: bool  # as the model is
    Q: Packed  # the model's, if so
    # The range of each row's activity: the finite terms' sum, and the number of infinite ones.
    least: Vector  # by row
    most: Vector  # by row
    least_infinite: IndexVector  # by row
    most_infinite: IndexVector  # by row
    drift: Vector  # by row: the round-off in those sums
    summed_drift: Vector  # by row: that, if they are freshly summed, and else 0
    stack: Vector  # what the steps have saved for postsolve
    top: int  # how much of it is in use
    step_began: int  # where the open step's numbers begin
    removed: int  # rows and columns
    round: int  # 0 is for the cheap rules alone
    sweep: int  # within the round. A costly rule acts only in the first
    rule: int  # the number of the one at work
    fill_limit: int  # on the entries that a substitution may add


@kernel
def _new_lines(lower: Vector, upper: Vector, room: int) -> Lines:
    lines, size = Lines(), len(lower)
    lines.first, lines.count = integers(size, -1), integers(size)
    lines.changed = integers((size // _BLOCK + 1) * _BLOCK, ALL_RULES)
    lines.lower, lines.upper = enlarged(lower, size), enlarged(upper, size)
    lines.line, lines.following = np.empty(room, np.int32), np.empty(room, np.int32)
    lines.preceding = np.empty(room, np.int32)
    return lines


@kernel
def new_workspace(model: Model) -> Workspace:
    w, used = Workspace(), model.starts[model.columns]
    capacity = used + used // 8 + 64
    w.rows = _new_lines(model.row_lower, model.row_upper, capacity)
    w.columns = _new_lines(model.lower, model.upper, capacity)
    w.value, w.cost = enlarged(model.values, capacity), enlarged(model.cost, model.columns)
    w.offset, w.least, w.most = model.offset, floats(model.rows), floats(model.rows)
    w.drift, w.summed_drift = floats(model.rows), floats(model.rows)
    w.least_infinite, w.most_infinite = integers(model.rows), integers(model.rows)
    w.stack = np.empty(12 * capacity + 2 * _RECORD_WORDS * (model.rows + model.columns))
    w.is_curved, w.is_quadratic = np.zeros(model.columns, np.bool_), model.is_quadratic
    if model.is_quadratic:
        w.Q = model.Q
        for j in range(model.columns):
            w.is_curved[j] = w.Q.starts[j + 1] > w.Q.starts[j]
    _load(w, model)
    return w


@kernel
def _load(w: Workspace, model: Model) -> None:
    for j in range(model.columns - 1, -1, -1):
        for entry in range(model.starts[j + 1] - 1, model.starts[j] - 1, -1):
            _link(w.rows, model.indices[entry], entry)
            _link(w.columns, j, entry)
            _account(w, entry, 1)
    assign(w.summed_drift, w.drift)
    w.unused = -1
    for entry in range(model.starts[model.columns], len(w.value)):
        w.rows.following[entry], w.unused = w.unused, entry
        w.spare += 1


@kernel(inline=True)
def _link(lines: Lines, line: int, entry: int) -> None:
    head = lines.first[line]
    lines.line[entry], lines.following[entry], lines.preceding[entry] = line, head, -1
    if head >= 0:
        lines.preceding[head] = entry
    lines.first[line] = entry
    lines.count[line] += 1


@kernel(inline=True)
def _unlink(lines: Lines, entry: int) -> None:
    line, before, after = lines.line[entry], lines.preceding[entry], lines.following[entry]
    if before >= 0:
        lines.following[before] = after
    else:
        lines.first[line] = after
    if after >= 0:
        lines.preceding[after] = before
    lines.count[line] -= 1
    lines.changed[line] = ALL_RULES


@kernel(inline=True)
def term_range(w: Workspace, entry: int) -> tuple[float, float]:
    """Return the least and the most that an entry can add to its row."""
    j, value = w.columns.line[entry], w.value[entry]
    low, high = value * w.columns.lower[j], value * w.columns.upper[j]
    return min(low, high), max(low, high)


@kernel(inline=True)
def _account(w: Workspace, entry: int, sign: int) -> None:
    i = w.rows.line[entry]
    low, high = term_range(w, entry)
    w.least_infinite[i] += sign * (low == -math.inf)
    w.most_infinite[i] += sign * (high == math.inf)
    low, high = sign * (low if low > -math.inf else 0.0), sign * (high if high < math.inf else 0.0)
    w.least[i], low_error = two_sum(w.least[i], low)
    w.most[i], high_error = two_sum(w.most[i], high)
    w.drift[i] += abs(low_error) + abs(high_error)
    w.summed_drift[i] = 0.0


@kernel
def recount(w: Workspace, i: int) -> None:
    """Sum a row's activity range afresh, if updating it has gathered round-off."""
    if w.drift[i] == w.summed_drift[i]:
        return
    w.least[i] = w.most[i] = w.drift[i] = 0.0
    w.least_infinite[i] = w.most_infinite[i] = 0
    entry = w.rows.first[i]
    while entry >= 0:
        _account(w, entry, 1)
        entry = w.rows.following[entry]
    w.summed_drift[i] = w.drift[i]


@kernel
def delete_entry(w: Workspace, entry: int) -> None:
    _account(w, entry, -1)
    _unlink(w.rows, entry)
    _unlink(w.columns, entry)
    w.rows.following[entry], w.unused = w.unused, entry
    w.spare += 1


@kernel
def insert_entry(w: Workspace, i: int, j: int, value: float) -> None:
    """Add an entry where there is none. `spare` must be positive."""
    entry = w.unused
    w.unused, w.spare, w.value[entry] = w.rows.following[entry], w.spare - 1, value
    _link(w.rows, i, entry)
    _link(w.columns, j, entry)
    _account(w, entry, 1)


@kernel
def find_entry(w: Workspace, i: int, j: int) -> int:
    """Return the entry at (i, j), or -1, by searching the shorter line."""
    by_row = w.rows.count[i] < w.columns.count[j]
    entry, wanted = (w.rows.first[i], j) if by_row else (w.columns.first[j], i)
    following = w.rows.following if by_row else w.columns.following
    crossing = w.columns.line if by_row else w.rows.line
    while entry >= 0 and crossing[entry] != wanted:
        entry = following[entry]
    return entry


@kernel
def delete_line(w: Workspace, lines: Lines, line: int) -> None:
    """Remove a row or column with its entries, and save nothing."""
    while lines.first[line] >= 0:
        delete_entry(w, lines.first[line])
    lines.count[line] = REMOVED
    w.removed += 1


@kernel
def set_bounds(w: Workspace, j: int, low: float, high: float) -> None:
    """Change a column's bounds, and save nothing."""
    columns = w.columns
    for sign in (-1, 1):
        entry = columns.first[j]
        while entry >= 0:
            _account(w, entry, sign)
            w.rows.changed[w.rows.line[entry]] = ALL_RULES
            entry = columns.following[entry]
        columns.lower[j], columns.upper[j] = low, high
    columns.changed[j] = ALL_RULES


@kernel(inline=True)
def next_changed(w: Workspace, lines: Lines, start: int) -> int:
    """Return the first line from `start` on that has changed since this rule last saw it, or -1."""
    changed, count, mark = lines.changed, lines.count, 1 << w.rule
    for block in range(start // _BLOCK, len(changed) // _BLOCK):
        marks = mark if _BLOCK * block < start else 0
        for line in range(_BLOCK * block, _BLOCK * block + (0 if marks else _BLOCK)):
            marks |= changed[line]  # this loop vectorises, and most blocks have no mark
        if marks & mark:
            for line in range(max(start, _BLOCK * block), _BLOCK * block + _BLOCK):
                if changed[line] & mark:
                    if line < len(count) and count[line] >= 0:
                        changed[line] &= ~mark
                        return line
                    changed[line] = 0
    return -1


@kernel
def end_step(w: Workspace) -> None:
    """Close a rule's own step. Its `undo` will get the numbers saved since the last step."""
    push(w, w.step_began)
    push(w, w.rule)
    w.step_began = w.top


@kernel(inline=True)
def push(w: Workspace, value: float) -> None:
    """Save a number for a step's undoing. Ask `has_room` first."""
    if w.top >= len(w.stack):
        raise ValueError("a step was saved without asking has_room")
    w.stack[w.top] = value
    w.top += 1


@kernel
def push_line(w: Workspace, lines: Lines, crossing: Lines, line: int, skipped: int) -> None:
    """Record a line's entries, but for one, as pairs of index and value, and then their number."""
    entry, count = lines.first[line], 0
    while entry >= 0:
        if entry != skipped:
            push(w, crossing.line[entry])
            push(w, w.value[entry])
            count += 1
        entry = lines.following[entry]
    push(w, count)


@kernel
def has_room(w: Workspace, entries: int) -> bool:
    """Say if the stack can take so many entries, and still record the removal of all the rest."""
    lines = len(w.cost) + len(w.least)
    return w.top + 2 * entries + 4 * len(w.value) + _RECORD_WORDS * (lines + 2) <= len(w.stack)


@kernel
def kept(lines: Lines) -> IndexVector:
    """List the lines that remain."""
    listed, count = integers(len(lines.count)), 0
    for line in range(len(listed)):
        listed[count] = line
        count += lines.count[line] != REMOVED
    return listed[:count]


@kernel
def _select(values: Vector, listed: IndexVector) -> Vector:
    selected = floats(len(listed))
    for k in range(len(listed)):
        selected[k] = values[listed[k]]
    return selected


@kernel
def to_model(w: Workspace, rows: IndexVector, columns: IndexVector) -> Model:
    """Pack the rows and columns that remain, with the entries of each column in order."""
    model, place = Model(), integers(len(w.cost))
    model.rows, model.columns, model.offset = len(rows), len(columns), w.offset
    model.cost = _select(w.cost, columns)
    model.lower, model.upper = _select(w.columns.lower, columns), _select(w.columns.upper, columns)
    model.row_lower, model.row_upper = _select(w.rows.lower, rows), _select(w.rows.upper, rows)
    starts = model.starts = integers(len(columns) + 1)
    for k in range(len(columns)):
        place[columns[k]], starts[k + 1] = starts[k], starts[k] + w.columns.count[columns[k]]
    indices = model.indices = integers(starts[len(columns)])
    values = model.values = floats(len(indices))
    for k in range(len(rows)):
        entry = w.rows.first[rows[k]]
        while entry >= 0:
            j = w.columns.line[entry]
            indices[place[j]], values[place[j]] = k, w.value[entry]
            place[j] += 1
            entry = w.rows.following[entry]
    if w.is_quadratic:
        model.is_quadratic, model.Q = True, _principal_part(w.Q, columns)
    return model


@kernel
def _principal_part(Q: Packed, columns: IndexVector) -> Packed:
    if len(columns) == Q.columns:
        return Q
    part, place = blank(len(columns), len(columns), entries(Q) + 1), integers(Q.columns, -1)
    indices, values, used = part.indices, part.values, 0
    for k in range(len(columns)):
        place[columns[k]] = k
    for k in range(len(columns)):
        for entry in range(Q.starts[columns[k]], Q.starts[columns[k] + 1]):
            indices[used], values[used] = place[Q.indices[entry]], Q.values[entry]
            used += indices[used] >= 0
        part.starts[k + 1] = used
    return part
