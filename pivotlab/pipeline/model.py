"""An LP or a QP and its solution as records, for compiled code. A model is always minimised."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import ByteVector, IndexVector, Record, Vector, kernel
from pivotlab.kernels.packed import Packed, entries, packed
from pivotlab.kernels.vectors import enlarged, multiply


class Model(Record):
    """Minimise `cost'x + offset` over `row_lower <= Ax <= row_upper`, `lower <= x <= upper`.

    A is packed by columns. The arrays may be the caller's own: never write to them.
    """

    rows: int  # how many
    columns: int  # how many
    starts: IndexVector  # by column, and one more: where its entries begin
    indices: IndexVector  # by entry: its row
    values: Vector  # by entry
    cost: Vector  # by column
    offset: float  # the objective's constant
    lower: Vector  # by column
    upper: Vector  # by column
    row_lower: Vector  # by row
    row_upper: Vector  # by row
    is_quadratic: bool  # the objective also has `x'Qx/2`
    Q: Packed  # with both triangles. It is set only if so


class Solution(Record):
    """Values and duals of a model, with `cost = A' row_duals + reduced_costs`."""

    x: Vector  # by column
    row_duals: Vector  # by row
    reduced_costs: Vector  # by column
    has_basis: bool  # the statuses are set only if so
    column_status: ByteVector  # BASIC, AT_LOWER and so on
    row_status: ByteVector  # of each row's activity
    ray: Vector  # only from a driver that has found no optimum, and can show why


@kernel
def matrix_of(model: Model) -> Packed:
    return packed(model.rows, model.starts[: model.columns + 1], model.indices, model.values)


@kernel
def _signed(values: Vector, sense: float) -> Vector:
    if sense > 0.0:
        return values
    negated = enlarged(values, len(values))
    multiply(negated, -1.0)
    return negated


@kernel
def new_model(
    starts: IndexVector,
    indices: IndexVector,
    values: Vector,
    c: Vector,
    row_lower: Vector,
    row_upper: Vector,
    lower: Vector,
    upper: Vector,
    offset: float,
    sense: float,
) -> Model:
    model = Model()
    model.rows, model.columns, model.offset = len(row_lower), len(c), sense * offset
    model.starts, model.indices, model.values = starts, indices, values
    model.cost, model.lower, model.upper = _signed(c, sense), lower, upper
    model.row_lower, model.row_upper = row_lower, row_upper
    return model


@kernel
def set_curvature(
    model: Model, starts: IndexVector, indices: IndexVector, values: Vector, sense: float
) -> None:
    model.is_quadratic = True
    model.Q = packed(model.columns, starts, indices, _signed(values, sense))


@kernel
def without_basis(x: Vector, row_duals: Vector, reduced_costs: Vector) -> Solution:
    solution = Solution()
    solution.x, solution.row_duals, solution.reduced_costs = x, row_duals, reduced_costs
    solution.column_status = np.zeros(len(x), np.int8)
    solution.row_status = np.zeros(len(row_duals), np.int8)
    solution.ray = x[:0]
    return solution


@kernel
def objective_at(model: Model, x: Vector) -> float:
    total = 0.0
    for j in range(model.columns):
        total += model.cost[j] * x[j]
    if model.is_quadratic:
        starts, indices, values = model.Q.starts, model.Q.indices, model.Q.values
        for j in range(model.columns):
            slope = 0.0
            for k in range(starts[j], starts[j + 1]):
                slope += values[k] * x[indices[k]]
            total += 0.5 * slope * x[j]
    return total + model.offset


def model_of(problem: Any) -> Model:
    """Return the problem as a model. If it is maximised, the model's duals have the other sign."""
    (Q, A), sense = problem._sparse(), problem._sense
    bounds = problem.row_lower, problem.row_upper, problem.lower, problem.upper
    model = new_model(A.indptr, A.indices, A.data, problem.c, *bounds, problem.offset, sense)
    if Q is not None:
        set_curvature(model, Q.indptr, Q.indices, Q.data, sense)
    return model


def sparse_of(matrix: Packed) -> scipy.sparse.csc_array:
    used = entries(matrix)
    parts = matrix.values[:used], matrix.indices[:used], matrix.starts[: matrix.columns + 1]
    return scipy.sparse.csc_array(parts, (matrix.rows, matrix.columns))
