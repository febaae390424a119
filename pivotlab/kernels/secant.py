"""Quasi-Newton updates. s is a step, y the change in the gradient, and s'y must be positive.

A matrix may be larger than the vectors; its leading block is used.
"""

from __future__ import annotations

import math

from pivotlab.compose import Matrix, Vector, kernel
from pivotlab.kernels.blas import add_multiple, dot, fill, multiply
from pivotlab.kernels.givens import rotate, rotation


@kernel
def set_diagonal(matrix: Matrix, value: float) -> None:
    for i in range(len(matrix)):
        fill(matrix[i], 0.0)
        matrix[i, i] = value


@kernel
def times(matrix: Matrix, x: Vector, result: Vector) -> None:
    for i in range(len(x)):
        result[i] = dot(x, matrix[i])


@kernel(reassociate=True)
def add_rank_two(H: Matrix, s: Vector, h: Vector, ss: float, sh: float, hh: float) -> None:
    """Add `ss s s' + sh (s h' + h s') + hh h h'`."""
    for i in range(len(s)):
        row, of_s, of_h = H[i], ss * s[i] + sh * h[i], sh * s[i] + hh * h[i]
        for j in range(len(s)):
            row[j] += of_s * s[j] + of_h * h[j]


@kernel
def update_inverse_bfgs(H: Matrix, s: Vector, y: Vector, work: Vector) -> None:
    times(H, y, work)
    curvature = dot(s, y)
    add_rank_two(H, s, work, (1.0 + dot(y, work) / curvature) / curvature, -1.0 / curvature, 0.0)


@kernel
def update_inverse_dfp(H: Matrix, s: Vector, y: Vector, work: Vector) -> None:
    times(H, y, work)
    add_rank_two(H, s, work, 1.0 / dot(s, y), 0.0, -1.0 / dot(y, work))


@kernel
def update_factor_bfgs(R: Matrix, s: Vector, y: Vector, u: Vector, v: Vector) -> None:
    """Update the upper triangle R of the Hessian R'R. `u` and `v` are workspace, as long as s."""
    n = len(s)
    for i in range(n):
        u[i] = dot(s[i:], R[i][i:])
    multiply(u, 1.0 / math.sqrt(dot(u, u)))
    root = math.sqrt(dot(s, y))
    for j in range(n):
        v[j] = y[j] / root
    for i in range(n):
        add_multiple(v[i:], -u[i], R[i][i:])
    add_rank_one(R, u, v)


@kernel
def add_rank_one(R: Matrix, u: Vector, v: Vector) -> None:
    """Replace R by the triangle of the QR of `R + uv'`. `u` is overwritten."""
    n = len(u)
    for k in range(n - 2, -1, -1):
        cosine, sine = rotation(u[k], u[k + 1])
        u[k] = cosine * u[k] + sine * u[k + 1]
        rotate(R[k][k:n], R[k + 1][k:], cosine, sine)
    if n > 0:
        add_multiple(R[0][:n], u[0], v)
    for k in range(n - 1):
        cosine, sine = rotation(R[k, k], R[k + 1, k])
        rotate(R[k][k:n], R[k + 1][k:], cosine, sine)
        R[k + 1, k] = 0.0


@kernel
def solve_factored(R: Matrix, x: Vector) -> None:
    """Replace `x` by the inverse of R'R times it."""
    n = len(x)
    for i in range(n):
        x[i] /= R[i, i]
        add_multiple(x[i + 1 :], -x[i], R[i][i + 1 :])
    for i in range(n - 1, -1, -1):
        x[i] = (x[i] - dot(x[i + 1 :], R[i][i + 1 :])) / R[i, i]
