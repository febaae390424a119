"""The method of multipliers, with a quasi-Newton method inside (the paper's 10 to 14).

With `p = max(value, -w / (2 gamma))` for an inequality and `p = value` for an equation, it
minimises `T = f + sum(w p + gamma p^2)`. Then w grows by `2 gamma p`, and gamma doubles.
"""

from __future__ import annotations

import math

import numpy as np

from pivotlab.algorithms.quadratic import forms
from pivotlab.algorithms.quadratic.forms import PaperMethod, Task
from pivotlab.algorithms.roles.minimisation.line_search import ACCEPT, CONTINUE, LineSearch
from pivotlab.algorithms.roles.minimisation.quasi_newton import QuasiNewton
from pivotlab.algorithms.roles.qp_engine import DenseQp, Engine
from pivotlab.compose import Vector, blame, kernel, option, use
from pivotlab.kernels.vectors import (
    add_multiple,
    add_rows,
    assign,
    dot,
    largest,
    multiply,
    rows_times,
)
from pivotlab.pipeline.run import (
    GO_ON,
    INFEASIBLE,
    ITERATION_LIMIT,
    OPTIMAL,
    PAUSED,
    Control,
    must_pause,
    record_trace,
)
from pivotlab.registry import register

_MOST_UPDATES = 200
_MOST_TRIALS = 10_000
_ROUND_OFF = 4e-15


class Multipliers(Engine):
    quasi_newton: QuasiNewton
    line_search: LineSearch
    is_dual: bool
    tolerance: float
    growth: float
    largest_penalty: float
    multiplier_updates: int
    function_evaluations: int
    resets: int
    task: Task
    penalty: float
    inner_steps: int
    is_fresh: bool  # the quasi-Newton matrix is the identity
    values: Vector
    rates: Vector
    estimates: Vector  # w + 2 gamma p
    gradient: Vector  # of T
    direction: Vector
    change: Vector

    def start(self, qp: DenseQp) -> None:
        self.task = forms.new_task(qp, self.is_dual)
        n, total = len(self.task.form.x), len(self.task.form.b)
        self.values, self.rates, self.estimates = np.zeros(total), np.zeros(total), np.zeros(total)
        self.gradient, self.direction, self.change = np.zeros(n), np.zeros(n), np.zeros(n)
        self.multiplier_updates = self.function_evaluations = self.resets = self.inner_steps = 0
        self.penalty, self.is_fresh = 1.0, True
        self.quasi_newton.start(n)
        _evaluate(self)

    def advance(self, qp: DenseQp, control: Control) -> int:
        outcome = INFEASIBLE if self.task.is_contradictory else _iterate(self, control)
        return forms.conclude(self.task, qp, outcome)


@kernel
def _iterate(s: Multipliers, control: Control) -> int:
    while s.multiplier_updates < _MOST_UPDATES:
        if must_pause(control):
            return PAUSED
        if _is_minimised(s) or not _descend(s):
            outcome = _update_multipliers(s)
            if outcome != GO_ON:
                return outcome
        elif s.is_dual and _dual_runs_away(s):
            return INFEASIBLE
        control.iterations += 1
        record_trace(control, (largest(s.gradient), s.penalty))
    return ITERATION_LIMIT


@kernel
def _evaluate(s: Multipliers) -> None:
    form, estimates = s.task.form, s.estimates
    forms.set_values(form, s.values)
    for k in range(len(estimates)):
        estimates[k] = form.w[k] + 2.0 * s.penalty * s.values[k]
        if k < form.inequalities:
            estimates[k] = max(estimates[k], 0.0)
    forms.set_gradient(form, s.gradient)
    add_rows(s.gradient, form.N.ravel(), len(form.x), estimates, 1.0)


@kernel
def _accuracy(s: Multipliers) -> float:
    """Return the size of a gradient or a violation that counts as zero."""
    x = largest(s.task.form.x)
    return s.tolerance * min(max(x, 1e-3), 1e2) + _ROUND_OFF * x + s.task.form.noise


@kernel
def _is_stationary(s: Multipliers) -> bool:
    noise = _ROUND_OFF * (s.penalty * largest(s.task.form.x) + largest(s.estimates))
    return largest(s.gradient) <= _accuracy(s) + noise


@kernel
def _is_minimised(s: Multipliers) -> bool:
    return _is_stationary(s) or s.inner_steps >= 200 + 40 * len(s.gradient)


