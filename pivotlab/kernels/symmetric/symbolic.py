"""Symbolic analysis of a sparse symmetric matrix: all about its factor but the numbers.

A supernode is a run of columns of L that share their rows below the diagonal. Its *panel*
holds them as one dense block, by columns, the diagonal block included.
"""

from __future__ import annotations

import numpy as np

from pivotlab.compose import IndexVector, IntVector, Record, kernel
from pivotlab.compose.interrupts import checkpoint
from pivotlab.kernels.packed import Packed, entries
from pivotlab.kernels.vectors import integers

_NONE = -1
_WIDEST = 192  # columns in a supernode, if any are thin. Wider ones would store more of nothing
THIN = 12  # a column with no more entries is quicker to handle alone than in a supernode


class Structure(Record):
    """The pattern of L. Indices are positions in `order`, unless they are called original."""

    order: IndexVector  # the original index of each pivot
    supernodes: int
    first: IndexVector  # each supernode's first column
    owner: IndexVector  # each column's supernode
    row_starts: IntVector
    rows: IndexVector  # each supernode's rows, sorted, beginning with its own columns
    panel_starts: IntVector
    places: IntVector  # where each entry of the matrix lies in the panels
    operations: float  # multiplications in one factorisation
    parent: IndexVector  # the elimination tree
    starts: IndexVector  # the graph, until the pattern is found
    neighbours: IndexVector


@kernel
def adjacency(lower: Packed) -> tuple[IndexVector, IndexVector]:
    """Return the starts and indices of the full pattern of one triangle, less the diagonal."""
    n, starts, indices = lower.columns, lower.starts, lower.indices
    ends = integers(n + 1)
    for j in range(n):
        for k in range(starts[j], starts[j + 1]):
            if indices[k] != j:
                ends[j] += 1
                ends[indices[k]] += 1
    for j in range(n):
        ends[j + 1] += ends[j]
    neighbours = integers(ends[n])
    for j in range(n - 1, -1, -1):
        for k in range(starts[j], starts[j + 1]):
            i = indices[k]
            if i != j:
                ends[i] -= 1
                ends[j] -= 1
                neighbours[ends[i]], neighbours[ends[j]] = j, i
    return ends, neighbours


@kernel
def analyse(
    lower: Packed, starts: IndexVector, neighbours: IndexVector, order: IndexVector
) -> Structure:
    """Analyse one triangle, with its `adjacency`, for an order of the same fill as `order`."""
    structure = count_factor(starts, neighbours, order, 0)
    find_pattern(structure, lower)
    return structure


@kernel
def count_factor(
    starts: IndexVector, neighbours: IndexVector, order: IndexVector, thin: int
) -> Structure:
    """Take the analysis as far as the supernodes' sizes, which costs little however large.

    No supernode of several columns begins with one that has at most `thin` entries.
    """
    structure = Structure()
    parent = _elimination_tree(starts, neighbours, order, _inverse(order))
    structure.order, parent = _postorder(order, parent)
    position = _inverse(structure.order)
    counts = _column_counts(starts, neighbours, structure.order, position, parent)
    _find_supernodes(structure, parent, counts, thin)
    _size_panels(structure, counts)
    structure.parent, structure.starts, structure.neighbours = parent, starts, neighbours
    return structure


@kernel
def find_pattern(structure: Structure, lower: Packed) -> None:
    """Complete what `count_factor` began."""
    position = _inverse(structure.order)
    structure.rows = integers(structure.row_starts[structure.supernodes])
    _list_rows(structure, structure.starts, structure.neighbours, position, structure.parent)
    structure.starts = structure.neighbours = integers(0)
    structure.places = _places(structure, lower, position)


@kernel
def is_permutation(order: IndexVector, n: int) -> bool:
    seen = integers(n)
    for i in order:
        if not 0 <= i < n or seen[i]:
            return False
        seen[i] = 1
    return len(order) == n


@kernel
def _inverse(order: IndexVector) -> IndexVector:
    position = integers(len(order))
    for k in range(len(order)):
        position[order[k]] = k
    return position


@kernel
def _elimination_tree(
    starts: IndexVector, neighbours: IndexVector, order: IndexVector, position: IndexVector
) -> IndexVector:
    parent, ancestor = integers(len(order), _NONE), integers(len(order), _NONE)
    for i in range(len(order)):
        for k in range(starts[order[i]], starts[order[i] + 1]):
            j = position[neighbours[k]]
            while j != _NONE and j < i:
                above = ancestor[j]
                ancestor[j] = i
                if above == _NONE:
                    parent[j] = i
                j = above
    return parent


@kernel
def _postorder(order: IndexVector, parent: IndexVector) -> tuple[IndexVector, IndexVector]:
    """Renumber so that each subtree is contiguous. Return the new order and tree."""
    n = len(order)
    size = integers(n, 1)
    for j in range(n):
        if parent[j] != _NONE:
            size[parent[j]] += size[j]
    label, free = integers(n), integers(n + 1, n - 1)  # the top free label below each
    new_order, new_parent = integers(n), integers(n, _NONE)
    for j in range(n - 1, -1, -1):
        above = n if parent[j] == _NONE else parent[j]
        label[j] = free[above]
        free[above] -= size[j]
        free[j] = label[j] - 1
        new_order[label[j]] = order[j]
        if above < n:
            new_parent[label[j]] = label[above]
    return new_order, new_parent


