"""Factorisations and updates to build on, from Python or a strategy. See `docs/kernels.md`."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.errors import InputError
from pivotlab.kernels.library.bases import (
    EtaFile,
    LuFactors,
    eta_append,
    eta_btran,
    eta_clear,
    eta_file,
    eta_ftran,
    lu_btran,
    lu_factorise,
    lu_factors,
    lu_ftran,
    lu_replace,
)
from pivotlab.kernels.library.checked import MOST_ROWS
from pivotlab.kernels.library.conversions import to_sparse, unpack
from pivotlab.kernels.library.projections import (
    CholeskyFactors,
    QrFactors,
    cholesky,
    cholesky_project,
    qr,
    qr_project,
)
from pivotlab.kernels.library.updates import bfgs_update, bfgs_update_factor, factored_solve
from pivotlab.kernels.packed import Packed, packed, with_identity
from pivotlab.problems.data.arrays import real_array, sparse_matrix

__all__ = [
    "CholeskyFactors",
    "EtaFile",
    "LuFactors",
    "QrFactors",
    "bfgs_update",
    "bfgs_update_factor",
    "cholesky",
    "cholesky_project",
    "eta_append",
    "eta_btran",
    "eta_clear",
    "eta_file",
    "eta_ftran",
    "factored_solve",
    "lu_btran",
    "lu_factorise",
    "lu_factors",
    "lu_ftran",
    "lu_replace",
    "pack",
    "qr",
    "qr_project",
    "to_sparse",
    "unpack",
]


def pack(matrix: Any, identity: bool = False) -> Packed:
    """Copy a dense or SciPy matrix A, or with `identity` make `[A I]`. It is for Python only."""
    if not isinstance(identity, numbers.Integral | np.bool_):
        raise InputError(f"identity must be True or False, not {identity!r:.60}.")
    given = matrix if scipy.sparse.issparse(matrix) else real_array(matrix, "matrix")
    if given.ndim != 2 or max(given.shape) >= MOST_ROWS:
        raise InputError(f"pack needs a matrix with sides below 2**30, not shape {given.shape}.")
    A = sparse_matrix(given, given.shape[1], "matrix")
    return (with_identity if identity else packed)(A.shape[0], A.indptr, A.indices, A.data)
