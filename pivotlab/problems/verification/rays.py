"""Judge the rays that prove a problem infeasible or unbounded.

    infeasible   y'Ax is at least one number by the rows' sides, yet at most a smaller one by
                 the bounds. The margin between the two is over 1e-12 of their terms.
    unbounded    Nothing blocks the direction d, Qd = 0, and the objective's gain is over the
                 tolerance of its terms.

An entry of A'y, Ad or Qd with the wrong sign is a leak. Each must be round-off in its own sum, and
all together, at natural size, under a thousandth of the margin or the gain.
"""

from __future__ import annotations

import math

from pivotlab.compose import IndexVector, Vector, kernel
from pivotlab.kernels.vectors import fill, floats
from pivotlab.problems.verification.evidence import (
    Evidence,
    exact_price,
    exact_product,
    exact_violations,
    new_evidence,
    set_point,
)
from pivotlab.problems.verification.natural import find_sizes, real_side
from pivotlab.problems.verification.optimum import primal_residual

#: What a ray shows. A leaking one may be worth cleaning. A borderline one holds entry by entry,
#: but by no more than round-off in the data. A slim one is a proof, but an optimum may pass too.
NOTHING, LEAKING, BORDERLINE, SLIM, PROOF = range(5)

ROUND_OFF = 4e-15  # of the terms of a sum
LEAST_MARGIN = 1e-12
REMOTE = 1e10  # round-off that points to so large a bound is a leak, as if the bound were absent
_LEAK_SHARE = 1e-3
_SLIM_MARGIN = 1e-6  # of its terms, and also in the rows' own units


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
    return infeasibility(new_evidence(starts, indices, values, *bounds, no_cost, 1.0), ray) >= SLIM


@kernel
def infeasibility(e: Evidence, y: Vector) -> int:
    """Return what multipliers of the rows show."""
    A, n = e.A, len(e.cost)
    set_point(e, floats(n))
    fill(e.multiplier_terms, 0.0)
    find_sizes(e)
    margin = real_margin = terms = leaks = length = 0.0
    is_clean = True
    for k in range(len(e.value)):
        weight = exact_price(A, k, 0.0, y) if k < n else y[k - n]
        side = e.lower[k] if weight > 0.0 else e.upper[k]
        if weight == 0.0:
            continue
        length += abs(weight) if k >= n else 0.0
        is_round_off = k < n and abs(weight) <= ROUND_OFF * _column_terms(e, k, y)
        if abs(side) < (REMOTE if is_round_off else math.inf):
            margin, terms = margin + weight * side, terms + abs(weight * side)
            real_margin += weight * real_side(e, k, side)
        else:
            leaks += abs(weight) * e.size[k]
            is_clean &= is_round_off
    least = min(margin, real_margin)
    if is_clean and least > LEAST_MARGIN * terms and leaks <= _LEAK_SHARE * least:
        return PROOF if least > _SLIM_MARGIN * min(terms, length) else SLIM
    if is_clean and terms > 0.0 and abs(real_margin) <= LEAST_MARGIN * terms + leaks:
        return BORDERLINE if margin > -ROUND_OFF * terms else NOTHING
    return LEAKING if margin > 0.0 and leaks <= _LEAK_SHARE * margin else NOTHING


@kernel(inline=True)
def _column_terms(e: Evidence, j: int, y: Vector) -> float:
    terms = 0.0
    for k in range(e.A.starts[j], e.A.starts[j + 1]):
        terms += abs(e.A.values[k] * y[e.A.indices[k]])
    return terms


@kernel
def unboundedness(e: Evidence, x: Vector, d: Vector, tolerance: float) -> tuple[float, int]:
    """Return the primal residual of x, and what the direction d shows. `e` holds Q's product."""
    starts, indices, values, n = e.A.starts, e.A.indices, e.A.values, len(e.cost)
    rate, rate_terms = floats(e.A.rows), floats(e.A.rows)
    exact_product(e.A, d, rate)
    gain = terms = leaks = 0.0
    is_clean = True
    for j in range(n):
        gain, terms = gain - e.cost[j] * d[j], terms + abs(e.cost[j] * d[j])
        e.multiplier_terms[j] = abs(e.cost[j]) if d[j] != 0.0 else 0.0
        for k in range(starts[j], starts[j + 1]):
            rate_terms[indices[k]] += abs(values[k] * d[j])
    set_point(e, x)
    exact_violations(e)
    find_sizes(e)
    for k in range(len(e.value)):
        speed = d[k] if k < n else rate[k - n]
        if speed != 0.0 and abs(e.upper[k] if speed > 0.0 else e.lower[k]) < math.inf:
            leaks += abs(speed) * e.multiplier_size[k]
            is_clean &= k >= n and abs(speed) <= ROUND_OFF * rate_terms[k - n]
        if k < n and e.Qx_terms[k] > 0.0:  # this product was not summed exactly
            leaks += max(abs(e.Qx[k]), 2.0**-53 * e.Qx_terms[k]) * e.size[k]
            is_clean &= abs(e.Qx[k]) <= ROUND_OFF * e.Qx_terms[k]
    primal = primal_residual(e, math.inf)
    if not (gain > 0.0 and leaks <= _LEAK_SHARE * max(gain, tolerance * terms)):
        return primal, NOTHING
    return primal, LEAKING if not is_clean else PROOF if gain > tolerance * terms else BORDERLINE
