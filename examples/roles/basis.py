"""A basis form that wraps another.

pivotlab compare 'dual-simplex[basis=cautious|forrest-tomlin]' \\
    --plugin examples/roles/basis.py
"""

import pivotlab as pl


@pl.register("cautious")
class Cautious(pl.Basis):
    """Any other form, factorised afresh when a pivot is small beside its column."""

    inner: pl.Basis = pl.use("forrest-tomlin")
    share: float = pl.option(1e-4, above=0, below=1)
    updates: int

    def start(self, rows):
        self.inner.start(rows)

    def factorise(self, matrix, basic):
        replaced, self.updates = self.inner.factorise(matrix, basic), 0
        self._count()
        return replaced

    def solve(self, vector):
        self.inner.solve(vector)

    def solve_entering(self, vector):
        self.inner.solve_entering(vector)

    def solve_transposed(self, vector):
        self.inner.solve_transposed(vector)

    def replace(self, position, entering, column):
        largest = max(column.values.max(), -column.values.min())
        if self.updates and abs(column.values[position]) < self.share * largest:
            return False
        is_accurate = self.inner.replace(position, entering, column)
        self.updates += 1
        self._count()
        return is_accurate

    def _count(self):
        self.nonzeros, self.work = self.inner.nonzeros, self.inner.work
        self.factor_work, self.update_work = self.inner.factor_work, self.inner.update_work
