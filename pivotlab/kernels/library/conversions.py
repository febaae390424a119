"""Making the kernels' sparse types."""

from __future__ import annotations

import math

import numpy as np

from pivotlab.compose import Matrix, Vector
from pivotlab.errors import InputError
from pivotlab.kernels.library.checked import MOST_ROWS, checked, require_column
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.sparse import SparseVector, list_nonzeros, sparse_vector
from pivotlab.kernels.vectors import assign, largest


@checked
def unpack(matrix: Packed) -> Matrix:
    """Return a dense copy."""
    if min(matrix.rows, matrix.columns) < 0 or matrix.rows * float(matrix.columns) >= MOST_ROWS:
        raise InputError("The matrix's shape is negative, or too large for a dense copy.")
    dense = np.zeros((matrix.rows, matrix.columns))
    for j in range(matrix.columns):
        require_column(matrix, j)
        for k in range(matrix.starts[j], matrix.starts[j + 1]):
            dense[matrix.indices[k], j] += matrix.values[k]
    return dense


@checked
def to_sparse(values: Vector) -> SparseVector:
    """Return a copy that lists its nonzeros."""
    if largest(values) == math.inf:
        raise InputError("The values must be finite.")
    vector = sparse_vector(len(values))
    assign(vector.values, values)
    list_nonzeros(vector, 0.0)
    return vector
