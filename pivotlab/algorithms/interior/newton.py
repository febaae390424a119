"""The Newton system of a primal-dual step: regularised to factorise, then refined.

The factor is of the system with a little added to both diagonals. It preconditions a few steps
of the generalised conjugate residual method on the true one, which is iterative refinement
with the best combination of the corrections.
"""

from __future__ import annotations

import math

import numpy as np

from pivotlab.algorithms.interior.program import Program
from pivotlab.algorithms.roles.system.quasi_definite import LinearSystem
from pivotlab.compose import Matrix, Record, Vector, kernel
from pivotlab.kernels.packed import add_product
from pivotlab.kernels.vectors import add_multiple, assign, dot, largest, multiply

_MOST_REFINEMENTS = 6
_LEAST_SHIFT = 1e-14
_TRUSTED = 0.15  # of the tolerance
_HARMFUL = 30.0  # times the tolerance


class Newton(Record):
    """Vectors have an entry for each column, and then for each row."""

    program: Program  # the one being solved
    system: LinearSystem  # the strategy that factorises
    diagonal: Vector  # P and D
    regularised: Vector  # the diagonal, with the shifts
    right: Vector  # the right-hand side
    solution: Vector  # of the last solve
    residual: Vector  # in units of the two tolerances
    dual_tolerance: float  # on the columns' residuals
    primal_tolerance: float  # on the rows' residuals
    corrections: Matrix  # refinement's directions
    images: Matrix  # the system times each of those
    primal_shift: float  # added to P
    dual_shift: float  # added to D
    primal_floor: float  # the shifts that the last unstable factor needed, fading
    dual_floor: float  # see primal_floor
    unstable: bool  # the last solve was inaccurate, by far more than the shifts explain
    unsolved: float  # the last residual's size; at most 1 is accurate enough
    is_trusted: bool  # a solve with this factor was so accurate that the others go unchecked
    factorisations: int  # so far
    dropped_pivots: int  # so far
    solves: int  # so far
    refinements: int  # so far


@kernel
def new_newton(program: Program, system: LinearSystem) -> Newton:
    newton, size = Newton(), program.A.columns + program.A.rows
    newton.program, newton.system = program, system
    newton.diagonal, newton.regularised = np.zeros(size), np.zeros(size)
    newton.right, newton.solution, newton.residual = np.zeros(size), np.zeros(size), np.zeros(size)
    newton.corrections = np.empty((_MOST_REFINEMENTS, size))
    newton.images = np.empty((_MOST_REFINEMENTS, size))
    return newton


@kernel
def factorise(newton: Newton, primal_shift: float, dual_shift: float) -> None:
    newton.primal_shift, newton.dual_shift = primal_shift, dual_shift
    n, diagonal, regularised = newton.program.A.columns, newton.diagonal, newton.regularised
    for k in range(len(diagonal)):
        regularised[k] = diagonal[k] + (primal_shift if k < n else dual_shift)
    newton.dropped_pivots += newton.system.factorise(regularised[:n], regularised[n:])
    newton.factorisations, newton.is_trusted = newton.factorisations + 1, False


@kernel
def factorise_for(newton: Newton, x: Vector, y: Vector, ratio: float, most: float) -> None:
    """Factorise with shifts that a solution of the size of `x` and `y` bears without refinement.

    `ratio` is the size of the primal iterate over that of the dual.
    """
    primal = max(0.1 * newton.dual_tolerance / (1e-30 + largest(x)), _LEAST_SHIFT / ratio)
    dual = max(0.1 * newton.primal_tolerance / (1e-30 + largest(y)), _LEAST_SHIFT * ratio)
    newton.primal_floor *= 0.3
    newton.dual_floor *= 0.3
    primal, dual = min(primal, most), min(dual, most)
    factorise(newton, max(primal, newton.primal_floor), max(dual, newton.dual_floor))


@kernel
def stiffen(newton: Newton) -> bool:
    """Factorise again with larger shifts, unless they already make any order of pivots stable."""
    if not 0.0 < newton.primal_shift * newton.dual_shift <= 1e-15:
        return False
    # Stability goes by their product, so raise most the one that spoils the solution least.
    primal, dual = _errors_from_shifts(newton)
    balance = (
        min(max(math.sqrt(dual / primal), 1.0 / 30.0), 30.0)
        if 0.0 < primal * dual < math.inf
        else 1.0
    )
    newton.primal_floor = 30.0 * balance * newton.primal_shift
    newton.dual_floor = 30.0 / balance * newton.dual_shift
    factorise(newton, newton.primal_floor, newton.dual_floor)
    return True


