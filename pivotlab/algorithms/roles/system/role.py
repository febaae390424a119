"""The `system` role: the linear algebra of an interior method's step."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from pivotlab.algorithms.roles.system.ordering import Ordering
from pivotlab.compose import Record, Strategy, Vector, blame, kernel
from pivotlab.errors import InputError
from pivotlab.kernels.packed import Packed, blank, entries, packed
from pivotlab.kernels.vectors import fill, floats
from pivotlab.problems.data import arrays

CONVEX, SADDLE, SINGULAR = 0, 1, 2  # plain numbers, which a strategy of your own may return


class SaddleMatrix(Record):
    """`K = [[W, J'], [J, -D]]`, for n variables and m rows, and what is asked of its solves.

    `W = H + diag(diagonal[:n])` may be indefinite. `D = diag(diagonal[n:])` is not negative.
    """

    hessian: Packed  # the lower triangle of H. Each column begins with its diagonal
    jacobian: Packed  # J
    diagonal: Vector  # by variable, and then by row
    is_constant: bool  # H is semidefinite, and only `diagonal` changes between factorisations
    mu: float  # the barrier parameter, or the mean product of gaps and multipliers
    dual_tolerance: float  # on the residual in each of the first n equations
    primal_tolerance: float  # on that in each of the other m
    operations: float  # a strategy may set it: multiplications in one factorisation
    dropped_pivots: int  # a strategy may add to it
    _whole: Packed  # H with both triangles, if it is constant


class SaddleSystem(Strategy, role="system"):
    """Solve with a `SaddleMatrix`. It serves `mehrotra` and `barrier`.

    The driver refines each answer against K, so it need not be exact. `LinearSystem` and
    `NewtonSystem` are two other ways to write such a strategy.
    """

    _counters: ClassVar = {"factor_nonzeros": "nonzeros"}

    #: Set it to False to have each answer taken as it is, as an inexact Newton method needs.
    is_refined: ClassVar[bool] = True
    #: Set it to False if no solve can follow a factorisation that returned 1.
    solves_saddles: ClassVar[bool] = True

    nonzeros: int  # of the factor. With `operations` it decides how many correctors pay

    @abstractmethod
    def start_saddle(self, matrix: SaddleMatrix, ordering: Ordering) -> None:
        """Analyse the patterns. It is called again if one changes."""

    @abstractmethod
    def factorise_saddle(self, matrix: SaddleMatrix) -> int:
        """Return 0 if K has m negative eigenvalues, 1 if it has more, and 2 if it is singular."""

    @abstractmethod
    def solve_saddle(self, matrix: SaddleMatrix, vector: Vector) -> None:
        """Replace a vector of n + m entries by the inverse of K times it."""

    def stabilise(self) -> bool:
        """An answer needed much refining. Say whether the next factorisation takes more care."""
        return False


@kernel
def factorise(system: SaddleSystem, matrix: SaddleMatrix) -> int:
    verdict = system.factorise_saddle(matrix)
    if verdict != CONVEX and verdict != SADDLE and verdict != SINGULAR:
        blame(system)
        raise ValueError("factorise must return 0, 1 or 2")
    return verdict


@kernel
def constant_matrix(Q: Packed, A: Packed) -> SaddleMatrix:
    """Return the matrix of a convex QP, with a zero diagonal. Q has both triangles, sorted."""
    matrix, lower, used = SaddleMatrix(), blank(Q.columns, Q.columns, entries(Q) + Q.columns), 0
    starts, indices, values = lower.starts, lower.indices, lower.values
    for j in range(Q.columns):
        indices[used], used = j, used + 1
        for k in range(Q.starts[j], Q.starts[j + 1]):
            if Q.indices[k] == j:
                values[starts[j]] = Q.values[k]
            elif Q.indices[k] > j:
                indices[used], values[used], used = Q.indices[k], Q.values[k], used + 1
        starts[j + 1] = used
    lower.indices, lower.values = indices[:used], values[:used]
    matrix.hessian, matrix._whole, matrix.jacobian = lower, Q, A
    matrix.diagonal, matrix.is_constant = floats(A.columns + A.rows), True
    return matrix


def saddle_matrix(Q: Any, A: Any) -> SaddleMatrix:
    """Return the `SaddleMatrix` of a semidefinite Q and of A. Its `diagonal` is yours to set."""
    if np.ndim(Q) != 2 or np.shape(Q)[0] != np.shape(Q)[1]:
        raise InputError(f"Q must be a square matrix, but has shape {np.shape(Q)}.")
    parts = (arrays.sparse_matrix(M, np.shape(Q)[0], name) for M, name in ((Q, "Q"), (A, "A")))
    return constant_matrix(*(packed(M.shape[0], M.indptr, M.indices, M.data) for M in parts))


@kernel
def curvature_times(hessian: Packed, diagonal: Vector, x: Vector, result: Vector) -> None:
    """Set the first n entries of `result` to `W x`."""
    starts, indices, values, n = hessian.starts, hessian.indices, hessian.values, hessian.columns
    if starts[n] == n:
        for j in range(n):
            result[j] = (diagonal[j] + values[j]) * x[j]
        return
    fill(result[:n], 0.0)
    for j in range(n):
        total = (diagonal[j] + values[starts[j]]) * x[j]
        for k in range(starts[j] + 1, starts[j + 1]):
            total += values[k] * x[indices[k]]
            result[indices[k]] += values[k] * x[j]
        result[j] += total


@kernel
def add_rows_part(jacobian: Packed, diagonal: Vector, x: Vector, result: Vector) -> None:
    """Complete `K x` in a `result` whose first n entries hold `W x`."""
    starts, indices, values, n = (
        jacobian.starts,
        jacobian.indices,
        jacobian.values,
        jacobian.columns,
    )
    y, rows = x[n:], result[n:]
    for i in range(jacobian.rows):
        rows[i] = -diagonal[n + i] * y[i]
    for j in range(n):
        total, own = 0.0, x[j]
        for k in range(starts[j], starts[j + 1]):
            total += values[k] * y[indices[k]]
            rows[indices[k]] += values[k] * own
        result[j] += total


@kernel
def saddle_times(matrix: SaddleMatrix, x: Vector, result: Vector) -> None:
    """Set `result` to `K x`. Both have n + m entries."""
    if len(x) != len(matrix.diagonal) or len(result) != len(x):
        raise InputError("x and result each need an entry for each variable and each row.")
    curvature_times(matrix.hessian, matrix.diagonal, x, result)
    add_rows_part(matrix.jacobian, matrix.diagonal, x, result)
