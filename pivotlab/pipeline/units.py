"""An LP or a QP restated in its natural units, for solvers whose tolerances are absolute.

The units come from the problem's own numbers, so that the restated problem is nearly the same
whatever units the caller chose. Each is a power of two, so restating rounds nothing.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import Vector, kernel
from pivotlab.kernels.equilibration import at_least, negligible_sizes, without_negligible
from pivotlab.kernels.packed import Packed, entries, packed
from pivotlab.kernels.vectors import floats
from pivotlab.pipeline.model import Model, matrix_of, model_of
from pivotlab.problems.data.sizes import Sizes, forget, joined, new_sizes, spread
from pivotlab.problems.result import Result, Status

_SWEEPS = 12  # of smoothing; the units are rounded, so they need not converge
_OUTLIER = 20.0  # levels from its node at which a bound or a cost has no say in the node's unit
_NOISE = 36.0  # levels below the largest side at which one is taken for round-off
_REMOTE = 1e7  # in natural units: a bound that may stand for infinity
_MOST_LEVELS = 150  # so that a product of two units stays finite
# The means of binary exponents beyond which absolute tolerances of about 1e-7 mislead.
_ODD_ENTRIES, _ODD_COSTS, _ODD_SIDES = 11.0, 24.0, (-10.0, 34.0)


class StandIn:
    """A problem that is solved in place of the caller's, and the way back from its results."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.units: tuple[Vector, Vector] | None = None  # of the columns and of the rows
        self.objective_unit = 1.0

    def restore(self, result: Result) -> Result:
        """Put a result of the stand-in into the caller's units."""
        if self.units is not None:
            (columns, rows), unit = self.units, self.objective_unit
            result.objective *= unit
            if len(result.x) == len(columns):
                result.x = result.x * columns
            if (len(result.row_duals), len(result.reduced_costs)) == (len(rows), len(columns)):
                result.row_duals = result.row_duals * (unit / rows)
                result.reduced_costs = result.reduced_costs * (unit / columns)
            if result.ray is not None:
                is_of_rows = result.status == Status.INFEASIBLE
                result.ray = result.ray / rows if is_of_rows else result.ray * columns
        return result

    def restate(self, start: Result) -> Result:
        """Put a checked start into the stand-in's units."""
        if self.units is not None:
            (columns, rows), unit = self.units, self.objective_unit
            start.x, start.row_duals = start.x / columns, start.row_duals * (rows / unit)
            start.reduced_costs = start.reduced_costs * (columns / unit)
        return start

    def without_remote_bounds(self) -> StandIn | None:
        """Drop the bounds far beyond 1, if there are any. An answer must be checked for them."""
        kept, dropped = {}, 0
        for name, absent in (("lower", -math.inf), ("upper", math.inf)):
            for field in (name, f"row_{name}"):
                bounds = getattr(self.problem, field)
                remote = np.isfinite(bounds) & (bounds * math.copysign(1, absent) > _REMOTE)
                kept[field], dropped = np.where(remote, absent, bounds), dropped + remote.sum()
        if not dropped:
            return None
        relaxed = StandIn(changed(self.problem, **kept))
        relaxed.units, relaxed.objective_unit = self.units, self.objective_unit
        return relaxed


def changed(problem: Any, **fields: Any) -> Any:
    """Copy a problem without checking it again, which for a QP would mean a factorisation."""
    copy = object.__new__(type(problem))
    vars(copy).update(vars(problem), **fields)
    return copy


def in_natural_units(problem: Any) -> StandIn:
    """Restate a problem so that its entries, sides and costs are of sizes near 1."""
    Q, A = problem._sparse()
    n, curvature = len(problem.c), np.zeros(len(problem.c)) if Q is None else abs(Q.diagonal())
    lower, upper = (
        joined(problem.lower, problem.row_lower),
        joined(problem.upper, problem.row_upper),
    )
    matrix = whole = packed(A.shape[0], A.indptr, A.indices, A.data)
    for _ in range(2):  # the first levels show which entries are too small to have a say
        sizes = new_sizes(matrix)
        own = _real_sizes(sizes, lower, upper, problem.c, curvature)
        levels = _natural_levels(sizes, own, problem.c, curvature)
        if matrix is not whole or entries(matrix := _significant(whole, levels)) == A.nnz:
            break
    excess, is_row = np.log2(own) - levels, np.arange(len(own)) >= n
    has_own = np.isfinite(own)
    levels += _lower_quartile(excess[has_own & is_row if has_own[n:].any() else has_own])
    units = np.exp2(np.rint(levels).clip(-_MOST_LEVELS, _MOST_LEVELS))
    columns, rows = units[:n], units[n:]
    with np.errstate(all="ignore"):
        worth = (columns * (abs(problem.c) + columns * curvature))[problem.lower < problem.upper]
        unit = float(np.exp2(np.rint(_lower_quartile(np.log2(worth[worth > 0])))))
        restated = in_units(problem, columns, rows, unit)
    return restated if 0 < unit < math.inf and _is_finite(restated.problem) else StandIn(problem)


