"""The algorithm for a QP when none is named."""

from __future__ import annotations

import numpy as np

from pivotlab.problems.quadratic import QuadraticProgram

_SMALL = 100  # variables, up to which sparsity does not pay
_LARGEST = 2000
_DENSE_SHARE = 0.1


def choose(problem: QuadraticProgram) -> str:
    """Choose the active-set method for a definite Q that is small or dense, and else mehrotra."""
    m, n = problem.shape
    entries = (m + n) * n
    suits = n <= _SMALL and entries <= 10**6
    if not suits and n <= _LARGEST and entries <= 10**7:
        matrices = problem.Q, problem.A
        nonzeros = sum(M.nnz if problem._data is None else np.count_nonzero(M) for M in matrices)
        suits = bool(nonzeros >= _DENSE_SHARE * entries)
    return "goldfarb-idnani" if suits and problem._is_definite() else "mehrotra"
