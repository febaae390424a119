"""Newton's equations: the `system` strategy's matrix, a low-rank term, and refinement."""

from __future__ import annotations

import math

import numpy as np

from pivotlab.algorithms.roles.minimisation.hessian import SparseModel
from pivotlab.algorithms.roles.system.indefinite import CONVEX, SADDLE, SINGULAR, NewtonSystem
from pivotlab.compose import IndexVector, Matrix, Record, Vector, blame, kernel
from pivotlab.compose.lapack import routine
from pivotlab.kernels.blas import PLAIN
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.vectors import add_multiple, assign, dot, fill, largest, multiply

dgetrf, dgetrs = routine("dgetrf"), routine("dgetrs")
_MOST_REFINEMENTS = 12
_TOO_MANY = 1  # refinements in vain, beyond which a better factor costs less
_WANTED = 1e-10  # residual, relative to the right-hand side and the answer


class Equations(Record):
    """K, as `NewtonSystem` states it, with the model's vectors added to H."""

    system: NewtonSystem
    model: SparseModel
    jacobian: Packed
    diagonal: Vector

    images: Matrix  # the inverse of the system's matrix times each of the model's vectors
    capacitance: Vector  # factorised
    interchanges: IndexVector
    info: IndexVector
    coefficients: Vector

    residual: Vector
    directions: Matrix  # of the refinement
    changes: Matrix  # K times each, orthonormal
    is_laboured: bool  # since the last factorisation
    factorisations: int
    refinements: int


def new_equations(system: NewtonSystem, jacobian: Packed, curved: int, rank: int) -> Equations:
    size = jacobian.rows + jacobian.columns
    return Equations(
        system=system,
        model=SparseModel(vectors=np.zeros((max(rank, 2), curved)), signs=np.zeros(rank)),
        jacobian=jacobian,
        diagonal=np.zeros(size),
        images=np.zeros((rank, size)),
        capacitance=np.zeros(rank * rank),
        interchanges=np.zeros(rank, np.int32),
        info=np.zeros(1, np.int32),
        coefficients=np.zeros(rank),
        residual=np.zeros(size),
        directions=np.zeros((_MOST_REFINEMENTS, size)),
        changes=np.zeros((_MOST_REFINEMENTS, size)),
    )


@kernel
def factorise(q: Equations) -> int:
    """Return the system's verdict. The vectors are left to the formula of Woodbury (1950)."""
    model, rank = q.model, q.model.rank
    if q.is_laboured:
        q.system.stabilise()
    q.is_laboured = False
    verdict = q.system.factorise(model.triangle, q.jacobian, q.diagonal)
    q.factorisations += 1
    if verdict != CONVEX and verdict != SADDLE and verdict != SINGULAR:
        blame(q.system)
        raise ValueError("factorise must return 0, 1 or 2")
    if verdict != CONVEX or rank == 0:
        return SINGULAR if rank else verdict
    for k in range(rank):
        image = q.images[k]
        fill(image, 0.0)
        assign(image[: model.vectors.shape[1]], model.vectors[k])
        q.system.solve(image)
        for other in range(rank):
            q.capacitance[k * rank + other] = dot(model.vectors[other], image)
        q.capacitance[k * rank + k] += model.signs[k]
    dgetrf(rank, rank, q.capacitance, rank, q.interchanges, q.info)
    return SINGULAR if q.info[0] else CONVEX


@kernel
def _solve_roughly(q: Equations, vector: Vector) -> None:
    rank, coefficients = q.model.rank, q.coefficients
    q.system.solve(vector)
    if rank:
        for k in range(rank):
            coefficients[k] = dot(q.model.vectors[k], vector)
        dgetrs(PLAIN, rank, 1, q.capacitance, rank, q.interchanges, coefficients, rank, q.info)
        for k in range(rank):
            add_multiple(vector, -coefficients[k], q.images[k])


@kernel
def hessian_times(q: Equations, x: Vector, result: Vector) -> None:
    """Set the first n entries of `result` to `W x`."""
    model, diagonal, n = q.model, q.diagonal, q.jacobian.columns
    starts, indices, values = model.triangle.starts, model.triangle.indices, model.triangle.values
    fill(result[:n], 0.0)
    for j in range(n):
        total = (diagonal[j] + values[starts[j]]) * x[j]
        for k in range(starts[j] + 1, starts[j + 1]):
            total += values[k] * x[indices[k]]
            result[indices[k]] += values[k] * x[j]
        result[j] += total
    for k in range(model.rank):
        vector = model.vectors[k]
        add_multiple(result[: len(vector)], model.signs[k] * dot(vector, x), vector)


@kernel
def _times(q: Equations, x: Vector, result: Vector) -> None:
    starts, indices, values = q.jacobian.starts, q.jacobian.indices, q.jacobian.values
    n, diagonal = q.jacobian.columns, q.diagonal
    hessian_times(q, x, result)
    for i in range(n, len(x)):
        result[i] = -diagonal[i] * x[i]
    for j in range(n):
        total, own = 0.0, x[j]
        for k in range(starts[j], starts[j + 1]):
            total += values[k] * x[n + indices[k]]
            result[n + indices[k]] += values[k] * own
        result[j] += total


@kernel
def _find_residual(q: Equations, side: Vector, x: Vector) -> float:
    residual = q.residual
    _times(q, x, residual)
    for i in range(len(x)):
        residual[i] = side[i] - residual[i]
    return largest(residual)


@kernel
def solve(q: Equations, side: Vector, x: Vector) -> float:
    """Solve `K x = side`, and return the relative residual.

    Refinement is by conjugate residuals (Eisenstat, Elman and Schultz, 1983), which converge
    where the factor is of a nearby matrix and plain refinement would crawl.
    """
    assign(x, side)
    _solve_roughly(q, x)
    error, given = _find_residual(q, side, x), largest(side)
    size = given + min(largest(x), 1e6 * given) + 1e-300
    if error <= _WANTED * size or error == math.inf:
        return error / size
    for k in range(_MOST_REFINEMENTS):
        direction, change = q.directions[k], q.changes[k]
        assign(direction, q.residual)
        _solve_roughly(q, direction)
        _times(q, direction, change)
        for earlier in range(k):
            overlap = dot(change, q.changes[earlier])
            add_multiple(change, -overlap, q.changes[earlier])
            add_multiple(direction, -overlap, q.directions[earlier])
        length = math.sqrt(dot(change, change))
        if not 0.0 < length < math.inf:
            break
        multiply(change, 1.0 / length)
        multiply(direction, 1.0 / length)
        share = dot(change, q.residual)
        add_multiple(x, share, direction)
        add_multiple(q.residual, -share, change)
        q.refinements += 1
        if largest(q.residual) <= _WANTED * size:
            break
        if k == _TOO_MANY:
            q.is_laboured = True
    return _find_residual(q, side, x) / size
