"""The iterations of the primal-dual method."""

from __future__ import annotations

import math

from pivotlab.algorithms.interior import newton
from pivotlab.algorithms.interior.incumbent import Incumbent, begin_again, offer, offer_ray
from pivotlab.algorithms.interior.path import (
    Path,
    Point,
    advance,
    find_direction,
    measure,
    rest_at_zero,
    set_diagonal,
)
from pivotlab.algorithms.interior.path_roles.centring import Centring
from pivotlab.algorithms.interior.path_roles.correction import Correction
from pivotlab.algorithms.interior.path_roles.starting_point import StartingPoint
from pivotlab.algorithms.interior.path_roles.step_length import StepLength
from pivotlab.compose import Record, blame, kernel
from pivotlab.kernels.packed import entries
from pivotlab.kernels.vectors import largest
from pivotlab.pipeline.run import (
    FAILED,
    GO_ON,
    INFEASIBLE,
    OPTIMAL,
    PAUSED,
    Control,
    must_pause,
    record_trace,
)

_PATIENCE = 20  # iterations without progress
_MOST_ITERATIONS = 400
_CLEAR_PARTITION, _VANISHED = 1e-14, 1e-40  # values of mu
_STRICTER = 0.1  # presolve may have hidden some of the error that the verifier found
_SOLVE_SHARE = 0.01  # of the iterate's errors: a solve may leave so much, and still make progress
_GAP_SHARE = 0.1  # of the gap: residuals below this have no more effect on it
_ROUND_OFF = 1e-15  # of the iterate's size
_WORTH_JUDGING = 1e-5  # the relative gap under which an iterate may be the answer
_BETTER, _MOST_UNIMPROVED = 0.7, 3  # an answer must gain this factor once in so many iterations
_PROGRESS = 0.9  # the factor by which mu or a residual must fall to count
_BOUND_MOVE = 0.05  # the relative change in the dual objective that counts
_REGROWTH = 100.0  # of mu over its least, after which its record no longer binds
_DIVERGED = 1e50


class State(Record):
    control: Control
    incumbent: Incumbent
    path: Path
    direction: Point
    spare: Point
    centring: Centring
    correction: Correction
    step: StepLength
    predicts: bool  # one of those reads the affine direction
    wants_partition: bool  # as in `Task`
    regularisation: float
    least_mu: float
    least_primal: float
    least_dual: float
    best_bound: float  # the dual objective when it last moved by much
    dual_at_bound: float  # the dual residual then
    idle: int  # iterations since any of those made progress
    unimproved: int  # iterations since the incumbent's error fell


@kernel
def iterate(state: State) -> int:
    path = state.path
    while not must_pause(state.control):
        outcome = _conclude(state)
        if outcome != GO_ON:
            return outcome
        factorise(state)
        direction = _find_direction(state)
        while path.newton.unstable and not state.predicts and newton.stiffen(path.newton):
            direction = _find_direction(state)
        primal_step, dual_step = _step_lengths(state, direction)
        advance(path.point, direction, primal_step, dual_step)
        measure(path)
        _count(state, primal_step, dual_step)
    return PAUSED


@kernel
def factorise(state: State) -> None:
    """Factorise, asking of the solves an accuracy in step with the iterate's own errors."""
    path, system, last = state.path, state.path.newton, state.direction
    primal_size, dual_size = 1.0 + largest(path.point.v), 1.0 + largest(path.point.y)
    gap = min(1.0, path.mu * len(path.sign))
    primal = max(path.primal_infeasibility, _GAP_SHARE * gap / dual_size)
    dual = max(path.dual_infeasibility, _GAP_SHARE * gap / primal_size)
    system.primal_tolerance = max(_SOLVE_SHARE * primal, _ROUND_OFF * primal_size)
    system.dual_tolerance = max(_SOLVE_SHARE * dual, _ROUND_OFF * dual_size)
    system.matrix.mu = path.mu
    set_diagonal(path)
    dx = last.v[: path.program.A.columns]
    newton.factorise_for(system, dx, last.y, primal_size / dual_size, state.regularisation)


@kernel
def _find_direction(state: State) -> Point:
    """Predict, choose the product to aim at, and correct."""
    path, affine = state.path, state.direction
    _predict(path, affine, state.predicts)
    sigma = state.centring.factor(path, affine) if 0.0 < path.mu < math.inf else 0.0
    if (
        sigma < 0.0
        or sigma > 1.0
        or (math.isnan(sigma) and largest(affine.s) + largest(affine.z) < 1e100)
    ):
        blame(state.centring)
        raise ValueError("factor must return a number from 0 to 1")
    centre = max(sigma * path.mu, _least_centre(path))
    direction = state.correction.direct(path, affine, state.spare, centre)
    sizes = len(direction.v), len(direction.y), len(direction.s), len(direction.z)
    if sizes != (len(path.point.v), len(path.point.y), len(path.sign), len(path.sign)):
        blame(state.correction)
        raise ValueError("direct returned a direction of the wrong size")
    return direction


@kernel
def _predict(path: Path, affine: Point, is_wanted: bool) -> None:
    """Aim at products of zero, and find that direction from factors that prove stable."""
    s, z, target = path.point.s, path.point.z, path.target
    for k in range(len(s)):
        target[k] = -s[k] * z[k]
    if is_wanted:
        find_direction(path, affine)
        while path.newton.unstable and newton.stiffen(path.newton):
            find_direction(path, affine)


