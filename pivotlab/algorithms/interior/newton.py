"""The Newton system of a primal-dual step: regularised to factorise, then refined.

The factor is of the system with a little added to both diagonals, and refinement is against the
true one. The system is a `SaddleMatrix`, so the second part of a solution is minus the duals' step.
"""

from __future__ import annotations

import math

from pivotlab.algorithms.interior.program import Program
from pivotlab.algorithms.roles.system import role
from pivotlab.algorithms.roles.system.role import SaddleMatrix, SaddleSystem
from pivotlab.compose import Record, Vector, kernel
from pivotlab.kernels import refinement
from pivotlab.kernels.refinement import Refinement, new_refinement
from pivotlab.kernels.vectors import assign, fill, floats, largest, multiply

_MOST_REFINEMENTS = 6
_LEAST_GAIN = 0.5  # a refinement that does less is not worth its solve
_LEAST_SHIFT = 1e-14  # below it a shift is lost in round-off
_TRUSTED = 0.15  # of the tolerance
_HARMFUL = 30.0  # times the tolerance
_EXPLAINED = 10.0  # times the residual that the shifts cause
_FIRST_TOLERANCE = 1e-8  # for the starting point's solves
_BORNE = 0.1  # of the tolerance: the residual that a shift may cause
_FADING = 0.3  # of the shifts that an unstable factor needed, in each later iteration
_STABLE = 1e-15  # a product of the two shifts at which any order of pivots is stable
_STIFFENING = 30.0  # of each shift, when a factor is unstable


class Newton(Record):
    """Vectors have an entry for each column, and then for each row."""

    program: Program  # the one being solved
    system: SaddleSystem  # the strategy that factorises
    matrix: SaddleMatrix  # as it is factorised, with the shifts
    is_refined: bool  # the strategy leaves accuracy to the driver
    is_singular: bool  # so no solve can be made
    diagonal: Vector  # P and D
    right: Vector  # the right-hand side
    solution: Vector  # of the last solve
    refinement: Refinement  # its residual is in units of the two tolerances
    dual_tolerance: float  # on the columns' residuals
    primal_tolerance: float  # on the rows' residuals
    primal_shift: float  # added to P
    dual_shift: float  # added to D
    primal_floor: float  # the shifts that the last unstable factor needed, fading
    dual_floor: float  # see primal_floor
    unstable: bool  # the last solve was inaccurate, by far more than the shifts explain
    unsolved: float  # the last residual's size; at most 1 is accurate enough
    is_trusted: bool  # a solve with this factor was so accurate that the others go unchecked
    factorisations: int  # so far
    solves: int  # so far
    refinements: int  # so far


@kernel
def new_newton(program: Program, system: SaddleSystem, is_refined: bool) -> Newton:
    newton, size = Newton(), program.A.columns + program.A.rows
    newton.program, newton.system, newton.is_refined = program, system, is_refined
    newton.matrix = role.constant_matrix(program.Q, program.A)
    newton.diagonal, newton.right, newton.solution = floats(size), floats(size), floats(size)
    newton.refinement = new_refinement(size, _MOST_REFINEMENTS, _LEAST_GAIN)
    newton.dual_tolerance = newton.primal_tolerance = _FIRST_TOLERANCE
    newton.matrix.mu = 1.0
    return newton


@kernel
def factorise(newton: Newton, primal_shift: float, dual_shift: float) -> None:
    newton.primal_shift, newton.dual_shift, matrix = primal_shift, dual_shift, newton.matrix
    n, diagonal, regularised = newton.program.A.columns, newton.diagonal, matrix.diagonal
    for k in range(len(diagonal)):
        regularised[k] = diagonal[k] + (primal_shift if k < n else dual_shift)
    matrix.dual_tolerance, matrix.primal_tolerance = newton.dual_tolerance, newton.primal_tolerance
    newton.is_singular = role.factorise(newton.system, matrix) == role.SINGULAR
    newton.factorisations, newton.is_trusted = newton.factorisations + 1, False
    newton.unstable = newton.is_singular


@kernel
def factorise_for(newton: Newton, x: Vector, y: Vector, ratio: float, most: float) -> None:
    """Factorise with shifts that a solution of the size of `x` and `y` bears without refinement.

    `ratio` is the size of the primal iterate over that of the dual.
    """
    primal = max(_BORNE * newton.dual_tolerance / (1e-30 + largest(x)), _LEAST_SHIFT / ratio)
    dual = max(_BORNE * newton.primal_tolerance / (1e-30 + largest(y)), _LEAST_SHIFT * ratio)
    newton.primal_floor *= _FADING
    newton.dual_floor *= _FADING
    primal, dual = min(primal, most), min(dual, most)
    factorise(newton, max(primal, newton.primal_floor), max(dual, newton.dual_floor))


@kernel
def stiffen(newton: Newton) -> bool:
    """Factorise again with larger shifts, unless they already make any order of pivots stable."""
    if not 0.0 < newton.primal_shift * newton.dual_shift <= _STABLE:
        return False
    # Stability goes by their product, so raise most the one that spoils the solution least.
    primal, dual = _errors_from_shifts(newton)
    balance = (
        min(max(math.sqrt(dual / primal), 1.0 / _STIFFENING), _STIFFENING)
        if 0.0 < primal * dual < math.inf
        else 1.0
    )
    newton.primal_floor = _STIFFENING * balance * newton.primal_shift
    newton.dual_floor = _STIFFENING / balance * newton.dual_shift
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
    if newton.is_singular:
        fill(vector, math.nan)
    else:
        newton.system.solve_saddle(newton.matrix, vector)
    newton.solves += 1


@kernel
def refine(newton: Newton) -> None:
    """Improve `solution` until its residual is within the tolerances, or stops falling."""
    if newton.is_trusted or not newton.is_refined:
        return
    residual = newton.refinement.residual
    _times(newton, newton.solution, residual)
    for k in range(len(residual)):
        residual[k] = newton.right[k] - residual[k]
    _weigh(newton, residual, -1.0)
    newton.unsolved, newton.unstable = largest(residual), False
    newton.is_trusted = newton.unsolved < _TRUSTED
    if newton.unsolved > 1.0:
        unexplained = not newton.unsolved < _EXPLAINED * max(_errors_from_shifts(newton))
        newton.refinements += refinement.refine(
            newton.refinement, newton.solution, 1.0, newton, _invert_weighed, _times_weighed
        )
        newton.unsolved = largest(residual)
        newton.unstable = unexplained and newton.unsolved > _HARMFUL


@kernel
def _weigh(newton: Newton, vector: Vector, power: float) -> None:
    n, dual, primal = newton.program.A.columns, newton.dual_tolerance, newton.primal_tolerance
    multiply(vector[:n], dual if power > 0.0 else 1.0 / dual)
    multiply(vector[n:], primal if power > 0.0 else 1.0 / primal)


@kernel
def _times(newton: Newton, vector: Vector, image: Vector) -> None:
    role.curvature_times(newton.matrix.hessian, newton.diagonal, vector, image)
    role.add_rows_part(newton.program.A, newton.diagonal, vector, image)


@kernel
def _invert_weighed(newton: Newton, vector: Vector) -> None:
    _weigh(newton, vector, 1.0)
    _apply_inverse(newton, vector)


@kernel
def _times_weighed(newton: Newton, vector: Vector, image: Vector) -> None:
    _times(newton, vector, image)
    _weigh(newton, image, -1.0)
