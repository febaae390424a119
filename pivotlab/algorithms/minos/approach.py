"""Move a start towards the linear rows, before phase one satisfies them exactly.

Phase one moves as few variables as it can, and so may throw one far outside the range that the
functions were written for. This shares the move among all that are off their bounds.
"""

from __future__ import annotations

from pivotlab.compose import Vector, kernel
from pivotlab.kernels.vectors import dot, fill, floats, largest
from pivotlab.pipeline.nonlinear.scaled import Scaled

_SWEEPS = 30


@kernel
def approach_linear_rows(p: Scaled, x: Vector) -> bool:
    """Take steepest-descent steps on the squared violation. Say whether x has moved."""
    A, rows, columns, has_moved = p.evaluator.constant, p.row_scale, p.column_scale, False
    misses, move = floats(len(rows)), floats(len(x))
    for _ in range(_SWEEPS):
        _measure_misses(p, x, misses)
        if largest(misses) <= 1.0:  # what is left moves a variable by about its size
            break
        for j in range(p.curved):
            move[j] = 0.0
            for k in range(A.starts[j], A.starts[j + 1]):
                move[j] += misses[A.indices[k]] * rows[A.indices[k]] * A.values[k] * columns[j]
            move[j] *= p.true_lower[j] < x[j] < p.true_upper[j]
        length = dot(misses, misses) / dot(move, move)
        if not length * largest(move) <= 2.0 * largest(misses):  # these variables cannot do it
            break
        for j in range(p.curved):  # stay off the bounds, where a function may be undefined
            low, high = 0.9 * (p.true_lower[j] - x[j]), 0.9 * (p.true_upper[j] - x[j])
            x[j] += min(max(length * move[j] * columns[j], low), high)
        has_moved = True
    return has_moved


@kernel
def _measure_misses(p: Scaled, x: Vector, misses: Vector) -> None:
    A = p.evaluator.constant
    fill(misses, 0.0)
    for j in range(len(x)):
        for k in range(A.starts[j], A.starts[j + 1]):
            misses[A.indices[k]] += p.row_scale[A.indices[k]] * A.values[k] * x[j]
    for i in range(len(misses)):
        nearest = min(max(misses[i], p.row_lower[i]), p.row_upper[i])
        misses[i] = 0.0 if p.evaluator.is_nonlinear[i] else nearest - misses[i]
