"""The promises of the roles `scaling` and `recovery`, which `pivotlab check` tests."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pivotlab.pipeline.assembly import instantiate
from pivotlab.pipeline.attempts import MOST_RESCUES, new_recovery
from pivotlab.pipeline.model import model_of
from pivotlab.pipeline.promises import require
from pivotlab.pipeline.recovery import Attempt, Recovery, Rescue
from pivotlab.pipeline.scaling import Scaling
from pivotlab.problems import generators
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import Result, Status, Verification
from pivotlab.registry import Configuration


def _gives_factors(configuration: Configuration) -> None:
    """Its factors are positive and finite, even for empty lines, and it leaves the model alone."""
    for rows in (np.array([[1e-6, 0, 2], [0, 0, 0], [-3e5, 0, 1]]), np.zeros((0, 2))):
        problem = LinearProgram(np.ones(rows.shape[1]), rows, 0, 1)
        before, factors = problem.A.data.copy(), [np.ones(size) for size in problem.shape]
        instantiate(configuration).compute(model_of(problem), *factors)
        require(np.array_equal(before, problem.A.data), "It changed the matrix.")
        for each in factors:
            require(((each > 0) & (each < math.inf)).all(), f"It gave the factors {each}.")


def _stops(configuration: Configuration) -> None:
    """It proposes rescues or None, and stops in the end if every attempt fails."""
    strategy, names, usual = new_recovery(configuration), list[str](), [Rescue("refine")]
    failure = Result(Status.NUMERICAL_FAILURE, verification=Verification(None))
    for _ in range(MOST_RESCUES):
        attempt = Attempt(
            generators.beale(), failure, tuple(names), lambda: usual.pop() if usual else None
        )
        if (rescue := strategy.propose(attempt)) is None:
            return
        require(isinstance(rescue, Rescue), f"It proposed {rescue!r:.60}.")
        names.append(rescue.name)
    require(False, f"It was still proposing after {MOST_RESCUES} rescues.")


CHECKS: dict[type, list[Callable[[Configuration], None]]] = {
    Scaling: [_gives_factors],
    Recovery: [_stops],
}
