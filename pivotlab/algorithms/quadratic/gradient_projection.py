"""`gradient-projection`: a feasible start, and then Rosen's descent."""

from __future__ import annotations

import math

from pivotlab.algorithms.quadratic import dependence, descent, forms
from pivotlab.algorithms.quadratic.descent import Descent
from pivotlab.algorithms.quadratic.forms import Form, PaperMethod, Task
from pivotlab.algorithms.quadratic.projection import ActiveProjection
from pivotlab.algorithms.roles.qp_engine import DenseQp, Engine
from pivotlab.compose import kernel, option, use
from pivotlab.kernels.noise import irregular
from pivotlab.kernels.vectors import assign, dot, largest
from pivotlab.pipeline.run import (
    FAILED,
    GO_ON,
    INFEASIBLE,
    ITERATION_LIMIT,
    NO_LIMIT,
    OPTIMAL,
    PAUSED,
    UNBOUNDED,
    Control,
    must_pause,
    record_trace,
)
from pivotlab.registry import register

_TOLERABLE = 1e-10  # the share of the first violation that may be left


class Rosen(Engine):
    descent: Descent
    is_dual: bool
    task: Task
    seeking: bool  # a feasible point
    steps: int
    feasibility_steps: int

    def start(self, qp: DenseQp) -> None:
        self.task = forms.new_task(qp, self.is_dual)
        form, path = self.task.form, self.descent
        self.steps = self.feasibility_steps = 0
        path.additions = path.removals = path.conjugate_steps = 0
        violation = _violation_at_zero(form)
        self.seeking = violation > 0.0
        descent.begin(path, _relaxed(form, violation) if self.seeking else form)

    def advance(self, qp: DenseQp, control: Control) -> int:
        outcome = INFEASIBLE if self.task.is_contradictory else _iterate(self, control)
        return forms.conclude(self.task, qp, outcome)


@kernel
def _iterate(s: Rosen, control: Control) -> int:
    form = s.task.form
    while s.steps < 100_000 + 2000 * (len(form.x) + len(form.b)):
        if must_pause(control):
            return PAUSED
        outcome = descent.step(s.descent)
        outcome = _watch_feasibility(s, outcome) if s.seeking else _watch_growth(s, outcome)
        s.steps += 1
        control.iterations += 1
        if control.tracing:
            slope = math.sqrt(dot(s.descent.projected, s.descent.projected))
            record_trace(control, (slope, float(s.descent.count)))
        if outcome != GO_ON:
            return outcome
    return ITERATION_LIMIT


@kernel
def _violation_at_zero(form: Form) -> float:
    violation = largest(form.b[form.inequalities :])
    for k in range(form.inequalities):
        violation = max(violation, form.b[k])
    return violation


@kernel
def _relaxed(form: Form, violation: float) -> Form:
    """Minimise one more variable, t >= 0, which at `violation` makes the origin feasible."""
    n, total = len(form.x), len(form.b)
    relaxed = forms.new_form(n + 1, total + 1, form.inequalities + 1)
    relaxed.g[n], relaxed.x[n], relaxed.N[0, n] = 1.0, violation, -1.0
    for k in range(total):
        assign(relaxed.N[k + 1][:n], form.N[k])
        relaxed.b[k + 1] = form.b[k]
        if k >= form.inequalities:
            relaxed.N[k + 1, n] = -form.b[k] / violation
        else:  # irregular, so that the way has no degenerate corners
            relaxed.N[k + 1, n] = -irregular(k)
    return relaxed


@kernel
def _watch_feasibility(s: Rosen, outcome: int) -> int:
    relaxed, form = s.descent.form, s.task.form
    s.feasibility_steps += 1
    assign(form.x, relaxed.x)
    if outcome == GO_ON and not descent.is_active(s.descent, 0):
        return GO_ON
    if relaxed.x[-1] > _TOLERABLE * _violation_at_zero(form):
        return INFEASIBLE if forms.proves_infeasible(s.task, relaxed.w[1:]) else FAILED
    s.seeking = False
    descent.begin(s.descent, form)
    return GO_ON


@kernel
def _watch_growth(s: Rosen, outcome: int) -> int:
    """The dual falls without end exactly when the primal is infeasible."""
    if outcome == UNBOUNDED:
        if s.is_dual:  # a curvature of round-off still allows a leak of its square root
            dependence.sharpen(s.task.primal.N, s.descent.direction)
        proven = s.is_dual and forms.proves_infeasible(s.task, s.descent.direction)
        return INFEASIBLE if proven else FAILED
    if s.is_dual and (outcome == OPTIMAL or s.steps % 8 == 0):
        for guess in (s.task.form.x, s.descent.direction):
            if forms.proves_infeasible(s.task, guess):
                return INFEASIBLE
    return outcome


@register("gradient-projection")
class GradientProjection(PaperMethod):
    """Rosen's method with the potential-constraint strategy (Seo and Ryu's QPGRP and DQPGRP)."""

    trace_columns = ("projected_gradient", "active")

    projection: ActiveProjection = use("qr")
    tolerance: float = option(1e-12, above=0, maximum=1e-6, doc="Of the projected gradient.")
    steepest_steps: int = option(
        200, minimum=0, doc="On one face; after so many, the directions are made conjugate."
    )
    conjugate: bool = option(True, doc="If false, every step is Rosen's, as in the paper.")

    def _engine(self) -> Rosen:
        steps = self.steepest_steps if self.conjugate else NO_LIMIT
        path = Descent(projection=self.projection, tolerance=self.tolerance, steepest_steps=steps)
        return Rosen(descent=path, is_dual=self.form == "dual")

    def _counts(self, solver: Rosen) -> dict[str, int]:
        path = solver.descent
        return {
            "additions": path.additions,
            "removals": path.removals,
            "feasibility_steps": solver.feasibility_steps,
            "conjugate_steps": path.conjugate_steps,
        }


register("qpgrp", "gradient-projection[form=primal]")
register("dqpgrp", "gradient-projection[form=dual]")
register("paper-qpgrp", "qpgrp[conjugate=false]")
register("paper-dqpgrp", "dqpgrp[conjugate=false]")
