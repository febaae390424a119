"""A dense QP in one flat array, so that handing it to compiled code costs almost nothing.

The array holds Q, c, A, row_lower, row_upper, lower and upper, in that order, matrices by rows.
"""

from __future__ import annotations

import math

import numpy as np

from pivotlab.compose import IndexVector, Vector, kernel
from pivotlab.kernels.packed import packed
from pivotlab.kernels.vectors import integers
from pivotlab.problems.data.arrays import INFINITE_BOUND
from pivotlab.problems.data.convexity import checksum, least_pivot, symmetrise
from pivotlab.problems.verification import Measures, optimum, rays
from pivotlab.problems.verification.convex import PLAINLY, measure_claim
from pivotlab.problems.verification.evidence import (
    Evidence,
    lesser,
    nearest_bound,
    new_evidence,
    set_multipliers,
    set_point,
)

FIELDS = "Q", "c", "A", "row_lower", "row_upper", "lower", "upper"


def size(rows: int, columns: int) -> int:
    return (columns + rows + 3) * columns + 2 * rows


def views(data: Vector, rows: int, columns: int) -> dict[str, Vector]:
    """Return each field as a view. `data` may be a stack of problems."""
    shapes = (
        (columns, columns),
        (columns,),
        (rows, columns),
        (rows,),
        (rows,),
        (columns,),
        (columns,),
    )
    found, at = {}, 0
    for name, shape in zip(FIELDS, shapes):
        found[name] = data[..., at : at + math.prod(shape)].reshape(data.shape[:-1] + shape)
        at += math.prod(shape)
    return found


@kernel(inline=True)
def objective_of(data: Vector, n: int) -> tuple[Vector, Vector]:
    """Return Q, flat, and c."""
    return data[: n * n], data[n * n : n * n + n]


@kernel(inline=True)
def rows_of(data: Vector, m: int, n: int) -> tuple[Vector, Vector, Vector]:
    """Return A, flat, and its lower and upper bounds."""
    at = (n + 1 + m) * n
    return data[at - m * n : at], data[at : at + m], data[at + m : at + 2 * m]


@kernel(inline=True)
def bounds_of(data: Vector, m: int, n: int) -> tuple[Vector, Vector]:
    at = (n + 1 + m) * n + 2 * m
    return data[at : at + n], data[at + n : at + 2 * n]


@kernel(reassociate=True)
def _all_finite(values: Vector) -> bool:
    total = 0.0
    for i in range(len(values)):
        total += 0.0 * values[i]
    return total == 0.0


@kernel
def are_ordered(lower: Vector, upper: Vector) -> bool:
    """Say whether the bounds are in order, and either infinite or below the size that means so."""
    sound = True
    for i in range(len(lower)):
        sound &= (lower[i] <= upper[i]) & (lower[i] < INFINITE_BOUND) & (upper[i] > -INFINITE_BOUND)
        sound &= (lower[i] > -INFINITE_BOUND) | (lower[i] == -math.inf)
        sound &= (upper[i] < INFINITE_BOUND) | (upper[i] == math.inf)
    return sound


@kernel
def is_sound(data: Vector, m: int, n: int) -> bool:
    """Check all but the symmetry and convexity of Q."""
    _, row_lower, row_upper = rows_of(data, m, n)
    lower, upper = bounds_of(data, m, n)
    ordered = are_ordered(row_lower, row_upper) and are_ordered(lower, upper)
    return ordered and _all_finite(data[: (n + 1 + m) * n])


@kernel
def admit(data: Vector, m: int, n: int, sense: float) -> tuple[int, float]:
    """Return Q's checksum and `least_pivot`. The pivot is 0 unless the problem is plainly valid."""
    Q = data[: n * n]
    if is_sound(data, m, n) and symmetrise(Q, n):
        return checksum(Q), least_pivot(Q, n, sense)
    return 0, 0.0


@kernel
def is_unchanged(data: Vector, m: int, n: int, admitted: int) -> bool:
    return is_sound(data, m, n) and checksum(data[: n * n]) == admitted


