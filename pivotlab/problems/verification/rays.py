"""Judge the rays that prove a problem infeasible or unbounded. No test depends on units.

A ray is computed, so it leaks a little past bounds that are absent. A leak is forgiven if it is
round-off in its own sum, or if it could undo the proof only at a point far beyond natural size.
"""

from __future__ import annotations

import math

from pivotlab.compose import IndexVector, Vector, kernel
from pivotlab.kernels.vectors import fill, floats
from pivotlab.problems.verification.evidence import Evidence, find_sizes, new_evidence, set_point
from pivotlab.problems.verification.optimum import primal_residual

_FAR = 1e7  # times the natural size
_CANCELLATION = 1e-11
_LEAST_MARGIN = 1e-14  # of its terms
_LEAST_GAIN = 1e-9  # of its terms


@kernel
def proves_infeasible(
    starts: IndexVector,
    indices: IndexVector,
    values: Vector,
    row_lower: Vector,
    row_upper: Vector,
    lower: Vector,
    upper: Vector,
    ray: Vector,
) -> bool:
    bounds, no_cost = (row_lower, row_upper, lower, upper), floats(len(lower))
    return farkas_margin(new_evidence(starts, indices, values, *bounds, no_cost, 1.0), ray) > 0.0


@kernel
def farkas_margin(e: Evidence, ray: Vector) -> float:
    """y'Ax is at least one number by the rows, yet at most a smaller one by the bounds.

    Return the difference over the size of its terms, or 0 if the ray proves nothing.
    """
    starts, indices, values, n = e.A.starts, e.A.indices, e.A.values, len(e.cost)
    y, leak = e.multiplier[n:], e.mismatch
    margin = size = 0.0
    for i in range(len(y)):
        side = e.lower[n + i] if ray[i] > 0.0 else e.upper[n + i]
        y[i] = ray[i] if abs(side) < math.inf else 0.0
        if y[i] != 0.0:
            margin, size = margin + y[i] * side, size + abs(y[i] * side)
    leaks = False
    for j in range(n):
        weight = terms = leak[j] = 0.0
        for k in range(starts[j], starts[j + 1]):
            weight += values[k] * y[indices[k]]
            terms += abs(values[k] * y[indices[k]])
        bound = e.upper[j] if weight > 0.0 else e.lower[j]
        if abs(weight) <= _CANCELLATION * terms and not abs(weight * bound) <= abs(size):
            continue  # round-off, which only a huge or absent bound would make much of
        if abs(bound) < math.inf:
            margin, size = margin - weight * bound, size + abs(weight * bound)
        else:
            leak[j], leaks = abs(weight), True
    if not margin > _LEAST_MARGIN * size:
        return 0.0
    if leaks:
        _size_at_origin(e)
        for j in range(n):
            if not _FAR * leak[j] * e.size[j] <= margin:
                return 0.0
    return margin / size


@kernel
def _size_at_origin(e: Evidence) -> None:
    set_point(e, floats(len(e.cost)))
    fill(e.multiplier_terms, 0.0)
    find_sizes(e, 0.0)


@kernel
def open_direction(e: Evidence, ray: Vector) -> Vector:
    """Return the ray without its entries that run into a variable's own bound."""
    direction = floats(len(ray))
    for j in range(len(ray)):
        if abs(e.upper[j] if ray[j] > 0.0 else e.lower[j]) == math.inf:
            direction[j] = ray[j]
    return direction


@kernel
def unboundedness(e: Evidence, x: Vector, direction: Vector) -> tuple[float, bool]:
    """Return the primal residual of x, and whether the objective falls for ever in a direction.

    That is from `open_direction`, and `e` holds Q's product with it.
    """
    starts, indices, values, n = e.A.starts, e.A.indices, e.A.values, len(e.cost)
    rate, terms = floats(e.A.rows), floats(e.A.rows)
    gain = size = leak = 0.0
    for j in range(n):
        gain, size = gain - e.cost[j] * direction[j], size + abs(e.cost[j] * direction[j])
        e.multiplier_terms[j] = abs(e.cost[j]) if direction[j] != 0.0 else 0.0
        for k in range(starts[j], starts[j + 1]):
            rate[indices[k]] += values[k] * direction[j]
            terms[indices[k]] += abs(values[k] * direction[j])
    set_point(e, x)
    find_sizes(e, 0.0)
    for i in range(len(rate)):
        is_blocked = abs(e.upper[n + i] if rate[i] > 0.0 else e.lower[n + i]) < math.inf
        if is_blocked and abs(rate[i]) > _CANCELLATION * terms[i]:
            worth = e.multiplier_size[n + i]
            leak = max(leak, abs(rate[i]) * worth if worth > 0.0 else 0.0)
    for j in range(n):
        if abs(e.bend[j]) > _CANCELLATION * e.bend_terms[j]:
            leak = max(leak, abs(e.bend[j]) * _free_run(e, j))
    return primal_residual(e, math.inf), gain > _LEAST_GAIN * size and _FAR * leak <= gain


@kernel(inline=True)
def _free_run(e: Evidence, j: int) -> float:
    """Return a curved variable's size, or how far its slope alone would take it if that is more."""
    return max(e.size[j], e.multiplier_size[j] / e.curvature[j] if e.curvature[j] > 0.0 else 0.0)
