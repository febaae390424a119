"""Look around a point, to learn the sizes of a program's variables and functions.

All of it comes from the program itself, so each size changes with the units as it should.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pivotlab.compose import BoolVector, Vector
from pivotlab.compose.callback import Callbacks
from pivotlab.errors import PivotlabError
from pivotlab.problems.callables import evaluation
from pivotlab.problems.callables.evaluation import Evaluator
from pivotlab.problems.callables.terms import STEP

MARGINS = (1e-6, 1e-4, 1e-2)  # by which a point leaves bounds on which a function is undefined
_TELLING = 0.01  # a term that is this share of its function's largest shows its variable's size
_TRIAL_CHANGE = 0.1  # of a function's size
_REACH_SHARE = 0.25  # cautious, since a first step may be twice a size
_MOST_PROBES = 200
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
        self.is_curved[: curved_columns(problem)] = True
        self.is_differenced = np.zeros(1 + m, bool)
        for first, block in problem._blocks() if problem.kind == "nonlinear" else ():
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
        return _largest(self.functions, self.terms(at, sizes), len(at.values))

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

    def begin(self, x: Vector, known: Vector | None = None) -> tuple[Point, Vector]:
        """Return a point at or near x and the variables' sizes, given any `known` from before."""
        guess = first_sizes(x, self.lower, self.upper) if known is None else np.fmax(known, abs(x))
        at = self.enter_domain(x, guess)
        if not at.is_finite:
            return at, guess
        sizes = self._variable_sizes(at, guess, known)
        if self.is_differenced.any() and (sizes > 4 * guess).any():
            at = self.differentiate(at.x, sizes)
        return at, sizes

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

    def _variable_sizes(self, at: Point, guess: Vector, known: Vector | None) -> Vector:
        """A variable's size is its value, unless that is too small for any function to notice.

        It is then a share of the least move that changes some function by its largest term.
        """
        sizes, scales = abs(at.x), self._scales(at, known)
        terms = self.terms(at, at.x)
        least = np.maximum(_TELLING * scales, 1e-6 * abs(at.values))[self.functions]
        is_open = self.by_column((terms >= least) & (least > 0)) == 0
        reach = self._reach(at, scales)
        doubtful = np.flatnonzero(is_open & self.is_curved & (self.lower < self.upper))
        if len(doubtful) > _MOST_PROBES:
            reach[doubtful[sizes[doubtful] > 0]] = 0.0
            doubtful = doubtful[np.isinf(reach[doubtful])][: 10 * _MOST_PROBES]
        for j in doubtful.tolist():
            first = reach[j] if reach[j] < 1e3 * max(guess[j], 1.0) else guess[j]
            reach[j] = self._probe(at, j, first, scales)
        reach = self._spread(at, reach, is_open)
        sizes = np.where(is_open & (_TELLING * reach > sizes), _REACH_SHARE * reach, sizes)
        width = self.upper - self.lower
        sizes = np.minimum(sizes, np.where(width > 0, width, np.inf))
        sizes = np.maximum(np.where((sizes > 0) & (sizes < np.inf), sizes, guess), abs(at.x))
        if known is not None:
            sizes = np.maximum(np.clip(sizes, 1e-3 * known, 1e3 * known), abs(at.x))
        return np.clip(sizes, 1e-150, 1e150)

    def _scales(self, at: Point, known: Vector | None) -> Vector:
        """Return each function's largest term or, if it has none, its distance from a side."""
        problem, scales = self.problem, self.largest_terms(at, at.x)
        sides = abs(np.array([problem.row_lower, problem.row_upper]) - at.values[1:])
        sides[np.isinf(sides)] = 0.0
        apart = np.append(abs(at.values[0]), sides.max(axis=0))
        if known is not None:  # slopes vanish near an optimum, and terms in a row of zeros
            scales = np.maximum(scales, self.function_sizes(at, abs(at.x)))
            is_void = scales + apart + abs(at.values) < 1e-6 * self.largest_terms(at, known)
            scales[1:][is_void[1:]] = apart[1:][is_void[1:]] = 0.0
        is_faint = scales <= 1e-6 * abs(at.values)
        return np.where(is_faint, np.maximum(scales, apart), scales)

    def _reach(self, at: Point, scales: Vector) -> Vector:
        """Return the least move of each variable that changes a function by its scale."""
        rates = np.where(scales[self.functions] > 0, abs(at.slopes) / scales[self.functions], 0.0)
        return 1 / _largest(self.columns, rates, len(at.x))

    def _spread(self, at: Point, reach: Vector, is_open: BoolVector) -> Vector:
        """Size the variables that have no reach by those that share a function with them."""
        for _ in range(20):
            is_known = np.isfinite(reach) | ~is_open
            sizes = np.where(is_open, np.where(is_known, reach, 0.0), abs(at.x))
            found = self._reach(at, self.largest_terms(at, sizes))
            if not np.isfinite(found[~is_known]).any():
                break
            reach = np.where(is_known, reach, found)
        return reach

    def _probe(self, at: Point, j: int, distance: float, scales: Vector) -> float:
        """Return variable j's reach by trying moves, or infinity if it changes nothing."""
        rooms = self.upper[j] - at.x[j], at.x[j] - self.lower[j]
        sign, room = (1.0, rooms[0]) if rooms[0] >= rooms[1] else (-1.0, rooms[1])
        own = self.columns == j
        slopes = np.zeros(len(scales))
        slopes[self.functions[own]] = at.slopes[own]
        short, long, before, silent = 0.0, math.inf, 0.0, 0
        distance = min(_TRIAL_CHANGE * distance, room)
        for _ in range(20):
            rises, linear = (
                self.moved(at.x, j, sign * distance) - at.values,
                sign * distance * slopes,
            )
            # A function with no scale still shows a length: that over which its slope changes.
            shares = np.where(scales > 0, rises / scales, np.where(slopes, rises / linear - 1, 0.0))
            change = float(abs(shares).max()) / _TRIAL_CHANGE
            if 0.7 <= change <= 1.4 or (change < 1 and distance >= room):
                break
            if not change < 1:
                long = distance
            elif long == math.inf and before > 1e-6 and change < before * (distance / short) ** 0.3:
                return short  # the functions level off
            else:
                short, before, silent = distance, change, silent + (change < 1e-12)
            if silent > 4 and distance > 1e9:
                return math.inf
            if short > 0 and long < math.inf:
                distance = math.sqrt(short * long)
            else:
                factor = 1 / max(change, 1e-3) if change < 1e3 else 1e-3
                distance = min(max(distance * factor, 1e-15 * (change == 0)), room)
            if long < 1.5 * short:
                break
        is_straight = np.all(abs(rises - linear) <= 0.5 * abs(linear) + 1e-2 * scales)
        return distance / (_TRIAL_CHANGE if is_straight else math.sqrt(_TRIAL_CHANGE))


def first_sizes(x: Vector, lower: Vector, upper: Vector) -> Vector:
    """Guess the variables' sizes with no look at the functions."""
    return np.where(x != 0, abs(x), np.where(lower < upper, np.minimum(upper - lower, 1.0), 1.0))


def curved_columns(problem: Any) -> int:
    """Return how many leading variables enter some function."""
    if problem.kind != "nonlinear":
        return problem.shape[1]
    in_objective = 0 if problem.objective is None else problem.objective_variables
    return max(in_objective, problem.constraint_variables if problem.nonlinear_rows.any() else 0)


def _largest(groups: Any, entries: Vector, count: int) -> Vector:
    largest = np.zeros(count)
    np.maximum.at(largest, groups, entries)
    return largest
