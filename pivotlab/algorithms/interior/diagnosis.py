"""Two LPs that always have an optimum, and that tell why a program has none."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.algorithms.interior.program import Program
from pivotlab.compose import Vector
from pivotlab.kernels.packed import Packed, blank, entries, packed


def _sparse(matrix: Packed) -> scipy.sparse.csc_array:
    used = entries(matrix)
    parts = matrix.values[:used], matrix.indices[:used], matrix.starts
    return scipy.sparse.csc_array(parts, (matrix.rows, matrix.columns))


def _linear(A: Any, **vectors: Vector) -> Program:
    A = scipy.sparse.csc_array(A)
    A.sort_indices()
    rows, columns = A.shape
    matrix = packed(rows, A.indptr.astype(np.int32), A.indices.astype(np.int32), A.data)
    return Program(A=matrix, Q=blank(columns, columns, 0), **vectors)


def least_violation(program: Program) -> Program:
    """Minimise the rows' total violation. If that is above zero, the duals prove infeasibility."""
    identity = scipy.sparse.eye_array(program.A.rows, format="csc")
    short, over = np.isfinite(program.row_lower), np.isfinite(program.row_upper)
    extra = int(short.sum() + over.sum())
    return _linear(
        scipy.sparse.hstack([_sparse(program.A), identity[:, short], -identity[:, over]]),
        cost=np.append(np.zeros(program.A.columns), np.ones(extra)),
        lower=np.append(program.lower, np.zeros(extra)),
        upper=np.append(program.upper, np.full(extra, np.inf)),
        row_lower=program.row_lower,
        row_upper=program.row_upper,
    )


def steepest_ray(program: Program) -> Program:
    """Minimise the slope over the directions in a box that nothing blocks and Q does not bend."""
    curved = _sparse(program.Q)
    curved = curved[np.diff(curved.indptr) > 0]
    flat = np.zeros(curved.shape[0])
    return _linear(
        scipy.sparse.vstack([_sparse(program.A), curved]),
        cost=program.cost / max(np.abs(program.cost).max(initial=0.0), 1e-300),
        lower=np.where(np.isfinite(program.lower), 0.0, -1.0),
        upper=np.where(np.isfinite(program.upper), 0.0, 1.0),
        row_lower=np.append(np.where(np.isfinite(program.row_lower), 0.0, -np.inf), flat),
        row_upper=np.append(np.where(np.isfinite(program.row_upper), 0.0, np.inf), flat),
    )
