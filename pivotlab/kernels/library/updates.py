"""Quasi-Newton updates. `step` is the change in x, and `change` that in the gradient."""

from __future__ import annotations

import math

import numpy as np

from pivotlab.compose import Matrix, Vector, kernel
from pivotlab.errors import InputError
from pivotlab.kernels.dense import secant
from pivotlab.kernels.library.checked import checked
from pivotlab.kernels.vectors import dot


@kernel
def _is_curved(matrix: Matrix, step: Vector, change: Vector) -> bool:
    if not matrix.shape[0] == matrix.shape[1] == len(step) == len(change):
        raise InputError("The matrix must be square, and as wide as step and change are long.")
    return 0.0 < dot(step, change) < math.inf


@kernel
def _require_nonsingular(R: Matrix) -> None:
    for i in range(len(R)):
        if not 0.0 < abs(R[i, i]) < math.inf:
            raise InputError("The diagonal of R must be finite, and have no zero.")


@checked
def bfgs_update(H: Matrix, step: Vector, change: Vector) -> bool:
    """Update the inverse Hessian H in place. Return False, and keep H, unless `step'change > 0`."""
    is_curved = _is_curved(H, step, change)
    if is_curved:
        secant.update_inverse_bfgs(H, step, change, np.zeros(len(step)))
    return is_curved


@checked
def bfgs_update_factor(R: Matrix, step: Vector, change: Vector) -> bool:
    """Do the same to the upper triangle R of the Hessian `R'R`."""
    is_curved = _is_curved(R, step, change)
    if is_curved:
        _require_nonsingular(R)
        secant.update_factor_bfgs(R, step, change, np.zeros(len(step)), np.zeros(len(step)))
    return is_curved


@checked
def factored_solve(R: Matrix, vector: Vector) -> None:
    """Solve `R'R x = vector` in place."""
    if not R.shape[0] == R.shape[1] == len(vector):
        raise InputError("R must be square, and as wide as vector is long.")
    _require_nonsingular(R)
    secant.solve_factored(R, vector)
