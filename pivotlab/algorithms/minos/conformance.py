"""The promises of the `direction` role, which `pivotlab check` tests."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pivotlab.algorithms.minos.direction import Direction
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.pipeline.promises import require
from pivotlab.registry import Configuration

_SIZE = 6


def _exact_step(direction: Any, hessian: Any, gradient: Any) -> Any:
    """Minimise a quadratic along the strategy's direction, and return the new gradient."""
    heading = np.full(len(gradient), np.nan)
    direction.compute(gradient.copy(), heading)
    require(heading @ gradient < 0, f"With {len(gradient)} superbasics it did not lead downhill.")
    step = -(heading @ gradient) / (heading @ hessian @ heading) * heading
    direction.update(step, hessian @ step)
    return gradient + hessian @ step


def _leads_downhill(configuration: Configuration) -> None:
    """It leads downhill while superbasics come, go and are replaced."""
    random, direction, count = np.random.default_rng(0), instantiate(configuration), 2
    direction.start(count)
    for change in random.choice(["add", "add", "remove", "substitute", "start"], 150):
        position = int(random.integers(count))
        if change == "add":
            direction.add()
            count += 1
        elif change == "remove" and count > 1:
            direction.remove(position)
            count -= 1
        elif change == "substitute":
            direction.substitute(position, random.uniform(0.5, 1.5, count))
        elif change == "start":
            direction.start(count)
        _exact_step(direction, np.diag(np.arange(1.0, count + 1)), random.normal(size=count))


def _survives_changing_curvature(configuration: Configuration) -> None:
    """It leads downhill from any gradient when the curvature keeps changing."""
    random, direction = np.random.default_rng(2), instantiate(configuration)
    for size in (1, 2, 5):
        direction.start(size)
        for count in range(30):
            for gradient in random.normal(size=(8, size)):
                direction.compute(gradient.copy(), heading := np.full(size, np.nan))
                require(heading @ gradient < 0, f"After {count} updates it did not lead downhill.")
            curvature = 10.0 ** random.uniform(-1.5, 1.5, size)
            direction.update(heading, curvature * heading)


def _converges(configuration: Configuration) -> None:
    """With exact line searches it minimises a well-conditioned quadratic."""
    random, direction = np.random.default_rng(1), instantiate(configuration)
    root, gradient = random.normal(size=(_SIZE, _SIZE)), random.normal(size=_SIZE)
    direction.start(_SIZE)
    for _ in range(500):
        gradient = _exact_step(direction, root @ root.T + 2 * np.eye(_SIZE), gradient)
        if abs(gradient).max() < 1e-8:
            return
    require(False, f"After 500 steps the gradient is still {abs(gradient).max():.1e}.")


CHECKS: dict[type, list[Callable[[Configuration], None]]] = {
    Direction: [_leads_downhill, _survives_changing_curvature, _converges]
}
