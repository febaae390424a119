"""What the QP peers share. Each is given the problem as one to minimise."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.compose import Matrix, Vector
from pivotlab.problems.result import Result, Status


def dense_arrays(problem: Any) -> tuple[Matrix, Vector, Matrix]:
    """Return new copies of Q, c and A."""
    (m, n), data = problem.shape, problem._dense()
    sense = problem._sense
    A = data[n * (n + 1) : n * (n + 1 + m)].reshape(m, n).copy()
    return sense * data[: n * n].reshape(n, n), sense * problem.c, A


def result_of(
    problem: Any, status: Status, x: Any, y: Vector, z: Vector, iterations: int
) -> Result:
    x, sense = np.array(x, float), problem._sense
    objective = float(x @ (problem.c + 0.5 * (problem.Q @ x)) + problem.offset)
    return Result(status, x, objective, sense * y, sense * z, int(iterations))
