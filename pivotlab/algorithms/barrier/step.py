"""Newton's step for the barrier problem, with the slacks and the bounds' multipliers eliminated."""

from __future__ import annotations

import math

from pivotlab.algorithms.barrier import equations
from pivotlab.algorithms.barrier.parameter import lowered
from pivotlab.algorithms.barrier.state import Barrier, Step, find_slopes, tie_duals
from pivotlab.algorithms.roles.system.role import CONVEX, SADDLE, SINGULAR
from pivotlab.compose import blame, kernel
from pivotlab.kernels.packed import add_product
from pivotlab.kernels.vectors import add_multiple, assign, dot, fill, largest

_LARGEST_SHIFT = 1e30
_MOST_SHIFTS = 200
_POOR, _USELESS = 1e-8, 1e-5  # relative residuals of Newton's equations
_LARGEST_FIRST_DUAL = 1e3
_NEAR = 0.1
_ROUND_OFF_SHARE = 1e-6


@kernel
def find_step(s: Barrier) -> bool:
    """Choose mu and the shifts, and leave a step downhill in `step` and `proposal`."""
    _drop_aims(s)
    rule, has_mu = s.regularisation, False
    s.shift, s.dual_shift = max(rule.first(), s.least_shift), 0.0
    for _ in range(_MOST_SHIFTS):
        verdict = _factorise(s)
        if verdict != SINGULAR and rule.admits(verdict == CONVEX):
            if not has_mu:
                _choose_mu(s)
            has_mu = True
            assign(s.targets, s.point.residuals)
            error = solve(s, s.mu, s.step)
            if not error <= _POOR and s.equations.system.stabilise():
                s.equations.is_laboured = False
                continue
            if not error <= _USELESS:
                verdict = SINGULAR
            elif _propose(s):
                s.regularised_steps += s.shift > s.least_shift
                s.was_convex = verdict == CONVEX and s.shift == 0.0
                return True
        if verdict == SINGULAR and s.dual_shift == 0.0 and len(s.y):
            s.dual_shift = 1e-8 * s.mu**0.25
            continue
        if s.has_aims:
            _drop_aims(s)
            continue
        before, s.shift = s.shift, rule.following(s.shift)
        if not s.shift > before:
            blame(rule)
            raise ValueError("following must return a larger shift")
        if s.shift > _LARGEST_SHIFT:
            break
    return False


@kernel
def _drop_aims(s: Barrier) -> None:
    fill(s.aims, 0.0)
    s.has_aims = False


@kernel
def is_saddle(s: Barrier) -> bool:
    """Say whether the Hessian has more than round-off of negative curvature along the rows."""
    s.shift = _ROUND_OFF_SHARE * largest(s.equations.model.triangle.values)
    return s.shift > 0.0 and _factorise(s) == SADDLE


@kernel
def _factorise(s: Barrier) -> int:
    q, bends, gaps, z, bounded = s.equations, s.bends, s.point.gaps, s.z, s.bounded
    n, diagonal, curved = q.jacobian.columns, q.diagonal, s.program.curved
    fill(bends[:n], s.shift)
    fill(bends[n:], 0.0)
    for j in s.defined:  # a shift would hold back the objective itself
        bends[j] *= 1e-12
    for k in range(len(z)):
        bends[bounded[k]] += z[k] / gaps[k]
    for j in range(n):
        diagonal[j] = 1.0 if s.is_fixed[j] else bends[j] + (q.model.scale if j < curved else 0.0)
    for j in range(n, len(bends)):
        own = 0.0 if s.is_fixed[j] else 1.0 / max(bends[j], 1e-40)
        diagonal[j] = own + s.dual_shift + s.softness
    return equations.factorise(q, s.mu)


@kernel
def _choose_mu(s: Barrier) -> None:
    c, step, gaps, z = s.centrality, s.step, s.point.gaps, s.z
    c.is_convex = s.shift <= s.least_shift
    if s.is_restoring:
        s.mu = lowered(c, s.mu, 0.2, 1.5, 10.0)
        return
    if s.probes and len(z):
        assign(s.targets, s.point.residuals)
        solve(s, 0.0, step)
        total = 0.0
        for k in range(len(z)):
            gap = gaps[k] + step.longest * s.signs[k] * step.v[s.bounded[k]]
            total += gap * (z[k] + step.longest_dual * step.z[k])
        c.predicted = total / len(z) if 0.0 <= total < math.inf else c.average
        s.has_aims = c.is_convex and s.was_convex and not s.was_cut
        share = min(step.longest, step.longest_dual)
        for k in range(len(z) if s.has_aims and c.predicted < c.average else 0):
            s.aims[k] = -share * s.signs[k] * step.v[s.bounded[k]] * step.z[k]  # Mehrotra's term
    mu = s.parameter.choose(c)
    if not 0.0 < mu < math.inf:
        blame(s.parameter)
        raise ValueError("mu must be positive and finite")
    if mu != s.mu:  # the barrier function is another
        s.acceptance.start(len(s.y))
    s.mu = mu


