"""Gaussian elimination on the part of a basis that no permutation makes triangular.

Pivots are chosen by Markowitz's count with threshold pivoting, searched as Suhl and Suhl do.
Once the active matrix is dense enough, partial pivoting on a full array finishes the work.
"""

from __future__ import annotations

from pivotlab.compose import IndexVector, Matrix, Record, Vector, kernel
from pivotlab.compose.interrupts import checkpoint
from pivotlab.kernels.basis.dense_lu import factor_block
from pivotlab.kernels.lists import Lists, new_lists, open_list, push, relocate, remove
from pivotlab.kernels.vectors import fill, floats, integers

SINGULAR = 1e-11  # no smaller pivot is taken
_SEARCHED_LINES = 4
_DENSE_SHARE = 0.4


class Buckets(Record):
    """Lines, linked by their number of entries."""

    first: IndexVector
    following: IndexVector
    preceding: IndexVector  # or -1 - count, for the first in its bucket


class Nucleus(Record):
    """The active matrix, and the result: step t pivots on `pivot_row[t]`, `pivot_column[t]`.

    Rows and columns are numbered from zero within the nucleus. `lower` holds each step's
    multipliers by row, and `upper` the rest of its pivot row by column.
    """

    size: int
    entries: int
    columns: Lists
    rows: Lists  # the pattern only
    column_buckets: Buckets
    row_buckets: Buckets
    largest: Vector  # in each column, or negative if that is out of date
    multipliers: Vector
    seen: IndexVector
    steps: int
    pivot_row: IndexVector
    pivot_column: IndexVector
    pivot: Vector
    lower: Lists
    upper: Lists
    work: int


@kernel
def _new_buckets(size: int) -> Buckets:
    buckets = Buckets()
    buckets.first = integers(size + 2)
    buckets.following, buckets.preceding = integers(size), integers(size)
    return buckets


@kernel
def new_nucleus(capacity: int) -> Nucleus:
    nucleus = Nucleus()
    nucleus.columns, nucleus.rows = new_lists(capacity), new_lists(capacity)
    nucleus.lower, nucleus.upper = new_lists(capacity), new_lists(capacity)
    nucleus.column_buckets, nucleus.row_buckets = _new_buckets(capacity), _new_buckets(capacity)
    nucleus.largest, nucleus.multipliers = floats(capacity), floats(capacity)
    nucleus.pivot, nucleus.seen = floats(capacity), integers(capacity)
    nucleus.pivot_row, nucleus.pivot_column = integers(capacity), integers(capacity)
    return nucleus


@kernel(inline=True)
def _link(buckets: Buckets, line: int, count: int) -> None:
    head = buckets.first[count]
    buckets.following[line], buckets.preceding[line] = head, -1 - count
    buckets.first[count] = line
    if head >= 0:
        buckets.preceding[head] = line


@kernel(inline=True)
def _unlink(buckets: Buckets, line: int) -> None:
    before, after = buckets.preceding[line], buckets.following[line]
    if before >= 0:
        buckets.following[before] = after
    else:
        buckets.first[-1 - before] = after
    if after >= 0:
        buckets.preceding[after] = before


@kernel
def _link_all(buckets: Buckets, lines: Lists, size: int) -> None:
    fill(buckets.first[: size + 2], -1)
    for line in range(size):
        _link(buckets, line, lines.end[line] - lines.start[line])


@kernel
def eliminate(nucleus: Nucleus, threshold: float, drop: float) -> None:
    """Factorise the loaded rows and columns. If they are singular, `steps` ends below `size`."""
    begin(nucleus)
    while nucleus.steps < nucleus.size:
        left = nucleus.size - nucleus.steps
        if left % 64 == 0:
            checkpoint()
        if left > 8 and nucleus.entries > _DENSE_SHARE * left * left:
            _finish_dense(nucleus, drop)
            return
        if not take_step(nucleus, threshold, SINGULAR, drop):
            return


@kernel
def begin(nucleus: Nucleus) -> None:
    size = nucleus.size
    nucleus.steps = nucleus.work = nucleus.lower.used = nucleus.upper.used = 0
    _link_all(nucleus.column_buckets, nucleus.columns, size)
    _link_all(nucleus.row_buckets, nucleus.rows, size)
    fill(nucleus.largest[:size], -1.0)
    fill(nucleus.seen[:size], -1)


@kernel
def take_step(nucleus: Nucleus, threshold: float, floor: float, drop: float) -> bool:
    """Eliminate with one pivot that is at least `floor`. Return False if there is none."""
    row, column = _search(nucleus, threshold, floor)
    if row >= 0:
        _open_step(nucleus, row, column)
        _take_column(nucleus, row, column, drop)
        _update_columns(nucleus, row, drop)
        _close_step(nucleus, column)
    return row >= 0


