"""A point and its multipliers, laid out by node beside the sizes that they are judged against.

A node is a column or a row, columns first. A row's value is its activity and its multiplier
its dual. A column's multiplier is its reduced cost. The problem is always minimised.
"""

from __future__ import annotations

import math

from pivotlab.compose import IndexVector, Record, Vector, kernel
from pivotlab.kernels.packed import Packed, packed
from pivotlab.kernels.vectors import fill, floats
from pivotlab.problems.data.sizes import Sizes, forget, joined, new_sizes, own_size, spread

_LATITUDE = 100.0
_INSIGNIFICANT = 1e-11  # of the objective: a side or cost worth less is a zero that was computed


class Evidence(Record):
    A: Packed
    lower: Vector
    upper: Vector
    sense: float
    cost: Vector  # this and the next three are by column
    bend: Vector  # Qx
    bend_terms: Vector  # |Q||x|
    curvature: Vector  # the diagonal of Q

    value: Vector  # a column's is moved within its bounds
    terms: Vector  # the total size of what was summed to get it
    violation: Vector
    multiplier: Vector  # a row's is zero if its sign points to an absent side
    multiplier_terms: Vector
    mismatch: Vector  # how far the claimed multiplier is from that one

    has_sizes: bool
    sizes: Sizes
    seeds: Vector
    size: Vector
    multiplier_size: Vector  # zero where no cost reaches
    objective_size: float  # the least that one variable naturally adds; infinite if none does


@kernel
def new_evidence(
    starts: IndexVector,
    indices: IndexVector,
    values: Vector,
    row_lower: Vector,
    row_upper: Vector,
    lower: Vector,
    upper: Vector,
    c: Vector,
    sense: float,
) -> Evidence:
    e, n, nodes = Evidence(), len(c), len(c) + len(row_lower)
    e.A, e.sense = packed(len(row_lower), starts, indices, values), sense
    e.lower, e.upper = joined(lower, row_lower), joined(upper, row_upper)
    room = floats(4 * n + 9 * nodes)
    e.cost, e.bend, e.bend_terms = room[:n], room[n : 2 * n], room[2 * n : 3 * n]
    e.curvature, rest = room[3 * n : 4 * n], room[4 * n :]
    e.value, e.terms = rest[:nodes], rest[nodes : 2 * nodes]
    e.violation, e.multiplier = rest[2 * nodes : 3 * nodes], rest[3 * nodes : 4 * nodes]
    e.multiplier_terms, e.mismatch = rest[4 * nodes : 5 * nodes], rest[5 * nodes : 6 * nodes]
    e.seeds, e.size = rest[6 * nodes : 7 * nodes], rest[7 * nodes : 8 * nodes]
    e.multiplier_size = rest[8 * nodes :]
    for j in range(n):
        room[j] = sense * c[j]
    return e


@kernel
def set_curvature(
    e: Evidence, starts: IndexVector, indices: IndexVector, values: Vector, x: Vector
) -> None:
    """Take in a symmetric sparse Q, at x."""
    for j in range(len(e.cost)):
        total = terms = 0.0
        for k in range(starts[j], starts[j + 1]):
            term = values[k] * x[indices[k]]
            total, terms = total + term, terms + abs(term)
            if indices[k] == j:
                e.curvature[j] = abs(values[k])
        e.bend[j], e.bend_terms[j] = e.sense * total, terms


@kernel
def set_point(e: Evidence, x: Vector) -> None:
    """Rows are judged with x inside its bounds, or a large entry could hide a violation there."""
    starts, indices, values, n = e.A.starts, e.A.indices, e.A.values, len(e.cost)
    value, terms, violation, lower, upper = e.value, e.terms, e.violation, e.lower, e.upper
    activity, row_terms = value[n:], terms[n:]
    fill(activity, 0.0)
    fill(row_terms, 0.0)
    for j in range(n):
        inside = min(max(x[j], lower[j]), upper[j])
        value[j], terms[j], violation[j] = inside, abs(inside), abs(inside - x[j])
        if inside != 0.0:
            for k in range(starts[j], starts[j + 1]):
                activity[indices[k]] += values[k] * inside
                row_terms[indices[k]] += abs(values[k] * inside)
    for k in range(n, len(value)):
        violation[k] = abs(min(max(value[k], lower[k]), upper[k]) - value[k])


@kernel
def set_multipliers(e: Evidence, y: Vector, z: Vector) -> None:
    """Price the columns against the row duals. `z` is their claimed reduced costs, or is empty."""
    starts, indices, values, n = e.A.starts, e.A.indices, e.A.values, len(e.cost)
    multiplier, multiplier_terms, mismatch = e.multiplier, e.multiplier_terms, e.mismatch
    duals, sense = multiplier[n:], e.sense
    for i in range(len(duals)):
        side = e.lower[n + i] if sense * y[i] > 0.0 else e.upper[n + i]
        duals[i] = sense * y[i] if abs(side) < math.inf else 0.0
        multiplier_terms[n + i], mismatch[n + i] = abs(duals[i]), abs(duals[i] - sense * y[i])
    for j in range(n):
        reduced, terms = e.cost[j] + e.bend[j], e.bend_terms[j]
        for k in range(starts[j], starts[j + 1]):
            term = values[k] * duals[indices[k]]
            reduced, terms = reduced - term, terms + abs(term)
        multiplier[j], multiplier_terms[j] = reduced, terms
        mismatch[j] = abs(reduced - sense * z[j]) if len(z) else 0.0