@kernel
def _errors_from_shifts(newton: Newton) -> tuple[float, float]:
    """Return the residual that each shift causes, in units of its tolerance."""
    n = newton.program.A.columns
    return (
        newton.primal_shift * largest(newton.solution[:n]) / newton.dual_tolerance,
        newton.dual_shift * largest(newton.solution[n:]) / newton.primal_tolerance,
    )


@kernel
def solve(newton: Newton) -> None:
    """Set `solution` from `right`, without refinement."""
    assign(newton.solution, newton.right)
    _apply_inverse(newton, newton.solution)


@kernel
def _apply_inverse(newton: Newton, vector: Vector) -> None:
    n = newton.program.A.columns
    newton.system.solve(vector[:n], vector[n:])
    newton.solves += 1


@kernel
def refine(newton: Newton) -> None:
    """Improve `solution` until its residual is within the tolerances, or stops falling."""
    if newton.is_trusted:
        return
    residual = newton.residual
    _apply(newton, newton.solution, residual)
    for k in range(len(residual)):
        residual[k] = newton.right[k] - residual[k]
    _weigh(newton, residual)
    newton.unsolved, newton.unstable = largest(residual), False
    newton.is_trusted = newton.unsolved < _TRUSTED
    if newton.unsolved > 1.0:
        explained = max(_errors_from_shifts(newton))
        unexplained = not newton.unsolved < 10.0 * explained
        _reduce_residual(newton)
        newton.unstable = unexplained and newton.unsolved > _HARMFUL


@kernel
def _reduce_residual(newton: Newton) -> None:
    n, residual = newton.program.A.columns, newton.residual
    for step in range(_MOST_REFINEMENTS):
        if not 1.0 < newton.unsolved < np.inf:
            return
        correction, image = newton.corrections[step], newton.images[step]
        assign(correction, residual)
        multiply(correction[:n], newton.dual_tolerance)
        multiply(correction[n:], newton.primal_tolerance)
        _apply_inverse(newton, correction)
        _apply(newton, correction, image)
        _weigh(newton, image)
        newton.refinements += 1
        before = dot(residual, residual)
        if not _minimise_residual(newton, step):
            return
        newton.unsolved = largest(residual)
        if step > 0 and dot(residual, residual) > 0.5 * before:
            return


@kernel
def _minimise_residual(newton: Newton, step: int) -> bool:
    correction, image = newton.corrections[step], newton.images[step]
    whole = dot(image, image)
    for earlier in range(step):
        overlap = dot(image, newton.images[earlier])
        add_multiple(image, -overlap, newton.images[earlier])
        add_multiple(correction, -overlap, newton.corrections[earlier])
    novel = dot(image, image)
    if not 1e-20 * whole < novel < np.inf:
        return False
    multiply(image, novel**-0.5)
    multiply(correction, novel**-0.5)
    length = dot(newton.residual, image)
    add_multiple(newton.solution, length, correction)
    add_multiple(newton.residual, -length, image)
    return True


@kernel
def _weigh(newton: Newton, vector: Vector) -> None:
    n = newton.program.A.columns
    multiply(vector[:n], 1.0 / newton.dual_tolerance)
    multiply(vector[n:], 1.0 / newton.primal_tolerance)


@kernel
def _apply(newton: Newton, vector: Vector, image: Vector) -> None:
    A, diagonal = newton.program.A, newton.diagonal
    n, starts, indices, values = A.columns, A.starts, A.indices, A.values
    y, rows = vector[n:], image[n:]
    for i in range(len(y)):
        rows[i] = diagonal[n + i] * y[i]
    for j in range(n):
        x = vector[j]
        total = -diagonal[j] * x
        for k in range(starts[j], starts[j + 1]):
            total += values[k] * y[indices[k]]
            rows[indices[k]] += values[k] * x
        image[j] = total
    add_product(image, -1.0, newton.program.Q, vector)
