"""Sparse LU factors of a basis in rationals, with product-form updates."""

from __future__ import annotations

import heapq
from collections.abc import Callable

from pivotlab.certification.program import Program, Rational, Sparse


class Factors:
    """A basis made of as many of the wanted variables as are independent, and then of slacks.

    `tick` is called often, and may raise to stop the work.
    """

    def __init__(self, program: Program, wanted: list[int], tick: Callable[[], None]) -> None:
        self.tick = tick
        self.lower: list[tuple[int, Sparse]] = []  # a pivot's row, and the multiples taken of it
        self.upper: list[tuple[int, int, Rational, Sparse]] = []  # row, variable, pivot, the rest
        self.etas: list[tuple[int, int, Rational, Sparse]] = []  # leaving, entering, pivot, rest
        self._eliminate(program, wanted)
        covered = {i for i, *_ in self.upper}
        slacks = [(i, program.n + i) for i in range(program.m) if i not in covered]
        self.upper += [(i, k, program.columns[k][i], {}) for i, k in slacks]
        self.basic = {k for _, k, *_ in self.upper}
        for *_, rest in self.upper if len(covered) < len(wanted) else ():
            for k in rest.keys() - self.basic:
                del rest[k]

    def _eliminate(self, program: Program, wanted: list[int]) -> None:
        """Pivot by Markowitz's rule, among the entries of the shortest row and column."""
        columns = {k: set(program.columns[k]) for k in wanted}
        rows = {
            i: {k: entry for k, entry in row.items() if k in columns}
            for i, row in enumerate(program.rows)
        }
        by_row, by_column = _Shortest(rows), _Shortest(columns)
        while (i := by_row.first()) is not None and (k := by_column.first()) is not None:
            choices = [(i, each) for each in rows[i]] + [(each, k) for each in columns[k]]
            i, k = min(choices, key=lambda at: (len(rows[at[0]]) - 1) * (len(columns[at[1]]) - 1))
            rest = rows.pop(i)
            pivot, multiples = rest.pop(k), {}
            for j in rest:
                columns[j].remove(i)
            for other in columns.pop(k) - {i}:
                self.tick()
                row = rows[other]
                multiple = multiples[other] = row.pop(k) / pivot
                for j, entry in rest.items():
                    if value := row.get(j, 0) - multiple * entry:
                        row[j] = value
                        columns[j].add(other)
                    else:
                        del row[j]
                        columns[j].remove(other)
                by_row.note(other)
            for j in rest:
                by_column.note(j)
            self.lower += [(i, multiples)] if multiples else []
            self.upper.append((i, k, pivot, rest))

    def solve(self, side: Sparse) -> Sparse:
        """Return the basic variables' values whose columns sum to `side`."""
        side = dict(side)
        found: Sparse = {}
        for i, multiples in self.lower:
            self._subtract(side, side.get(i), multiples)
        for i, k, pivot, rest in reversed(self.upper):
            if value := side.get(i, 0) - self._dot(rest, found):
                found[k] = value / pivot
        for leaving, entering, pivot, rest in self.etas:
            if value := found.pop(leaving, 0):
                found[entering] = value / pivot
                self._subtract(found, found[entering], rest)
        return {k: value for k, value in found.items() if value}

    def solve_transposed(self, costs: Sparse) -> Sparse:
        """Return the rows' multipliers that price the basic variables at these costs."""
        costs, found = {k: cost for k, cost in costs.items() if k in self.basic}, {}
        for leaving, entering, pivot, rest in reversed(self.etas):
            if value := costs.pop(entering, 0) - self._dot(rest, costs):
                costs[leaving] = value / pivot
        for i, k, pivot, rest in self.upper:
            if value := costs.get(k):
                found[i] = value / pivot
                self._subtract(costs, found[i], rest)
        for i, multiples in reversed(self.lower):
            if value := self._dot(multiples, found):
                found[i] = found.get(i, 0) - value
        return {i: value for i, value in found.items() if value}

    def replace(self, leaving: int, entering: int, solved: Sparse) -> None:
        """Change the basis. `solved` is what `solve` gave for the entering column."""
        rest = dict(solved)
        self.etas.append((leaving, entering, rest.pop(leaving), rest))
        self.basic ^= {leaving, entering}

    def _subtract(self, target: Sparse, weight: Rational, vector: Sparse) -> None:
        if weight:
            self.tick()
            for k, entry in vector.items():
                target[k] = target.get(k, 0) - weight * entry

    def _dot(self, vector: Sparse, other: Sparse) -> Rational:
        self.tick()
        return sum(entry * other[k] for k, entry in vector.items() if k in other)


class _Shortest:
    """Finds the shortest line that is not empty. Call `note` when one changes."""

    def __init__(self, lines: dict) -> None:
        self.lines, self.heap = lines, sorted((len(line), k) for k, line in lines.items())

    def note(self, k: int) -> None:
        heapq.heappush(self.heap, (len(self.lines[k]), k))

    def first(self) -> int | None:
        while self.heap:
            length, k = self.heap[0]
            if length and length == len(self.lines.get(k, ())):
                return k
            heapq.heappop(self.heap)
        return None
