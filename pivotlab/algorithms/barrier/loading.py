"""From a scaled program and a start to the barrier method's first iterate."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.algorithms.barrier.parameter import Centrality
from pivotlab.algorithms.barrier.state import Barrier, Point, Step
from pivotlab.algorithms.roles.minimisation.acceptance import Proposal
from pivotlab.compose import Vector
from pivotlab.errors import InputError
from pivotlab.kernels.packed import Packed
from pivotlab.pipeline.nonlinear import scaled
from pivotlab.pipeline.nonlinear.job import Job
from pivotlab.pipeline.nonlinear.scaled import Scaled
from pivotlab.pipeline.nonlinear.starts import Start
from pivotlab.problems.callables import evaluation

_PULL = 1e-5
_LEAST_WARM_MU = 1e-9


def bounds(p: Scaled) -> tuple[Vector, Vector]:
    """Return those of the variables and then of the slacks."""
    lower = np.append(p.true_lower / p.column_scale, p.row_lower)
    return lower, np.append(p.true_upper / p.column_scale, p.row_upper)


def allocate(s: Barrier) -> Packed:
    """List the bounds and make room. Return the Jacobian, whose values the driver sets."""
    p, A = s.program, s.program.evaluator.constant
    (lower, upper), m, n = bounds(p), A.rows, A.columns
    s.is_fixed = is_fixed = (lower == upper) | (
        upper - lower < 1e-14 * np.fmin(abs(lower), abs(upper))
    )
    has_lower, has_upper = np.isfinite(lower) & ~is_fixed, np.isfinite(upper) & ~is_fixed
    s.bounded = np.append(np.flatnonzero(has_lower), np.flatnonzero(has_upper)).astype(np.int32)
    s.sides = np.append(lower[has_lower], upper[has_upper])
    s.signs = np.repeat([1.0, -1.0], [has_lower.sum(), has_upper.sum()])
    only = 1.0 * has_lower - has_upper
    s.pulls = _PULL * only
    s.loose_sides = np.where(is_fixed | (has_lower & has_upper), np.nan, only)[n:]
    columns = np.repeat(p.column_scale * ~is_fixed[:n], np.diff(A.starts))
    s.entry_scales = columns * p.row_scale[A.indices]
    count = len(s.sides)
    s.point, s.trial = (_zeros(Point, v=n + m, gaps=count, residuals=m, excesses=m) for _ in "ab")
    s.step, s.correction = (_zeros(Step, v=n + m, y=m, z=count) for _ in "ab")
    s.centrality = _zeros(Centrality, products=count)
    s.proposal = _zeros(Proposal, lower=m, upper=m, changes=m, duals=m, weights=m)
    s.aims = np.zeros(count)
    s.y, s.targets, s.z = np.zeros(m), np.zeros(m), np.zeros(count)
    s.gradient, s.slopes, s.bends, s.side, s.answer, s.work = np.zeros((6, n + m))
    values = np.zeros(len(A.indices))
    return Packed(rows=m, columns=n, starts=A.starts, indices=A.indices, values=values)


def _zeros(kind: Any, **sizes: int) -> Any:
    return kind(**{name: np.zeros(size) for name, size in sizes.items()})


def place(s: Barrier, job: Job, start: Start, mu: float, push: float) -> None:
    """Choose the first point, strictly within its bounds, and its multipliers."""
    p, (lower, upper) = s.program, bounds(s.program)
    v = np.append(start.x / p.column_scale, p.evaluator.activities * p.row_scale)
    units = np.append(np.minimum(1, 10 * job.sizes / p.column_scale), np.ones(len(s.y)))[s.bounded]
    room = push * np.minimum(np.maximum(units, abs(s.sides)), (upper - lower)[s.bounded])
    s.rooms, z = room, np.zeros(len(room))
    if start.row_duals is None:  # a slack with no room would block the steps that mend its row
        missed = s.signs * (s.sides - v[s.bounded])
        room = np.maximum(room, np.minimum(missed, 0.25 * (upper - lower)[s.bounded]))
    else:
        s.y, s.has_duals = p.sense * start.row_duals / p.row_scale, True
        z, error = _warm_multipliers(s, v, lower, upper)
        mu = min(mu, max(0.1 * error, _LEAST_WARM_MU * job.tightening))
        room = np.minimum(room, mu / np.maximum(z, np.sqrt(mu)))
    _move_inside(s, job, v, room)
    s.mu, s.z = mu, np.maximum(z, mu / s.point.gaps)


def _warm_multipliers(s: Barrier, v: Vector, lower: Vector, upper: Vector) -> tuple[Vector, float]:
    """Return the bounds' multipliers that suit the start's duals, and the start's error."""
    p, at = s.program, evaluation.snapshot(s.program.evaluator)
    reduced = p.column_scale * (p.sense * at.gradient - at.jacobian.T @ (s.y * p.row_scale))
    slopes, inside = np.append(reduced, s.y), np.clip(v, lower, upper)
    ahead = np.where(slopes > 0, inside - lower, upper - inside)
    error = max(abs(v - inside).max(), (abs(slopes) * np.minimum(ahead, 1)).max())
    z = np.maximum(s.signs * slopes[s.bounded], 0)
    return z, float(error)


def _move_inside(s: Barrier, job: Job, v: Vector, room: Vector) -> None:
    """Keep `room` from each bound, or less where a function is not finite so far in."""
    p, n, (lower, upper) = s.program, len(s.program.column_scale), bounds(s.program)
    is_lower, x = s.signs > 0, np.zeros(n)
    for share in (1.0, 1e-2, 1e-4, 1e-8):
        lower[s.bounded[is_lower]] = (s.sides + share * room)[is_lower]
        upper[s.bounded[~is_lower]] = (s.sides - share * room)[~is_lower]
        inside = np.clip(v, lower, upper)
        scaled.caller_point(p, inside, x)
        if evaluation.visit(p.evaluator, job.callbacks, x):
            break
    else:
        raise InputError(
            "A function or a derivative is not finite just inside the bounds at the start. "
            "Give an x0 inside the functions' domain."
        )
    inside[n:] = np.clip(p.evaluator.activities * p.row_scale, lower[n:], upper[n:])
    s.point.v = inside
    s.point.gaps = np.maximum(s.signs * (inside[s.bounded] - s.sides), share * room)
