"""The sums behind the tests of `kkt.py` and `slopes.py`. A ratio that is NaN counts as infinite."""

from __future__ import annotations

import math

from pivotlab.compose import IntVector, Matrix, Record, Vector, kernel
from pivotlab.kernels.vectors import fill
from pivotlab.problems.callables.mending import ROUND_OFF
from pivotlab.problems.verification.natural import LEFTOVER, LONE_LEFTOVER

TERM_SHARE = 1e-3  # so by default a sum may be off by 1e-9 of its terms
_ROW_TERM_SHARE = 1e-2
#: The lines of the table by function, whose entry 0 is the objective's. SPAN is the terms at the
#: variables' sizes. SPARE is twice a violated side that is only round-off.
VALUE, ROW_LOWER, ROW_UPPER, TERMS, SPAN, ROUNDING, MISS, SPARE, ZERO = range(9)
#: The lines of the table by variable. CLAIMED is x as given, and X is that within the bounds.
CLAIMED, X, LOWER, UPPER, SIZE, SHARE, NOISE, SLOPE, PARTS, EXCESS, GAIN, IS_OPEN = range(12)


class Standing(Record):
    functions: IntVector  # by slope, as the next two are
    columns: IntVector
    slopes: Vector
    by_function: Matrix
    by_column: Matrix
    sense: float
    tolerance: float


@kernel
def _ratio(residual: float, size: float) -> float:
    ratio = 0.0 if residual == 0.0 else abs(residual) / size
    return ratio if ratio == ratio else math.inf


@kernel
def sum_terms(s: Standing) -> None:
    f, c = s.by_function, s.by_column
    for k in range(len(s.slopes)):
        i, j, slope = s.functions[k], s.columns[k], s.slopes[k]
        counted, whole = abs(slope * (c[SHARE, j] * c[CLAIMED, j])), abs(slope * c[X, j])
        f[TERMS, i] += counted if counted < math.inf else 0.0
        f[ROUNDING, i] += whole if whole < math.inf else 0.0
        f[SPAN, i] += abs(slope * c[SIZE, j])
    for i in range(f.shape[1]):
        f[ROUNDING, i] = ROUND_OFF * (abs(f[VALUE, i]) + f[ROUNDING, i])
        side = min(max(f[VALUE, i], f[ROW_LOWER, i]), f[ROW_UPPER, i]) if i else f[VALUE, i]
        f[MISS, i] = abs(f[VALUE, i] - side)
        if f[MISS, i] > 0.0 and abs(side) < min(LONE_LEFTOVER, LEFTOVER * f[SPAN, i]):
            f[SPARE, i] = 2.0 * abs(side)


@kernel
def primal_residual(s: Standing, resolution: float) -> float:
    f, c, worst = s.by_function, s.by_column, 0.0
    for j in range(c.shape[1]):
        size = abs(c[X, j]) + resolution * c[SIZE, j] / s.tolerance
        worst = max(worst, _ratio(c[CLAIMED, j] - c[X, j], size))
    for i in range(1, f.shape[1]):
        side = min(max(f[VALUE, i], f[ROW_LOWER, i]), f[ROW_UPPER, i])
        spare = f[SPARE, i] + (f[ZERO, i] if side == 0.0 or f[SPARE, i] > 0.0 else 0.0)
        size = abs(side) + _ROW_TERM_SHARE * f[TERMS, i] + spare / s.tolerance
        worst = max(worst, _ratio(f[MISS, i], size))
    return worst


@kernel
def _sum_slopes(s: Standing, y: Vector, counted: Vector) -> None:
    """Find the Lagrangian's slopes with y, and the size of their parts with `counted`."""
    slopes, parts = s.by_column[SLOPE], s.by_column[PARTS]
    fill(slopes, 0.0)
    fill(parts, 0.0)
    for k in range(len(s.slopes)):
        i, j = s.functions[k], s.columns[k]
        slopes[j] += (-y[i - 1] if i else s.sense) * s.slopes[k]
        parts[j] += abs((counted[i - 1] if i else 1.0) * s.slopes[k])


