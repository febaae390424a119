"""Making the kernels' sparse types."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import Matrix, Vector
from pivotlab.errors import InputError
from pivotlab.kernels.library.checked import checked, require_column
from pivotlab.kernels.packed import Packed, packed, with_identity
from pivotlab.kernels.sparse import SparseVector, list_nonzeros, sparse_vector
from pivotlab.kernels.vectors import assign


def pack(matrix: Any, identity: bool = False) -> Packed:
    """Copy a dense or SciPy matrix A, or with `identity` make `[A I]`. It is for Python only."""
    try:
        A = scipy.sparse.csc_array(matrix, dtype=float, copy=True)
    except (ValueError, TypeError) as error:
        raise InputError(f"pack needs a matrix of numbers: {error}.") from None
    if not np.isfinite(A.data).all():
        raise InputError("pack needs finite entries.")
    A.sum_duplicates()
    A.eliminate_zeros()
    arrays = A.indptr.astype(np.int32), A.indices.astype(np.int32), A.data
    return (with_identity if identity else packed)(A.shape[0], *arrays)


@checked
def unpack(matrix: Packed) -> Matrix:
    """Return a dense copy."""
    dense = np.zeros((matrix.rows, matrix.columns))
    for j in range(matrix.columns):
        require_column(matrix, j)
        for k in range(matrix.starts[j], matrix.starts[j + 1]):
            dense[matrix.indices[k], j] = matrix.values[k]
    return dense


@checked
def to_sparse(values: Vector) -> SparseVector:
    """Return a copy that lists its nonzeros."""
    vector = sparse_vector(len(values))
    assign(vector.values, values)
    list_nonzeros(vector, 0.0)
    return vector
