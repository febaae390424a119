"""Newton's equations: the `system` strategy's matrix, a low-rank term, and refinement."""

from __future__ import annotations

import math

import numpy as np

from pivotlab.algorithms.roles.minimisation.hessian import SparseModel
from pivotlab.algorithms.roles.system import role
from pivotlab.algorithms.roles.system.ordering import ApproximateMinimumDegree, Ordering
from pivotlab.algorithms.roles.system.role import CONVEX, SINGULAR, SaddleMatrix, SaddleSystem
from pivotlab.compose import IndexVector, Matrix, Record, Vector, kernel
from pivotlab.compose.lapack import routine
from pivotlab.kernels.blas import PLAIN
from pivotlab.kernels.packed import Packed, packed
from pivotlab.kernels.refinement import Refinement, new_refinement, refine
from pivotlab.kernels.vectors import add_multiple, assign, dot, fill, floats, integers, largest

dgetrf, dgetrs = routine("dgetrf"), routine("dgetrs")
_MOST_REFINEMENTS = 12
_TOO_MANY = 2  # refinements, beyond which a better factor costs less
_WANTED = 1e-10  # residual, relative to the right-hand side and the answer


class Equations(Record):
    """A `SaddleMatrix`, with the model's vectors added to H."""

    system: SaddleSystem
    ordering: Ordering
    is_refined: bool
    matrix: SaddleMatrix
    model: SparseModel
    jacobian: Packed  # the matrix's
    diagonal: Vector  # likewise

    images: Matrix  # the inverse of the system's matrix times each of the model's vectors
    capacitance: Vector  # factorised
    interchanges: IndexVector
    info: IndexVector
    coefficients: Vector

    refinement: Refinement
    is_laboured: bool  # since the last factorisation
    factorisations: int
    refinements: int


def new_equations(system: SaddleSystem, pattern: Packed, curved: int, rank: int) -> Equations:
    """The Jacobian has this pattern, and the driver sets its values."""
    q = _allocate(pattern, curved, rank)
    q.system, q.ordering, q.is_refined = system, ApproximateMinimumDegree(), system.is_refined
    return q


@kernel
def _allocate(pattern: Packed, curved: int, rank: int) -> Equations:
    q, matrix, model, size = (
        Equations(),
        SaddleMatrix(),
        SparseModel(),
        pattern.rows + pattern.columns,
    )
    q.jacobian = packed(pattern.rows, pattern.starts, pattern.indices, floats(len(pattern.indices)))
    q.matrix, q.model, q.diagonal = matrix, model, floats(size)
    matrix.jacobian, matrix.diagonal = q.jacobian, q.diagonal
    model.vectors, model.signs = np.zeros((max(rank, 2), curved)), floats(rank)
    q.images, q.capacitance, q.coefficients = np.zeros((rank, size)), floats(rank**2), floats(rank)
    q.interchanges, q.info = integers(rank), integers(1)
    q.refinement = new_refinement(size, _MOST_REFINEMENTS, math.inf)
    return q


@kernel
def analyse(q: Equations) -> None:
    q.matrix.hessian = q.model.triangle
    q.system.start_saddle(q.matrix, q.ordering)


@kernel
def factorise(q: Equations, mu: float) -> int:
    """Return the system's verdict. The vectors are left to the formula of Woodbury (1950)."""
    model, rank = q.model, q.model.rank
    if q.is_laboured:
        q.system.stabilise()
    q.is_laboured = False
    q.matrix.mu, q.matrix.dual_tolerance, q.matrix.primal_tolerance = mu, _WANTED, _WANTED
    verdict = role.factorise(q.system, q.matrix)
    q.factorisations += 1
    if verdict != CONVEX or rank == 0:
        return SINGULAR if rank else verdict
    for k in range(rank):
        image = q.images[k]
        fill(image, 0.0)
        assign(image[: model.vectors.shape[1]], model.vectors[k])
        q.system.solve_saddle(q.matrix, image)
        for other in range(rank):
            q.capacitance[k * rank + other] = dot(model.vectors[other], image)
        q.capacitance[k * rank + k] += model.signs[k]
    dgetrf(rank, rank, q.capacitance, rank, q.interchanges, q.info)
    return SINGULAR if q.info[0] else CONVEX


@kernel
def _solve_roughly(q: Equations, vector: Vector) -> None:
    rank, coefficients = q.model.rank, q.coefficients
    q.system.solve_saddle(q.matrix, vector)
    if rank:
        for k in range(rank):
            coefficients[k] = dot(q.model.vectors[k], vector)
        dgetrs(PLAIN, rank, 1, q.capacitance, rank, q.interchanges, coefficients, rank, q.info)
        for k in range(rank):
            add_multiple(vector, -coefficients[k], q.images[k])


@kernel
def hessian_times(q: Equations, x: Vector, result: Vector) -> None:
    """Set the first n entries of `result` to `W x`."""
    model = q.model
    role.curvature_times(model.triangle, q.diagonal, x, result)
    for k in range(model.rank):
        vector = model.vectors[k]
        add_multiple(result[: len(vector)], model.signs[k] * dot(vector, x), vector)


@kernel
def _times(q: Equations, x: Vector, result: Vector) -> None:
    hessian_times(q, x, result)
    role.add_rows_part(q.jacobian, q.diagonal, x, result)


@kernel
def _find_residual(q: Equations, side: Vector, x: Vector) -> float:
    residual = q.refinement.residual
    _times(q, x, residual)
    for i in range(len(x)):
        residual[i] = side[i] - residual[i]
    return largest(residual)


@kernel
def solve(q: Equations, side: Vector, x: Vector) -> float:
    """Solve `K x = side`, and return the relative residual. A strategy may vouch for its own."""
    given = largest(side)
    q.matrix.dual_tolerance = q.matrix.primal_tolerance = _WANTED * given
    assign(x, side)
    _solve_roughly(q, x)
    if not q.is_refined:
        return 0.0 if largest(x) < math.inf else math.inf
    error, size = _find_residual(q, side, x), given + min(largest(x), 1e6 * given) + 1e-300
    steps = refine(q.refinement, x, _WANTED * size, q, _solve_roughly, _times)
    q.refinements += steps
    q.is_laboured |= steps > _TOO_MANY
    return (_find_residual(q, side, x) if steps else error) / size
