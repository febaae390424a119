"""Lessen a small nonlinear program's violation, by the method of Levenberg and Marquardt.

It ends at a feasible point, or at one that shows the program to be locally infeasible.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pivotlab.compose import BoolVector, Matrix, Vector
from pivotlab.problems.callables.mending import round_off, tried, violations
from pivotlab.problems.callables.survey import Point, Survey
from pivotlab.problems.data.least_change import is_small

_STEPS = 200
_DAMPINGS = 10.0 ** np.arange(-12, 25)
_LEAST_GAIN = 1e-9  # of the squared violation


def least_violation(
    survey: Survey, x: Vector, sizes: Vector, is_late: Callable[[], bool]
) -> tuple[Point, bool] | None:
    """Return where it ends, and whether each violated row has a slope there that others oppose.

    It gives None if the program is too large, or if it does not converge.
    """
    problem, every_row = survey.problem, np.ones(survey.problem.shape[0], bool)
    if not is_small(*problem.shape) or (at := tried(survey, x)) is None:
        return None
    lengths = _normals(survey, at, every_row, sizes)[1]
    weights = 1 / np.where(lengths < np.inf, lengths, np.maximum(abs(at.values[1:]), 1e-100))

    def squares(values: Vector) -> float:
        return float(
            np.nan_to_num(((weights * violations(problem, values)) ** 2).sum(), nan=np.inf)
        )

    for _ in range(_STEPS):
        errors = np.clip(at.values[1:], problem.row_lower, problem.row_upper) - at.values[1:]
        if (abs(errors) <= round_off(survey, at)[1:]).all():
            return at, False
        trials = _trial_points(survey, at, sizes, errors, weights)
        best = min(trials, key=lambda trial: squares(survey.values(trial)))
        there = tried(survey, best)
        if there is None or is_late():
            return None
        if not squares(there.values) < (1 - _LEAST_GAIN) * squares(at.values):
            return at, bool((survey.by_function(abs(at.slopes))[1:][errors != 0] > 0).all())
        at = there
    return None


def _normals(survey: Survey, at: Point, rows: BoolVector, units: Vector) -> tuple[Matrix, Vector]:
    """Return some rows' gradients in these units, each divided by its length, and the lengths."""
    matrix = np.zeros((len(at.values), len(units)))
    matrix[survey.functions, survey.columns] = at.slopes * units[survey.columns]
    lengths = np.linalg.norm(matrix := matrix[1:][rows], axis=1)
    lengths = np.where(lengths > 0, lengths, np.inf)
    return matrix / lengths[:, None], lengths


def _trial_points(
    survey: Survey, at: Point, sizes: Vector, errors: Vector, weights: Vector
) -> list[Vector]:
    """Return the step's end for each damping. Variables that press on a bound stay there."""
    rows = (errors != 0) | (survey.problem.row_lower == survey.problem.row_upper)
    B, lengths = _normals(survey, at, rows, sizes)
    B = B * np.nan_to_num(lengths * weights[rows], posinf=0.0)[:, None]
    wanted = (weights * errors)[rows]
    is_held = at.x == np.where(wanted @ B > 0, survey.upper, survey.lower)
    U, values, V = np.linalg.svd(B * ~is_held, full_matrices=False)
    shares = values / (values**2 + _DAMPINGS[:, None] * max(values[0] ** 2, 1e-200))
    return list(np.clip(at.x + sizes * ((wanted @ U * shares) @ V), survey.lower, survey.upper))
