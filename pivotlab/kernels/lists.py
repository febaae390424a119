"""Sparse rows or columns that can grow and shrink, kept in one pool."""

from __future__ import annotations

import numpy as np

from pivotlab.compose import IndexVector, Record, Vector, kernel
from pivotlab.kernels.vectors import enlarged, integers


class Lists(Record):
    """List i is `indices` and `values` over `start[i]:end[i]`, and may grow up to `limit[i]`."""

    start: IndexVector
    end: IndexVector
    limit: IndexVector
    indices: IndexVector
    values: Vector
    used: int  # of the pool


@kernel
def new_lists(count: int) -> Lists:
    lists = Lists()
    lists.start, lists.end, lists.limit = integers(count), integers(count), integers(count)
    lists.indices, lists.values = np.empty(16, np.int32), np.empty(16)
    return lists


@kernel
def reserve(lists: Lists, extra: int) -> None:
    """Make sure that the pool has `extra` unused entries. It may move."""
    if lists.used + extra > len(lists.indices):
        size = 2 * (lists.used + extra)
        if size >= 2**31:
            raise MemoryError("the factors have more than a billion entries")
        lists.indices = enlarged(lists.indices, size)
        lists.values = enlarged(lists.values, size)


@kernel
def add_lists(lists: Lists, count: int) -> None:
    """Make room for `count` lists in all."""
    lists.start, lists.end = enlarged(lists.start, count), enlarged(lists.end, count)
    lists.limit = enlarged(lists.limit, count)


@kernel
def lay_out(lists: Lists, count: int, spare: int) -> None:
    """Empty the first `count` lists, giving each room for `end[i] + spare` entries."""
    start, end, limit, used = lists.start, lists.end, lists.limit, 0
    for i in range(count):
        start[i] = used
        used += end[i] + spare
        end[i], limit[i] = start[i], used
    lists.used = 0
    reserve(lists, used)
    lists.used = used


@kernel
def open_list(lists: Lists, i: int, room: int) -> None:
    """Make list i empty, with room for so many entries at the end of the pool."""
    if lists.used + room > len(lists.indices):
        reserve(lists, room)
    lists.start[i] = lists.end[i] = lists.used
    lists.used += room
    lists.limit[i] = lists.used


@kernel
def relocate(lists: Lists, i: int, extra: int) -> None:
    """Move list i to where it has room for `extra` more entries, and some to spare."""
    first, length = lists.start[i], lists.end[i] - lists.start[i]
    open_list(lists, i, 2 * length + extra + 4)
    indices, values, target = lists.indices, lists.values, lists.start[i]
    for k in range(length):
        indices[target + k], values[target + k] = indices[first + k], values[first + k]
    lists.end[i] = target + length


@kernel(inline=True)
def push(lists: Lists, i: int, index: int, value: float) -> None:
    """Add an entry to a list that has room for it."""
    k = lists.end[i]
    lists.indices[k], lists.values[k] = index, value
    lists.end[i] = k + 1


@kernel
def append(lists: Lists, i: int, index: int, value: float) -> None:
    if lists.end[i] == lists.limit[i]:
        relocate(lists, i, 1)
    push(lists, i, index, value)


@kernel(inline=True)
def remove(lists: Lists, i: int, index: int) -> float:
    """Take out an entry, which must be in list i, and return its value."""
    indices, values, k, last = lists.indices, lists.values, lists.start[i], lists.end[i] - 1
    while indices[k] != index:
        k += 1
    value = values[k]
    indices[k], values[k] = indices[last], values[last]
    lists.end[i] = last
    return value


@kernel
def remove_line(lists: Lists, crossing: Lists, i: int) -> int:
    """Empty list i, take its entries out of the transposed copy, and return their number."""
    indices, first, last = lists.indices, lists.start[i], lists.end[i]
    for k in range(first, last):
        remove(crossing, indices[k], i)
    lists.end[i] = first
    return last - first


@kernel
def transpose_into(target: Lists, source: Lists, count: int, spare: int) -> None:
    """Make `target` the transpose of the square matrix in the first `count` lists of `source`."""
    start, end, indices, values = source.start, source.end, source.indices, source.values
    lengths = target.end
    for i in range(count):
        lengths[i] = 0
    for j in range(count):
        for k in range(start[j], end[j]):
            lengths[indices[k]] += 1
    lay_out(target, count, spare)
    _scatter_transposed(target, start, end, indices, values, count)


@kernel
def _scatter_transposed(
    target: Lists,
    start: IndexVector,
    end: IndexVector,
    indices: IndexVector,
    values: Vector,
    count: int,
) -> None:
    ends, target_indices, target_values = target.end, target.indices, target.values
    for j in range(count):
        for k in range(start[j], end[j]):
            at = ends[indices[k]]
            target_indices[at], target_values[at] = j, values[k]
            ends[indices[k]] = at + 1
