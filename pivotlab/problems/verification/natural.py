"""The natural sizes of the values, the multipliers and the objective.

They come from the problem's data. An answer only tells which sides and costs are in play, and may
lower a size. It never raises one above what the data give.
"""

from __future__ import annotations

import math

from pivotlab.compose import kernel
from pivotlab.kernels.vectors import fill, floats
from pivotlab.problems.data.sizes import forget, new_sizes, spread
from pivotlab.problems.verification.evidence import Evidence, nearest_bound

_SMALL_SIDE = 1e-7  # only a smaller side may be round-off
LEFTOVER = 1e-10  # of the size that the larger sides give its row: it then is
LONE_LEFTOVER = 1e-12  # where no larger side gives any


@kernel
def find_sizes(e: Evidence) -> None:
    """Set the sizes, for the point and the multipliers that `e` holds."""
    if not e.has_sizes:
        nodes = len(e.value)
        e.sizes, e.has_sizes = e.sizes if e.has_graph else new_sizes(e.A), True
        e.seeds, e.leftover = floats(nodes), floats(nodes)
        e.size, e.multiplier_size = floats(nodes), floats(nodes)
    _find_leftovers(e)
    _size_values(e)
    _size_multipliers(e)


@kernel(inline=True)
def real_side(e: Evidence, k: int, side: float) -> float:
    """Return a node's side, or 0 if that is only what a sum of constants left over."""
    return side if abs(side) >= e.leftover[k] else 0.0


@kernel
def _find_leftovers(e: Evidence) -> None:
    """Compare each small side with the size that the others give its node."""
    sizes, seeds, has_small = e.sizes, e.seeds, False
    for k in range(len(seeds)):
        has_small |= 0.0 < abs(e.lower[k]) < _SMALL_SIDE or 0.0 < abs(e.upper[k]) < _SMALL_SIDE
    if not has_small:
        fill(e.leftover, 0.0)
        return
    forget(sizes)
    for stage in range(3):
        fill(e.leftover, _SMALL_SIDE if stage < 2 else LONE_LEFTOVER)
        for k in range(len(seeds)):
            is_usual = _least_side(e, k) < 1 / _SMALL_SIDE  # a huge one stands for infinity
            seeds[k] = _least_side(e, k) if stage > 0 and is_usual else _near_side(e, k)
        spread(sizes, seeds, e.terms, 1.0)
    for k in range(len(seeds)):
        level = sizes.level[k]
        leftover = LONE_LEFTOVER if math.isnan(level) else LEFTOVER * math.exp2(level)
        e.leftover[k] = min(_SMALL_SIDE, leftover)


@kernel(inline=True)
def _near_side(e: Evidence, k: int) -> float:
    """Return the size of the bound that a node is near, or else 0: a far one tells nothing."""
    side = abs(real_side(e, k, nearest_bound(e, k)))
    return side if e.violation[k] > 0.0 or 2.0 * e.terms[k] >= side else 0.0


@kernel(inline=True)
def _least_side(e: Evidence, k: int) -> float:
    low, high = abs(real_side(e, k, e.lower[k])), abs(real_side(e, k, e.upper[k]))
    return min(low if low > 0.0 else math.inf, high if high > 0.0 else math.inf)


@kernel
def _size_values(e: Evidence) -> None:
    """Spread sizes from the rows' near sides, then the columns', then from those further off."""
    n, sizes, seeds = len(e.cost), e.sizes, e.seeds
    forget(sizes)
    fill(seeds, 0.0)
    for stage in range(4):
        for k in range(n, len(seeds)) if stage % 2 == 0 else range(n):
            seeds[k] = _near_side(e, k) if stage < 2 else _least_side(e, k)
            if stage == 3 and e.cost[k] != 0.0:
                seeds[k] = min(seeds[k], abs(e.cost[k]) / e.curvature[k])
        spread(sizes, seeds, e.terms, 1.0)
        if sizes.unknown == 0:
            break
    _size_by_objective(e)
    for k in range(len(seeds)):
        size = 1.0 if math.isnan(sizes.level[k]) else math.exp2(sizes.level[k])
        widest = max(abs(real_side(e, k, e.lower[k])), abs(real_side(e, k, e.upper[k])))
        e.size[k] = max(min(size, widest) if widest > 0.0 else size, _near_side(e, k))


@kernel
def _size_by_objective(e: Evidence) -> None:
    """Set the objective's size, and from it those of variables that no side or bound reaches."""
    sizes, least = e.sizes, math.inf
    for j in range(len(e.cost)):
        cost, curvature = abs(e.cost[j]), e.curvature[j]
        if cost + curvature > 0.0 and e.lower[j] < e.upper[j] and not math.isnan(sizes.level[j]):
            size = math.exp2(sizes.expected[j])
            if cost > LONE_LEFTOVER * curvature * size:  # its own slope takes it no further
                size = min(size, cost / curvature)
            least = min(least, size * (cost + size * curvature))
    if least == math.inf:  # nothing has a size, so the caller's units must serve
        for j in range(len(e.cost)):
            if e.cost[j] != 0.0 or e.curvature[j] > 0.0:
                least = min(least, abs(e.cost[j]) + e.curvature[j])
    for j in range(len(e.cost)):
        if math.isnan(sizes.level[j]):
            e.seeds[j] = min(least / abs(e.cost[j]), math.sqrt(least / e.curvature[j]))
    spread(sizes, e.seeds, e.terms, 1.0)
    e.objective_size = least


@kernel
def _size_multipliers(e: Evidence) -> None:
    """Spread sizes from the costs that the duals balance, and then from the others."""
    sizes, seeds, seen = e.sizes, e.seeds, e.multiplier_terms
    forget(sizes)
    fill(seeds, 0.0)
    for j in range(len(e.cost)):
        cost = abs(e.cost[j])
        seeds[j] = (cost if 2.0 * seen[j] >= cost else 0.0) + e.curvature[j] * e.size[j]
    spread(sizes, seeds, seen, -1.0)
    for j in range(len(e.cost)):
        seeds[j] = abs(e.cost[j])
    spread(sizes, seeds, seen, -1.0)
    for k in range(len(seeds)):
        e.multiplier_size[k] = 0.0 if math.isnan(sizes.level[k]) else math.exp2(sizes.level[k])
