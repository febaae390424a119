"""What the QP peers share. Each is given the problem as one to minimise."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import Matrix, Vector
from pivotlab.problems.result import Result, Status


def dense_arrays(problem: Any) -> tuple[Matrix, Vector, Matrix]:
    """Return new copies of Q, c and A."""
    (m, n), data = problem.shape, problem._dense()
    sense = problem._sense
    A = data[n * (n + 1) : n * (n + 1 + m)].reshape(m, n).copy()
    return sense * data[: n * n].reshape(n, n), sense * problem.c, A


def stacked(problem: Any) -> tuple[Any, Vector, Any, Vector, Vector]:
    """Return Q's upper triangle, c, the rows with the identity below them, and their bounds."""
    n, sense = problem.shape[1], problem._sense
    is_linear = not problem._curved_columns
    Q, A = (scipy.sparse.csc_matrix((n, n)), problem.A) if is_linear else problem._sparse()
    rows = scipy.sparse.csr_matrix(scipy.sparse.vstack([A, scipy.sparse.eye_array(n)]))
    low, high = (
        np.append(problem.row_lower, problem.lower),
        np.append(problem.row_upper, problem.upper),
    )
    return scipy.sparse.csc_matrix(scipy.sparse.triu(sense * Q)), sense * problem.c, rows, low, high


def result_of(
    problem: Any, status: Status, x: Any, y: Vector, z: Vector, iterations: int
) -> Result:
    x, sense = np.array(x, float), problem._sense
    with np.errstate(all="ignore"):  # a peer that gives up may return anything
        objective = problem._objective_at(x)
    return Result(status, x, objective, sense * y, sense * z, int(iterations))
