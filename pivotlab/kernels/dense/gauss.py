"""The explicit inverse of a positive semidefinite matrix, by blocked Gauss-Jordan elimination."""

from __future__ import annotations

from pivotlab.compose import Matrix, Vector, kernel
from pivotlab.compose.interrupts import checkpoint
from pivotlab.kernels.blas import LOWER, PLAIN, TRANSPOSED, dgemm, dsyrk
from pivotlab.kernels.vectors import add_multiple, assign, multiply

BLOCK = 24  # the workspace must hold twice this many numbers for each row


@kernel
def invert(matrix: Matrix, floors: Vector, work: Vector) -> None:
    """Invert in place. A pivot that is not above its floor gives a zero row and column."""
    n = len(matrix)
    block = n if n <= 2 * BLOCK else BLOCK
    for first in range(0, n, max(block, 1)):
        stop = min(first + block, n)
        for k in range(first, stop):
            _eliminate(matrix, k, floors[k], first, stop)
        if block < n:
            checkpoint()
            _eliminate_elsewhere(matrix, first, stop, work)


@kernel
def _eliminate(matrix: Matrix, k: int, floor: float, first: int, stop: int) -> None:
    """Pivot on the diagonal of row k, within the rows `first:stop`."""
    row, pivot = matrix[k], matrix[k, k]
    row[k] = 1.0
    multiply(row, 1.0 / pivot if pivot > floor else 0.0)
    for i in range(first, stop):
        if i != k:
            factor = matrix[i, k]
            matrix[i, k] = 0.0
            add_multiple(matrix[i], -factor, row)


@kernel
def _eliminate_elsewhere(matrix: Matrix, first: int, stop: int, work: Vector) -> None:
    """Apply the pivot rows `first:stop` to all other rows at once."""
    n, width = len(matrix), stop - first
    factors, rows = work[: n * width], work[n * width :]
    for i in range(n):
        inside = first <= i < stop
        if inside:
            assign(rows[(i - first) * n : (i - first + 1) * n], matrix[i])
        for k in range(width):
            factors[i * width + k] = 0.0 if inside else matrix[i, first + k]
            if not inside:
                matrix[i, first + k] = 0.0
    dgemm(PLAIN, PLAIN, n, n, width, -1.0, rows, n, factors, width, 1.0, matrix, n)


@kernel
def form_gram(B: Matrix, gram: Matrix) -> None:
    """Put BB' in `gram`, each row from its diagonal on."""
    m, n = B.shape
    if m > 0:
        dsyrk(LOWER, TRANSPOSED, m, n, 1.0, B, max(n, 1), 0.0, gram, m)


@kernel
def mirror(matrix: Matrix) -> None:
    """Copy the upper triangle to the lower."""
    for i in range(len(matrix)):
        for j in range(i):
            matrix[i, j] = matrix[j, i]
