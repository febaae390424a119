"""Megiddo's (1991) pushes, which take an optimum inside a face to a vertex and its basis.

Each variable is either on a bound, with a reduced cost, or *loose*, with none. The first basis
holds as many loose variables as are independent. Dual pushes then bring each basic variable's
reduced cost to zero, or the variable out of the basis. Primal pushes bring each loose variable
to a bound, or into the basis. Neither changes the objective.

The point is only ever updated, never solved for: that would magnify its small errors by the
condition of every basis on the way. The simplex method removes them at the end.
"""

from __future__ import annotations

import math

from pivotlab.algorithms.roles.simplex_state import INACCURACY, START, Pivot, Simplex
from pivotlab.algorithms.simplex import loading, tableau
from pivotlab.algorithms.simplex.degeneracy import shift_cost
from pivotlab.algorithms.simplex.ratio.primal import harris_ratio, room
from pivotlab.algorithms.simplex.reinversion import Reinversion, reason_to_reinvert, reinvert
from pivotlab.compose import IndexVector, Record, Vector, kernel
from pivotlab.kernels.basis.independent import choose_independent
from pivotlab.kernels.packed import dot_column
from pivotlab.kernels.vectors import floats, integers
from pivotlab.pipeline.run import OPTIMAL, PAUSED, Control, must_pause
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BASIC, FREE

_PIVOT_TOLERANCE = 1e-5  # there is a wide choice of pivots, so be strict
_GUESS_TOLERANCE = 1e-3
_NEGLIGIBLE = 1e-9


class Pushes(Record):
    """While it is nonbasic, a loose variable has the status FREE."""

    simplex: Simplex
    pivot: Pivot
    control: Control
    reinversion: Reinversion
    guesses: bool  # otherwise the first basis is the slack one
    x: Vector  # the optimum's columns, scaled
    y: Vector  # and its duals
    point: Vector  # by variable; out of date for basic ones during the primal pushes
    multiplier: Vector  # by variable
    position: IndexVector  # by basic variable
    step: int
    primal_pushes: int
    dual_pushes: int


@kernel
def push_all(p: Pushes) -> int:
    s = p.simplex
    if len(p.point) == 0:
        _load_point(p)
        _choose_basis(p)
    while p.step < 2 * s.variables:
        j = p.step % s.variables
        if p.step < s.variables:
            is_due = s.status[j] == BASIC and abs(p.multiplier[j]) > _NEGLIGIBLE
        else:
            is_due = s.status[j] == FREE
        if is_due and must_pause(p.control):
            return PAUSED
        if is_due and not (_push_dual(p, j) if p.step < s.variables else _push_primal(p, j)):
            continue
        p.step += 1
    _settle(p)
    return OPTIMAL


@kernel
def _load_point(p: Pushes) -> None:
    """Put on its bound each variable whose reduced cost outweighs its distance from it."""
    s, matrix = p.simplex, p.simplex.matrix
    point, multiplier = floats(s.variables), floats(s.variables)
    p.point, p.multiplier, p.position = point, multiplier, integers(s.variables)
    tableau.restore_problem(s)
    for j in range(s.columns):
        point[j] = p.x[j]
        for k in range(matrix.starts[j], matrix.starts[j + 1]):
            point[s.columns + matrix.indices[k]] -= matrix.values[k] * point[j]
    for j in range(s.variables):
        point[j] = min(max(point[j], s.lower[j]), s.upper[j])
        multiplier[j] = s.cost[j] - dot_column(matrix, j, p.y)
    ratio = _typical_ratio(p)
    for j in range(s.variables):
        if s.lower[j] == s.upper[j] or _distance(p, j) < ratio * abs(multiplier[j]):
            point[j] = s.lower[j] if multiplier[j] > 0.0 else s.upper[j]
        else:
            multiplier[j] = 0.0


@kernel(inline=True)
def _distance(p: Pushes, j: int) -> float:
    """Return how far a variable is from the bound that its reduced cost points to."""
    return abs(p.point[j] - (p.simplex.lower[j] if p.multiplier[j] > 0.0 else p.simplex.upper[j]))


