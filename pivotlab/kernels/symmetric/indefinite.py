"""Multifrontal L D L' of a sparse symmetric indefinite matrix (Duff and Reid, 1983).

Each supernode of the analysis has a dense front. Its rows are the supernode's own, then the pivots
that its children put off, and then the rest. What is left of a front waits on a stack for its
parent. The matrix is equilibrated first, so that the test of a pivot does not depend on units.
"""

from __future__ import annotations

import math

import numpy as np

from pivotlab.compose import IndexVector, Record, Vector, kernel
from pivotlab.compose.interrupts import checkpoint
from pivotlab.kernels.packed import Packed, entries
from pivotlab.kernels.symmetric.front import Pivots, eliminate
from pivotlab.kernels.symmetric.symbolic import Structure
from pivotlab.kernels.vectors import assign, clear_large, enlarged, fill, floats, integers

_EQUILIBRATIONS = 2
_LAX = 1e-12  # the threshold once so many pivots wait for one front that it would be too large


class Indefinite(Record):
    """A factor and the room to compute it. Indices are positions in the structure's order."""

    structure: Structure
    pivots: Pivots
    entry_starts: IndexVector  # the matrix's triangle, by the columns of the order
    entry_rows: IndexVector
    entry_sources: IndexVector
    children: IndexVector  # how many, by supernode
    scale: Vector  # by original index
    work: Vector

    sizes: IndexVector  # of each front
    widths: IndexVector  # how many pivots each took
    rows: IndexVector  # of every front, in turn
    values: Vector  # their columns of L, each from below its diagonal
    rows_used: int
    nonzeros: int
    delayed: int
    threshold: float
    parents: IndexVector  # by supernode. A root's is the one after the last
    crowds: IndexVector  # by supernode: the pivots that wait for it

    front: Vector
    local: IndexVector  # each row's place in the current front
    targets: IndexVector
    stack: Vector  # the lower triangles that wait
    stack_used: int
    waiting: IndexVector  # their supernodes
    waiting_rows: IndexVector  # where the rows of each begin
    depth: int


@kernel
def new_indefinite(lower: Packed, structure: Structure) -> Indefinite:
    """Prepare to factorise matrices with the pattern of a triangle that has been analysed."""
    n, supernodes, f, pivots = lower.columns, structure.supernodes, Indefinite(), Pivots()
    pivots.diagonal, pivots.coupling = floats(n), floats(n)
    f.structure, f.pivots, f.scale, f.work = structure, pivots, floats(n), floats(n)
    f.entry_starts, f.local, f.targets = integers(n + 1), integers(n), integers(n)
    f.entry_rows, f.entry_sources = integers(entries(lower)), integers(entries(lower))
    f.children, f.sizes, f.widths = integers(supernodes), integers(supernodes), integers(supernodes)
    f.waiting, f.waiting_rows = integers(supernodes), integers(supernodes)
    f.rows, f.values = integers(len(structure.rows)), np.empty(structure.panel_starts[supernodes])
    f.parents, f.crowds = integers(supernodes, supernodes), integers(supernodes + 1)
    f.front, f.stack = floats(1), floats(1)
    _arrange(f, lower)
    return f


@kernel
def _arrange(f: Indefinite, lower: Packed) -> None:
    structure, position, starts = f.structure, f.local, f.entry_starts
    for k in range(lower.columns):
        position[structure.order[k]] = k
    for j in range(lower.columns):
        for k in range(lower.starts[j], lower.starts[j + 1]):
            starts[min(position[j], position[lower.indices[k]])] += 1
    for j in range(lower.columns):
        starts[j + 1] += starts[j]
    for j in range(lower.columns):
        for k in range(lower.starts[j], lower.starts[j + 1]):
            column = min(position[j], position[lower.indices[k]])
            starts[column] -= 1
            f.entry_rows[starts[column]] = max(position[j], position[lower.indices[k]])
            f.entry_sources[starts[column]] = k
    for s in range(structure.supernodes):
        below = structure.row_starts[s] + structure.first[s + 1] - structure.first[s]
        if below < structure.row_starts[s + 1]:
            f.parents[s] = structure.owner[structure.rows[below]]
            f.children[f.parents[s]] += 1


