"""Crossover: from an optimum in the interior of a face to an optimal basis.

Variables with a clear reduced cost are held on their bounds. Each other variable is pushed to a
bound or into the basis, which keeps the point optimal. Then each basic variable's reduced cost
is pushed to zero, or the variable out of the basis. The primal simplex removes what error is left.
"""

from __future__ import annotations

import functools
import math

from pivotlab.algorithms.model import model_of
from pivotlab.algorithms.run import OPTIMAL, PAUSED, Control, Run, must_pause
from pivotlab.algorithms.simplex import loading, tableau
from pivotlab.algorithms.simplex.algorithms import PrimalSimplex
from pivotlab.algorithms.simplex.ratio.primal import harris_ratio, room
from pivotlab.algorithms.simplex.reinversion import Reinversion, reason_to_reinvert, reinvert
from pivotlab.algorithms.simplex.state import INACCURACY, Pivot, Simplex
from pivotlab.compose import Record, Vector, kernel
from pivotlab.kernels.packed import dot_column
from pivotlab.kernels.vectors import floats
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import BASIC, FREE, BasisStatus, Result, Status
from pivotlab.registry import configure

_PIVOT_TOLERANCE = 1e-5  # there is a wide choice of pivots, so be strict
_ON_BOUND = 1e-9


class _Push(Record):
    simplex: Simplex
    pivot: Pivot
    control: Control
    reinversion: Reinversion
    x: Vector
    row_duals: Vector
    point: Vector  # by variable, scaled
    multiplier: Vector
    step: int
    pushes: int


@functools.cache
def _simplex() -> PrimalSimplex:
    return PrimalSimplex(configure("primal-simplex[presolve=none, crash=slack]"))


def crossover(problem: LinearProgram, interior: Result, run: Run) -> Result:
    """Return a basic optimum, given any optimum. It shares the run's limits and iteration count.

    `counts` gains the simplex's, each prefixed `crossover_`. If a limit stops it, the result
    has that status and the interior point.
    """
    solver, control = _simplex()._with_strategies([]), run.control
    task, simplex = solver.prepare(model_of(problem), None, 1.0)
    duals = -interior.row_duals if problem.maximize else interior.row_duals
    push = _Push(simplex=simplex, pivot=task.pivot, control=control, reinversion=solver.reinversion)
    push.x, push.row_duals = interior.x.copy(), duals.copy()
    run.sampled_columns = ()  # its pivots have other columns than the interior method
    tracing, control.tracing, before = control.tracing, False, control.iterations
    status = run.drive(_push_all, push)
    if status == Status.OPTIMAL:
        vertex = loading.extract(simplex)
        basis = BasisStatus(vertex.column_status, vertex.row_status)
        result = solver.solve_from(problem, basis, run)
    else:
        result = Result(status, interior.x, interior.objective, interior.row_duals)
    control.tracing = tracing
    counts = {f"crossover_{name}": count for name, count in result.counts.items() if count}
    counts["crossover_pushes"] = push.pushes
    counts["crossover_iterations"] = control.iterations - before
    result.counts, result.iterations = interior.counts | counts, control.iterations
    return result


@kernel
def _push_all(p: _Push) -> int:
    s = p.simplex
    if p.step == 0:
        _load_point(p)
    while p.step < 2 * s.variables:
        if must_pause(p.control):
            return PAUSED
        if p.step < s.variables:
            _push_primal(p, p.step)
        else:
            _push_dual(p, p.step - s.variables)
        p.step += 1
        if p.step == s.variables:
            _release(p)
    return OPTIMAL


@kernel
def _load_point(p: _Push) -> None:
    s, matrix = p.simplex, p.simplex.matrix
    point, multiplier = floats(s.variables), floats(s.variables)
    p.point, p.multiplier = point, multiplier
    for i in range(s.rows):
        s.duals[i] = p.row_duals[i] / s.row_scale[i] * s.cost_scale
    for j in range(s.columns):
        point[j] = p.x[j] / s.column_scale[j]
        for k in range(matrix.starts[j], matrix.starts[j + 1]):
            point[s.columns + matrix.indices[k]] -= matrix.values[k] * point[j]
    for j in range(s.variables):
        low, high = s.true_lower[j], s.true_upper[j]
        reduced = s.true_cost[j] - dot_column(matrix, j, s.duals)
        bound = low if reduced > 0.0 else high
        if low == high or abs(point[j] - bound) < abs(reduced):
            multiplier[j], s.lower[j], s.upper[j], point[j] = reduced, bound, bound, bound
        if s.status[j] != BASIC:
            tableau.place(s, j, False)
            s.value[j] = min(max(point[j], low), high)
    tableau.sort_rows(s)
    tableau.compute_values(s)