@kernel(inline=True)
def nearest_bound(e: Evidence, k: int) -> float:
    return e.lower[k] if e.value[k] - e.lower[k] < e.upper[k] - e.value[k] else e.upper[k]


@kernel
def find_sizes(e: Evidence, objective: float) -> None:
    """Set the sizes of all values and multipliers, and of the objective."""
    if not e.has_sizes:
        e.sizes, e.has_sizes = new_sizes(e.A), True
    _size_values(e, 0.0)
    _size_multipliers(e, _INSIGNIFICANT * abs(objective))


@kernel
def ignore_round_off(e: Evidence, objective: float) -> bool:
    """Find the sizes again if some sides are computed zeros, and say whether any were."""
    least_worth = _INSIGNIFICANT * abs(objective)
    for k in range(len(e.value)):
        if 0.0 < own_size(e.lower[k], e.upper[k]) * e.multiplier_size[k] < least_worth:
            _size_values(e, least_worth)
            _size_multipliers(e, least_worth)
            return True
    return False


@kernel(inline=True)
def _binding_side(e: Evidence, k: int) -> float:
    """Return the size of the bound that a node is near, or else 0: a far one tells nothing."""
    side = abs(nearest_bound(e, k))
    return side if e.violation[k] > 0.0 or 2.0 * e.terms[k] >= side else 0.0


@kernel
def _size_values(e: Evidence, least_worth: float) -> None:
    """Spread sizes from the rows' binding sides, then the columns', then from those not binding."""
    n, sizes, seeds, size = len(e.cost), e.sizes, e.seeds, e.size
    forget(sizes)
    fill(seeds, 0.0)
    for stage in range(4):
        for k in range(n, len(seeds)) if stage % 2 == 0 else range(n):
            side = _binding_side(e, k) if stage < 2 else own_size(e.lower[k], e.upper[k])
            seeds[k] = math.inf if 0.0 < side * e.multiplier_size[k] < least_worth else side
            if stage == 3 and e.cost[k] != 0.0:
                seeds[k] = min(seeds[k], abs(e.cost[k]) / e.curvature[k])
        spread(sizes, seeds, e.terms, 1.0)
        if sizes.unknown == 0:
            break
    _size_by_objective(e)
    for k in range(len(size)):
        natural = math.exp2(sizes.level[k]) if not math.isnan(sizes.level[k]) else 1.0
        size[k] = max(natural, e.terms[k])
    _size_by_rows(e)


@kernel
def _size_by_rows(e: Evidence) -> None:
    """Keep each variable's size near the change that would first tell in one of its rows."""
    starts, indices, values, size, n = e.A.starts, e.A.indices, e.A.values, e.size, len(e.cost)
    for j in range(n):
        sensitivity = 0.0
        for k in range(starts[j], starts[j + 1]):
            sensitivity = max(sensitivity, abs(values[k]) / size[n + indices[k]])
        if sensitivity > 0.0:
            size[j] = min(max(size[j], 1.0 / sensitivity), _LATITUDE / sensitivity)
        if e.lower[j] < e.upper[j]:
            size[j] = min(size[j], max(abs(e.lower[j]), abs(e.upper[j])))
        size[j] = max(size[j], e.terms[j])


@kernel
def _size_by_objective(e: Evidence) -> None:
    """Set the objective's size, and from it those of variables that no side or bound reaches."""
    sizes, least = e.sizes, math.inf
    for j in range(len(e.cost)):
        has_cost = e.cost[j] != 0.0 or e.curvature[j] > 0.0
        if has_cost and e.lower[j] < e.upper[j] and not math.isnan(sizes.level[j]):
            size = math.exp2(sizes.expected[j])
            least = min(least, size * (abs(e.cost[j]) + size * e.curvature[j]))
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
def _size_multipliers(e: Evidence, least_worth: float) -> None:
    """Spread sizes from the costs that the duals balance, and then from the others."""
    sizes, seeds, seen = e.sizes, e.seeds, e.multiplier_terms
    forget(sizes)
    fill(seeds, 0.0)
    for j in range(len(e.cost)):
        cost = abs(e.cost[j])
        is_balanced = 2.0 * seen[j] >= cost and cost * e.size[j] >= least_worth
        seeds[j] = (cost if is_balanced else 0.0) + e.curvature[j] * e.size[j]
    spread(sizes, seeds, seen, -1.0)
    for j in range(len(e.cost)):
        seeds[j] = abs(e.cost[j])
    spread(sizes, seeds, seen, -1.0)
    for k in range(len(seeds)):
        level = sizes.level[k]
        e.multiplier_size[k] = 0.0 if math.isnan(level) else max(math.exp2(level), seen[k])
