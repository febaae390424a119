"""The search along the barrier method's step, with second-order corrections."""

from __future__ import annotations

import math

from pivotlab.algorithms.barrier import step as steps
from pivotlab.algorithms.barrier.state import Barrier, Step, read_point
from pivotlab.compose import kernel
from pivotlab.kernels.vectors import add_multiple, assign, largest
from pivotlab.pipeline.nonlinear import scaled
from pivotlab.problems.callables import evaluation

_DECREASE = 1e-8
_MOST_HALVINGS = 40
_FARTHEST = 1e4  # a move, relative to x: where there is no curvature, the step has no scale
_NEGLIGIBLE = 1e-14  # a move, relative to its variable


@kernel
def search_line(s: Barrier) -> bool:
    """Leave `trial` and the evaluator, derivatives included, at an acceptable point."""
    n = s.equations.jacobian.columns
    reach = _FARTHEST * (1.0 + largest(s.point.v[:n])) / largest(s.step.v[:n])
    s.length = s.step.longest = min(s.step.longest, reach)
    s.centrality.is_stuck = _is_negligible(s)
    for halving in range(_MOST_HALVINGS):
        is_accepted = _try(s, s.step, s.length)
        if not is_accepted and halving == 0:
            is_accepted = _correct(s)
        if is_accepted and evaluation.differentiate(s.program.evaluator):
            if not s.is_restoring:
                s.acceptance.accept(s.proposal)
            return True
        s.length *= 0.5
        if s.length < 1e-7 and not s.is_restoring and s.row_error > s.row_tolerance:
            break
    return False


@kernel
def _is_negligible(s: Barrier) -> bool:
    v, moves, gaps = s.point.v, s.step.v, s.point.gaps
    is_negligible = True
    for j in range(len(v)):
        is_negligible &= abs(moves[j]) <= _NEGLIGIBLE * (1.0 + abs(v[j]))
    for k in range(len(gaps) if is_negligible else 0):
        is_negligible &= abs(moves[s.bounded[k]]) <= 0.1 * gaps[k]
    return is_negligible


@kernel
def _try(s: Barrier, step: Step, length: float) -> bool:
    """Evaluate a trial point, and judge it as if it were `s.length` along the proposal."""
    point, trial, p = s.point, s.trial, s.proposal
    assign(trial.v, point.v)
    add_multiple(trial.v, length, step.v)
    for k in range(len(trial.gaps)):
        trial.gaps[k] = point.gaps[k] + length * s.signs[k] * step.v[s.bounded[k]]
    trial.violation = math.inf
    if not scaled.evaluate_at(s.program, trial.v):
        return False
    evaluation.sum_activities(s.program.evaluator)
    read_point(s, trial)
    p.length, p.trial_objective = s.length, trial.objective + s.mu * trial.barrier
    p.trial_activities, p.trial_excesses = trial.residuals, trial.excesses
    rise = p.trial_objective - p.objective
    if not (abs(rise) < math.inf and (s.is_restoring or trial.violation <= s.violation_limit)):
        return False
    is_level = rise <= p.noise and trial.violation <= max(point.violation, 1e-14 * len(s.y))
    if s.centrality.is_stuck or (is_level and -p.slope <= p.noise and s.length == step.longest):
        return True
    if not s.is_restoring:
        rise = s.acceptance.rise(p)
    noise = p.noise if s.row_error <= s.row_tolerance else 0.0
    return rise <= _DECREASE * s.length * min(s.merit_slope, -1e-300) + noise


@kernel
def _correct(s: Barrier) -> bool:
    """Allow for the rows' curvature, for as long as that lessens the trial's violation."""
    length, last, point, targets = s.length, s.step, s.point, s.targets
    is_worse = s.is_restoring or s.trial.violation >= point.violation
    if not (is_worse and 0.0 < s.trial.violation < math.inf):
        return False
    for _ in range(s.most_corrections):
        for i in range(len(targets)):
            here, there = point.residuals[i], s.trial.residuals[i]
            if s.is_restoring:  # add to r what the rows' linear model missed
                targets[i] += here + (there - here) / length + s.softness * (s.y[i] + last.y[i])
            else:
                targets[i] = length * targets[i] + there
        before = s.trial.violation
        if not steps.solve(s, s.mu, s.correction) < 1e-5:
            break
        length, last = s.correction.longest, s.correction
        if _try(s, s.correction, length):
            s.step, s.correction, s.length = s.correction, s.step, length
            s.corrections += 1
            return True
        if not s.trial.violation < 0.99 * before:
            break
    return False
