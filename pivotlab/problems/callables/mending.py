"""Move a point of a nonlinear program onto its rows, by Newton's method."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import BoolVector, Vector
from pivotlab.errors import PivotlabError
from pivotlab.problems.callables.survey import Point, Survey
from pivotlab.problems.data.least_change import is_small, least_change

ROUND_OFF = 1e-15  # of a function's value and terms
_STEPS = 12
_CUTOFF = 1e-7


def violations(problem: Any, values: Vector) -> Vector:
    return abs(values[1:] - np.clip(values[1:], problem.row_lower, problem.row_upper))


def round_off(survey: Survey, at: Point) -> Vector:
    """Return, by function, the error that rounding x and the value may cause."""
    terms = survey.by_function(np.nan_to_num(survey.terms(at, at.x), posinf=0.0))
    return ROUND_OFF * (abs(at.values) + terms)


def tried(survey: Survey, x: Vector) -> Point | None:
    """Evaluate at a point that no method chose, within the bounds. None is outside the domain."""
    try:
        at = survey.at(np.clip(x, survey.lower, survey.upper))
    except (ArithmeticError, ValueError) as error:
        if isinstance(error, PivotlabError):
            raise
        return None
    return at if at.is_finite else None


def normals(survey: Survey, at: Point, rows: BoolVector, units: Vector) -> tuple[Any, Vector]:
    """Return some rows' gradients in these units, each divided by its length, and the lengths."""
    kept = np.append(False, rows)[survey.functions]
    places, columns = (np.cumsum(rows) - 1)[survey.functions[kept] - 1], survey.columns[kept]
    values, shape = at.slopes[kept] * units[columns], (int(rows.sum()), len(units))
    lengths = np.sqrt(np.bincount(places, values**2, shape[0]))
    lengths = np.where(lengths > 0, lengths, np.inf)
    if not is_small(*shape):
        return scipy.sparse.csc_array((values / lengths[places], (places, columns)), shape), lengths
    matrix = np.zeros(shape)
    matrix[places, columns] = values / lengths[places]
    return matrix, lengths


def mended(
    survey: Survey, x: Vector, units: Vector, allowed: Vector, targets: Vector | None = None
) -> Point | None:
    """Return a point near x at which each row misses by at most `allowed`, or by round-off.

    Steps are short in `units`, where 0 holds a variable still. `targets` has the values at which
    rows are held, or NaN.
    """
    problem, units = survey.problem, units * (survey.lower < survey.upper)
    targets = np.full(len(allowed), np.nan) if targets is None else targets.copy()
    is_equation = problem.row_lower == problem.row_upper
    targets[is_equation] = problem.row_lower[is_equation]
    for _ in range(_STEPS):
        if (at := tried(survey, x)) is None:
            return None
        activities, missed = at.values[1:], violations(problem, at.values)
        if (missed <= allowed + round_off(survey, at)[1:]).all():
            return at
        targets[missed > 0] = np.clip(activities, problem.row_lower, problem.row_upper)[missed > 0]
        held = ~np.isnan(targets)
        B, lengths = normals(survey, at, held, units)
        x = at.x + units * least_change(B, _CUTOFF)((targets - activities)[held] / lengths)
        if not np.isfinite(x).all():
            return None
        units = units * ((survey.lower <= x) & (x <= survey.upper))
    return None
