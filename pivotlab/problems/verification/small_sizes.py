"""Trial points far beyond the variables' sizes.

Tiny entries in x0 may give sizes so small that they excuse any slope, or hide it from differences.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from pivotlab.compose import Vector
from pivotlab.problems.callables.mending import mended
from pivotlab.problems.callables.terms import STEP
from pivotlab.problems.verification.kkt import Claim

_MOST_GAIN = 1e3  # times the least: more would come from another basin
_GROWTH = 30.0


def beyond_sizes(claim: Claim, y: Vector) -> Vector | None:
    """Return a better feasible point, if one lies down a slope. `y` is for a minimum."""
    survey, at, sense, least = claim.survey, claim.at, claim.problem._sense, claim.least_gain
    weights = np.append(sense, -y)
    for there in itertools.chain(_down_excused(claim, weights), _down_hidden(claim)):
        units = np.maximum(claim.sizes, abs(there - at.x).max())
        for targets in (None, np.where(y != 0, at.values[1:], np.nan))[: 1 + y.any()]:
            found = mended(survey, there, units, claim.missed[1:], targets)
            gain = 0.0 if found is None else sense * (at.values[0] - found.values[0])
            if found is not None and least < gain < _MOST_GAIN * least:
                return found.x
    return None


def _down_excused(claim: Claim, weights: Vector) -> Iterator[Vector]:
    """Follow the Lagrangian's slopes that do not cancel, in the caller's units."""
    survey, at, least = claim.survey, claim.at, claim.least_gain
    parts = weights[survey.functions] * at.slopes
    slopes = survey.by_column(parts)
    rooms = np.where(slopes > 0, at.x - survey.lower, survey.upper - at.x)
    is_excused = (abs(slopes) * claim.sizes < least) & (abs(slopes) * rooms > least)
    slopes *= is_excused & (abs(slopes) > 1e-3 * survey.by_column(abs(parts)))
    if slopes.any():
        there = survey.inside(at.x - 100 * least * slopes / (slopes @ slopes))
        if least < weights @ (at.values - survey.values(there)) < _MOST_GAIN * least:
            yield there


def _down_hidden(claim: Claim) -> Iterator[Vector]:
    """Where a difference was lost in round-off, move on until the objective notices."""
    survey, at, least = claim.survey, claim.at, claim.least_gain
    if not survey.is_differenced[0]:
        return
    is_lost = abs(at.slopes[: len(at.x)]) * STEP * claim.sizes <= 10 * claim.round_off[0]
    is_lost &= survey.is_curved & (survey.lower < survey.upper)
    longest = 1e3 * max(claim.sizes.max(), 1.0)

    def gain(j: int, move: float) -> float:
        return float(claim.problem._sense * (at.values[0] - survey.moved(at.x, j, move)[0]))

    for j in np.flatnonzero(is_lost).tolist():
        has_room_above = survey.upper[j] - at.x[j] >= at.x[j] - survey.lower[j]
        move = claim.sizes[j] if has_room_above else -claim.sizes[j]
        while abs(found := gain(j, move)) <= least and abs(move) < longest:
            move *= _GROWTH
        if abs(move) == claim.sizes[j] or not least < abs(found) < _MOST_GAIN * least:
            continue
        move *= np.sign(found)
        if 0.3 < gain(j, move / 2) / abs(found) < 0.7:  # a slope, and no other basin
            yield survey.inside(at.x + move * (np.arange(len(at.x)) == j))
