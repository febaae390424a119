"""Free variables that only one equation holds, and linearly, as many models hold their objective.

Such a variable follows its row, whose dual its cost then fixes. That is as if it were eliminated.
"""

from __future__ import annotations

import numpy as np

from pivotlab.compose import IndexVector, Vector, kernel
from pivotlab.kernels.vectors import floats, integers
from pivotlab.pipeline.nonlinear.scaled import Scaled
from pivotlab.problems.callables.evaluation import Evaluator
from pivotlab.problems.callables.survey import Survey


def find(survey: Survey) -> tuple[IndexVector, IndexVector, Vector]:
    """Return their columns, their rows, and their coefficients there. A row has at most one."""
    p = survey.problem
    sides = p.lower, p.upper, p.row_lower, p.row_upper
    return _find(survey.evaluator, p._curved_columns, *sides)


@kernel
def _find(
    e: Evaluator, curved: int, lower: Vector, upper: Vector, row_lower: Vector, row_upper: Vector
) -> tuple[IndexVector, IndexVector, Vector]:
    A, count = e.constant, 0
    owners = integers(A.rows, -1)  # -2 where there are several
    for j in range(curved, A.columns):
        k = A.starts[j]
        if lower[j] == -np.inf and upper[j] == np.inf and A.starts[j + 1] == k + 1:
            i = A.indices[k]
            is_alone = owners[i] == -1 and A.values[k] != 0.0
            owners[i] = j if is_alone and row_lower[i] == row_upper[i] else -2
    columns, rows, values = integers(A.rows), integers(A.rows), floats(A.rows)
    for i in range(A.rows):
        if owners[i] >= 0:
            columns[count], rows[count], values[count] = owners[i], i, A.values[A.starts[owners[i]]]
            count += 1
    return columns[:count], rows[:count], values[:count]


@kernel
def follow_rows(p: Scaled, columns: IndexVector, v: Vector) -> None:
    """Move them in v and in the evaluator, which has just summed the activities there."""
    e, A = p.evaluator, p.evaluator.constant
    for j in columns:
        i = A.indices[A.starts[j]]
        side = p.row_lower[i] / p.row_scale[i]
        v[j] += (side - e.activities[i]) / (A.values[A.starts[j]] * p.column_scale[j])
        e.objective += e.c[j] * (v[j] * p.column_scale[j] - e.x[j])
        e.x[j], e.activities[i] = v[j] * p.column_scale[j], side
