"""Mehrotra's predictor-corrector (1992) with Gondzio's centrality correctors (1996)."""

from __future__ import annotations

import math
from collections import Counter

from pivotlab.algorithms.interior import newton
from pivotlab.algorithms.interior.incumbent import Incumbent, offer, offer_ray
from pivotlab.algorithms.interior.method import InteriorMethod
from pivotlab.algorithms.interior.ordering import Ordering
from pivotlab.algorithms.interior.path import (
    Path,
    Point,
    advance,
    choose_start,
    find_direction,
    measure,
    mu_after,
    new_path,
    new_point,
    set_diagonal,
)
from pivotlab.algorithms.interior.program import equilibrate
from pivotlab.algorithms.interior.system import LinearSystem
from pivotlab.algorithms.run import (
    FAILED,
    GO_ON,
    INFEASIBLE,
    LIMITS,
    OPTIMAL,
    PAUSED,
    Control,
    Run,
    must_pause,
    record_trace,
)
from pivotlab.compose import Record, kernel, option, use
from pivotlab.kernels.packed import entries
from pivotlab.kernels.vectors import largest
from pivotlab.problems.result import Status
from pivotlab.registry import register

_PATIENCE = 20  # iterations without progress
_MOST_ITERATIONS = 400
_REPAIR_SHARE = 1e-2  # of the regularisation, when a problem is solved again


class _State(Record):
    control: Control
    incumbent: Incumbent
    path: Path
    direction: Point
    spare: Point
    most_correctors: int
    regularisation: float
    iterations: int
    correctors: int
    least_mu: float
    least_primal: float
    least_dual: float
    best_bound: float  # the dual objective when it last moved by much
    dual_at_bound: float  # the dual residual then
    idle: int  # iterations since any of those made progress
    unimproved: int  # iterations since the incumbent's error fell


@kernel
def _iterate(state: _State) -> int:
    path = state.path
    while not must_pause(state.control):
        outcome = _conclude(state)
        if outcome != GO_ON:
            return outcome
        _factorise(state)
        centre = _predict(path, state.direction)
        while path.newton.unstable and newton.stiffen(path.newton):
            centre = _predict(path, state.direction)
        centre = max(centre, _least_centre(path))
        _correct(path, state.direction, centre)
        direction = _recentre(state, centre)
        primal_step, dual_step = _step_lengths(state, direction)
        advance(path.point, direction, primal_step, dual_step)
        measure(path)
        _count(state, primal_step, dual_step)
    return PAUSED


@kernel
def _factorise(state: _State) -> None:
    """Factorise, asking of the solves an accuracy in step with the iterate's own errors."""
    path, system, last = state.path, state.path.newton, state.direction
    primal_size, dual_size = 1.0 + largest(path.point.v), 1.0 + largest(path.point.y)
    gap = min(1.0, path.mu * len(path.sign))
    primal = max(path.primal_infeasibility, 0.1 * gap / dual_size)
    dual = max(path.dual_infeasibility, 0.1 * gap / primal_size)
    system.primal_tolerance = max(0.01 * primal, 1e-15 * primal_size)
    system.dual_tolerance = max(0.01 * dual, 1e-15 * dual_size)
    set_diagonal(path)
    dx = last.v[: path.program.A.columns]
    newton.factorise_for(system, dx, last.y, primal_size / dual_size, state.regularisation)


@kernel
def _predict(path: Path, direction: Point) -> float:
    """Find the affine direction, and from its reach the product to aim at."""
    s, z, target = path.point.s, path.point.z, path.target
    for k in range(len(s)):
        target[k] = -s[k] * z[k]
    find_direction(path, direction)
    reached = mu_after(
        path.point, direction, min(1.0, direction.primal_step), min(1.0, direction.dual_step)
    )
    return path.mu * min(1.0, reached / path.mu) ** 3 if path.mu > 0.0 else 0.0


@kernel
def _least_centre(path: Path) -> float:
    """While the solves are inexact, keep the products from falling far below the true gap.

    Otherwise they vanish with the residuals still there, and no later step can remove those.
    """
    if path.newton.unsolved <= 1.0:
        return 0.0
    return 0.5 * min(path.mu, abs(path.objective - path.dual_objective) / (len(path.sign) + 1) / 5)


@kernel
def _correct(path: Path, direction: Point, centre: float) -> None:
    target, ds, dz = path.target, direction.s, direction.z
    # After a short affine step, the second-order term of a full one would only mislead.
    weight = min(1.0, 10.0 * min(direction.primal_step, direction.dual_step))
    for k in range(len(target)):
        target[k] += centre - weight * ds[k] * dz[k]
    find_direction(path, direction)


@kernel
def _recentre(state: _State, centre: float) -> Point:
    """While that lengthens the steps, pull in the products that longer ones would scatter."""
    path, best, trial = state.path, state.direction, state.spare
    s, z, target = path.point.s, path.point.z, path.target
    for _ in range(state.most_correctors):
        primal, dual = min(1.0, best.primal_step), min(1.0, best.dual_step)
        if min(primal, dual) > 0.9:
            break
        further_primal, further_dual = min(1.0, 1.5 * primal + 0.1), min(1.0, 1.5 * dual + 0.1)
        ds, dz = best.s, best.z
        for k in range(len(s)):
            product = (s[k] + further_primal * ds[k]) * (z[k] + further_dual * dz[k])
            wanted = min(max(product, 0.1 * centre), 10.0 * centre)
            target[k] += max(wanted - product, -10.0 * centre)
        find_direction(path, trial)
        state.correctors += 1
        gain = min(1.0, trial.primal_step) * min(1.0, trial.dual_step) / (primal * dual)
        if not gain > 1.0:
            break
        best, trial = trial, best
        if gain < 1.05:
            break
    return best


