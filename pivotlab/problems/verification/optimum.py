"""The primal residual, dual residual and gap of a claimed optimum of an LP or a QP.

With the natural sizes s of the values and w of the multipliers, and the objective's size F:

    row i may miss by       tolerance * s_i  +  1e-15 * sum_j |a_ij| min(|x_j|, 1e9 s_j)
    column j's price by     tolerance * w_j  +  1e-15 * sum_i |a_ij| min(|y_i|, 1e9 w_i)
    the gap may be          tolerance * F, and so may each error times its w or s

The sums are the componentwise round-off, in which x and y count only up to sizes that the data fix.
"""

from __future__ import annotations

import math

from pivotlab.compose import Vector, kernel
from pivotlab.kernels.compensated import add_exact_product
from pivotlab.kernels.vectors import floats
from pivotlab.problems.verification.evidence import (
    Evidence,
    exact_reduced_costs,
    exact_violations,
    nearest_bound,
    slack,
)
from pivotlab.problems.verification.natural import find_sizes, real_side

_ROUND_OFF = 1e-15  # of the terms of a sum
_PLAIN_SUM = 1e-14  # of the same, if the sum is not taken in twice the precision
_MOST_COUNTED = 1e9  # times its natural size
_PRICED = 1e-3  # of its natural size: a dual that puts its row's violation in the gap
_OBJECTIVE_SHARE = 1e-4  # of its natural size, which is the size of an objective near zero
_ZERO = 1e-9  # of the same: an objective with no digits that a violation could spoil
_EPSILON = 2.0**-53
_EXACT = 1e-12  # of a sum's terms: an answer with no larger error may need no sizes,
_CANCELLATION = 1e6  # if no sum's terms are more than so many times its side or its least term


@kernel(inline=True)
def worse(residual: float, other: float) -> float:
    """Return the larger, with NaN counted as infinite."""
    return math.inf if math.isnan(other) else max(residual, other)


@kernel(inline=True)
def _ratio(error: float, scale: float) -> float:
    return 0.0 if error <= 0.0 else error / scale


@kernel
def _objectives(e: Evidence, claimed: float, offset: float) -> tuple[float, float, float]:
    """Return the objective's size without and with its offset, and the claimed one's error."""
    total = lost = 0.0
    for j in range(len(e.cost)):
        total, lost = add_exact_product(total, lost, e.cost[j] + 0.5 * e.Qx[j], e.value[j])
    whole = e.sense * (total + lost) + offset
    return abs(total + lost), abs(whole), abs(claimed - whole) - 8 * _EPSILON * abs(offset)


@kernel
def residuals(
    e: Evidence, claimed: float, offset: float, enough: float
) -> tuple[float, float, float]:
    """Measure the point and multipliers that `e` holds, with the objective that is claimed.

    Where all three are below `enough`, the figures may be those of `quick_residuals`.
    """
    primal, dual, gap = quick_residuals(e, claimed, offset)
    if primal <= enough and dual <= enough and gap <= enough:
        return primal, dual, gap
    return sized_residuals(e, claimed, offset)


@kernel
def sized_residuals(e: Evidence, claimed: float, offset: float) -> tuple[float, float, float]:
    exact_violations(e)
    exact_reduced_costs(e)
    find_sizes(e)
    bare, whole, slip = _objectives(e, claimed, offset)
    natural, objective = e.objective_size, 1.0
    if natural < math.inf:  # a constant term must not loosen the test by much
        objective = min(whole, bare + natural) + _OBJECTIVE_SHARE * natural
    dual, gap = _dual_residual_and_gap(e, objective, slip)
    is_zero = natural < math.inf and whole <= _ZERO * natural
    return primal_residual(e, natural if is_zero else objective), dual, gap


@kernel
def quick_residuals(e: Evidence, claimed: float, offset: float) -> tuple[float, float, float]:
    """Judge an answer that is exact to round-off, with no sizes. Any other gets infinity.

    Each error is set beside its side or cost or, where that is zero, beside its least term.
    """
    bare, whole, slip = _objectives(e, claimed, offset)
    n, primal, dual, gap = len(e.cost), 0.0, 0.0, abs(slip)
    for k in range(len(e.value)):
        terms, multiplier, side = e.terms[k], abs(e.multiplier[k]), nearest_bound(e, k)
        cost = abs(e.cost[k]) if k < n else 0.0
        dual_terms, error, distance = cost + e.multiplier_terms[k], e.mismatch[k], slack(e, k)
        if distance <= _EXACT * terms:
            gap += multiplier * distance
        else:
            error += multiplier
        least = abs(side) if side != 0.0 else e.least_term[k]
        least_dual = cost if cost != 0.0 else e.least_multiplier_term[k]
        if not (
            _is_exact(e.violation[k], abs(e.value[k] - side), terms, least)
            and _is_exact(error, multiplier, dual_terms, least_dual)
        ):
            return math.inf, math.inf, math.inf
        gap += (_EPSILON * dual_terms + error) * terms
        primal = max(primal, _ratio(e.violation[k] - _PLAIN_SUM * terms, least))
        dual = max(dual, _ratio(error - _PLAIN_SUM * dual_terms, least_dual))
    return primal, dual, _ratio(gap, min(bare, whole))


