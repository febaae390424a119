"""Test the curvature at a stationary point of a nonlinear program, and find a way downhill.

Lanczos's method finds the Lagrangian's least curvature along the active constraints, from
differences of its gradient. Only a trial point that is feasible and better counts as an answer.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pivotlab.compose import BoolVector, Vector
from pivotlab.problems.callables.mending import mended, normals, round_off, tried, violations
from pivotlab.problems.callables.sizes import begin
from pivotlab.problems.callables.survey import Point, Survey
from pivotlab.problems.data.least_change import LARGEST_FACTORISED, is_small, least_change
from pivotlab.problems.result import Result

_MOST_PRODUCTS = 30
_DIFFERENCE = 1e-4  # of the variables' sizes
_NEGLIGIBLE = 1e-6  # of the objective's change over those sizes
_FLAT = 1e-3  # of the same: a curvature so small that higher terms may decide
_ROUNDS = 3


def downhill_point(
    problem: Any, result: Result, is_late: Callable[[], bool] = lambda: False
) -> Vector | None:
    """Return a feasible point that is better than a claimed optimum, if curvature shows one."""
    survey, bounds = problem._survey(), (problem.lower, problem.upper)
    with np.errstate(all="ignore"):
        sizes = np.maximum(begin(survey, np.clip(problem.x0, *bounds))[1], abs(result.x))
        at = survey.differentiate(np.clip(result.x, *bounds), sizes)
        y = problem._sense * np.asarray(result.row_duals)
        return Curvature(survey, at, y, sizes, result.tolerance).downhill(is_late=is_late)


class Curvature:
    """The surroundings of a point, whose multipliers `y` are those of the minimised problem."""

    def __init__(self, survey: Survey, at: Point, y: Vector, sizes: Vector, tolerance: float):
        self.survey, self.at, self.y, self.tolerance = survey, at, y, tolerance
        problem, self.weights = survey.problem, np.append(survey.problem._sense, -y)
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

    def downhill(
        self, cutoff: float = 1e-7, is_late: Callable[[], bool] = lambda: False
    ) -> Vector | None:
        """Search. Active normals count as dependent where a singular value is below `cutoff`."""
        rows, units = self.active_rows.copy(), self.sizes * ~self.active_bounds
        shape = int(rows.sum()), len(units)
        if not self.at.is_finite or not (is_small(*shape) or sum(shape) <= LARGEST_FACTORISED):
            return None
        for _ in range(_ROUNDS):
            least, way = self._least_curvature(rows, units, cutoff, is_late)
            if way is None or least > _FLAT * self.change:
                return None
            for sign in (1, -1):
                if (better := self._follow(sign * way, least, is_late)) is not None:
                    return better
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
        B = normals(self.survey, self.at, rows, self.sizes)[0] * (units > 0)
        if not abs(B).sum() < np.inf:
            return 0.0, None
        solve = least_change(B, cutoff)
        basis = np.zeros((0, len(units)))
        products: list[Vector] = []
        random = np.random.default_rng(0)
        v = random.normal(size=len(units))
        while len(basis) < _MOST_PRODUCTS and not is_late():
            v = v * (units > 0) / np.linalg.norm(v)
            for _ in range(2):
                v = v - solve(B @ v)
                v = v - (basis @ v) @ basis
            if not np.linalg.norm(v) > 1e-6:
                break
            v /= np.linalg.norm(v)
            if (product := self._product(units * v)) is None:
                break
            basis, products = np.vstack([basis, v]), [*products, units * product]
            # A little noise leads out of a subspace that the Hessian maps to itself.
            v = products[-1] / (np.linalg.norm(products[-1]) or 1.0)
            v = v + 1e-3 * random.normal(size=len(v)) / np.sqrt(len(v))
        if not products:
            return 0.0, None
        reduced = basis @ np.transpose(products)
        values, vectors = np.linalg.eigh(reduced + reduced.T)
        way = vectors[:, 0] @ basis
        return 0.5 * values[0] / abs(way).max() ** 2, units * way / abs(way).max()

    def _product(self, way: Vector) -> Vector | None:
        """Return the Hessian's product, by differences that stay within the bounds."""
        survey, x, move = self.survey, self.at.x, _DIFFERENCE * way
        is_out = (x + move < survey.lower) | (x + move > survey.upper)
        ahead = tried(survey, x + move * ~is_out)
        behind = tried(survey, x - move * is_out) if is_out.any() else self.at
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

    def _follow(self, way: Vector, curvature: float, is_late: Callable[[], bool]) -> Vector | None:
        """Step along a direction and back onto the rows, keeping the active ones if that works."""
        survey, at, problem = self.survey, self.at, self.survey.problem
        allowed, noise = violations(problem, at.values), round_off(survey, at)
        held = np.where(self.active_rows, at.values[1:], np.nan)
        least = 10 * self.tolerance * abs(at.values[0]) + 10 * noise[0]
        least += 2 * np.fmin(abs(self.y), self.change / self.spans[1:]) @ allowed
        is_flat = curvature > -_NEGLIGIBLE * self.change
        for length in 0.3 * 0.1 ** np.arange(2 if is_flat else 9):
            promised = _NEGLIGIBLE * self.change if is_flat else -0.5 * curvature * length**2
            if is_late() or (not is_flat and promised < least and length < 0.03):
                break
            for units, targets in ((self.sizes * ~self.active_bounds, held), (self.sizes, None)):
                found = mended(survey, at.x + length * way, units, allowed, targets)
                if found is not None:
                    gain = problem._sense * (at.values[0] - found.values[0])
                    if gain > max(least, 1e-3 * min(promised, length * self.change)):
                        return found.x
                if not (self.active_bounds.any() or self.active_rows.any()):
                    break
        return None
