"""An LP and its solution as records, for compiled code. A model is always minimised."""

from __future__ import annotations

from pivotlab.compose import ByteVector, IndexVector, Record, Vector
from pivotlab.problems.linear import LinearProgram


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


class Solution(Record):
    """Values and duals of a model, with `cost = A' row_duals + reduced_costs`."""

    x: Vector  # by column
    row_duals: Vector  # by row
    reduced_costs: Vector  # by column
    has_basis: bool  # the statuses are set only if so
    column_status: ByteVector  # BASIC, AT_LOWER and so on
    row_status: ByteVector  # of each row's activity


def model_of(problem: LinearProgram) -> Model:
    """Return the problem as a model. If it is maximised, the model's duals have the other sign."""
    rows, columns = problem.shape
    return Model(
        rows=rows,
        columns=columns,
        starts=problem.A.indptr,
        indices=problem.A.indices,
        values=problem.A.data,
        cost=-problem.c if problem.maximize else problem.c,
        offset=-problem.offset if problem.maximize else problem.offset,
        lower=problem.lower,
        upper=problem.upper,
        row_lower=problem.row_lower,
        row_upper=problem.row_upper,
    )
