"""L D L' of the leading columns of a dense symmetric front, with 1x1 and 2x2 pivots.

A front is stored by columns, and only its lower triangle counts. Its first `summed` rows are
complete, so only they can be pivots. One that fails the threshold test of Duff and Reid (1983)
stays in the front, for its parent. Row k of the upper triangle holds row k of `D L'`.
"""

from __future__ import annotations

from pivotlab.compose import IndexVector, Record, Vector, kernel
from pivotlab.compose.interrupts import checkpoint
from pivotlab.kernels.blas import PLAIN, dgemm

_PANEL = 32
_STRIP = 64
_WORTH_BLAS = 3000  # multiplications
_ZERO = 1e-16  # the matrix is scaled so that its entries are at most about 1
_MILD_GROWTH = 100.0


class Pivots(Record):
    """The inverse of D, in the order of elimination, and its inertia."""

    diagonal: Vector
    coupling: Vector  # of a pivot with the next one, or 0
    count: int
    negative: int
    zero: int
    threshold: float  # no entry of L exceeds its reciprocal


@kernel
def eliminate(front: Vector, rows: IndexVector, summed: int, pivots: Pivots) -> int:
    """Eliminate what is stable, moving it to the head of `rows`. Return how many that is."""
    done = stop = 0
    while stop < summed:
        begin, stop = done, min(stop + _PANEL, summed)
        candidate, refused = done, 0
        while refused < stop - done:
            partner = _choose(front, len(rows), done, stop, candidate, pivots.threshold)
            refused += 1
            if partner >= 0:
                _swap(front, rows, done, min(candidate, partner))
                width = 1
                if partner == candidate:
                    _pivot_on_one(front, len(rows), done, pivots)
                else:
                    _swap(front, rows, done + 1, max(candidate, partner))
                    _pivot_on_two(front, len(rows), done, pivots)
                    width = 2
                _update(front, len(rows), done, done + width, done + width, stop)
                done, refused = done + width, 0
            candidate = max(candidate + 1, done) if candidate + 1 < stop else done
        _update(front, len(rows), begin, done, stop, len(rows))
    return done


@kernel
def _largest(front: Vector, size: int, done: int, k: int, skipped: int) -> float:
    """Return the largest live entry of column k, but for its own row and another."""
    largest = 0.0
    for j in range(done, k):
        largest = max(largest, abs(front[j * size + k]) if j != skipped else 0.0)
    for i in range(k + 1, size):
        largest = max(largest, abs(front[k * size + i]) if i != skipped else 0.0)
    return largest


@kernel
def _choose(front: Vector, size: int, done: int, stop: int, k: int, threshold: float) -> int:
    """Return k for a 1x1 pivot, its partner in a 2x2 one, or -1 if neither is stable."""
    a, largest = front[k * size + k], _largest(front, size, done, k, k)
    if largest <= _ZERO or largest <= _MILD_GROWTH * abs(a):
        return k
    partner, b = k, 0.0
    for j in range(done, stop):
        entry = abs(front[min(j, k) * size + max(j, k)])
        if j != k and entry > b:
            partner, b = j, entry
    growth, chosen = largest / abs(a), k
    c = front[partner * size + partner]
    determinant = abs(a * c - b * b)
    if b > _ZERO and determinant > 0.5 * b * b:
        own, other = (
            _largest(front, size, done, k, partner),
            _largest(front, size, done, partner, k),
        )
        paired = max(abs(c) * own + b * other, b * own + abs(a) * other) / determinant
        if paired < growth:
            growth, chosen = paired, partner
    return chosen if growth * threshold <= 1.0 else -1


@kernel
def _swap(front: Vector, rows: IndexVector, p: int, q: int) -> None:
    """Exchange rows and columns p <= q."""
    if p == q:
        return
    size = len(rows)
    rows[p], rows[q] = rows[q], rows[p]
    for i in range(size):
        one, other = min(i, p) * size + max(i, p), min(i, q) * size + max(i, q)
        if i == p:
            other = q * size + q
        if i != q:
            front[one], front[other] = front[other], front[one]


@kernel
def _pivot_on_one(front: Vector, size: int, k: int, pivots: Pivots) -> None:
    pivot = front[k * size + k]
    is_zero = not abs(pivot) > _ZERO
    inverse = 0.0 if is_zero else 1.0 / pivot
    for i in range(k + 1, size):
        front[i * size + k] = front[k * size + i]
        front[k * size + i] *= inverse
    pivots.diagonal[pivots.count], pivots.coupling[pivots.count] = inverse, 0.0
    pivots.count += 1
    pivots.zero += is_zero
    pivots.negative += inverse < 0.0


@kernel
def _pivot_on_two(front: Vector, size: int, k: int, pivots: Pivots) -> None:
    first, second = k * size, (k + 1) * size
    a, b, c = front[first + k], front[first + k + 1], front[second + k + 1]
    determinant = a * c - b * b
    p, q, r = c / determinant, -b / determinant, a / determinant
    front[first + k + 1] = 0.0
    for i in range(k + 2, size):
        u, v = front[first + i], front[second + i]
        front[i * size + k], front[i * size + k + 1] = u, v
        front[first + i], front[second + i] = p * u + q * v, q * u + r * v
    at = pivots.count
    pivots.diagonal[at], pivots.diagonal[at + 1] = p, r
    pivots.coupling[at], pivots.coupling[at + 1] = q, 0.0
    pivots.count += 2
    pivots.negative += 1 if determinant < 0.0 else 2 if a < 0.0 else 0


@kernel(reassociate=True)
def _update(front: Vector, size: int, begin: int, end: int, first: int, stop: int) -> None:
    """Apply the pivots `begin:end` to the columns `first:stop`."""
    if end - begin > 2 and (end - begin) * (stop - first) * (size - first) > _WORTH_BLAS:
        for j in range(first, stop, _STRIP):
            if j > first:
                checkpoint()
            dgemm(
                PLAIN, PLAIN, size - j, min(_STRIP, stop - j), end - begin,
                -1.0, front[begin * size + j :], size, front[j * size + begin :], size,
                1.0, front[j * size + j :], size,
            )  # fmt: skip
        return
    for j in range(first, stop):
        target = front[j * size + j : (j + 1) * size]
        for k in range(begin, end):
            weight, source = front[j * size + k], front[k * size + j :]
            for i in range(len(target) if weight != 0.0 else 0):
                target[i] -= weight * source[i]