@kernel
def _column_counts(
    starts: IndexVector,
    neighbours: IndexVector,
    order: IndexVector,
    position: IndexVector,
    parent: IndexVector,
) -> IndexVector:
    """Count each column of L (Gilbert, Ng and Peyton), in nearly linear time.

    Row i of L is a subtree. Adding 1 at each of its leaves, and taking 1 where the paths from
    successive leaves meet and above its root, makes the sums over subtrees count it once.
    """
    n = len(order)
    counts, previous, root = integers(n), integers(n, _NONE), integers(n, _NONE)
    for j in range(n):
        if previous[j] == _NONE:
            counts[j] += 1
        for k in range(starts[order[j]], starts[order[j] + 1]):
            i = position[neighbours[k]]
            if i > j:
                counts[j] += 1
                if previous[i] != _NONE:
                    counts[_find_root(root, previous[i])] -= 1
                previous[i] = j
        root[j] = parent[j]
        if parent[j] != _NONE:
            counts[parent[j]] += counts[j] - 1
    return counts


@kernel
def _find_root(root: IndexVector, j: int) -> int:
    top = j
    while root[top] != _NONE:
        top = root[top]
    while j != top:
        above = root[j]
        root[j] = top
        j = above
    return top


@kernel
def _find_supernodes(
    structure: Structure, parent: IndexVector, counts: IndexVector, thin: int
) -> None:
    """Join a column to the run before it if that stores few zeros."""
    n = len(parent)
    first, owner = integers(n + 1), integers(n)
    widest = _WIDEST if thin else n
    found = zeros = j = 0
    while j < n:
        stop = j + 1
        last = stop if counts[j] <= thin else min(n, j + widest)
        while stop < last and parent[stop - 1] == stop and counts[stop - 1] == counts[stop] + 1:
            stop += 1
        joins = False
        if j > 0 and parent[j - 1] == j and counts[first[found - 1]] > thin:
            before, width = j - first[found - 1], stop - first[found - 1]
            zeros += before * (counts[j] + 1 - counts[j - 1])
            stored = width * (counts[stop - 1] + (width - 1) / 2)
            joins = zeros <= stored * (0.3 if width <= 16 else 0.1 if width <= 48 else 0.04)
            joins &= width <= widest
        if not joins:
            first[found], zeros = j, 0
            found += 1
        for column in range(j, stop):
            owner[column] = found - 1
        j = stop
    first[found] = n
    structure.supernodes, structure.first, structure.owner = found, first, owner


@kernel
def _size_panels(structure: Structure, counts: IndexVector) -> None:
    first, supernodes = structure.first, structure.supernodes
    rows, panels = np.zeros(supernodes + 1, np.int64), np.zeros(supernodes + 1, np.int64)
    for s in range(supernodes):
        width = first[s + 1] - first[s]
        height = width - 1 + counts[first[s + 1] - 1]
        rows[s + 1], panels[s + 1] = rows[s] + height, panels[s] + height * width
    for count in counts:
        structure.operations += 0.5 * count * (count + 1)
    structure.row_starts, structure.panel_starts = rows, panels


@kernel
def _list_rows(
    structure: Structure,
    starts: IndexVector,
    neighbours: IndexVector,
    position: IndexVector,
    parent: IndexVector,
) -> None:
    """Give row i to each supernode on the paths from its entries up to its own."""
    first, owner, order, rows = structure.first, structure.owner, structure.order, structure.rows
    listed, last = integers(structure.supernodes), integers(structure.supernodes, _NONE)
    row_starts = structure.row_starts
    for i in range(len(order)):
        if i % 1024 == 1023:
            checkpoint()
        s = owner[i]
        rows[row_starts[s] + listed[s]], last[s] = i, i
        listed[s] += 1
        for k in range(starts[order[i]], starts[order[i] + 1]):
            s = owner[min(i, position[neighbours[k]])]
            while last[s] != i:
                rows[row_starts[s] + listed[s]], last[s] = i, i
                listed[s] += 1
                s = owner[parent[first[s + 1] - 1]]


@kernel
def _places(structure: Structure, lower: Packed, position: IndexVector) -> IntVector:
    starts, indices = lower.starts, lower.indices
    places = np.zeros(entries(lower), np.int64)
    for original in range(lower.columns):
        for k in range(starts[original], starts[original + 1]):
            i = max(position[original], position[indices[k]])
            j = min(position[original], position[indices[k]])
            places[k] = place_of(structure, i, j)
    return places


@kernel(inline=True)
def place_of(structure: Structure, i: int, j: int) -> int:
    """Return where an entry that L has lies in the panels."""
    s, rows = structure.owner[j], structure.rows
    top, height = structure.row_starts[s], structure.row_starts[s + 1]
    height -= top
    found, span = top, height
    while span > 1:
        half = span >> 1
        found += half if rows[found + half] <= i else 0
        span -= half
    return structure.panel_starts[s] + (j - structure.first[s]) * height + found - top
