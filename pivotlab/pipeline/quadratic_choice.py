"""The algorithms for a QP when none is named."""

from __future__ import annotations

import numpy as np

from pivotlab.problems.quadratic import QuadraticProgram

_SMALL = 100  # variables, up to which sparsity does not pay
_LARGEST = 2000
_DENSE_SHARE = 0.1


def choose(problem: QuadraticProgram) -> tuple[str, ...]:
    """Put the active-set method first for a definite Q that is small or dense."""
    m, n = problem.shape
    entries = (m + n) * n
    suits = n <= _SMALL and entries <= 10**6
    if not suits:
        if n > _LARGEST or entries > 10**7:
            return ("mehrotra",)
        matrices = problem.Q, problem.A
        nonzeros = sum(M.nnz if problem._data is None else np.count_nonzero(M) for M in matrices)
        suits = bool(nonzeros >= _DENSE_SHARE * entries)
    if suits and problem._is_definite():
        return "goldfarb-idnani", "mehrotra"
    return "mehrotra", "goldfarb-idnani"
