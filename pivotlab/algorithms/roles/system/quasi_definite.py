"""The `system` role: the linear algebra of a primal-dual step."""

from __future__ import annotations

import contextlib
from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from pivotlab.algorithms.roles.system.ordering import Ordering, order_and_count
from pivotlab.compose import Strategy, Vector
from pivotlab.kernels.packed import Packed, entries
from pivotlab.kernels.symmetric import saddle
from pivotlab.kernels.symmetric.saddle import Saddle, columns_to_keep, count_products, new_saddle
from pivotlab.kernels.symmetric.schedule import new_schedule, take_tasks
from pivotlab.kernels.symmetric.supernodal import new_factor, new_room
from pivotlab.kernels.symmetric.symbolic import THIN, Structure, find_pattern
from pivotlab.registry import register

_SHIFT, _FLOOR = 1e-15, 2e-16
_WORTH_THREADS = 1e7  # multiplications in a factorisation
_DENSE_CLIQUES = 8  # products for each entry, from which the normal equations are slow to form
_SPEED_RATIO = 20  # of a factorisation's multiplications to those that form its matrix


class LinearSystem(Strategy, role="system"):
    """Solve `-(Q + P) x + A'y = f` and `A x + D y = g`, for positive diagonals P and D.

    The driver refines the solution, so it need not be exact. By the end of its first
    `factorise` it has set two counters: `operations` and `nonzeros`.
    """

    _counters: ClassVar = {"factor_nonzeros": "nonzeros"}

    operations: float  # multiplications in a factorisation
    nonzeros: int  # of the factor. The ratio of the two decides how many correctors pay

    @abstractmethod
    def start(self, A: Packed, Q: Packed, ordering: Ordering) -> None:
        """Analyse the pattern. Indices are sorted, and Q has both triangles."""

    @abstractmethod
    def factorise(self, P: Vector, D: Vector) -> int:
        """Factorise with these diagonals, and return how many pivots were too small to use."""

    @abstractmethod
    def solve(self, x: Vector, y: Vector) -> None:
        """Replace f, in `x`, and g, in `y`, by the solution."""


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


@contextlib.contextmanager
def sharing(system: LinearSystem, threads: int | None) -> Iterator[None]:
    """Let so many threads share a system's later factorisations if that pays.

    A matrix that is dense enough for BLAS to assemble is left to BLAS's own threads.
    """
    is_large = isinstance(system, _Supernodal) and system.operations > _WORTH_THREADS
    if (threads or 1) == 1 or not is_large or len(system.matrix.gram):  # type: ignore[attr-defined]
        yield
        return
    from pivotlab.pipeline.threads import blas_threads, cores, helpers

    matrix, others = system.matrix, min(threads or 1, cores()) - 1  # type: ignore[attr-defined]
    matrix.schedule, matrix.is_shared = new_schedule(matrix.factor), True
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
            is_costly = structure.operations > 500 * size
            compares = is_costly and is_doubtful and matrix.reduced.rows < A.rows + A.columns
        if compares:
            rival = new_saddle(A, Q, keep if is_tall else everything)
            other = order_and_count(rival.reduced, ordering, THIN)
            if other.operations < 0.5 * structure.operations:
                matrix, structure = rival, other
        self._adopt(matrix, structure)
