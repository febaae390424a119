"""Making, copying and combining dense vectors. These loops are quicker than calling BLAS."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.compose import IndexVector, Matrix, Vector, kernel
from pivotlab.compose.interrupts import checkpoint


@kernel
def floats(size: int) -> Vector:
    """Return zeros. Allocating through these few kernels keeps their callers quick to compile."""
    return np.zeros(size)


@kernel
def integers(size: int, value: int = 0) -> IndexVector:
    vector = np.empty(size, np.int32)
    fill(vector, value)
    return vector


@kernel
def fill(array: Any, value: Any) -> None:
    for k in range(len(array)):
        array[k] = value


@kernel
def clear_large(array: Vector) -> None:
    """Fill with zeros an array so large that first touching its memory may take seconds."""
    for first in range(0, len(array), 2**20):
        if first > 0:
            checkpoint()
        fill(array[first : first + 2**20], 0.0)


@kernel
def copy_into(target: Any, source: Any, count: int) -> None:
    for k in range(count):
        target[k] = source[k]


@kernel
def assign(target: Vector, source: Vector) -> None:
    """Copy over the length of `target`."""
    copy_into(target, source, len(target))


@kernel
def enlarged(array: Any, size: int) -> Any:
    """Return a copy with `size` entries. Those added are not set."""
    larger = np.empty(size, array.dtype)
    copy_into(larger, array, min(len(array), size))
    return larger


@kernel(reassociate=True)
def dot(a: Vector, b: Vector) -> float:
    """Return a'b over the length of `a`."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel(reassociate=True)
def add_multiple(target: Vector, factor: float, source: Vector) -> None:
    """Add `factor * source` over the length of `target`."""
    for i in range(len(target)):
        target[i] += factor * source[i]


@kernel
def multiply(target: Vector, factor: float) -> None:
    for i in range(len(target)):
        target[i] *= factor


@kernel
def largest(vector: Vector) -> float:
    """Return the infinity norm, with NaN counted as infinite."""
    norm, broken = 0.0, False
    for i in range(len(vector)):
        norm = max(norm, abs(vector[i]))
        broken |= vector[i] != vector[i]
    return np.inf if broken else norm


@kernel(reassociate=True)
def add_rows(target: Vector, rows: Vector, stride: int, weights: Vector, sign: float) -> None:
    """Add `sign` times a combination of the rows of a flat matrix, one row for each weight."""
    k = 0
    while k + 4 <= len(weights):
        a, b = rows[k * stride :], rows[(k + 1) * stride :]
        c, d = rows[(k + 2) * stride :], rows[(k + 3) * stride :]
        p, q, r, s = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        for i in range(len(target)):
            target[i] += sign * (p * a[i] + q * b[i] + r * c[i] + s * d[i])
        k += 4
    for last in range(k, len(weights)):
        a, p = rows[last * stride :], sign * weights[last]
        for i in range(len(target)):
            target[i] += p * a[i]


@kernel(reassociate=True)
def rows_times(target: Vector, rows: Vector, stride: int, x: Vector) -> None:
    """Set each entry of `target` to its row of a flat matrix times `x`."""
    k = 0
    while k + 4 <= len(target):
        a, b = rows[k * stride :], rows[(k + 1) * stride :]
        c, d = rows[(k + 2) * stride :], rows[(k + 3) * stride :]
        p = q = r = s = 0.0
        for i in range(len(x)):
            p, q, r, s = p + a[i] * x[i], q + b[i] * x[i], r + c[i] * x[i], s + d[i] * x[i]
        target[k], target[k + 1], target[k + 2], target[k + 3] = p, q, r, s
        k += 4
    for last in range(k, len(target)):
        target[last] = dot(x, rows[last * stride :])


@kernel
def set_diagonal(matrix: Matrix, value: float) -> None:
    for i in range(len(matrix)):
        fill(matrix[i], 0.0)
        matrix[i, i] = value


@kernel
def times(matrix: Matrix, x: Vector, result: Vector) -> None:
    """Set `result` to the product of `x` with the leading rows."""
    for i in range(len(result)):
        result[i] = dot(x, matrix[i])


@kernel
def geometric_mean(sizes: Vector, negligible: float) -> float:
    """Return that of the sizes that are neither negligible nor round-off of the largest, or 0."""
    floor, total, count = max(negligible, 1e-9 * largest(sizes)), 0.0, 0
    for size in sizes:
        if abs(size) > floor:
            total, count = total + np.log(abs(size)), count + 1
    return np.exp(total / count) if count else 0.0
