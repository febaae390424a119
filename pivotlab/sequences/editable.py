"""`EditableProgram`: an LP that is changed and solved again from its last basis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import IntVector
from pivotlab.errors import InputError
from pivotlab.pipeline.api import solve
from pivotlab.problems.data import arrays
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import AT_LOWER, BASIC, BasisStatus, Result


class EditableProgram:
    """Holds `problem`, and the basis of its last solve, through any number of edits.

    Rows and columns are given by index or by name, one or several. An edit that is refused
    changes nothing. With no `algorithm`, the primal simplex follows edits that keep the last
    solution feasible, and the dual simplex follows the others.
    """

    def __init__(self, problem: LinearProgram, algorithm: Any = None) -> None:
        if not isinstance(problem, LinearProgram):
            raise InputError(f"Expected a LinearProgram, not a {type(problem).__name__}.")
        self.problem, self.algorithm = problem.replace(), algorithm
        self._basis: BasisStatus | None = None
        self._feasible = False

    def __repr__(self) -> str:
        return f"<EditableProgram of {self.problem!r}>"

    def solve(self, **settings: Any) -> Result:
        """Solve the problem as it now stands. The settings are those of `pivotlab.solve`."""
        name = self.algorithm or ("primal-simplex" if self._feasible else None)
        result = solve(self.problem, name, **{"start": self._basis} | settings)
        self._basis, self._feasible = result.basis, result.status == "optimal"
        return result

    def add_columns(
        self,
        c: Any,
        A: Any,
        lower: Any = 0.0,
        upper: Any = math.inf,
        names: Sequence[str] | None = None,
    ) -> range:
        """Append columns, given as a matrix with a column for each, and return their indices."""
        p, costs = self.problem, arrays.finite_vector(c, "c")
        A = np.reshape(A, (-1, 1)) if len(costs) == 1 and np.ndim(A) == 1 else A
        new = LinearProgram(costs, A, lower=lower, upper=upper, column_names=names)
        if new.shape[0] != p.shape[0]:
            raise InputError(f"A has {new.shape[0]} rows, but the problem has {p.shape[0]}.")
        self.problem = p.replace(
            A=scipy.sparse.hstack([p.A, new.A]),
            column_names=_extended(p.column_names, p.shape[1], new.column_names, len(costs), "C"),
            **{key: np.r_[getattr(p, key), getattr(new, key)] for key in ("c", "lower", "upper")},
        )
        self._feasible &= not np.any(new.lower[np.isfinite(new.lower)])
        self._restate(columns=lambda status: np.r_[status, np.full(len(costs), AT_LOWER)])
        return range(p.shape[1], self.problem.shape[1])

    def add_rows(
        self,
        A: Any,
        row_lower: Any = -math.inf,
        row_upper: Any = math.inf,
        names: Sequence[str] | None = None,
    ) -> range:
        """Append rows, and return their indices."""
        p = self.problem
        new = LinearProgram(p.c, A, row_lower, row_upper, row_names=names)
        self.problem = p.replace(
            A=scipy.sparse.vstack([p.A, new.A]),
            row_lower=np.r_[p.row_lower, new.row_lower],
            row_upper=np.r_[p.row_upper, new.row_upper],
            row_names=_extended(p.row_names, p.shape[0], new.row_names, new.shape[0], "R"),
        )
        self._feasible = False
        self._restate(rows=lambda status: np.r_[status, np.full(new.shape[0], BASIC)])
        return range(p.shape[0], self.problem.shape[0])

    def remove_columns(self, columns: Any) -> None:
        """Remove columns. Those after them move down."""
        p = self.problem
        kept = np.delete(np.arange(p.shape[1]), self._indices(columns, "column"))
        names = p.column_names and [p.column_names[j] for j in kept]
        sides = {key: getattr(p, key)[kept] for key in ("c", "lower", "upper")}
        self.problem, self._feasible = p.replace(A=p.A[:, kept], column_names=names, **sides), False
        self._restate(columns=lambda status: status[kept])

    def remove_rows(self, rows: Any) -> None:
        """Remove rows. Those after them move down."""
        p = self.problem
        kept = np.delete(np.arange(p.shape[0]), self._indices(rows, "row"))
        names = p.row_names and [p.row_names[i] for i in kept]
        sides = {key: getattr(p, key)[kept] for key in ("row_lower", "row_upper")}
        self.problem = p.replace(A=p.A[kept], row_names=names, **sides)
        self._restate(rows=lambda status: status[kept])

    def set_costs(self, columns: Any, c: Any) -> None:
        self._assign(self._indices(columns, "column"), c=c)

    def set_bounds(self, columns: Any, lower: Any = None, upper: Any = None) -> None:
        """Change bounds. A side that is None stays as it is."""
        self._assign(self._indices(columns, "column"), lower=lower, upper=upper)
        self._feasible = False

    def set_row_bounds(self, rows: Any, lower: Any = None, upper: Any = None) -> None:
        """Change rows' limits. A side that is None stays as it is."""
        self._assign(self._indices(rows, "row"), row_lower=lower, row_upper=upper)
        self._feasible = False

    def set_coefficients(self, rows: Any, columns: Any, values: Any) -> None:
        """Set the entries of A at these pairs of a row and a column."""
        given = self._indices(rows, "row"), self._indices(columns, "column")
        try:
            i, j, numbers = np.broadcast_arrays(*given, arrays.finite_vector(values, "values"))
        except ValueError as error:
            raise InputError(f"The rows, columns and values do not match: {error}") from None
        matrix = self.problem.A.tolil()
        matrix[i.copy(), j.copy()] = numbers
        self.problem, self._feasible = self.problem.replace(A=matrix), False

    def _assign(self, indices: IntVector, **changes: Any) -> None:
        changed = {}
        for key, value in changes.items():
            if value is not None:
                changed[key], numbers = (
                    getattr(self.problem, key).copy(),
                    arrays.real_array(value, key),
                )
                if numbers.shape not in ((), indices.shape):
                    raise InputError(
                        f"{key} needs 1 or {len(indices)} numbers, not {numbers.size}."
                    )
                changed[key][indices] = numbers
        self.problem = self.problem.replace(**changed)

    def _indices(self, which: Any, noun: str) -> IntVector:
        size, names = self.problem.shape[noun == "column"], getattr(self.problem, f"{noun}_names")
        indices = []
        for item in [which] if isinstance(which, str) or np.ndim(which) == 0 else which:
            index = names.index(item) if isinstance(item, str) and item in (names or ()) else item
            if (
                isinstance(index, bool)
                or not isinstance(index, int | np.integer)
                or not 0 <= index < size
            ):
                raise InputError(f"The problem has no {noun} {item!r}.")
            indices.append(index)
        return np.array(indices, np.int64)

    def _restate(self, columns: Any = np.asarray, rows: Any = np.asarray) -> None:
        """Fit the basis to the edit. The solver mends one with too few or too many basics."""
        if self._basis is not None:
            statuses = columns(self._basis.columns), rows(self._basis.rows)
            self._basis = BasisStatus(statuses[0].astype(np.int8), statuses[1].astype(np.int8))


def _extended(old: Any, size: int, new: Any, count: int, prefix: str) -> list[str] | None:
    if old is None and new is None:
        return None
    made_up = [f"{prefix}{k}" for k in range(size + count)]
    return [*(old or made_up[:size]), *(new or made_up[size:])]
