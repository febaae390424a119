"""Primal pricing rules that divide each gain by an estimate of its edge's length.

Below, w is the entering column, p the pivot's position, and a_j the entry of variable j in the
pivot row of the new basis. `weights[j]` estimates gamma_j = 1 + |B^-1 a_j|^2.
"""

from __future__ import annotations

from pivotlab.algorithms.roles.simplex_state import PRICING_OPERATIONS, Pivot, Simplex
from pivotlab.algorithms.simplex.pricing.roles import PrimalPricing
from pivotlab.algorithms.simplex.tableau import btran, ftran, random_fraction
from pivotlab.compose import IndexVector, Vector, kernel, option
from pivotlab.compose.fields import exposed
from pivotlab.kernels.packed import dot_column
from pivotlab.kernels.ranking import Ranking, best, new_ranking, rank_all, set_merit
from pivotlab.kernels.sparse import SparseVector, clear, list_nonzeros, load_column, sparse_vector
from pivotlab.kernels.vectors import fill, floats, integers
from pivotlab.problems.result import BASIC
from pivotlab.registry import register


class _Weighted(PrimalPricing):
    """Enter the variable with the largest gain squared over weight."""

    weights: Vector = exposed("By variable. After you change any, call `self.refresh(simplex)`.")
    ranking: Ranking
    reference: IndexVector  # by variable: whether its component counts in the norms

    def _allocate(self, simplex: Simplex) -> None:
        self.weights, self.ranking = floats(simplex.variables), new_ranking(simplex.variables)
        self.reference = integers(simplex.variables)

    def resume(self, simplex: Simplex) -> None:
        """The weights depend on the basis alone."""

    def refresh(self, simplex: Simplex) -> None:
        rank_all(self.ranking, simplex.gain, self.weights)

    def choose(self, simplex: Simplex) -> int:
        return best(self.ranking)


@kernel
def _rank_changed(ranking: Ranking, gain: Vector, weights: Vector, pivot: Pivot) -> None:
    keys, changed = ranking.keys, ranking.changed
    for j in pivot.row.indices[: pivot.row.count]:
        set_merit(keys, changed, j, gain[j] * gain[j] / weights[j])
    set_merit(keys, changed, pivot.entering, 0.0)


@register("devex")
class Devex(_Weighted):
    """Harris's (1973) estimates of the edges' lengths within a reference framework."""

    tolerated_error: float = option(
        9.0, above=1, doc="A weight this many times too large starts a new framework."
    )

    def start(self, simplex: Simplex) -> None:
        self._allocate(simplex)
        self._new_framework(simplex)

    def _new_framework(self, simplex: Simplex) -> None:
        fill(self.weights, 1.0)
        for j in range(simplex.variables):
            self.reference[j] = simplex.status[j] != BASIC

    def update(self, simplex: Simplex, pivot: Pivot) -> None:
        if pivot.position >= 0:
            exact = _update_devex(self.weights, self.reference, simplex, pivot)
            if self.weights[pivot.entering] > self.tolerated_error * exact:
                self._new_framework(simplex)
                rank_all(self.ranking, simplex.gain, self.weights)
        _rank_changed(self.ranking, simplex.gain, self.weights, pivot)


@register("positive-edge")
class PositiveEdge(Devex):
    """Devex, with a preference for variables that can move (Towhidi, Desrosiers and Soumis, 2014).

    A variable is compatible if its column is zero in every degenerate row of the tableau, so that
    its step is not zero. One BTRAN of a random vector on those rows tests all variables at once.
    """

    preference: float = option(
        0.5, minimum=0, maximum=1, doc="The share of the best rate that a compatible one needs."
    )
    interval: int = option(100, minimum=1, doc="Iterations between tests.")
    probe: SparseVector
    compatible: IndexVector
    count: int
    tested_at: int

    def start(self, simplex: Simplex) -> None:
        self._allocate(simplex)
        self._new_framework(simplex)
        self.probe, self.compatible = sparse_vector(simplex.rows), integers(simplex.variables)
        self.tested_at = -self.interval

    def resume(self, simplex: Simplex) -> None:
        self.tested_at = -self.interval

    def choose(self, simplex: Simplex) -> int:
        if simplex.iteration >= self.tested_at + self.interval:
            self.count = _list_compatible(simplex, self.probe, self.compatible)
            self.tested_at = simplex.iteration
        gain, weights, chosen = simplex.gain, self.weights, best(self.ranking)
        if chosen >= 0:
            needed = (self.preference * gain[chosen]) ** 2 / weights[chosen]
            for j in self.compatible[: self.count]:
                if gain[j] * gain[j] > needed * weights[j]:
                    chosen, needed = j, gain[j] * gain[j] / weights[j]
        return chosen


