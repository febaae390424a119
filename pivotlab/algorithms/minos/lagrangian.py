"""The subproblem's rows and objective.

With d the departure of f from its linearisation at the base point, the objective is
F = f0 + c'x - multipliers'd + rho d'Wd / 2, plus the elastic weight times the rows' slack.
W is 1 for a row that is on or beyond its bound, and less for one with room to spare.
"""

from __future__ import annotations

import math

from pivotlab.algorithms.minos.state import Subproblem
from pivotlab.compose import kernel
from pivotlab.kernels.vectors import assign, fill, largest
from pivotlab.pipeline.nonlinear import scaled
from pivotlab.problems.callables import evaluation
from pivotlab.problems.result import AT_LOWER, AT_UPPER


@kernel
def linearise(s: Subproblem) -> float:
    """Take the evaluator's point as the base. Return the residual that the artificial must hold."""
    p, e = s.program, s.program.evaluator
    s.base_violation = scaled.total_violation(p)
    evaluation.sum_jacobian(e)
    for i in range(s.rows):
        j, activity = s.artificial + 1 + i, p.row_scale[i] * e.activities[i]
        if s.status[j] != AT_LOWER and s.status[j] != AT_UPPER:
            s.value[j] = activity
        s.value[j] = min(max(s.value[j], s.lower[j]), s.upper[j])
        s.residual[i], s.rhs[i] = s.value[j] - activity, -activity
        room = min(activity - p.row_lower[i], p.row_upper[i] - activity)
        s.closeness[i] = 1.0 / (1.0 + max(room, 0.0)) ** 2
    assign(s.base, s.value)
    assign(s.base_x, e.x)
    assign(s.base_f, e.f)
    assign(s.base_entries, e.entries)
    size = largest(s.residual)
    _write_matrix(s, size)
    return size


@kernel
def _write_matrix(s: Subproblem, residual: float) -> None:
    p, e, matrix = s.program, s.program.evaluator, s.matrix
    indices, values, at = matrix.indices, matrix.values, 0
    for j in range(s.columns):
        for k in range(e.constant.starts[j], e.constant.starts[j + 1]):
            i = e.constant.indices[k]
            indices[at], values[at] = i, e.jacobian[k] * p.row_scale[i] * p.column_scale[j]
            s.rhs[i] += values[at] * s.value[j]
            at += values[at] != 0.0
        matrix.starts[j + 1] = at
    for k in range(2 * len(s.nonlinear_rows)):
        indices[at], values[at] = s.nonlinear_rows[k // 2], 1.0 - 2.0 * (k % 2)
        at += 1
        matrix.starts[s.columns + k + 1] = at
    s.residual_size = 0.0
    for i in range(s.rows):
        if abs(s.residual[i]) > 1e-12 * residual:
            indices[at], values[at] = i, s.residual[i] / residual
            s.residual_size += abs(values[at])
            at += 1
    matrix.starts[s.artificial + 1] = at
    for i in range(s.rows):
        indices[at + i], values[at + i] = i, -1.0
        matrix.starts[s.artificial + 2 + i] = at + i + 1


@kernel
def compute_objective(s: Subproblem) -> None:
    """Set F and the departure from the evaluator's values."""
    p, e, departure = s.program, s.program.evaluator, s.departure
    rows, columns, entries, x, base_x = e.entry_rows, e.entry_columns, s.base_entries, e.x, s.base_x
    for i in s.nonlinear_rows:
        departure[i] = e.f[i] - s.base_f[i]
    for k in range(len(entries)):
        departure[rows[k]] -= entries[k] * (x[columns[k]] - base_x[columns[k]])
    slack = s.residual_size * s.value[s.artificial]
    for j in range(s.columns, s.artificial):
        slack += s.value[j]
    total = p.sense * e.objective + s.elastic_weight * slack
    s.magnitude = 1e-3 + abs(total) + abs(p.sense * e.f0[0])
    for i in s.nonlinear_rows:
        departure[i] *= p.row_scale[i]
        stretch = s.rho * s.closeness[i] * departure[i]
        total += departure[i] * (0.5 * stretch - s.multipliers[i])
        s.pull[i] = (stretch - s.multipliers[i]) * p.row_scale[i]
        s.magnitude += abs(s.pull[i]) * (abs(e.f[i]) + 1e-2 * p.row_terms[i])
    s.objective = total


@kernel
def compute_gradient(s: Subproblem) -> None:
    """Set the gradient of F from the evaluator's derivatives, after `compute_objective`."""
    p, e, gradient, pull = s.program, s.program.evaluator, s.gradient, s.pull
    rows, columns, entries, base = e.entry_rows, e.entry_columns, e.entries, s.base_entries
    for j in range(s.columns):
        gradient[j] = p.sense * e.gradient[j]
    for k in range(len(entries)):
        gradient[columns[k]] += pull[rows[k]] * (entries[k] - base[k])
    for j in range(s.columns):
        gradient[j] *= p.column_scale[j]
    fill(gradient[s.columns : s.artificial], s.elastic_weight)
    fill(gradient[s.artificial :], 0.0)
    gradient[s.artificial], s.is_priced = s.elastic_weight * s.residual_size, False


@kernel
def evaluate(s: Subproblem) -> bool:
    """Call the functions at `value`, and set F. Say whether it is finite."""
    finite = scaled.evaluate_at(s.program, s.value)
    compute_objective(s)
    return finite and abs(s.objective) < math.inf


@kernel
def differentiate(s: Subproblem) -> bool:
    finite = evaluation.differentiate(s.program.evaluator)
    compute_gradient(s)
    return finite


@kernel
def measure_infeasibility(s: Subproblem) -> None:
    """Set F and its gradient for phase one: the total by which basics are out of bounds."""
    fill(s.gradient, 0.0)
    s.objective, s.is_priced = 0.0, False
    for j in s.basic:
        below, above = s.lower[j] - s.value[j], s.value[j] - s.upper[j]
        if max(below, above) > s.feasibility_tolerance:
            s.objective += max(below, above)
            s.gradient[j] = 1.0 if above > below else -1.0
