"""Projections onto the null space of a dense matrix B, whose rows may be dependent."""

from __future__ import annotations

import math

import numpy as np

from pivotlab.compose import Matrix, Record, Vector, kernel
from pivotlab.compose.record_type import is_set
from pivotlab.errors import InputError
from pivotlab.kernels.dense import gauss, householder
from pivotlab.kernels.library.checked import checked
from pivotlab.kernels.symmetric import panel
from pivotlab.kernels.vectors import add_multiple, assign, dot, largest, times


class CholeskyFactors(Record):
    """A copy of B, and the root-free Cholesky factors of BB'. Make it with `cholesky`."""

    B: Matrix  # as it was given
    factor: Matrix  # L, by columns
    pivots: Vector  # D


class QrFactors(Record):
    """Householder's factors of B'. Make it with `qr`."""

    R: Matrix  # row k holds column k of the triangle
    reflectors: Matrix  # one in each row
    floors: Vector  # a smaller squared pivot counts as zero


@kernel
def _copied(B: Matrix) -> Matrix:
    copy = np.zeros(B.shape)
    for i in range(len(B)):
        if largest(B[i]) == math.inf:
            raise InputError("The entries of B must be finite.")
        assign(copy[i], B[i])
    return copy


@kernel
def _require_sizes(B: Matrix, vector: Vector, multipliers: Vector) -> None:
    if len(multipliers) != B.shape[0] or len(vector) != B.shape[1]:
        raise InputError("vector needs an entry for each column of B, and multipliers each row.")


@checked
def cholesky(B: Matrix) -> CholeskyFactors:
    """Factorise BB'. A row that depends on earlier ones gets a zero multiplier."""
    m, f = len(B), CholeskyFactors()
    f.B, f.factor, f.pivots = _copied(B), np.zeros((m, m)), np.zeros(m)
    gauss.form_gram(f.B, f.factor)
    for i in range(m):
        f.pivots[i] = 1e-14 * f.factor[i, i] + 1e-300
    panel.factorise_panel(f.factor.ravel(), m, f.pivots, np.zeros(panel.BLOCK * m))
    return f


@checked
def cholesky_project(factors: CholeskyFactors, vector: Vector, multipliers: Vector) -> None:
    """Set `multipliers` to the w with `BB'w = B vector`, and subtract `B'w` from `vector`."""
    m = len(factors.B)
    if not (is_set(factors.B) and factors.factor.shape == (m, m) and len(factors.pivots) == m):
        raise InputError("The factors must come from cholesky, and their fields must not be set.")
    B, factor, pivots = factors.B, factors.factor.ravel(), factors.pivots
    _require_sizes(B, vector, multipliers)
    times(B, vector, multipliers)
    panel.solve_lower(factor, len(pivots), multipliers)
    for i in range(len(pivots)):
        multipliers[i] /= pivots[i]
    panel.solve_upper(factor, len(pivots), multipliers)
    for i in range(len(B)):
        add_multiple(vector, -multipliers[i], B[i])


@checked
def qr(B: Matrix) -> QrFactors:
    """Factorise B', which keeps more digits than `cholesky`. The rows must be independent."""
    (m, n), f = B.shape, QrFactors()
    if m > n:
        raise InputError("B must have no more rows than columns.")
    f.R, f.reflectors, f.floors = _copied(B), np.zeros((m, n)), np.zeros(m)
    for i in range(m):
        f.floors[i] = 1e-30 * dot(B[i], B[i])
    householder.factorise_qr(f.R, f.reflectors, np.zeros(panel.BLOCK * m))
    return f


@checked
def qr_project(factors: QrFactors, vector: Vector, multipliers: Vector) -> None:
    """Do what `cholesky_project` does, by the orthogonal factors."""
    m, n = factors.R.shape
    if not (
        is_set(factors.R) and factors.reflectors.shape == (m, n) and len(factors.floors) == m <= n
    ):
        raise InputError("The factors must come from qr, and their fields must not be set.")
    _require_sizes(factors.R, vector, multipliers)
    householder.project(factors.R, factors.reflectors, factors.floors, vector, multipliers)
