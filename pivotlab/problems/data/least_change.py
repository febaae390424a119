"""Shortest solutions of linear equations that may be dependent, for mending rays and points."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import Vector

LARGEST_FACTORISED = 20_000  # equations and unknowns
_MOST_DENSE_WORK = 1e7
_MOST_ITERATIONS = 1000


def is_small(rows: int, columns: int) -> bool:
    return rows * columns * min(rows, columns) <= _MOST_DENSE_WORK


def least_change(B: Any, cutoff: float) -> Callable[[Vector], Vector]:
    """Return a function of `errors` that gives the shortest t with `B t = errors`, or nearly.

    The rows of B have lengths near 1. A singular value below `cutoff` counts as zero.
    """
    m, n = B.shape
    if is_small(m, n):
        dense = B.toarray() if scipy.sparse.issparse(B) else B
        U, values, V = np.linalg.svd(dense, full_matrices=False)
        rank = np.count_nonzero(values > cutoff)
        return lambda errors: (errors @ U[:, :rank] / values[:rank]) @ V[:rank]
    from scipy.sparse.linalg import lsmr, splu

    if m + n > LARGEST_FACTORISED:
        return lambda errors: lsmr(B, errors, cutoff, 1e-12, 1e-12, 0, _MOST_ITERATIONS)[0]
    weight = 1.0 if cutoff >= 1e-7 else cutoff  # 1 keeps the factors sparse, but squares the cutoff
    identity = scipy.sparse.eye_array
    blocks = [[weight * identity(n), B.T], [B, -(cutoff**2) / weight * identity(m)]]
    try:
        factors = splu(scipy.sparse.block_array(blocks, format="csc"))
    except RuntimeError:  # round-off made it singular
        return lambda errors: np.full(n, np.nan)
    return lambda errors: factors.solve(np.r_[np.zeros(n), errors])[:n]
