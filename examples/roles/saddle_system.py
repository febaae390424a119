"""An inexact Newton method: each system is solved only as well as the iterate needs.

pivotlab compare 'mehrotra[system=conjugate-gradients|least-work]' \\
    --plugin examples/roles/saddle_system.py
"""

from typing import ClassVar

import numpy as np

import pivotlab as pl


@pl.register("conjugate-gradients")
class ConjugateGradients(pl.SaddleSystem):
    """Conjugate gradients on the normal equations, `(J inv(W) J' + D) y = J inv(W) f - g`.

    W must be diagonal, as it is in an LP. Nothing is factorised, and nothing is refined.
    """

    is_refined: ClassVar[bool] = False

    forcing: float = pl.option(0.1, above=0, doc="The residual allowed, over mu.")
    steps: int = pl.counter()
    inverse: pl.Vector  # of W
    jacobi: pl.Vector  # the normal equations' diagonal

    def start_saddle(self, matrix, ordering):
        if matrix.hessian.starts[-1] > matrix.hessian.columns:
            raise pl.UnsupportedError("conjugate-gradients needs a diagonal Hessian.")

    def factorise_saddle(self, matrix):
        J, n = matrix.jacobian, matrix.jacobian.columns
        self.inverse = 1 / (matrix.hessian.values[:n] + matrix.diagonal[:n])
        self.jacobi = matrix.diagonal[n:].copy()
        for j in range(n):
            if not 0 < self.inverse[j] < np.inf:
                return 1
            for k in range(J.starts[j], J.starts[j + 1]):
                self.jacobi[J.indices[k]] += J.values[k] ** 2 * self.inverse[j]
        return 0

    def solve_saddle(self, matrix, vector):
        n = matrix.jacobian.columns
        f, y = vector[:n], np.zeros(len(vector) - n)
        residual = self._times(matrix.jacobian, self.inverse * f) - vector[n:]
        allowed = max(matrix.primal_tolerance, min(self.forcing * matrix.mu, 1e-4))
        search, size = np.zeros(len(y)), np.inf
        for _ in range(50 * len(y)):
            if np.abs(residual).max() <= allowed:
                break
            before, size = size, residual @ (residual / self.jacobi)
            search = residual / self.jacobi + size / before * search
            moves = self.inverse * self._transposed_times(matrix.jacobian, search)
            image = self._times(matrix.jacobian, moves) + matrix.diagonal[n:] * search
            length = size / (search @ image)
            y, residual = y + length * search, residual - length * image
            self.steps += 1
        x = self.inverse * (f - self._transposed_times(matrix.jacobian, y))
        for k in range(len(vector)):
            vector[k] = x[k] if k < n else y[k - n]

    def _times(self, J, x):
        product = np.zeros(J.rows)
        for j in range(J.columns):
            for k in range(J.starts[j], J.starts[j + 1]):
                product[J.indices[k]] += J.values[k] * x[j]
        return product

    def _transposed_times(self, J, y):
        product = np.zeros(J.columns)
        for j in range(J.columns):
            for k in range(J.starts[j], J.starts[j + 1]):
                product[j] += J.values[k] * y[J.indices[k]]
        return product
