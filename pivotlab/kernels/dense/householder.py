"""Blocked Householder QR. A matrix is given by its transpose, so each column is a row here.

Reflector k is `I - vv'`, with v in row k of `reflectors`: zero before k, and of length sqrt(2).
"""

from __future__ import annotations

import math

from pivotlab.compose import Matrix, Vector, kernel
from pivotlab.compose.interrupts import checkpoint
from pivotlab.kernels.blas import LEFT, PLAIN, TRANSPOSED, UNIT, UPPER, dgemm, dtrsm
from pivotlab.kernels.vectors import add_multiple, dot, fill

BLOCK = 32  # the workspace must hold this many numbers for each column
_INNER_BLOCK = 8
_SMALL = 4096  # entries, below which calling BLAS costs more than it saves


@kernel
def factorise_qr(columns: Matrix, reflectors: Matrix, work: Vector) -> None:
    """Leave column k of R in `columns[k, :k + 1]`. `reflectors` must be zero below its diagonal."""
    count = len(columns)
    if columns.size <= _SMALL:
        _factorise_block(columns, reflectors, 0, count)
        return
    for outer in range(0, count, BLOCK):
        checkpoint()
        outer_stop = min(outer + BLOCK, count)
        for inner in range(outer, outer_stop, _INNER_BLOCK):
            stop = min(inner + _INNER_BLOCK, outer_stop)
            _factorise_block(columns, reflectors, inner, stop)
            _reflect_block(columns, reflectors, inner, stop, outer_stop, work)
        _reflect_block(columns, reflectors, outer, outer_stop, count, work)


@kernel
def _factorise_block(columns: Matrix, reflectors: Matrix, first: int, stop: int) -> None:
    for k in range(first, stop):
        column, v = columns[k][k:], reflectors[k][k:]
        head = math.copysign(math.sqrt(dot(column, column)), column[0])
        column[0] += head
        scale = 1.0 / math.sqrt(head * column[0]) if head * column[0] > 0.0 else 0.0
        for i in range(len(v)):
            v[i] = scale * column[i]
        column[0] = -head
        for j in range(k + 1, stop):
            reflect(v, columns[j][k:])


@kernel(inline=True)
def reflect(v: Vector, x: Vector) -> None:
    add_multiple(x, -dot(v, x), v)


@kernel
def _reflect_block(
    columns: Matrix, reflectors: Matrix, first: int, stop: int, end: int, work: Vector
) -> None:
    """Apply reflectors `first:stop` to columns `stop:end`, as `I - V T' V'`.

    The inverse of T is the upper triangle of V'V with a unit diagonal.
    """
    if stop < end:
        n, width, count = columns.shape[1], stop - first, end - stop
        V, C, W = reflectors[first][first:], columns[stop][first:], work[width * width :]
        dgemm(TRANSPOSED, PLAIN, width, width, n - first, 1.0, V, n, V, n, 0.0, work, width)
        dgemm(TRANSPOSED, PLAIN, width, count, n - first, 1.0, V, n, C, n, 0.0, W, width)
        dtrsm(LEFT, UPPER, TRANSPOSED, UNIT, width, count, 1.0, work, width, W, width)
        dgemm(PLAIN, PLAIN, n - first, count, width, -1.0, V, n, W, width, 1.0, C, n)


@kernel
def project(
    R: Matrix, reflectors: Matrix, floors: Vector, vector: Vector, multipliers: Vector
) -> None:
    """Remove the part of `vector` that the factorised columns span, and give its multipliers."""
    for k in range(len(reflectors)):
        reflect(reflectors[k][k:], vector[k:])
    fill(multipliers, 0.0)
    for k in range(len(reflectors) - 1, -1, -1):
        if R[k, k] ** 2 > floors[k]:
            multipliers[k] = vector[k] / R[k, k]
            add_multiple(vector[:k], -multipliers[k], R[k])
        vector[k] = 0.0
    for k in range(len(reflectors) - 1, -1, -1):
        reflect(reflectors[k][k:], vector[k:])
