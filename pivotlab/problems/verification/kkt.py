"""The first-order (KKT) conditions at a point of a nonlinear program. None depends on units.

A term is a partial derivative times its variable. With F the objective's size:

    a row may miss by   tolerance * (its side + its terms / 100)
    the gap may be      tolerance * F
    each slope of the Lagrangian is in the gap, or is negligible as `slopes.py` says

In these allowances a variable counts only up to 100 times the length over which its rows bend, and
a multiplier only up to 1000 times the objective's change over its row's.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from pivotlab.compose import Vector
from pivotlab.problems.callables.survey import Point, Survey, finite, largest_by
from pivotlab.problems.result import Verification
from pivotlab.problems.verification import judge, standing
from pivotlab.problems.verification.slopes import Slopes
from pivotlab.problems.verification.standing import (
    IS_OPEN,
    ROW_LOWER,
    ROW_UPPER,
    SHARE,
    SPARE,
    TERM_SHARE,
    TERMS,
    VALUE,
    ZERO,
    Standing,
)

_MOST_MULTIPLIER = 1e3
_MOST_BEND = 100.0  # of a row's terms, over the variables' values
_MOST_STEEPENING = 100.0  # of a curvature, from 1e-4 of the sizes away to 1e-2
_LEAST_COUNTED = 1e-6  # of a variable: its allowances are then round-off


def counted_shares(survey: Survey, at: Point) -> Vector:
    """Return the share of each variable that counts. It is below 1 only far from the origin."""
    if not survey.problem.nonlinear_rows.any():
        return np.ones(len(at.x))
    bends = survey.bends(at, abs(at.x)) / survey.by_function(survey.terms(at, at.x))
    bends[0] = 0.0  # the objective's slopes may vanish at any optimum
    most = largest_by(survey.columns, finite(bends)[survey.functions], len(at.x))
    return (_MOST_BEND / most).clip(_LEAST_COUNTED, 1.0)


class Claim:
    """A point to judge.

    `shares` are the `counted_shares`, and `first_value` is the objective at x0.
    """

    def __init__(
        self,
        survey: Survey,
        x: Vector,
        at: Point,
        sizes: Vector,
        shares: Vector,
        first_value: float,
        tolerance: float,
    ) -> None:
        sizes = shares * sizes
        self.survey, self.x, self.at, self.sizes, self.shares = survey, x, at, sizes, shares
        self.problem, self.tolerance = survey.problem, tolerance
        f, c = np.zeros((ZERO + 1, len(at.values))), np.zeros((IS_OPEN + 1, len(x)))
        f[VALUE], f[ROW_LOWER, 1:] = at.values, self.problem.row_lower
        f[ROW_UPPER, 1:] = self.problem.row_upper
        c[: SHARE + 1] = x, at.x, survey.lower, survey.upper, sizes, shares
        self.by_column, self.standing = (
            c,
            Standing(
                functions=survey.functions,
                columns=survey.columns,
                slopes=at.slopes,
                by_function=f,
                by_column=c,
                sense=self.problem._sense,
                tolerance=tolerance,
            ),
        )
        standing.sum_terms(self.standing)
        self.terms, self.spans, self.round_off, self.missed = f[TERMS:SPARE]
        self.zeros, self._is_borderline = f[ZERO], np.count_nonzero(f[SPARE]) > 0
        # Far from the origin, the terms say nothing of how much the objective varies.
        seen = abs(first_value - at.values[0]) + 10 * self.round_off[0] / tolerance
        self.objective_size = abs(at.values[0]) + np.fmin(TERM_SHARE * self.terms[0], seen)
        self.resolve(0.0)

    def resolve(self, resolution: float) -> None:
        """Take for zero what a move of `resolution` times the variables' sizes would change."""
        survey, at, self.resolution = self.survey, self.at, resolution
        self.zeros[:], self.curved_zeros = 0.0, np.zeros(len(at.values))
        if resolution:
            self.curved_zeros = resolution**2 * self._bends
            self.zeros[:] = self.curved_zeros + resolution * survey.by_function(
                survey.terms(at, self._loose_sizes)
            )

    @property
    def _loose_sizes(self) -> Vector:
        is_loose = (self.survey.lower < self.x) & (self.x < self.survey.upper)
        return np.where(is_loose, self.sizes, 0.0)

    @cached_property
    def _bends(self) -> Vector:
        """A long move may come near a pole, so a short one must bear out what it shows."""
        far, near = (self.survey.bends(self.at, share * self._loose_sizes) for share in (1, 1e-2))
        return np.minimum(far, _MOST_STEEPENING * 1e4 * near)

    @property
    def least_gain(self) -> float:
        """Return by how much a trial point must be better, to refute the claim."""
        return float(self.tolerance * self.objective_size + self.zeros[0] + 10 * self.round_off[0])

    def primal(self) -> float:
        return standing.primal_residual(self.standing, self.resolution)

    def counted(self, y: Vector) -> Vector:
        """Return the multipliers as far as they may count in an allowance."""
        most = _MOST_MULTIPLIER * self._whole() / self.spans[1:]
        return np.copysign(np.fmin(abs(y), most), y)

    def judge(self, objective: float, y: Vector, z: Vector) -> Verification:
        """The multipliers are those of the minimised problem."""
        tolerance, value = self.tolerance, self.at.values[0]
        is_zero = abs(value) <= self.zeros[0]
        gap_size = self.objective_size + is_zero * self.zeros[0] / tolerance
        slope_size = self.objective_size
        if is_zero:
            curved_zero = self.curved_zeros[0] + abs(self.counted(y)) @ self.curved_zeros[1:]
            slope_size += curved_zero / (10 * tolerance) ** 2
        slopes = Slopes(self, slope_size, gap_size)
        primal, plain = self.primal(), standing.plain_residuals(self.standing, y, z)
        if not np.count_nonzero(self.at.slopes[: len(z)]):  # then it needs no multipliers
            y, z = 0 * y, 0 * z
        misstated, borderline = slopes.misstatement(y, z), float(self._is_borderline)
        for multipliers in self._candidates(y):
            dual, gap = slopes.residuals(multipliers, self.counted(multipliers), z)
            gap = _worst(
                *(each and abs(each) / np.float64(gap_size) for each in (gap, objective - value))
            )
            verdict = judge((primal, _worst(dual, misstated), gap, *plain, borderline), tolerance)
            if verdict.passed or primal > tolerance:
                break
        return verdict

    def _whole(self) -> float:
        """Return the objective with its change over the variables' sizes."""
        bend = self.curved_zeros[0] / self.resolution**2 if self.resolution else 0.0
        value = abs(self.at.values[0])
        return float(value + self.spans[0] + bend * (value <= self.zeros[0]))

    def _slack(self, y: Vector) -> Vector:
        """Return each row's distance from the side that its multiplier's sign points to."""
        side = np.where(y > 0, self.problem.row_lower, self.problem.row_upper)
        return np.where(y == 0, 0.0, abs(self.at.values[1:] - side))

    def _candidates(self, y: Vector) -> Iterator[Vector]:
        """Yield the multipliers, then the same with small ones left out. Any that fit will do."""
        yield y
        is_small = (y != 0) & (abs(y) * self.spans[1:] <= self.tolerance * self._whole())
        is_slack = self._slack(y) > self.tolerance * self.spans[1:]
        if (is_small & is_slack).any():
            yield np.where(is_small & is_slack, 0.0, y)
        if (is_small & ~is_slack).any():
            yield np.where(is_small, 0.0, y)


def _worst(first: float, second: float) -> float:
    """Return the larger, with NaN counted as infinite."""
    return np.inf if first != first or second != second else float(max(first, second))