def _is_finite(problem: Any) -> bool:
    """Numbers that lie hundreds of powers of ten apart may overflow in any other units."""
    matrices = [matrix.data for matrix in problem._sparse() if matrix is not None]
    return all(np.isfinite(values).all() for values in (problem.c, problem.offset, *matrices))


def in_units(problem: Any, columns: Vector, rows: Vector, unit: float) -> StandIn:
    """Restate a problem, given the unit of each variable, of each row and of the objective."""
    Q, A = problem._sparse()
    fields = {
        "A": _scaled(A, 1 / rows, columns),
        "c": problem.c * columns / unit,
        "offset": float(np.divide(problem.offset, unit)),
        "lower": problem.lower / columns,
        "upper": problem.upper / columns,
        "row_lower": problem.row_lower / rows,
        "row_upper": problem.row_upper / rows,
    }
    if Q is not None:
        fields |= {"Q": _scaled(Q, columns / unit, columns), "_data": None}
    stand_in = StandIn(changed(problem, **fields))
    stand_in.units, stand_in.objective_unit = (columns, rows), unit
    return stand_in


@kernel
def _significant(A: Packed, levels: Vector) -> Packed:
    """Drop each entry that is negligible both as it is given and in the units of these levels."""
    scaled, n = floats(entries(A)), A.columns
    for j in range(n):
        for k in range(A.starts[j], A.starts[j + 1]):
            scaled[k] = A.values[k] * math.exp2(levels[j] - levels[n + A.indices[k]])
    limits, scaled_limits = negligible_sizes(A, A.values), negligible_sizes(A, scaled)
    for k in range(len(limits)):
        limits[k] *= abs(scaled[k]) < scaled_limits[k]
    return at_least(A, limits)


def _scaled(matrix: Any, left: Vector, right: Vector) -> Any:
    values = matrix.data * left[matrix.indices] * np.repeat(right, np.diff(matrix.indptr))
    return scipy.sparse.csc_array((values, matrix.indices, matrix.indptr), matrix.shape)


