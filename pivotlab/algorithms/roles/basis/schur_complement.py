"""The Schur-complement form."""

from __future__ import annotations

from pivotlab.algorithms.roles.basis.role import Basis
from pivotlab.compose import IndexVector, option
from pivotlab.kernels.basis import forrest_tomlin, schur
from pivotlab.kernels.basis.forrest_tomlin import PIVOT_AGREEMENT, UpdatedFactors
from pivotlab.kernels.basis.lu import raise_threshold
from pivotlab.kernels.basis.nucleus import SINGULAR
from pivotlab.kernels.basis.schur import Border
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.sparse import SparseVector, copy_sparse, sparse_vector
from pivotlab.registry import register


@register("schur-complement")
class SchurComplement(Basis):
    """Sparse LU that is never changed, bordered by a block LU (Eldersveld and Saunders, 1992).

    The border has one row for each position that has been replaced, however often. Its Schur
    complement is kept as a dense inverse, as by Bisschop and Meeraus (1977).
    """

    threshold: float = option(0.1, above=0, maximum=1, doc="Markowitz's pivoting threshold.")
    factors: UpdatedFactors  # with no updates
    border: Border
    entering: SparseVector  # the entering column, solved with those factors alone

    def start(self, rows: int) -> None:
        self.factors = forrest_tomlin.new_updated_factors(rows, self.threshold, self.drop_tolerance)
        self.border, self.entering = schur.new_border(rows), sparse_vector(rows)

    def factorise(self, matrix: Packed, basic: IndexVector) -> int:
        replaced = forrest_tomlin.factorise(self.factors, matrix, basic)
        schur.reset(self.border)
        self.factor_work, self.nonzeros = self.factors.lu.factor_work, self.factors.lu.nonzeros
        self.update_work = 0
        return replaced

    def solve(self, vector: SparseVector) -> None:
        forrest_tomlin.ftran(self.factors, vector, False)
        self._book(schur.after_ftran(self.border, vector, self.drop_tolerance))

    def solve_entering(self, vector: SparseVector) -> None:
        forrest_tomlin.ftran(self.factors, vector, False)
        copy_sparse(self.entering, vector)
        self._book(schur.after_ftran(self.border, vector, self.drop_tolerance))

    def solve_transposed(self, vector: SparseVector) -> None:
        work = schur.before_btran(self.border, vector, self.drop_tolerance)
        forrest_tomlin.btran(self.factors, vector, -1)
        self._book(work)

    def replace(self, position: int, entering: int, column: SparseVector) -> bool:
        border, expected = self.border, column.values[position]
        pivot = schur.replace(border, position, self.entering)
        self._book(border.size * border.size)
        self.nonzeros = self.factors.lu.nonzeros + border.used + border.size * border.size
        return abs(pivot) > SINGULAR and abs(pivot - expected) <= PIVOT_AGREEMENT * abs(expected)

    def stabilise(self) -> bool:
        return raise_threshold(self.factors.lu)

    def _book(self, border_work: int) -> None:
        self.work += self.factors.work + border_work
        self.update_work += border_work
        self.factors.work = 0
