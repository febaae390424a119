"""Proximal-point steps (Rockafellar, 1976), which let a method for definite QPs take a singular Q.

Each step minimises the objective plus `(x - centre)' W (x - centre) / 2` for a small diagonal W,
from the last step's active set, and moves the centre to the answer. A centre that stays is an
optimum. One that keeps moving the same way shows a ray.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pivotlab.algorithms.quadratic.method import result_of
from pivotlab.algorithms.roles import qp_engine as engine
from pivotlab.algorithms.roles.qp_engine import DenseQp
from pivotlab.compose import Vector, kernel
from pivotlab.kernels.vectors import assign
from pivotlab.pipeline.attempts import error_of
from pivotlab.pipeline.trip import Trip
from pivotlab.problems.result import Result, Status

_WEIGHTS = (1e-6,) * 4 + (1e-8,) * 6 + (1e-10,) * 10  # of Q's diagonal, in natural units
_MOST_STEPS = 200
_AIM = 1e-3  # of the tolerance


def solve_by_steps(trip: Trip, iterate: Callable[[DenseQp], Status | None]) -> None:
    """`iterate` solves one definite problem, or returns None if it is not definite."""
    problem = trip.problem
    true, qp = engine.new_qp(*problem.shape), engine.new_qp(*problem.shape)
    engine.load(true, problem._dense(), problem._sense)
    true.x[:] = np.clip(0.0, problem.lower, problem.upper)
    step, least, before, least_error = 0, 0.0, np.inf, np.inf
    while step < (_MOST_STEPS if least else len(_WEIGHTS)):
        weight = max(least, _WEIGHTS[min(step, len(_WEIGHTS) - 1)])
        _centre(qp, true, weight)
        step, status = step + 1, iterate(qp)
        if status is None:  # Q is indefinite by the rounding in its entries
            least = 4 * weight
            continue
        trip.counts["proximal_steps"] += 1
        move, qp.warm = qp.x - true.x, True
        true.x[:] = qp.x
        result = result_of(problem, qp, status, engine.objective(true))
        error = error_of(trip.submit(result))
        is_settled = error <= _AIM * trip.run.tolerance or error > 0.5 * before
        if status != Status.OPTIMAL or (
            min(error, least_error) <= trip.run.tolerance and is_settled
        ):
            return
        if step > 1 and error > 0.5 * before and _shows_ray(trip, problem, true, move):
            return
        before, least_error = error, min(error, least_error)
    if not trip.counts["proximal_steps"]:  # no weight made it definite
        trip.submit(Result(Status.NUMERICAL_FAILURE))


def _shows_ray(trip: Trip, problem: object, true: DenseQp, move: Vector) -> bool:
    claim = result_of(problem, true, Status.UNBOUNDED, engine.objective(true))
    claim.ray = move
    return error_of(trip.submit(claim)) == 0


@kernel
def _centre(qp: DenseQp, true: DenseQp, weight: float) -> None:
    """Set `qp` to the true problem with the proximal term about `true.x`."""
    n = qp.columns
    assign(qp.data, true.data)
    for j in range(n):
        pull = weight * (true.Q[j * n + j] if true.Q[j * n + j] > 0.0 else 1.0)
        qp.Q[j * n + j] += pull
        qp.c[j] -= pull * true.x[j]
