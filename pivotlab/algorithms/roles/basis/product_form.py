"""The product form of the inverse."""

from __future__ import annotations

from pivotlab.algorithms.roles.basis.role import Basis
from pivotlab.compose import IndexVector, option
from pivotlab.kernels.basis import etas, lu
from pivotlab.kernels.basis.etas import Etas
from pivotlab.kernels.basis.lu import Factors, raise_threshold
from pivotlab.kernels.basis.nucleus import SINGULAR
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.sparse import SparseVector, load_column, sparse_vector, squared_norm
from pivotlab.kernels.vectors import copy_into
from pivotlab.registry import register

_LARGEST_GROWTH = 1e12  # of an eta's entries over its pivot


@register("product-form")
class ProductForm(Basis):
    """The inverse as a packed file of eta vectors, one more for each pivot (Kim, 1994).

    A reinversion takes its pivot order from Markowitz's rule. It then writes one eta for each
    column, as in the thesis, or with `elimination` the sparser etas of L and U.
    """

    delayed_division: bool = option(False, doc="The modified product form, MPFI.")
    elimination: bool = option(False, doc="Reinvert to the elimination form.")
    threshold: float = option(0.1, above=0, maximum=1, doc="Markowitz's pivoting threshold.")
    file: Etas
    order: Factors
    column: SparseVector
    fresh_nonzeros: int

    def start(self, rows: int) -> None:
        self.file = etas.new_etas()
        self.order = lu.new_factors(rows, self.threshold, self.drop_tolerance)
        self.column = sparse_vector(rows)

    def factorise(self, matrix: Packed, basic: IndexVector) -> int:
        order = self.order
        replaced = lu.factorise(order, matrix, basic)
        self.file.count = self.update_work = 0
        self.factor_work = order.factor_work
        if self.elimination:
            self._write_factors()
        else:
            self._write_columns(matrix, basic)
        copy_into(order.queue, basic, order.size)
        for slot in range(order.size):  # in the product form a column stands at its pivot row
            basic[order.row_at[slot]] = order.queue[slot]
        self.nonzeros = self.fresh_nonzeros = self.file.starts[self.file.count] + self.file.count
        return replaced

    def stabilise(self) -> bool:
        return raise_threshold(self.order)

    def _write_columns(self, matrix: Packed, basic: IndexVector) -> None:
        """Gauss-Jordan. Only the nucleus fills in, since the two triangles go first and last."""
        order, column = self.order, self.column
        singletons = order.column_singletons
        for step in range(order.size):
            slot = step + singletons if step + singletons < order.size else order.size - 1 - step
            load_column(column, matrix, basic[slot])
            if slot >= order.triangular:
                work = etas.ftran(self.file, column, self.delayed_division, self.drop_tolerance)
                self.factor_work += work + self.file.count
            self._write(order.row_at[slot])

    def _write_factors(self) -> None:
        order, column = self.order, self.column
        for step in range(2 * order.size):
            is_lower = step < order.size
            slot = step if is_lower else 2 * order.size - 1 - step
            lines = order.lower_columns if is_lower else order.upper_columns
            pivot = 1.0 if is_lower else 1.0 / order.inverse_pivot[slot]
            column.count = 0
            self._put(order.row_at[slot], pivot)
            for k in range(lines.start[slot], lines.end[slot]):
                self._put(order.row_at[lines.indices[k]], lines.values[k] * pivot)
            self._write(order.row_at[slot])

    def _put(self, row: int, value: float) -> None:
        column = self.column
        column.values[row], column.indices[column.count] = value, row
        column.count += 1

    def _write(self, row: int) -> None:
        if self.column.count > 1 or self.column.values[row] != 1.0:
            etas.append_eta(self.file, self.column, row, self.delayed_division)

    def solve(self, vector: SparseVector) -> None:
        self._book(etas.ftran(self.file, vector, self.delayed_division, self.drop_tolerance))

    def solve_transposed(self, vector: SparseVector) -> None:
        self._book(etas.btran(self.file, vector, self.delayed_division, self.drop_tolerance))

    def _book(self, work: int) -> None:
        self.work += work
        self.update_work += work * (self.nonzeros - self.fresh_nonzeros) // (self.nonzeros + 1)

    def replace(self, position: int, entering: int, column: SparseVector) -> bool:
        pivot = abs(column.values[position])
        if pivot < SINGULAR or squared_norm(column) > (_LARGEST_GROWTH * pivot) ** 2:
            return False
        etas.append_eta(self.file, column, position, self.delayed_division)
        self.nonzeros += column.count
        return True
