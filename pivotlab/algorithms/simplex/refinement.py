"""Iterative refinement of an optimal basis, after Gleixner, Steffy and Wolter (2016).

The values and duals are found to twice the working precision. The problem is then moved so that
they are its origin, and magnified. Errors that the tolerances hid are now large enough to see,
and the driver removes them by ordinary pivots.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from pivotlab.algorithms.roles.simplex_state import Simplex
from pivotlab.algorithms.simplex import tableau
from pivotlab.algorithms.simplex.job import Job, begin, carry_on
from pivotlab.algorithms.simplex.loops import RESUMED
from pivotlab.compose import Record, Vector, kernel
from pivotlab.kernels.compensated import add_exact_product
from pivotlab.kernels.packed import dot_column
from pivotlab.kernels.sparse import clear, list_nonzeros
from pivotlab.kernels.vectors import add_multiple, assign, enlarged, fill, floats, largest
from pivotlab.pipeline.attempts import error_of
from pivotlab.pipeline.doubts import is_doubtful
from pivotlab.pipeline.scaling import power_of_two
from pivotlab.pipeline.trip import Trip
from pivotlab.problems.result import Result, Status

_STEPS = 3  # of refinement on one basis; each gains about as many digits as the factors have
_MAGNIFICATIONS = (1e5, 1e8, 1e11)  # of the largest value, in turn
_FINER_PIVOTS = 1e-2  # a magnified problem needs pivots that the usual tolerance refuses


def refine(job: Job, trip: Trip, result: Callable[[Status], Result], aim: float) -> None:
    """Polish an optimal basis. While it misses the aim, magnify its errors and go on."""
    run, s = trip.run, job.shared.simplex
    status, pivot_tolerance = Status.OPTIMAL, _FINER_PIVOTS * s.pivot_tolerance
    for magnification in (*_MAGNIFICATIONS, None):
        polish(s)
        job.is_finished = True
        found = trip.submit(result(status))
        run.snapshot = lambda last=found: last  # type: ignore[misc]
        is_accurate = error_of(found) <= aim * run.tolerance and not is_doubtful(
            found, run.tolerance
        )
        if magnification is None or status != Status.OPTIMAL or is_accurate:
            return
        trip.counts["refinements"] += 1
        original = magnify(s, magnification)
        s.pivot_tolerance = pivot_tolerance
        if job.is_dual:
            _hold_boxed(s)
        begin(job, job.loop, RESUMED)
        status = carry_on(job, run)
        demagnify(s, original)


class Original(Record):
    """What `magnify` replaced."""

    cost: Vector
    lower: Vector
    upper: Vector
    cost_scale: float
    offset: float


@kernel
def _value_correction(s: Simplex) -> Vector:
    """Return what the basic values lack, by position. It lasts until the next solve."""
    starts, indices, values = s.matrix.starts, s.matrix.indices, s.matrix.values
    point, errors, residual = enlarged(s.value, s.variables), floats(s.rows), s.scratch.values
    clear(s.scratch)
    for i in range(s.rows):
        point[s.basic[i]] = s.basic_value[i]
    for j in range(s.variables):
        if point[j] != 0.0:
            for k in range(starts[j], starts[j + 1]):
                i = indices[k]
                residual[i], errors[i] = add_exact_product(
                    residual[i], errors[i], values[k], -point[j]
                )
    for i in range(s.rows):
        residual[i] += errors[i]
    list_nonzeros(s.scratch, 0.0)
    return _solve_enlarged(s, False)


@kernel
def _exact_reduced_cost(s: Simplex, j: int) -> float:
    matrix, total, error = s.matrix, s.cost[j], 0.0
    for k in range(matrix.starts[j], matrix.starts[j + 1]):
        total, error = add_exact_product(
            total, error, matrix.values[k], -s.duals[matrix.indices[k]]
        )
    return total + error


@kernel
def _dual_correction(s: Simplex) -> Vector:
    """Return what the duals lack. It lasts until the next solve."""
    for i in range(s.rows):
        s.scratch.values[i] = _exact_reduced_cost(s, s.basic[i])
    list_nonzeros(s.scratch, 0.0)
    return _solve_enlarged(s, True)


@kernel
def _solve_enlarged(s: Simplex, transposed: bool) -> Vector:
    """Solve with the scratch vector brought to size 1, or the basis would drop it as round-off."""
    values, size = s.scratch.values, largest(s.scratch.values)
    if 1e-200 < size < 1e200:
        for i in range(s.rows):
            values[i] /= size
        if transposed:
            tableau.btran(s, s.scratch)
        else:
            tableau.ftran(s, s.scratch)
        for i in range(s.rows):
            values[i] *= size
    return values[: s.rows]


@kernel
def polish(s: Simplex) -> None:
    """Make the values, duals and reduced costs of the current basis right to their last digits."""
    assign(s.cost, s.true_cost)
    assign(s.lower, s.true_lower)
    assign(s.upper, s.true_upper)
    tableau.place_all(s)
    tableau.compute_values(s)
    tableau.compute_duals(s)
    for _ in range(_STEPS):
        add_multiple(s.basic_value, 1.0, _value_correction(s))
        add_multiple(s.duals, 1.0, _dual_correction(s))
    lacking = _dual_correction(s)
    for j in range(s.variables):
        s.reduced_cost[j] = _exact_reduced_cost(s, j) - dot_column(s.matrix, j, lacking)
    for j in s.basic:
        s.reduced_cost[j] = 0.0


@kernel
def _factor(size: float, wanted: float) -> float:
    return power_of_two(max(1.0, wanted / size if size > 1e-100 else wanted))


@kernel
def magnify(s: Simplex, wanted: float) -> Original:
    """Move the origin to a polished basis. Enlarge as if to make its largest value `wanted`."""
    original = Original()
    original.cost, original.cost_scale = enlarged(s.true_cost, s.variables), s.cost_scale
    original.lower = enlarged(s.true_lower, s.variables)
    original.upper, original.offset = enlarged(s.true_upper, s.variables), s.offset
    primal, dual = _factor(largest(s.basic_value), wanted), _factor(largest(s.duals), wanted)
    s.offset, s.cost_scale = tableau.objective_and_infeasibility(s)[0], s.cost_scale * primal * dual
    lacking = _value_correction(s)
    for j in range(s.variables):
        s.cost[j] = dual * s.reduced_cost[j]
        s.lower[j], s.upper[j] = s.lower[j] - s.value[j], s.upper[j] - s.value[j]
    for i in range(s.rows):
        j = s.basic[i]
        s.lower[j] = (s.lower[j] - s.basic_value[i]) - lacking[i]
        s.upper[j] = (s.upper[j] - s.basic_value[i]) - lacking[i]
    for j in range(s.variables):
        s.lower[j], s.upper[j] = primal * s.lower[j], primal * s.upper[j]
    _adopt(s, s.cost, s.lower, s.upper)
    return original


@kernel
def _hold_boxed(s: Simplex) -> None:
    """Leave boxed variables' errors to the clean-up. Flipping them would lead far from here."""
    for j in range(s.variables):
        if s.cost[j] * s.direction[j] < 0.0 and s.upper[j] - s.lower[j] < math.inf:
            s.cost[j] = 0.0  # the duals are now zero, so this is its reduced cost


@kernel
def demagnify(s: Simplex, original: Original) -> None:
    s.cost_scale, s.offset = original.cost_scale, original.offset
    _adopt(s, original.cost, original.lower, original.upper)


@kernel
def _adopt(s: Simplex, cost: Vector, lower: Vector, upper: Vector) -> None:
    """Make these the true costs and bounds, with the basis ready for a driver to start from."""
    for j in range(s.variables):
        s.true_cost[j] = s.cost[j] = cost[j]
        s.true_lower[j] = s.lower[j] = lower[j]
        s.true_upper[j] = s.upper[j] = upper[j]
    fill(s.rejected, False)
    s.rejected_count = s.phase = s.idle_checks = s.shaky = 0
    tableau.place_all(s)
    tableau.sort_rows(s)
