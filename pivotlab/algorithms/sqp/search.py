"""The search along SQP's step, for a point that the `acceptance` strategy takes."""

from __future__ import annotations

import math

from pivotlab.algorithms.roles.minimisation.acceptance import l1_rise, l1_slope
from pivotlab.algorithms.roles.minimisation.line_search import ACCEPT, CONTINUE
from pivotlab.algorithms.sqp import subproblem as sqp_subproblem
from pivotlab.algorithms.sqp.subproblem import Sqp
from pivotlab.compose import blame, kernel
from pivotlab.kernels.vectors import dot, largest, times
from pivotlab.pipeline.nonlinear import scaled
from pivotlab.pipeline.nonlinear.scaled import NOISE
from pivotlab.problems.callables import evaluation

_MOST_TRIALS = 1000


@kernel
def search_line(s: Sqp) -> bool:
    """Leave `trial` and the evaluator, derivatives included, at an acceptable point."""
    search, slope = s.search, _propose(s)
    noise = s.proposal.noise = _merit_noise(s)
    if not slope < noise:
        return False
    slope = min(slope, -1e-300)
    longest = min(1.0, s.damping * (1.0 + largest(s.x)) / largest(s.step))
    search.start(0.0, slope, longest, longest)
    is_bent = False
    for trial in range(_MOST_TRIALS):
        length = search.step
        if not 0.0 < length <= longest:
            blame(search)
            raise ValueError("its step is not between 0 and the longest")
        rise = _try(s, length, is_bent)
        verdict = ACCEPT if trial == 0 and rise <= noise and -slope <= noise else CONTINUE
        is_spoilt = verdict == CONTINUE and length == 1.0 and trial == 0 and rise > 1e-4 * slope
        if is_spoilt and s.corrects and _correct(s, slope):  # go on along the arc to that point
            is_bent, rise = True, _try(s, length, True)
            verdict = ACCEPT if rise <= 1e-4 * slope else CONTINUE
        if verdict == CONTINUE:  # the merit has kinks, so a parabola gives the slope
            verdict = search.judge(rise, 2.0 * rise / length - slope)
        if verdict == ACCEPT and evaluation.differentiate(s.program.evaluator):
            s.idle = s.idle + 1 if abs(rise) <= noise else 0
            if not s.is_elastic:
                s.acceptance.accept(s.proposal)
            return True
        if verdict == ACCEPT:
            longest = 0.5 * length
            search.start(0.0, slope, longest, longest)
        elif verdict != CONTINUE or length < 1e-12 * longest:
            break
    return False


@kernel
def _propose(s: Sqp) -> float:
    """Describe the step, and return the merit's slope along it.

    An elastic step restores feasibility, and is judged by the function that its QP models.
    """
    p = s.proposal
    times(s.hessian, s.step, s.trial)
    p.objective, p.slope, p.curvature = s.objective, dot(s.gradient, s.step), dot(s.step, s.trial)
    for i in range(len(p.changes)):
        p.changes[i] = dot(s.step, s.jacobian[i])
    if not s.is_elastic:
        return s.acceptance.slope(p)
    for i in range(len(p.weights)):
        p.weights[i] = max(s.elastic_weight, abs(s.duals[i]) if s.excesses[i] == 0.0 else 0.0)
    return l1_slope(p)


@kernel
def _try(s: Sqp, length: float, is_bent: bool) -> float:
    """Evaluate at a trial point, and return the change in the merit, or NaN."""
    program, p = s.program, s.proposal
    for j in range(len(s.x)):
        bend = length * (s.correction[j] - s.step[j]) if is_bent else 0.0
        s.trial[j] = min(max(s.x[j] + length * (s.step[j] + bend), s.lower[j]), s.upper[j])
    is_finite = scaled.evaluate_at(program, s.trial)
    if not is_finite or scaled.total_violation(program) > s.violation_limit:
        return math.nan
    p.length, p.trial_objective = length, program.sense * program.evaluator.objective
    for i in range(len(p.changes)):
        p.trial_activities[i] = program.row_scale[i] * program.evaluator.activities[i]
        p.trial_excesses[i] = scaled.excess(program, i, p.trial_activities[i])
    return l1_rise(p) if s.is_elastic else s.acceptance.rise(p)


@kernel
def _merit_noise(s: Sqp) -> float:
    """Estimate the round-off in the merit. Its curvature hints at terms that cancel."""
    size, hidden = scaled.objective_unit(s.program) + abs(s.objective), 0.0
    for i in range(len(s.activities)):
        size += 1e-2 * s.proposal.weights[i] * (1.0 + abs(s.activities[i]))
    for j in range(len(s.x)):
        hidden += 1e-4 * s.hessian[j, j] * s.x[j] ** 2
    return NOISE * (size + min(hidden, 1e3 * size))


@kernel
def _correct(s: Sqp, slope: float) -> bool:
    """Find a second-order correction, for a full step that only the rows' curvature spoils."""
    p = s.proposal
    rise, curved = p.trial_objective - p.objective, 0.0
    for i in s.kept[: s.kept_count]:  # what undoing the rows' curvature would take off the rise
        curved += s.duals[i] * (p.trial_activities[i] - p.activities[i] - p.changes[i])
    if s.is_elastic or rise - max(curved, 0.0) > -4.0 * slope + dot(p.weights, p.excesses):
        return False
    if not sqp_subproblem.find_correction(s):
        return False
    s.corrections += 1
    return True