@kernel
def _push_primal(p: _Push, j: int) -> None:
    """Move a nonbasic variable to its nearer bound, or zero, unless a basic one blocks."""
    s, pivot, value = p.simplex, p.pivot, p.simplex.value[j]
    if s.status[j] == BASIC:
        return
    tableau.place(s, j, s.upper[j] - value < value - s.lower[j])
    distance = s.value[j] - value
    if abs(distance) <= _ON_BOUND and s.status[j] != FREE:
        return
    p.pushes += 1
    pivot.entering, pivot.sign, pivot.tolerance = j, math.copysign(1.0, distance), _PIVOT_TOLERANCE
    tableau.compute_column(s, pivot)
    pivot.position, step = harris_ratio(s, pivot), math.inf
    if pivot.position >= 0:
        pivot.leaving, pivot.element = s.basic[pivot.position], pivot.column.values[pivot.position]
        step = max(0.0, room(s, pivot.position, pivot.sign * pivot.element)) / abs(pivot.element)
    change = pivot.sign * min(step, abs(distance))
    for i in pivot.column.indices[: pivot.column.count]:
        s.basic_value[i] -= change * pivot.column.values[i]
    if step <= abs(distance):
        tableau.exchange(s, pivot, value + change, pivot.sign * pivot.element < 0.0)
        _update_factors(p)


@kernel
def _update_factors(p: _Push) -> None:
    s, pivot = p.simplex, p.pivot
    accurate = s.basis.replace(pivot.position, pivot.entering, pivot.column)
    reason = reason_to_reinvert(s, p.reinversion) if accurate else INACCURACY
    if reason >= 0:
        reinvert(s, p.reinversion, reason)
        tableau.compute_values(s)


@kernel
def _release(p: _Push) -> None:
    """Give every variable its own bounds again."""
    s = p.simplex
    for j in range(s.variables):
        s.lower[j], s.upper[j] = s.true_lower[j], s.true_upper[j]
        if s.status[j] != BASIC:
            tableau.place(s, j, s.value[j] == s.upper[j])
    tableau.sort_rows(s)


@kernel
def _push_dual(p: _Push, j: int) -> None:
    """Bring a basic variable's multiplier to zero, unless a nonbasic one's would change sign."""
    s, pivot, multiplier = p.simplex, p.pivot, p.multiplier
    if s.status[j] != BASIC or abs(multiplier[j]) <= s.optimality_tolerance:
        return
    p.pushes += 1
    pivot.position, pivot.leaving, pivot.entering = 0, j, -1
    while s.basic[pivot.position] != j:
        pivot.position += 1
    tableau.compute_inverse_row(s, pivot)
    tableau.compute_row(s, pivot)
    row, listed = pivot.row.values, pivot.row.indices[: pivot.row.count]
    sign, longest, largest = math.copysign(1.0, multiplier[j]), abs(multiplier[j]), _PIVOT_TOLERANCE
    for k in listed:
        size = abs(row[k]) if s.status[k] == FREE else sign * s.direction[k] * row[k]
        if size > _PIVOT_TOLERANCE:
            slack = max(0.0, s.direction[k] * multiplier[k])
            longest = min(longest, (slack + s.optimality_tolerance) / size)
    step = multiplier[j]
    for k in listed[: len(listed) if longest < abs(step) else 0]:
        size = abs(row[k]) if s.status[k] == FREE else sign * s.direction[k] * row[k]
        slack = max(0.0, s.direction[k] * multiplier[k])
        if size > largest and slack <= longest * size:
            pivot.entering, largest, step = k, size, sign * slack / size
    for k in listed:
        multiplier[k] -= step * row[k]
    multiplier[j] -= step
    if pivot.entering >= 0:
        multiplier[pivot.entering] = 0.0
        tableau.compute_column(s, pivot)
        tableau.exchange(s, pivot, s.value[pivot.entering], p.point[j] == s.upper[j])
        _update_factors(p)
