"""The `projection` role of the projective methods: Woo and Park's three, and two sparse ones."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from pivotlab.algorithms.roles.system.ordering import Ordering, order_and_analyse
from pivotlab.compose import Matrix, Strategy, Vector, option, use
from pivotlab.errors import UnsupportedError
from pivotlab.kernels.basis import augmented
from pivotlab.kernels.basis.augmented import Augmented
from pivotlab.kernels.dense import gauss, householder
from pivotlab.kernels.packed import Packed, blank
from pivotlab.kernels.symmetric import panel, saddle
from pivotlab.kernels.symmetric.saddle import Saddle
from pivotlab.kernels.symmetric.supernodal import new_factor
from pivotlab.kernels.vectors import add_multiple, dot, fill, times
from pivotlab.registry import register

_SHIFT, _FLOOR = 1e-15, 2e-16  # as shares of the diagonal of the Gram matrix
_MOST_DENSE_ENTRIES = 10**8


class Projection(Strategy, role="projection"):
    """Project onto the null space of `B = A diag(x)`. Rows of B may be nearly dependent."""

    @abstractmethod
    def start(self, A: Packed) -> None:
        """Take a new matrix, whose indices are sorted."""

    @abstractmethod
    def factorise(self, x: Vector) -> None:
        """Take a new positive x."""

    @abstractmethod
    def project(self, vector: Vector, multipliers: Vector) -> None:
        """Set `multipliers` to the w that solves `BB'w = B vector`, and subtract `B'w` in place."""


class _Dense(Projection):
    A: Matrix
    B: Matrix
    square: Matrix
    floors: Vector
    row_work: Vector
    block_work: Vector

    def start(self, A: Packed) -> None:
        self._load(A)

    def _load(self, A: Packed) -> None:
        m, n = A.rows, A.columns
        if m * max(m, n) > _MOST_DENSE_ENTRIES:
            raise UnsupportedError(
                "This problem is too large for a dense projection. Use sparse-cholesky."
            )
        dense = np.zeros((m, n))
        for j in range(n):
            for k in range(A.starts[j], A.starts[j + 1]):
                dense[A.indices[k], j] = A.values[k]
        self.A, self.B, self.square = dense, np.zeros((m, n)), np.zeros((m, m))
        self.floors, self.row_work = np.zeros(m), np.zeros(m)
        self.block_work = np.zeros(panel.BLOCK * m)

    def _scale(self, x: Vector) -> None:
        A, B = self.A, self.B
        for i in range(len(A)):
            row, scaled = A[i], B[i]
            for j in range(len(row)):
                scaled[j] = row[j] * x[j]

    def _form_gram(self) -> None:
        """Put BB' in `square`, each row from its diagonal on."""
        gram = self.square
        gauss.form_gram(self.B, gram)
        for i in range(len(gram)):
            gram[i, i] *= 1.0 + _SHIFT
            self.floors[i] = _FLOOR * gram[i, i] + 1e-300

    def _subtract_rows(self, vector: Vector, multipliers: Vector) -> None:
        B = self.B
        for i in range(len(B)):
            add_multiple(vector, -multipliers[i], B[i])


@register("gauss")
class Gauss(_Dense):
    """The explicit inverse of BB', by Gauss-Jordan elimination.

    A computed inverse is wrong by its condition number times the round-off, in every direction.
    So the diagonal is raised a little, and the driver's refinement makes up for that.
    """

    shift: float = option(1e-11, minimum=0, maximum=1e-2, doc="As a share of the diagonal.")

    def factorise(self, x: Vector) -> None:
        self._scale(x)
        self._form_gram()
        for i in range(len(self.square)):
            self.square[i, i] *= 1.0 + self.shift
        gauss.mirror(self.square)
        gauss.invert(self.square, self.floors, self.block_work)

    def project(self, vector: Vector, multipliers: Vector) -> None:
        times(self.B, vector, self.row_work)
        times(self.square, self.row_work, multipliers)
        self._subtract_rows(vector, multipliers)


