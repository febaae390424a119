"""Seo and Ryu's simplex method: phase one on the full tableau of their equations 5 and 6.

    primal   [ H  -H  N_u'  0  N_v' -N_v' ] (e, p, u, r, t, z) = -g
             [ N  -N  0     I  0     0    ]                    = -b
    dual     [ -D_u   I   -D_v   D_v ] (u, r, t, z) = d

Here x = e - p and the equations' multipliers are t - z. Each row that has no basic r gets an
artificial, and their sum is minimised. No u is ever basic together with its r.
"""

from __future__ import annotations

import math

import numpy as np

from pivotlab.algorithms.quadratic import forms
from pivotlab.algorithms.quadratic.forms import PaperMethod, Task
from pivotlab.algorithms.roles.qp_engine import DenseQp, Engine
from pivotlab.compose import IndexVector, Matrix, Vector, kernel
from pivotlab.kernels.vectors import add_multiple, fill, integers, multiply
from pivotlab.pipeline.run import (
    FAILED,
    INFEASIBLE,
    OPTIMAL,
    PAUSED,
    Control,
    must_pause,
    record_trace,
)
from pivotlab.registry import register

_NONE = -1  # as a row's basic variable, its artificial
_SMALL = 1e-10


class FullTableau(Engine):
    """Column k is the k-th unknown, `size + k` its r or its negative, and the last the side."""

    is_dual: bool
    pivots: int
    task: Task
    size: int
    first_signed: int  # the unknowns `first_signed:last_signed` are the u
    last_signed: int
    rows: Matrix
    basic: IndexVector  # by row
    row_of: IndexVector  # by column
    gains: Vector  # by column: how fast it lowers the artificials' sum; the last is that sum
    noise: float

    def start(self, qp: DenseQp) -> None:
        self.task, self.pivots = forms.new_task(qp, self.is_dual), 0
        _build(self)

    def advance(self, qp: DenseQp, control: Control) -> int:
        outcome = INFEASIBLE if self.task.is_contradictory else _iterate(self, control)
        _extract(self)
        return forms.conclude(self.task, qp, outcome)


@kernel
def _iterate(s: FullTableau, control: Control) -> int:
    while s.pivots < 1000 + 50 * s.size:
        if _price(s) <= s.noise:
            return OPTIMAL
        if must_pause(control):
            return PAUSED
        record_trace(control, (s.gains[-1],))
        row, column = _choose_pivot(s)
        if row == _NONE:
            return OPTIMAL if s.gains[-1] <= 1e5 * s.noise else FAILED
        _pivot(s, row, column)
        control.iterations += 1
    return FAILED


@kernel
def _price(s: FullTableau) -> float:
    fill(s.gains, 0.0)
    for i in range(s.size):
        if s.basic[i] == _NONE:
            add_multiple(s.gains, 1.0, s.rows[i])
    return s.gains[-1]


@kernel
def _choose_pivot(s: FullTableau) -> tuple[int, int]:
    """Take the largest gain whose pivot leaves no complementary pair basic."""
    gains = s.gains[:-1]
    while True:
        column = 0
        for j in range(len(gains)):
            column = j if gains[j] > gains[column] else column
        if not gains[column] > _SMALL:
            return _NONE, _NONE
        partner = s.row_of[(column + s.size) % (2 * s.size)]
        row = _ratio_test(s, column, partner)
        if row != _NONE and partner in (_NONE, row):
            return row, column
        gains[column] = 0.0


@kernel
def _ratio_test(s: FullTableau, column: int, preferred: int) -> int:
    """Return the row of least ratio. Of ties take the preferred one, or else the largest entry."""
    rows, longest, best = s.rows, math.inf, _NONE
    for i in range(s.size):
        if rows[i, column] > _SMALL:
            longest = min(longest, (max(rows[i, -1], 0.0) + s.noise) / rows[i, column])
    for i in range(s.size):
        if rows[i, column] > _SMALL and rows[i, -1] <= longest * rows[i, column]:
            if i == preferred:
                return i
            best = i if best == _NONE or rows[i, column] > rows[best, column] else best
    return best


@kernel
def _pivot(s: FullTableau, row: int, column: int) -> None:
    rows = s.rows
    multiply(rows[row], 1.0 / rows[row, column])
    for i in range(s.size):
        if i != row and rows[i, column] != 0.0:
            add_multiple(rows[i], -rows[i, column], rows[row])
            rows[i, column] = 0.0
    if s.basic[row] != _NONE:
        s.row_of[s.basic[row]] = _NONE
    s.basic[row], s.row_of[column] = column, row
    s.pivots += 1


@kernel
def _build(s: FullTableau) -> None:
    form = s.task.form
    n, constraints = len(form.x), 0 if s.is_dual else len(form.b)
    size = s.size = n + constraints
    s.first_signed = 0 if s.is_dual else n
    s.last_signed = s.first_signed + s.task.primal.inequalities
    rows = s.rows = np.zeros((size, 2 * size + 1))
    s.basic, s.row_of = integers(size, _NONE), integers(2 * size, _NONE)
    s.gains, s.noise, sign = np.zeros(2 * size + 1), form.noise, -1.0 if s.is_dual else 1.0
    for j in range(n):
        rows[j, -1] = -sign * form.g[j]
        for i in range(n):
            rows[i, j] = sign * form.H[i, j]
        for k in range(constraints):
            rows[n + k, j] = rows[j, n + k] = form.N[k, j]
    for k in range(constraints):
        rows[n + k, -1] = -form.b[k]
    for k in range(size):
        is_signed = s.first_signed <= k < s.last_signed
        for i in range(size):
            rows[i, size + k] = 1.0 * (i == k) if is_signed else -rows[i, k]
    for i in range(size):
        if rows[i, -1] < 0.0:
            multiply(rows[i], -1.0)
        elif s.first_signed <= i < s.last_signed:
            s.basic[i], s.row_of[size + i] = size + i, i
            continue
        s.noise = max(s.noise, 1e-14 * rows[i, -1])


@kernel
def _extract(s: FullTableau) -> None:
    form = s.task.form
    for k in range(s.size):
        value = s.rows[s.row_of[k], -1] if s.row_of[k] != _NONE else 0.0
        if s.row_of[s.size + k] != _NONE and not s.first_signed <= k < s.last_signed:
            value -= s.rows[s.row_of[s.size + k], -1]
        if k < len(form.x):
            form.x[k] = value
        else:
            form.w[k - len(form.x)] = value


@register("qp-tableau")
class QpTableau(PaperMethod):
    """Phase one of the simplex method on the paper's own dense tableau, with restricted entry.

    It can stall with artificials left, and cannot tell that from infeasibility. Either ends in a
    numerical failure.
    """

    trace_columns = ("artificial",)
    count_names = ("pivots",)

    def _entries(self, rows: int, columns: int) -> int:
        return 8 * (rows + 2 * columns) ** 2

    def _engine(self) -> FullTableau:
        return FullTableau(is_dual=self.form == "dual")


register("paper-qpspx", "qp-tableau[form=primal]")
register("paper-dqpspx", "qp-tableau[form=dual]")
