"""`system` strategies that tell the inertia of an indefinite K."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar

from pivotlab.algorithms.roles.system.ordering import Ordering, order_and_analyse
from pivotlab.algorithms.roles.system.role import (
    CONVEX,
    SADDLE,
    SINGULAR,
    SaddleMatrix,
    SaddleSystem,
)
from pivotlab.compose import IndexVector, Vector, kernel, option, use
from pivotlab.errors import UnsupportedError
from pivotlab.kernels.packed import (
    Packed,
    add_product,
    add_transposed_product,
    blank,
    entries,
    packed,
    transpose,
)
from pivotlab.kernels.symmetric import indefinite, supernodal
from pivotlab.kernels.symmetric.indefinite import Indefinite
from pivotlab.kernels.symmetric.supernodal import Factor
from pivotlab.kernels.vectors import enlarged, floats, integers
from pivotlab.registry import register

_STRICTEST = 0.1
_MOST_PRODUCTS = 2e8


class NewtonSystem(SaddleSystem, role="system"):
    """Solve with `K = [[W, J'], [J, -D]]`, for n variables and m rows.

    `W = H + diag(diagonal[:n])` may be indefinite. `D = diag(diagonal[n:])` is not negative, and is
    zero for an equation. The driver refines each answer against K, so it need not be exact.
    """

    def start_saddle(self, matrix: SaddleMatrix, ordering: Ordering) -> None:
        self.start(matrix.hessian, matrix.jacobian)

    def factorise_saddle(self, matrix: SaddleMatrix) -> int:
        return self.factorise(matrix.hessian, matrix.jacobian, matrix.diagonal)

    def solve_saddle(self, matrix: SaddleMatrix, vector: Vector) -> None:
        self.solve(vector)

    @abstractmethod
    def start(self, hessian: Packed, jacobian: Packed) -> None:
        """Analyse the patterns. It is called again if one changes.

        `hessian` is the lower triangle of H, and each of its columns begins with the diagonal.
        """

    @abstractmethod
    def factorise(self, hessian: Packed, jacobian: Packed, diagonal: Vector) -> int:
        """Return 0 if K has m negative eigenvalues, 1 if it has more, and 2 if it is singular."""

    @abstractmethod
    def solve(self, vector: Vector) -> None:
        """Replace a vector of n + m entries by the inverse of K times it."""


@register("ldl")
class SparseLdl(NewtonSystem):
    """Multifrontal `L D L'` of K, with 1x1 and 2x2 pivots (Duff and Reid, 1983).

    D gives the inertia. A pivot that is too small waits for a later front.
    """

    ordering: Ordering = use("amd")
    threshold: float = option(
        1e-8, above=0, maximum=_STRICTEST, doc="The least pivot, over its column, at first."
    )

    triangle: Packed
    factor: Indefinite

    def start(self, hessian: Packed, jacobian: Packed) -> None:
        size = jacobian.columns + jacobian.rows
        self.triangle = blank(size, size, entries(hessian) + entries(jacobian) + jacobian.rows)
        _join(self.triangle, hessian, jacobian, floats(size))
        structure = order_and_analyse(self.triangle, self.ordering)
        self.factor = indefinite.new_indefinite(self.triangle, structure)

    def factorise(self, hessian: Packed, jacobian: Packed, diagonal: Vector) -> int:
        _join(self.triangle, hessian, jacobian, diagonal)
        is_regular = indefinite.factorise(self.factor, self.triangle, self.threshold)
        self.nonzeros, surplus = self.factor.nonzeros, self.factor.pivots.negative - jacobian.rows
        # Only rows that depend on each other can leave too few negative eigenvalues.
        return SINGULAR if not is_regular or surplus < 0 else SADDLE if surplus else CONVEX

    def solve(self, vector: Vector) -> None:
        indefinite.solve(self.factor, vector)

    def stabilise(self) -> bool:
        was, self.threshold = self.threshold, min(_STRICTEST, self.threshold**0.5)
        return self.threshold > was


@kernel
def _join(triangle: Packed, hessian: Packed, jacobian: Packed, diagonal: Vector) -> None:
    """Write the lower triangle of K."""
    starts, indices, values = triangle.starts, triangle.indices, triangle.values
    n, at = jacobian.columns, 0
    for j in range(n):
        for k in range(hessian.starts[j], hessian.starts[j + 1]):
            indices[at], values[at] = hessian.indices[k], hessian.values[k]
            at += 1
        for k in range(jacobian.starts[j], jacobian.starts[j + 1]):
            indices[at], values[at] = n + jacobian.indices[k], jacobian.values[k]
            at += 1
        values[starts[j]] += diagonal[j]
        starts[j + 1] = at
    for j in range(n, len(diagonal)):
        indices[at], values[at], starts[j + 1] = j, -diagonal[j], at + 1
        at += 1


@register("condensed")
class Condensed(NewtonSystem):
    """Supernodal Cholesky of `W + J' inv(D) J`, which is positive definite if the inertia is right.

    It needs no pivoting. D is first raised to `softness`, as in Golub and Greif (2003), and the
    driver's refinement takes that back. A dense row makes the matrix dense.
    """

    solves_saddles: ClassVar[bool] = False

    ordering: Ordering = use("amd")
    softness: float = option(1e-8, above=0, doc="The least D, over its row's sum of squares.")

    jacobian: Packed
    by_rows: Packed
    triangle: Packed
    factor: Factor
    cursors: IndexVector  # by row: its first entry that is not left of the column in hand
    weights: Vector  # inv(D)
    floors: Vector
    work: Vector

    def start(self, hessian: Packed, jacobian: Packed) -> None:
        m, n = jacobian.rows, jacobian.columns
        self.by_rows, self.cursors, self.weights = transpose(jacobian), integers(m), floats(m)
        self.floors, self.work = floats(n), floats(n)
        self.triangle = _condensed_pattern(hessian, jacobian, self.by_rows)
        structure = order_and_analyse(self.triangle, self.ordering)
        self.factor = supernodal.new_factor(structure)
        self.nonzeros = structure.panel_starts[structure.supernodes]

    def factorise(self, hessian: Packed, jacobian: Packed, diagonal: Vector) -> int:
        by_rows, cursors, weights, n = self.by_rows, self.cursors, self.weights, jacobian.columns
        self.jacobian = jacobian
        for i in range(len(weights)):
            cursors[i], weights[i] = by_rows.starts[i], 0.0
        for k in range(entries(jacobian)):
            i = jacobian.indices[k]
            by_rows.values[cursors[i]] = jacobian.values[k]
            weights[i] += jacobian.values[k] ** 2
            cursors[i] += 1
        for i in range(len(weights)):
            if not weights[i] + diagonal[n + i] > 0.0:
                return SINGULAR
            weights[i] = 1.0 / max(diagonal[n + i], self.softness * weights[i])
            cursors[i] = by_rows.starts[i]
        _condense(self, hessian, diagonal)
        is_definite = supernodal.factorise(self.factor, self.triangle.values, self.floors) == 0
        return CONVEX if is_definite else SADDLE

    def solve(self, vector: Vector) -> None:
        jacobian, weights = self.jacobian, self.weights
        top, bottom = vector[: jacobian.columns], vector[jacobian.columns :]
        for i in range(len(bottom)):
            bottom[i] *= weights[i]
        add_transposed_product(top, 1.0, jacobian, bottom)
        supernodal.solve(self.factor, top)
        for i in range(len(bottom)):
            bottom[i] /= -weights[i]
        add_product(bottom, 1.0, jacobian, top)
        for i in range(len(bottom)):
            bottom[i] *= weights[i]


@kernel
def _condensed_pattern(hessian: Packed, jacobian: Packed, by_rows: Packed) -> Packed:
    n, products = jacobian.columns, 0.0
    for i in range(jacobian.rows):
        products += 0.5 * float(by_rows.starts[i + 1] - by_rows.starts[i]) ** 2
    if products > _MOST_PRODUCTS:
        raise UnsupportedError("The rows are too long for system=condensed. Choose system=ldl.")
    starts, indices, seen, at = integers(n + 1), integers(n), integers(n, -1), 0
    for j in range(n):
        if len(indices) < at + n:
            indices = enlarged(indices, 2 * (at + n))
        for k in range(hessian.starts[j], hessian.starts[j + 1]):
            indices[at], seen[hessian.indices[k]] = hessian.indices[k], j
            at += 1
        for i in jacobian.indices[jacobian.starts[j] : jacobian.starts[j + 1]]:
            for other in by_rows.indices[by_rows.starts[i] : by_rows.starts[i + 1]]:
                if other > j and seen[other] != j:
                    indices[at], seen[other] = other, j
                    at += 1
        starts[j + 1] = at
    return packed(n, starts, indices[:at], floats(at))


@kernel
def _condense(system: Condensed, hessian: Packed, diagonal: Vector) -> None:
    jacobian, by_rows, triangle, work = (
        system.jacobian,
        system.by_rows,
        system.triangle,
        system.work,
    )
    cursors, weights = system.cursors, system.weights
    for j in range(len(work)):
        work[j] = diagonal[j]
        for k in range(hessian.starts[j], hessian.starts[j + 1]):
            work[hessian.indices[k]] += hessian.values[k]
        for k in range(jacobian.starts[j], jacobian.starts[j + 1]):
            i = jacobian.indices[k]
            weight = weights[i] * jacobian.values[k]
            for other in range(cursors[i], by_rows.starts[i + 1]):
                work[by_rows.indices[other]] += weight * by_rows.values[other]
            cursors[i] += 1
        system.floors[j] = 1e-15 * abs(work[j]) + 1e-100
        for k in range(triangle.starts[j], triangle.starts[j + 1]):
            triangle.values[k], work[triangle.indices[k]] = work[triangle.indices[k]], 0.0
