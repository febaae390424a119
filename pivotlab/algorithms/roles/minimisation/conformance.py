"""The promises of the minimisation roles, which `pivotlab check` tests."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pivotlab.algorithms.roles.minimisation import constrained_checks
from pivotlab.algorithms.roles.minimisation.acceptance import Acceptance
from pivotlab.algorithms.roles.minimisation.hessian import Hessian
from pivotlab.algorithms.roles.minimisation.line_search import ACCEPT, CONTINUE, LineSearch
from pivotlab.algorithms.roles.minimisation.quasi_newton import QuasiNewton
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.pipeline.promises import require
from pivotlab.registry import Configuration

_MOST_TRIALS = 500
_LINES: dict[str, Callable[[float], tuple[float, float]]] = {
    "a parabola": lambda t: ((t - 3) ** 2, 2 * (t - 3)),
    "a steep wall": lambda t: (1e6 * t**4 - t, 4e6 * t**3 - 1),
    "a distant minimum": lambda t: (1e-4 * t * t - t, 2e-4 * t - 1),
    "a wave": lambda t: (math.cos(t + 0.1), -math.sin(t + 0.1)),
    "a function that ends": lambda t: (t * t - t, 2 * t - 1) if t < 0.3 else (math.nan, math.nan),
}


def search_line(search: Any, line: Any, longest: float = math.inf) -> tuple[int, list[float]]:
    """Drive a search from Python. Return its verdict and the steps that it tried."""
    search.start(*map(float, line(0.0)), 1.0, longest)
    verdict, steps = CONTINUE, list[float]()
    while verdict == CONTINUE and len(steps) < _MOST_TRIALS:
        steps.append(search.step)
        require(0 < search.step <= longest, f"It tried {search.step}, outside (0, {longest}].")
        value, slope = line(search.step)
        verdict = search.judge(float(value), math.nan if search.ignores_slopes else float(slope))
    return verdict, steps


def _descends(configuration: Configuration) -> None:
    """It accepts a step that it has just tried, within the limit, at which the value is lower."""
    search = instantiate(configuration)
    for name, line in _LINES.items():
        for longest in (math.inf, 2.0, 0.2):
            verdict, steps = search_line(search, line, longest)
            require(verdict == ACCEPT, f"On {name} it accepted nothing in {len(steps)} trials.")
            require(search.step == steps[-1], f"On {name} it accepted a step that was not last.")
            require(line(search.step)[0] < line(0.0)[0], f"On {name} its step gains nothing.")


def _learns_the_last_step(configuration: Configuration) -> None:
    """H meets the secant equation, and refuses negative curvature."""
    random, estimate, size = np.random.default_rng(0), instantiate(configuration), 6
    root, found = random.normal(size=(size, size)), np.zeros(size)
    estimate.start(size)
    for step in random.normal(size=(15, size)):
        change = (root @ root.T + np.eye(size)) @ step
        require(estimate.update(step, change), "It refused a step of positive curvature.")
        require(not estimate.update(step, -change), "It took a step of negative curvature.")
        estimate.direction(change, found)
        require(np.allclose(found, -step), "H change differs from the last step.")
        estimate.direction(gradient := random.normal(size=size), found)
        require(found @ gradient < 0, "A direction leads uphill.")
    estimate.reset()
    estimate.direction(gradient, found)
    require(np.allclose(found, -gradient), "After reset, H is not the identity.")


def _stays_positive_definite(configuration: Configuration) -> None:
    """H stays positive definite when the curvature is far from 1, or keeps changing."""
    random, estimate = np.random.default_rng(1), instantiate(configuration)
    for size, spread, is_steady in itertools.product((1, 2, 5), (0.5, 1.5), (True, False)):
        estimate.start(size)
        for count in range(1, 13):
            if count == 1 or not is_steady:
                axes = np.linalg.qr(random.normal(size=(size, size)))[0]
                hessian = axes * 10.0 ** random.uniform(-spread, spread, size) @ axes.T
            estimate.update(step := random.normal(size=size), hessian @ step)
            H = _matrix_of(estimate, size)
            least = np.linalg.eigvalsh(H + H.T)[0] / 2 if np.isfinite(H).all() else math.nan
            require(
                least > 0,
                f"After {count} updates in {size} variables H is not positive definite: it has "
                f"the eigenvalue {least:.2g}.",
            )
            for change in (-step, 0 * step):
                require(
                    not estimate.update(step, change), "It took a step of no positive curvature."
                )
            require(np.array_equal(H, _matrix_of(estimate, size)), "A refused step changed H.")


def _matrix_of(estimate: Any, size: int) -> Any:
    H = np.zeros((size, size))
    for unit, row in zip(np.eye(size), H):
        estimate.direction(-unit, row)
    return H


CHECKS: dict[type, list[Callable[[Configuration], None]]] = {
    LineSearch: [_descends],
    Hessian: [constrained_checks.stays_convex, constrained_checks.learns_and_forgets],
    Acceptance: [constrained_checks.reaches_the_optimum, constrained_checks.sets_some_limit],
    QuasiNewton: [_learns_the_last_step, _stays_positive_definite],
}