@kernel
def _typical_ratio(p: Pushes) -> float:
    """Return a loose variable's usual distance from its bounds, over a usual reduced cost."""
    s = p.simplex
    distances = costs = 0.0
    loose = held = 0
    for j in range(s.variables):
        distance = min(p.point[j] - s.lower[j], s.upper[j] - p.point[j])
        if abs(p.multiplier[j]) < distance < math.inf:
            distances, loose = distances + math.log(distance), loose + 1
        elif distance < abs(p.multiplier[j]) and s.lower[j] < s.upper[j]:
            costs, held = costs + math.log(abs(p.multiplier[j])), held + 1
    return math.exp(distances / max(loose, 1) - costs / max(held, 1))


@kernel(inline=True)
def _is_loose(p: Pushes, j: int) -> bool:
    return p.simplex.lower[j] < p.point[j] < p.simplex.upper[j]


@kernel
def _choose_basis(p: Pushes) -> None:
    s = p.simplex
    owner, candidates, count = integers(s.rows, -1), integers(s.columns), 0
    for j in range(s.variables):
        s.status[j] = AT_LOWER
        if p.guesses and _is_loose(p, j):
            if j < s.columns:
                candidates[count], count = j, count + 1
            else:
                owner[j - s.columns] = j
    choose_independent(s.matrix, candidates[:count], _GUESS_TOLERANCE, owner)
    for i in range(s.rows):
        s.status[owner[i] if owner[i] >= 0 else s.columns + i] = BASIC
    loading.adopt_statuses(s)
    reinvert(s, p.reinversion, START)
    _mark_nonbasic(p)
    _locate_basic(p)


@kernel
def _mark(p: Pushes, j: int) -> None:
    s = p.simplex
    tableau.place(s, j, p.point[j] == s.upper[j])
    if _is_loose(p, j):
        s.status[j], s.direction[j] = FREE, 0.0


@kernel
def _mark_nonbasic(p: Pushes) -> None:
    for j in range(p.simplex.variables):
        if p.simplex.status[j] != BASIC:
            _mark(p, j)


@kernel
def _locate_basic(p: Pushes) -> None:
    s = p.simplex
    for i in range(s.rows):
        j = s.basic[i]
        p.position[j], s.basic_value[i] = i, p.point[j]
        s.basic_lower[i], s.basic_upper[i] = s.lower[j], s.upper[j]


@kernel
def _reinvert(p: Pushes, reason: int) -> None:
    s = p.simplex
    for i in range(s.rows):
        p.point[s.basic[i]] = s.basic_value[i]
    if reinvert(s, p.reinversion, reason):
        _mark_nonbasic(p)
    _locate_basic(p)


@kernel
def _exchange(p: Pushes, entering_value: float) -> None:
    """Change the basis. The leaving variable's `point` is up to date."""
    s, pivot = p.simplex, p.pivot
    if p.step < s.variables:
        tableau.exchange(s, pivot, entering_value, False)
    else:  # the primal pushes price no row
        tableau.exchange_unsorted(s, pivot, entering_value, False)
    _mark(p, pivot.leaving)
    p.position[pivot.entering] = pivot.position
    accurate = s.basis.replace(pivot.position, pivot.entering, pivot.column)
    reason = reason_to_reinvert(s, p.reinversion) if accurate else INACCURACY
    if reason >= 0:
        _reinvert(p, reason)


