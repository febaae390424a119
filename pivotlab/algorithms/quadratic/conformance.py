"""The promises of the dense QP methods' roles, which `pivotlab check` tests."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pivotlab.algorithms.quadratic.projection import ActiveProjection
from pivotlab.algorithms.quadratic.selection import Constraints, Selection
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.pipeline.promises import require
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


def _selects_a_violated_constraint(configuration: Configuration) -> None:
    """It chooses a violated constraint, even if there is only one, and changes nothing."""
    random, (m, n) = np.random.default_rng(0), (7, 4)
    selection, A = instantiate(configuration), random.normal(size=(m, n))
    norms = np.append(np.linalg.norm(A, axis=1), np.ones(n))
    c = Constraints(rows=m, columns=n, A=A.ravel(), J=np.eye(n).ravel(), inverse_norm=1 / norms)
    c.is_equation, c.violation = np.arange(m + n) == 2, np.zeros(m + n)
    selection.start(c)
    for k in range(40):
        is_violated = (np.arange(m + n) == k % (m + n)) | (random.random(m + n) < 0.4 * (k > 20))
        before = is_violated * 10.0 ** random.uniform(-12, 6, m + n)
        c.violation[:], c.active = before, k % (n + 1)
        choice = selection.choose(c)
        require(choice in np.flatnonzero(before), f"It chose {choice}, which is not violated.")
        require(np.array_equal(before, c.violation), "It changed the violations.")


CHECKS: dict[type, list[Callable[[Configuration], None]]] = {
    ActiveProjection: [_follows_the_list],
    Selection: [_selects_a_violated_constraint],
}
