"""The dual active-set method of Goldfarb and Idnani (1983).

From the unconstrained minimum it takes in one violated constraint at a time, dropping those
whose multipliers reach zero on the way. Constraint k is row k, or the bound of variable
`k - rows`. An active one is held as `normal'x >= limit`, with a normal of length 1.
"""

from __future__ import annotations

import math

import numpy as np

from pivotlab.algorithms.quadratic.selection import Constraints, Selection
from pivotlab.algorithms.roles.qp_engine import DenseQp, Engine, copy_normal, limits, settle
from pivotlab.compose import IndexVector, Vector, blame, kernel
from pivotlab.compose.interrupts import checkpoint
from pivotlab.kernels.dense import active_set
from pivotlab.kernels.vectors import (
    add_multiple,
    add_rows,
    assign,
    dot,
    fill,
    integers,
    multiply,
    rows_times,
)
from pivotlab.pipeline.run import (
    FAILED,
    INFEASIBLE,
    OPTIMAL,
    PAUSED,
    Control,
    must_pause,
    record_trace,
)

_NONE = -1
_NEGLIGIBLE = 1e-12  # a multiplier's rate, beside the largest
_TOLERABLE = 1000.0  # times the tolerance: a contradiction that may be round-off
_CLOCK_PERIOD = 8


class DualActiveSet(Engine):
    tolerance: float
    selection: Selection
    constraints: Constraints
    additions: int
    removals: int
    steps: int  # zero until the arrays exist
    J: Vector
    R: Vector
    by_columns: Vector  # A
    count: int
    active: IndexVector
    weight: Vector  # an active constraint's normal is this times its row
    limit: Vector
    u: Vector  # the active multipliers
    inverse_norm: Vector
    is_open: Vector  # 0 while a constraint is active, else 1
    floor: Vector  # the bounds, widened by the tolerance
    ceiling: Vector
    activity: Vector
    normal: Vector
    image: Vector
    direction: Vector
    rates: Vector
    is_polished: bool

    def start(self, qp: DenseQp) -> None:
        fits = self.steps > 0 and len(self.normal) == qp.columns
        if not (fits and len(self.floor) == len(qp.multipliers)):
            _allocate(self, qp.rows, qp.columns)
        self.count = self.additions = self.removals = 0
        self.steps = 1
        _invert_factor(self, qp)
        _measure_constraints(self, qp)
        self.constraints.A, self.constraints.active = qp.A, 0
        self.selection.start(self.constraints)
        if qp.warm:
            _guess_active_set(self, qp)
        fill(qp.x, 0.0)
        _restore_dual_feasibility(self, qp)

    def advance(self, qp: DenseQp, control: Control) -> int:
        outcome = _iterate(self, qp, control)
        fill(qp.multipliers, 0.0)
        for k in range(self.count):
            qp.multipliers[self.active[k]] = self.weight[k] * self.u[k]
        if outcome == OPTIMAL:
            settle(qp)
        return outcome


@kernel
def resume(s: DualActiveSet, qp: DenseQp) -> None:
    """Take new costs and bounds, with the last solve's active set and factors."""
    s.additions = s.removals = 0
    s.steps = 1
    _widen_limits(s, qp)
    for position in range(s.count - 1, -1, -1):
        low, high = limits(qp, s.active[position])
        bound = low if s.weight[position] > 0.0 else high
        s.limit[position] = s.weight[position] * bound
        if abs(bound) == math.inf:
            _remove(s, qp, position)
    s.constraints.active = s.count
    s.selection.start(s.constraints)
    _restore_dual_feasibility(s, qp)
    s.is_polished = True  # that was a correction of the last x, and the verifier follows


@kernel
def _iterate(s: DualActiveSet, qp: DenseQp, control: Control) -> int:
    while s.steps < 1000 + 50 * len(s.floor):
        if not _list_violations(s, qp):
            if s.is_polished:
                return OPTIMAL
            _polish(s, qp)
            continue
        if _is_time_to_ask(s, control) and must_pause(control):
            return PAUSED
        if not _take_in(s, qp, _select(s), control):
            return INFEASIBLE
    return FAILED


@kernel(inline=True)
def _is_time_to_ask(s: DualActiveSet, control: Control) -> bool:
    """Reading the clock costs a tenth of a small problem's iteration, so do it seldom."""
    limited = control.tracing or control.iterations >= control.iteration_limit
    return limited or control.iterations % _CLOCK_PERIOD == 0


@kernel
def _list_violations(s: DualActiveSet, qp: DenseQp) -> bool:
    """Measure the inactive constraints, and say whether any is violated."""
    m, activity, floor, ceiling, is_open = qp.rows, s.activity, s.floor, s.ceiling, s.is_open
    violation, violated = s.constraints.violation, 0
    fill(activity[:m], 0.0)
    add_rows(activity[:m], s.by_columns, m, qp.x, 1.0)
    assign(activity[m:], qp.x)
    for k in range(len(activity)):
        excess = max(floor[k] - activity[k], activity[k] - ceiling[k]) * is_open[k]
        violation[k] = excess if 1e-200 < excess < 1e200 else 0.0
        violated += violation[k] > 0.0
    return violated > 0


