"""Wolfe's method: phase one of the simplex method on the KKT conditions, with restricted entry.

Both of the paper's tableaux read `r - M z = q`, with each r complementary to its z:

    primal   z = (x, w)   M = [H N'; -N 0]   q = (g, -b)
    dual     z = w        M = D              q = d

A free z stands for the paper's pair of nonnegative columns, and its r is an artificial that it
replaces at once. One more artificial covers all the inequalities. Restricted entry then leaves
one candidate at each basis, the partner of the variable that left last, and since M is
semidefinite the artificial never rises (Lemke, 1965). With one for each row, phase one can stall.
"""

from __future__ import annotations

import math

import numpy as np

from pivotlab.algorithms.quadratic import forms
from pivotlab.algorithms.quadratic.forms import PaperMethod, Task
from pivotlab.algorithms.roles.basis.role import Basis
from pivotlab.algorithms.roles.qp_engine import DenseQp, Engine
from pivotlab.compose import IndexVector, Vector, kernel, option, use
from pivotlab.kernels.noise import irregular
from pivotlab.kernels.packed import Packed, add_product, append_entry, blank, open_column
from pivotlab.kernels.sparse import SparseVector, list_nonzeros, load_column, sparse_vector
from pivotlab.kernels.vectors import assign, fill, integers, largest
from pivotlab.pipeline.run import (
    FAILED,
    GO_ON,
    INFEASIBLE,
    OPTIMAL,
    PAUSED,
    Control,
    must_pause,
    record_trace,
)
from pivotlab.registry import register

_NONE = -1
_PIVOT_TOLERANCE = 1e-11
_ROUND_OFF = 1e-14
_TOLERABLE = 1e6  # times the round-off: what may be left of an artificial that cannot fall


class PhaseOne(Engine):
    """The columns are z, then the covering artificial, then r."""

    basis: Basis
    is_dual: bool
    reinversion_interval: int
    reinversions: int
    stabilisations: int
    pivots: int
    task: Task
    size: int
    first_signed: int  # z is free outside `first_signed:last_signed`
    last_signed: int
    matrix: Packed
    q: Vector
    basic: IndexVector
    values: Vector  # by column
    column: SparseVector
    freed: int  # how many z have been looked at for being free
    entering: int
    noise: float  # the round-off in a value
    unit: float  # of the last residual that was solved for

    def start(self, qp: DenseQp) -> None:
        self.task = forms.new_task(qp, self.is_dual)
        _build_tableau(self)
        self.basis.start(self.size)
        self.reinversions = self.stabilisations = self.pivots = self.freed = 0
        self.entering = self.size
        _reinvert(self)

    def advance(self, qp: DenseQp, control: Control) -> int:
        outcome = INFEASIBLE if self.task.is_contradictory else _iterate(self, control)
        _extract(self, qp, outcome == OPTIMAL)
        return forms.report(self.task, qp, outcome)


@kernel
def _iterate(s: PhaseOne, control: Control) -> int:
    while s.pivots < 1000 + 50 * s.size:
        while s.first_signed <= s.freed < s.last_signed:
            s.freed += 1
        if s.freed == s.size and _infeasibility(s) <= s.noise:
            return OPTIMAL
        if must_pause(control):
            return PAUSED
        outcome = _enter_free(s) if s.freed < s.size else _enter_restricted(s)
        control.iterations += 1
        record_trace(control, (s.values[s.size],))
        if outcome != GO_ON:
            return outcome
    return FAILED


@kernel
def _is_signed(s: PhaseOne, j: int) -> bool:
    pair = j if j < s.size else j - s.size - 1
    return j == s.size or s.first_signed <= pair < s.last_signed


@kernel
def _infeasibility(s: PhaseOne) -> float:
    """Return the covering artificial's value or, before it has entered, what it will be."""
    if s.entering != s.size:
        return s.values[s.size]
    worst = 0.0
    for k in range(s.first_signed, s.last_signed):
        worst = max(worst, -s.values[s.size + 1 + k])
    return worst


@kernel
def _solve_column(s: PhaseOne, j: int) -> None:
    load_column(s.column, s.matrix, j)
    s.basis.solve_entering(s.column)


@kernel
def _enter_free(s: PhaseOne) -> int:
    """Exchange a free variable for its artificial. A dependent equation has become 0 = 0."""
    entering, position = s.freed, 0
    s.freed += 1
    while s.basic[position] != s.size + 1 + entering:
        position += 1
    _solve_column(s, entering)
    return GO_ON if s.column.values[position] == 0.0 else _pivot(s, entering, position)


@kernel
def _enter_restricted(s: PhaseOne) -> int:
    entering = s.entering
    _solve_column(s, entering)
    position = _most_infeasible(s) if entering == s.size else _ratio_test(s)
    if position == _NONE:
        if _ray_is_proof(s, entering):
            return INFEASIBLE
        return OPTIMAL if s.values[s.size] <= _TOLERABLE * s.noise else FAILED
    leaving = s.basic[position]
    s.entering = leaving + s.size + 1 if leaving < s.size else max(leaving - s.size - 1, _NONE)
    return _pivot(s, entering, position)


@kernel
def _most_infeasible(s: PhaseOne) -> int:
    position, step = _NONE, 0.0
    for k in range(s.size):
        if _is_signed(s, s.basic[k]) and s.values[s.basic[k]] / s.column.values[k] > step:
            position, step = k, s.values[s.basic[k]] / s.column.values[k]
    return position


