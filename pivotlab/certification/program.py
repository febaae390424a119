"""An LP in rationals, and the three checks on which every proof rests.

The variables are the columns and then the rows' activities r, so that `Ax - r = 0`. Each is
between its bounds, where None is no bound. The objective is always minimised.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from gmpy2 import lcm, mpq, mpz

from pivotlab.problems.result import AT_UPPER

Rational = Any  # gmpy2's mpq, which has no type hints
Sparse = dict[int, Rational]  # zeros are left out


class Cleared(NamedTuple):
    """A vector over one positive denominator, so that sums of its entries need no large gcd."""

    numerators: Sparse
    denominator: Rational

    def fractions(self) -> Sparse:
        return {k: mpq(value) / self.denominator for k, value in self.numerators.items()}


def rationals(values: Iterable[float]) -> list[Rational]:
    """Take each float as exact. An infinite one becomes None."""
    return [mpq(float(value)) if math.isfinite(value) else None for value in values]


def cleared(vector: Sparse) -> Cleared:
    denominator = mpz(1)
    for each in {value.denominator for value in vector.values()}:
        if denominator % each:
            denominator = lcm(denominator, each)
    whole = {k: v.numerator * (denominator // v.denominator) for k, v in vector.items() if v}
    return Cleared(whole, denominator)


class Program:
    def __init__(self, problem: Any) -> None:
        A, (self.m, self.n) = problem.A, problem.shape
        self.sense, self.offset = -1 if problem.maximize else 1, mpq(problem.offset)
        self.cost = {j: self.sense * c for j, c in enumerate(rationals(problem.c)) if c}
        self.lower = rationals([*problem.lower, *problem.row_lower])
        self.upper = rationals([*problem.upper, *problem.row_upper])
        entries, starts = list(zip(A.indices.tolist(), rationals(A.data))), A.indptr.tolist()
        self.columns = [{i: a for i, a in entries[s:e] if a} for s, e in itertools.pairwise(starts)]
        self.columns += [{i: mpq(-1)} for i in range(self.m)]
        self.rows: list[Sparse] = [{} for _ in range(self.m)]
        for k, column in enumerate(self.columns):
            for i, entry in column.items():
                self.rows[i][k] = entry

    def bound(self, k: int, direction: Rational) -> Rational:
        """Return the bound that a variable meets when it moves in this direction."""
        return self.upper[k] if direction > 0 else self.lower[k]

    def times(self, values: Sparse) -> Sparse:
        """Return `Ax - r`."""
        return _combination(self.columns, values, {})

    def resting(self, statuses: Any, basic: set[int]) -> Sparse:
        """Put each other variable on the bound that its status names, or on the one it has."""
        values = {}
        for k in set(range(self.n + self.m)) - basic:
            way = 1 if statuses[k] == AT_UPPER else -1
            if value := self.bound(k, -way if self.bound(k, way) is None else way):
                values[k] = value
        return values

    def priced(self, cost: Sparse, y: Cleared) -> Cleared:
        """Return the reduced costs."""
        start = {k: y.denominator * value for k, value in cost.items()}
        weights = {i: -value for i, value in y.numerators.items()}
        return Cleared(_combination(self.rows, weights, start), y.denominator)

    def objective(self, values: Cleared) -> Rational:
        terms = (cost * values.numerators.get(j, 0) for j, cost in self.cost.items())
        return sum(terms, mpq(0)) / values.denominator

    def is_feasible(self, values: Cleared) -> bool:
        numerators, denominator = values
        for k, (low, high) in enumerate(zip(self.lower, self.upper)):
            if low is not None and numerators.get(k, 0) < low * denominator:
                return False
            if high is not None and numerators.get(k, 0) > high * denominator:
                return False
        return not self.times(numerators)

    def dual_bound(self, cost: Sparse, y: Cleared) -> Rational:
        """Return the least that these costs can be at a feasible point, by y, or None."""
        total = mpq(0)
        for k, reduced in self.priced(cost, y).numerators.items():
            if (bound := self.bound(k, -reduced)) is None:
                return None
            total += reduced * bound
        return total / y.denominator

    def proves_optimal(self, values: Cleared, y: Cleared) -> bool:
        return self.is_feasible(values) and self.dual_bound(self.cost, y) == self.objective(values)

    def proves_infeasible(self, y: Cleared) -> bool:
        """With no costs, every feasible point is worth 0. So none exists if y bounds it above 0."""
        least = self.dual_bound({}, y)
        return least is not None and least > 0

    def proves_unbounded(self, values: Cleared, ray: Cleared) -> bool:
        is_open = all(self.bound(k, speed) is None for k, speed in ray.numerators.items())
        is_ray = is_open and not self.times(ray.numerators)
        return is_ray and self.objective(ray) < 0 and self.is_feasible(values)


def _combination(vectors: list[Sparse], weights: Sparse, total: Sparse) -> Sparse:
    for k, weight in weights.items():
        for i, entry in vectors[k].items():
            total[i] = total.get(i, 0) + weight * entry
    return {i: value for i, value in total.items() if value}
