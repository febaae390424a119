"""Approximate minimum degree (Amestoy, Davis and Duff, 1996) on a quotient graph.

An eliminated variable becomes an *element*, which lists the variables that it made a clique.
A variable lists its elements first, and then the variables that it still meets directly.
Variables with equal lists merge into one of greater weight.

Approximate minimum mean fill (Rothberg and Eisenstat, 1998) differs only in the score by which
variables wait. Of the d^2 / 2 edges that a pivot of degree d needs, those within its newest element
are there already, and the rest are shared among the variables that it stands for.

On a random graph one giant element forms, and nearly every later pivot scans it, so the work grows
with the square of the size. Work is therefore counted. Past a fixed multiple of the pattern's size,
the variables of an element that is as long as a dense row go last, as such rows do. Each time, the
length that counts as dense is halved.
"""

from __future__ import annotations

import math

from pivotlab.compose import IndexVector, Record, kernel
from pivotlab.compose.interrupts import checkpoint
from pivotlab.kernels.vectors import integers

_NONE = -1
_FINENESS = 4  # lists for each unit of the root of the fill
_WORK_PER_ENTRY = 15
_SHORT = 64  # variables. An element with no more is never put last
_WORK_BETWEEN_CHECKPOINTS = 2**18


class _Graph(Record):
    pool: IndexVector  # all the lists
    used: int
    start: IndexVector
    length: IndexVector
    element_count: IndexVector  # how much of a variable's list is elements
    weight: IndexVector  # of a live variable, else 0
    size: IndexVector  # the total weight of a live element, else 0
    outside: IndexVector  # the part of an element's size that is not in the pivot's element
    visited: IndexVector  # the last pivot that reached this variable or element
    by_fill: bool
    degree: IndexVector
    score: IndexVector  # the degree, or a root of the fill: which list a variable waits in
    first_of_degree: IndexVector
    following: IndexVector  # in a degree list or, within the pivot's element, a hash chain
    preceding: IndexVector
    lowest_degree: int
    bucket: IndexVector
    first_in_bucket: IndexVector
    compared: IndexVector
    comparisons: int
    next_member: IndexVector  # the variables that were merged into this one
    last_member: IndexVector
    order: IndexVector
    ordered: int
    remaining: int
    work: int  # list entries that were scanned
    budget: int
    longest: float  # of the rows, and past the budget the elements, that are not put last


@kernel
def minimum_degree_order(starts: IndexVector, indices: IndexVector) -> IndexVector:
    """Return an elimination order for a symmetric pattern, given in full without its diagonal."""
    return _greedy_order(starts, indices, False)


@kernel
def minimum_fill_order(starts: IndexVector, indices: IndexVector) -> IndexVector:
    return _greedy_order(starts, indices, True)


@kernel
def _greedy_order(starts: IndexVector, indices: IndexVector, by_fill: bool) -> IndexVector:
    return _eliminate_all(_quotient_graph(starts, indices, by_fill))


@kernel
def _eliminate_all(graph: _Graph) -> IndexVector:
    due = _WORK_BETWEEN_CHECKPOINTS
    while graph.remaining > 0:
        if graph.work > due:
            due = graph.work + _WORK_BETWEEN_CHECKPOINTS
            checkpoint()
        if graph.used + graph.remaining > len(graph.pool):
            _compact(graph)
        _eliminate(graph)
    return graph.order


@kernel
def _eliminate(graph: _Graph) -> None:
    while graph.first_of_degree[graph.lowest_degree] == _NONE:
        graph.lowest_degree += 1
    pivot = graph.first_of_degree[graph.lowest_degree]
    _unlink(graph, pivot)
    _emit(graph, pivot)
    _form_element(graph, pivot)
    if graph.work > graph.budget and graph.length[pivot] > graph.longest:
        _postpone_element(graph, pivot)
        return
    _measure_elements(graph, pivot)
    _update_variables(graph, pivot)
    _merge_twins(graph, pivot)
    _relink(graph, pivot)


