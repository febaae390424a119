"""The Bartels-Golub form and its two variants."""

from __future__ import annotations

from pivotlab.algorithms.roles.basis.role import Basis
from pivotlab.compose import IndexVector, option
from pivotlab.kernels.basis import hessenberg
from pivotlab.kernels.basis.hessenberg import (
    SHRINK_BUMP,
    TO_LAST_NONZERO,
    TO_THE_END,
    HessenbergFactors,
)
from pivotlab.kernels.basis.lu import raise_threshold
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.sparse import SparseVector
from pivotlab.registry import register


@register("bartels-golub")
class BartelsGolub(Basis):
    """Sparse LU, updated by Hessenberg elimination with interchanges (Bartels and Golub, 1969).

    The entering column goes last, so its row of the inverse takes one back substitution.
    """

    threshold: float = option(0.1, above=0, maximum=1, doc="Markowitz's pivoting threshold.")
    multiplier_limit: float = option(
        1.0, minimum=1, doc="An update interchanges rows rather than use a larger multiplier."
    )
    factors: HessenbergFactors

    def start(self, rows: int) -> None:
        self.factors = hessenberg.new_hessenberg_factors(rows, self.threshold, self.drop_tolerance)

    def factorise(self, matrix: Packed, basic: IndexVector) -> int:
        replaced = hessenberg.factorise(self.factors, matrix, basic)
        self.factor_work = self.factors.lu.factor_work
        self._report()
        return replaced

    def solve(self, vector: SparseVector) -> None:
        hessenberg.ftran(self.factors, vector, False)

    def solve_entering(self, vector: SparseVector) -> None:
        hessenberg.ftran(self.factors, vector, True)

    def solve_transposed(self, vector: SparseVector) -> None:
        hessenberg.btran(self.factors, vector)

    def replace(self, position: int, entering: int, column: SparseVector) -> bool:
        return self._replace(position, column.values[position], TO_THE_END)

    def stabilise(self) -> bool:
        return raise_threshold(self.factors.lu)

    def recover(self, position: int, vector: SparseVector) -> bool:
        hessenberg.recover(self.factors, position, vector)
        return True

    def _replace(self, position: int, element: float, variant: int) -> bool:
        limit = self.multiplier_limit
        accurate = hessenberg.replace(self.factors, position, element, variant, limit)
        self._report()
        return accurate

    def _report(self) -> None:
        f = self.factors
        self.nonzeros = f.lu.nonzeros + f.entries + f.etas.starts[f.etas.count]
        self.work += f.work
        self.update_work, f.work = f.update_work, 0


@register("saunders")
class Saunders(BartelsGolub):
    """Bartels-Golub with the spike put at its last nonzero, which shortens the Hessenberg part."""

    def replace(self, position: int, entering: int, column: SparseVector) -> bool:
        return self._replace(position, column.values[position], TO_LAST_NONZERO)


@register("reid")
class Reid(BartelsGolub):
    """Bartels-Golub that first permutes singletons out of the bump (Reid, 1982)."""

    multiplier_limit = 10.0

    def replace(self, position: int, entering: int, column: SparseVector) -> bool:
        return self._replace(position, column.values[position], SHRINK_BUMP)