@kernel
def _select(s: DualActiveSet) -> int:
    s.constraints.active = s.count
    entering = s.selection.choose(s.constraints)
    if not (
        0 <= entering < len(s.floor)
        and s.constraints.violation[entering] * s.is_open[entering] > 0.0
    ):
        blame(s.selection)
        raise ValueError("choose returned a constraint that is not violated")
    return entering


@kernel
def _take_in(s: DualActiveSet, qp: DenseQp, entering: int, control: Control) -> bool:
    """Move until a constraint holds. Return False if that proves to be impossible."""
    low, high = limits(qp, entering)
    sign, bound = (1.0, low) if s.activity[entering] < low else (-1.0, high)
    weight = sign * s.inverse_norm[entering]
    violation, multiplier = weight * (bound - s.activity[entering]), 0.0
    copy_normal(qp, entering, weight, s.normal)
    control.iterations += 1
    record_trace(control, (violation, float(s.count)))
    while True:
        s.steps += 1
        curvature = _find_directions(s)
        leaving, partial = _first_to_vanish(s, qp)
        if curvature == 0.0 and leaving == _NONE:
            return _tolerate(s, qp, entering, weight, bound)
        full = max(violation, 0.0) / curvature if curvature > 0.0 else math.inf
        step = min(full, partial)
        add_multiple(qp.x, step if curvature > 0.0 else 0.0, s.direction)
        add_multiple(s.u[: s.count], -step, s.rates)
        violation, multiplier, s.is_polished = (
            violation - step * curvature,
            multiplier + step,
            False,
        )
        if full <= partial:
            _append(s, entering, weight, bound, multiplier)
            return True
        _remove(s, qp, leaving)


@kernel
def _find_directions(s: DualActiveSet) -> float:
    """Find how x and the multipliers change for the new one. Return the rate of its constraint."""
    n, count, image = len(s.normal), s.count, s.image
    active_set.split(s.J, count, s.normal, image, s.direction)
    assign(s.rates[:count], image)
    active_set.solve_triangle(s.R, n, s.rates[:count])
    curvature = dot(image[count:], image[count:])
    return curvature if curvature > active_set.DEPENDENT * dot(image[:count], image) else 0.0


@kernel
def _first_to_vanish(s: DualActiveSet, qp: DenseQp) -> tuple[int, float]:
    rates, u, least = s.rates, s.u, 0.0
    for k in range(s.count):
        least = max(least, _NEGLIGIBLE * abs(rates[k]))
    leaving, step = _NONE, math.inf
    for k in range(s.count):
        if rates[k] > least and u[k] < step * rates[k] and not _is_equation(qp, s.active[k]):
            leaving, step = k, max(u[k], 0.0) / rates[k]
    return leaving, step


@kernel(inline=True)
def _is_equation(qp: DenseQp, k: int) -> bool:
    low, high = limits(qp, k)
    return low == high


@kernel
def _append(s: DualActiveSet, k: int, weight: float, bound: float, multiplier: float) -> None:
    at = s.count
    active_set.append_normal(s.J, s.R, at, s.image, s.direction)
    s.active[at], s.weight[at], s.limit[at], s.u[at] = k, weight, weight * bound, multiplier
    s.is_open[k], s.count, s.additions = 0.0, at + 1, s.additions + 1


@kernel
def _remove(s: DualActiveSet, qp: DenseQp, position: int) -> None:
    active_set.remove_normal(s.J, s.R, qp.columns, s.count, position)
    active, weight, limit, u = s.active, s.weight, s.limit, s.u
    s.is_open[active[position]] = 1.0
    s.count, s.removals = s.count - 1, s.removals + 1
    for k in range(position, s.count):
        active[k], weight[k], limit[k], u[k] = active[k + 1], weight[k + 1], limit[k + 1], u[k + 1]


@kernel
def _tolerate(s: DualActiveSet, qp: DenseQp, entering: int, weight: float, bound: float) -> bool:
    """The active constraints forbid the new one. Widen it if by round-off, or else set the ray."""
    margin, size = weight * bound, abs(weight) * (1.0 + abs(bound))
    fill(qp.ray, 0.0)
    if entering < qp.rows:
        qp.ray[entering] = weight
    for k in range(s.count):
        margin -= s.rates[k] * s.limit[k]
        size += 1e-3 * abs(s.rates[k] * s.limit[k])
        if s.active[k] < qp.rows:
            qp.ray[s.active[k]] = -s.rates[k] * s.weight[k]
    if margin > _TOLERABLE * min(s.tolerance, 1e-10) * size:
        return False
    excess = 2.0 * abs(s.activity[entering] - bound)
    s.floor[entering] -= excess
    s.ceiling[entering] += excess
    s.is_polished = False
    return True


@kernel
def _polish(s: DualActiveSet, qp: DenseQp) -> None:
    """Remove the round-off that the steps have gathered."""
    _correct(s, qp)
    for k in range(s.count):
        if s.u[k] < 0.0 and not _is_equation(qp, s.active[k]):
            s.u[k] = 0.0
    s.is_polished = True


