"""Rosen's gradient projection (1960) on one form, from a feasible point.

Only the potential constraints, those that the point lies on, enter the projection.
"""

from __future__ import annotations

import math

import numpy as np

from pivotlab.algorithms.quadratic.forms import Form, set_gradient, set_values
from pivotlab.algorithms.quadratic.projection import ActiveProjection
from pivotlab.compose import IndexVector, Record, Vector, blame, kernel
from pivotlab.kernels.vectors import (
    add_multiple,
    assign,
    dot,
    fill,
    integers,
    largest,
    multiply,
    rows_times,
)
from pivotlab.pipeline.run import GO_ON, OPTIMAL, UNBOUNDED

_NONE = -1
_PARALLEL = 1e-11  # a constraint that is approached more slowly than this does not block
_ROUND_OFF = 1e-14
_FREE, _ACTIVE, _DEPENDENT = range(3)


class Descent(Record):
    form: Form
    projection: ActiveProjection
    tolerance: float
    steepest_steps: int
    count: int
    active: IndexVector
    standing: IndexVector
    values: Vector  # of the constraints
    rates: Vector
    gradient: Vector
    projected: Vector
    direction: Vector  # of length 1
    bent: Vector  # H times the direction
    multipliers: Vector
    more_multipliers: Vector
    steps_on_face: int
    stalled: int  # steps in a row that went nowhere
    additions: int
    removals: int
    conjugate_steps: int


@kernel
def begin(descent: Descent, form: Form) -> None:
    """Start from `form.x`, with the equations active."""
    n, total = len(form.x), len(form.b)
    descent.form, descent.count, descent.steps_on_face, descent.stalled = form, 0, 0, 0
    descent.active, descent.standing = integers(n), integers(total, _FREE)
    descent.values, descent.rates = np.zeros(total), np.zeros(total)
    descent.gradient, descent.projected, descent.direction = np.zeros(n), np.zeros(n), np.zeros(n)
    descent.bent, descent.multipliers = np.zeros(n), np.zeros(n)
    descent.more_multipliers = np.zeros(n)
    descent.projection.start(n)
    set_values(form, descent.values)
    for k in range(form.inequalities, total):
        activate(descent, k)


@kernel
def step(descent: Descent) -> int:
    """Release a constraint or move once. Return GO_ON, OPTIMAL, or UNBOUNDED along `direction`."""
    slope, flat = _project_gradient(descent)
    leaving, pull = _most_negative(descent, flat)
    if leaving != _NONE and slope <= max(flat, 0.1 * pull):
        _release(descent, leaving)
        return GO_ON
    if slope <= flat:
        return OPTIMAL
    best = _choose_direction(descent, slope)
    blocking, longest = _ratio_test(descent)
    length = min(best, longest)
    if length == math.inf:
        return UNBOUNDED
    add_multiple(descent.form.x, length, descent.direction)
    add_multiple(descent.values, length, descent.rates)
    descent.steps_on_face += 1
    descent.stalled = 0 if length > _ROUND_OFF * largest(descent.form.x) else descent.stalled + 1
    if longest <= best:
        activate(descent, blocking)
    return GO_ON


@kernel
def _project_gradient(descent: Descent) -> tuple[float, float]:
    """Return the projected gradient's length, and the length that counts as zero."""
    form, projected, count = descent.form, descent.projected, descent.count
    set_gradient(form, descent.gradient)
    assign(projected, descent.gradient)
    descent.projection.project(projected, descent.multipliers[:count])
    descent.projection.project(projected, descent.more_multipliers[:count])
    fill(form.w, 0.0)
    for k in range(count):
        form.w[descent.active[k]] = -descent.multipliers[k] - descent.more_multipliers[k]
    pulled = 0.0
    for j in range(len(projected)):  # a variable that its bound holds does not count
        pulled = max(pulled, min(abs(form.g[j]), abs(form.g[j] - descent.gradient[j])))
    noise = form.noise + _ROUND_OFF * (
        largest(form.x) + min(largest(descent.gradient), 1e3 * pulled + 1e3)
    )
    return math.sqrt(dot(projected, projected)), descent.tolerance * min(pulled, 1e3) + noise


@kernel
def _most_negative(descent: Descent, flat: float) -> tuple[int, float]:
    """Choose a constraint that pulls the wrong way. When stalled, by Bland's rule."""
    form, leaving, pull = descent.form, _NONE, 0.0
    by_index = descent.stalled > len(form.x)
    for position in range(descent.count):
        k = descent.active[position]
        if k >= form.inequalities or form.w[k] >= -flat:
            continue
        if leaving == _NONE or (k < descent.active[leaving] if by_index else -form.w[k] > pull):
            leaving, pull = position, -form.w[k]
    return leaving, pull


@kernel
def _choose_direction(descent: Descent, slope: float) -> float:
    """Set the direction, and return the step to the least value along it."""
    direction, projected, bent = descent.direction, descent.projected, descent.bent
    late = descent.steps_on_face - descent.steepest_steps
    if late > 0 and late % (4 * len(direction)) != 0:
        multiply(direction, dot(projected, bent) / dot(direction, bent))
        add_multiple(direction, -1.0, projected)
        descent.projection.project(direction, descent.more_multipliers[: descent.count])
        multiply(direction, 1.0 / math.sqrt(dot(direction, direction)))
        descent.conjugate_steps += 1
    if late <= 0 or late % (4 * len(direction)) == 0 or not dot(direction, projected) < 0.0:
        assign(direction, projected)
        multiply(direction, -1.0 / slope)
    rows_times(bent, descent.form.H.ravel(), len(direction), direction)
    curvature = dot(direction, bent)
    return -dot(direction, projected) / curvature if curvature > 1e-15 else math.inf


@kernel
def _ratio_test(descent: Descent) -> tuple[int, float]:
    """Of the constraints that block first, to within round-off, choose the squarest."""
    form, values, rates, standing = descent.form, descent.values, descent.rates, descent.standing
    rows_times(rates, form.N.ravel(), len(form.x), descent.direction)
    longest, leeway = math.inf, _ROUND_OFF * largest(form.x)
    for k in range(form.inequalities):
        if standing[k] == _FREE and rates[k] > _PARALLEL:
            longest = min(longest, (max(-values[k], 0.0) + leeway) / rates[k])
    blocking, length = _NONE, math.inf
    for k in range(form.inequalities):
        if standing[k] != _FREE or rates[k] <= _PARALLEL or -values[k] / rates[k] > longest:
            continue
        if blocking == _NONE or (descent.stalled <= len(form.x) and rates[k] > rates[blocking]):
            blocking, length = k, max(-values[k], 0.0) / rates[k]
    return blocking, length


@kernel
def activate(descent: Descent, k: int) -> None:
    descent.standing[k], descent.steps_on_face = _DEPENDENT, 0
    if descent.projection.add(descent.form.N[k]):
        if descent.count == len(descent.active):
            blame(descent.projection)
            raise ValueError("it took more independent vectors than they have entries")
        descent.standing[k], descent.active[descent.count] = _ACTIVE, k
        descent.count += 1
        descent.additions += 1


@kernel
def is_active(descent: Descent, k: int) -> bool:
    return descent.standing[k] != _FREE


@kernel
def _release(descent: Descent, position: int) -> None:
    active, standing = descent.active, descent.standing
    descent.projection.remove(position)
    standing[active[position]], descent.steps_on_face = _FREE, 0
    descent.count -= 1
    descent.removals += 1
    for k in range(position, descent.count):
        active[k] = active[k + 1]
    for k in range(descent.form.inequalities):
        if standing[k] == _DEPENDENT:
            standing[k] = _FREE