@kernel
def _set_aside(buckets: Buckets, line: int) -> None:
    """Put a line with only tiny entries among the empty ones, until a step changes it."""
    _unlink(buckets, line)
    _link(buckets, line, 0)


@kernel(inline=True)
def _largest(nucleus: Nucleus, column: int) -> float:
    largest = nucleus.largest[column]
    if largest < 0.0:
        values, largest = nucleus.columns.values, 0.0
        for k in range(nucleus.columns.start[column], nucleus.columns.end[column]):
            largest = max(largest, abs(values[k]))
        nucleus.largest[column] = largest
    return largest


@kernel
def _search(nucleus: Nucleus, threshold: float, least: float) -> tuple[int, int]:
    """Return a pivot that is large enough for its column and promises little fill, or -1."""
    columns, rows = nucleus.columns, nucleus.rows
    start, end, indices, values = columns.start, columns.end, columns.indices, columns.values
    row_start, row_end = rows.start, rows.end
    best_row = best_column = -1
    best_count, searched = 2**62, 0
    for count in range(1, nucleus.size - nucleus.steps + 1):
        j = nucleus.column_buckets.first[count]
        while j >= 0:
            floor = max(threshold * _largest(nucleus, j), least)
            for k in range(start[j], end[j]):
                i = indices[k]
                markowitz = (count - 1) * (row_end[i] - row_start[i] - 1)
                if markowitz < best_count and abs(values[k]) >= floor:
                    best_row, best_column, best_count = i, j, markowitz
            searched += 1
            if best_row >= 0 and (searched >= _SEARCHED_LINES or best_count <= (count - 1) ** 2):
                return best_row, best_column
            following = nucleus.column_buckets.following[j]
            if nucleus.largest[j] < least:
                _set_aside(nucleus.column_buckets, j)
            j = following
        i = nucleus.row_buckets.first[count]
        while i >= 0:
            is_tiny = best_row < 0  # only then is every entry looked up
            for at in range(row_start[i], row_end[i]):
                j = rows.indices[at]
                markowitz = (count - 1) * (end[j] - start[j] - 1)
                if markowitz < best_count:
                    k = start[j]
                    while indices[k] != i:
                        k += 1
                    is_tiny &= abs(values[k]) < least
                    if abs(values[k]) >= max(threshold * _largest(nucleus, j), least):
                        best_row, best_column, best_count = i, j, markowitz
            searched += 1
            if best_row >= 0 and (searched >= _SEARCHED_LINES or best_count <= count * (count - 1)):
                return best_row, best_column
            following = nucleus.row_buckets.following[i]
            if is_tiny:
                _set_aside(nucleus.row_buckets, i)
            i = following
    return best_row, best_column


@kernel
def _open_step(nucleus: Nucleus, row: int, column: int) -> None:
    step = nucleus.steps
    nucleus.pivot_row[step], nucleus.pivot_column[step] = row, column
    height = nucleus.columns.end[column] - nucleus.columns.start[column]
    width = nucleus.rows.end[row] - nucleus.rows.start[row]
    open_list(nucleus.lower, step, height)
    open_list(nucleus.upper, step, width)
    nucleus.entries -= height + width - 1
    nucleus.work += 20 * (height + width)


@kernel
def _take_column(nucleus: Nucleus, row: int, column: int, drop: float) -> None:
    """Turn the pivot column into multipliers, and take it out of the active matrix."""
    columns, rows, step = nucleus.columns, nucleus.rows, nucleus.steps
    _unlink(nucleus.column_buckets, column)
    _unlink(nucleus.row_buckets, row)
    pivot = nucleus.pivot[step] = remove(columns, column, row)
    remove(rows, row, column)
    for k in range(columns.start[column], columns.end[column]):
        i, value = columns.indices[k], columns.values[k]
        remove(rows, i, column)
        _unlink(nucleus.row_buckets, i)
        if abs(value) > drop:
            nucleus.multipliers[i] = value / pivot
            push(nucleus.lower, step, i, value / pivot)


@kernel
def _update_columns(nucleus: Nucleus, row: int, drop: float) -> None:
    """Subtract a multiple of the pivot column from each column that meets the pivot row."""
    columns, rows, step = nucleus.columns, nucleus.rows, nucleus.steps
    for at in range(rows.start[row], rows.end[row]):
        j = rows.indices[at]
        value, missing = _update_column(nucleus, row, j, drop)
        if missing > 0:
            _fill_column(nucleus, j, value, missing)
        if abs(value) > drop:
            push(nucleus.upper, step, j, value)
        nucleus.largest[j] = -1.0
        _unlink(nucleus.column_buckets, j)
        _link(nucleus.column_buckets, j, columns.end[j] - columns.start[j])