@kernel
def _correct(s: DualActiveSet, qp: DenseQp) -> None:
    """Take Newton's step to the minimum on the active constraints, and to its multipliers."""
    n, count, x, gradient, shortfall = qp.columns, s.count, qp.x, s.direction, s.rates[: s.count]
    rows_times(gradient, qp.Q, n, x)
    add_multiple(gradient, 1.0, qp.c)
    for k in range(count):
        constraint, weight = s.active[k], s.weight[k]
        if constraint < qp.rows:
            add_multiple(gradient, -weight * s.u[k], qp.A[constraint * n :])
            shortfall[k] = s.limit[k] - weight * dot(x, qp.A[constraint * n :])
        else:
            gradient[constraint - qp.rows] -= weight * s.u[k]
            shortfall[k] = s.limit[k] - weight * x[constraint - qp.rows]
    image = s.image
    rows_times(image, s.J, n, gradient)
    active_set.solve_transposed_triangle(s.R, n, shortfall)
    for k in range(count):
        image[k], shortfall[k] = -shortfall[k], shortfall[k] + image[k]
    add_rows(x, s.J, n, image, -1.0)
    active_set.solve_triangle(s.R, n, shortfall)
    add_multiple(s.u[:count], 1.0, shortfall)


@kernel
def _guess_active_set(s: DualActiveSet, qp: DenseQp) -> None:
    for k in range(len(qp.multipliers)):
        if k % 64 == 63:
            checkpoint()
        low, high = limits(qp, k)
        sign, bound = (1.0, low) if qp.multipliers[k] > 0.0 else (-1.0, high)
        if abs(qp.multipliers[k]) > 0.0 and abs(bound) < math.inf:
            copy_normal(qp, k, sign * s.inverse_norm[k], s.normal)
            if _find_directions(s) > 1e-12 * dot(s.image, s.image):
                _append(s, k, sign * s.inverse_norm[k], bound, 0.0)


@kernel
def _restore_dual_feasibility(s: DualActiveSet, qp: DenseQp) -> None:
    """Minimise on the active set, dropping constraints until no multiplier is negative."""
    while True:
        _correct(s, qp)
        leaving, least = _NONE, 0.0
        for k in range(s.count):
            if s.u[k] < least and not _is_equation(qp, s.active[k]):
                leaving, least = k, s.u[k]
        if leaving == _NONE:
            s.is_polished = False
            return
        _remove(s, qp, leaving)


@kernel
def _invert_factor(s: DualActiveSet, qp: DenseQp) -> None:
    """Set J so that J J' is the inverse of Q."""
    n, J, factor, row = qp.columns, s.J, qp.factor, s.image
    fill(J, 0.0)
    for k in range(n):
        if k % 64 == 63:
            checkpoint()
        for j in range(k):
            row[j] = factor[j * n + k]
        add_rows(J[k * n : k * n + k], J, n, row[:k], -1.0)
        J[k * n + k] = 1.0
    for k in range(n):
        multiply(J[k * n : k * n + k + 1], 1.0 / math.sqrt(qp.pivots[k]))


@kernel
def _measure_constraints(s: DualActiveSet, qp: DenseQp) -> None:
    m, n, A, by_columns, inverse_norm = qp.rows, qp.columns, qp.A, s.by_columns, s.inverse_norm
    fill(inverse_norm[m:], 1.0)
    for i in range(m):
        row, squares = A[i * n :], 0.0
        for j in range(n):
            by_columns[j * m + i] = row[j]
            squares += row[j] * row[j]
        inverse_norm[i] = 1.0 / math.sqrt(squares) if squares > 0.0 else 1.0
    fill(s.is_open, 1.0)
    _widen_limits(s, qp)


@kernel
def _widen_limits(s: DualActiveSet, qp: DenseQp) -> None:
    floor, ceiling, is_equation = s.floor, s.ceiling, s.constraints.is_equation
    inverse_norm = s.inverse_norm
    for k in range(len(floor)):
        low, high = limits(qp, k)
        unit = min(1.0, 1.0 / inverse_norm[k])
        floor[k] = low - s.tolerance * (unit + abs(low))
        ceiling[k] = high + s.tolerance * (unit + abs(high))
        is_equation[k] = low == high


@kernel
def _allocate(s: DualActiveSet, m: int, n: int) -> None:
    s.J, s.R, s.by_columns = np.zeros(n * n), np.zeros(n * n), np.zeros(m * n)
    s.active, s.weight, s.limit, s.u = integers(n), np.zeros(n), np.zeros(n), np.zeros(n)
    s.inverse_norm, s.is_open, s.activity = np.zeros(m + n), np.zeros(m + n), np.zeros(m + n)
    s.floor, s.ceiling = np.zeros(m + n), np.zeros(m + n)
    s.normal, s.image, s.direction, s.rates = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)
    c = s.constraints = Constraints()
    c.rows, c.columns, c.J, c.inverse_norm = m, n, s.J, s.inverse_norm
    c.violation, c.is_equation = np.zeros(m + n), np.zeros(m + n, np.bool_)
