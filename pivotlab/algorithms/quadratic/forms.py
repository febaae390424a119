"""Seo and Ryu's primal and dual forms of a QP, and the way back to the user's problem.

The primal is: minimise `x'Hx/2 + g'x` subject to `Nx + b <= 0`, or `= 0` in the last rows. Each
finite side of a row or bound is one constraint. The variables are scaled so that H has a unit
diagonal, and each constraint so that its normal has length 1.

The dual has the same shape, in the multipliers w: `D = N H^-1 N'` for H, `d = N H^-1 g - b` for
g, and `-w <= 0` for each inequality. There the normals are scaled to give D a unit diagonal.
"""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from pivotlab.algorithms.quadratic import dependence
from pivotlab.algorithms.quadratic.method import DenseMethod
from pivotlab.algorithms.roles.qp_engine import DenseQp, apply_inverse, copy_normal, limits, settle
from pivotlab.compose import IndexVector, Matrix, Record, Vector, kernel
from pivotlab.kernels.symmetric.panel import solve_lower
from pivotlab.kernels.vectors import (
    add_multiple,
    add_rows,
    assign,
    dot,
    fill,
    integers,
    largest,
    multiply,
    rows_times,
)
from pivotlab.pipeline.run import INFEASIBLE, OPTIMAL

_PROOF = 5e-9


class PaperMethod(DenseMethod):
    """A method of the paper's, which solves either form."""

    form: Literal["primal", "dual"] = "primal"

    def _entries(self, rows: int, columns: int) -> int:
        return (rows + 2 * columns) ** 2


class Form(Record):
    H: Matrix
    g: Vector
    N: Matrix
    b: Vector
    inequalities: int
    noise: float  # the round-off in g
    x: Vector
    w: Vector  # Hx + g + N'w = 0 at the optimum


class Task(Record):
    """A method works on `form`, which is `primal` or its dual."""

    primal: Form
    form: Form
    is_dual: bool
    scale: Vector  # the user's x is this times the primal's
    source: IndexVector  # the user's row or bound behind each constraint
    weight: Vector  # the multiple of that row which the constraint is
    is_contradictory: bool  # its equations are, as `ray` proves
    ray: Vector  # over the primal's constraints
    work: Vector


@kernel
def new_form(variables: int, constraints: int, inequalities: int) -> Form:
    form = Form()
    form.H, form.g = np.zeros((variables, variables)), np.zeros(variables)
    form.N, form.b = np.zeros((constraints, variables)), np.zeros(constraints)
    form.x, form.w, form.inequalities = np.zeros(variables), np.zeros(constraints), inequalities
    return form


@kernel
def count_constraints(qp: DenseQp) -> tuple[int, int]:
    """Return the numbers of inequalities and of equations."""
    inequalities = equations = 0
    for k in range(qp.rows + qp.columns):
        low, high = limits(qp, k)
        if low == high:
            equations += 1
        else:
            inequalities += (low > -math.inf) + (high < math.inf)
    return inequalities, equations


@kernel
def new_task(qp: DenseQp, dual: bool) -> Task:
    task, n = Task(), qp.columns
    inequalities, equations = count_constraints(qp)
    total = inequalities + equations
    task.primal = task.form = primal = new_form(n, total, inequalities)
    task.scale, task.work, task.ray, task.is_dual = np.zeros(n), np.zeros(n), np.zeros(total), dual
    task.source, task.weight = integers(total), np.zeros(total)
    for j in range(n):
        task.scale[j] = 1.0 / math.sqrt(qp.Q[j * n + j])
    for i in range(n):
        primal.g[i] = task.scale[i] * qp.c[i]
        for j in range(n):
            primal.H[i, j] = task.scale[i] * qp.Q[i * n + j] * task.scale[j]
    _list_constraints(task, qp)
    if equations > 0:
        _clear_dependent_equations(task)
    if dual:
        task.form = _dual_form(task, qp)
    return task


@kernel
def _list_constraints(task: Task, qp: DenseQp) -> None:
    inequality, equation = 0, task.primal.inequalities
    for k in range(qp.rows + qp.columns):
        low, high = limits(qp, k)
        if low == high:
            _set_constraint(task, qp, equation, k, 1.0, high)
            equation += 1
            continue
        for sign, bound in ((1.0, high), (-1.0, low)):
            if abs(bound) < math.inf:
                _set_constraint(task, qp, inequality, k, sign, bound)
                inequality += 1


@kernel
def _set_constraint(task: Task, qp: DenseQp, at: int, k: int, sign: float, bound: float) -> None:
    normal = task.primal.N[at]
    copy_normal(qp, k, sign, normal)
    for j in range(len(normal)):
        normal[j] *= task.scale[j]
    task.source[at], task.weight[at], task.primal.b[at] = k, sign, -sign * bound
    _normalise(task, at, dot(normal, normal))


@kernel
def _normalise(task: Task, at: int, square: float) -> float:
    factor = 1.0 / math.sqrt(square) if square > 0.0 else 1.0
    multiply(task.primal.N[at], factor)
    task.primal.b[at] *= factor
    task.weight[at] *= factor
    task.ray[at] /= factor
    return factor