@kernel
def _push_dual(p: Pushes, j: int) -> bool:
    """Bring a basic variable's multiplier to zero, unless a nonbasic one's would change sign.

    Return False if the factors were inaccurate, and it must be tried again.
    """
    s, pivot, multiplier = p.simplex, p.pivot, p.multiplier
    pivot.position, pivot.leaving = p.position[j], j
    tableau.compute_inverse_row(s, pivot)
    tableau.compute_row(s, pivot)
    step, row = _dual_step(p, multiplier[j]), pivot.row.values
    if pivot.entering >= 0:
        tableau.compute_column(s, pivot)
        pivot.element = pivot.column.values[pivot.position]
        if abs(pivot.element - row[pivot.entering]) > 1e-6 * abs(pivot.element) and s.updates:
            _reinvert(p, INACCURACY)
            return False
    p.dual_pushes += 1
    for k in pivot.row.indices[: pivot.row.count if step != 0.0 else 0]:
        moved = multiplier[k] - step * row[k]
        multiplier[k] = moved if moved * s.direction[k] > 0.0 else 0.0
    multiplier[j] -= step
    if pivot.entering >= 0:
        multiplier[pivot.entering] = 0.0
        _exchange(p, p.point[pivot.entering])
    return True


@kernel
def _dual_step(p: Pushes, whole: float) -> float:
    """Return how much of a multiplier can go, by Harris's test, and set the entering variable."""
    s, pivot, multiplier = p.simplex, p.pivot, p.multiplier
    row, listed = pivot.row.values, pivot.row.indices[: pivot.row.count]
    status, direction, tolerance = s.status, s.direction, 0.1 * s.optimality_tolerance
    sign, longest, largest = math.copysign(1.0, whole), abs(whole), _PIVOT_TOLERANCE
    for k in listed:
        size = abs(row[k]) if status[k] == FREE else sign * direction[k] * row[k]
        relaxed = abs(multiplier[k]) + tolerance
        if (size > _PIVOT_TOLERANCE) & (relaxed < longest * size):
            longest = relaxed / size
    pivot.entering, step = -1, whole
    for k in listed[: len(listed) if longest < abs(whole) else 0]:
        size = abs(row[k]) if status[k] == FREE else sign * direction[k] * row[k]
        if (size > largest) & (abs(multiplier[k]) <= longest * size):
            pivot.entering, largest, step = k, size, sign * abs(multiplier[k]) / size
    return step


@kernel
def _push_primal(p: Pushes, j: int) -> bool:
    """Move a loose variable to its nearer bound, or to zero, unless a basic one blocks."""
    s, pivot, value = p.simplex, p.pivot, p.point[j]
    tableau.place(s, j, s.upper[j] - value < value - s.lower[j])
    distance, p.point[j] = s.value[j] - value, s.value[j]
    if abs(distance) <= _NEGLIGIBLE:
        return True
    p.primal_pushes += 1
    pivot.entering, pivot.sign, pivot.tolerance = j, math.copysign(1.0, distance), _PIVOT_TOLERANCE
    tableau.compute_column(s, pivot)
    pivot.position, step = harris_ratio(s, pivot), math.inf
    if pivot.position >= 0:
        pivot.leaving, pivot.element = s.basic[pivot.position], pivot.column.values[pivot.position]
        step = max(0.0, room(s, pivot.position, pivot.sign * pivot.element)) / abs(pivot.element)
    change, column = pivot.sign * min(step, abs(distance)), pivot.column.values
    values, lower, upper = s.basic_value, s.basic_lower, s.basic_upper
    for i in pivot.column.indices[: pivot.column.count]:
        values[i] = min(max(values[i] - change * column[i], lower[i]), upper[i])
    if step <= abs(distance):
        rises = pivot.sign * pivot.element < 0.0
        p.point[pivot.leaving] = s.upper[pivot.leaving] if rises else s.lower[pivot.leaving]
        _exchange(p, value + change)
    return True


@kernel
def _settle(p: Pushes) -> None:
    """Leave the basis as the dual method wants it: with costs for which it is dual feasible."""
    s = p.simplex
    for j in range(s.variables):
        if s.status[j] == FREE and s.upper[j] - p.point[j] < p.point[j] - s.lower[j]:
            s.status[j] = AT_UPPER
    tableau.place_all(s)
    tableau.sort_rows(s)
    tableau.compute_duals(s)
    tableau.compute_reduced_costs(s, True)
    for j in range(s.variables):
        reduced = s.reduced_cost[j]
        if s.status[j] == FREE or reduced * s.direction[j] < 0.0:
            shift_cost(s, j, -reduced)