@kernel
def _quotient_graph(starts: IndexVector, indices: IndexVector, by_fill: bool) -> _Graph:
    n, graph = len(starts) - 1, _Graph()
    graph.by_fill, graph.score = by_fill, integers(n)
    graph.pool, graph.used = integers(2 * starts[n] + 2 * n), starts[n]
    graph.start, graph.length = integers(n), integers(n)
    graph.element_count, graph.weight = integers(n), integers(n, 1)
    graph.size, graph.outside = integers(n), integers(n)
    graph.visited, graph.degree = integers(n, _NONE), integers(n)
    graph.first_of_degree = integers(_FINENESS * n + 1, _NONE)
    graph.following, graph.preceding = integers(n, _NONE), integers(n, _NONE)
    graph.bucket, graph.first_in_bucket = integers(n), integers(n, _NONE)
    graph.compared, graph.next_member = integers(n), integers(n, _NONE)
    graph.last_member, graph.order = integers(n), integers(n)
    graph.budget, graph.longest = _WORK_PER_ENTRY * (starts[n] + n), 16 + 10 * math.sqrt(n)
    _load(graph, starts, indices)
    return graph


@kernel
def _load(graph: _Graph, starts: IndexVector, indices: IndexVector) -> None:
    """Copy the pattern in. Nearly full rows would slow every step, so they just go last."""
    n, pool, weight = len(starts) - 1, graph.pool, graph.weight
    graph.remaining = n
    for i in range(n):
        if starts[i + 1] - starts[i] > graph.longest:
            graph.remaining -= 1
            weight[i], graph.order[graph.remaining] = 0, i
    for i in range(n):
        count = 0
        for k in range(starts[i], starts[i + 1]):
            pool[starts[i] + count] = indices[k]
            count += weight[indices[k]]
        graph.start[i], graph.length[i], graph.last_member[i] = starts[i], count, i
        if weight[i] > 0:
            _link(graph, i, count, 0)


@kernel
def _compact(graph: _Graph) -> None:
    """Move the live lists to a new pool. Together they never outgrow the first pattern."""
    old, new, used = graph.pool, integers(len(graph.pool)), 0
    for i in range(len(graph.start)):
        if graph.weight[i] > 0 or graph.size[i] > 0:
            for k in range(graph.length[i]):
                new[used + k] = old[graph.start[i] + k]
            graph.start[i] = used
            used += graph.length[i]
    graph.pool, graph.used = new, used


@kernel(inline=True)
def _link(graph: _Graph, i: int, degree: int, joined: int) -> None:
    """List a variable, `joined` of whose neighbours are known to meet one another."""
    score = degree
    if graph.by_fill:
        fill = max(0.0, degree * (degree - 1.0) - joined * (joined - 1.0))
        score = int(_FINENESS * math.sqrt(fill / math.sqrt(graph.weight[i])))
    head = graph.first_of_degree[score]
    graph.degree[i], graph.score[i] = degree, score
    graph.following[i], graph.preceding[i] = head, _NONE
    if head != _NONE:
        graph.preceding[head] = i
    graph.first_of_degree[score] = i
    graph.lowest_degree = min(graph.lowest_degree, score)


@kernel(inline=True)
def _unlink(graph: _Graph, i: int) -> None:
    before, after = graph.preceding[i], graph.following[i]
    if after != _NONE:
        graph.preceding[after] = before
    if before != _NONE:
        graph.following[before] = after
    else:
        graph.first_of_degree[graph.score[i]] = after


@kernel
def _emit(graph: _Graph, i: int) -> None:
    """Put a variable and those merged into it next in the order."""
    graph.remaining -= graph.weight[i]
    graph.weight[i] = 0
    while i != _NONE:
        graph.order[graph.ordered] = i
        graph.ordered += 1
        i = graph.next_member[i]


@kernel
def _form_element(graph: _Graph, pivot: int) -> None:
    """List all that the pivot meets, and absorb its elements."""
    pool, start, length = graph.pool, graph.start, graph.length
    weight, visited, end = graph.weight, graph.visited, graph.used
    own, elements = start[pivot], graph.element_count[pivot]
    for position in range(elements + 1):
        first, stop = own + elements, own + length[pivot]
        if position < elements:
            element = pool[own + position]
            first = start[element]
            stop = first + (length[element] if graph.size[element] > 0 else 0)
            graph.size[element] = 0
        for k in range(first, stop):
            i = pool[k]
            if weight[i] > 0 and visited[i] != pivot:
                visited[i], pool[end] = pivot, i
                end += 1
                _unlink(graph, i)
    start[pivot], length[pivot] = graph.used, end - graph.used


