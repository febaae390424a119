"""A point and its multipliers, with the sums that the tests read.

A node is a column or a row, columns first. A row's value is its activity and its multiplier
its dual. A column's multiplier is its reduced cost. The problem is always minimised.
"""

from __future__ import annotations

import math

from pivotlab.compose import IndexVector, Record, Vector, kernel
from pivotlab.kernels.compensated import add_exact_product
from pivotlab.kernels.packed import Packed, packed
from pivotlab.kernels.vectors import fill, floats
from pivotlab.problems.data.sizes import Sizes, joined


class Evidence(Record):
    A: Packed
    lower: Vector
    upper: Vector
    sense: float
    cost: Vector  # this and the next three are by column
    Qx: Vector
    Qx_terms: Vector  # |Q||x|
    curvature: Vector  # the diagonal of Q
    cost_doubt: float  # the share of each cost that a borderline ray has shown to be round-off

    value: Vector  # a column's is moved within its bounds
    terms: Vector  # the total size of what was summed to get it
    least_term: Vector  # the smallest of those that is not zero
    violation: Vector
    multiplier: Vector  # a row's is zero if its sign points to an absent side
    multiplier_terms: Vector
    least_multiplier_term: Vector
    mismatch: Vector  # how far the claimed multiplier is from that one

    has_graph: bool  # `sizes` is left from an earlier answer with the same A
    has_sizes: bool  # `natural.py` sets the rest
    sizes: Sizes
    seeds: Vector
    leftover: Vector  # a side below this is round-off that stands for zero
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
    room = floats(4 * n + 8 * nodes)
    e.cost, e.Qx, e.Qx_terms = room[:n], room[n : 2 * n], room[2 * n : 3 * n]
    e.curvature, rest = room[3 * n : 4 * n], room[4 * n :]
    e.value, e.terms = rest[:nodes], rest[nodes : 2 * nodes]
    e.violation, e.multiplier = rest[2 * nodes : 3 * nodes], rest[3 * nodes : 4 * nodes]
    e.multiplier_terms, e.mismatch = rest[4 * nodes : 5 * nodes], rest[5 * nodes : 6 * nodes]
    e.least_term, e.least_multiplier_term = rest[6 * nodes : 7 * nodes], rest[7 * nodes :]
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
        e.Qx[j], e.Qx_terms[j] = e.sense * total, terms


@kernel(inline=True)
def lesser(least: float, term: float) -> float:
    return term if 0.0 < term < least else least


@kernel
def set_point(e: Evidence, x: Vector) -> None:
    """Rows are judged with x inside its bounds, or a large entry could hide a violation there."""
    starts, indices, values, n = e.A.starts, e.A.indices, e.A.values, len(e.cost)
    value, terms, violation, lower, upper = e.value, e.terms, e.violation, e.lower, e.upper
    activity, row_terms, least = value[n:], terms[n:], e.least_term
    fill(activity, 0.0)
    fill(row_terms, 0.0)
    fill(least, math.inf)
    for j in range(n):
        inside = min(max(x[j], lower[j]), upper[j])
        value[j], terms[j], violation[j] = inside, abs(inside), abs(inside - x[j])
        if inside != 0.0:
            for k in range(starts[j], starts[j + 1]):
                i, term = indices[k], values[k] * inside
                activity[i] += term
                row_terms[i] += abs(term)
                least[n + i] = lesser(least[n + i], abs(term))
    for k in range(n, len(value)):
        violation[k] = abs(min(max(value[k], lower[k]), upper[k]) - value[k])


@kernel
def set_multipliers(e: Evidence, y: Vector, z: Vector) -> None:
    """Price the columns against the row duals. `z` is their claimed reduced costs."""
    starts, indices, values, n = e.A.starts, e.A.indices, e.A.values, len(e.cost)
    multiplier, multiplier_terms, mismatch = e.multiplier, e.multiplier_terms, e.mismatch
    duals, sense, least_terms = multiplier[n:], e.sense, e.least_multiplier_term
    for i in range(len(duals)):
        side = e.lower[n + i] if sense * y[i] > 0.0 else e.upper[n + i]
        duals[i] = sense * y[i] if abs(side) < math.inf else 0.0
        multiplier_terms[n + i], mismatch[n + i] = abs(duals[i]), abs(duals[i] - sense * y[i])
        least_terms[n + i] = abs(duals[i])
    for j in range(n):
        reduced, terms = e.cost[j] + e.Qx[j], e.Qx_terms[j]
        least = lesser(math.inf, terms)
        for k in range(starts[j], starts[j + 1]):
            term = values[k] * duals[indices[k]]
            reduced, terms, least = reduced - term, terms + abs(term), lesser(least, abs(term))
        multiplier[j], multiplier_terms[j], least_terms[j] = reduced, terms, least
        mismatch[j] = abs(reduced - sense * z[j])


@kernel
def exact_product(A: Packed, x: Vector, product: Vector) -> None:
    """Set `product` to Ax, summed in twice the precision, so that large terms hide nothing."""
    starts, indices, values, lost = A.starts, A.indices, A.values, floats(A.rows)
    fill(product, 0.0)
    for j in range(A.columns):
        if x[j] != 0.0:
            for k in range(starts[j], starts[j + 1]):
                i = indices[k]
                product[i], lost[i] = add_exact_product(product[i], lost[i], values[k], x[j])
    for i in range(A.rows):
        product[i] += lost[i]


@kernel
def exact_price(A: Packed, j: int, cost: float, y: Vector) -> float:
    """Return `cost` less column j's product with y, summed in twice the precision."""
    indices, values, lost = A.indices, A.values, 0.0
    for k in range(A.starts[j], A.starts[j + 1]):
        if y[indices[k]] != 0.0:
            cost, lost = add_exact_product(cost, lost, values[k], -y[indices[k]])
    return cost + lost


@kernel
def exact_violations(e: Evidence) -> None:
    """Find the rows' activities again, without the round-off of their sums."""
    n, value = len(e.cost), e.value
    exact_product(e.A, value[:n], value[n:])
    for k in range(n, len(value)):
        e.violation[k] = abs(min(max(value[k], e.lower[k]), e.upper[k]) - value[k])


@kernel
def exact_reduced_costs(e: Evidence) -> None:
    A, duals = e.A, e.multiplier[len(e.cost) :]
    for j in range(len(e.cost)):
        e.multiplier[j] = exact_price(A, j, e.cost[j] + e.Qx[j], duals)


@kernel(inline=True)
def nearest_bound(e: Evidence, k: int) -> float:
    return e.lower[k] if e.value[k] - e.lower[k] < e.upper[k] - e.value[k] else e.upper[k]


@kernel(inline=True)
def slack(e: Evidence, k: int) -> float:
    """Return how far a node is from the bound that its multiplier's sign points to."""
    return abs(e.value[k] - (e.lower[k] if e.multiplier[k] > 0.0 else e.upper[k]))
