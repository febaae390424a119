"""Factorisations and updates to build on, from Python or a strategy. See `docs/kernels.md`."""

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
from pivotlab.kernels.library.conversions import pack, to_sparse, unpack
from pivotlab.kernels.library.projections import (
    CholeskyFactors,
    QrFactors,
    cholesky,
    cholesky_project,
    qr,
    qr_project,
)
from pivotlab.kernels.library.updates import bfgs_update, bfgs_update_factor, factored_solve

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
