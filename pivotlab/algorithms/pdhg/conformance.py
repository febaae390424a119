"""The promises of `pdhg`'s roles, which `pivotlab check` tests."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.algorithms.pdhg.driver import iterate
from pivotlab.algorithms.pdhg.method import Pdhg, new_job
from pivotlab.algorithms.pdhg.roles.iteration import Iteration
from pivotlab.algorithms.pdhg.roles.preconditioner import Preconditioner
from pivotlab.algorithms.pdhg.roles.primal_weight import PrimalWeight
from pivotlab.algorithms.pdhg.roles.restart import Restart
from pivotlab.algorithms.pdhg.roles.step_size import StepSize
from pivotlab.algorithms.pdhg.scaled import Scaled
from pivotlab.algorithms.pdhg.state import Saddle
from pivotlab.kernels.packed import Packed, packed
from pivotlab.pipeline.model import model_of
from pivotlab.pipeline.promises import require
from pivotlab.pipeline.run import Run
from pivotlab.problems import generators
from pivotlab.registry import Configuration, configure

_BLOCK, _BLOCKS = 7, 12


def dense(matrix: Packed) -> Any:
    parts = matrix.values[: matrix.starts[-1]], matrix.indices[: matrix.starts[-1]], matrix.starts
    return scipy.sparse.csc_array(parts, (matrix.rows, matrix.columns)).toarray()


def _blocks(configuration: Configuration) -> Iterator[tuple[Any, Saddle]]:
    """Run `pdhg` with a strategy on small LPs, and yield it with the state after each block."""
    host, key = configure(f"pdhg[block={_BLOCK}]"), configuration.cls._role_name.replace("-", "_")
    host = dataclasses.replace(host, values=host.values | {key: configuration})
    for problem in (generators.lpgen(6, 9), generators.staircase(3)):
        method, run = Pdhg(host)._with_strategies([]), Run()
        job = new_job(method, Scaled(model_of(problem), method.scaling, method.preconditioner), run)
        job.wanted_error = job.wanted_ray_error = -math.inf
        for block in range(1, _BLOCKS + 1):
            job.most_iterations = block * _BLOCK
            run.drive(iterate, job)
            yield getattr(method, key), job.saddle


def _snapshot(s: Saddle) -> Any:
    vectors = [v for point in (s.current, s.anchor, s.candidate) for v in (point.x, point.y)]
    return np.concatenate([*vectors, [s.step, s.weight]])


def _offers_whole_points(configuration: Configuration) -> None:
    """Each point that it offers is within the bounds, and holds its own Ax and A'y."""
    for _, s in _blocks(configuration):
        A = dense(s.by_columns)
        require(0 < s.epoch_length <= s.iteration, "It did not count in epoch_length.")
        for point in (s.candidate, s.current)[: 1 + s.offers_current]:
            slack = 1e-12 * (1 + abs(point.x))
            is_inside = (s.lower - slack <= point.x) & (point.x <= s.upper + slack)
            require(is_inside.all(), "It offered an x outside the bounds.")
            require(np.allclose(point.Ax, A @ point.x), "The Ax that it offered is stale.")
            require(np.allclose(point.Aty, A.T @ point.y), "The Aty that it offered is stale.")


def _only_looks(configuration: Configuration) -> None:
    """Its error is a number that is not negative, and it changes no iterate."""
    for rule, s in _blocks(configuration):
        before, error = _snapshot(s), rule.error(s, s.candidate)
        require(0 <= error < math.inf, f"It gave the error {error}.")
        rule.is_due(s, error)
        require(np.array_equal(before, _snapshot(s)), "It changed the state.")


def _shortens_an_unsafe_step(configuration: Configuration) -> None:
    """Its steps are positive and finite, and after a step above the limit it gives a shorter."""
    for rule, s in _blocks(configuration):
        for limit in (s.step / 2, 2 * s.step, math.inf):
            s.step_limit = limit
            step = rule.revise(s)
            require(0 < step < math.inf, f"With the limit {limit} it gave the step {step}.")
            require(limit >= s.step or step < s.step, "It kept a step that was too long.")


def _gives_a_weight(configuration: Configuration) -> None:
    """Its weight is positive and finite, even if x or y has not moved."""
    for rule, s in _blocks(configuration):
        for moves in ((1.0, 3.0), (0.0, 1.0), (1.0, 0.0), (0.0, 0.0)):
            s.primal_move, s.dual_move = moves
            weight = rule.update(s)
            require(0 < weight < math.inf, f"After moves of {moves} it gave the weight {weight}.")


def _gives_factors(configuration: Configuration) -> None:
    """Its factors are positive and finite, for empty lines too, and it leaves A unchanged."""
    rule = next(_blocks(configuration))[0]
    for rows in ([[1e-6, 0, 2], [0, 0, 0], [-3e5, 0, 1]], np.zeros((0, 2)), np.zeros((2, 0))):
        A = scipy.sparse.csc_array(np.array(rows, float))
        values, factors = A.data.copy(), (np.ones(A.shape[0]), np.ones(A.shape[1]))
        rule.scale(packed(A.shape[0], A.indptr, A.indices, values), *factors)
        require(np.array_equal(values, A.data), "It changed the matrix.")
        for each in factors:
            require(((each > 0) & (each < math.inf)).all(), f"It gave the factors {each}.")


CHECKS: dict[type, list[Callable[[Configuration], None]]] = {
    Iteration: [_offers_whole_points],
    Restart: [_only_looks],
    StepSize: [_shortens_an_unsafe_step],
    PrimalWeight: [_gives_a_weight],
    Preconditioner: [_gives_factors],
}
