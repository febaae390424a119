"""The Forrest-Tomlin form."""

from __future__ import annotations

from pivotlab.algorithms.roles.basis.role import Basis
from pivotlab.compose import IndexVector, option
from pivotlab.kernels.basis import forrest_tomlin
from pivotlab.kernels.basis.forrest_tomlin import UpdatedFactors
from pivotlab.kernels.basis.lu import raise_threshold
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.sparse import SparseVector, set_unit
from pivotlab.registry import register


@register("forrest-tomlin")
class ForrestTomlin(Basis):
    """Sparse LU, updated by one row eta with no interchanges (Forrest and Tomlin, 1972)."""

    threshold: float = option(0.1, above=0, maximum=1, doc="Markowitz's pivoting threshold.")
    factors: UpdatedFactors

    def start(self, rows: int) -> None:
        self.factors = forrest_tomlin.new_updated_factors(rows, self.threshold, self.drop_tolerance)

    def factorise(self, matrix: Packed, basic: IndexVector) -> int:
        replaced = forrest_tomlin.factorise(self.factors, matrix, basic)
        self.factor_work = self.factors.lu.factor_work
        self._report()
        return replaced

    def solve(self, vector: SparseVector) -> None:
        forrest_tomlin.ftran(self.factors, vector, False)

    def solve_entering(self, vector: SparseVector) -> None:
        forrest_tomlin.ftran(self.factors, vector, True)

    def solve_transposed(self, vector: SparseVector) -> None:
        forrest_tomlin.btran(self.factors, vector, -1)

    def solve_row(self, position: int, vector: SparseVector) -> None:
        set_unit(vector, position)
        forrest_tomlin.btran(self.factors, vector, position)

    def replace(self, position: int, entering: int, column: SparseVector) -> bool:
        accurate = forrest_tomlin.replace(self.factors, position, column.values[position])
        self._report()
        return accurate

    def stabilise(self) -> bool:
        return raise_threshold(self.factors.lu)

    def _report(self) -> None:
        f = self.factors
        self.nonzeros = f.lu.nonzeros + f.added
        self.work += f.work
        # The upward passes meet about as many of the updates' entries as the downward ones.
        self.update_work, f.work = 2 * f.lu.late_work, 0