@kernel
def _least_centre(path: Path) -> float:
    """While the solves are inexact, keep the products from falling far below the true gap.

    Otherwise they vanish with the residuals still there, and no later step can remove those.
    """
    if path.newton.unsolved <= 1.0:
        return 0.0
    return 0.5 * min(path.mu, abs(path.objective - path.dual_objective) / (len(path.sign) + 1) / 5)


@kernel
def _step_lengths(state: State, direction: Point) -> tuple[float, float]:
    if entries(state.path.program.Q) > 0 and state.idle > 2:
        # With Q, only equal steps surely cut the dual residual.
        direction.primal_step = direction.dual_step = min(
            direction.primal_step, direction.dual_step
        )
    primal, dual = direction.primal_step, direction.dual_step
    state.step.shorten(state.path, direction)
    is_inside = min(direction.primal_step, direction.dual_step) > 0.0
    is_inside &= min(1.0, direction.primal_step) < primal and min(1.0, direction.dual_step) < dual
    if (
        not is_inside
        and min(primal, dual) > 1e-100
        and largest(direction.s) + largest(direction.z) < 1e100
    ):
        blame(state.step)
        raise ValueError("shorten must leave positive steps that stop short of the boundary")
    return min(1.0, direction.primal_step), min(1.0, direction.dual_step)


@kernel
def _count(state: State, primal_step: float, dual_step: float) -> None:
    path, unit = state.path, state.path.program.cost_unit
    path.iteration += 1
    state.control.iterations += 1
    objectives = unit * path.objective, unit * path.dual_objective
    residuals = path.primal_infeasibility, path.dual_infeasibility, path.mu
    record_trace(state.control, objectives + residuals + (primal_step, dual_step))


@kernel
def raise_standard(state: State) -> None:
    begin_again(state.incumbent)
    state.incumbent.tolerance *= _STRICTER
    state.unimproved = state.idle = 0


@kernel
def submit(state: State) -> None:
    offer(state.incumbent, state.path.program, state.path.point.v, state.path.point.y)


@kernel
def _conclude(state: State) -> int:
    path, incumbent, point = state.path, state.incumbent, state.path.point
    unit = path.program.cost_unit
    gap = unit * path.mu * len(path.sign) / (1.0 + unit * abs(path.objective))
    stuck = _is_stuck(state)
    if state.wants_partition and _is_exact(path, _CLEAR_PARTITION):
        incumbent.best.error = math.inf  # crossover needs this point, whatever its objective
        submit(state)
        return OPTIMAL if incumbent.best.error < math.inf else FAILED
    if gap <= max(_WORTH_JUDGING, 10.0 * incumbent.tolerance) or stuck:
        error = incumbent.best.error
        submit(state)
        state.unimproved = 0 if incumbent.best.error < _BETTER * error else state.unimproved + 1
    error = incumbent.best.error
    is_settled = stuck or state.unimproved >= _MOST_UNIMPROVED
    if error <= incumbent.tolerance or (error <= incumbent.acceptable and is_settled):
        return OPTIMAL
    if path.dual_objective > path.objective:
        for multipliers in (point.y, state.direction.y):
            if offer_ray(incumbent, path.program, point.v, multipliers):
                return INFEASIBLE
    return FAILED if stuck else GO_ON


@kernel
def _is_exact(path: Path, mu: float) -> bool:
    """Say whether the scaled program is solved, though round-off may hide that in the original."""
    return path.mu < mu and max(path.primal_infeasibility, path.dual_infeasibility) < 1e-10


@kernel
def _is_stuck(state: State) -> bool:
    path = state.path
    mu, primal, dual = path.mu, path.primal_infeasibility, path.dual_infeasibility
    state.idle += 1
    if mu > _REGROWTH * state.least_mu:  # the multipliers have grown, and mu must come down again
        state.least_mu = mu
    rise = path.dual_objective - state.best_bound
    if rise > _BOUND_MOVE * abs(state.best_bound) and dual <= state.dual_at_bound:
        state.idle = 0  # the multipliers are on a long way up
    if not 0.0 <= rise <= _BOUND_MOVE * abs(state.best_bound):
        state.best_bound, state.dual_at_bound = path.dual_objective, dual
    matters = mu * len(path.sign) > 1e-6 * abs(path.objective - path.dual_objective)
    if 1e-30 < mu < _PROGRESS * state.least_mu and (
        matters or path.dual_objective > path.objective
    ):
        state.least_mu, state.idle = mu, 0
    if 1e-14 < primal < _PROGRESS * state.least_primal:
        state.least_primal, state.idle = primal, 0
    if 1e-14 < dual < _PROGRESS * state.least_dual:
        state.least_dual, state.idle = dual, 0
    finite = mu + primal + dual < _DIVERGED
    if path.iteration > _PATIENCE and _is_exact(path, _VANISHED):
        return True
    return not finite or state.idle > _PATIENCE or path.iteration >= _MOST_ITERATIONS


@kernel
def start(path: Path, starting_point: StartingPoint) -> None:
    point = path.point
    rest_at_zero(path)
    starting_point.choose(path)
    for k in range(len(point.s)):
        if point.s[k] <= 0.0 or point.z[k] <= 0.0:
            blame(starting_point)
            raise ValueError("choose must leave every gap s and multiplier z positive")
    measure(path)
