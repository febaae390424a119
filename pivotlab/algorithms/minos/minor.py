"""One minor iteration of Murtagh and Saunders' reduced-gradient method."""

from __future__ import annotations

import math

from pivotlab.algorithms.minos import lagrangian, partition, pricing
from pivotlab.algorithms.minos.state import Subproblem
from pivotlab.algorithms.roles.minimisation.line_search import ACCEPT, CONTINUE
from pivotlab.compose import blame, kernel
from pivotlab.kernels.sparse import add_column, clear
from pivotlab.kernels.vectors import assign, dot, fill, largest
from pivotlab.pipeline.nonlinear.scaled import NOISE, is_outgrown
from pivotlab.pipeline.run import GO_ON, record_trace
from pivotlab.problems.result import BASIC

#: How a subproblem can end.
SOLVED, CUT_SHORT, STUCK, DIVERGED, CROWDED = range(5)
_MOST_TRIALS = 1000


@kernel
def step(s: Subproblem) -> int:
    if s.phase == 1:
        lagrangian.measure_infeasibility(s)
    if not s.is_priced:
        pricing.price(s)
    settled = s.subspace_error <= s.tolerance and s.value[s.artificial] * s.subspace_gain == 0.0
    if s.best_gain == 0.0 and (settled or s.subspace_error <= s.optimality_tolerance):
        return SOLVED
    if s.best_gain > 0.0 and (settled or s.subspace_gain <= s.subspace_tolerance * s.best_gain):
        if s.count < s.superbasics_limit or s.phase == 1:
            pricing.release_best(s)
        elif settled:
            return CROWDED
    slope = _choose_direction(s)
    longest = _ratio_test(s)
    length = _choose_length(s, slope, longest) if slope < 0.0 else -1.0
    if length < 0.0:
        return _recover(s)
    if length == longest:
        _meet_bound(s, length)
    return _finish_iteration(s, length == longest)


@kernel
def _choose_direction(s: Subproblem) -> float:
    """Set how the superbasics move, and the basics with them. Return the slope of F."""
    slopes, heading, move = s.slopes[: s.count], s.heading[: s.count], s.move
    for k in range(s.count):
        slopes[k] = s.reduced[s.superbasic[k]]
        heading[k] = -slopes[k]
    if s.phase == 2:
        s.direction.compute(slopes, heading)
    fill(move, 0.0)
    slope = dot(slopes, heading)
    if not -math.inf < slope < 0.0:
        return 0.0
    clear(s.column)
    size = largest(heading)  # the solve drops what is small in absolute terms
    for k in range(s.count):
        move[s.superbasic[k]] = heading[k]
        add_column(s.column, s.matrix, s.superbasic[k], -heading[k] / size)
    s.basis.solve(s.column)
    for i in s.column.indices[: s.column.count]:
        move[s.basic[i]] = s.column.values[i] * size
    return slope


@kernel(inline=True)
def _bound_ahead(s: Subproblem, j: int) -> float:
    """Return the bound that variable j moves to. In phase one, that may be one that it violates."""
    side = s.gradient[j] if s.phase == 1 else 0.0
    if side * s.move[j] > 0.0:
        return side * math.inf
    return s.upper[j] if side > 0.0 or (side == 0.0 and s.move[j] > 0.0) else s.lower[j]


@kernel
def _ratio_test(s: Subproblem) -> float:
    """Find the variable that blocks, by Harris's two passes. Return the step to its bound."""
    move, value, slack = s.move, s.value, 1e-3 * s.feasibility_tolerance
    negligible, relaxed, longest = 1e-11 * largest(move), math.inf, math.inf
    for j in range(len(move)):
        if abs(move[j]) > negligible:
            ratio = (_bound_ahead(s, j) - value[j]) / move[j]
            relaxed = min(relaxed, max(0.0, ratio + slack / abs(move[j])))
    for j in range(len(move) if relaxed < math.inf else 0):
        if abs(move[j]) > negligible:
            ratio = (_bound_ahead(s, j) - value[j]) / move[j]
            if ratio <= relaxed:
                s.blocker, s.blocked_at = j, _bound_ahead(s, j)
                negligible, longest = abs(move[j]), max(ratio, 0.0)
    return longest


@kernel
def _go(s: Subproblem, length: float) -> None:
    value, origin, move = s.value, s.origin, s.move
    for j in range(len(value)):
        value[j] = origin[j] + length * move[j]


@kernel
def _choose_length(s: Subproblem, slope: float, longest: float) -> float:
    """Move, and return the length of the step, or -1 if no step helps."""
    assign(s.origin, s.value)
    speed, reach = largest(s.move), 1.0 + largest(s.value[: s.columns])
    if s.phase == 1 or longest * speed <= 1e-13 * reach:
        if longest == math.inf:
            return -1.0
        _go(s, longest)
        s.objective += longest * slope
        s.simplex_steps += s.phase == 1
        return longest
    room = 2.0 * s.largest_value / speed
    for j in range(s.columns if s.radius < math.inf else 0):
        if s.move[j] != 0.0:
            room = min(
                room, (math.copysign(s.radius, s.move[j]) + s.base[j] - s.value[j]) / s.move[j]
            )
    if largest(s.move[: s.curved]) == 0.0:  # F is linear along this edge
        _go(s, min(longest, room))
        s.simplex_steps += 1
        return min(longest, room) if lagrangian.evaluate(s) else -1.0
    first = min(1.0, s.damping * reach / largest(s.move[: s.curved]))
    length = _search_line(s, slope, first, min(longest, room))
    if length > 0.0:
        _learn(s, length, length == longest)
    return length


