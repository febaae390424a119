"""What linear and quadratic programs have in common: all their data are arrays."""

from __future__ import annotations

from typing import Any, Self

import numpy as np

from pivotlab.compose import IntVector, Vector
from pivotlab.problems.problem import Problem


class ConvexProgram(Problem):
    c: Vector
    A: Any
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector

    def _sparse(self) -> tuple[Any, Any]:
        """Return Q, which is None for an LP, and A, both by columns."""
        raise NotImplementedError

    def _outline(self) -> tuple[Any, ...]:
        Q, A = self._sparse()
        if Q is None:
            return A.indptr, A.indices, A.data, (0, 0, 0)
        n, curved = max(self.shape[1], 1), np.count_nonzero(np.diff(Q.indptr))
        return A.indptr, A.indices, A.data, (curved / n, 0, Q.nnz / n)

    def _activity_and_gradient(self, x: Vector) -> tuple[Vector, Vector]:
        Q, A = self._sparse()
        return A @ x, self.c if Q is None else self.c + Q @ x

    def _linear_rows(self) -> tuple[Any, Any]:
        return self._sparse()[1], np.ones(self.shape[0], bool)

    def _survey(self) -> Any:
        from pivotlab.compose.interpreting.callback import Callbacks
        from pivotlab.kernels.packed import packed
        from pivotlab.problems.callables import evaluation, survey, terms

        (Q, A), (m, n) = self._sparse(), self.shape
        objective: terms.Terms = terms.NoTerms()
        if Q is not None:
            objective = terms.Quadratic(
                Q=packed(n, Q.indptr, Q.indices, Q.data), product=np.zeros(n)
            )
        parts = evaluation.Pattern(A), objective, [], np.zeros(m, bool)  # type: ignore[var-annotated]
        evaluator = evaluation.new_evaluator(self, A, *parts)
        return survey.Survey(self, evaluator, parts[0], Callbacks(), np.zeros(1))

    def _permuted(self, rows: IntVector, columns: IntVector, **changes: Any) -> Self:
        """Return the same problem with its rows and columns in another order, and no names."""
        changes |= {name: getattr(self, name)[rows] for name in ("row_lower", "row_upper")}
        changes |= {name: getattr(self, name)[columns] for name in ("c", "lower", "upper")}
        A = self.A[rows][:, columns]
        return self.replace(A=A, row_names=None, column_names=None, **changes)
