"""A problem's linear rows and bounds, as one list of one-sided limits."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import scipy.sparse

from pivotlab.compose import IntVector, Vector
from pivotlab.problems.data.labels import names_of
from pivotlab.problems.linear import LinearProgram


@dataclass(frozen=True)
class Limit:
    """One side of a row, or one bound of a variable. `index` is its place in the problem."""

    kind: Literal["row", "bound"]
    index: int
    name: str
    side: Literal["lower", "upper"]
    value: float

    def __str__(self) -> str:
        return f"{self.kind} {self.name} {'>=' if self.side == 'lower' else '<='} {self.value:.10g}"


class Limits:
    """Limit k says that `signs[k]` times line `lines[k]` is at least `signs[k] * values[k]`.

    The lines are the rows of A, and after them the variables.
    """

    def __init__(self, problem: Any) -> None:
        self.A, is_linear = problem._linear_rows()
        self.name, (m, n) = problem.name, self.A.shape
        self.by_row = scipy.sparse.csr_array(self.A)
        self.row_names = names_of(problem.row_names, m, "row")
        self.column_names = names_of(problem.column_names, n, "column")
        sides = np.block([[problem.row_lower, problem.lower], [problem.row_upper, problem.upper]])
        is_limit = np.isfinite(sides) & np.concatenate([is_linear, np.ones(n, bool)])
        self.lines, is_upper = np.nonzero(is_limit.T)
        self.signs, self.values = 1.0 - 2.0 * is_upper, sides[is_upper, self.lines]

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, k: int) -> Limit:
        line, m, value = int(self.lines[k]), self.A.shape[0], float(self.values[k])
        side: Any = "lower" if self.signs[k] > 0 else "upper"
        if line < m:
            return Limit("row", line, self.row_names[line], side, value)
        return Limit("bound", line - m, self.column_names[line - m], side, value)

    @cached_property
    def normals(self) -> scipy.sparse.csr_array:
        """A row for each limit, which points into its feasible side."""
        A, (m, n) = self.by_row, self.A.shape
        data, indices = np.append(A.data, np.ones(n)), np.append(A.indices, np.arange(n))
        starts = np.append(A.indptr, A.nnz + 1 + np.arange(n))
        normals = scipy.sparse.csr_array((data, indices, starts), (m + n, n))[self.lines]
        normals.data *= np.repeat(self.signs, np.diff(normals.indptr))
        return normals

    @cached_property
    def owners(self) -> IntVector:
        """The limit that each entry of `normals` belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.normals.indptr))

    def crossed(self) -> IntVector:
        """Return the first two limits of one line that contradict each other, or none."""
        is_crossed = (np.diff(self.lines) == 0) & (np.diff(self.values) < 0)
        return np.add.outer(np.flatnonzero(is_crossed)[:1], np.arange(2)).ravel()

    def sides(self, chosen: IntVector, values: Vector) -> tuple[Vector, Vector, Vector, Vector]:
        """Return the rows' two sides and the two bounds, if only these limits hold."""
        m, n = self.A.shape
        sides = np.full((2, m + n), np.inf) * [[-1], [1]]
        sides[(self.signs[chosen] < 0).astype(int), self.lines[chosen]] = values[chosen]
        return sides[0, :m], sides[1, :m], sides[0, m:], sides[1, m:]

    def part(self, chosen: IntVector) -> tuple[LinearProgram, IntVector]:
        """Return the LP of these limits, on the variables that they touch, and their lines."""
        lines, m = self.lines[chosen], self.A.shape[0]
        rows = np.unique(lines[lines < m])
        A = self.by_row[rows]
        columns = np.union1d(A.indices, lines[lines >= m] - m)
        columns = columns if len(columns) else np.arange(min(1, self.A.shape[1]))
        row_lower, row_upper, lower, upper = self.sides(chosen, self.values)
        entries = A.data, np.searchsorted(columns, A.indices), A.indptr
        problem = LinearProgram(
            np.zeros(len(columns)),
            scipy.sparse.csr_array(entries, (len(rows), len(columns))),
            *(row_lower[rows], row_upper[rows], lower[columns], upper[columns]),
            name=self.name,
            row_names=[self.row_names[i] for i in rows],
            column_names=[self.column_names[j] for j in columns],
        )
        return problem, np.searchsorted(np.concatenate([rows, m + columns]), lines)