@kernel
def _step_lengths(state: _State, direction: Point) -> tuple[float, float]:
    path = state.path
    primal, dual = direction.primal_step, direction.dual_step
    if entries(path.program.Q) > 0 and state.idle > 2:
        primal = dual = min(primal, dual)  # with Q, only equal steps surely cut the dual residual
    fraction = max(0.9, min(0.9995, 0.9 + 0.1 * min(primal, dual)))
    return min(1.0, fraction * primal), min(1.0, fraction * dual)


@kernel
def _count(state: _State, primal_step: float, dual_step: float) -> None:
    path, unit = state.path, state.path.program.cost_unit
    state.iterations += 1
    state.control.iterations += 1
    objectives = unit * path.objective, unit * path.dual_objective
    residuals = path.primal_infeasibility, path.dual_infeasibility, path.mu
    record_trace(state.control, objectives + residuals + (primal_step, dual_step))


@kernel
def _submit(state: _State) -> None:
    offer(state.incumbent, state.path.program, state.path.point.v, state.path.point.y)


@kernel
def _conclude(state: _State) -> int:
    path, incumbent, point = state.path, state.incumbent, state.path.point
    unit = path.program.cost_unit
    gap = unit * path.mu * len(path.sign) / (1.0 + unit * abs(path.objective))
    stuck = _is_stuck(state)
    if gap <= max(1e-5, 10.0 * incumbent.tolerance) or stuck:
        error = incumbent.best.error
        _submit(state)
        state.unimproved = 0 if incumbent.best.error < 0.7 * error else state.unimproved + 1
    error = incumbent.best.error
    is_settled = stuck or state.unimproved >= 3
    if error <= incumbent.tolerance or (error <= incumbent.acceptable and is_settled):
        return OPTIMAL
    if path.dual_objective > path.objective or incumbent.suspect.A.columns < len(incumbent.best.x):
        for multipliers in (point.y, state.direction.y):
            if offer_ray(incumbent, path.program, point.v, multipliers):
                return INFEASIBLE
    return FAILED if stuck else GO_ON


@kernel
def _is_stuck(state: _State) -> bool:
    path = state.path
    mu, primal, dual = path.mu, path.primal_infeasibility, path.dual_infeasibility
    state.idle += 1
    if mu > 100.0 * state.least_mu:  # the multipliers have grown, and mu must come down again
        state.least_mu = mu
    rise = path.dual_objective - state.best_bound
    if rise > 0.05 * abs(state.best_bound) and dual <= state.dual_at_bound:
        state.idle = 0  # the multipliers are on a long way up
    if not 0.0 <= rise <= 0.05 * abs(state.best_bound):
        state.best_bound, state.dual_at_bound = path.dual_objective, dual
    matters = mu * len(path.sign) > 1e-6 * abs(path.objective - path.dual_objective)
    if 1e-30 < mu < 0.9 * state.least_mu and (matters or path.dual_objective > path.objective):
        state.least_mu, state.idle = mu, 0
    if 1e-14 < primal < 0.9 * state.least_primal:
        state.least_primal, state.idle = primal, 0
    if 1e-14 < dual < 0.9 * state.least_dual:
        state.least_dual, state.idle = dual, 0
    finite = mu + primal + dual < 1e50
    return not finite or state.idle > _PATIENCE or state.iterations >= _MOST_ITERATIONS


@kernel
def _start(
    incumbent: Incumbent,
    control: Control,
    system: LinearSystem,
    ordering: Ordering,
    correctors: int,
    regularisation: float,
) -> _State:
    state, program = _State(), equilibrate(incumbent.program)
    system.start(program.A, program.Q, ordering)
    state.path = path = new_path(program, newton.new_newton(program, system))
    state.control, state.incumbent, state.regularisation = control, incumbent, regularisation
    state.direction, state.spare = new_point(path), new_point(path)
    state.least_mu = state.least_primal = state.least_dual = math.inf
    solve_work = system.nonzeros + 2 * entries(program.A) + 5 * len(path.point.v) + 1
    state.most_correctors = min(
        correctors, int(math.log2(2.0 + system.operations / solve_work / 8))
    )
    choose_start(path)
    measure(path)
    return state


@kernel
def _tally(state: _State) -> tuple[int, int, int, int, int]:
    system = state.path.newton
    return (
        system.factorisations,
        system.solves,
        system.refinements,
        system.dropped_pivots,
        state.correctors,
    )


@register("mehrotra")
class Mehrotra(InteriorMethod):
    """A primal-dual interior method, for LPs and for sparse semidefinite QPs."""

    problem_kinds = ("linear", "quadratic")
    repairs_by_crossover = True
    trace_columns = (
        "objective",
        "dual_objective",
        "primal_residual",
        "dual_residual",
        "mu",
        "primal_step",
        "dual_step",
    )

    system: LinearSystem = use("least-work")
    ordering: Ordering = use("amd")
    correctors: int = option(4, minimum=0, doc="At most; fewer where factorising is cheap.")
    regularisation: float = option(1e-8, above=0, doc="The most, unless a factor is unstable.")

    def optimise(self, incumbent: Incumbent, run: Run, counts: Counter[str]) -> Status:
        shift = self.regularisation * (_REPAIR_SHARE if incumbent.is_strict else 1.0)
        state = _start(incumbent, run.control, self.system, self.ordering, self.correctors, shift)
        status = run.drive(_iterate, state)
        if status in LIMITS:
            _submit(state)
        names = "factorisations", "solves", "refinements", "dropped_pivots", "correctors"
        counts.update(dict(zip(names, _tally(state))))
        counts["factor_nonzeros"] = self.system.nonzeros
        return status
