"""Mend a large optimal basis by iterative refinement (Gleixner, Steffy and Wolter, 2016).

The basis's errors are found to hundreds of bits and magnified, and the simplex method removes
them in floats. That only proposes a basis: the proof is the exact check of its solution.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.certification.lifting import Lifting
from pivotlab.certification.program import Cleared, Program, Rational, Sparse
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import BASIC, FIXED, BasisStatus, Result

_DIGITS = 14  # of 24 bits
_NOISE = 2.0**-280  # of the largest value or dual
_FAR = 1e7  # times the largest error: a bound or a cost that has no say


class Vertex:
    """A basis with its factors. It raises `IllConditioned` if floats cannot solve with it."""

    def __init__(self, program: Program, statuses: Any, tick: Callable[[], None]) -> None:
        self.program, self.statuses = program, statuses
        self.basic = np.flatnonzero(statuses == BASIC).tolist()
        self.resting = program.resting(statuses, set(self.basic))
        place = {k: i for i, k in enumerate(self.basic)}
        rows = [{place[k]: a for k, a in row.items() if k in place} for row in program.rows]
        self.primal = Lifting(rows, tick)
        self.dual = Lifting([program.columns[k] for k in self.basic], tick)
        self.side = {i: -value for i, value in program.times(self.resting).items()}
        self.costs = {place[k]: cost for k, cost in program.cost.items() if k in place}

    def values(self, is_exact: bool) -> Cleared:
        solved = (
            self.primal.solve(self.side)
            if is_exact
            else self.primal.approximate(self.side, _DIGITS)
        )
        numerators = {k: solved.denominator * value for k, value in self.resting.items()}
        numerators |= {self.basic[i]: value for i, value in solved.numerators.items()}
        return Cleared(numerators, solved.denominator)

    def duals(self, is_exact: bool) -> Cleared:
        return (
            self.dual.solve(self.costs) if is_exact else self.dual.approximate(self.costs, _DIGITS)
        )

    def magnified(self, A: Any) -> tuple[LinearProgram, BasisStatus] | None:
        """Return the LP of the corrections, with its start, or None if the basis has no error."""
        program, values, y = self.program, self.values(False), self.duals(False)
        x, reduced = values.fractions(), program.priced(program.cost, y).fractions()
        size = program.n + program.m
        low, high = (
            _floats({k: b - x.get(k, 0) for k, b in enumerate(side) if b is not None}, size, far, x)
            for side, far in ((program.lower, -math.inf), (program.upper, math.inf))
        )
        cost = _floats(reduced, size, 0.0, y.fractions())
        cost[self.basic] = 0.0
        primal = max(low.max(), -high.min(), 0.0)
        dual = abs(cost[np.where(cost > 0, low, high) != 0]).max(initial=0.0)
        if primal == dual == 0:
            return None
        if primal:
            low, high = low / primal, high / primal
            low[low < -_FAR], high[high > _FAR] = -math.inf, math.inf
        matrix = scipy.sparse.hstack([A, -scipy.sparse.eye_array(program.m)])
        cost = np.clip(cost / dual, -_FAR, _FAR) if dual else cost
        start = BasisStatus(self.statuses, np.full(program.m, FIXED, np.int8))
        return LinearProgram(cost, matrix, 0, 0, low, high), start


def corrected(result: Result) -> Any:
    """Return the statuses that the LP of the corrections ended with."""
    assert result.basis is not None
    statuses, rows = result.basis.columns.copy(), result.basis.rows
    statuses[len(statuses) - len(rows) :][rows == BASIC] = BASIC
    return statuses


def _floats(vector: Sparse, size: int, absent: float, beside: Sparse) -> Any:
    noise: Rational = _NOISE * float(max(map(abs, beside.values()), default=0))
    found = np.full(size, absent)
    for k, value in vector.items():
        found[k] = float(value) if abs(value) > noise else 0.0
    return found
