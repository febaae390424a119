"""A remedy for degeneracy in both simplex methods.

pivotlab compare 'primal-simplex[degeneracy=graded|none]' \\
    --plugin examples/roles/degeneracy.py
"""

import pivotlab as pl
from pivotlab.simplex import shift_cost, widen


@pl.register("graded")
class Graded(pl.Degeneracy):
    """Perturb by amounts that grow with the index, and not at random."""

    size: float = pl.option(1e-6, above=0)

    def break_primal_stall(self, simplex, returns):
        for i in range(simplex.rows):
            amount = self.size * (1 + i / simplex.rows) / (1 + returns)
            widen(simplex, i, amount, amount)
        return True

    def break_dual_stall(self, simplex):
        for j in range(simplex.variables):
            shift_cost(simplex, j, simplex.direction[j] * self.size * (1 + j / simplex.variables))
        return True
