"""Karmarkar's method (1984), on the combined primal-dual problem, whose optimum is known: zero.

From the standard form, with free multipliers written as u - v, it minimises the artificial a in

    A p - b t + r1 a = 0
    A'(u - v) + s - cost t + r2 a = 0
    cost'p - b'(u - v) + k + r3 a = 0

with all variables on the simplex. The column r makes the centre feasible. If t stays positive
as a falls, p / t and (u - v) / t are optimal. The form is homogeneous, so it needs no bound.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from pivotlab.algorithms.interior import projective
from pivotlab.algorithms.interior.incumbent import Incumbent, offer_ray
from pivotlab.algorithms.interior.projection import Projection
from pivotlab.algorithms.interior.projective import Projective, ProjectiveMethod
from pivotlab.algorithms.interior.standard_form import StandardForm, standard_form
from pivotlab.compose import Vector, kernel, use
from pivotlab.kernels.packed import (
    Packed,
    add_product,
    append_entry,
    blank,
    entries,
    open_column,
    transpose,
)
from pivotlab.pipeline.driver import Task
from pivotlab.pipeline.run import GO_ON, INFEASIBLE, LIMITS, PAUSED, Run, must_pause, record_trace
from pivotlab.problems.result import Status
from pivotlab.registry import register

_NEAR = 1e-7  # the artificial, below which a point is worth judging


@kernel
def _iterate(state: Projective) -> int:
    while not must_pause(state.control):
        projective.factorise(state)
        projective.project_cost(state)
        moved = projective.find_direction(state)
        if moved and state.incumbent.is_strict and state.gap <= _NEAR:
            _submit_end_of_step(state)
        if moved:
            length = projective.move(state)
            record_trace(state.control, (state.gap, state.potential, length))
        outcome = _conclude(state, not moved or projective.is_stuck(state))
        if outcome != GO_ON:
            return outcome
    return PAUSED


@kernel
def _submit_end_of_step(state: Projective) -> None:
    """Offer the point at which the step would bring the artificial, and its residual, to zero."""
    x, direction, end = state.x, state.direction, state.search
    for j in range(len(x)):
        end[j] = x[j] * (1.0 - direction[j] / direction[-1])
    _submit(state, end)


@kernel
def _submit(state: Projective, x: Vector) -> None:
    m, n = state.form.A.rows, state.form.A.columns
    p, y, t = state.other, state.other_multipliers, x[-3]
    for j in range(n):
        p[j] = x[j] / t
    for i in range(m):
        y[i] = (x[n + i] - x[n + m + i]) / t
    projective.submit(state, p, y)


@kernel
def _conclude(state: Projective, stuck: bool) -> int:
    form = state.form
    if stuck or state.gap <= _NEAR:
        _submit(state, state.x)
        if offer_ray(state.incumbent, form.scaled, form.base, form.y):
            return INFEASIBLE
    return projective.conclude(state, stuck)


@kernel
def _append(A: Packed, first_row: int, weight: float, column: Vector) -> None:
    for i in range(len(column)):
        append_entry(A, first_row + i, weight * column[i])


@kernel
def _add_columns(A: Packed, source: Packed, first_row: int, sign: float, last: Vector) -> None:
    """Add `sign` times the source's columns, each with its entry of `last` in the gap row."""
    for j in range(source.columns):
        open_column(A)
        for k in range(source.starts[j], source.starts[j + 1]):
            append_entry(A, first_row + source.indices[k], sign * source.values[k])
        append_entry(A, A.rows - 1, (-sign if first_row else sign) * last[j])


@kernel
def _combine(form: StandardForm) -> Packed:
    """Return the matrix, with columns in the order p, u, v, s, t, k, a."""
    m, n, by_rows = form.A.rows, form.A.columns, transpose(form.A)
    A = blank(m + n + 1, 2 * (m + n) + 3, 3 * entries(form.A) + 4 * (m + n) + 2)
    A.columns = 0
    _add_columns(A, form.A, 0, 1.0, form.cost)
    _add_columns(A, by_rows, m, 1.0, form.b)
    _add_columns(A, by_rows, m, -1.0, form.b)
    for j in range(n):
        open_column(A)
        append_entry(A, m + j, 1.0)
    open_column(A)
    _append(A, 0, -1.0, form.b)
    _append(A, m, -1.0, form.cost)
    open_column(A)
    append_entry(A, m + n, 1.0)
    residual = np.zeros(A.rows)
    add_product(residual, 1.0, A, np.ones(A.columns))
    open_column(A)
    _append(A, 0, -1.0, residual)
    return A


@kernel
def _start(state: Projective) -> None:
    state.form = standard_form(state.scaled)
    A = _combine(state.form)
    cost = np.zeros(A.columns)
    cost[-1] = 1.0
    projective.prepare(state, A, cost)
    projective.price(state)


@register("karmarkar")
class Karmarkar(ProjectiveMethod):
    """The original projective method. `step=fixed[fraction=0.25]` is the step of its proof."""

    trace_columns = ("artificial", "potential", "step")

    projection: Projection = use("sparse-lu")

    def optimise(self, task: Task, incumbent: Incumbent, run: Run, counts: Counter[str]) -> Status:
        _start(state := self.new_state(task, incumbent))
        status = run.drive(_iterate, state)
        if status in LIMITS:
            _submit(state, state.x)
        counts.update(projective.tally(state))
        return status
