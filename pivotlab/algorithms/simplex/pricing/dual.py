"""Dual pricing rules. `weights[i]` estimates the squared norm of row i of the inverse."""

from __future__ import annotations

from pivotlab.algorithms.roles.simplex_state import Pivot, Simplex
from pivotlab.algorithms.simplex.pricing.roles import DualPricing
from pivotlab.algorithms.simplex.tableau import ftran
from pivotlab.compose import IndexVector, Vector, kernel, option
from pivotlab.compose.fields import exposed
from pivotlab.kernels.ranking import Ranking, best, new_ranking, rank_all, set_merit
from pivotlab.kernels.sparse import SparseVector, copy_sparse, sparse_vector, squared_norm
from pivotlab.kernels.vectors import enlarged, fill, floats, integers
from pivotlab.problems.result import BASIC
from pivotlab.registry import register

_SMALLEST_WEIGHT = 1e-4
_LARGEST_WEIGHT = 1e100  # keeps every merit above zero


class _Weighted(DualPricing):
    """Remove the variable with the largest violation squared over weight."""

    weights: Vector = exposed("By position. After you change any, call `self.refresh(simplex)`.")
    ranking: Ranking
    owners: IndexVector  # the variable that each weight belongs to
    by_variable: Vector

    def _allocate(self, simplex: Simplex) -> None:
        self.weights, self.ranking = floats(simplex.rows), new_ranking(simplex.rows)
        self.owners = enlarged(simplex.basic, simplex.rows)
        self.by_variable = floats(simplex.variables)
        fill(self.weights, 1.0)

    def start(self, simplex: Simplex) -> None:
        self._allocate(simplex)

    def resume(self, simplex: Simplex) -> None:
        """The weights depend on the basis alone."""

    def refresh(self, simplex: Simplex) -> None:
        _follow_reordering(self.weights, self.owners, self.by_variable, simplex.basic)
        rank_all(self.ranking, simplex.violation, self.weights)

    def choose(self, simplex: Simplex) -> int:
        return best(self.ranking)

    def _rank_changed(self, simplex: Simplex, pivot: Pivot) -> None:
        self.owners[pivot.position] = pivot.entering
        _rank(self.ranking, simplex.violation, self.weights, pivot.column)
        _rank(self.ranking, simplex.violation, self.weights, pivot.shift)


@kernel
def _follow_reordering(
    weights: Vector, owners: IndexVector, by_variable: Vector, basic: IndexVector
) -> None:
    for i in range(len(basic)):
        by_variable[owners[i]] = weights[i]
    for i in range(len(basic)):
        weights[i], owners[i] = by_variable[basic[i]], basic[i]


@kernel
def _rank(ranking: Ranking, violation: Vector, weights: Vector, where: SparseVector) -> None:
    keys, changed = ranking.keys, ranking.changed
    for i in where.indices[: where.count]:
        set_merit(keys, changed, i, violation[i] * violation[i] / weights[i])


@register("dantzig")
class DualDantzig(_Weighted):
    """Remove the variable that is furthest out of its bounds."""

    def update(self, simplex: Simplex, pivot: Pivot) -> None:
        self._rank_changed(simplex, pivot)


@register("devex")
class DualDevex(_Weighted):
    """Devex estimates for the dual (Forrest and Goldfarb, 1992)."""

    tolerated_error: float = option(
        9.0, above=1, doc="A weight this many times too large starts a new framework."
    )
    reference: IndexVector

    def start(self, simplex: Simplex) -> None:
        self._allocate(simplex)
        self.reference = integers(simplex.variables)
        self._new_framework(simplex)

    def _new_framework(self, simplex: Simplex) -> None:
        fill(self.weights, 1.0)
        for j in range(simplex.variables):
            self.reference[j] = simplex.status[j] == BASIC

    def update(self, simplex: Simplex, pivot: Pivot) -> None:
        estimate = self.weights[pivot.position]
        if estimate > self.tolerated_error * _update_devex(self.weights, self.reference, pivot):
            self._new_framework(simplex)
            rank_all(self.ranking, simplex.violation, self.weights)
        self._rank_changed(simplex, pivot)


@kernel
def _update_devex(weights: Vector, reference: IndexVector, pivot: Pivot) -> float:
    """Update the weights, and return the leaving row's exact one."""
    row, column, exact = pivot.row.values, pivot.column.values, 1.0 * reference[pivot.leaving]
    for j in pivot.row.indices[: pivot.row.count]:
        exact += reference[j] * row[j] * row[j]
    exact = max(exact, 1.0)
    scaled = min(exact / (pivot.element * pivot.element), _LARGEST_WEIGHT)
    for i in pivot.column.indices[: pivot.column.count]:
        weights[i] = max(weights[i], column[i] * column[i] * scaled)
    weights[pivot.position] = max(1.0, scaled)
    return exact


@register("steepest-edge")
class DualSteepestEdge(_Weighted):
    """The norms of the inverse's rows, by the recurrences of Forrest and Goldfarb (1992).

    They start at 1, which is exact for the slack basis. A chosen row's weight is recomputed,
    and the choice is made again if it was far too small.
    """

    product: SparseVector

    def start(self, simplex: Simplex) -> None:
        self._allocate(simplex)
        self.product = sparse_vector(simplex.rows)

    def confirm(self, simplex: Simplex, pivot: Pivot) -> bool:
        p, ranking = pivot.position, self.ranking
        estimate = self.weights[p]
        exact = self.weights[p] = min(squared_norm(pivot.inverse_row), _LARGEST_WEIGHT)
        set_merit(ranking.keys, ranking.changed, p, simplex.violation[p] ** 2 / exact)
        return estimate >= 0.25 * exact

    def update(self, simplex: Simplex, pivot: Pivot) -> None:
        copy_sparse(self.product, pivot.inverse_row)
        ftran(simplex, self.product)
        _update_edges(self.weights, self.product.values, pivot)
        self._rank_changed(simplex, pivot)


@kernel
def _update_edges(weights: Vector, product: Vector, pivot: Pivot) -> None:
    """With r_i = w_i / w_p and t = B^-1 B^-T e_p, weight i gains r_i^2 weight_p - 2 r_i t_i."""
    column, inverse = pivot.column.values, 1.0 / pivot.element
    own = weights[pivot.position] * inverse * inverse
    for i in pivot.column.indices[: pivot.column.count]:
        weight = weights[i] + column[i] * (own * column[i] - 2.0 * inverse * product[i])
        weights[i] = min(max(weight, _SMALLEST_WEIGHT), _LARGEST_WEIGHT)
    weights[pivot.position] = min(max(own, _SMALLEST_WEIGHT), _LARGEST_WEIGHT)
