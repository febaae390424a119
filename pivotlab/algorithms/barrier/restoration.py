"""The restoration phase: the same steps, but for `min r'r / (2 softness)` within the bounds.

It is entered when no step is acceptable, and left when the violation is well below any at which it
was entered or left before. If it converges first, the program is locally infeasible.
"""

from __future__ import annotations

import math

from pivotlab.algorithms.barrier.state import (
    Barrier,
    find_slopes,
    read_derivatives,
    read_point,
    tie_duals,
)
from pivotlab.algorithms.barrier.step import estimate_duals
from pivotlab.compose import kernel
from pivotlab.kernels.vectors import fill, largest
from pivotlab.pipeline.nonlinear import scaled
from pivotlab.problems.callables import evaluation

_LARGEST_DUAL = 1e3  # at its start
_GAIN = 0.1  # the share of the violation that may remain


@kernel
def begin_phase(s: Barrier) -> None:
    scaled.evaluate_at(s.program, s.point.v)
    evaluation.sum_activities(s.program.evaluator)
    evaluation.differentiate(s.program.evaluator)
    read_for_phase(s)


@kernel
def read_for_phase(s: Barrier) -> None:
    """Read the point for the phase that it is in, and forget what earlier steps taught."""
    read_point(s, s.point)
    read_derivatives(s)
    tie_duals(s)
    find_slopes(s, s.slopes)
    s.estimate.reset(1.0)
    s.parameter.start()
    s.acceptance.start(len(s.y))
    fill(s.proposal.weights, 0.0)
    s.best_error, s.idle, s.short_steps, s.is_fresh = math.inf, 0, 0, True
    s.centrality.is_stuck = False


@kernel
def enter(s: Barrier) -> None:
    worst, violation = largest(s.point.residuals), s.point.violation
    s.is_restoring, s.softness, s.kept_mu = True, worst / _LARGEST_DUAL, s.mu
    s.mu, s.damping = max(s.mu, 0.01 * worst), 1.0
    s.least_shift = math.sqrt(s.mu)
    s.restored_violation = min(_GAIN * violation, 0.5 * s.restored_violation)
    s.violation_limit = max(violation, 1e-3 * s.violation_limit, 0.1)  # against coming back
    s.restorations += 1
    for k in range(len(s.z)):  # short steps have pressed the point against some bounds
        room = min(s.rooms[k], min(s.mu, worst) / _LARGEST_DUAL)
        if s.point.gaps[k] < room:
            s.point.v[s.bounded[k]], s.point.gaps[k] = s.sides[k] + s.signs[k] * room, room
    _centre(s)


@kernel
def follow_step(s: Barrier) -> None:
    """Leave, or else damp the next step by how this one fared, as Levenberg (1944) does."""
    if s.point.violation <= s.restored_violation:
        s.is_restoring, s.softness, s.mu, s.least_shift = False, 0.0, s.kept_mu, 0.0
        _centre(s)
        estimate_duals(s)
    else:
        cut = s.step.longest / s.length
        s.damping = max(s.damping * (min(cut, 10.0) if cut > 1.0 else 0.3), 1e-10)
        s.least_shift = s.damping * math.sqrt(s.mu)


@kernel
def _centre(s: Barrier) -> None:
    for k in range(len(s.z)):
        s.z[k] = min(s.mu / s.point.gaps[k], _LARGEST_DUAL)
    fill(s.y, 0.0)
    begin_phase(s)


@kernel
def is_stationary(s: Barrier, tolerance: float) -> bool:
    """Say whether no move within the bounds lessens the violation, to first order."""
    gain = abs(s.proposal.slope) / s.point.objective
    is_dual = s.centrality.primal_error <= math.sqrt(tolerance) * largest(s.point.residuals)
    return is_dual and not s.is_fresh and max(s.dual_error, s.gap_error, gain) <= tolerance