@kernel
def _clear_dependent_equations(task: Task) -> None:
    """Turn each into 0 = 0, unless it contradicts the others."""
    primal, ray = task.primal, task.ray
    span = dependence.empty_span(primal.N)
    for k in range(primal.inequalities, len(ray)):
        if not dependence.extend(span, k):
            fill(ray, 0.0)
            ray[k] = 1.0
            dependence.cancel(span, ray)
            margin = dot(ray, primal.b)
            if abs(margin) > 1e-7 * (abs(task.weight[k]) + abs(primal.b[k])):
                multiply(ray, 1.0 / margin)
                task.is_contradictory = True
                return
            fill(primal.N[k], 0.0)
            primal.b[k] = task.weight[k] = 0.0


@kernel
def _apply_inverse(task: Task, qp: DenseQp, vector: Vector) -> None:
    for j in range(len(vector)):
        vector[j] /= task.scale[j]
    apply_inverse(qp, vector)
    for j in range(len(vector)):
        vector[j] /= task.scale[j]


@kernel
def _whiten(task: Task, qp: DenseQp, source: Vector, target: Vector) -> None:
    """Apply the inverse of H's Cholesky factor."""
    for j in range(len(target)):
        target[j] = source[j] / task.scale[j]
    solve_lower(qp.factor, len(target), target)
    for j in range(len(target)):
        target[j] /= math.sqrt(qp.pivots[j])


@kernel
def _dual_form(task: Task, qp: DenseQp) -> Form:
    primal, g = task.primal, task.work
    dual = new_form(len(primal.b), primal.inequalities, primal.inequalities)
    D, normals = dual.H, np.zeros(primal.N.shape)
    _whiten(task, qp, primal.g, g)
    dual.noise = 1e-14 * math.sqrt(dot(g, g))
    for k in range(len(primal.b)):
        normal = normals[k]
        _whiten(task, qp, primal.N[k], normal)
        multiply(normal, _normalise(task, k, dot(normal, normal)))
        rows_times(D[k][: k + 1], normals.ravel(), len(normal), normal)
        for i in range(k):
            D[i, k] = D[k, i]
        dual.g[k] = dot(normal, g) - primal.b[k]
    for k in range(primal.inequalities):
        dual.N[k, k] = -1.0
    return dual


@kernel
def set_gradient(form: Form, gradient: Vector) -> None:
    rows_times(gradient, form.H.ravel(), len(form.x), form.x)
    add_multiple(gradient, 1.0, form.g)


@kernel
def set_values(form: Form, values: Vector) -> None:
    """Set `values` to Nx + b."""
    rows_times(values, form.N.ravel(), len(form.x), form.x)
    add_multiple(values, 1.0, form.b)


@kernel
def proves_infeasible(task: Task, multipliers: Vector) -> bool:
    """Take a guess at a ray. Say whether it cancels the normals, but not the constants."""
    assign(task.ray, multipliers)
    leak = _leak(task)
    if _PROOF < leak <= 1e-5:
        dependence.sharpen(task.primal.N, task.ray)
        leak = _leak(task)
    return leak <= _PROOF


@kernel
def _leak(task: Task) -> float:
    """Return what the ray leaves of the normals, over what it leaves of the constants."""
    primal, ray, left = task.primal, task.ray, task.work
    size = 0.0
    for k in range(len(ray)):
        ray[k] = max(ray[k], 0.0) if k < primal.inequalities else ray[k]
        size += abs(ray[k] * primal.b[k])
    fill(left, 0.0)
    add_rows(left, primal.N.ravel(), len(left), ray, 1.0)
    margin, leak = dot(ray, primal.b), 0.0
    for j in range(len(left)):
        leak += abs(left[j]) / task.scale[j]
    return leak / margin if margin > 1e-9 * size + 1e-12 * largest(ray) else math.inf


@kernel
def recover_primal(task: Task, qp: DenseQp) -> None:
    """From the dual's solution, set the primal's x and w."""
    primal = task.primal
    for k in range(len(primal.w)):
        value = task.form.x[k]
        primal.w[k] = max(value, 0.0) if k < primal.inequalities else value
    assign(primal.x, primal.g)
    add_rows(primal.x, primal.N.ravel(), len(primal.x), primal.w, 1.0)
    _apply_inverse(task, qp, primal.x)
    multiply(primal.x, -1.0)


@kernel
def shift_multipliers(task: Task, qp: DenseQp, change: Vector) -> None:
    """Add to the primal's w, and move its x so that it stays stationary."""
    primal, move = task.primal, task.work
    add_multiple(primal.w, 1.0, change)
    fill(move, 0.0)
    add_rows(move, primal.N.ravel(), len(move), change, 1.0)
    _apply_inverse(task, qp, move)
    add_multiple(primal.x, -1.0, move)


@kernel
def conclude(task: Task, qp: DenseQp, outcome: int) -> int:
    """Report the point that `task.form` holds, whichever form that is."""
    if task.is_dual:
        recover_primal(task, qp)
    return report(task, qp, outcome)


@kernel
def report(task: Task, qp: DenseQp, outcome: int) -> int:
    """Put the primal's solution, or the ray, in the user's terms. Return the outcome."""
    primal = task.primal
    for j in range(qp.columns):
        qp.x[j] = task.scale[j] * primal.x[j]
    fill(qp.multipliers, 0.0)
    for k in range(len(primal.w)):
        value = task.ray[k] if outcome == INFEASIBLE else primal.w[k]
        value = max(value, 0.0) if k < primal.inequalities else value
        qp.multipliers[task.source[k]] -= task.weight[k] * value
    if outcome == INFEASIBLE:
        assign(qp.ray, qp.multipliers)
    elif outcome == OPTIMAL:
        settle(qp)
    return outcome
