"""Check that a Hessian is symmetric and positive semidefinite."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import Vector, kernel
from pivotlab.errors import InputError, PivotlabWarning
from pivotlab.kernels.packed import Packed, packed
from pivotlab.kernels.symmetric import supernodal
from pivotlab.kernels.symmetric.ordering import minimum_degree_order
from pivotlab.kernels.symmetric.panel import BLOCK, factorise_panel
from pivotlab.kernels.symmetric.symbolic import adjacency, analyse

# As shares of the diagonal, so that the verdict does not depend on the variables' units.
_ROUND_OFF = 1e-9
_FEW_DIGITS = 1e-4  # what rounding the entries to six digits can do to a singular matrix
_ASYMMETRY = 1e-5  # what single precision, or six digits, can leave between the triangles
_MOST_ROUNDS = 20
_NOISE = 1e-14  # as a share of the largest entry


@kernel
def checksum(values: Vector) -> int:
    """Return a number, never 0, that changes when the values do."""
    words, total = values.view(np.int64), 0
    for i in range(len(words)):
        total += (words[i] ^ (words[i] >> 29)) * (2 * i + 1)
    return total if total else 1


@kernel
def symmetrise(Q: Vector, n: int) -> bool:
    """Average the round-off between a flat dense Q's triangles. Return False if there is more."""
    for j in range(n):
        for i in range(j + 1, n):
            below, above = Q[j * n + i], Q[i * n + j]
            if below != above:
                if (below - above) ** 2 > _ASYMMETRY**2 * abs(Q[j * n + j] * Q[i * n + i]):
                    return False
                Q[j * n + i] = Q[i * n + j] = 0.5 * (below + above)
    return True


@kernel
def least_pivot(Q: Vector, n: int, sense: float) -> float:
    """Return the least pivot of a flat dense Q over its diagonal entry, or 0 if one is negative."""
    room = np.empty(n * (n + 1 + min(n, BLOCK)))
    panel, pivots, least = room[: n * n], room[n * n : n * n + n], 1.0
    for k in range(n * n):
        panel[k] = sense * Q[k]
    for j in range(n):
        panel[j * n + j] *= 1.0 + _ROUND_OFF
        pivots[j] = 1e-300
    if factorise_panel(panel, n, pivots, room[n * n + n :]) > 0:
        return 0.0
    for j in range(n):
        least = min(least, pivots[j] / abs(Q[j * n + j]))
    return least


@kernel
def _has_positive_pivots(lower: Packed) -> bool:
    starts, neighbours = adjacency(lower)
    structure = analyse(lower, starts, neighbours, minimum_degree_order(starts, neighbours))
    floors = np.full(lower.columns, 1e-300)
    return supernodal.factorise(supernodal.new_factor(structure), lower.values, floors) == 0


def _is_definite(Q: Any, share: float) -> bool:
    diagonal, size = Q.diagonal(), abs(Q).max()
    shift = share * np.abs(diagonal) + _NOISE * size
    if np.all(diagonal + shift / 2 >= abs(Q / 2).sum(axis=0)):  # halves, lest they overflow
        return True
    shifted = scipy.sparse.csc_array(scipy.sparse.tril(Q + scipy.sparse.diags_array(shift)))
    starts, indices = shifted.indptr.astype(np.int32), shifted.indices.astype(np.int32)
    return _has_positive_pivots(packed(len(shift), starts, indices, shifted.data))


def symmetrised(Q: scipy.sparse.csc_array) -> scipy.sparse.csc_array:
    """Return Q with any round-off between its triangles averaged, or refuse it."""
    difference = scipy.sparse.coo_array(Q - Q.T)
    if not np.any(difference.data):
        return Q
    root = np.sqrt(np.abs(Q.diagonal()))
    allowed = _ASYMMETRY * root[difference.row] * root[difference.col] + _NOISE * abs(Q).max()
    for k in np.flatnonzero(np.abs(difference.data) > allowed)[:1]:
        i, j = sorted((difference.row[k], difference.col[k]))
        raise InputError(
            f"Q must be symmetric, but Q[{i}, {j}] is {Q[i, j]} and Q[{j}, {i}] is {Q[j, i]}. "
            "Give both triangles; (Q + Q.T) / 2 has the same objective."
        )
    return scipy.sparse.csc_array(0.5 * (Q + Q.T))


def _bounded_columns(A: Any, *bounds: Vector) -> Any:
    """Mark the variables that their own bounds, or the rows and others' bounds, keep finite."""
    has_floor, has_ceiling, below, above = (np.isfinite(side) for side in bounds)
    rising, falling = (A > 0).astype(np.int32), (A < 0).astype(np.int32)
    for _ in range(_MOST_ROUNDS):
        was_below, was_above = below, above
        for has_side, up, down in ((has_ceiling, rising, falling), (has_floor, falling, rising)):
            # A row bounds a variable if no other term can run off the other way to make room.
            open_terms = up @ ~below + down @ ~above
            closed, last = has_side & (open_terms == 0), has_side & (open_terms == 1)
            above, below = (
                above | (up.T @ closed > 0) | (~below & (up.T @ last > 0)),
                below | (down.T @ closed > 0) | (~above & (down.T @ last > 0)),
            )
        if (below == was_below).all() and (above == was_above).all():
            break
    return below & above


def require_convex(Q: scipy.sparse.csc_array, maximize: bool, A: Any, *bounds: Vector) -> None:
    """Refuse a symmetric Q that makes the problem nonconvex. The bounds begin with the rows'."""
    Q = -Q if maximize else Q
    if Q.nnz == 0 or _is_definite(Q, _ROUND_OFF):
        return
    wanted = "negative semidefinite to maximise" if maximize else "positive semidefinite"
    if not _is_definite(Q, _FEW_DIGITS):
        raise InputError(f"The problem is not convex: Q must be {wanted}, but is not.")
    if not _bounded_columns(A, *bounds)[np.diff(Q.indptr) > 0].all():
        raise InputError(
            f"The problem is not convex: Q must be {wanted}, and misses by less than "
            f"{_FEW_DIGITS:g} of its diagonal. If that is rounding, bound the variables or "
            "strengthen the diagonal, since along that direction the objective has no limit."
        )
    message = (
        f"Q should be {wanted}, and misses by less than {_FEW_DIGITS:g} of its diagonal. That "
        "is taken for rounding in its entries, but the optimum may be only a local one."
    )
    warnings.warn(message, PivotlabWarning, stacklevel=4)
