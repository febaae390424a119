"""The BLAS routines that dense blocks go to, and the vector loops that are quicker without."""

from __future__ import annotations

import numpy as np

from pivotlab.compose import Vector, kernel
from pivotlab.compose.lapack import routine

dgemm, dsyrk, dtrsm = routine("dgemm"), routine("dsyrk"), routine("dtrsm")

PLAIN, TRANSPOSED, LOWER, UPPER, LEFT, RIGHT, UNIT = map(ord, "NTLULRU")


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
def assign(target: Vector, source: Vector) -> None:
    """Copy over the length of `target`."""
    for i in range(len(target)):
        target[i] = source[i]


@kernel
def fill(target: Vector, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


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