@kernel
def factorise(f: Indefinite, lower: Packed, threshold: float) -> bool:
    """Factorise a triangle, whose values are overwritten. Say whether it is nonsingular.

    `f.pivots.negative` is then its number of negative eigenvalues.
    """
    pivots = f.pivots
    pivots.count = pivots.negative = pivots.zero = 0
    f.threshold = threshold
    fill(f.crowds, 0)
    f.rows_used = f.nonzeros = f.delayed = f.stack_used = f.depth = 0
    _equilibrate(lower, f.scale, f.work)
    s, size = _advance(f, lower.values, 0)
    while size > 0:
        _make_room(f, size)
        s, size = _advance(f, lower.values, s)
    return pivots.count == lower.columns and pivots.zero == 0


@kernel
def _equilibrate(lower: Packed, scale: Vector, factors: Vector) -> None:
    """Bring each row's largest entry towards 1 (Ruiz, 2001)."""
    starts, indices, values = lower.starts, lower.indices, lower.values
    fill(scale, 1.0)
    for _ in range(_EQUILIBRATIONS):
        fill(factors, 0.0)
        for j in range(len(scale)):
            own = factors[j]
            for k in range(starts[j], starts[j + 1]):
                own = max(own, abs(values[k]))
                factors[indices[k]] = max(factors[indices[k]], abs(values[k]))
            factors[j] = own
        for j in range(len(scale)):
            factors[j] = 1.0 / math.sqrt(factors[j]) if factors[j] > 0.0 else 1.0
            scale[j] *= factors[j]
        for j in range(len(scale)):
            for k in range(starts[j], starts[j + 1]):
                values[k] *= factors[j] * factors[indices[k]]


