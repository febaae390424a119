"""Test the curvature at a stationary point of a nonlinear program, and find a way downhill.

Lanczos's method finds the Lagrangian's least curvature along the active constraints, from
differences of its gradient. Only a trial point that is feasible and better counts as an answer.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pivotlab.compose import BoolVector, Matrix, Vector
from pivotlab.problems.callables import normals
from pivotlab.problems.callables.mending import mended, round_off, tried, violations
from pivotlab.problems.callables.survey import Point, Survey
from pivotlab.problems.data.least_change import LARGEST_FACTORISED, is_small

_MOST_PRODUCTS = 30
_MOST_DEAR_PRODUCTS = 10  # where each takes more calls than that, since it is from differences
_DIFFERENCE = 1e-4  # of the variables' sizes
_NEGLIGIBLE = 1e-6  # of the objective's change over those sizes
_FLAT = 1e-3  # of the same: a curvature so small that higher terms may decide
_ROUNDS = 3
_UNSEEN = 1e-2  # of a random vector's usual share in one direction


class Curvature:
    """The surroundings of a point, whose multipliers `y` are those of the minimised problem."""

    def __init__(self, survey: Survey, at: Point, y: Vector, sizes: Vector, tolerance: float):
        self.survey, self.at, self.y, self.tolerance = survey, at, y, tolerance
        problem, self.weights = survey.problem, np.concatenate(([survey.problem._sense], -y))
        self.sizes = sizes = np.minimum(sizes, survey.upper - survey.lower)
        self.spans = survey.by_function(survey.terms(at, sizes))
        self.change = self.spans[0] + survey.bends(at, sizes)[0]
        self.slopes, least = self._slopes(at), _NEGLIGIBLE * self.change
        # A constraint is active if its multiplier says so more clearly than its slack denies it.
        side = np.where(y > 0, problem.row_lower, problem.row_upper)
        pull, slack = abs(y) * self.spans[1:], abs(at.values[1:] - side) / self.spans[1:]
        is_active = (pull > least) & (pull > slack * self.change) & (slack < _FLAT)
        self.active_rows = is_active | (problem.row_lower == problem.row_upper)
        pull = abs(self.slopes) * sizes
        slack = abs(at.x - np.where(self.slopes > 0, survey.lower, survey.upper)) / sizes
        self.active_bounds = (pull > least) & (pull > slack * self.change) & (slack < _FLAT)
        # What is clearly positive. Of more variables than the search has steps, each has a share.
        free = len(sizes) - np.count_nonzero(self.active_bounds)
        self.least = float(_FLAT * self.change * _MOST_PRODUCTS / max(free, _MOST_PRODUCTS))

    def agrees_with(self, times: Callable[[Vector], Vector]) -> bool:
        """Compare a Hessian's product with the change in the slopes over one short move."""
        survey, at = self.survey, self.at
        move = survey.direction(at.x, 0.1 * _DIFFERENCE * self.sizes * ~self.active_bounds)
        if (there := tried(survey, at.x + move)) is None:
            return False
        change, is_moved = self._slopes(there) - self.slopes, move != 0
        errors = abs(times(move) - change) - 0.01 * abs(change)
        return bool((errors * self.sizes**2 <= abs(move) * self.least)[is_moved].all())

    def downhill(
        self,
        cutoff: float = 1e-7,
        is_late: Callable[[], bool] = lambda: False,
        is_sparing: bool = False,
    ) -> Vector | None:
        """Search. Active normals count as dependent where a singular value is below `cutoff`.

        A sparing search takes one trial point each way on a large problem, whatever the curvature.
        """
        rows, units = self.active_rows.copy(), self.sizes * ~self.active_bounds
        shape = int(rows.sum()), len(units)
        if not self.at.is_finite or not (is_small(*shape) or sum(shape) <= LARGEST_FACTORISED):
            return None
        for _ in range(_ROUNDS):
            least, way = self._least_curvature(rows, units, cutoff, is_late)
            if way is None or least > self.least:
                return None
            # Where each trial is dear and no curvature is negative, one each way must do.
            is_brief = (is_sparing or least > -_NEGLIGIBLE * self.change) and not is_small(*shape)
            for sign in (1, -1):
                if (better := self._follow(sign * way, least, is_brief, is_late)) is not None:
                    return better
            if is_brief:
                return None
            # Constraints with no multiplier may be in the way. Hold those that block less of it.
            blocks = [self._blocking(sign * way) for sign in (1, -1)]
            bounds, sides = min(blocks, key=lambda each: each[0].sum() + each[1].sum())
            if not (bounds.any() or (sides & ~rows).any()):
                return None
            rows, units = rows | sides, units * ~bounds
        return None

    def _slopes(self, at: Point) -> Vector:
        return self.survey.by_column(self.weights[self.survey.functions] * at.slopes)

    def _least_curvature(
        self, rows: BoolVector, units: Vector, cutoff: float, is_late: Callable[[], bool]
    ) -> tuple[float, Vector | None]:
        """Return it, with its direction, which keeps these rows and moves about one size."""
        survey, system, is_free = self.survey, self.survey.normals, units > 0
        has_rows, jacobian = rows.any(), self.at.slopes[len(units) :]
        if has_rows and not normals.factorise(system, jacobian, rows, self.sizes, units, cutoff):
            return 0.0, None
        basis, products = np.zeros((2, _MOST_PRODUCTS, len(units)))
        base = tried(survey, self.at.x, True) if survey.has_differences else self.at
        v, count = np.random.default_rng(0).normal(size=len(units)), 0
        is_dear = survey.has_differences and survey.problem._curved_columns > _MOST_PRODUCTS
        most = _MOST_DEAR_PRODUCTS if is_dear else _MOST_PRODUCTS
        while base is not None and count < most and not is_late():
            v, known = v * is_free, basis[:count]
            before = math.sqrt(v @ v)
            for _ in range(2):
                v = normals.along_rows(system, v) if has_rows else v
                v = v - (known @ v) @ known
            length = math.sqrt(v @ v)
            if not length > 1e-6 * before or self._is_positive(known @ products[:count].T, length):
                break
            if (product := self._product(base, units * v / length)) is None:
                break
            basis[count], products[count], count = v / length, units * product, count + 1
            v = products[count - 1]
        if not count:
            return 0.0, None
        reduced = basis[:count] @ products[:count].T
        if not np.isfinite(reduced).all():
            return 0.0, None
        values, vectors = np.linalg.eigh(reduced + reduced.T)
        way = vectors[:, 0] @ basis[:count]
        return 0.5 * values[0] / abs(way).max() ** 2, units * way / abs(way).max()

    def _is_positive(self, reduced: Matrix, left: float) -> bool:
        """Say whether a slighter curvature could hide only in a direction that the start missed.

        Conjugate gradients would then have solved for the start, and met no such curvature.
        """
        pivot, residual, couplings = 1.0, 1.0, [0.0, *reduced.diagonal(-1).tolist(), left]
        for k, entry in enumerate(reduced.diagonal().tolist()):
            if not (pivot := entry - self.least - couplings[k] * couplings[k] / pivot) > 0:
                return False
            residual *= abs(couplings[k + 1]) / pivot
        return residual * math.sqrt(len(self.sizes)) < _UNSEEN

    def _product(self, base: Point, way: Vector) -> Vector | None:
        """Return the Hessian's product, by differences that stay within the bounds."""
        survey, x, move = self.survey, base.x, _DIFFERENCE * way
        is_out = (x + move < survey.lower) | (x + move > survey.upper)
        ahead = tried(survey, x + move * ~is_out, True)
        behind = tried(survey, x - move * is_out, True) if is_out.any() else base
        if ahead is None or behind is None:
            return None
        return (self._slopes(ahead) - self._slopes(behind)) / _DIFFERENCE

    def _blocking(self, way: Vector) -> tuple[BoolVector, BoolVector]:
        """Say which bounds and which rows a short step would violate."""
        survey, x = self.survey, self.at.x + _DIFFERENCE * way
        values = self.at.values + _DIFFERENCE * survey.by_function(
            self.at.slopes * way[survey.columns]
        )
        return (x < survey.lower) | (x > survey.upper), violations(survey.problem, values) > 0

    def _follow(
        self, way: Vector, curvature: float, is_brief: bool, is_late: Callable[[], bool]
    ) -> Vector | None:
        """Step along a direction and back onto the rows, keeping the active ones if that works."""
        survey, at, problem = self.survey, self.at, self.survey.problem
        allowed, noise = violations(problem, at.values), round_off(survey, at)
        held = np.where(self.active_rows, at.values[1:], np.nan)
        least = 10 * self.tolerance * abs(at.values[0]) + 10 * noise[0]
        least += 2 * np.fmin(abs(self.y), self.change / self.spans[1:]) @ allowed
        is_flat = curvature > -_NEGLIGIBLE * self.change
        for length in 0.3 * 0.1 ** np.arange(int(is_brief), 2 if is_flat or is_brief else 9):
            promised = _NEGLIGIBLE * self.change if is_flat else -0.5 * curvature * length**2
            if is_late() or (not is_flat and promised < least and length < 0.03):
                break
            for units, targets in ((self.sizes * ~self.active_bounds, held), (self.sizes, None)):
                found = mended(survey, at.x + length * way, units, allowed, targets)
                if found is not None:
                    gain = problem._sense * (at.values[0] - found.values[0])
                    if gain > max(least, 1e-3 * min(promised, length * self.change)):
                        return found.x
                if is_brief or not (self.active_bounds.any() or self.active_rows.any()):
                    break
        return None
