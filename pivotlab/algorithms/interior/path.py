"""The primal-dual iterate, and the arithmetic of following the central path.

The variables v are x and then the rows' activities w, so the rows read `Ax = w`. The activity
of an equation is constant. Each finite bound makes a *pair*: a gap `s = sign * (v - bound)`,
which holds only in the limit, and its multiplier z.
"""

from __future__ import annotations

import math

import numpy as np

from pivotlab.algorithms.interior import newton
from pivotlab.algorithms.interior.newton import Newton
from pivotlab.algorithms.interior.program import Scaled
from pivotlab.compose import BoolVector, IndexVector, Record, Vector, kernel
from pivotlab.kernels.packed import add_product, subtract_both_products
from pivotlab.kernels.vectors import add_multiple, assign, dot, fill, integers, largest


class Point(Record):
    """An iterate or a direction. A direction has step lengths, up to the boundary."""

    v: Vector  # x, and then the rows' activities
    y: Vector  # the rows' duals
    s: Vector  # by pair: the gap to the bound
    z: Vector  # by pair: the bound's multiplier
    primal_step: float  # at most 2
    dual_step: float  # at most 2


class Path(Record):
    """The scaled program, its current iterate, and that iterate's residuals."""

    program: Scaled  # the one being solved
    newton: Newton  # its Newton system
    variable: IndexVector  # by pair
    sign: Vector  # by pair: 1 for a lower bound, -1 for an upper
    bound: Vector  # by pair
    is_equation: BoolVector  # by row
    point: Point  # the iterate
    row_residual: Vector  # by row
    dual_residual: Vector  # by variable
    bound_residual: Vector  # by pair
    inverse_gap: Vector  # by pair: 1 / s
    target: Vector  # the wanted change of each product s z
    pull: Vector  # workspace for a direction
    objective: float  # at the iterate
    dual_objective: float  # at the iterate
    mu: float  # the mean of the products s z
    primal_infeasibility: float  # the size of the primal residuals
    dual_infeasibility: float  # the size of the dual residual
    iteration: int  # how many are finished
    has_earlier: bool  # the solve was given a start
    earlier: Point  # that start, scaled. Its s and z may be zero
    most_correctors: int  # as many as pay, by the cost of a factorisation over that of a solve
    correctors: int  # solves for further correctors so far


@kernel
def new_point(path: Path) -> Point:
    """Return zeros in the shape of an iterate."""
    point, A, pairs = Point(), path.program.A, len(path.sign)
    point.v, point.y = np.zeros(A.columns + A.rows), np.zeros(A.rows)
    point.s, point.z = np.zeros(pairs), np.zeros(pairs)
    return point


@kernel
def new_path(program: Scaled, system: Newton) -> Path:
    path, n, m = Path(), program.A.columns, program.A.rows
    path.program, path.newton, path.is_equation = program, system, np.zeros(m, np.bool_)
    variable, sign, bound = (
        integers(2 * (n + m)),
        np.zeros(2 * (n + m)),
        np.zeros(2 * (n + m)),
    )
    pairs = 0
    for k in range(n + m):
        low, high = bounds_of(program, k)
        if k >= n and low == high:
            path.is_equation[k - n] = True
            continue
        for side, value in ((1.0, low), (-1.0, high)):
            variable[pairs], sign[pairs], bound[pairs] = k, side, value
            pairs += abs(value) < math.inf
            if pairs == len(sign):
                break
    path.variable, path.sign, path.bound = variable[:pairs], sign[:pairs], bound[:pairs]
    path.point, path.row_residual = new_point(path), np.zeros(m)
    path.dual_residual, path.pull = np.zeros(n + m), np.zeros(n + m)
    path.bound_residual, path.target = np.zeros(pairs), np.zeros(pairs)
    path.inverse_gap = np.zeros(pairs)
    return path


@kernel(inline=True)
def bounds_of(program: Scaled, k: int) -> tuple[float, float]:
    n = len(program.lower)
    if k < n:
        return program.lower[k], program.upper[k]
    return program.row_lower[k - n], program.row_upper[k - n]


@kernel
def rest_at_zero(path: Path) -> None:
    """Put v at the point within its bounds that is nearest to zero, with no multipliers."""
    point = path.point
    for k in range(len(point.v)):
        low, high = bounds_of(path.program, k)
        point.v[k] = min(max(0.0, low), high)
    for values in (point.y, point.s, point.z):
        fill(values, 0.0)


@kernel
def set_earlier(path: Path, x: Vector, y: Vector, reduced_costs: Vector) -> None:
    """Scale an earlier solution, which need not be feasible, into `path.earlier`."""
    program, point, n = path.program, new_point(path), len(x)
    multipliers = np.zeros(len(point.v))
    for j in range(n):
        scale = program.column_scale[j]
        point.v[j] = (x[j] - program.shift[j]) / scale if scale > 0.0 else 0.0
        multipliers[j] = reduced_costs[j] * scale / program.cost_unit
    add_product(point.v[n:], 1.0, program.A, point.v)
    for i in range(len(y)):
        scale = program.row_scale[i] * program.cost_unit
        point.y[i] = multipliers[n + i] = y[i] / scale if scale > 0.0 else 0.0
    for k in range(len(point.v)):
        low, high = bounds_of(program, k)
        point.v[k] = min(max(point.v[k], low), high)
    for k in range(len(point.s)):
        point.s[k] = path.sign[k] * (point.v[path.variable[k]] - path.bound[k])
        point.z[k] = max(0.0, path.sign[k] * multipliers[path.variable[k]])
    path.earlier, path.has_earlier = point, True