@kernel
def _slack(f: Matrix, i: int, y: float) -> float:
    """Return a row's distance from the side that its multiplier's sign points to."""
    return 0.0 if y == 0.0 else abs(f[VALUE, i] - (f[ROW_LOWER, i] if y > 0.0 else f[ROW_UPPER, i]))


@kernel
def plain_residuals(s: Standing, y: Vector, z: Vector) -> tuple[float, float, float]:
    f, c, violation, error, product = s.by_function, s.by_column, 0.0, 0.0, 0.0
    _sum_slopes(s, y, y)
    for k in range(len(y) + len(z)):
        if k < len(y):
            miss, multiplier, slack = f[MISS, k + 1], abs(y[k]), _slack(f, k + 1, y[k])
        else:
            j = k - len(y)
            miss, multiplier = abs(c[CLAIMED, j] - c[X, j]), abs(z[j])
            slack = abs(c[X, j] - (c[LOWER, j] if z[j] > 0.0 else c[UPPER, j]))
            error = max(error, _ratio(c[SLOPE, j] - z[j], 1.0))
        violation = max(violation, miss)
        if slack == math.inf:
            error = max(error, multiplier)
        else:
            product = max(product, multiplier * slack)
    return violation, error, product


@kernel
def misstatement(s: Standing, y: Vector, z: Vector, size: float) -> float:
    """Return how far the reduced costs claim more than the slopes are."""
    c, worst = s.by_column, 0.0
    _sum_slopes(s, y, y)
    for j in range(len(z)):
        slope = c[SLOPE, j]
        excess = abs(z[j] - slope) - 2.0 * abs(slope) * (abs(z[j]) < abs(slope)) - c[NOISE, j]
        if not excess <= 0.0:
            worst = max(worst, _ratio(excess, c[PARTS, j] + size / c[SIZE, j]))
    return worst


@kernel
def screen(
    s: Standing, y: Vector, counted: Vector, z: Vector, least_gain: float, gap_size: float
) -> tuple[float, float, int]:
    """Mark the slopes that need a trial move. Return the worst other, the gap, and how many.

    A marked slope's GAIN is what it adds to the gap if it is a bound's multiplier, or infinity.
    """
    f, c, tolerance, worst, gap, count = s.by_function, s.by_column, s.tolerance, 0.0, 0.0, 0
    _sum_slopes(s, y, counted)
    for j in range(len(z)):
        slope, parts, x = c[SLOPE, j], c[PARTS, j], c[X, j]
        excess = c[EXCESS, j] = abs(slope) - c[NOISE, j] - ROUND_OFF * parts
        below, above = x - c[LOWER, j], c[UPPER, j] - x
        ahead, behind = (below, above) if slope > 0.0 else (above, below)
        # Parts that nearly cancel still gain much over a long way, such as from bound to bound.
        way = ahead if behind == 0.0 and ahead < math.inf else max(abs(x), c[SIZE, j])
        cancelled = max(_ratio(excess, parts), _ratio(excess * way, gap_size))
        error = min(cancelled, _ratio(excess, TERM_SHARE * parts))
        is_claimed = abs(z[j] - slope) <= 0.5 * abs(slope) + c[NOISE, j]
        c[GAIN, j], c[IS_OPEN, j] = excess * ahead if is_claimed else math.inf, 0.0
        if excess <= 0.0 or excess * way <= least_gain:  # round-off, as along a face of optima
            continue
        if error <= tolerance:
            worst = max(worst, error)
        elif c[GAIN, j] <= tolerance * gap_size / len(z):
            gap += c[GAIN, j]
        else:
            c[IS_OPEN, j], count = 1.0, count + 1
    for i in range(len(y)):
        lost = abs(y[i]) * _slack(f, i + 1, y[i])
        lost -= abs(counted[i]) * (f[ROUNDING, i + 1] + f[SPARE, i + 1])
        gap += 0.0 if lost <= 0.0 else lost
    return worst, gap, count
