"""The promises of the interior family's roles, which `pivotlab check` tests."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pivotlab.algorithms.interior import iterations
from pivotlab.algorithms.interior.path import (
    Path,
    Point,
    advance,
    find_direction,
    measure,
    new_point,
    set_earlier,
)
from pivotlab.algorithms.interior.path_roles.centring import Centring
from pivotlab.algorithms.interior.path_roles.correction import Correction
from pivotlab.algorithms.interior.path_roles.starting_point import StartingPoint
from pivotlab.algorithms.interior.path_roles.step_length import StepLength
from pivotlab.algorithms.interior.projection import Projection
from pivotlab.algorithms.interior.step import Step
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.pipeline.driver import load
from pivotlab.pipeline.promises import SHAPES, full_rank_matrix, pack, require, require_close
from pivotlab.pipeline.run import Run
from pivotlab.pipeline.trip import Trip
from pivotlab.pipeline.units import StandIn
from pivotlab.problems import generators
from pivotlab.registry import Configuration, configure


def _projects(configuration: Configuration) -> None:
    """Its projections and multipliers match a least-squares solution, for each new x."""
    random, projection = np.random.default_rng(0), instantiate(configuration)
    for rows, columns in SHAPES:
        A = full_rank_matrix(random, rows, columns)
        projection.start(pack(A))
        for x in random.uniform(0.1, 3, (2, columns)):
            projection.factorise(x)
            for vector in random.normal(size=(2, columns)):
                expected = np.linalg.lstsq((A * x).T, vector)[0]
                found, multipliers = vector.copy(), np.full(rows, np.nan)
                projection.project(found, multipliers)
                require_close(multipliers, expected, "A multiplier")
                require_close(found, vector - (A * x).T @ expected, "The projection")


def _stays_inside(configuration: Configuration) -> None:
    """Its length is positive, and keeps the point inside the simplex."""
    random, step = np.random.default_rng(0), instantiate(configuration)
    for size in (2, 3, 10, 200):
        for direction in random.standard_cauchy((20, size)):
            direction -= direction.mean()
            direction /= np.linalg.norm(direction)
            length = step.length(direction, random.uniform(0.1, 1) * direction.max())
            inside = length > 0 and length * direction.max() < 1
            require(inside, f"It chose {length}; the boundary is at {1 / direction.max()}.")


def _iterates(configuration: Configuration) -> Iterator[tuple[Any, Path, Point, Point]]:
    """Yield the strategy at iterates of the default method, with the affine and a spare point."""
    host = configure("mehrotra")
    problems = generators.staircase(3), generators.lpgen(5, 8), generators.transportation(3, 4)
    for problem in problems:
        for count in (0, 2, 4):
            solver, run = host.cls(host)._with_strategies([]), Run(iteration_limit=count)
            trip = Trip(StandIn(problem), run, Counter(), lambda result: result)
            load(driver := solver._new_driver(), trip.task())
            solver.resume(driver, trip)
            state = driver.state
            path, affine = state.path, new_point(state.path)
            iterations.factorise(state)
            path.iteration, path.target[:] = 0, -path.point.s * path.point.z
            find_direction(path, affine)
            yield instantiate(configuration), path, affine, new_point(path)


def _snapshot(point: Point) -> Any:
    return np.concatenate([point.v, point.y, point.s, point.z])


def _starts_inside(configuration: Configuration) -> None:
    """Its point is finite, with every gap and multiplier positive, with or without a start."""
    for strategy, path, _, _ in _iterates(configuration):
        n, m = path.program.A.columns, path.program.A.rows
        for is_warm in (False, True):
            if is_warm:  # on its bounds, as a solution is
                set_earlier(path, np.zeros(n), np.zeros(m), np.zeros(n))
            point = path.point = new_point(path)
            strategy.choose(path)
            require(np.isfinite(_snapshot(point)).all(), "Its point is not finite.")
            require(min(point.s.min(), point.z.min()) > 0, "A gap or multiplier is not positive.")


def _gives_a_factor(configuration: Configuration) -> None:
    """Its factor is from 0 to 1, and it changes neither the iterate nor the affine direction."""
    for strategy, path, affine, _ in _iterates(configuration):
        before = _snapshot(path.point), _snapshot(affine)
        sigma = strategy.factor(path, affine)
        require(0 <= sigma <= 1, f"It chose {sigma}.")
        after = _snapshot(path.point), _snapshot(affine)
        require(np.array_equal(before, after), "It changed the iterate or the direction.")
        if not strategy.reads_affine:
            other = instantiate(configuration).factor(path, new_point(path))
            require(other == sigma, "reads_affine is False, but the direction changes its answer.")


def _clears_the_residuals(configuration: Configuration) -> None:
    """A full step along its direction meets the rows, and its steps are those to the boundary."""
    for strategy, path, affine, spare in _iterates(configuration):
        point, before = path.point, _snapshot(path.point)
        d = strategy.direct(path, affine, spare, 0.1 * path.mu)
        require(np.array_equal(before, _snapshot(point)), "It changed the iterate.")
        for values, rates, step in ((point.s, d.s, d.primal_step), (point.z, d.z, d.dual_step)):
            longest = (-values[rates < 0] / rates[rates < 0]).min(initial=2.0)
            require(
                np.isclose(step, longest), f"Its step to the boundary is {longest}, not {step}."
            )
        residual = max(path.primal_infeasibility, path.dual_infeasibility)
        advance(point, d, 1.0, 1.0)
        measure(path)
        left = max(path.primal_infeasibility, path.dual_infeasibility)
        require(left <= 0.05 * residual + 1e-6, f"A full step leaves a residual of {left:.1e}.")


def _stops_inside(configuration: Configuration) -> None:
    """Its steps are positive, and keep every gap and multiplier positive."""
    for strategy, path, affine, _ in _iterates(configuration):
        before = _snapshot(affine)
        strategy.shorten(path, affine)
        require(np.array_equal(before, _snapshot(affine)), "It changed the direction itself.")
        primal, dual = min(affine.primal_step, 1.0), min(affine.dual_step, 1.0)
        require(primal > 0 and dual > 0, f"It chose the steps {primal} and {dual}.")
        least = min(
            (path.point.s + primal * affine.s).min(), (path.point.z + dual * affine.z).min()
        )
        require(least > 1e-14 * path.mu, "Its steps reach or cross the boundary.")


CHECKS: dict[type, list[Callable[[Configuration], None]]] = {
    Projection: [_projects],
    Step: [_stays_inside],
    StartingPoint: [_starts_inside],
    Centring: [_gives_a_factor],
    Correction: [_clears_the_residuals],
    StepLength: [_stops_inside],
}
