"""The dual of an LP, as an LP with a row for each of its columns.

With far more rows than columns, the dual has the smaller normal equations and the smaller basis.
Each column is measured from its bound nearer to zero, whose multiplier is the dual row's slack.
Every other finite bound, of a row or a column, becomes a column of the dual. So a variable is
nonbasic on a bound just where that bound's multiplier is basic.
"""

from __future__ import annotations

import math

import numpy as np

from pivotlab.compose import ByteVector, IndexVector, Record, Vector, kernel
from pivotlab.kernels.packed import entries, transpose
from pivotlab.kernels.vectors import floats, integers
from pivotlab.pipeline.model import Model, Solution, matrix_of
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BASIC


class DualProgram(Record):
    primal: Model
    model: Model  # it is minimised, so its objective is minus the primal's
    owners: IndexVector  # by its column: the primal column, or the row counted after the columns
    sides: ByteVector  # by its column: the bound whose multiplier it is


@kernel(inline=True)
def _nearer_side(model: Model, j: int) -> int:
    return AT_UPPER if abs(model.upper[j]) < abs(model.lower[j]) else AT_LOWER


@kernel
def dual_of(primal: Model) -> DualProgram:
    dual, n = _with_room(primal), primal.columns
    model, activity = dual.model, floats(primal.rows)
    for j in range(n):
        low, high, side = primal.lower[j], primal.upper[j], _nearer_side(primal, j)
        near, far = (low, high) if side == AT_LOWER else (high, low)
        origin = near if abs(near) < math.inf else 0.0
        model.offset -= primal.cost[j] * origin
        for k in range(primal.starts[j], primal.starts[j + 1]):
            activity[primal.indices[k]] += primal.values[k] * origin
        rises, falls = origin < high, origin > low
        model.row_lower[j] = primal.cost[j] if falls else -math.inf
        model.row_upper[j] = primal.cost[j] if rises else math.inf
        if low < high and abs(far) < math.inf:
            at = _add_column(dual, j, AT_LOWER + AT_UPPER - side, far - origin, 1)
            model.indices[at], model.values[at] = j, 1.0
    _add_rows_multipliers(dual, activity)
    return _trimmed(dual)


@kernel
def _with_room(primal: Model) -> DualProgram:
    dual, model, most = DualProgram(), Model(), primal.columns + 2 * primal.rows
    dual.primal, dual.model = primal, model
    dual.owners, dual.sides = integers(most), np.zeros(most, np.int8)
    model.rows, model.offset, model.starts = primal.columns, -primal.offset, integers(most + 1)
    size = primal.columns + 2 * entries(matrix_of(primal))
    model.indices, model.values = np.empty(size, np.int32), np.empty(size)
    model.cost, model.lower, model.upper = floats(most), floats(most), floats(most)
    model.row_lower, model.row_upper = floats(model.rows), floats(model.rows)
    return dual


@kernel
def _add_column(dual: DualProgram, owner: int, side: int, bound: float, length: int) -> int:
    """Append one bound's multiplier, and return where its entries go."""
    model, k = dual.model, dual.model.columns
    dual.owners[k], dual.sides[k], model.cost[k] = owner, side, -bound
    model.lower[k], model.upper[k] = (0.0, math.inf) if side == AT_LOWER else (-math.inf, 0.0)
    model.columns, model.starts[k + 1] = k + 1, model.starts[k] + length
    return model.starts[k]


@kernel
def _add_rows_multipliers(dual: DualProgram, activity: Vector) -> None:
    primal, model = dual.primal, dual.model
    by_rows = transpose(matrix_of(primal))
    for i in range(primal.rows):
        low, high, first = primal.row_lower[i], primal.row_upper[i], by_rows.starts[i]
        length = by_rows.starts[i + 1] - first
        for side, bound in ((AT_LOWER, low), (AT_UPPER, high if low < high else math.inf)):
            if abs(bound) < math.inf:
                at = _add_column(dual, primal.columns + i, side, bound - activity[i], length)
                for k in range(length):
                    model.indices[at + k] = by_rows.indices[first + k]
                    model.values[at + k] = by_rows.values[first + k]
        if low == high:
            model.lower[model.columns - 1] = -math.inf


@kernel
def _trimmed(dual: DualProgram) -> DualProgram:
    model, n = dual.model, dual.model.columns
    model.starts, size = model.starts[: n + 1], model.starts[n]
    model.indices, model.values = model.indices[:size], model.values[:size]
    model.cost, model.lower, model.upper = model.cost[:n], model.lower[:n], model.upper[:n]
    return dual


@kernel
def primal_statuses(dual: DualProgram, basis: Solution) -> ByteVector:
    """Return the primal basis that matches one of the dual: the columns, and then the rows."""
    primal = dual.primal
    statuses = np.full(primal.columns + primal.rows, BASIC, np.int8)
    for j in range(primal.columns):
        if basis.row_status[j] == BASIC:
            statuses[j] = _nearer_side(primal, j)
    for k in range(dual.model.columns):
        if basis.column_status[k] == BASIC:
            statuses[dual.owners[k]] = dual.sides[k]
    return statuses
