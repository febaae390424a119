"""Find a point near a start at which every function and slope is finite."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pivotlab.compose import Vector
from pivotlab.problems.callables.mending import tried
from pivotlab.problems.callables.survey import MARGINS, Point, Survey

_DISTANCES = 1e-2, 1e-1, 1.0, 10.0, 100.0  # in the variables' sizes
_RANDOM_MOVES = 6  # at each distance, and as many opposite ones


def enter_domain(survey: Survey, x: Vector, sizes: Vector) -> Point:
    """Evaluate at x or, if something is not finite there, off its bounds, or else further off."""
    lower, upper = survey.lower, survey.upper
    if (first := survey.differentiate(x, sizes)).is_finite:
        return first
    for margin in MARGINS:
        room = margin * np.minimum(upper - lower, sizes)
        inside = np.clip(x, lower + room, upper - room)
        if (inside != x).any() and (at := survey.differentiate(inside, sizes)).is_finite:
            return at
    found = _search(survey, first, sizes)
    return first if found is None else survey.differentiate(found, sizes)


def _search(survey: Survey, at: Point, sizes: Vector) -> Vector | None:
    """Move the variables of the functions at fault, and keep each move that leaves fewer faults."""
    x, faults = at.x, _faults(survey, at.values, at.slopes)
    for move in _moves(len(x)):
        is_involved = (survey.by_column(faults[survey.functions]) > 0) & survey.is_curved
        ahead = np.where(move > 0, survey.upper - x, x - survey.lower)
        trial = x + is_involved * np.sign(move) * np.minimum(abs(move) * sizes, 0.9 * ahead)
        values = survey.values(trial)
        if np.isfinite(values).all() and tried(survey, trial) is not None:
            return trial
        if np.count_nonzero(~np.isfinite(values)) < faults.sum() and not np.isfinite(values).all():
            x, faults = trial, ~np.isfinite(values)
    return None


def _faults(survey: Survey, values: Vector, slopes: Vector) -> np.ndarray:
    return ~np.isfinite(values) | (survey.by_function(~np.isfinite(slopes)) > 0)


def _moves(count: int) -> Iterator[Vector]:
    random = np.random.default_rng(0)
    for distance in _DISTANCES:
        ramp = np.linspace(-1, 1, count)  # for functions of differences
        ways = [random.uniform(0.5, 1.5, count), ramp]
        for way in (*ways, *random.uniform(-1.5, 1.5, (_RANDOM_MOVES, count))):
            yield distance * way
            yield -distance * way
