"""Turn a model into a `Simplex`, and a `Simplex` back into a solution."""

from __future__ import annotations

import numpy as np

from pivotlab.algorithms.roles.simplex_state import COUNTS, Pivot, Simplex
from pivotlab.algorithms.simplex.tableau import place, place_all, restore_problem, sort_rows
from pivotlab.compose import ByteVector, kernel
from pivotlab.kernels.packed import Packed, with_identity
from pivotlab.kernels.sparse import sparse_vector
from pivotlab.kernels.vectors import enlarged, floats, integers
from pivotlab.pipeline.model import Model, Solution
from pivotlab.pipeline.scaling import Scaling, power_of_two, scales_for
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BASIC, FIXED

_COUNT_SLOTS = len(COUNTS)
_LARGEST_COST = 1e9  # above it, round-off in reduced costs passes their tolerance


@kernel
def load(s: Simplex, model: Model, scaling: Scaling) -> None:
    """Fill a record that has its basis and tolerances with the scaled model, at the slack basis."""
    rows, variables = model.rows, model.rows + model.columns
    s.rows, s.columns, s.variables, s.offset = rows, model.columns, variables, model.offset
    s.matrix = with_identity(rows, model.starts, model.indices, model.values)
    s.row_scale, s.column_scale = scales_for(scaling, model)
    s.true_cost, s.true_lower, s.true_upper = (
        floats(variables),
        floats(variables),
        floats(variables),
    )
    _scale_matrix(s)
    _scale_vectors(s, model)
    s.cost = enlarged(s.true_cost, variables)
    s.lower, s.upper = enlarged(s.true_lower, variables), enlarged(s.true_upper, variables)
    _allocate(s)
    for j in range(s.columns):
        place(s, j, abs(s.upper[j]) < abs(s.lower[j]))
    for k in range(s.matrix.starts[s.columns]):
        s.by_rows.starts[s.matrix.indices[k] + 1] += 1
    for i in range(rows):
        s.by_rows.starts[i + 1] += s.by_rows.starts[i]


@kernel
def reload(s: Simplex, model: Model) -> bool:
    """Take new costs and bounds, at the same basis. Say whether the same variables are fixed."""
    _scale_vectors(s, model)
    is_alike, status, lower, upper = True, s.status, s.true_lower, s.true_upper
    for j in range(s.variables):
        is_alike &= (status[j] == BASIC) | ((status[j] == FIXED) == (lower[j] == upper[j]))
    restore_problem(s)
    if not is_alike:
        sort_rows(s)
    for k in range(_COUNT_SLOTS):
        s.counts[k] = 0
    s.iteration = s.checked_at = s.checked_phase = s.idle_checks = s.row_work = s.shaky = 0
    s.offset = model.offset
    return is_alike


@kernel
def _allocate(s: Simplex) -> None:
    rows, variables, entries = s.rows, s.variables, s.matrix.starts[s.columns]
    s.status, s.rejected = np.zeros(variables, np.int8), np.zeros(variables, np.bool_)
    s.value, s.direction = floats(variables), floats(variables)
    s.reduced_cost, s.gain = floats(variables), floats(variables)
    s.basic, s.duals, s.violation = integers(rows), floats(rows), floats(rows)
    s.basic_value, s.basic_lower, s.basic_upper = floats(rows), floats(rows), floats(rows)
    s.counts = np.zeros(_COUNT_SLOTS, np.int64)
    s.scratch, s.ray, s.movable_end = sparse_vector(rows), floats(variables), integers(rows)
    s.scratch.density = 1.0
    s.by_rows = Packed()
    s.by_rows.rows, s.by_rows.columns, s.by_rows.starts = s.columns, rows, integers(rows + 1)
    s.by_rows.indices, s.by_rows.values = integers(entries), floats(entries)


@kernel
def _scale_matrix(s: Simplex) -> None:
    row_scale, column_scale, matrix = s.row_scale, s.column_scale, s.matrix
    for scales in (row_scale, column_scale):
        for k in range(len(scales)):
            scales[k] = power_of_two(scales[k])  # so that scaling rounds nothing
    for j in range(s.columns):
        for k in range(matrix.starts[j], matrix.starts[j + 1]):
            matrix.values[k] *= row_scale[matrix.indices[k]] * column_scale[j]


