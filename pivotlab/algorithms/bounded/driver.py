"""Two-metric projection (Bertsekas, 1982), with a quasi-Newton step in the free variables."""

from __future__ import annotations

import math

from pivotlab.algorithms.roles.minimisation.line_search import ACCEPT, CONTINUE, LineSearch
from pivotlab.algorithms.roles.minimisation.quasi_newton import QuasiNewton
from pivotlab.compose import Record, Vector, blame, kernel
from pivotlab.kernels.vectors import assign, dot, largest, multiply
from pivotlab.pipeline.nonlinear import scaled
from pivotlab.pipeline.nonlinear.scaled import Scaled
from pivotlab.pipeline.run import (
    FAILED,
    GO_ON,
    ITERATION_LIMIT,
    OPTIMAL,
    PAUSED,
    Control,
    must_pause,
    record_trace,
)
from pivotlab.problems.callables import evaluation

COUNTS = "major_iterations", "hessian_resets", "forward_gradients"
_MOST_TRIALS = 1000
_IDLE_LIMIT = 10
_FAR = 1e8  # a scaled variable beyond this calls for new scales, and so does such a fall
_STEEP, _GROWTH = 0.9, 4.0  # a share of the promised gain, and a factor on the step
_BLURRED = 30.0  # a step of so few forward differences is mostly their error


class Descent(Record):
    """The scaled problem at x."""

    program: Scaled
    control: Control
    estimate: QuasiNewton
    search: LineSearch

    least_gain: float  # it stops once a step promises less of the objective than this
    least_move: float  # and moves no variable by more of its size than this
    zero: float  # an objective that stands for zero
    major_limit: int
    is_differenced: bool
    forward: Vector  # shared with the differences: their step, or 0 once they are central

    lower: Vector
    upper: Vector
    sizes: Vector
    x: Vector
    objective: float
    lowest: float  # below which the scales no longer suit
    gradient: Vector
    free: Vector  # the gradient, with 0 for each variable that its bound holds
    step: Vector
    slope: float
    longest: float  # to the first bound
    farthest: float  # if there were none
    trial: Vector
    length: float
    flatness: float  # the inverse of the curvature that the last step met
    is_fresh: bool  # the estimate has learnt nothing
    idle: int

    major_iterations: int
    hessian_resets: int
    forward_gradients: int


@kernel
def iterate(s: Descent) -> int:
    while True:
        _find_step(s)
        if _is_optimal(s):
            return OPTIMAL
        if s.major_iterations >= s.major_limit:
            s.program.reason = scaled.MAJOR_LIMIT
            return ITERATION_LIMIT
        if must_pause(s.control):
            return PAUSED
        if s.slope < 0.0 and s.idle <= _IDLE_LIMIT and _search_line(s):
            _take_step(s)
            outcome = _finish_iteration(s)
        else:
            outcome = _recover(s)
        if outcome != GO_ON:
            return outcome


@kernel
def _find_step(s: Descent) -> None:
    """A variable that steepest descent would take to its bound goes there, apart from the rest."""
    x, gradient, free, step, lower, upper = s.x, s.gradient, s.free, s.step, s.lower, s.upper
    for j in range(len(x)):
        ahead = x[j] - lower[j] if gradient[j] > 0.0 else upper[j] - x[j]
        free[j] = 0.0 if ahead <= 0.0 else gradient[j]
    if s.is_fresh:
        steepest = largest(free)
        multiply(free, 1.0 / steepest if steepest > 1e-300 else 0.0)
        s.flatness = 1.0 / max(steepest * math.sqrt(dot(free, free)), 1e-300)
    for j in range(len(x)):
        is_inside = lower[j] < x[j] - s.flatness * gradient[j] < upper[j]
        free[j] = gradient[j] if is_inside else 0.0
    s.estimate.direction(free, step)
    for j in range(len(x)):
        end = x[j] - s.flatness * gradient[j]
        if s.is_fresh or not lower[j] < end < upper[j]:
            step[j] = min(max(end, lower[j]), upper[j]) - x[j]
        elif x[j] == (lower[j] if step[j] < 0.0 else upper[j]):
            step[j] = 0.0
    _project(s)


@kernel
def _project(s: Descent) -> None:
    """Bend the step into the bounds if it stays downhill (Morales and Nocedal, 2011)."""
    x, step, bent = s.x, s.step, s.trial
    for j in range(len(x)):
        bent[j] = min(max(step[j], s.lower[j] - x[j]), s.upper[j] - x[j])
    if dot(s.gradient, bent) < 0.1 * dot(s.gradient, step):
        assign(step, bent)
    s.slope = dot(s.gradient, step)
    s.longest = s.farthest = _FAR * (1.0 + largest(x)) / largest(step)
    for j in range(len(x)):
        if step[j] != 0.0:
            s.longest = min(
                s.longest, ((s.upper[j] if step[j] > 0.0 else s.lower[j]) - x[j]) / step[j]
            )


@kernel
def _relative_move(s: Descent) -> float:
    most = 0.0
    for j in range(len(s.x)):
        most = max(most, abs(s.step[j]) / max(s.sizes[j], abs(s.x[j])))
    return most