@kernel
def _list_compatible(s: Simplex, probe: SparseVector, compatible: IndexVector) -> int:
    for i in range(s.rows):
        slack = min(s.basic_value[i] - s.basic_lower[i], s.basic_upper[i] - s.basic_value[i])
        probe.values[i] = 1.0 + random_fraction(s) if slack <= s.feasibility_tolerance else 0.0
    list_nonzeros(probe, 0.0)
    btran(s, probe)
    count = 0
    for j in range(s.variables):
        compatible[count] = j
        count += abs(dot_column(s.matrix, j, probe.values)) < s.pivot_tolerance
    s.counts[PRICING_OPERATIONS] += s.matrix.starts[s.variables]
    return count


@kernel
def _update_devex(weights: Vector, reference: IndexVector, s: Simplex, pivot: Pivot) -> float:
    """Update the weights, and return the entering variable's exact one."""
    column, row, basic = pivot.column.values, pivot.row.values, s.basic
    exact = 1.0 * reference[pivot.entering]
    for i in pivot.column.indices[: pivot.column.count]:
        variable = pivot.leaving if i == pivot.position else basic[i]
        exact += reference[variable] * column[i] * column[i]
    exact = max(exact, 1.0)
    weights[pivot.leaving] = 1.0
    for j in pivot.row.indices[: pivot.row.count]:
        weights[j] = max(weights[j], row[j] * row[j] * exact)
    return exact


class _Recurrent(_Weighted):
    """Exact norms over the basis positions whose variable is in `reference`."""

    product: SparseVector

    def _measure(self, simplex: Simplex) -> None:
        self.product = sparse_vector(simplex.rows)
        _measure_edges(self.weights, self.reference, self.product, simplex)

    def update(self, simplex: Simplex, pivot: Pivot) -> None:
        if pivot.position >= 0:
            _update_edges(self.weights, self.reference, self.product, simplex, pivot)
        _rank_changed(self.ranking, simplex.gain, self.weights, pivot)


@register("steepest-edge")
class SteepestEdge(_Recurrent):
    """The exact lengths of the edges, by the recurrences of Goldfarb and Reid (1977)."""

    def start(self, simplex: Simplex) -> None:
        self._allocate(simplex)
        fill(self.reference, 1)
        self._measure(simplex)


@register("crowder-hattingh")
class CrowderHattingh(_Recurrent):
    """Partially normalised pricing: each column's norm over a fixed share of the tableau's rows.

    The rows are evenly spaced. This is a reconstruction of Crowder and Hattingh's (1975) idea.
    """

    share: float = option(0.25, above=0, maximum=1)

    def start(self, simplex: Simplex) -> None:
        self._allocate(simplex)
        for i in range(simplex.rows):
            self.reference[simplex.basic[i]] = int((i + 1) * self.share) - int(i * self.share)
        self._measure(simplex)


@kernel
def _measure_edges(weights: Vector, counted: IndexVector, column: SparseVector, s: Simplex) -> None:
    logical = True  # then B is a permutation, and no solve is needed
    for j in s.basic:
        logical &= j >= s.columns
    for j in range(s.variables):
        weights[j] = 1.0
        if s.status[j] != BASIC and s.true_lower[j] < s.true_upper[j]:
            load_column(column, s.matrix, j)
            if not logical:
                ftran(s, column)
            for i in column.indices[: column.count]:
                variable = s.columns + i if logical else s.basic[i]
                weights[j] += counted[variable] * column.values[i] * column.values[i]


@kernel
def _update_edges(
    weights: Vector, counted: IndexVector, product: SparseVector, s: Simplex, pivot: Pivot
) -> None:
    """Goldfarb and Reid's recurrence, written in terms of the new basis.

    With u the counted part of w less its entry p, and t = B^-T u for the new B,
    gamma_j loses 2 a_j (t'A_j) + a_j^2 (|u|^2 + w_p^2 - 1), the last two if p is counted.
    """
    column, row, others = pivot.column.values, pivot.row.values, 0.0
    own = counted[pivot.entering] = counted[pivot.leaving]
    clear(product)
    for i in pivot.column.indices[: pivot.column.count]:
        if i != pivot.position and counted[s.basic[i]]:
            product.values[i], product.indices[product.count] = column[i], i
            product.count += 1
            others += column[i] * column[i]
    btran(s, product)
    quadratic = others + own * (pivot.element * pivot.element - 1.0)
    matrix, solved, work = s.matrix, product.values, 0
    for j in pivot.row.indices[: pivot.row.count]:
        loss = row[j] * (2.0 * dot_column(matrix, j, solved) + row[j] * quadratic)
        weights[j] = max(weights[j] - loss, 1.0 + own * row[j] * row[j])
        work += matrix.starts[j + 1] - matrix.starts[j]
    weights[pivot.leaving] = 1.0 + (others + own) / (pivot.element * pivot.element)
    s.counts[PRICING_OPERATIONS] += work
