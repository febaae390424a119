"""The steps that Karmarkar's method and Todd and Burrell's share.

Both minimise `cost'x` subject to `Ax = 0`, `e'x = n` and `x >= 0`, starting from `x = e`. That
is the papers' simplex enlarged n times. The dual is: maximise n z subject to `A'y + z e <= cost`.
"""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from pivotlab.algorithms.interior.incumbent import Incumbent, offer
from pivotlab.algorithms.interior.method import InteriorMethod, best_solution, incumbent_for
from pivotlab.algorithms.interior.program import Scaled, equilibrate
from pivotlab.algorithms.interior.projection import Projection
from pivotlab.algorithms.interior.standard_form import StandardForm, recover
from pivotlab.algorithms.interior.step import Step
from pivotlab.compose import Record, Vector, blame, kernel, use
from pivotlab.kernels.packed import Packed, add_transposed_product
from pivotlab.kernels.vectors import add_multiple, assign, dot, multiply
from pivotlab.pipeline.driver import Task
from pivotlab.pipeline.run import FAILED, GO_ON, OPTIMAL, OUTCOMES, Control, Run
from pivotlab.pipeline.trip import Trip
from pivotlab.problems.result import Status

_PATIENCE = 30  # iterations in which the potential does not fall
_MOST_REFINEMENTS = 20
_PURE = 1e-7  # the relative change below which a projection needs no refinement


class Projective(Record):
    control: Control
    incumbent: Incumbent
    scaled: Scaled
    projection: Projection
    step: Step
    form: StandardForm
    A: Packed
    cost: Vector
    x: Vector
    y: Vector
    z: float
    slack: Vector  # cost - A'y - z e
    gap: float  # x'slack
    potential: float
    direction: Vector
    other: Vector
    residual: Vector
    search: Vector
    image: Vector
    multipliers: Vector
    other_multipliers: Vector
    start: Vector  # the standard form's point that `x = e` stands for
    least_potential: float
    idle: int
    settled_gap: float  # the gap when the incumbent last improved much
    factorisations: int
    projections: int
    bound_updates: int


class ProjectiveMethod(InteriorMethod):
    problem_kinds = ("linear",)

    projection: Projection = use("sparse-cholesky")
    step: Step = use("bisection")

    def optimise(self, task: Task, incumbent: Incumbent, run: Run, counts: Counter[str]) -> Status:
        """Offer points to an incumbent until one is good enough, or a ray proves infeasibility."""
        raise NotImplementedError

    def new_state(self, task: Task, incumbent: Incumbent) -> Projective:
        state = Projective(incumbent=incumbent, control=task.control)
        state.scaled = equilibrate(incumbent.program, task.model, self.scaling)
        state.projection, state.step = self.projection, self.step
        return state

    def _drive(self, trip: Trip) -> None:
        incumbent = incumbent_for(task := trip.task(), self.tolerance)
        status = self.optimise(task, incumbent, trip.run, trip.counts)
        solution = best_solution(incumbent, OUTCOMES[status])
        self._submit(trip, status, solution, incumbent.best.error)


@kernel
def prepare(state: Projective, A: Packed, cost: Vector) -> None:
    """Take the problem in Karmarkar's form. The roles and `form` must be set."""
    m, n = A.rows, A.columns
    state.A, state.cost, state.x, state.y = A, cost, np.ones(n), np.zeros(m)
    state.slack, state.direction, state.other = np.zeros(n), np.zeros(n), np.zeros(n)
    state.residual, state.search, state.image = np.zeros(n), np.zeros(n), np.zeros(n)
    state.multipliers, state.other_multipliers = np.zeros(m), np.zeros(m)
    state.least_potential = state.settled_gap = math.inf
    state.projection.start(A)


@kernel
def factorise(state: Projective) -> None:
    state.projection.factorise(state.x)
    state.factorisations += 1


@kernel
def project(state: Projective, vector: Vector, multipliers: Vector) -> None:
    state.projection.project(vector, multipliers)
    state.projections += 1


@kernel
def price(state: Projective) -> None:
    """Recompute the dual slacks from y and z."""
    slack, cost = state.slack, state.cost
    for j in range(len(slack)):
        slack[j] = cost[j] - state.z
    add_transposed_product(slack, -1.0, state.A, state.y)
    state.gap = dot(state.x, slack)


@kernel
def project_cost(state: Projective) -> None:
    """Set `direction` to `P X (cost - z e)`. The slacks give the same, with more digits."""
    direction, x, slack = state.direction, state.x, state.slack
    for j in range(len(x)):
        direction[j] = x[j] * slack[j]
    project(state, direction, state.multipliers)


