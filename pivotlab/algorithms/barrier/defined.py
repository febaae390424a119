"""Free variables that only one equation holds, and linearly, as many models hold their objective.

Such a variable follows its row, whose dual its cost then fixes. That is as if it were eliminated.
"""

from __future__ import annotations

import numpy as np

from pivotlab.compose import IndexVector, Vector, kernel
from pivotlab.pipeline.nonlinear.scaled import Scaled
from pivotlab.problems.callables.survey import Survey


def find(survey: Survey) -> tuple[IndexVector, IndexVector, Vector]:
    """Return their columns, their rows, and their coefficients there. A row has at most one."""
    problem, none = survey.problem, np.zeros(0, np.int32)
    if problem._curved_columns == problem.shape[1]:
        return none, none, np.zeros(0)
    starts, indices = problem._pattern.starts, problem._pattern.indices
    is_free = (survey.lower == -np.inf) & (survey.upper == np.inf) & ~survey.is_curved
    columns = (is_free & (starts[1:] - starts[:-1] == 1)).nonzero()[0]
    rows, values = indices[starts[columns]], survey.evaluator.constant.values[starts[columns]]
    is_kept = (problem.row_lower[rows] == problem.row_upper[rows]) & (values != 0)
    is_kept &= np.bincount(rows)[rows] == 1
    return columns[is_kept].astype(np.int32), rows[is_kept], values[is_kept]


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
