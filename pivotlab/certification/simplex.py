"""The simplex method in rationals, to mend a basis that misses by round-off.

The dual method runs first, with costs shifted to suit the basis. The primal method then finishes
with the true costs. Both turn to Bland's rule while they stall, so they end.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from gmpy2 import mpq

from pivotlab.certification.factors import Factors
from pivotlab.certification.program import Program, Rational, Sparse, cleared
from pivotlab.problems.result import BASIC, Status

_MOST_UPDATES = 50
_PATIENCE = 200  # pivots that gain nothing, before Bland's rule


class Simplex:
    def __init__(self, program: Program, statuses: Any, tick: Callable[[], None]) -> None:
        self.program, self.tick = program, tick
        self.factors = Factors(program, np.flatnonzero(statuses == BASIC).tolist(), tick)
        self.pivots = self.stalls = 0
        self.y: Sparse = {}  # the duals, or the proof of infeasibility
        self.ray: Sparse = {}
        resting = program.resting(statuses, self.factors.basic)
        side = {i: -value for i, value in program.times(resting).items()}
        self.values: Sparse = resting | self.factors.solve(side)

    def solve(self, suspect: int | None = None) -> Status:
        """Pivot to the end. The basic variable `suspect` may be the one that cannot be feasible."""
        return self._optimise() if self._reach_feasibility(suspect) else Status.INFEASIBLE

    def is_proof(self, status: Status) -> bool:
        """Check the outcome against the program alone, with no use of the factors."""
        if status == Status.OPTIMAL:
            return self.program.proves_optimal(cleared(self.values), cleared(self.y))
        if status == Status.INFEASIBLE:
            return self.program.proves_infeasible(cleared(self.y))
        return self.program.proves_unbounded(cleared(self.values), cleared(self.ray))

    def _reach_feasibility(self, suspect: int | None) -> bool:
        program, reduced = self.program, None
        while excesses := {k: over for k in self.factors.basic if (over := self._excess(k))}:
            leaving = suspect if suspect in excesses else self._choose(excesses)
            way, suspect = 1 if excesses[leaving] > 0 else -1, None
            self.y = self.factors.solve_transposed({leaving: mpq(way)})
            rates = program.priced({}, cleared(self.y)).numerators  # of change in the excess
            helpers = [k for k, rate in rates.items() if k != leaving and self._can_move(k, -rate)]
            if not helpers:
                return False
            if reduced is None:  # shifting a cost makes a reduced cost of the wrong sign zero
                prices = self._prices()
                reduced = {k: z for k, z in prices.items() if not self._can_move(k, -z)}
            ratios = {k: abs(reduced.get(k, 0) / rates[k]) for k in helpers}
            step = min(ratios.values())
            entering = self._choose({k: rates[k] for k in helpers if ratios[k] == step})
            for k, rate in rates.items() if step else ():
                reduced[k] = reduced.get(k, 0) + step * rate
            column = self.factors.solve(program.columns[entering])
            self._pivot(entering, leaving, column, excesses[leaving] / column[leaving], bool(step))
        return True

    def _optimise(self) -> Status:
        program, self.stalls = self.program, 0
        while gains := {k: z for k, z in self._prices().items() if self._can_move(k, -z)}:
            entering = self._choose(gains)
            way = -1 if gains[entering] > 0 else 1
            column = self.factors.solve(program.columns[entering])
            self.ray = {k: -way * entry for k, entry in column.items()} | {entering: mpq(way)}
            steps = {
                k: (bound - self.values.get(k, 0)) / speed
                for k, speed in self.ray.items()
                if (bound := program.bound(k, speed)) is not None
            }
            if not steps:
                return Status.UNBOUNDED
            step = min(steps.values())
            leaving = self._choose({k: self.ray[k] for k in steps if steps[k] == step})
            self._pivot(entering, leaving, column, way * step, bool(step))
        return Status.OPTIMAL

    def _prices(self) -> Sparse:
        """Set the duals, and return a positive multiple of the reduced costs."""
        self.y = self.factors.solve_transposed(self.program.cost)
        return self.program.priced(self.program.cost, cleared(self.y)).numerators

    def _excess(self, k: int) -> Rational:
        value, low, high = self.values.get(k, 0), self.program.lower[k], self.program.upper[k]
        if low is not None and value < low:
            return value - low
        return value - high if high is not None and value > high else 0

    def _can_move(self, k: int, direction: Rational) -> bool:
        return bool(self.program.bound(k, direction) != self.values.get(k, 0))

    def _choose(self, merits: Sparse) -> int:
        return min(merits) if self.stalls > _PATIENCE else max(merits, key=lambda k: abs(merits[k]))

    def _pivot(
        self, entering: int, leaving: int, column: Sparse, move: Rational, gains: bool
    ) -> None:
        self.pivots, self.stalls = self.pivots + 1, 0 if gains else self.stalls + 1
        for k, entry in (column | {entering: -1}).items() if move else ():
            self.tick()
            self.values[k] = self.values.get(k, 0) - move * entry
        if leaving != entering:
            self.factors.replace(leaving, entering, column)
        if len(self.factors.etas) > _MOST_UPDATES:
            self.factors = Factors(self.program, sorted(self.factors.basic), self.tick)
