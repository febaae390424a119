"""Move a point of a nonlinear program onto its rows, by Newton's method."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pivotlab.compose import Vector, kernel
from pivotlab.errors import PivotlabError
from pivotlab.kernels.vectors import floats, largest
from pivotlab.problems.callables import evaluation, normals
from pivotlab.problems.callables.evaluation import Evaluator
from pivotlab.problems.callables.normals import Normals
from pivotlab.problems.callables.survey import Point, Survey

ROUND_OFF = 1e-15  # of a function's value and terms
_STEPS, _IDLE_STEPS = 12, 3
_CUTOFF = 1e-7


def violations(problem: Any, values: Vector) -> Vector:
    rows = values[1:]
    return abs(rows - np.minimum(np.maximum(rows, problem.row_lower), problem.row_upper))


def round_off(survey: Survey, at: Point) -> Vector:
    """Return, by function, the error that rounding x and the value may cause."""
    return ROUND_OFF * (abs(at.values) + survey.finite_terms(at, at.x))


def tried(survey: Survey, x: Vector, is_rough: bool = False) -> Point | None:
    """Evaluate at a point that no method chose, within the bounds. None is outside the domain."""
    try:
        at = (survey.roughly_at if is_rough else survey.at)(survey.inside(x))
    except (ArithmeticError, ValueError) as error:
        if isinstance(error, PivotlabError):
            raise
        return None
    return at if at.is_finite else None


def mended(
    survey: Survey, x: Vector, units: Vector, allowed: Vector, targets: Vector | None = None
) -> Point | None:
    """Return a point near x at which each row misses by at most `allowed`, or by round-off.

    Steps are short in `units`, where 0 holds a variable still. `targets` has the values at which
    rows are held, or NaN.
    """
    p, units = survey.problem, units * (survey.lower < survey.upper)
    targets = np.full(len(allowed), np.nan) if targets is None else targets
    targets = np.where(p.row_lower == p.row_upper, p.row_lower, targets)
    sides = p.lower, p.upper, p.row_lower, p.row_upper
    given = survey.evaluator, survey.normals, x.copy(), units, allowed, targets
    try:
        is_found = survey.callbacks.run(_mend, *given, *sides)
    except (ArithmeticError, ValueError) as error:
        if isinstance(error, PivotlabError):
            raise
        return None
    return survey.last_point() if is_found else None


@kernel
def _mend(
    e: Evaluator,
    system: Normals,
    x: Vector,
    units: Vector,
    allowed: Vector,
    targets: Vector,
    lower: Vector,
    upper: Vector,
    row_lower: Vector,
    row_upper: Vector,
) -> bool:
    """It gives up early once the steps, which would shrink near a solution, no longer do."""
    A, errors, is_held = e.constant, floats(len(allowed)), np.zeros(len(allowed), np.bool_)
    shortest, idle = math.inf, 0
    for _ in range(_STEPS):
        for j in range(len(x)):
            e.x[j] = min(max(x[j], lower[j]), upper[j])
            units[j] = units[j] if e.x[j] == x[j] or shortest == math.inf else 0.0
        if not evaluation.visit_here(e, True):
            return False
        for i in range(len(errors)):
            errors[i] = abs(e.activities[i])
        for j in range(len(x)):
            for k in range(A.starts[j], A.starts[j + 1]):
                errors[A.indices[k]] += abs(e.jacobian[k] * e.x[j])
        is_near = True
        for i in range(len(errors)):
            nearest = min(max(e.activities[i], row_lower[i]), row_upper[i])
            is_near &= abs(nearest - e.activities[i]) <= allowed[i] + ROUND_OFF * errors[i]
            targets[i] = targets[i] if nearest == e.activities[i] else nearest
            errors[i], is_held[i] = targets[i] - e.activities[i], targets[i] == targets[i]
        if is_near:
            return True
        if idle == _IDLE_STEPS or not normals.factorise(
            system, e.jacobian, is_held, units, units, _CUTOFF
        ):
            break
        move = normals.least_move(system, errors)
        if not largest(move) < math.inf:
            break
        idle, shortest = 0 if largest(move) < shortest else idle + 1, min(shortest, largest(move))
        for j in range(len(x)):
            x[j] = e.x[j] + units[j] * move[j]
    return False
