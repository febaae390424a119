"""From a scaled program and a start to the barrier method's first iterate."""

from __future__ import annotations

import math

import numpy as np

from pivotlab.algorithms.barrier.parameter import Centrality
from pivotlab.algorithms.barrier.state import Barrier, Point, Step
from pivotlab.algorithms.roles.minimisation.acceptance import Proposal
from pivotlab.compose import Vector, kernel
from pivotlab.kernels.vectors import floats, integers
from pivotlab.pipeline.nonlinear import scaled
from pivotlab.problems.callables import evaluation

_PULL = 1e-5
_WARM_SHARE, _LEAST_WARM_MU = 1e-2, 1e-9  # the first mu, over a warm start's error


@kernel
def place(
    s: Barrier, x: Vector, sizes: Vector, duals: Vector, push: float, tightening: float
) -> bool:
    """Choose the first point, strictly within its bounds, and its multipliers.

    The evaluator stands at x. `s.mu` is that of a cold start. Say whether the functions are finite.
    """
    p, n, m = s.program, len(x), len(s.program.row_scale)
    lower, upper, v = floats(n + m), floats(n + m), floats(n + m)
    for j in range(n):
        scale = p.column_scale[j]
        lower[j], upper[j], v[j] = p.true_lower[j] / scale, p.true_upper[j] / scale, x[j] / scale
    for i in range(m):
        lower[n + i], upper[n + i] = p.row_lower[i], p.row_upper[i]
        v[n + i] = p.evaluator.activities[i] * p.row_scale[i]
    _list_bounds(s, lower, upper)
    _allocate(s, n, m, len(s.sides))
    if s.has_duals:
        error = _take_duals(s, duals, v, lower, upper)
        s.mu = min(s.mu, max(_WARM_SHARE * error, _LEAST_WARM_MU * tightening))
    rooms = floats(len(s.sides))
    for k in range(len(rooms)):
        j = s.bounded[k]
        unit = min(1.0, 10.0 * sizes[j] / p.column_scale[j]) if j < n else 1.0
        s.rooms[k] = push * min(max(unit, abs(s.sides[k])), upper[j] - lower[j])
        if s.has_duals:
            rooms[k] = min(s.rooms[k], s.mu / max(s.z[k], math.sqrt(s.mu)))
        else:  # a slack with no room would block the steps that mend its row
            missed = s.signs[k] * (s.sides[k] - v[j])
            rooms[k] = max(s.rooms[k], min(missed, 0.25 * (upper[j] - lower[j])))
    is_finite = _move_inside(s, v, lower, upper, rooms)
    for k in range(len(rooms)):
        s.z[k] = max(s.z[k], s.mu / s.point.gaps[k])
    return is_finite


@kernel
def _list_bounds(s: Barrier, lower: Vector, upper: Vector) -> None:
    size, n, count = len(lower), len(s.program.column_scale), 0
    bounded, sides, signs = integers(2 * size), floats(2 * size), floats(2 * size)
    s.is_fixed, s.pulls, s.loose_sides = np.zeros(size, np.bool_), floats(size), floats(size - n)
    for j in range(size):
        low, high, before = lower[j], upper[j], count
        s.is_fixed[j] = low == high or high - low < 1e-14 * min(abs(low), abs(high))
        for sign, side in ((1.0, low), (-1.0, high)):
            if abs(side) < math.inf and not s.is_fixed[j]:
                bounded[count], sides[count], signs[count] = j, side, sign
                count += 1
        only = signs[before] if count == before + 1 else 0.0
        s.pulls[j] = _PULL * only
        if j >= n:
            s.loose_sides[j - n] = math.nan if s.is_fixed[j] or count == before + 2 else only
    s.bounded, s.sides, s.signs = bounded[:count], sides[:count], signs[:count]


@kernel
def _allocate(s: Barrier, n: int, m: int, count: int) -> None:
    s.point, s.trial = _new_point(n, m, count), _new_point(n, m, count)
    s.step, s.correction = _new_step(n, m, count), _new_step(n, m, count)
    c, q, size = Centrality(), Proposal(), n + m
    s.centrality, s.proposal, c.products = c, q, floats(count)
    q.lower, q.upper, q.changes = floats(m), floats(m), floats(m)
    q.duals, q.weights, s.y, s.targets = floats(m), floats(m), floats(m), floats(m)
    s.aims, s.z, s.rooms = floats(count), floats(count), floats(count)
    s.gradient, s.slopes, s.bends = floats(size), floats(size), floats(size)
    s.side, s.answer, s.work = floats(size), floats(size), floats(size)
    p, A = s.program, s.program.evaluator.constant
    s.entry_scales, s.moving_scales = floats(len(A.indices)), floats(n)
    for j in range(n):
        s.moving_scales[j] = 0.0 if s.is_fixed[j] else p.column_scale[j]
        for k in range(A.starts[j], A.starts[j + 1]):
            s.entry_scales[k] = s.moving_scales[j] * p.row_scale[A.indices[k]]


@kernel
def _new_point(n: int, m: int, count: int) -> Point:
    point = Point()
    point.v, point.gaps = floats(n + m), floats(count)
    point.residuals, point.excesses = floats(m), floats(m)
    return point


@kernel
def _new_step(n: int, m: int, count: int) -> Step:
    step = Step()
    step.v, step.y, step.z = floats(n + m), floats(m), floats(count)
    return step


@kernel
def _take_duals(s: Barrier, duals: Vector, v: Vector, lower: Vector, upper: Vector) -> float:
    """Give the bounds the multipliers that suit a start's duals. Return the start's error."""
    p, slopes, error = s.program, s.work, 0.0
    reduced = evaluation.reduced_costs(p.evaluator, duals)
    for j in range(len(reduced)):
        slopes[j] = p.sense * p.column_scale[j] * reduced[j]
    for i in range(len(duals)):
        slopes[len(reduced) + i] = s.y[i] = p.sense * duals[i] / p.row_scale[i]
    for j in range(len(v)):
        inside = min(max(v[j], lower[j]), upper[j])
        ahead = inside - lower[j] if slopes[j] > 0.0 else upper[j] - inside
        error = max(error, abs(v[j] - inside), abs(slopes[j]) * min(ahead, 1.0))
    for k in range(len(s.z)):
        s.z[k] = max(s.signs[k] * slopes[s.bounded[k]], 0.0)
    return error


@kernel
def _move_inside(s: Barrier, v: Vector, lower: Vector, upper: Vector, rooms: Vector) -> bool:
    """Keep each room from its bound, or less where a function is not finite so far in."""
    p, inside, n = s.program, s.point.v, len(s.program.column_scale)
    for share in (1.0, 1e-2, 1e-4, 1e-8):
        for k in range(len(rooms)):
            sides = lower if s.signs[k] > 0.0 else upper
            sides[s.bounded[k]] = s.sides[k] + s.signs[k] * share * rooms[k]
        for j in range(n):
            inside[j] = min(max(v[j], lower[j]), upper[j])
        if scaled.evaluate_at(p, inside) and evaluation.differentiate(p.evaluator):
            evaluation.sum_activities(p.evaluator)
            for i in range(len(s.y)):
                activity = p.evaluator.activities[i] * p.row_scale[i]
                inside[n + i] = min(max(activity, lower[n + i]), upper[n + i])
            for k in range(len(rooms)):
                gap = s.signs[k] * (inside[s.bounded[k]] - s.sides[k])
                s.point.gaps[k] = max(gap, share * rooms[k])
            return True
    return False