@kernel
def _ratio_test(s: PhaseOne) -> int:
    """Harris's two passes. Of the variables that block first, prefer the artificial."""
    basic, rates, values = s.basic, s.column.values, s.values
    least, longest = _PIVOT_TOLERANCE * max(1.0, largest(rates)), math.inf
    for k in range(s.size):
        if rates[k] > least and _is_signed(s, basic[k]):
            longest = min(longest, (max(values[basic[k]], 0.0) + s.noise) / rates[k])
    position = _NONE
    for k in range(s.size):
        if rates[k] > least and _is_signed(s, basic[k]) and values[basic[k]] / rates[k] <= longest:
            if basic[k] == s.size:
                return k
            if position == _NONE or rates[k] > rates[position]:
                position = k
    return position


@kernel
def _pivot(s: PhaseOne, entering: int, position: int) -> int:
    basic, rates, values = s.basic, s.column.values, s.values
    step = values[basic[position]] / rates[position]
    for k in range(s.size):
        values[basic[k]] -= step * rates[k]
    values[basic[position]], values[entering], basic[position] = 0.0, step, entering
    s.pivots += 1
    accurate = s.basis.replace(position, entering, s.column)
    if accurate and s.pivots % s.reinversion_interval != 0:
        return GO_ON
    if not accurate:
        s.stabilisations += s.basis.stabilise()
    return GO_ON if _reinvert(s) else FAILED


@kernel
def _reinvert(s: PhaseOne) -> bool:
    s.reinversions += 1
    dependent = s.basis.factorise(s.matrix, s.basic)
    fill(s.values, 0.0)
    _refine_values(s)
    return dependent == 0


@kernel
def _refine_values(s: PhaseOne) -> None:
    assign(s.column.values, s.q)
    add_product(s.column.values, -1.0, s.matrix, s.values)
    _solve_residual(s)
    for k in range(s.size):
        s.values[s.basic[k]] += s.column.values[k] * s.unit


@kernel
def _solve_residual(s: PhaseOne) -> None:
    """Solve for the residual in `column`, enlarged so that the basis drops none of it as tiny."""
    s.unit = max(largest(s.column.values), 1e-300)
    for k in range(s.size):
        s.column.values[k] /= s.unit
    list_nonzeros(s.column, 0.0)
    s.basis.solve(s.column)


@kernel
def _ray_is_proof(s: PhaseOne, entering: int) -> bool:
    """Nothing blocks the entering column: its change in the multipliers should be a proof."""
    ray, first = s.task.ray, s.first_signed
    fill(ray, 0.0)
    if entering < s.size:
        ray[entering - first] = 1.0
    for k in range(s.size):
        if first <= s.basic[k] < s.size:
            ray[s.basic[k] - first] = -s.column.values[k]
    return forms.proves_infeasible(s.task, ray)


@kernel
def _extract(s: PhaseOne, qp: DenseQp, refined: bool) -> None:
    task, n = s.task, s.first_signed
    if refined:
        _refine_values(s)
    if not s.is_dual:
        assign(task.primal.x, s.values)
        assign(task.primal.w, s.values[n:])
        return
    assign(task.form.x, s.values)
    forms.recover_primal(task, qp)
    if refined:  # against N itself, since forming D squared its condition
        forms.set_values(task.primal, s.column.values)
        for k in range(s.size):
            s.column.values[k] = -s.column.values[k] - s.values[s.size + 1 + k]
        _solve_residual(s)
        fill(task.ray, 0.0)
        for k in range(s.size):
            if s.basic[k] < s.size:
                task.ray[s.basic[k]] = s.column.values[k] * s.unit
        forms.shift_multipliers(task, qp, task.ray)


@kernel
def _build_tableau(s: PhaseOne) -> None:
    form, primal = s.task.form, s.task.primal
    n, constraints = len(form.x), 0 if s.is_dual else len(form.b)
    s.size, s.first_signed = n + constraints, 0 if s.is_dual else n
    s.last_signed = s.first_signed + primal.inequalities
    s.matrix = matrix = blank(s.size, 2 * s.size + 1, n * (n + 2 * constraints) + 2 * s.size)
    s.q, s.values, s.basic = np.zeros(s.size), np.zeros(2 * s.size + 1), integers(s.size)
    s.column, matrix.columns = sparse_vector(s.size), 0
    for j in range(s.size):
        open_column(matrix)
        s.q[j] = form.g[j] if j < n else -form.b[j - n]
        source = form.H[j] if j < n else form.N[j - n]
        for i in range(n):
            append_entry(matrix, i, -source[i])
        for k in range(constraints if j < n else 0):
            append_entry(matrix, n + k, form.N[k, j])
    open_column(matrix)
    for k in range(s.first_signed, s.last_signed):
        append_entry(matrix, k, -irregular(k))
    s.noise = form.noise
    for k in range(s.size):
        open_column(matrix)
        append_entry(matrix, k, 1.0)
        s.basic[k] = s.size + 1 + k
        is_slack = s.first_signed <= k < s.last_signed and s.q[k] > 0.0
        s.noise = max(s.noise, 0.0 if is_slack else _ROUND_OFF * abs(s.q[k]))


@register("wolfe")
class Wolfe(PaperMethod):
    """Phase one of the simplex method on the KKT conditions (Seo and Ryu's QPSPX and DQPSPX)."""

    trace_columns = ("artificial",)
    count_names = ("pivots", "reinversions", "stabilisations")

    basis: Basis = use("bartels-golub")
    reinversion_interval: int = option(50, minimum=1, doc="Basis updates before reinverting.")

    def _engine(self) -> PhaseOne:
        return PhaseOne(
            basis=self.basis,
            is_dual=self.form == "dual",
            reinversion_interval=self.reinversion_interval,
        )


register("qpspx", "wolfe[form=primal]")
register("dqpspx", "wolfe[form=dual]")