@kernel
def _search_line(s: Subproblem, slope: float, first: float, longest: float) -> float:
    search, before, noise = s.search, s.objective, NOISE * s.magnitude
    search.start(0.0, slope, first, longest)
    verdict, length, has_gradient = CONTINUE, 0.0, False
    for _ in range(_MOST_TRIALS):
        length = search.step
        if not 0.0 < length <= longest:
            blame(search)
            raise ValueError("its step is not between 0 and the longest")
        _go(s, length)
        rise = s.objective - before if lagrangian.evaluate(s) else math.nan
        wanted = abs(rise) <= noise or (abs(rise) < math.inf and not search.ignores_slopes)
        has_gradient = wanted and lagrangian.differentiate(s)
        ahead = dot(s.gradient, s.move) if has_gradient else math.nan
        if wanted and (abs(rise) <= noise or not has_gradient):  # slopes are the better guide
            rise = 0.5 * length * (slope + ahead)
        verdict = search.judge(rise, ahead)
        if verdict == ACCEPT and not has_gradient and not lagrangian.differentiate(s):
            longest = 0.5 * length
            search.start(0.0, slope, longest, longest)
        elif verdict != CONTINUE:
            break
    if verdict == ACCEPT and abs(s.objective) < math.inf:
        s.idle = s.idle + 1 if s.objective > before - 1e-3 * noise else 0
        return length
    return -1.0


@kernel
def _learn(s: Subproblem, length: float, blocked: bool) -> None:
    """Tell the direction strategy how the reduced gradient changed, if it shows curvature."""
    pricing.price(s)
    steps, changes = s.heading[: s.count], s.slopes[: s.count]
    for k in range(s.count):
        steps[k] *= length
        changes[k] = s.reduced[s.superbasic[k]] - changes[k]
    least = (1e-2 if blocked else 1e-9) * math.sqrt(dot(steps, steps) * dot(changes, changes))
    restores = blocked and s.move[s.artificial] != 0.0  # such a step is all in one variable
    if max(least, 1e-200) < dot(steps, changes) < math.inf and not restores:
        s.direction.update(steps, changes)
        s.is_reset = False


@kernel
def _meet_bound(s: Subproblem, length: float) -> None:
    """Make the blocking variable nonbasic. If it was basic, a superbasic takes its place."""
    j, s.is_priced = s.blocker, False
    if length > 0.0:
        s.value[j] = s.blocked_at
    s.degenerate_steps += length == 0.0
    s.stalled = s.stalled + 1 if length * abs(s.move[j]) <= s.feasibility_tolerance else 0
    if s.status[j] != BASIC:
        partition.park(s, j)
        return
    position, best, best_score = 0, 0, -1.0
    while s.basic[position] != j:
        position += 1
    partition.compute_weights(s, position)
    for k in range(s.count):
        other = s.superbasic[k]
        room = min(s.value[other] - s.lower[other], s.upper[other] - s.value[other])
        score = abs(s.weights[k]) * (0.1 if other == s.artificial else 0.1 + min(room, 0.9))
        if score > best_score:
            best, best_score = other, score
    partition.solve_column(s, best)
    if s.updates > 0 and abs(s.column.values[position]) < 1e-9 * largest(s.column.values):
        partition.factorise(s)  # the pivot may be round-off, so look again with fresh factors
    elif s.column.values[position] != 0.0:
        partition.exchange(s, position, best)
        s.basis_changes += 1
    else:
        s.idle += 1


@kernel
def _recover(s: Subproblem) -> int:
    """Go back, and try once more with a fresh basis and no memory."""
    if largest(s.move) > 0.0:
        assign(s.value, s.origin)
    if s.phase == 2:
        lagrangian.evaluate(s)
        lagrangian.differentiate(s)
    if s.is_reset:
        return STUCK
    s.is_reset = True
    s.direction_resets += 1
    s.direction.start(s.count)
    partition.factorise(s)
    if s.phase == 2:
        partition.improve_basis(s)
    return GO_ON


@kernel
def _finish_iteration(s: Subproblem, blocked: bool) -> int:
    e = s.program.evaluator
    s.control.iterations += 1
    s.phase_one_iterations += s.phase == 1
    s.minors += not blocked
    if s.control.tracing:
        objective = e.objective if s.phase == 2 else math.nan
        violation = s.base_violation if s.phase == 2 else s.objective
        counts = float(s.count), float(s.major_iterations)
        record_trace(s.control, (objective, violation, s.dual_error, *counts))
    if s.stalled > 1000 + 20 * len(s.value):
        return STUCK
    if s.phase == 1:
        return GO_ON
    if s.dual_error < 0.5 * s.best_error:
        s.best_error, s.idle = s.dual_error, 0
    if s.idle > 20 + 2 * s.count:
        return STUCK
    is_outgrowing = len(s.nonlinear_rows) == 0 and is_outgrown(s.program, s.value)
    if is_outgrowing or largest(s.value[: s.columns]) > s.largest_value:
        return DIVERGED
    for j in range(s.columns if s.radius < math.inf else 0):
        if abs(s.value[j] - s.base[j]) >= 0.99 * s.radius:
            return CUT_SHORT
    return CUT_SHORT if s.minors >= s.minor_limit else GO_ON
