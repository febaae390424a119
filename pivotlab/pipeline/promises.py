"""What the families' `conformance` modules share."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.kernels.packed import Packed, packed

SHAPES = (1, 3), (7, 12), (70, 150)  # of test matrices


def require(holds: Any, detail: str) -> None:
    """Report a broken promise. Unlike `assert`, this survives `python -O`."""
    if not holds:
        raise AssertionError(detail)


def pack(matrix: Any) -> Packed:
    matrix = scipy.sparse.csc_array(matrix, dtype=float)
    starts, indices = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
    return packed(matrix.shape[0], starts, indices, matrix.data)


def full_rank_matrix(random: Any, rows: int, columns: int) -> Any:
    """Return a sparse matrix of full row rank, whose last column is dense."""
    A = random.normal(size=(rows, columns)) * (random.random((rows, columns)) < 2 / rows)
    A[:, :rows] += 5 * np.eye(rows)
    A[:, -1] = 1 + random.random(rows)
    return A


def require_close(found: Any, expected: Any, what: str) -> None:
    error = np.abs(found - expected).max() / (1 + np.abs(expected).max())
    require(error < 1e-7, f"{what} is wrong by {error:.1e}.")