@kernel
def _make_room(f: Indefinite, size: int) -> None:
    if len(f.front) < size * size:
        f.front = np.empty(2 * size * size)
    if len(f.rows) < f.rows_used + size:
        f.rows = enlarged(f.rows, 3 * (f.rows_used + size) // 2)
    if len(f.values) < f.nonzeros + size * size:
        f.values = _regrown(f.values, f.nonzeros, 3 * f.nonzeros // 2 + size * size)
    if len(f.stack) < f.stack_used + size * size:
        f.stack = _regrown(f.stack, f.stack_used, 2 * f.stack_used + size * size)


@kernel
def _regrown(values: Vector, used: int, size: int) -> Vector:
    """Copy only the part in use, since first touching the rest could take seconds."""
    larger = np.empty(size)
    for first in range(0, used, 2**12):
        _now_and_then(first // 2**12)
        assign(larger[first : min(first + 2**12, used)], values[first:])
    return larger


@kernel
def _advance(f: Indefinite, values: Vector, start: int) -> tuple[int, int]:
    """Work from a supernode on. Return the one that lacks room and its size, or a size of 0."""
    structure, many = f.structure, 500 + 2 * math.sqrt(len(f.scale))
    for s in range(start, structure.supernodes):
        _now_and_then(s)
        delayed, parent = f.crowds[s], f.parents[s]
        if delayed > 10 * many:  # the matrix is as good as singular
            break
        size = structure.row_starts[s + 1] - structure.row_starts[s] + delayed
        room = min(len(f.front), len(f.values) - f.nonzeros, len(f.stack) - f.stack_used)
        if room < size * size or len(f.rows) < f.rows_used + size:
            return s, size
        rows, front = f.rows[f.rows_used : f.rows_used + size], f.front[: size * size]
        summed = _list_rows(f, s, rows)
        _assemble(f, s, values, front, size)
        f.pivots.threshold = f.threshold if f.crowds[parent] < many else min(f.threshold, _LAX)
        f.sizes[s], f.widths[s] = size, eliminate(front, rows, summed, f.pivots)
        f.crowds[parent] += summed - f.widths[s]
        f.delayed += delayed
        _store(f, s, front, size)
    return 0, 0


@kernel(inline=True)
def _now_and_then(turn: int) -> None:
    if turn % 256 == 255:
        checkpoint()


@kernel
def _put_off(f: Indefinite, s: int) -> int:
    """Count the pivots that a finished front left to its parent."""
    first, row_starts = f.structure.first, f.structure.row_starts
    below = row_starts[s + 1] - row_starts[s] - (first[s + 1] - first[s])
    return f.sizes[s] - f.widths[s] - below


@kernel
def _list_rows(f: Indefinite, s: int, rows: IndexVector) -> int:
    """Return how many of the front's rows can be pivots."""
    structure, local = f.structure, f.local
    planned = structure.rows[structure.row_starts[s] : structure.row_starts[s + 1]]
    summed = width = structure.first[s + 1] - structure.first[s]
    for level in range(f.depth - f.children[s], f.depth):
        for k in range(_put_off(f, f.waiting[level])):
            rows[summed] = f.rows[f.waiting_rows[level] + k]
            summed += 1
    for i in range(len(planned)):
        rows[i if i < width else i + summed - width] = planned[i]
    for i in range(len(rows)):
        local[rows[i]] = i
    return summed


@kernel
def _assemble(f: Indefinite, s: int, values: Vector, front: Vector, size: int) -> None:
    """Sum the matrix's own entries and what the children left."""
    local, targets, stack = f.local, f.targets, f.stack
    starts, rows, sources = f.entry_starts, f.entry_rows, f.entry_sources
    clear_large(front)
    for j in range(f.structure.first[s], f.structure.first[s + 1]):
        for k in range(starts[j], starts[j + 1]):
            front[local[j] * size + local[rows[k]]] += values[sources[k]]
    for _ in range(f.children[s]):
        f.depth -= 1
        child, own = f.waiting[f.depth], f.rows[f.waiting_rows[f.depth] :]
        count, delayed = f.sizes[child] - f.widths[child], _put_off(f, child)
        for i in range(count):
            targets[i] = local[own[i]]
        at = f.stack_used = f.stack_used - count * (count + 1) // 2
        for j in range(count):
            _now_and_then(j)
            column = targets[j]
            if j < delayed:  # only these are out of order
                for i in range(j, count):
                    place = min(column, targets[i]) * size + max(column, targets[i])
                    front[place] += stack[at + i - j]
            else:
                for i in range(j, count):
                    front[column * size + targets[i]] += stack[at + i - j]
            at += count - j


@kernel
def _store(f: Indefinite, s: int, front: Vector, size: int) -> None:
    """Keep a front's columns of L, and put the rest on the stack."""
    width, values, stack, at, top = f.widths[s], f.values, f.stack, f.nonzeros, f.stack_used
    for j in range(width):
        _now_and_then(j)
        for i in range(j * size + j + 1, (j + 1) * size):
            values[at] = front[i]
            at += 1
    for j in range(width, size):
        _now_and_then(j)
        for i in range(j * size + j, (j + 1) * size):
            stack[top] = front[i]
            top += 1
    if size - width > _put_off(f, s):  # it is not a root
        f.waiting[f.depth], f.waiting_rows[f.depth] = s, f.rows_used + width
        f.depth, f.stack_used = f.depth + 1, top
    f.nonzeros, f.rows_used = at, f.rows_used + size


@kernel
def solve(f: Indefinite, vector: Vector) -> None:
    """Replace `vector` by the inverse times it. The matrix must have been nonsingular."""
    order, x, scale = f.structure.order, f.work, f.scale
    for j in range(len(x)):
        x[j] = vector[order[j]] * scale[order[j]]
    _forward(f, x)
    _backward(f, x)
    for j in range(len(x)):
        vector[order[j]] = x[j] * scale[order[j]]


@kernel
def _forward(f: Indefinite, x: Vector) -> None:
    """Solve with L and D."""
    rows, values, diagonal, coupling = f.rows, f.values, f.pivots.diagonal, f.pivots.coupling
    sizes, widths = f.sizes, f.widths
    top = at = pivot = 0
    for s in range(len(sizes)):
        end, carried = top + sizes[s], 0.0
        for j in range(top, top + widths[s]):
            value = x[rows[j]]
            for i in range(j + 1, end):
                x[rows[i]] -= value * values[at]
                at += 1
            x[rows[j]] = diagonal[pivot] * value + carried
            if coupling[pivot] != 0.0:
                x[rows[j]] += coupling[pivot] * x[rows[j + 1]]
            carried = coupling[pivot] * value
            pivot += 1
        top = end


@kernel
def _backward(f: Indefinite, x: Vector) -> None:
    rows, values, sizes, widths = f.rows, f.values, f.sizes, f.widths
    end, at = f.rows_used, f.nonzeros
    for s in range(len(sizes) - 1, -1, -1):
        top = end - sizes[s]
        for j in range(top + widths[s] - 1, top - 1, -1):
            value = x[rows[j]]
            for i in range(end - 1, j, -1):
                at -= 1
                value -= values[at] * x[rows[i]]
            x[rows[j]] = value
        end = top