@kernel(inline=True)
def _is_exact(error: float, clearance: float, terms: float, least: float) -> bool:
    return error <= _EXACT * terms and terms <= _CANCELLATION * max(least, clearance)


@kernel
def _value_round_off(e: Evidence) -> Vector:
    starts, indices, values, n = e.A.starts, e.A.indices, e.A.values, len(e.cost)
    errors = floats(len(e.size))
    for j in range(n):
        errors[j] = _ROUND_OFF * min(e.terms[j], _MOST_COUNTED * e.size[j])
        for k in range(starts[j], starts[j + 1]):
            errors[n + indices[k]] += abs(values[k]) * errors[j]
    return errors


@kernel
def _multiplier_round_off(e: Evidence) -> Vector:
    starts, indices, values, n = e.A.starts, e.A.indices, e.A.values, len(e.cost)
    errors, sizes = floats(len(e.size)), e.multiplier_size
    for k in range(n, len(errors)):
        errors[k] = _ROUND_OFF * min(abs(e.multiplier[k]), _MOST_COUNTED * sizes[k])
    for j in range(n):
        errors[j] = _ROUND_OFF * (abs(e.cost[j]) + min(e.Qx_terms[j], _MOST_COUNTED * sizes[j]))
        for k in range(starts[j], starts[j + 1]):
            errors[j] += abs(values[k]) * errors[n + indices[k]]
    return errors


@kernel
def primal_residual(e: Evidence, objective: float) -> float:
    """Return the worst violation. With an infinite `objective`, its worth there is not judged."""
    worst, round_off = 0.0, _value_round_off(e)
    for k in range(len(e.value)):
        excess, price = e.violation[k] - round_off[k], e.multiplier_size[k]
        if not excess <= 0.0:
            is_in_gap = k >= len(e.cost) and abs(e.multiplier[k]) > _PRICED * price
            worth = 0.0 if is_in_gap else (excess - _EXACT * e.size[k]) * price / objective
            worst = worse(worse(worst, excess / e.size[k]), worth)
    return worst


@kernel
def _dual_residual_and_gap(e: Evidence, objective: float, slip: float) -> tuple[float, float]:
    """A multiplier whose bound is within reach adds to the gap. Any other is an error."""
    n, round_off = len(e.cost), _multiplier_round_off(e)
    dual = gap = drift = shortfall = terms = 0.0
    for k in range(len(e.value)):
        cost, unseen = (abs(e.cost[k]), _EPSILON * e.Qx_terms[k]) if k < n else (0.0, 0.0)
        size = e.multiplier_size[k] if e.multiplier_size[k] > 0.0 else objective / e.size[k]
        multiplier, distance, reach = e.multiplier[k], slack(e, k), max(e.size[k], e.terms[k])
        forgiven = round_off[k] + e.cost_doubt * cost
        dual = worse(dual, (max(e.mismatch[k], unseen) - forgiven) / max(size, cost))
        if k < n and e.curvature[k] > 0.0:
            terms += min(abs(e.Qx[k]), size) * min(e.terms[k], _MOST_COUNTED * e.size[k])
        excess = abs(multiplier) - forgiven
        if excess <= 0.0:
            continue
        if distance > reach:
            worth = (excess - _EXACT * size) * reach / objective
            dual = worse(dual, min(max(excess / size, worth), excess * distance / objective))
            drift += math.copysign(excess, multiplier) * e.value[k]
            continue
        terms += min(excess, size) * abs(e.value[k])
        if k >= n and e.violation[k] > 0.0:  # their effects on the objective may cancel
            shortfall += multiplier * (e.value[k] - nearest_bound(e, k))
            distance = max(distance - e.violation[k], 0.0)
        gap += excess * distance
    gap = worse(gap + abs(drift) + abs(shortfall), slip) - 10 * _ROUND_OFF * terms
    return dual, worse(0.0, _ratio(gap, objective))


@kernel
def rests_on_leftovers(e: Evidence, tolerance: float) -> bool:
    """Say whether the point misses a side that passes only because it is taken for zero."""
    for k in range(len(e.value) if e.has_sizes else 0):
        side = nearest_bound(e, k)
        is_missed = e.violation[k] >= 0.5 * abs(side) and e.terms[k] <= abs(side) / tolerance
        if is_missed and real_side(e, k, side) != side:
            return True
    return False


@kernel
def kkt_residuals(e: Evidence) -> tuple[float, float, float]:
    """Return the largest violation, error in a multiplier, and multiplier times its slack."""
    primal = dual = complementarity = 0.0
    for k in range(len(e.value)):
        primal, dual = worse(primal, e.violation[k]), worse(dual, e.mismatch[k])
        if slack(e, k) == math.inf:
            dual = worse(dual, abs(e.multiplier[k]))
        else:
            complementarity = worse(complementarity, abs(e.multiplier[k]) * slack(e, k))
    return primal, dual, complementarity