@kernel
def measure(path: Path) -> None:
    """Compute the residuals, both objectives and the mean product mu."""
    program, point, dual = path.program, path.point, path.dual_residual
    n, v, y, s, z = program.A.columns, point.v, point.y, point.s, point.z
    variable, sign, bound, slip = path.variable, path.sign, path.bound, path.bound_residual
    fill(dual, 0.0)
    add_product(dual, 1.0, program.Q, v)
    curvature = 0.5 * dot(dual[:n], v)
    path.objective = program.offset + dot(program.cost, v) + curvature
    lower_bound = program.offset - curvature
    add_multiple(dual[:n], 1.0, program.cost)
    assign(path.row_residual, v[n:])
    subtract_both_products(path.row_residual, dual, program.A, v, y)
    for i in range(len(y)):
        if path.is_equation[i]:
            lower_bound += y[i] * v[n + i]
        else:
            dual[n + i] = y[i]
    worst = 0.0
    for k in range(len(s)):
        dual[variable[k]] -= sign[k] * z[k]
        slip[k] = sign[k] * (v[variable[k]] - bound[k]) - s[k]
        worst = max(worst, abs(slip[k]) - 1e-15 * abs(bound[k]))
        lower_bound += sign[k] * z[k] * bound[k]
    path.dual_objective, path.mu = lower_bound, dot(s, z) / max(len(s), 1)
    path.primal_infeasibility = max(largest(path.row_residual), worst)
    path.dual_infeasibility = largest(dual)


@kernel
def set_diagonal(path: Path) -> None:
    """Put the barrier's curvature, z / s, into the Newton system."""
    n, diagonal, s, z = path.program.A.columns, path.newton.diagonal, path.point.s, path.point.z
    inverse_gap, variable = path.inverse_gap, path.variable
    fill(diagonal, 0.0)
    for k in range(len(s)):
        inverse_gap[k] = 1.0 / s[k]
    for k in range(len(s)):
        diagonal[variable[k]] += z[k] * inverse_gap[k]
    for i in range(len(path.is_equation)):
        diagonal[n + i] = 0.0 if path.is_equation[i] else 1.0 / diagonal[n + i]


@kernel
def find_direction(path: Path, direction: Point) -> None:
    """Solve for the step that clears the residuals and changes the products by `target`."""
    system, n, z = path.newton, path.program.A.columns, path.point.z
    variable, sign, slip, target = path.variable, path.sign, path.bound_residual, path.target
    pull, inverse_gap, right, found = path.pull, path.inverse_gap, system.right, system.solution
    dv, ds, dz, diagonal = direction.v, direction.s, direction.z, system.diagonal
    assign(pull, path.dual_residual)
    for k in range(len(z)):
        pull[variable[k]] -= sign[k] * (target[k] - z[k] * slip[k]) * inverse_gap[k]
    for j in range(n):
        right[j] = -pull[j]
    row_residual = path.row_residual
    for k in range(n, len(pull)):
        right[k] = row_residual[k - n] - diagonal[k] * pull[k]
    newton.solve(system)
    newton.refine(system)
    assign(dv[:n], found)
    dy = direction.y
    for k in range(n, len(pull)):
        dy[k - n], dv[k] = -found[k], diagonal[k] * (found[k] - pull[k])
    for k in range(len(z)):
        ds[k] = sign[k] * dv[variable[k]] + slip[k]
    for k in range(len(z)):
        dz[k] = (target[k] - z[k] * ds[k]) * inverse_gap[k]
    measure_steps(path.point, direction)


@kernel
def measure_steps(point: Point, direction: Point) -> None:
    """Set a direction's two steps to the boundary."""
    direction.primal_step = _step_to_boundary(point.s, direction.s)
    direction.dual_step = _step_to_boundary(point.z, direction.z)


@kernel
def _step_to_boundary(values: Vector, change: Vector) -> float:
    """Return the step at which a value reaches zero, or 2 if that is further."""
    step = 2.0
    for k in range(len(values)):
        if values[k] + step * change[k] < 0.0:
            step = -values[k] / change[k]
    return step


@kernel(reassociate=True)
def mu_after(point: Point, direction: Point, primal_step: float, dual_step: float) -> float:
    """Return the mean product after these steps."""
    s, z, ds, dz, total = point.s, point.z, direction.s, direction.z, 0.0
    for k in range(len(s)):
        total += (s[k] + primal_step * ds[k]) * (z[k] + dual_step * dz[k])
    return total / max(len(s), 1)


@kernel
def advance(point: Point, direction: Point, primal_step: float, dual_step: float) -> None:
    add_multiple(point.v, primal_step, direction.v)
    add_multiple(point.s, primal_step, direction.s)
    add_multiple(point.y, dual_step, direction.y)
    add_multiple(point.z, dual_step, direction.z)
