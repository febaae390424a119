"""A start that tries the earlier solution's active set, and corrects it.

These are steps of the primal-dual active-set method (Hintermueller, Ito and Kunisch, 2002): hold
the active bounds as equations, solve, and take in or drop all that the solution says. They can
cycle, so they are few.
"""

from __future__ import annotations

import math

import numpy as np

from pivotlab.algorithms.interior import newton
from pivotlab.algorithms.interior.path import Path, bounds_of
from pivotlab.compose import ByteVector, kernel
from pivotlab.kernels.packed import add_product, subtract_both_products
from pivotlab.kernels.vectors import assign, fill, largest

_HELD = 1e20  # on the diagonal: it pins a variable, or frees a row
_SHIFT = 1e-8  # keeps the matrix quasi-definite. Repeated solves take it back
_EXACT = 1e-11  # of the residuals, beside the largest value or multiplier
_WRONG = 1e-9  # a violation, or a multiplier of the wrong sign, that changes the set
_ROUGH = 1e-5  # residuals under which the signs can be trusted
_MOST_SOLVES = 6  # with one active set
_VANISHED = 1e-20  # a gap or a multiplier that stands for zero


@kernel
def settle(path: Path, most_sets: int) -> bool:
    """Go from `path.earlier` to the optimum, in `path.point`. Say whether that worked."""
    point, earlier, n = path.point, path.earlier, path.program.A.columns
    sides = np.zeros(len(point.v), np.int8)  # 1 at the lower bound, -1 at the upper
    for k in range(len(earlier.s)):
        if earlier.z[k] > earlier.s[k]:
            sides[path.variable[k]] = 1 if path.sign[k] > 0.0 else -1
    for i in range(len(point.y)):
        sides[n + i] = 1 if path.is_equation[i] else sides[n + i]
    assign(point.v, earlier.v)
    assign(point.y, earlier.y)
    for _ in range(most_sets):
        _hold(path, sides)
        error, changes = _residuals(path, sides), 0
        for _ in range(_MOST_SOLVES):
            before, error = error, _step(path, sides)
            is_stalled = not error < 0.5 * before
            changes = _revise(path, sides, error) if error < _ROUGH or is_stalled else 0
            if changes or error <= _EXACT or is_stalled:
                break
        if changes == 0:
            _set_pairs(path, sides)
            return error <= _EXACT
    return False


@kernel
def _hold(path: Path, sides: ByteVector) -> None:
    """Put the active variables on their bounds, and factorise unless the factor has this set."""
    system, point, n, is_new = path.newton, path.point, path.program.A.columns, False
    for k in range(len(sides)):
        wanted = _HELD if (sides[k] != 0) == (k < n) else _SHIFT
        is_new |= system.diagonal[k] != wanted
        system.diagonal[k] = wanted
        if sides[k] != 0:
            low, high = bounds_of(path.program, k)
            point.v[k] = low if sides[k] > 0 else high
        elif k >= n:
            point.y[k - n] = 0.0
    if is_new:
        newton.factorise(system, 0.0, 0.0)


@kernel
def _residuals(path: Path, sides: ByteVector) -> float:
    """Set the right side of Newton's step, and return its size. Free rows take their activity."""
    program, v, y, right = path.program, path.point.v, path.point.y, path.newton.right
    n, dual, shortfall = program.A.columns, path.dual_residual, path.row_residual
    assign(dual[:n], program.cost)
    add_product(dual, 1.0, program.Q, v)
    fill(shortfall, 0.0)
    subtract_both_products(shortfall, dual, program.A, v, y)
    for j in range(n):
        right[j] = -dual[j] if sides[j] == 0 else 0.0
    for k in range(n, len(v)):
        v[k], dual[k] = -shortfall[k - n] if sides[k] == 0 else v[k], y[k - n]
        right[k] = v[k] + shortfall[k - n]
    primal_error, dual_error = largest(right[n:]), largest(right[:n])
    if not primal_error + dual_error < math.inf:
        return math.inf
    return max(primal_error / (1.0 + largest(v)), dual_error / (1.0 + largest(dual)))


@kernel
def _step(path: Path, sides: ByteVector) -> float:
    point, found, n = path.point, path.newton.solution, path.program.A.columns
    newton.solve(path.newton)
    for j in range(n):
        point.v[j] += found[j] if sides[j] == 0 else 0.0
    for k in range(n, len(sides)):
        point.y[k - n] -= found[k] if sides[k] != 0 else 0.0
    return _residuals(path, sides)


@kernel
def _revise(path: Path, sides: ByteVector, error: float) -> int:
    """Take in the violated bounds and drop those that pull the wrong way. Return how many."""
    v, multipliers, n = path.point.v, path.dual_residual, path.program.A.columns
    changes, margin = 0, max(_WRONG, min(error, _ROUGH))
    for k in range(len(sides)):
        (low, high), side = bounds_of(path.program, k), sides[k]
        if side == 0:
            sides[k] = 1 if v[k] < low - margin else -1 if v[k] > high + margin else 0
        elif side * multipliers[k] < -margin and not (k >= n and path.is_equation[k - n]):
            sides[k] = 0
        changes += sides[k] != side
    return changes


@kernel
def _set_pairs(path: Path, sides: ByteVector) -> None:
    point = path.point
    for k in range(len(point.s)):
        j, sign = path.variable[k], path.sign[k]
        point.s[k] = max(_VANISHED, sign * (point.v[j] - path.bound[k]))
        multiplier = sign * path.dual_residual[j] if sides[j] == sign else 0.0
        point.z[k] = max(_VANISHED / max(1.0, point.s[k]), multiplier)
