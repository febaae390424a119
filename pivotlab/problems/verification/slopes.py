"""Judge the slopes of a nonlinear program's Lagrangian by what following them could gain."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pivotlab.compose import BoolVector, Vector
from pivotlab.problems.callables.mending import ROUND_OFF
from pivotlab.problems.callables.survey import Point
from pivotlab.problems.callables.terms import STEP
from pivotlab.problems.verification import standing
from pivotlab.problems.verification.standing import EXCESS, GAIN, IS_OPEN, NOISE, SLOPE, TERM_SHARE

MOST_SINGLE_PROBES = 50
_HORIZON = 1e12  # times a variable's size


class Slopes:
    """A slope is small if its terms cancel, if a bound is near, or if it soon changes sign.

    `size` and `gap_size` are the objective's, against which gains are measured.
    """

    def __init__(self, claim: Any, size: float, gap_size: float) -> None:
        self.survey, self.at, self.sizes = claim.survey, claim.at, claim.sizes
        self.standing, self.table, tolerance = claim.standing, claim.by_column, claim.tolerance
        self.counted_x = claim.shares * abs(claim.at.x)
        self.tolerance, self.size, self.gap_size = tolerance, size, gap_size
        self.gain = size * min(100 * tolerance**2, 0.1 * tolerance)  # that one variable may leave

    def _weights(self, y: Vector) -> Vector:
        return np.concatenate(([self.survey.problem._sense], -y))

    def _slopes(self, at: Point, weights: Vector) -> Vector:
        return self.survey.by_column(weights[self.survey.functions] * at.slopes)

    def _find_noise(self, y: Vector) -> None:
        """Note the round-off that differences leave in each slope."""
        survey, at = self.survey, self.at
        if survey.has_differences:
            wholes = abs(at.values) + survey.by_function(survey.terms(at, at.x))
            parts = (abs(self._weights(y)) * wholes * survey.is_differenced)[survey.functions]
            steps = STEP * np.maximum(survey.evaluator.step_sizes, abs(at.x))
            self.table[NOISE] = ROUND_OFF * survey.is_curved * survey.by_column(parts) / steps

    def misstatement(self, y: Vector, z: Vector) -> float:
        self._find_noise(y)
        return standing.misstatement(self.standing, y, z, self.size)

    def residuals(self, y: Vector, counted: Vector, z: Vector) -> tuple[float, float]:
        """Return the worst relative slope, and the gain that is left before the sides and bounds.

        The multipliers `y` give the slopes, and `counted` give the allowances.
        """
        self._find_noise(counted)
        sizes = 0.1 * self.gain, self.gap_size
        worst, gap, count = standing.screen(self.standing, y, counted, z, *sizes)
        if not count:
            return worst, gap
        slopes, excess, gains = self.table[[SLOPE, EXCESS, GAIN]]
        weights, is_open = self._weights(counted), self.table[IS_OPEN] > 0
        if count > MOST_SINGLE_PROBES:
            is_open &= ~self._turn_together(weights, slopes, is_open)
        suspects = np.flatnonzero(is_open)
        for j in suspects[np.argsort(-(excess * self.sizes)[suspects])].tolist():
            error = self._probe(weights, j, slopes[j], excess[j])
            if error <= self.tolerance:
                worst = max(worst, error)
            elif gains[j] <= self.tolerance * self.gap_size:
                gap += gains[j]
            else:
                return error, gap
        return worst, gap

    def _allowed_moves(self, x: Vector, slopes: Vector) -> Vector:
        """Return how far from x each slope may be from changing sign."""
        relative = max(TERM_SHARE * self.tolerance, 4 * ROUND_OFF)
        return np.maximum(self.gain / abs(slopes), relative * abs(x))

    def _turn_together(self, weights: Vector, slopes: Vector, is_open: BoolVector) -> BoolVector:
        """Make one small move of many variables. Say whose slopes change by more than they are."""
        survey, x = self.survey, self.at.x
        lengths = np.minimum(
            self._allowed_moves(self.counted_x, slopes), self.tolerance * self.sizes
        )
        there = survey.at(x + survey.direction(x, np.where(is_open, lengths, 0.0)))
        change = self._slopes(there, weights) - self._slopes(self.at, weights)
        return abs(change) >= abs(slopes)

    def _probe(self, weights: Vector, j: int, slope: float, excess: float) -> float:
        """Move one variable, and return its distance from the Lagrangian's least, relatively."""
        survey, at, tolerance = self.survey, self.at, self.tolerance
        if not survey.is_curved[j]:
            return math.inf
        allowed = float(self._allowed_moves(self.counted_x[j], np.array(excess)))
        rooms = survey.upper[j] - at.x[j], at.x[j] - survey.lower[j]
        ahead, behind = rooms if slope < 0 else rooms[::-1]
        # Values show curvature only over a longer way than the allowed one.
        wanted = max(2 * allowed, math.sqrt(1e-6 * self.size * allowed / excess))
        wanted = min(
            max(wanted, 1e-6 * self.counted_x[j], 1e-13 * abs(at.x[j])), _HORIZON * self.sizes[j]
        )
        room = ahead if ahead >= min(wanted, behind) else -behind
        wanted, noise = min(wanted, abs(room)), ROUND_OFF * abs(weights) @ abs(at.values)
        own = survey.columns == j
        counted_slope = weights[survey.functions[own]] @ at.slopes[own]

        def turn(length: float) -> float:
            """Return the distance to the least of the parabola through a move of this length."""
            move = -math.copysign(length, slope * room)
            rises = survey.moved(at.x, j, move) - at.values
            rise = weights @ np.where(weights, rises, 0.0)
            is_lost = rises[0] == 0 and at.slopes[j] != 0 and room > 0
            if is_lost and self._gains_further(weights, j, move, slope, room):
                return math.inf
            if math.isnan(rise):  # the domain ends, as at a bound
                return length if room > 0 else math.inf
            bend = rise - counted_slope * move
            return float(0.5 * excess * length**2 / bend) if bend > noise else math.inf

        if not wanted > 0 or not allowed > 0:
            return math.inf
        length = min(wanted, 1e-2 * self.sizes[j])
        while (distance := turn(length)) > allowed and length < wanted:
            length = min(100 * length, wanted)
        if allowed < distance <= 1.01 * length and 2 * allowed < length:  # it bends most nearby
            distance = min(distance, 0.5 * turn(2 * allowed))
        return tolerance * math.sqrt(distance / allowed)

    def _gains_further(
        self, weights: Vector, j: int, move: float, slope: float, room: float
    ) -> bool:
        """Lengthen a move that round-off hid, as in f(x) - f(x0). Say whether the slope holds."""
        at, held = self.at, 0
        while 0 < abs(move := 30 * move) <= min(room, 1e100):
            rises = self.survey.moved(at.x, j, move) - at.values
            if rises[0] != 0:
                rise = weights @ np.where(weights, rises, 0.0)
                if not abs(rise / (slope * move) - 1) < 0.9:
                    break
                held += 1
                if held > 1 and -rise > self.tolerance * self.gap_size:
                    return True
        return False
