"""Clean a computed ray until it holds entry by entry.

Both kinds of ray are a vector v whose entries, and those of a product Mv, must have given signs.
The leaking sums are made to vanish by the least change to their terms, each relative to its sum.
That needs no units, and an entry that was only noise becomes 0.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from pivotlab.compose import BoolVector, Vector
from pivotlab.kernels.packed import packed
from pivotlab.problems.data.least_change import least_change
from pivotlab.problems.result import Result, Status, Verification
from pivotlab.problems.verification import as_vector
from pivotlab.problems.verification.evidence import exact_product
from pivotlab.problems.verification.rays import REMOTE, ROUND_OFF

_ROUNDS = 40
_VANISHED = 1e-6  # a factor that is zero but for the error of the solve
_CUTOFF = 1e-12  # a smaller singular value is that of a dependent sum


class _Signs(NamedTuple):
    may_rise: BoolVector
    may_fall: BoolVector

    def forbid(self, values: Vector) -> BoolVector:
        return ((values > 0) & ~self.may_rise) | ((values < 0) & ~self.may_fall)


def verify_cleaned(
    problem: Any, result: Result, tolerance: float, is_late: Callable[[], bool] = lambda: False
) -> Verification:
    """Verify a result. If its ray fails, clean that in place and verify again."""
    verdict: Verification = problem._verify(result, tolerance)
    has_ray = result.status in (Status.INFEASIBLE, Status.UNBOUNDED) and result.ray is not None
    if verdict.passed is False and has_ray and not verdict.borderline:
        ray = clean(problem, result.status, result.ray, is_late)
        if ray is not None:
            result.ray = ray
            return problem._verify(result, tolerance)
    return verdict


@np.errstate(all="ignore")
def clean(problem: Any, status: Status, ray: Any, is_late: Callable[[], bool]) -> Vector | None:
    """Return a ray near this one with no leak, or None. It may have lost its margin or gain."""
    M, own, sums = _cone(problem, status)
    v = as_vector(ray, M.shape[1])
    if v is None:
        return None
    magnitudes, by_rows, product = abs(M), M.tocsr(), np.zeros(M.shape[0])
    matrix = packed(M.shape[0], M.indptr.astype(np.int32), M.indices.astype(np.int32), M.data)
    is_held, worst = np.zeros(M.shape[0], bool), np.inf
    for _ in range(_ROUNDS):
        v = _without_lone_leaks(M, np.where(own.forbid(v), 0.0, v), sums)
        if not v.any() or not np.isfinite(v).all() or is_late():
            return None
        exact_product(matrix, v, product)
        terms, count = magnitudes @ abs(v), is_held.sum()
        leaks = np.where(sums.forbid(product), abs(product) / terms, 0.0)
        if leaks.max(initial=0.0) <= 0.5 * ROUND_OFF:
            return v
        is_held |= leaks > 0
        is_stuck, worst = is_held.sum() == count and leaks.max() > 0.5 * worst, leaks.max()
        rows = np.flatnonzero(leaks > 0.5 * ROUND_OFF if is_stuck else is_held & (terms > 0))
        used = np.flatnonzero(v)
        shares = ((by_rows[rows][:, used] * v[used]) / terms[rows, None]).tocsc()
        effects = np.sqrt(shares.power(2).sum(axis=0))
        if is_stuck:  # noise may balance other noise, and then only leak where real terms meet it
            is_noise = (effects > 0) & (effects < _VANISHED)
            if not is_noise.any():
                break
            v[used[is_noise]], worst = 0.0, np.inf
            continue
        effects[effects == 0] = 1.0
        change = (
            least_change((shares / effects).tocsc(), _CUTOFF)(product[rows] / terms[rows]) / effects
        )
        v[used] = np.where(abs(1 - change) <= _VANISHED, 0.0, v[used] - change * v[used])
    return None


def _cone(problem: Any, status: Status) -> tuple[Any, _Signs, _Signs]:
    """Return M, and the signs that v and Mv may have."""
    if status == Status.INFEASIBLE:
        own = _Signs(np.isfinite(problem.row_lower), np.isfinite(problem.row_upper))
        return (
            scipy.sparse.csc_array(problem.A.T),
            own,
            _Signs(problem.upper < REMOTE, problem.lower > -REMOTE),
        )
    Q, A = problem._sparse()
    own = _Signs(np.isinf(problem.upper), np.isinf(problem.lower))
    flat = np.zeros(0 if Q is None else Q.shape[0], bool)
    sums = _Signs(*(np.r_[np.isinf(s), flat] for s in (problem.row_upper, problem.row_lower)))
    return A if Q is None else scipy.sparse.vstack([A, Q], format="csc"), own, sums


def _without_lone_leaks(M: Any, v: Vector, sums: _Signs) -> Vector:
    """Drop each term of a sum in which all terms leak, since no factor but 0 can mend that."""
    rows, columns = M.indices, np.repeat(np.arange(len(v)), np.diff(M.indptr))
    by_entry = _Signs(sums.may_rise[rows], sums.may_fall[rows])
    for _ in range(_ROUNDS):
        terms = M.data * v[columns]
        rises, falls = (np.bincount(rows, is_so, M.shape[0]) for is_so in (terms > 0, terms < 0))
        is_lone = by_entry.forbid(terms) & (rises * falls == 0)[rows]
        if not is_lone.any():
            break
        v[columns[is_lone]] = 0.0
    return v