@kernel
def find_direction(state: Projective) -> bool:
    """Centre `direction` and give it length 1. Say whether anything is left of it."""
    direction = state.direction
    _centre(direction)
    _purify(state, direction)
    _centre(direction)
    length = math.sqrt(dot(direction, direction))
    multiply(direction, 1.0 / length)
    return 0.0 < length < math.inf


@kernel
def _purify(state: Projective, vector: Vector) -> None:
    """Remove what is left outside the null space of a vector that is nearly in it.

    Near the optimum a factor no longer resolves a few directions, and a projection removes only
    a part T of them. Conjugate gradients on `T q = T vector` find the rest, q.
    """
    residual, search, image = state.residual, state.search, state.image
    _removed_by_projection(state, vector, residual)
    assign(search, residual)
    size, enough = dot(residual, residual), _PURE**2 * dot(vector, vector)
    for _ in range(_MOST_REFINEMENTS):
        if not size > enough:
            break
        _removed_by_projection(state, search, image)
        curvature = dot(search, image)
        if not curvature > 1e-12 * dot(search, search):
            break
        add_multiple(vector, -size / curvature, search)
        add_multiple(residual, -size / curvature, image)
        previous, size = size, dot(residual, residual)
        multiply(search, size / previous)
        add_multiple(search, 1.0, residual)
    if size <= enough:
        add_multiple(vector, -1.0, residual)


@kernel
def _removed_by_projection(state: Projective, vector: Vector, removed: Vector) -> None:
    assign(removed, vector)
    project(state, removed, state.multipliers)
    for j in range(len(vector)):
        removed[j] = vector[j] - removed[j]


@kernel
def _centre(vector: Vector) -> None:
    mean = _total(vector) / len(vector)
    for j in range(len(vector)):
        vector[j] -= mean


@kernel(reassociate=True)
def _total(vector: Vector) -> float:
    total = 0.0
    for j in range(len(vector)):
        total += vector[j]
    return total


@kernel
def move(state: Projective) -> float:
    """Step from the centre along `-direction`, map the point back, and return the length."""
    x, slack, direction, point = state.x, state.slack, state.direction, state.other
    fall = 0.0
    for j in range(len(x)):
        fall += x[j] * slack[j] * direction[j]
    length = state.step.length(direction, fall / state.gap)
    for j in range(len(x)):
        direction[j] = point[j] = 1.0 - length * direction[j]
        if not (length > 0.0 and point[j] > 0.0):
            blame(state.step)
            raise ValueError("the length must be positive, and keep the point inside the simplex")
    _restore_rows(state, point, direction)
    for j in range(len(x)):
        x[j] *= point[j]
    multiply(x, len(x) / _total(x))
    state.gap = dot(x, slack)
    state.potential = len(x) * math.log(state.gap) - _sum_of_logs(x)
    state.control.iterations += 1
    return length


@kernel
def _restore_rows(state: Projective, point: Vector, before: Vector) -> None:
    """Project the new point too, so that round-off in `Ax = 0` does not pile up."""
    _purify(state, point)
    share = 1.0
    for j in range(len(point)):
        if not abs(point[j] - before[j]) * share <= 0.5 * before[j]:
            share = 0.5 * before[j] / abs(point[j] - before[j])
    for j in range(len(point)):
        point[j] = before[j] + (share * (point[j] - before[j]) if share > 0.0 else 0.0)


@kernel
def _sum_of_logs(x: Vector) -> float:
    total, product = 0.0, 1.0
    for value in x:
        product *= value
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@kernel
def submit(state: Projective, p: Vector, multipliers: Vector) -> None:
    """Offer the incumbent a solution of the standard form."""
    form, error = state.form, state.incumbent.best.error
    recover(form, p, multipliers)
    offer(state.incumbent, form.scaled, form.x, form.y)
    if state.incumbent.best.error < 0.9 * error or state.settled_gap == math.inf:
        state.settled_gap = state.gap


@kernel
def is_stuck(state: Projective) -> bool:
    """Say whether the potential has stopped falling, or a falling gap has stopped helping."""
    state.idle += 1
    if state.potential < state.least_potential - 0.05:
        state.least_potential, state.idle = state.potential, 0
    futile = state.gap < 1e-6 * state.settled_gap < math.inf
    return state.idle > _PATIENCE or futile or not 1e-100 < state.gap < math.inf


@kernel
def conclude(state: Projective, stuck: bool) -> int:
    error = state.incumbent.best.error
    if error <= state.incumbent.tolerance or (stuck and error <= state.incumbent.acceptable):
        return OPTIMAL
    return FAILED if stuck else GO_ON


def tally(state: Projective) -> dict[str, int]:
    return {
        "factorisations": state.factorisations,
        "projections": state.projections,
        "dependent_rows": state.form.dependent_rows,
    }
