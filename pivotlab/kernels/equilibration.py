"""Row and column factors that bring a matrix's entries near 1. All factors are multiplied into."""

from __future__ import annotations

import math

from pivotlab.compose import Vector, kernel
from pivotlab.kernels.packed import Packed, blank, entries
from pivotlab.kernels.vectors import fill, floats

#: What a line is divided by: its largest entry, that one's root, or its mean with the smallest.
LARGEST, ROOT, GEOMETRIC = range(3)
#: An entry below this share of the largest of both its row and its column has no say in a scale.
NEGLIGIBLE = 1e-4
_LARGEST_STEP = 2.0**40


@kernel
def _row_extremes(A: Packed, rows: Vector, columns: Vector, low: Vector, high: Vector) -> None:
    starts, indices, values = A.starts, A.indices, A.values
    fill(low, math.inf)
    fill(high, 0.0)
    for j in range(A.columns):
        factor = columns[j]
        for k in range(starts[j], starts[j + 1]):
            i, size = indices[k], abs(values[k]) * factor
            low[i], high[i] = min(low[i], size if size > 0.0 else math.inf), max(high[i], size)
    for i in range(A.rows):
        low[i], high[i] = low[i] * rows[i], high[i] * rows[i]


@kernel
def _column_extremes(
    A: Packed, rows: Vector, columns: Vector, floors: Vector, low: Vector, high: Vector
) -> None:
    starts, indices, values = A.starts, A.indices, A.values
    for j in range(A.columns):
        least, most = math.inf, 0.0
        for k in range(starts[j], starts[j + 1]):
            size = abs(values[k]) * rows[indices[k]]
            least, most = min(least, size if size > 0.0 else math.inf), max(most, size)
        if len(floors) and floors[j] > most:
            least = most = floors[j]
        low[j], high[j] = least * columns[j], most * columns[j]


@kernel
def _divide(factors: Vector, low: Vector, high: Vector, by: int) -> float:
    """Return how far from 1 the furthest of the largest entries was."""
    furthest = 0.0
    for k in range(len(factors)):
        if 0.0 < high[k] < math.inf:
            size = (
                high[k] if by == LARGEST else math.sqrt(high[k] * (1.0 if by == ROOT else low[k]))
            )
            factors[k] /= min(max(size, 1.0 / _LARGEST_STEP), _LARGEST_STEP)
            furthest = max(furthest, abs(high[k] - 1.0))
    return furthest


@kernel
def balance(A: Packed, rows: Vector, columns: Vector, floors: Vector, by: int, rounds: int) -> None:
    """Divide the rows and then the columns, so many times. By `ROOT` it does both at once.

    `floors` is empty, or has for each column one more entry that no row's factor changes.
    """
    row_low, row_high = floats(A.rows), floats(A.rows)
    low, high = floats(A.columns), floats(A.columns)
    for _ in range(rounds):
        _row_extremes(A, rows, columns, row_low, row_high)
        if by == ROOT:
            _column_extremes(A, rows, columns, floors, low, high)
        furthest = _divide(rows[: A.rows], row_low, row_high, by)
        if by != ROOT:
            _column_extremes(A, rows, columns, floors, low, high)
        if max(furthest, _divide(columns[: A.columns], low, high, by)) < 1e-9 and by != GEOMETRIC:
            break


@kernel
def equilibrate(A: Packed, rows: Vector, columns: Vector, rounds: int) -> None:
    """Divide each factor by the root of its line's largest scaled entry, so many times."""
    balance(A, rows, columns, rows[:0], ROOT, rounds)


@kernel
def balance_sums(A: Packed, rows: Vector, columns: Vector, alpha: float) -> None:
    """Divide each factor by the root of its line's sum of scaled entries.

    They are raised to the power `2 - alpha` in a row, and `alpha` in a column. Then |A| <= 1.
    """
    starts, indices, values = A.starts, A.indices, A.values
    in_row, in_column = floats(A.rows), floats(A.columns)
    for j in range(A.columns):
        for k in range(starts[j], starts[j + 1]):
            size = abs(values[k]) * rows[indices[k]] * columns[j]
            in_row[indices[k]] += size if alpha == 1.0 else size ** (2.0 - alpha)
            in_column[j] += size if alpha == 1.0 else size**alpha
    _divide(rows[: A.rows], in_row, in_row, ROOT)
    _divide(columns[: A.columns], in_column, in_column, ROOT)


@kernel
def negligible_sizes(A: Packed, values: Vector) -> Vector:
    """Return, for each entry, the size below which it is negligible if A has these values."""
    starts, indices, in_row, limits = A.starts, A.indices, floats(A.rows), floats(entries(A))
    for k in range(len(limits)):
        in_row[indices[k]] = max(in_row[indices[k]], abs(values[k]))
    for j in range(A.columns):
        in_column = 0.0
        for k in range(starts[j], starts[j + 1]):
            in_column = max(in_column, abs(values[k]))
        for k in range(starts[j], starts[j + 1]):
            limits[k] = NEGLIGIBLE * min(in_column, in_row[indices[k]])
    return limits


@kernel
def at_least(A: Packed, limits: Vector) -> Packed:
    """Return a copy with only the entries that reach their limits."""
    kept, used = blank(A.rows, A.columns, entries(A) + 1), 0
    indices, values = kept.indices, kept.values
    for j in range(A.columns):
        for k in range(A.starts[j], A.starts[j + 1]):
            indices[used], values[used] = A.indices[k], A.values[k]
            used += abs(A.values[k]) >= limits[k]
        kept.starts[j + 1] = used
    kept.indices, kept.values = indices[:used], values[:used]
    return kept


@kernel
def without_negligible(A: Packed) -> Packed:
    """Return A without its negligible entries. If none can be, that is A itself."""
    least, most = math.inf, 0.0
    for value in A.values[: entries(A)]:
        least, most = min(least, abs(value)), max(most, abs(value))
    return A if least >= NEGLIGIBLE * most else at_least(A, negligible_sizes(A, A.values))