@kernel
def _postpone_element(graph: _Graph, pivot: int) -> None:
    """Put the new element's variables last among those that remain, and drop the element."""
    first, graph.longest = graph.start[pivot], max(_SHORT, graph.longest / 2)
    for k in range(first, first + graph.length[pivot]):
        i = graph.pool[k]
        graph.weight[i] = 0
        while i != _NONE:
            graph.remaining -= 1
            graph.order[graph.ordered + graph.remaining] = i
            i = graph.next_member[i]


@kernel
def _measure_elements(graph: _Graph, pivot: int) -> None:
    pool, start, size = graph.pool, graph.start, graph.size
    outside, visited = graph.outside, graph.visited
    for position in range(start[pivot], start[pivot] + graph.length[pivot]):
        i = pool[position]
        weight = graph.weight[i]
        for k in range(start[i], start[i] + graph.element_count[i]):
            element = pool[k]
            if visited[element] != pivot:
                visited[element], outside[element] = pivot, size[element]
            outside[element] -= weight


@kernel
def _update_variables(graph: _Graph, pivot: int) -> None:
    """Prune each list, bound the degree outside the new element, and hash what is left."""
    pool, start, weight = graph.pool, graph.start, graph.weight
    outside, visited = graph.outside, graph.visited
    for position in range(start[pivot], start[pivot] + graph.length[pivot]):
        i = pool[position]
        first = end = int(start[i])
        graph.work += graph.length[i]
        degree = key = 0
        for k in range(first, first + graph.element_count[i]):
            element = pool[k]
            if outside[element] > 0:
                degree, key, pool[end] = degree + outside[element], key + element, element
                end += 1
            else:
                graph.size[element] = 0  # it lies within the new element
        boundary = end
        for k in range(first + graph.element_count[i], first + graph.length[i]):
            j = pool[k]
            if weight[j] > 0 and visited[j] != pivot:
                degree, key, pool[end] = degree + weight[j], key + j, j
                end += 1
        if degree == 0:
            _emit(graph, i)  # eliminating it now adds no fill
            continue
        # The pivot or an absorbed element has left the list, so there is room.
        pool[end] = pool[boundary]
        pool[boundary] = pool[first]
        pool[first] = pivot
        graph.element_count[i], graph.length[i] = boundary - first + 1, end - first + 1
        graph.degree[i] = min(graph.degree[i], degree)
        graph.bucket[i] = key = key % len(start)
        graph.following[i] = graph.first_in_bucket[key]
        graph.first_in_bucket[key] = i


@kernel
def _merge_twins(graph: _Graph, pivot: int) -> None:
    pool, start, following = graph.pool, graph.start, graph.following
    for position in range(start[pivot], start[pivot] + graph.length[pivot]):
        if graph.weight[pool[position]] > 0:
            key = graph.bucket[pool[position]]
            i = graph.first_in_bucket[key]
            graph.first_in_bucket[key] = _NONE
            while i != _NONE and following[i] != _NONE:
                if graph.weight[i] > 0:
                    _absorb_twins_of(graph, i)
                i = following[i]


@kernel
def _absorb_twins_of(graph: _Graph, i: int) -> None:
    pool, start, length, compared = graph.pool, graph.start, graph.length, graph.compared
    graph.comparisons = stamp = graph.comparisons % (2**31 - 2) + 1
    for k in range(start[i], start[i] + length[i]):
        compared[pool[k]] = stamp
    j = graph.following[i]
    while j != _NONE:
        if graph.weight[j] > 0 and length[j] == length[i]:
            k, stop = int(start[j]), start[j] + length[j]
            while k < stop and compared[pool[k]] == stamp:
                k += 1
            if k == stop:
                graph.weight[i] += graph.weight[j]
                graph.weight[j] = 0
                graph.next_member[graph.last_member[i]] = j
                graph.last_member[i] = graph.last_member[j]
        j = graph.following[j]


@kernel
def _relink(graph: _Graph, pivot: int) -> None:
    """Keep the new element's live variables, and give each its new degree."""
    pool, weight, first = graph.pool, graph.weight, graph.used
    end, size = first, 0
    for k in range(first, first + graph.length[pivot]):
        if weight[pool[k]] > 0:
            size += weight[pool[k]]
            pool[end] = pool[k]
            end += 1
    graph.size[pivot], graph.length[pivot], graph.used = size, end - first, end
    for k in range(first, end):
        i = pool[k]
        _link(graph, i, min(graph.degree[i] + size, graph.remaining) - weight[i], size - weight[i])
