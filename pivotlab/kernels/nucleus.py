"""Gaussian elimination on the part of a basis that no permutation makes triangular.

Pivots are chosen by Markowitz's count with threshold pivoting, searched as Suhl and Suhl do.
Once the active matrix is dense enough, partial pivoting on a full array finishes the work.
"""

from __future__ import annotations

from pivotlab.compose import IndexVector, Matrix, Record, Vector, kernel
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
    size = nucleus.size
    nucleus.steps = nucleus.work = nucleus.lower.used = nucleus.upper.used = 0
    _link_all(nucleus.column_buckets, nucleus.columns, size)
    _link_all(nucleus.row_buckets, nucleus.rows, size)
    fill(nucleus.largest[:size], -1.0)
    fill(nucleus.seen[:size], -1)
    while nucleus.steps < size:
        left = size - nucleus.steps
        if left > 8 and nucleus.entries > _DENSE_SHARE * left * left:
            _finish_dense(nucleus, drop)
            return
        row, column = _search(nucleus, threshold)
        if row < 0:
            return
        _open_step(nucleus, row, column)
        _take_column(nucleus, row, column, drop)
        _update_columns(nucleus, row, drop)
        _close_step(nucleus, column)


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
def _search(nucleus: Nucleus, threshold: float) -> tuple[int, int]:
    """Return a pivot that is large enough for its column and promises little fill, or -1."""
    columns, rows = nucleus.columns, nucleus.rows
    start, end, indices, values = columns.start, columns.end, columns.indices, columns.values
    row_start, row_end = rows.start, rows.end
    best_row = best_column = -1
    best_count, searched = 2**62, 0
    for count in range(1, nucleus.size - nucleus.steps + 1):
        j = nucleus.column_buckets.first[count]
        while j >= 0:
            floor = max(threshold * _largest(nucleus, j), SINGULAR)
            for k in range(start[j], end[j]):
                i = indices[k]
                markowitz = (count - 1) * (row_end[i] - row_start[i] - 1)
                if markowitz < best_count and abs(values[k]) >= floor:
                    best_row, best_column, best_count = i, j, markowitz
            searched += 1
            if best_row >= 0 and (searched >= _SEARCHED_LINES or best_count <= (count - 1) ** 2):
                return best_row, best_column
            j = nucleus.column_buckets.following[j]
        i = nucleus.row_buckets.first[count]
        while i >= 0:
            for at in range(row_start[i], row_end[i]):
                j = rows.indices[at]
                markowitz = (count - 1) * (end[j] - start[j] - 1)
                if markowitz < best_count:
                    k = start[j]
                    while indices[k] != i:
                        k += 1
                    if abs(values[k]) >= max(threshold * _largest(nucleus, j), SINGULAR):
                        best_row, best_column, best_count = i, j, markowitz
            searched += 1
            if best_row >= 0 and (searched >= _SEARCHED_LINES or best_count <= count * (count - 1)):
                return best_row, best_column
            i = nucleus.row_buckets.following[i]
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
def _list_active(buckets: Buckets, left: int) -> IndexVector:
    """Return the lines that have no pivot yet, shortest first."""
    lines, found = integers(left), 0
    for count in range(left + 1):
        line = buckets.first[count]
        while line >= 0:
            lines[found] = line
            found += 1
            line = buckets.following[line]
    return lines


@kernel
def _finish_dense(nucleus: Nucleus, drop: float) -> None:
    left, columns, place = nucleus.size - nucleus.steps, nucleus.columns, nucleus.seen
    row_at = _list_active(nucleus.row_buckets, left)
    column_at = _list_active(nucleus.column_buckets, left)
    block = floats(left * left).reshape((left, left))  # block[c] is a column
    for r in range(left):
        place[row_at[r]] = r
    for c in range(left):
        for k in range(columns.start[column_at[c]], columns.end[column_at[c]]):
            block[c, place[columns.indices[k]]] = columns.values[k]
    rank = _factor_block(block, row_at, column_at, drop)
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


@kernel(reassociate=True)
def _factor_block(block: Matrix, row_at: IndexVector, column_at: IndexVector, drop: float) -> int:
    """Factorise in place with partial pivoting, moving dependent columns last. Return the rank."""
    size = len(block)
    rank, t = size, 0
    while t < rank:
        column, best = block[t], t
        for r in range(t + 1, size):
            if abs(column[r]) > abs(column[best]):
                best = r
        if not abs(column[best]) >= SINGULAR:
            rank -= 1
            column_at[t], column_at[rank] = column_at[rank], column_at[t]
            for r in range(size):
                block[t, r], block[rank, r] = block[rank, r], block[t, r]
            continue
        row_at[t], row_at[best] = row_at[best], row_at[t]
        for c in range(size):
            block[c, t], block[c, best] = block[c, best], block[c, t]
        below, inverse = column[t + 1 :], 1.0 / column[t]
        for r in range(len(below)):
            below[r] *= inverse
        for c in range(t + 1, rank):
            value, target = block[c, t], block[c, t + 1 :]
            if abs(value) > drop:
                for r in range(len(below)):
                    target[r] -= value * below[r]
        t += 1
    return rank
