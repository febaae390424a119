"""How large each variable and row of a problem naturally is, whatever its units.

Columns and rows are the nodes of a graph, columns first, and each entry of A is an edge. If a
variable has the size s, the entry a suggests the size |a| s for its row, and the other way
round. So sizes spread from the few nodes that have one of their own, such as a row with a side.
Rescaling a row or a column changes every size by just that factor. Sizes are kept as logarithms
to base 2, called levels. NaN is a level that is not yet known.
"""

from __future__ import annotations

import math

import numpy as np

from pivotlab.compose import IndexVector, Record, Vector, kernel
from pivotlab.kernels.packed import Packed, blank, entries
from pivotlab.kernels.vectors import fill, floats, integers

_NOISE = 13.0  # a value so many levels below its expected size is taken for a zero
_HEADROOM = 10.0  # any other value is at most so many levels below its size
_EXTREME = 400.0


class Sizes(Record):
    graph: Packed  # by node: its neighbours, and how many levels each lies above it
    level: Vector
    expected: Vector  # the level that a node's neighbours suggested, or its seed
    highest: Vector  # the largest of their suggestions
    unknown: int  # how many levels are
    votes: IndexVector
    queue: IndexVector


@kernel
def new_sizes(A: Packed) -> Sizes:
    sizes, n, nodes = Sizes(), A.columns, A.columns + A.rows
    graph = sizes.graph = blank(nodes, nodes, 2 * entries(A))
    sizes.level, sizes.expected, sizes.highest = floats(nodes), floats(nodes), floats(nodes)
    sizes.votes, sizes.queue = integers(nodes), integers(nodes + 1)
    starts, indices, values = A.starts, A.indices, A.values
    ends, neighbours, rises = graph.starts, graph.indices, graph.values
    for j in range(n):
        for k in range(starts[j], starts[j + 1]):
            ends[j] += values[k] != 0.0
            ends[n + indices[k]] += values[k] != 0.0
    for node in range(nodes):
        ends[node + 1] += ends[node]
    for j in range(n):
        for k in range(starts[j], starts[j + 1]):
            if values[k] != 0.0:
                row, size = n + indices[k], abs(values[k])
                rise = math.log2(size) if size != 1.0 else 0.0
                ends[j], ends[row] = ends[j] - 1, ends[row] - 1
                neighbours[ends[j]], rises[ends[j]] = row, rise
                neighbours[ends[row]], rises[ends[row]] = j, -rise
    forget(sizes)
    return sizes


@kernel
def forget(sizes: Sizes) -> None:
    fill(sizes.level, math.nan)
    fill(sizes.expected, 0.0)
    fill(sizes.highest, -math.inf)
    fill(sizes.votes, 0)
    sizes.unknown = len(sizes.level)


@kernel
def spread(sizes: Sizes, seeds: Vector, seen: Vector, direction: float) -> None:
    """Give each unknown node with a positive seed that size, and spread it to all that it reaches.

    A node takes the geometric mean of what its neighbours nearer to a seed suggest. `seen` has the
    nodes' values at some point, or zeros. It keeps sizes from drifting along a chain of rows,
    but raises none above the largest suggestion.
    `direction` is 1 for the sizes of values, and -1 for those of multipliers.
    """
    level, expected, votes, queue = sizes.level, sizes.expected, sizes.votes, sizes.queue
    starts, neighbours, rises = sizes.graph.starts, sizes.graph.indices, sizes.graph.values
    highest, first, last = sizes.highest, 0, 0
    for node in range(len(level)):
        if 0.0 < seeds[node] < math.inf and math.isnan(level[node]):
            level[node] = expected[node] = math.log2(seeds[node])
            queue[last], last = node, last + 1
    while first < last < sizes.unknown:
        layer, first = queue[first:last], last
        for node in layer:
            own = level[node]
            for k in range(starts[node], starts[node + 1]):
                other = neighbours[k]
                is_new = math.isnan(level[other])
                queue[last], last = other, last + (is_new & (votes[other] == 0))
                votes[other] += is_new
                expected[other] += is_new * (own + direction * rises[k])
                highest[other] = max(highest[other], own + direction * rises[k])
        for node in queue[first:last]:
            mean = expected[node] = min(max(expected[node] / votes[node], -_EXTREME), _EXTREME)
            value = math.log2(seen[node]) if seen[node] > 0.0 else -math.inf
            is_zero, supported = value <= mean - _NOISE, min(value, highest[node])
            level[node] = mean if is_zero else min(max(mean, supported), value + _HEADROOM)
    sizes.unknown -= last


@kernel(inline=True)
def own_size(low: float, high: float) -> float:
    """Return the size of the smaller bound that is not zero, or infinity if there is none."""
    return min(abs(low) if low != 0.0 else math.inf, abs(high) if high != 0.0 else math.inf)


@kernel
def joined(first: Vector, second: Vector) -> Vector:
    """Return the columns' entries and then the rows', as a vector by node."""
    both = np.empty(len(first) + len(second))
    for k in range(len(first)):
        both[k] = first[k]
    for k in range(len(second)):
        both[len(first) + k] = second[k]
    return both
