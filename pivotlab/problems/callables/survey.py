"""Look at a program around a point, for scaling, for differences and for the verifier."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pivotlab.compose import Vector
from pivotlab.compose.interpreting.callback import Callbacks
from pivotlab.errors import PivotlabError
from pivotlab.problems.callables import evaluation
from pivotlab.problems.callables.evaluation import Evaluator
from pivotlab.problems.callables.terms import STEP

MARGINS = (1e-6, 1e-4, 1e-2)  # by which a point leaves bounds on which a function is undefined
_AGREEMENT = 1e-9  # of two differences, relative to the function


class Point(NamedTuple):
    """Function 0 is the objective, and the rows follow it."""

    x: Vector
    values: Vector  # by function
    slopes: Vector  # by entry, as `Survey.functions` and `Survey.columns` list them

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.values).all() and np.isfinite(self.slopes).all())


class Survey:
    """An evaluator, driven from Python. Use it with NumPy's warnings off."""

    def __init__(self, problem: Any, evaluator: Evaluator, callbacks: Callbacks) -> None:
        self.problem, self.evaluator, self.callbacks = problem, evaluator, callbacks
        self.lower, self.upper = problem.lower, problem.upper
        e, A, (m, n) = evaluator, evaluator.constant, problem.shape
        self.functions = np.append(np.zeros(n, int), A.indices + 1)
        self.columns = np.append(np.arange(n), np.repeat(np.arange(n), np.diff(A.starts)))
        self.is_curved = np.zeros(n, bool)
        self.is_curved[: problem._curved_columns] = True
        self.is_differenced = np.zeros(1 + m, bool)
        for first, block in problem._blocks():
            self.is_differenced[first : first + block.size] = block.derivative is None
        self._held = e.activities, e.gradient, e.jacobian

    def at(self, x: Vector) -> Point:
        evaluation.visit(self.evaluator, self.callbacks, x)
        values = np.concatenate(([self.evaluator.objective], self._held[0]))
        return Point(x, values, np.concatenate(self._held[1:]))

    def values(self, x: Vector) -> Vector:
        """Try a point that no method chose. An arithmetic error there only marks the domain."""
        try:
            evaluation.visit(self.evaluator, self.callbacks, x, derivatives=False)
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, PivotlabError):
                raise
            return np.full(len(self.is_differenced), np.nan)
        return np.concatenate(([self.evaluator.objective], self._held[0]))

    def moved(self, x: Vector, j: int, distance: float) -> Vector:
        trial = x.copy()
        trial[j] = min(max(x[j] + distance, self.lower[j]), self.upper[j])
        return self.values(trial)

    def by_function(self, entries: Vector) -> Vector:
        return np.asarray(np.bincount(self.functions, entries, len(self.is_differenced)), float)

    def by_column(self, entries: Vector) -> Vector:
        return np.asarray(np.bincount(self.columns, entries, len(self.lower)), float)

    def terms(self, at: Point, sizes: Vector) -> Vector:
        """Return the size of each entry's term, were the variables of these sizes."""
        return abs(at.slopes * sizes[self.columns])

    def largest_terms(self, at: Point, sizes: Vector) -> Vector:
        return largest_by(self.functions, self.terms(at, sizes), len(at.values))

    def direction(self, x: Vector, lengths: Vector) -> Vector:
        """Return a fixed, irregular move of about these lengths, which the bounds allow."""
        shares = np.modf(0.7548776662 * np.arange(1, len(x) + 1))[0]
        move = lengths * np.where(shares < 0.5, -0.5 - shares, shares)
        move[(x + move < self.lower) | (x + move > self.upper)] *= -1
        return np.clip(x + move, self.lower, self.upper) - x

    def bends(self, at: Point, sizes: Vector) -> Vector:
        """Return each function's second-order change over such sizes, judged from 1% of them."""
        move = self.direction(at.x, 1e-2 * sizes)
        rises = self.values(np.clip(at.x + move, self.lower, self.upper)) - at.values
        bends = 1e4 * abs(rises - self.by_function(at.slopes * move[self.columns]))
        return np.where(np.isfinite(bends), bends, 0.0)

    def function_sizes(self, at: Point, sizes: Vector) -> Vector:
        """Return what one variable's move by its size changes in each function, or else 0."""
        entries = self.by_function(self.is_curved[self.columns])
        bends = self.bends(at, sizes) / np.maximum(entries, 1)
        return np.maximum(self.largest_terms(at, sizes), bends)

    def enter_domain(self, x: Vector, sizes: Vector) -> Point:
        """Evaluate at x or, if a function is undefined on a bound, a little inside."""
        for margin in (0.0, *MARGINS):
            room = margin * np.minimum(self.upper - self.lower, sizes)
            at = self.differentiate(np.clip(x, self.lower + room, self.upper - room), sizes)
            if at.is_finite:
                break
        return at

    def differentiate(self, x: Vector, sizes: Vector) -> Point:
        """Evaluate at x, and fit the steps of any differences to the functions there.

        A step begins at a fixed share of its variable's size. It shrinks until two steps in a
        row give the same slopes, and failing that the pair that came nearest is used.
        """
        floors = self.evaluator.step_sizes
        floors[:] = trial = np.maximum(sizes, abs(x))
        at = self.at(x)
        least = np.where(x == 0, 1e-16 * trial, np.maximum(abs(x), 1e-40 * trial))
        is_open = self.is_curved & (trial > 4 * least) & (self.lower < self.upper)
        if not (self.is_differenced.any() and is_open.any() and np.isfinite(at.values).all()):
            return at
        chosen, slopes, best = trial, at.slopes, np.full(len(x), np.inf)
        is_flat = at.slopes == 0
        while is_open.any():
            smaller = np.where(is_open, np.maximum(trial / 16, least), chosen)
            floors[:] = smaller
            finer = self.at(x)
            noise = 1e-16 * abs(at.values)[self.functions] / (STEP * trial)[self.columns]
            apart = (abs(finer.slopes - at.slopes) + noise) * trial[self.columns]
            apart[finer.slopes == 0] = np.where(is_flat, 0.0, np.inf)[finer.slopes == 0]  # or lost
            whole = abs(at.values) + self.by_function(np.nan_to_num(self.terms(finer, trial)))
            errors = self.by_column(np.where(apart == 0, 0.0, apart / whole[self.functions]))
            doubt = np.nan_to_num(errors, nan=np.inf, posinf=np.inf)
            is_better = is_open & (doubt < best)
            chosen, best = np.where(is_better, trial, chosen), np.where(is_better, doubt, best)
            slopes = np.where(is_better[self.columns], at.slopes, slopes)
            is_last = (
                is_open & (smaller == least) & (best > 1e-4) & (doubt < np.inf)
            )  # none agreed: trust x itself
            chosen = np.where(is_last, least, chosen)
            slopes = np.where(is_last[self.columns], finer.slopes, slopes)
            is_open &= (doubt > _AGREEMENT) & (smaller > least) & (is_better | (best > 1e-4))
            is_open &= self.by_column((finer.slopes == 0) & ~is_flat) == 0
            at, trial = finer, smaller
        floors[:] = chosen
        return Point(x, at.values, slopes)


def first_sizes(x: Vector, lower: Vector, upper: Vector) -> Vector:
    """Guess the variables' sizes with no look at the functions."""
    return np.where(x != 0, abs(x), np.where(lower < upper, np.minimum(upper - lower, 1.0), 1.0))


def largest_by(groups: Any, entries: Vector, count: int) -> Vector:
    largest = np.zeros(count)
    np.maximum.at(largest, groups, entries)
    return largest
