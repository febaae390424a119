"""Root-free Cholesky, L D L', of a dense panel: a symmetric block and the rows below it.

A panel is stored by columns, each `height` long. L has a unit diagonal, which is not stored.
`pivots` holds a floor for each column on entry, whose sign is the one that its pivot should
have, and D on exit. A pivot that is not beyond its floor is made huge. That drops its row and
column: their unknown comes out as zero, and round-off in them spreads no further.
"""

from __future__ import annotations

import math

from pivotlab.compose import Vector, kernel
from pivotlab.compose.interrupts import checkpoint
from pivotlab.kernels.blas import PLAIN, TRANSPOSED, dgemm
from pivotlab.kernels.symmetric.tiles import subtract_from_four
from pivotlab.kernels.vectors import add_rows, dot, multiply

DROPPED = 1e128
BLOCK = 256  # the workspace must hold this many numbers for each column
_MIDDLE_BLOCK = 64
_DEEPEST = 2048  # columns that one call of BLAS applies, since it cannot be interrupted


@kernel
def factorise_panel(panel: Vector, height: int, pivots: Vector, work: Vector) -> int:
    """Factorise the first `len(pivots)` columns in place. Return how many were dropped."""
    width, dropped = len(pivots), 0
    for outer in range(0, width, BLOCK):
        outer_stop = min(outer + BLOCK, width)
        for since in range(0, outer, _DEEPEST):
            checkpoint()
            until = min(since + _DEEPEST, outer)
            _update_block(panel, height, pivots[:until], work, since, outer, outer_stop)
        for middle in range(outer, outer_stop, _MIDDLE_BLOCK):
            stop = min(middle + _MIDDLE_BLOCK, outer_stop)
            _update_block(panel, height, pivots, work, outer, middle, stop)
            dropped += _factorise_strip(panel, height, pivots, work, middle, stop)
    return dropped


@kernel
def _factorise_strip(
    panel: Vector, height: int, pivots: Vector, work: Vector, first: int, stop: int
) -> int:
    """Factorise columns that all earlier ones have updated, four at a time."""
    dropped = 0
    for inner in range(first, stop, 4):
        since = inner if inner + 4 <= stop else first
        if first < since:
            target, block = panel[inner * height + inner :], panel[first * height + inner :]
            subtract_from_four(target, height, height - inner, block, pivots[first:inner], work)
        for j in range(inner, min(inner + 4, stop)):
            column = panel[j * height + j : (j + 1) * height]
            subtract_columns(column, panel[since * height + j :], height, pivots[since:j])
            dropped += finish_column(column, pivots, j)
    return dropped


@kernel(inline=True)
def finish_column(column: Vector, pivots: Vector, j: int) -> int:
    """Divide a column, given from its diagonal down, by its pivot. Return 1 if it is dropped."""
    floor = pivots[j]
    sound = column[0] > floor if floor > 0.0 else column[0] < floor
    pivots[j] = column[0] if sound else math.copysign(DROPPED, floor)
    multiply(column, 1.0 / pivots[j] if sound else 0.0)
    return 0 if sound else 1


@kernel(reassociate=True)
def subtract_columns(target: Vector, block: Vector, height: int, pivots: Vector) -> None:
    """Subtract `B D B[0]'`, where B begins at `block` and has a column for each pivot."""
    k = 0
    while k + 4 <= len(pivots):
        a, b = block[k * height :], block[(k + 1) * height :]
        c, d = block[(k + 2) * height :], block[(k + 3) * height :]
        p, q = a[0] * pivots[k], b[0] * pivots[k + 1]
        r, s = c[0] * pivots[k + 2], d[0] * pivots[k + 3]
        for i in range(len(target)):
            target[i] -= p * a[i] + q * b[i] + r * c[i] + s * d[i]
        k += 4
    for last in range(k, len(pivots)):
        a = block[last * height :]
        p = a[0] * pivots[last]
        for i in range(len(target)):
            target[i] -= p * a[i]


@kernel
def subtract_product(
    target: Vector,
    target_height: int,
    keep: float,
    block: Vector,
    height: int,
    pivots: Vector,
    rows: int,
    columns: int,
    work: Vector,
) -> None:
    """Set the lower part of `target` to `keep * target - B[:rows] D B[:columns]'`."""
    for k in range(len(pivots)):
        source, scaled, pivot = block[k * height :], work[k * columns :], pivots[k]
        for i in range(columns):
            scaled[i] = pivot * source[i]
    # The top square is taken in strips, to leave out most of its upper triangle.
    square = columns if columns > _MIDDLE_BLOCK else 0
    for j in range(0, square, _MIDDLE_BLOCK):
        dgemm(
            PLAIN, TRANSPOSED, square - j, min(_MIDDLE_BLOCK, square - j), len(pivots), -1.0,
            block[j:], height, work[j:], columns, keep, target[j * target_height + j :],
            target_height,
        )  # fmt: skip
    dgemm(
        PLAIN, TRANSPOSED, rows - square, columns, len(pivots),
        -1.0, block[square:], height, work, columns, keep, target[square:], target_height,
    )  # fmt: skip


@kernel
def _update_block(
    panel: Vector, height: int, pivots: Vector, work: Vector, since: int, first: int, stop: int
) -> None:
    """Apply the finished columns `since:first` that `pivots` has to the columns `first:stop`."""
    if since < first:
        target, block = panel[first * height + first :], panel[since * height + first :]
        used, rows = pivots[since:first], height - first
        subtract_product(target, height, 1.0, block, height, used, rows, stop - first, work)


@kernel
def solve_lower(panel: Vector, width: int, x: Vector) -> None:
    """Apply the panel's part of the inverse of L to `x`, which has an entry for each row."""
    height = len(x)
    for first in range(0, width, 4):
        stop = min(first + 4, width)
        for j in range(first, stop - 1):
            for i in range(j + 1, stop):
                x[i] -= x[j] * panel[j * height + i]
        add_rows(x[stop:], panel[first * height + stop :], height, x[first:stop], -1.0)


@kernel(reassociate=True)
def solve_upper(panel: Vector, width: int, x: Vector) -> None:
    """Apply the panel's part of the inverse of L'."""
    height = len(x)
    for stop in range(width, 3, -4):
        j, known = stop - 4, x[stop:]
        a, b = panel[j * height + stop :], panel[(j + 1) * height + stop :]
        c, d = panel[(j + 2) * height + stop :], panel[(j + 3) * height + stop :]
        p = q = r = s = 0.0
        for i in range(len(known)):
            p, q = p + a[i] * known[i], q + b[i] * known[i]
            r, s = r + c[i] * known[i], s + d[i] * known[i]
        x[j], x[j + 1], x[j + 2], x[j + 3] = x[j] - p, x[j + 1] - q, x[j + 2] - r, x[j + 3] - s
        for column in range(stop - 2, j - 1, -1):
            for i in range(column + 1, stop):
                x[column] -= x[i] * panel[column * height + i]
    for j in range(width % 4 - 1, -1, -1):
        x[j] -= dot(x[j + 1 :], panel[j * height + j + 1 :])
