"""The promise of gradient projection's role, which `pivotlab check` tests."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pivotlab.algorithms.base import instantiate
from pivotlab.algorithms.promises import require
from pivotlab.algorithms.quadratic.projection import ActiveProjection
from pivotlab.registry import Configuration


def _follows_the_list(configuration: Configuration) -> None:
    """It matches least squares as vectors come and go, and refuses a dependent one."""
    random, projection = np.random.default_rng(0), instantiate(configuration)
    for size in (1, 7):
        projection.start(size)
        normals: list[np.ndarray] = []
        for _ in range(60):
            if len(normals) < size and (not normals or random.random() < 0.6):
                normals.append(random.normal(size=size))
                require(projection.add(normals[-1].copy()), "It refused an independent vector.")
            else:
                projection.remove(position := int(random.integers(len(normals))))
                del normals[position]
            N, vector = np.reshape(normals, (-1, size)).T, random.normal(size=size)
            require(not projection.add(N.sum(axis=1)), "It took a dependent vector.")
            expected = np.linalg.lstsq(N, vector)[0]
            projection.project(found := vector.copy(), multipliers := np.zeros(len(normals)))
            require(np.allclose(multipliers, expected, atol=1e-6), "Its multipliers are wrong.")
            require(
                np.allclose(found, vector - N @ expected, atol=1e-6), "Its projection is wrong."
            )


CHECKS: dict[type, list[Callable[[Configuration], None]]] = {ActiveProjection: [_follows_the_list]}