@kernel
def measure(
    data: Vector, x: Vector, y: Vector, z: Vector, claim: tuple[float, float, float, float]
) -> Measures:
    """Return the verifier's measures of an optimum.

    `claim` has the objective, its offset, the sense and the tolerance.
    """
    m, n, (objective, offset, sense, tolerance) = len(y), len(x), claim
    (Q, c), (lower, upper) = objective_of(data, n), bounds_of(data, m, n)
    (A, row_lower, row_upper), none = rows_of(data, m, n), integers(n + 1)
    e = new_evidence(none, none[:0], A[:0], row_lower, row_upper, lower, upper, c, sense)
    _set_curvature(e, Q, x)
    set_point(e, x)
    set_multipliers(e, y, z)
    _add_rows(e, A, z)
    quick, enough = optimum.quick_residuals(e, objective, offset), PLAINLY * tolerance
    if quick[0] <= enough and quick[1] <= enough and quick[2] <= enough:
        return quick + optimum.kkt_residuals(e) + (0.0,)
    starts, indices, values = _by_columns(A, m, n)
    e.A = packed(m, starts, indices, values)
    return measure_claim(e, x, y, z, objective, offset, tolerance)


@kernel(reassociate=True)
def _add_rows(e: Evidence, A: Vector, z: Vector) -> None:
    """Put A into evidence that was gathered without it. By rows, the sums are far quicker."""
    n, reduced, price_terms, least = (
        len(z),
        e.multiplier,
        e.multiplier_terms,
        e.least_multiplier_term,
    )
    x = e.value[:n]
    for k in range(n, len(e.value)):
        row, activity, terms, dual = A[(k - n) * n :], 0.0, 0.0, reduced[k]
        for j in range(n):
            activity, terms = activity + row[j] * x[j], terms + abs(row[j] * x[j])
        e.value[k], e.terms[k] = activity, terms
        e.violation[k] = abs(min(max(activity, e.lower[k]), e.upper[k]) - activity)
        for j in range(n if nearest_bound(e, k) == 0.0 else 0):
            e.least_term[k] = lesser(e.least_term[k], abs(row[j] * x[j]))
        for j in range(n if dual != 0.0 else 0):
            term = row[j] * dual
            reduced[j], price_terms[j] = reduced[j] - term, price_terms[j] + abs(term)
            least[j] = lesser(least[j], abs(term))
    for j in range(n):
        e.mismatch[j] = abs(reduced[j] - e.sense * z[j])


@kernel(reassociate=True)
def _set_curvature(e: Evidence, Q: Vector, x: Vector) -> None:
    for j in range(len(x)):
        row, total, terms = Q[j * len(x) :], 0.0, 0.0
        for k in range(len(x)):
            total, terms = total + row[k] * x[k], terms + abs(row[k] * x[k])
        e.Qx[j], e.Qx_terms[j], e.curvature[j] = e.sense * total, terms, abs(row[j])


@kernel
def proves_infeasible(data: Vector, n: int, ray: Vector) -> bool:
    """Return the verifier's verdict on a ray."""
    (A, row_lower, row_upper), (lower, upper) = (
        rows_of(data, len(ray), n),
        bounds_of(data, len(ray), n),
    )
    starts, indices, values = _by_columns(A, len(ray), n)
    return rays.proves_infeasible(starts, indices, values, row_lower, row_upper, lower, upper, ray)


@kernel
def _by_columns(A: Vector, m: int, n: int) -> tuple[IndexVector, IndexVector, Vector]:
    values, pattern = np.empty(m * n), np.empty(m * n + n + 1, np.int32)
    indices, starts = pattern[: m * n], pattern[m * n :]
    starts[0] = 0
    for j in range(n):
        used = starts[j]
        for i in range(m):
            values[used], indices[used] = A[i * n + j], i
            used += A[i * n + j] != 0.0
        starts[j + 1] = used
    return starts, indices[: starts[n]], values[: starts[n]]