@register("cholesky")
class Cholesky(_Dense):
    """The Cholesky factor of BB', without square roots."""

    def factorise(self, x: Vector) -> None:
        self._scale(x)
        self._form_gram()
        panel.factorise_panel(self.square.ravel(), len(self.floors), self.floors, self.block_work)

    def project(self, vector: Vector, multipliers: Vector) -> None:
        factor, pivots = self.square.ravel(), self.floors
        times(self.B, vector, multipliers)
        panel.solve_lower(factor, len(pivots), multipliers)
        for i in range(len(pivots)):
            multipliers[i] /= pivots[i]
        panel.solve_upper(factor, len(pivots), multipliers)
        self._subtract_rows(vector, multipliers)


@register("qr")
class QR(_Dense):
    """Householder's QR of B'. It never forms BB', so it keeps the most digits."""

    reflectors: Matrix

    def start(self, A: Packed) -> None:
        self._load(A)
        self.reflectors = np.zeros((min(A.rows, A.columns), A.columns))

    def factorise(self, x: Vector) -> None:
        self._scale(x)
        rows = self.B[: len(self.reflectors)]
        for i in range(len(rows)):
            self.floors[i] = 1e-30 * dot(rows[i], rows[i])
        householder.factorise_qr(rows, self.reflectors, self.block_work)

    def project(self, vector: Vector, multipliers: Vector) -> None:
        householder.project(self.B, self.reflectors, self.floors, vector, multipliers)


@register("sparse-cholesky")
class SparseCholesky(Projection):
    """Supernodal Cholesky of BB'. Dense columns stay out of it, as a border."""

    ordering: Ordering = use("amd")

    matrix: Saddle
    x: Vector
    weights: Vector
    zeros: Vector

    def start(self, A: Packed) -> None:
        no_curvature = blank(A.columns, A.columns, 0)
        matrix = saddle.new_saddle(A, no_curvature, saddle.columns_to_keep(A, no_curvature))
        matrix.factor = new_factor(order_and_analyse(matrix.reduced, self.ordering))
        self.matrix, self.x = matrix, np.zeros(A.columns)
        self.weights, self.zeros = np.zeros(A.columns), np.zeros(A.rows)

    def factorise(self, x: Vector) -> None:
        kept, weights = self.x, self.weights
        for j in range(len(kept)):
            kept[j], weights[j] = x[j], 1.0 / (x[j] * x[j])
        saddle.factorise(self.matrix, weights, self.zeros, _SHIFT, _FLOOR)

    def project(self, vector: Vector, multipliers: Vector) -> None:
        # With P = X^-2 and f = X^-1 vector, the saddle system's x is -X times the projection.
        x = self.x
        for j in range(len(x)):
            vector[j] /= x[j]
        fill(multipliers, 0.0)
        saddle.solve(self.matrix, vector, multipliers)
        for j in range(len(x)):
            vector[j] /= -x[j]


@register("sparse-lu")
class SparseLU(Projection):
    """Markowitz's LU, with threshold pivoting, of the augmented system `[aI B'; B 0]`.

    It never forms BB', so it keeps nearly as many digits as QR (Arioli, Duff and de Rijk, 1989).
    That needs an a near B's least singular value, which is tiny close to the optimum.
    """

    weight: float = option(1e-9, above=0, maximum=1, doc="The a, beside rows of B of size 1.")
    threshold: float = option(0.1, above=0, maximum=1, doc="Markowitz's pivoting threshold.")
    system: Augmented

    def start(self, A: Packed) -> None:
        self.system = augmented.new_augmented(A, self.threshold)

    def factorise(self, x: Vector) -> None:
        augmented.factorise(self.system, x, self.weight)

    def project(self, vector: Vector, multipliers: Vector) -> None:
        augmented.project(self.system, vector, multipliers)