@kernel
def _is_optimal(s: Descent) -> bool:
    is_slight = abs(s.slope) <= s.least_gain * abs(s.objective) + s.zero
    return is_slight and (s.slope == 0.0 or _relative_move(s) <= s.least_move)


@kernel
def _search_line(s: Descent) -> bool:
    """Leave `trial` and the evaluator, derivatives included, at a better point.

    A gradient from differences is dear, so until then a parabola gives each trial's slope.
    """
    p, search, longest = s.program, s.search, s.longest
    shortest = max(s.forward[0], 1e-16) / _relative_move(s)
    search.start(s.objective, s.slope, 1.0, longest)
    for _ in range(_MOST_TRIALS):
        s.length = search.step
        if not 0.0 < s.length <= longest:
            blame(search)
            raise ValueError("its step is not between 0 and the longest")
        value = _try(s)
        slope = 2.0 * (value - s.objective) / s.length - s.slope
        has_gradient = abs(value) < math.inf and not (s.is_differenced or search.ignores_slopes)
        if has_gradient:
            is_finite, slope = evaluation.differentiate(p.evaluator), 0.0
            for j in range(len(s.x)):
                slope += p.sense * p.evaluator.gradient[j] * p.column_scale[j] * s.step[j]
            value = value if is_finite else math.nan
        verdict = search.judge(value, slope)
        if verdict == ACCEPT and abs(value) < math.inf:
            if longest == s.longest and _is_cut_short(s, value):
                _pass_bounds(s, value)
                has_gradient = False
            if has_gradient or evaluation.differentiate(p.evaluator):
                return True
            longest = 0.5 * s.length
            search.start(s.objective, s.slope, longest, longest)
        elif verdict != CONTINUE or search.step < min(shortest, s.length):
            break
    return False


@kernel
def _is_cut_short(s: Descent, value: float) -> bool:
    """Say whether a bound ended a whole step while the objective still fell steeply."""
    is_steep = value - s.objective <= _STEEP * s.length * s.slope
    return is_steep and 1.0 <= s.length == s.longest < s.farthest


@kernel
def _pass_bounds(s: Descent, value: float) -> None:
    """Go on along the bent path while that gains, or each iteration would meet only one bound."""
    while _GROWTH * s.length <= s.farthest:
        s.length *= _GROWTH
        before, value = value, _try(s)
        if not value <= before:
            s.length /= _GROWTH
            _try(s)
        if not value < before:
            return


@kernel
def _try(s: Descent) -> float:
    for j in range(len(s.x)):
        move = s.length * s.step[j]
        bound = s.upper[j] if move > 0.0 else s.lower[j]
        is_reached = move != 0.0 and abs(move) >= (1.0 - 1e-14) * abs(bound - s.x[j])
        s.trial[j] = bound if is_reached else s.x[j] + move
    is_finite = scaled.evaluate_at(s.program, s.trial)
    return s.program.sense * s.program.evaluator.objective if is_finite else math.nan


@kernel
def _read(s: Descent) -> None:
    p = s.program
    s.objective = p.sense * p.evaluator.objective
    for j in range(len(s.x)):
        s.gradient[j] = p.sense * p.evaluator.gradient[j] * p.column_scale[j]


@kernel
def _take_step(s: Descent) -> None:
    """The estimate is shown no change in the slope of a variable that stayed on its bound."""
    x, step, change, before = s.x, s.step, s.free, s.objective
    assign(change, s.gradient)
    _read(s)
    for j in range(len(x)):
        step[j], x[j] = s.trial[j] - x[j], s.trial[j]
        is_held = step[j] == 0.0 and (x[j] == s.lower[j] or x[j] == s.upper[j])
        change[j] = 0.0 if is_held else s.gradient[j] - change[j]
    s.idle = s.idle + 1 if before - s.objective <= 1e-15 * abs(before) else 0
    flatness = dot(step, change) / dot(change, change)
    if s.estimate.update(step, change) and 0.0 < flatness < math.inf:
        s.flatness, s.is_fresh = flatness, False


@kernel
def _finish_iteration(s: Descent) -> int:
    s.major_iterations += 1
    s.control.iterations += 1
    s.forward_gradients += s.forward[0] > 0.0
    record_trace(s.control, (s.program.evaluator.objective, -s.slope, s.length))
    if largest(s.x) > _FAR or s.objective < s.lowest:
        s.program.reason = scaled.OUTGROWN
        return FAILED
    if _relative_move(s) < _BLURRED * s.forward[0]:
        sharpen(s)
    return GO_ON


@kernel
def sharpen(s: Descent) -> None:
    """Change from forward differences to central ones."""
    s.forward[0], s.idle = 0.0, 0
    scaled.evaluate_at(s.program, s.x)
    if evaluation.differentiate(s.program.evaluator):
        _read(s)


@kernel
def _recover(s: Descent) -> int:
    if s.forward[0] > 0.0:
        sharpen(s)
    elif s.is_fresh or s.idle > _IDLE_LIMIT:
        s.program.reason = scaled.STALLED
        return FAILED
    else:
        s.estimate.reset()
        s.is_fresh, s.hessian_resets = True, s.hessian_resets + 1
    return GO_ON