@kernel
def _scale_vectors(s: Simplex, model: Model) -> None:
    row_scale, column_scale, largest = s.row_scale, s.column_scale, 0.0
    for j in range(s.columns):
        s.true_lower[j] = model.lower[j] / column_scale[j]
        s.true_upper[j] = model.upper[j] / column_scale[j]
        largest = max(largest, abs(model.cost[j] * column_scale[j]))
    for i in range(s.rows):
        s.true_lower[s.columns + i] = -model.row_upper[i] * row_scale[i]
        s.true_upper[s.columns + i] = -model.row_lower[i] * row_scale[i]
    wanted = min(max(largest, 1.0), _LARGEST_COST)  # the tolerance on reduced costs is absolute
    s.cost_scale = power_of_two(wanted / largest) if largest > 1e-100 else 1.0
    for j in range(s.columns):
        s.true_cost[j] = model.cost[j] * column_scale[j] * s.cost_scale


@kernel
def scaled_model(s: Simplex) -> Model:
    """Return the problem with its rows and columns scaled, but not its objective."""
    model, n = Model(), s.columns
    model.rows, model.columns, model.offset = s.rows, n, s.offset
    model.starts, size = s.matrix.starts[: n + 1], s.matrix.starts[n]
    model.indices, model.values = s.matrix.indices[:size], s.matrix.values[:size]
    model.cost, model.lower, model.upper = floats(n), s.true_lower[:n], s.true_upper[:n]
    model.row_lower, model.row_upper = floats(s.rows), floats(s.rows)
    for j in range(n):
        model.cost[j] = s.true_cost[j] / s.cost_scale
    for i in range(s.rows):
        model.row_lower[i], model.row_upper[i] = -s.true_upper[n + i], -s.true_lower[n + i]
    return model


@kernel
def new_pivot(s: Simplex) -> Pivot:
    pivot = Pivot()
    pivot.column, pivot.inverse_row = sparse_vector(s.rows), sparse_vector(s.rows)
    pivot.row, pivot.shift = sparse_vector(s.variables), sparse_vector(s.rows)
    pivot.flips = integers(s.variables)
    return pivot


@kernel(inline=True)
def _mirrored(status: int) -> int:
    """Go between a row's status and its logical's, which is minus the activity."""
    return AT_LOWER + AT_UPPER - status if AT_LOWER <= status <= AT_UPPER else status


@kernel
def set_statuses(s: Simplex, columns: ByteVector, rows: ByteVector) -> None:
    for j in range(s.columns):
        s.status[j] = columns[j]
    for i in range(s.rows):
        s.status[s.columns + i] = _mirrored(rows[i])


@kernel
def adopt_statuses(s: Simplex) -> None:
    """Make a basis from `status`, whatever the number of variables that it calls basic."""
    count = 0
    for j in range(s.variables):
        if s.status[j] == BASIC:
            if count < s.rows:
                s.basic[count] = j
                count += 1
            else:
                s.status[j] = AT_LOWER
    for j in range(s.variables - 1, s.columns - 1, -1):
        if count < s.rows and s.status[j] != BASIC:
            s.status[j], s.basic[count] = BASIC, j
            count += 1
    for j in s.basic:
        s.value[j] = s.direction[j] = 0.0
    place_all(s)
    sort_rows(s)


@kernel
def extract(s: Simplex) -> Solution:
    """Return the current point and basis, unscaled."""
    solution, columns = Solution(), s.columns
    x, reduced, duals = floats(columns), floats(columns), floats(s.rows)
    column_status, row_status = np.zeros(columns, np.int8), np.zeros(s.rows, np.int8)
    for j in range(columns):
        x[j], column_status[j] = s.value[j] * s.column_scale[j], s.status[j]
        reduced[j] = s.reduced_cost[j] / (s.column_scale[j] * s.cost_scale)
    for i in range(s.rows):
        if s.basic[i] < columns:
            x[s.basic[i]] = s.basic_value[i] * s.column_scale[s.basic[i]]
        row_status[i] = _mirrored(s.status[columns + i])
        duals[i] = 0.0 - s.reduced_cost[columns + i] * s.row_scale[i] / s.cost_scale
    solution.x, solution.reduced_costs, solution.row_duals = x, reduced, duals
    solution.column_status, solution.row_status = column_status, row_status
    solution.has_basis = True
    return solution
