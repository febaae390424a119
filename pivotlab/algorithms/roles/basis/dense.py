"""Dense forms of the basis, for problems of up to some hundreds of rows."""

from __future__ import annotations

from pivotlab.algorithms.roles.basis.role import Basis
from pivotlab.compose import IndexVector, Matrix, Vector
from pivotlab.kernels.basis import dense_basis as dense
from pivotlab.kernels.basis.dense_basis import Orthogonal
from pivotlab.kernels.basis.nucleus import SINGULAR
from pivotlab.kernels.packed import Packed, dot_column
from pivotlab.kernels.sparse import SparseVector, list_nonzeros
from pivotlab.kernels.vectors import add_multiple, copy_into, enlarged, fill, floats
from pivotlab.registry import register

_REFINEMENTS = 2


@register("explicit-inverse")
class ExplicitInverse(Basis):
    """The whole inverse, updated by a Gauss-Jordan step."""

    dense_matrices = 1
    inverse: Matrix
    result: Vector

    def start(self, rows: int) -> None:
        self.inverse, self.result = dense.square(rows), floats(rows)
        self.nonzeros = rows * rows

    def factorise(self, matrix: Packed, basic: IndexVector) -> int:
        replaced, self.factor_work = dense.invert(self.inverse, matrix, basic)
        return replaced

    def solve(self, vector: SparseVector) -> None:
        dense.multiply_sparse(self.inverse, vector, self.result)
        self._deliver(vector)

    def solve_transposed(self, vector: SparseVector) -> None:
        dense.multiply_transposed(self.inverse, vector.values, self.result)
        self._deliver(vector)

    def _deliver(self, vector: SparseVector) -> None:
        self.work += vector.count * len(self.result)
        copy_into(vector.values, self.result, len(self.result))
        list_nonzeros(vector, self.drop_tolerance)

    def replace(self, position: int, entering: int, column: SparseVector) -> bool:
        if abs(column.values[position]) < SINGULAR:
            return False
        self.work += dense.pivot_inverse(self.inverse, column.values, position)
        return True


@register("qr")
class Qr(Basis):
    """B = QR with Q explicit, updated by Givens rotations."""

    dense_matrices = 2
    factors: Orthogonal
    rotated: Vector
    spike: Vector

    def start(self, rows: int) -> None:
        self.factors = dense.new_orthogonal(rows)
        self.rotated, self.spike = floats(rows), floats(rows)
        self.nonzeros = rows * rows + rows * (rows + 1) // 2

    def factorise(self, matrix: Packed, basic: IndexVector) -> int:
        replaced, self.factor_work = dense.triangularise(self.factors, matrix, basic)
        return replaced

    def solve(self, vector: SparseVector) -> None:
        dense.multiply_sparse(self.factors.transposed_q, vector, self.rotated)
        dense.solve_r(self.factors, self.rotated, vector.values)
        self._deliver(vector)

    def solve_entering(self, vector: SparseVector) -> None:
        dense.multiply_sparse(self.factors.transposed_q, vector, self.spike)
        copy_into(self.rotated, self.spike, len(self.spike))
        dense.solve_r(self.factors, self.rotated, vector.values)
        self._deliver(vector)

    def solve_transposed(self, vector: SparseVector) -> None:
        dense.solve_r_transposed(self.factors, vector.values, self.rotated)
        dense.multiply_transposed(self.factors.transposed_q, self.rotated, vector.values)
        self._deliver(vector)

    def _deliver(self, vector: SparseVector) -> None:
        self.work += self.nonzeros
        list_nonzeros(vector, self.drop_tolerance)

    def replace(self, position: int, entering: int, column: SparseVector) -> bool:
        self.work += 2 * self.nonzeros
        return dense.replace_in_r(self.factors, position, self.spike, True)


@register("cholesky")
class Cholesky(Basis):
    """R'R = B'B, used with B itself in the corrected seminormal equations.

    R comes from rotations, since forming B'B would square the condition number. Q is not kept
    up: for the entering column a = Bw, the new column of R is Rw.
    """

    dense_matrices = 2
    factors: Orthogonal
    matrix: Packed
    basic: IndexVector
    given: Vector
    by_row: Vector
    by_position: Vector
    middle: Vector

    def start(self, rows: int) -> None:
        self.factors = dense.new_orthogonal(rows)
        self.matrix, self.basic = Packed(), self.factors.position_at  # until `factorise`
        self.given, self.by_row = floats(rows), floats(rows)
        self.by_position, self.middle = floats(rows), floats(rows)
        self.nonzeros = rows * (rows + 1) // 2

    def factorise(self, matrix: Packed, basic: IndexVector) -> int:
        replaced, self.factor_work = dense.triangularise(self.factors, matrix, basic)
        self.matrix, self.basic = matrix, enlarged(basic, len(basic))
        return replaced

    def solve(self, vector: SparseVector) -> None:
        x, residual, step = vector.values, self.by_row, self.by_position
        copy_into(self.given, x, len(x))
        fill(x, 0.0)
        for _ in range(1 + _REFINEMENTS):
            copy_into(residual, self.given, len(x))
            self._add_product(residual, -1.0, x)
            for k in range(len(x)):
                step[k] = dot_column(self.matrix, self.basic[k], residual)
            self._solve_normal(step)
            add_multiple(x, 1.0, step)
        list_nonzeros(vector, self.drop_tolerance)

    def solve_transposed(self, vector: SparseVector) -> None:
        y, step = vector.values, self.by_position
        copy_into(self.given, y, len(y))
        fill(y, 0.0)
        for _ in range(1 + _REFINEMENTS):
            for k in range(len(y)):
                step[k] = self.given[k] - dot_column(self.matrix, self.basic[k], y)
            self._solve_normal(step)
            self._add_product(y, 1.0, step)
        list_nonzeros(vector, self.drop_tolerance)

    def _solve_normal(self, vector: Vector) -> None:
        dense.solve_r_transposed(self.factors, vector, self.middle)
        dense.solve_r(self.factors, self.middle, vector)
        self.work += 2 * self.nonzeros

    def _add_product(self, target: Vector, sign: float, x: Vector) -> None:
        matrix = self.matrix
        for position, j in enumerate(self.basic):
            for k in range(matrix.starts[j], matrix.starts[j + 1]):
                target[matrix.indices[k]] += sign * x[position] * matrix.values[k]

    def replace(self, position: int, entering: int, column: SparseVector) -> bool:
        dense.multiply_r(self.factors, column.values, self.middle)
        self.basic[position] = entering
        self.work += 3 * self.nonzeros
        return dense.replace_in_r(self.factors, position, self.middle, False)