@kernel
def _descend(s: Multipliers) -> bool:
    """Take one quasi-Newton step. Return False if not even steepest descent can."""
    s.inner_steps += 1
    s.quasi_newton.direction(s.gradient, s.direction)
    slope = dot(s.gradient, s.direction)
    if not (-math.inf < slope < 0.0 and _search(s, slope)):
        was_fresh, s.is_fresh, s.resets = s.is_fresh, True, s.resets + 1
        s.quasi_newton.reset()
        return not was_fresh
    multiply(s.direction, s.line_search.step)
    add_multiple(s.task.form.x, 1.0, s.direction)
    assign(s.change, s.gradient)
    _evaluate(s)
    for j in range(len(s.change)):
        s.change[j] = s.gradient[j] - s.change[j]
    s.is_fresh &= not s.quasi_newton.update(s.direction, s.change)
    return True


@kernel
def _search(s: Multipliers, slope: float) -> bool:
    form, n, search = s.task.form, len(s.direction), s.line_search
    rows_times(s.change, form.H.ravel(), n, s.direction)
    rows_times(s.rates, form.N.ravel(), n, s.direction)
    curvature = max(dot(s.direction, s.change), 0.0)
    furthest = 1e6 * (1.0 + largest(form.x) + largest(s.gradient)) / largest(s.direction)
    search.start(0.0, slope, 1.0, furthest)
    for _ in range(_MOST_TRIALS):
        s.function_evaluations += 1
        value, rate = _along(s, slope, curvature, search.step)
        verdict = search.judge(value, rate)
        if verdict != CONTINUE:
            return verdict == ACCEPT and 0.0 < search.step < math.inf
    blame(search)
    raise ValueError("it neither accepts a step nor gives up")


@kernel
def _along(s: Multipliers, slope: float, curvature: float, step: float) -> tuple[float, float]:
    """Return the change in T, free of cancellation, and T's slope, at a step along the line."""
    form, estimates, rates, twice = s.task.form, s.estimates, s.rates, 2.0 * s.penalty
    value, rate = step * (slope + 0.5 * step * curvature), slope + step * curvature
    for k in range(len(rates)):
        before, move = estimates[k], twice * step * rates[k]
        overshoot = 0.0
        if k < form.inequalities:
            if before == 0.0:
                move = max(form.w[k] + twice * s.values[k] + move, 0.0)
            elif before + move < 0.0:
                move, overshoot = -before, -before - move
        value += (0.5 * move * move + before * overshoot) / twice
        rate += move * rates[k]
    return value, rate


@kernel
def _update_multipliers(s: Multipliers) -> int:
    form, growth = s.task.form, s.rates
    for k in range(len(growth)):
        growth[k] = s.estimates[k] - form.w[k]
    violation = largest(growth) / (2.0 * s.penalty)
    assign(form.w, s.estimates)
    s.multiplier_updates += 1
    if not s.is_dual and violation > _accuracy(s):
        for guess in (growth, form.w):
            if forms.proves_infeasible(s.task, guess):
                return INFEASIBLE
    if violation <= _accuracy(s) and _is_stationary(s):
        return OPTIMAL
    s.penalty, s.inner_steps = min(s.growth * s.penalty, s.largest_penalty), 0
    _evaluate(s)
    return GO_ON


@kernel
def _dual_runs_away(s: Multipliers) -> bool:
    task = s.task
    return forms.proves_infeasible(task, task.form.x) or forms.proves_infeasible(task, s.direction)


@register("augmented-lagrangian")
class AugmentedLagrangian(PaperMethod):
    """The method of multipliers around a quasi-Newton method (Seo and Ryu's QPALM and DQPALM)."""

    trace_columns = ("gradient", "penalty")
    count_names = ("multiplier_updates", "function_evaluations", "resets")

    quasi_newton: QuasiNewton = use("bfgs")
    line_search: LineSearch = use("strong-wolfe[curvature=0.1]")
    tolerance: float = option(1e-11, above=0, maximum=1e-6, doc="Of gradients and violations.")
    growth: float = option(2.0, minimum=1, maximum=1e3, doc="Of the penalty, at each update.")
    largest_penalty: float = option(2.0**20, minimum=1, maximum=1e15)

    def _engine(self) -> Multipliers:
        return Multipliers(
            quasi_newton=self.quasi_newton,
            line_search=self.line_search,
            is_dual=self.form == "dual",
            tolerance=self.tolerance,
            growth=self.growth,
            largest_penalty=self.largest_penalty,
        )


register("qpalm", "augmented-lagrangian[form=primal]")
register("dqpalm", "augmented-lagrangian[form=dual]")