@kernel
def solve(s: Barrier, mu: float, step: Step) -> float:
    """Find the step that takes `targets` off the residuals. Return the equations' error."""
    q, side, answer, slopes, bends, y = s.equations, s.side, s.answer, s.work, s.bends, s.y
    n, gaps, bounded, signs, z = q.jacobian.columns, s.point.gaps, s.bounded, s.signs, s.z
    assign(slopes, s.slopes)
    add_multiple(slopes, mu, s.pulls)
    for k in range(len(z)):
        slopes[bounded[k]] -= signs[k] * (mu + s.aims[k]) / gaps[k]
    for j in range(n):
        side[j] = -slopes[j]
    for i in range(len(y)):
        own = 0.0 if s.is_fixed[n + i] else slopes[n + i] / max(bends[n + i], 1e-40)
        side[n + i] = -s.targets[i] - s.softness * y[i] - own
    error = equations.solve(q, side, answer)

    moves = step.v
    for j in range(n):
        moves[j] = 0.0 if s.is_fixed[j] else answer[j]
    assign(moves[n:], s.targets)
    add_product(moves[n:], 1.0, q.jacobian, moves)
    for i in range(len(y)):
        step.y[i] = -answer[n + i]
        moves[n + i] += s.softness * (y[i] + step.y[i]) + s.dual_shift * step.y[i]
        if s.is_fixed[n + i]:
            moves[n + i] = 0.0
        elif bends[n + i] > 1.0:  # near its bound, the row's sum would lose the move in round-off
            moves[n + i] = (answer[n + i] - slopes[n + i]) / bends[n + i]
    primal = dual = 0.0
    for k in range(len(z)):
        share = signs[k] * moves[bounded[k]] / gaps[k]
        step.z[k] = (mu + s.aims[k]) / gaps[k] - z[k] - z[k] * share
        primal, dual = max(primal, -share), max(dual, -step.z[k] / z[k])
    most = min(max(0.99, 1.0 - mu), 1.0 - 1e-10)
    step.longest, step.longest_dual = most / max(primal, most), most / max(dual, most)
    return error


@kernel
def _propose(s: Barrier) -> bool:
    """Describe the step. Say whether its curvature is accepted, and it leads downhill."""
    p, point, moves, n = s.proposal, s.point, s.step.v, s.equations.jacobian.columns
    equations.hessian_times(s.equations, moves, s.work)
    curvature, barrier_slope = dot(moves[:n], s.work), dot(s.pulls, moves)
    for k in range(len(s.z)):
        barrier_slope -= s.signs[k] * moves[s.bounded[k]] / point.gaps[k]
    for i in range(len(s.y)):
        curvature += s.bends[n + i] * moves[n + i] ** 2
        p.changes[i], p.duals[i] = -point.residuals[i], s.y[i] + s.step.y[i]
    p.activities, p.excesses = point.residuals, point.excesses
    p.objective, p.curvature = point.objective + s.mu * point.barrier, curvature
    p.slope = dot(s.gradient, moves) + s.mu * barrier_slope
    if s.is_restoring:  # r moves to `-softness duals`
        for i in range(len(s.y)):
            move = -s.softness * p.duals[i] - point.residuals[i]
            p.slope += point.residuals[i] * move / s.softness
            curvature += move * move / s.softness
    if not s.regularisation.accepts(curvature, dot(moves, moves)):
        return False
    s.merit_slope = max(p.slope, -point.objective) if s.is_restoring else s.acceptance.slope(p)
    size = abs(point.objective) + s.mu * abs(point.barrier) + 1e-4
    triangle = s.equations.model.triangle
    for j in range(n):
        bend = triangle.values[triangle.starts[j]]  # it hints at terms that cancel
        size += abs(s.gradient[j] * point.v[j]) + 0.1 * abs(bend) * point.v[j] ** 2
    for i in range(len(s.y)):
        size += abs(p.duals[i]) * (1.0 + abs(point.v[n + i]))
    p.noise = 1e-14 * size
    return s.merit_slope < p.noise or (curvature >= 0.0 and not s.has_aims)


@kernel
def estimate_duals(s: Barrier) -> None:
    """Choose the y that leaves the least slope, unless the rows are too far off for it to tell."""
    q, side, n = s.equations, s.side, s.equations.jacobian.columns
    if len(s.y) == 0 or largest(s.point.residuals) > _NEAR:
        return
    fill(q.model.triangle.values, 0.0)
    q.model.rank = 0
    assign(side, s.gradient)
    for k in range(len(s.z)):
        side[s.bounded[k]] -= s.signs[k] * s.z[k]
    for j in range(len(side)):
        q.diagonal[j] = 1e-10 if j >= n and s.is_fixed[j] else 1.0
    if equations.factorise(q, s.mu) == CONVEX:
        error = equations.solve(q, side, s.answer)
        if error <= _USELESS and largest(s.answer[n:]) <= _LARGEST_FIRST_DUAL:
            assign(s.y, s.answer[n:])
    tie_duals(s)
    find_slopes(s, s.slopes)