@kernel
def _update_column(nucleus: Nucleus, row: int, j: int, drop: float) -> tuple[float, int]:
    """Update the entries that column j has. Return its pivot-row value, and the fill to come."""
    columns, step = nucleus.columns, nucleus.steps
    value = remove(columns, j, row)
    missing = nucleus.lower.end[step] - nucleus.lower.start[step]
    if missing == 0 or abs(value) <= drop:
        return value, 0
    indices, values, multipliers = columns.indices, columns.values, nucleus.multipliers
    for k in range(columns.start[j], columns.end[j]):
        multiplier = multipliers[indices[k]]
        values[k] -= value * multiplier
        missing -= multiplier != 0.0
    nucleus.work += 2 * (columns.end[j] - columns.start[j]) + 4 * missing
    return value, missing


@kernel
def _fill_column(nucleus: Nucleus, j: int, value: float, missing: int) -> None:
    columns, rows, lower, seen = nucleus.columns, nucleus.rows, nucleus.lower, nucleus.seen
    if columns.end[j] + missing > columns.limit[j]:
        relocate(columns, j, missing)
    # An old mark of j is still right, since an active row never leaves a column's pattern.
    for k in range(columns.start[j], columns.end[j]):
        seen[columns.indices[k]] = j
    for k in range(lower.start[nucleus.steps], lower.end[nucleus.steps]):
        i = lower.indices[k]
        if seen[i] != j:
            push(columns, j, i, -value * lower.values[k])
            if rows.end[i] == rows.limit[i]:
                relocate(rows, i, 1)
            push(rows, i, j, 0.0)
    nucleus.entries += missing


@kernel
def _close_step(nucleus: Nucleus, column: int) -> None:
    columns, rows = nucleus.columns, nucleus.rows
    for k in range(columns.start[column], columns.end[column]):
        i = columns.indices[k]
        nucleus.multipliers[i] = 0.0
        _link(nucleus.row_buckets, i, rows.end[i] - rows.start[i])
    nucleus.steps += 1


@kernel
def list_active(buckets: Buckets, shortest: int, left: int) -> IndexVector:
    """Return the lines that have no pivot yet, in order of length from `shortest` up."""
    lines, found = integers(left), 0
    for count in range(shortest, left + 1):
        line = buckets.first[count]
        while line >= 0:
            lines[found] = line
            found += 1
            line = buckets.following[line]
    return lines[:found]


@kernel
def dense_part(nucleus: Nucleus, row_at: IndexVector, column_at: IndexVector) -> Matrix:
    """Copy these rows and columns of the active matrix. Entry c of the result is a column."""
    columns, place = nucleus.columns, nucleus.seen
    block = floats(len(column_at) * len(row_at)).reshape((len(column_at), len(row_at)))
    fill(place[: nucleus.size], -1)
    for r in range(len(row_at)):
        place[row_at[r]] = r
    for c in range(len(column_at)):
        for k in range(columns.start[column_at[c]], columns.end[column_at[c]]):
            if place[columns.indices[k]] >= 0:
                block[c, place[columns.indices[k]]] = columns.values[k]
    return block


@kernel
def _finish_dense(nucleus: Nucleus, drop: float) -> None:
    left = nucleus.size - nucleus.steps
    row_at = list_active(nucleus.row_buckets, 0, left)
    column_at = list_active(nucleus.column_buckets, 0, left)
    block = dense_part(nucleus, row_at, column_at)
    rank = factor_block(block, row_at, column_at, SINGULAR)
    nucleus.work += left * left * (4 + left // 24)
    for t in range(rank):
        open_list(nucleus.lower, nucleus.steps, left - t)
        open_list(nucleus.upper, nucleus.steps, left - t)
        _record_dense_step(nucleus, block, row_at, column_at, t, drop)


@kernel
def _record_dense_step(
    nucleus: Nucleus,
    block: Matrix,
    row_at: IndexVector,
    column_at: IndexVector,
    t: int,
    drop: float,
) -> None:
    step = nucleus.steps
    nucleus.pivot_row[step], nucleus.pivot_column[step] = row_at[t], column_at[t]
    nucleus.pivot[step] = block[t, t]
    for k in range(t + 1, len(block)):
        if abs(block[t, k]) > drop:
            push(nucleus.lower, step, row_at[k], block[t, k])
        if abs(block[k, t]) > drop:
            push(nucleus.upper, step, column_at[k], block[k, t])
    nucleus.steps += 1
