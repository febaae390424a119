"""`LinearProgram`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import IndexVector, Vector, kernel
from pivotlab.errors import InputError
from pivotlab.problems.convex import ConvexProgram
from pivotlab.problems.data import arrays
from pivotlab.problems.result import Result, Verification
from pivotlab.problems.verification.convex import verify_convex


class LinearProgram(ConvexProgram):
    """Minimise `c'x + offset` subject to `row_lower <= Ax <= row_upper`, `lower <= x <= upper`.

    `A` may be dense, sparse or None, and is kept as a `scipy.sparse.csc_array`. A bound may be
    a number or a vector; None, or a size of 1e20 or more, means no bound. Arguments are copied.
    """

    kind = "linear"
    c: Vector
    A: scipy.sparse.csc_array
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    offset: float
    maximize: bool
    row_names: tuple[str, ...] | None
    column_names: tuple[str, ...] | None

    def __init__(
        self,
        c: Any,
        A: Any = None,
        row_lower: Any = -math.inf,
        row_upper: Any = math.inf,
        lower: Any = 0.0,
        upper: Any = math.inf,
        offset: float = 0.0,
        maximize: bool = False,
        *,
        name: str = "",
        row_names: Sequence[str] | None = None,
        column_names: Sequence[str] | None = None,
    ) -> None:
        costs = arrays.finite_vector(c, "c")
        matrix = arrays.sparse_matrix(A, len(costs), "A")
        rows, columns = matrix.shape
        vars(self).update(
            c=costs,
            A=matrix,
            row_lower=arrays.bound_vector(row_lower, rows, "row_lower", -math.inf),
            row_upper=arrays.bound_vector(row_upper, rows, "row_upper", math.inf),
            lower=arrays.bound_vector(lower, columns, "lower", -math.inf),
            upper=arrays.bound_vector(upper, columns, "upper", math.inf),
            offset=arrays.finite_number(offset, "offset"),
            maximize=bool(maximize),
            name=str(name),
            row_names=arrays.name_list(row_names, rows, "row_names"),
            column_names=arrays.name_list(column_names, columns, "column_names"),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        LinearProgram.__init__(self, **state)  # unpickled arrays may be read-only

    def _sizes(self) -> str:
        return f"{super()._sizes()}, {self.A.nnz} nonzeros"

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.row_lower), len(self.c)

    def _sparse(self) -> tuple[None, scipy.sparse.csc_array]:
        """Return Q, of which an LP has none, and A by columns."""
        return None, self.A

    def _plain_arrays(self) -> tuple[Any, ...] | None:
        if (matrix := arrays.plain_parts(self.A)) is None:
            return None
        return *matrix, self.c, self.row_lower, self.row_upper, self.lower, self.upper

    def _objective_at(self, x: Vector) -> float:
        return float(np.vdot(self.c, x)) + self.offset  # silent on overflow, unlike @

    def _default_algorithms(self, has_start: bool) -> tuple[str, ...]:
        return "auto", "primal-simplex", "mehrotra"

    def _validate(self) -> str:
        A, bounds = self.A, (self.row_lower, self.row_upper, self.lower, self.upper)
        typed = A.data.dtype == np.float64 and A.indices.dtype == A.indptr.dtype == np.int32
        if typed and is_sound(self.c, A.indptr, A.indices, A.data, *bounds):
            return ""
        self.replace()  # raises the precise error
        if crossed := crossed_bounds(*bounds):
            return crossed
        raise InputError("The pattern of A was changed in place. Use problem.replace(A=...).")

    def _verify(self, result: Result, tolerance: float) -> Verification:
        return verify_convex(self, self.A, None, result, tolerance)


def crossed_bounds(row_lower: Vector, row_upper: Vector, lower: Vector, upper: Vector) -> str:
    """Describe the first lower bound that is above its upper bound, or return ''."""
    for what, low, high in (("variable", lower, upper), ("row", row_lower, row_upper)):
        for k in np.flatnonzero(low > high)[:1]:
            return f"The lower bound of {what} {k}, {low[k]:g}, is above its upper, {high[k]:g}."
    return ""


@kernel
def is_sound(
    c: Vector,
    starts: IndexVector,
    indices: IndexVector,
    values: Vector,
    row_lower: Vector,
    row_upper: Vector,
    lower: Vector,
    upper: Vector,
) -> bool:
    rows, columns = len(row_lower), len(c)
    if len(starts) != columns + 1 or starts[0] != 0:
        return False
    if starts[columns] != len(indices) or len(values) != len(indices):
        return False
    sound = are_sound(c, row_lower, row_upper, lower, upper)
    for j in range(columns):
        sound &= starts[j] <= starts[j + 1]
    for j in range(columns if sound else 0):
        previous = -1
        for k in range(starts[j], starts[j + 1]):
            sound &= (previous < indices[k]) & (abs(values[k]) < math.inf)
            previous = indices[k]
        sound &= previous < rows
    return sound


@kernel
def are_sound(
    c: Vector, row_lower: Vector, row_upper: Vector, lower: Vector, upper: Vector
) -> bool:
    sound = True
    for j in range(len(c)):
        sound &= (abs(c[j]) < math.inf) & (lower[j] <= upper[j])
        sound &= (lower[j] < math.inf) & (upper[j] > -math.inf)
    for i in range(len(row_lower)):
        sound &= row_lower[i] <= row_upper[i]
        sound &= (row_lower[i] < math.inf) & (row_upper[i] > -math.inf)
    return sound
