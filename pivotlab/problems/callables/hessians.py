"""The second derivatives that a caller gave, summed into the Hessian of a Lagrangian."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import Vector
from pivotlab.errors import InputError
from pivotlab.problems.callables.functions import flat_answer


def _of_rows(problem: Any) -> list[tuple[str, Any, slice]]:
    """Return the name, the `hess` and the rows of each nonlinear constraint."""
    numbered = [(k, each) for k, each in enumerate(problem.constraints) if not hasattr(each, "A")]
    return [
        (f"constraints[{k}].hess", getattr(each, "hess", None), slice(first, first + block.size))
        for (k, each), (first, block) in zip(numbered, problem._row_blocks, strict=True)
    ]


def missing(problem: Any) -> list[str]:
    """Name the second derivatives that are not given as functions."""
    own = ["hessian"] if problem.objective is not None and problem.hessian is None else []
    return own + [label for label, hess, _ in _of_rows(problem) if not callable(hess)]


def weighted_sum(problem: Any, x: Vector, weight: float, weights: Vector) -> Any:
    """Return the Hessian of `weight * objective + weights'rows` at x, as unsummed entries."""
    parts = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
    if problem.objective is not None:
        width = problem.objective_variables
        values, *places = _entries(problem.hessian(x[:width].copy()), width, "hessian")
        parts.append((weight * values, *places))
    width = problem.constraint_variables
    for label, hess, rows in _of_rows(problem):
        parts.append(_entries(hess(x[:width].copy(), weights[rows].copy()), width, label))
    values, *places = map(np.concatenate, zip(*parts))
    return scipy.sparse.coo_array((values, tuple(places)), (len(x), len(x)))


def _entries(answer: Any, width: int, label: str) -> tuple[Any, Any, Any]:
    """Take a dense or sparse matrix, or a `LinearOperator`."""
    shape = getattr(answer, "shape", None)
    if not scipy.sparse.issparse(answer) and not hasattr(answer, "matmat"):
        flat, shape = flat_answer(answer, None, label), np.shape(answer)
        answer = flat.reshape(shape := (1, 1) if len(flat) == 1 else shape)
    if shape != (width, width):
        raise InputError(f"{label} returned shape {shape}, but must return {(width, width)}.")
    if hasattr(answer, "matmat"):
        answer = answer.matmat(np.eye(width))
    matrix = scipy.sparse.csr_array(answer) if scipy.sparse.issparse(answer) else answer
    if width and abs(matrix - matrix.T).max() > 1e-4 * abs(matrix).max() + 1e-10:
        raise InputError(f"{label} returned a matrix that is not symmetric. Give both triangles.")
    stored = scipy.sparse.coo_array((matrix + matrix.T) / 2)
    return flat_answer(stored.data, None, label), stored.row, stored.col
