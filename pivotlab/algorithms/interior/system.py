"""The `system` role: the linear algebra of a primal-dual step."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from pivotlab.algorithms.interior.ordering import Ordering, order_and_analyse
from pivotlab.compose import Strategy, Vector
from pivotlab.kernels import saddle
from pivotlab.kernels.packed import Packed, entries
from pivotlab.kernels.saddle import Saddle, columns_to_keep, new_saddle
from pivotlab.kernels.supernodal import new_factor
from pivotlab.kernels.symbolic import Structure
from pivotlab.registry import register

_SHIFT, _FLOOR = 1e-15, 2e-16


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

    def _adopt(self, matrix: Saddle, structure: Structure) -> None:
        matrix.factor = new_factor(structure)
        self.matrix, self.operations = matrix, structure.operations
        self.nonzeros = len(matrix.factor.panels)

    def factorise(self, P: Vector, D: Vector) -> int:
        return saddle.factorise(self.matrix, P, D, _SHIFT, _FLOOR)

    def solve(self, x: Vector, y: Vector) -> None:
        saddle.solve(self.matrix, x, y)


@register("normal-equations")
class NormalEquations(_Supernodal):
    """Cholesky of `A (Q + P)^-1 A' + D`, bordered by the dense columns and those that Q couples."""

    def start(self, A: Packed, Q: Packed, ordering: Ordering) -> None:
        matrix = new_saddle(A, Q, columns_to_keep(A, Q))
        self._adopt(matrix, order_and_analyse(matrix.reduced, ordering))


@register("augmented")
class Augmented(_Supernodal):
    """LDL' of the whole quasi-definite matrix, in any order (Vanderbei, 1995)."""

    def start(self, A: Packed, Q: Packed, ordering: Ordering) -> None:
        matrix = new_saddle(A, Q, np.ones(A.columns, np.bool_))
        self._adopt(matrix, order_and_analyse(matrix.reduced, ordering))


@register("least-work")
class LeastWork(_Supernodal):
    """The normal equations, unless they are costly and the augmented system is much cheaper."""

    def start(self, A: Packed, Q: Packed, ordering: Ordering) -> None:
        matrix = new_saddle(A, Q, columns_to_keep(A, Q))
        structure = order_and_analyse(matrix.reduced, ordering)
        size = entries(A) + entries(Q) + A.rows + A.columns
        if structure.operations > 500 * size and matrix.reduced.rows < A.rows + A.columns:
            whole = new_saddle(A, Q, np.ones(A.columns, np.bool_))
            other = order_and_analyse(whole.reduced, ordering)
            if other.operations < 0.5 * structure.operations:
                matrix, structure = whole, other
        self._adopt(matrix, structure)
