"""Put basis forms through the same random column replacements, and watch fill and round-off."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pivotlab.algorithms.roles.basis.factorisation import Factorisation

_PIVOT_SHARE = 0.05  # of the entering column's largest entry


@dataclass(frozen=True)
class History:
    """By seed and by number of updates."""

    nonzeros: Any
    errors: Any  # the backward error of a solve

    @property
    def final_errors(self) -> Any:
        """Each seed's geometric mean error over the last quarter of the updates."""
        last = self.errors[:, -max(1, self.errors.shape[1] // 4) :]
        return np.exp(np.log(last).mean(axis=1))


def replace_at_random(
    forms: Sequence[str], size: int, density: float, updates: int, seeds: Sequence[int]
) -> dict[str, History]:
    """Start from the identity, and never reinvert unless a form refuses an update."""
    shape = len(seeds), updates
    histories = {form: History(np.zeros(shape), np.zeros(shape)) for form in forms}
    for trial, seed in enumerate(seeds):
        random, matrix = np.random.default_rng(seed), np.eye(size)
        factors = {form: Factorisation(matrix, form) for form in forms}
        for update in range(updates):
            column = random.uniform(-1, 1, size) * (random.random(size) < density)
            column[random.integers(size)] = 1.0
            solved = np.abs(np.linalg.solve(matrix, column))
            position = random.choice(np.flatnonzero(solved >= _PIVOT_SHARE * solved.max()))
            matrix[:, position], side = column, random.normal(size=size)
            norm = np.abs(matrix).sum(axis=1).max()
            for form, factor in factors.items():
                factor.replace(int(position), column)
                x = factor.solve(side)
                error = np.abs(matrix @ x - side).max() / (norm * np.abs(x).max())
                histories[form].nonzeros[trial, update] = factor.nonzeros
                histories[form].errors[trial, update] = max(error, 1e-18)
    return histories
