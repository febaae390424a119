"""`system` strategies that need no pivoting, since they take K to be quasi-definite."""

from __future__ import annotations

import contextlib
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from pivotlab.algorithms.roles.system.ordering import Ordering, order_and_count
from pivotlab.algorithms.roles.system.role import CONVEX, SADDLE, SaddleMatrix, SaddleSystem
from pivotlab.compose import Vector, kernel
from pivotlab.kernels.packed import Packed, blank, entries, transpose
from pivotlab.kernels.symmetric import saddle
from pivotlab.kernels.symmetric.saddle import Saddle, columns_to_keep, count_products, new_saddle
from pivotlab.kernels.symmetric.schedule import new_schedule, take_tasks
from pivotlab.kernels.symmetric.supernodal import new_factor, new_room
from pivotlab.kernels.symmetric.symbolic import THIN, Structure, find_pattern
from pivotlab.kernels.vectors import floats, multiply
from pivotlab.registry import register

_SHIFT, _FLOOR = 1e-15, 2e-16  # of a diagonal entry: added to it, and the least pivot
_LEAST_D = 1e-8  # in place of an equation's zero; refinement takes it back
_WORTH_THREADS = 1e7  # multiplications in a factorisation
_DENSE_CLIQUES = 8  # products for each entry, from which the normal equations are slow to form
_SPEED_RATIO = 20  # of a factorisation's multiplications to those that form its matrix


class LinearSystem(SaddleSystem, role="system"):
    """Solve `-(Q + P) x + A'y = f` and `A x + D y = g`, for positive diagonals P and D.

    The driver refines the solution, so it need not be exact. By the end of its first
    `factorise` it has set two counters: `operations` and `nonzeros`. In `barrier`, whose Q and A
    keep changing, `start` comes before each `factorise`.
    """

    solves_saddles: ClassVar[bool] = False

    operations: float  # multiplications in a factorisation
    _ordering: Ordering

    def start_saddle(self, matrix: SaddleMatrix, ordering: Ordering) -> None:
        self._ordering = ordering
        if matrix.is_constant:
            self.start(matrix.jacobian, matrix._whole, ordering)
            matrix.operations = self.operations

    def factorise_saddle(self, matrix: SaddleMatrix) -> int:
        P, D = (
            matrix.diagonal[: matrix.jacobian.columns],
            matrix.diagonal[matrix.jacobian.columns :],
        )
        if matrix.is_constant:
            matrix.dropped_pivots += self.factorise(P, D)
            return CONVEX
        if not _has_positive_diagonal(matrix.hessian, P):
            return SADDLE
        self.start(
            transpose(transpose(matrix.jacobian)), _both_triangles(matrix.hessian), self._ordering
        )
        return SADDLE if self.factorise(P, _raised(D)) else CONVEX

    def solve_saddle(self, matrix: SaddleMatrix, vector: Vector) -> None:
        x, y = vector[: matrix.jacobian.columns], vector[matrix.jacobian.columns :]
        multiply(x, -1.0)
        self.solve(x, y)
        multiply(y, -1.0)

    @abstractmethod
    def start(self, A: Packed, Q: Packed, ordering: Ordering) -> None:
        """Analyse the pattern. Indices are sorted, and Q has both triangles."""

    @abstractmethod
    def factorise(self, P: Vector, D: Vector) -> int:
        """Factorise with these diagonals, and return how many pivots were too small to use."""

    @abstractmethod
    def solve(self, x: Vector, y: Vector) -> None:
        """Replace f, in `x`, and g, in `y`, by the solution."""


@kernel
def _has_positive_diagonal(hessian: Packed, P: Vector) -> bool:
    holds = True
    for j in range(len(P)):
        holds &= hessian.values[hessian.starts[j]] + P[j] > 0.0
    return holds


@kernel
def _raised(D: Vector) -> Vector:
    raised = floats(len(D))
    for i in range(len(D)):
        raised[i] = max(D[i], _LEAST_D)
    return raised


@kernel
def _both_triangles(lower: Packed) -> Packed:
    upper = transpose(lower)
    lower, whole, used = transpose(upper), blank(lower.rows, lower.rows, 2 * entries(lower)), 0
    for j in range(whole.columns):
        for part, first in ((upper, upper.starts[j] + 0), (lower, lower.starts[j] + 1)):
            for k in range(first, part.starts[j + 1]):
                whole.indices[used], whole.values[used] = part.indices[k], part.values[k]
                used += 1
        whole.starts[j + 1] = used
    whole.indices, whole.values = whole.indices[:used], whole.values[:used]
    return whole