def _lower_quartile(levels: Vector) -> float:
    """Huge sides and costs are common stand-ins for infinity, so lean towards the small ones."""
    return float(np.partition(levels, len(levels) // 4)[len(levels) // 4]) if len(levels) else 0.0


def _real_sizes(sizes: Sizes, lower: Vector, upper: Vector, c: Vector, curvature: Vector) -> Vector:
    """Return each node's smaller bound. Leave out zeros, and the round-off that stands for them.

    Bounds are compared by their worth in the objective. One that excludes zero is never a
    stand-in for infinity, so the largest of those shows what is too small to be real.
    """
    seeds, bounds = np.zeros(len(lower)), abs(np.stack([lower, upper]))
    with np.errstate(all="ignore"):
        is_curved = np.count_nonzero(curvature) > np.count_nonzero(c)
        seeds[: len(c)] = 1 / (np.sqrt(curvature) if is_curved else abs(c))
        spread(sizes, seeds, np.zeros(len(seeds)), 1.0)
        given = np.log2(bounds)
        worth = given - sizes.level
        demands = np.isfinite(worth) & np.stack([lower > 0, upper < 0])
        top = worth[demands].max(initial=-math.inf)
        far = np.isfinite(worth) & (worth > top + _NOISE)
        if demands.any() and far.any() and given[demands].mean() < -given[far].mean():
            top = np.median(worth[far])  # only the caller's units tell which of the two is real
        bounds[(bounds == 0) | (worth < top - _NOISE)] = math.inf
    forget(sizes)
    return bounds.min(axis=0)


@kernel
def _natural_levels(sizes: Sizes, bounds: Vector, c: Vector, curvature: Vector) -> Vector:
    """Spread levels from the sides, then bring each nearer to what all around it suggests."""
    n, level, own = len(c), sizes.level, bounds.copy()
    seeds = floats(len(level))
    for k in range(n, len(level)):
        seeds[k] = own[k]
    _spread_anchored(sizes, seeds, own, c, curvature)
    for j in range(n):
        seeds[j] = min(own[j], abs(c[j]) / curvature[j]) if c[j] != 0.0 else own[j]
    _spread_anchored(sizes, seeds, own, c, curvature)
    worth = _typical_worth(level, c, curvature)
    for j in range(n):
        seeds[j] = math.exp2(_level_by_objective(worth, c[j], curvature[j]))
    _spread_anchored(sizes, seeds, own, c, curvature)
    for k in range(len(level)):
        level[k], own[k] = 0.0 if math.isnan(level[k]) else level[k], math.log2(own[k])
    for _ in range(_SWEEPS):
        worth = _typical_worth(level, c, curvature)
        for k in range(len(level)):
            wanted = _level_by_objective(worth, c[k], curvature[k]) if k < n else math.inf
            _smooth(sizes, k, own[k], wanted)
    return level


@kernel
def _spread_anchored(
    sizes: Sizes, seeds: Vector, bounds: Vector, c: Vector, curvature: Vector
) -> None:
    """Spread sizes, and draw each halfway to what its own bound or cost suggests.

    Means of unequal entries are biased, and along a chain of rows that would add up without end.
    """
    level, graph, before = sizes.level, sizes.graph, sizes.unknown
    spread(sizes, seeds, floats(len(level)), 1.0)
    reached = sizes.queue[: before - sizes.unknown]
    for node in reached:
        level[node] = level[node] if 0.0 < seeds[node] < math.inf else math.nan
    worth = terms = 0.0  # of the objective, so far
    for node in reached:
        has_cost = node < len(c) and (c[node] != 0.0 or curvature[node] != 0.0)
        if math.isnan(level[node]):
            total = count = 0.0
            for k in range(graph.starts[node], graph.starts[node + 1]):
                if not math.isnan(level[graph.indices[k]]):
                    total, count = total + level[graph.indices[k]] - graph.values[k], count + 1.0
            mean, anchor = total / count, math.log2(bounds[node])
            if has_cost and terms and not abs(anchor - mean) < _OUTLIER:
                anchor = _level_by_objective(worth / terms, c[node], curvature[node])
            level[node] = 0.5 * (mean + anchor) if abs(anchor - mean) < _OUTLIER else mean
        if has_cost:
            size = math.exp2(level[node])
            worth += math.log2(size * (abs(c[node]) + size * curvature[node]))
            terms += 1.0


@kernel
def _typical_worth(level: Vector, c: Vector, curvature: Vector) -> float:
    """Return the mean level of the objective's terms."""
    total = count = 0.0
    for j in range(len(c)):
        size = math.exp2(level[j])
        worth = size * (abs(c[j]) + size * curvature[j])
        if 0.0 < worth < math.inf:
            total, count = total + math.log2(worth), count + 1.0
    return total / max(count, 1.0)


@kernel
def _level_by_objective(worth: float, cost: float, curvature: float) -> float:
    return min(worth - math.log2(abs(cost)), 0.5 * (worth - math.log2(curvature)))


@kernel
def _smooth(sizes: Sizes, node: int, by_bound: float, by_objective: float) -> None:
    graph, level = sizes.graph, sizes.level
    total, count = 0.0, graph.starts[node + 1] - graph.starts[node]
    for k in range(graph.starts[node], graph.starts[node + 1]):
        total += level[graph.indices[k]] - graph.values[k]
    for wanted in (by_bound, by_objective):
        if abs(wanted - level[node]) < _OUTLIER:
            total, count = total + wanted, count + 1
    if count:
        level[node] = total / count


def has_odd_units(problem: Any) -> bool:
    """Say whether a problem's numbers are so far from 1 that absolute tolerances would mislead."""
    A, bounds = problem.A, (problem.row_lower, problem.row_upper, problem.lower, problem.upper)
    if _has_odd_vectors(problem.c, *bounds):
        return True
    if not _are_odd(A.ravel() if isinstance(A, np.ndarray) else A.data):
        return False
    return is_odd(model_of(problem))


@kernel
def is_odd(model: Model) -> bool:
    if has_odd_vectors(model):
        return True
    return _are_odd(model.values) and _are_odd(without_negligible(matrix_of(model)).values)


@kernel
def has_odd_vectors(model: Model) -> bool:
    return _has_odd_vectors(model.cost, model.row_lower, model.row_upper, model.lower, model.upper)


@kernel
def _are_odd(values: Vector) -> bool:
    count, _, squares = _exponents(values, 0)
    return squares > _ODD_ENTRIES**2 * count


@kernel
def _has_odd_vectors(
    c: Vector, row_lower: Vector, row_upper: Vector, lower: Vector, upper: Vector
) -> bool:
    count, total, _ = _exponents(c, 0)
    if total > _ODD_COSTS * count:
        return True
    # Sides near round-off count only if nothing else has a size.
    for least in (1023 - 36, 0):
        for low, high in ((row_lower, row_upper), (lower, upper)):
            (below, low_sum, _), (above, high_sum, _) = (
                _exponents(low, least),
                _exponents(high, least),
            )
            if below + above:
                return not _ODD_SIDES[0] <= (low_sum + high_sum) / (below + above) <= _ODD_SIDES[1]
    return False


@kernel
def _exponents(values: Vector, least: int) -> tuple[int, int, int]:
    """Return the count, sum and sum of squares of the finite values' binary exponents.

    Only those count whose exponent, as it is stored, is above `least`.
    """
    words, count, total, squares = values.view(np.int64), 0, 0, 0
    for k in range(len(words)):
        stored = (words[k] >> 52) & 0x7FF
        is_counted = (stored > least) & (stored != 0x7FF)
        exponent = (stored - 1023) * is_counted
        count, total, squares = count + is_counted, total + exponent, squares + exponent * exponent
    return count, total, squares
