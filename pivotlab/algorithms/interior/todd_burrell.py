"""Todd and Burrell's projective method (1986), which needs no knowledge of the optimal value.

The standard form, with p = start * x, is put into Karmarkar's by three more columns:

    A p + (b - A start) a - b t = 0       a is artificial, and has a high cost
    e'x + a + s - (n + 2) t = 0           s is the slack of this bound on the size of p

All n + 3 variables sum to n + 3, which makes t = 1.
"""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from pivotlab.algorithms.interior import projective
from pivotlab.algorithms.interior.incumbent import Incumbent, offer_ray
from pivotlab.algorithms.interior.projective import Projective, ProjectiveMethod
from pivotlab.algorithms.interior.standard_form import StandardForm, standard_form
from pivotlab.compose import kernel, option
from pivotlab.kernels.packed import add_product, append_entry, blank, entries, open_column
from pivotlab.kernels.vectors import add_multiple, assign, dot, largest
from pivotlab.pipeline.driver import Task
from pivotlab.pipeline.run import GO_ON, INFEASIBLE, LIMITS, PAUSED, Run, must_pause, record_trace
from pivotlab.problems.result import Status
from pivotlab.registry import register

_GROWTH = 1e3
_MOST_ENLARGEMENTS = 4


@kernel
def _iterate(state: Projective) -> int:
    while not must_pause(state.control):
        projective.factorise(state)
        projective.project_cost(state)
        _raise_bound(state)
        moved = state.gap > 0.0 and projective.find_direction(state)
        if moved:
            _trace(state, projective.move(state))
        outcome = _conclude(state, not moved or projective.is_stuck(state))
        if outcome != GO_ON:
            return outcome
    return PAUSED


@kernel
def _raise_bound(state: Projective) -> None:
    """With u - z v in `direction` and all positive, raise z until its least entry is zero."""
    u, v = state.direction, state.other
    for j in range(len(u)):
        if not u[j] > 0.0:
            return
    assign(v, state.x)
    projective.project(state, v, state.other_multipliers)
    rise = math.inf
    for j in range(len(u)):
        if v[j] > 0.0:
            rise = min(rise, u[j] / v[j])
    if rise < math.inf:
        add_multiple(u, -rise, v)
        add_multiple(state.y, 1.0, state.multipliers)
        add_multiple(state.y, -rise, state.other_multipliers)
        state.z += rise
        state.bound_updates += 1
        projective.price(state)


@kernel
def _trace(state: Projective, length: float) -> None:
    if state.control.tracing:
        unit, offset = state.form.scaled.cost_unit, state.form.offset
        objective, bound = dot(state.cost, state.x) + offset, len(state.x) * state.z + offset
        record_trace(state.control, (unit * objective, unit * bound, state.potential, length))


@kernel
def _relative_gap(state: Projective) -> float:
    unit = state.form.scaled.cost_unit
    return unit * state.gap / (1.0 + unit * abs(len(state.x) * state.z + state.form.offset))


@kernel
def _submit(state: Projective) -> None:
    p, x = state.other, state.x
    for j in range(len(state.start)):
        p[j] = state.start[j] * x[j] / x[-1]
    projective.submit(state, p, state.y)


@kernel
def _conclude(state: Projective, stuck: bool) -> int:
    form = state.form
    if stuck or _relative_gap(state) <= 1e-6:
        _submit(state)
        if offer_ray(state.incumbent, form.scaled, form.x, form.y):
            return INFEASIBLE
    return projective.conclude(state, stuck)


@kernel
def _binding(state: Projective) -> tuple[bool, bool]:
    """Say whether the bound on p holds the optimum back, and whether the artificial stays in it."""
    return state.x[-2] < 0.1, state.x[-3] * state.cost[-3] > 10.0 * abs(state.gap)


@kernel
def _convert(state: Projective, form: StandardForm, bound: float, penalty: float) -> None:
    m, n, source = form.A.rows, form.A.columns, form.A
    A, cost = blank(m + 1, n + 3, entries(source) + n + 2 * m + 3), np.zeros(n + 3)
    start, residual, size = np.zeros(n), form.b.copy(), bound * max(1.0, _usual_size(form))
    A.columns, cost[n] = 0, penalty
    for j in range(n):
        start[j] = min(size, 0.5 * form.room[j])
        if form.sign[j] == 0.0:  # the far side of a range: the two start by filling it
            start[j] = form.room[j] - start[j - 1]
        cost[j] = start[j] * form.cost[j]
        cost[n] += penalty * abs(cost[j])
        open_column(A)
        for k in range(source.starts[j], source.starts[j + 1]):
            append_entry(A, source.indices[k], start[j] * source.values[k])
        append_entry(A, m, 1.0)
    add_product(residual, -1.0, source, start)
    for column, weight, last in (
        (residual, 1.0, 1.0),
        (residual, 0.0, 1.0),
        (form.b, -1.0, -n - 2.0),
    ):
        open_column(A)
        for i in range(m):
            append_entry(A, i, weight * column[i])
        append_entry(A, m, last)
    state.form, state.start = form, start
    projective.prepare(state, A, cost)


@kernel
def _usual_size(form: StandardForm) -> float:
    """Return the largest right-hand side, leaving out the rows that stand for ranges."""
    rows = 0
    for i in form.row:
        rows = max(rows, i + 1)
    return largest(form.b[:rows])


@kernel
def _start(state: Projective, bound: float, penalty: float) -> None:
    _convert(state, standard_form(state.scaled), bound, penalty)
    projective.factorise(state)
    assign(state.direction, state.cost)
    projective.project(state, state.direction, state.y)
    projective.price(state)
    state.z = math.inf
    for slack in state.slack:
        state.z = min(state.z, slack)
    projective.price(state)


@register("todd-burrell")
class ToddBurrell(ProjectiveMethod):
    """Karmarkar's method with a rising lower bound, as Woo and Park studied it."""

    trace_columns = ("objective", "dual_bound", "potential", "step")

    bound: float = option(3.0, above=0, maximum=1e12, doc="The start, over the largest b.")
    penalty: float = option(1e4, above=0, maximum=1e12, doc="The artificial's relative cost.")

    def optimise(self, task: Task, incumbent: Incumbent, run: Run, counts: Counter[str]) -> Status:
        bound, penalty = self.bound, self.penalty
        for _ in range(1 + _MOST_ENLARGEMENTS):
            _start(state := self.new_state(task, incumbent), bound, penalty)
            status = run.drive(_iterate, state)
            counts.update(projective.tally(state), bound_updates=state.bound_updates)
            if status in LIMITS:
                _submit(state)
            if status != Status.NUMERICAL_FAILURE:
                break
            bound_binds, artificial_stays = _binding(state)
            if not (bound_binds or artificial_stays):
                break
            counts["enlargements"] += 1
            bound *= _GROWTH if bound_binds else 1.0
            penalty *= _GROWTH if artificial_stays else 1.0
        return status