class _Supernodal(LinearSystem):
    matrix: Saddle
    structure: Structure
    has_factor: bool

    def _adopt(self, matrix: Saddle, structure: Structure) -> None:
        self.matrix, self.structure, self.has_factor = matrix, structure, False
        self.operations = structure.operations
        self.nonzeros = structure.panel_starts[structure.supernodes]

    def factorise(self, P: Vector, D: Vector) -> int:
        if not self.has_factor:  # not before, since a driver may only have wanted its size
            find_pattern(self.structure, self.matrix.reduced)
            self.matrix.factor, self.has_factor = new_factor(self.structure), True
        return saddle.factorise(self.matrix, P, D, _SHIFT, _FLOOR)

    def solve(self, x: Vector, y: Vector) -> None:
        saddle.solve(self.matrix, x, y)


def needs_blas(system: SaddleSystem) -> bool:
    """Say whether the matrix is so dense that BLAS assembles it, with threads of its own."""
    return isinstance(system, _Supernodal) and len(system.matrix.gram) > 0


def schedule_if_large(system: Any) -> bool:
    """Have later factorisations go by tasks that threads can share, and say whether that pays."""
    is_large = isinstance(system, _Supernodal) and system.operations > _WORTH_THREADS
    if not is_large or needs_blas(system):
        return False
    system.matrix.schedule, system.matrix.is_shared = new_schedule(system.matrix.factor), True
    return True


@contextlib.contextmanager
def sharing(system: SaddleSystem, threads: int | None) -> Iterator[None]:
    """Let so many threads share a system's later factorisations if that pays."""
    if (threads or 1) == 1 or not schedule_if_large(system):
        yield
        return
    from pivotlab.pipeline.threads import blas_threads, cores, helpers

    matrix, others = system.matrix, min(threads or 1, cores()) - 1  # type: ignore[attr-defined]
    structure = matrix.factor.structure
    with blas_threads(1), helpers(take_tasks, matrix.schedule, lambda: new_room(structure), others):
        yield


@register("normal-equations")
class NormalEquations(_Supernodal):
    """Cholesky of `A (Q + P)^-1 A' + D`, bordered by the dense columns and those that Q couples."""

    def start(self, A: Packed, Q: Packed, ordering: Ordering) -> None:
        matrix = new_saddle(A, Q, columns_to_keep(A, Q))
        self._adopt(matrix, order_and_count(matrix.reduced, ordering, THIN))


@register("augmented")
class Augmented(_Supernodal):
    """LDL' of the whole quasi-definite matrix, in any order (Vanderbei, 1995)."""

    def start(self, A: Packed, Q: Packed, ordering: Ordering) -> None:
        matrix = new_saddle(A, Q, np.ones(A.columns, np.bool_))
        self._adopt(matrix, order_and_count(matrix.reduced, ordering, THIN))


@register("least-work")
class LeastWork(_Supernodal):
    """The normal equations or the augmented system: the likelier, unless it proves much dearer.

    With more rows than columns, the augmented system's order takes the rows first. That gives the
    normal equations of the dual problem.
    """

    def start(self, A: Packed, Q: Packed, ordering: Ordering) -> None:
        keep, everything = columns_to_keep(A, Q), np.ones(A.columns, np.bool_)
        size, products = entries(A) + entries(Q) + A.rows + A.columns, count_products(A, keep)
        is_tall = A.rows > A.columns and products > _DENSE_CLIQUES * size
        matrix = new_saddle(A, Q, everything if is_tall else keep)
        structure = order_and_count(matrix.reduced, ordering, THIN)
        if is_tall:
            compares = structure.operations > _SPEED_RATIO * products
        else:
            # Eliminating the columns first costs little if it makes few entries, or they are many.
            made = entries(matrix.reduced) / size
            is_doubtful = made > (0.5 if A.columns < 2 * A.rows else 3.0)
            is_costly = structure.operations > (500 if is_doubtful else 2000) * size
            compares = is_costly and matrix.reduced.rows < A.rows + A.columns
        if compares:
            rival = new_saddle(A, Q, keep if is_tall else everything)
            other = order_and_count(rival.reduced, ordering, THIN)
            if other.operations < 0.5 * structure.operations:
                matrix, structure = rival, other
        self._adopt(matrix, structure)
