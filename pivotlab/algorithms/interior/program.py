"""A convex program as a record, and its equilibrated form."""

from __future__ import annotations

import math

import numpy as np

from pivotlab.compose import Record, Vector, kernel
from pivotlab.kernels.packed import Packed, add_product, blank, entries
from pivotlab.kernels.vectors import fill, geometric_mean, multiply
from pivotlab.pipeline.model import Model, matrix_of
from pivotlab.pipeline.scaling import Scaling, scales_for

_ROUND_OFF = 1e-10  # a bound this small is a zero that was computed
_DRIFT = 1e3  # the factor by which edits may move the typical sizes before new scales are due
_REMOTE = 1e12  # a bound this large stands for infinity


class Program(Record):
    """Minimise `x'Qx/2 + cost'x + offset` over the rows and bounds. Q has both triangles."""

    A: Packed  # the rows' coefficients
    Q: Packed  # empty for an LP
    cost: Vector  # by column
    offset: float  # the objective's constant
    lower: Vector  # by column
    upper: Vector  # by column
    row_lower: Vector  # by row
    row_upper: Vector  # by row


class Scaled(Program):
    """The original's x is `shift + column_scale * x`, and its y is `row_scale * y * cost_unit`.

    A fixed column and a free row have the scale 0. They stay, empty: the column free and
    without cost, the row as 0 = 0.
    """

    shift: Vector  # by column
    column_scale: Vector  # by column
    row_scale: Vector  # by row
    cost_unit: float  # the original objective is this times ours


@kernel
def program_of(model: Model) -> Program:
    """Return a model as a program that shares its arrays."""
    program = Program()
    program.A = matrix_of(model)
    program.Q = model.Q if model.is_quadratic else blank(model.columns, model.columns, 0)
    program.cost, program.offset = model.cost[: model.columns], model.offset
    program.lower, program.upper = model.lower[: model.columns], model.upper[: model.columns]
    program.row_lower = model.row_lower[: model.rows]
    program.row_upper = model.row_upper[: model.rows]
    return program


@kernel
def equilibrate(program: Program, model: Model, scaling: Scaling) -> Scaled:
    """Scale so that the entries of A and Q, the bounds and the costs are all of size near 1."""
    rows, columns, scaled = program.A.rows, program.A.columns, Scaled()
    scaled.row_scale, scaled.column_scale = scales_for(scaling, model)
    scaled.shift, scaled.cost = np.zeros(columns), np.zeros(columns)
    scaled.lower, scaled.upper = np.zeros(columns), np.zeros(columns)
    scaled.row_lower, scaled.row_upper = np.zeros(rows), np.zeros(rows)
    _substitute_fixed(program, scaled)
    _scale_bounds(program, scaled)
    scaled.A = _scale_matrix(program.A, scaled.row_scale, scaled.column_scale)
    scaled.Q = _scale_matrix(program.Q, scaled.column_scale, scaled.column_scale)
    _normalise(scaled)
    return scaled


@kernel
def scale_vectors(program: Program, scaled: Scaled) -> bool:
    """Take new costs and bounds in the scales that there are. Say whether those still suit."""
    for values in (scaled.cost, scaled.row_lower, scaled.row_upper):
        fill(values, 0.0)
    _substitute_fixed(program, scaled)
    _scale_bounds(program, scaled)
    multiply(scaled.cost, 1.0 / scaled.cost_unit)
    scaled.offset /= scaled.cost_unit
    unit, slope = _units(scaled)
    return min(unit, slope) > 1.0 / _DRIFT and max(unit, slope) < _DRIFT


@kernel
def _substitute_fixed(program: Program, scaled: Scaled) -> None:
    shift, cost = scaled.shift, scaled.cost
    for j in range(len(shift)):
        if program.lower[j] == program.upper[j]:
            shift[j], scaled.column_scale[j] = program.lower[j], 0.0
    add_product(cost, 1.0, program.Q, shift)
    add_product(scaled.row_lower, -1.0, program.A, shift)
    scaled.offset = program.offset
    for j in range(len(shift)):
        scaled.offset += shift[j] * (program.cost[j] + 0.5 * cost[j])
        cost[j] += program.cost[j]
    for i in range(len(scaled.row_scale)):
        if program.row_lower[i] > -math.inf or program.row_upper[i] < math.inf:
            scaled.row_upper[i] = scaled.row_lower[i] + program.row_upper[i]
            scaled.row_lower[i] += program.row_lower[i]
        else:
            scaled.row_lower[i] = scaled.row_scale[i] = 0.0


@kernel
def _scale_bounds(program: Program, scaled: Scaled) -> None:
    for j in range(len(scaled.cost)):
        scale = scaled.column_scale[j]
        scaled.cost[j] *= scale
        scaled.lower[j] = program.lower[j] / scale if scale > 0.0 else -math.inf
        scaled.upper[j] = program.upper[j] / scale if scale > 0.0 else math.inf
    for i in range(len(scaled.row_scale)):
        scaled.row_lower[i] *= scaled.row_scale[i]
        scaled.row_upper[i] *= scaled.row_scale[i]


@kernel
def _scale_matrix(matrix: Packed, left: Vector, right: Vector) -> Packed:
    result, used = blank(matrix.rows, matrix.columns, entries(matrix) + 1), 0
    starts, indices, values = matrix.starts, matrix.indices, matrix.values
    new_indices, new_values = result.indices, result.values
    for j in range(matrix.columns):
        for k in range(starts[j], starts[j + 1]):
            new_indices[used], new_values[used] = (
                indices[k],
                left[indices[k]] * values[k] * right[j],
            )
            used += new_values[used] != 0.0
        result.starts[j + 1] = used
    return result


@kernel
def _normalise(scaled: Scaled) -> None:
    unit, slope = _units(scaled)
    for bounds in (scaled.lower, scaled.upper, scaled.row_lower, scaled.row_upper):
        multiply(bounds, 1.0 / unit)
    multiply(scaled.column_scale, unit)
    multiply(scaled.row_scale, 1.0 / unit)
    multiply(scaled.cost, 1.0 / slope)
    multiply(scaled.Q.values, unit / slope)
    scaled.cost_unit = unit * slope
    scaled.offset /= scaled.cost_unit


@kernel
def _units(scaled: Scaled) -> tuple[float, float]:
    """Return the typical sizes of x and of the objective's slope."""
    unit = _typical(scaled.row_lower, scaled.row_upper)
    if unit == 0.0:
        unit = _typical(scaled.lower, scaled.upper)
    unit = unit if unit > 0.0 else 1.0
    slope = max(geometric_mean(scaled.cost, 0.0), unit * geometric_mean(scaled.Q.values, 0.0))
    return unit, slope if slope > 0.0 else 1.0


@kernel
def _typical(lower: Vector, upper: Vector) -> float:
    """Return the geometric mean size of the nearer bounds, leaving out negligible ones."""
    sizes = np.zeros(len(lower))
    for i in range(len(lower)):
        near, far = min(abs(lower[i]), abs(upper[i])), max(abs(lower[i]), abs(upper[i]))
        size = near if near > _ROUND_OFF else far
        sizes[i] = size if size < _REMOTE else 0.0
    return geometric_mean(sizes, _ROUND_OFF)
