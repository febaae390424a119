"""Look at a program around a point, for scaling, for differences and for the verifier."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pivotlab.compose import IntVector, Vector, kernel
from pivotlab.compose.interpreting.callback import Callbacks
from pivotlab.compose.interrupts import check_deadline
from pivotlab.errors import PivotlabError
from pivotlab.kernels.vectors import floats
from pivotlab.problems.callables import evaluation
from pivotlab.problems.callables.evaluation import Evaluator, Pattern
from pivotlab.problems.callables.normals import Normals, new_normals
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

    made: dict[str, Any]  # the compiled forms of a program's functions, by label

    def __init__(
        self,
        problem: Any,
        evaluator: Evaluator,
        pattern: Pattern,
        callbacks: Callbacks,
        forward: Vector,
    ) -> None:
        self.problem, self.evaluator, self.callbacks = problem, evaluator, callbacks
        self.lower, self.upper = problem.lower, problem.upper
        self.forward = forward  # as `Differenced` has
        self.functions, self.columns, (m, n) = pattern.functions, pattern.variables, problem.shape
        self.is_curved = np.arange(n) < problem._curved_columns
        self.is_differenced, self.has_differences = np.zeros(1 + m, bool), False
        for first, block in problem._blocks():
            self.is_differenced[first : first + block.size] = block.derivative is None
            self.has_differences |= block.derivative is None
        self._x, self._step_sizes = evaluator.x, evaluator.step_sizes
        self._read = evaluation.read_off.entry(evaluator, True, self._x, self._x)  # type: ignore[attr-defined]

    def follow_edits(self) -> None:
        """Take the problem's vectors again. The bounds are shared with it."""
        e = self.evaluator
        e.c[:], e.offset, e.is_fixed[:] = (
            self.problem.c,
            self.problem.offset,
            self.lower == self.upper,
        )
        e.undefined = 0

    def at(self, x: Vector) -> Point:
        check_deadline()
        self._x[:] = x
        values, slopes = np.empty(len(self.is_differenced)), np.empty(len(self.functions))
        self.callbacks.run(self._read, self.evaluator, True, values, slopes)
        return Point(x, values, slopes)

    def stand_at(self, known: Point, x: Vector) -> None:
        """Put the evaluator at x. One function of no rows need not be called where it is known."""
        if len(known.values) > 1 or (x != known.x).any():
            self.at(x)
            return
        e = self.evaluator
        e.x[:], e.gradient[:], e.objective = x, known.slopes, known.values[0]
        e.f0[0], e.f0_gradient[:] = known.values[0] - e.c @ x - e.offset, known.slopes - e.c
        e.sound_x[:] = x

    def last_point(self) -> Point:
        """Return what the evaluator holds, if a kernel has just found it all."""
        e = self.evaluator
        values = np.concatenate(([e.objective], e.activities))
        return Point(self._x.copy(), values, np.concatenate((e.gradient, e.jacobian)))

    @cached_property
    def normals(self) -> Normals:
        return new_normals(self.evaluator)

    def roughly_at(self, x: Vector) -> Point:
        """Do the same, with any differences forward, which takes half the calls."""
        self.forward[0] = STEP
        try:
            return self.at(x)
        finally:
            self.forward[0] = 0.0

    def values(self, x: Vector) -> Vector:
        """Try a point that no method chose. An arithmetic error there only marks the domain."""
        check_deadline()
        return self.values_despite_limit(x)

    def values_despite_limit(self, x: Vector) -> Vector:
        self._x[:], values = x, np.empty(len(self.is_differenced))
        try:
            self.callbacks.run(self._read, self.evaluator, False, values, values)
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, PivotlabError):
                raise
            values[:] = np.nan
        return values

    def inside(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def moved(self, x: Vector, j: int, distance: float) -> Vector:
        trial = x.copy()
        trial[j] = min(max(x[j] + distance, self.lower[j]), self.upper[j])
        return self.values(trial)

    def by_function(self, entries: Vector) -> Any:
        return np.bincount(self.functions, entries, len(self.is_differenced))

    def by_column(self, entries: Vector) -> Any:
        return np.bincount(self.columns, entries, len(self.lower))

    def terms(self, at: Point, sizes: Vector) -> Vector:
        """Return the size of each entry's term, were the variables of these sizes."""
        return abs(at.slopes * sizes[self.columns])

    def finite_terms(self, at: Point, sizes: Vector) -> Vector:
        """Sum each function's terms, less any that is not finite."""
        return self.by_function(finite(self.terms(at, sizes)))

    def largest_terms(self, at: Point, sizes: Vector) -> Vector:
        return largest_by(self.functions, self.terms(at, sizes), len(at.values))

    def direction(self, x: Vector, lengths: Vector) -> Vector:
        """Return a fixed, irregular move of about these lengths, which the bounds allow."""
        return _direction(x, lengths, self.lower, self.upper)

    def bends(self, at: Point, sizes: Vector) -> Vector:
        """Return each function's second-order change over such sizes, judged from 1% of them."""
        move = self.direction(at.x, 1e-2 * sizes)
        rises = self.values(self.inside(at.x + move)) - at.values
        _bends(rises, self.functions, self.columns, at.slopes, move)
        return rises

    def function_sizes(self, at: Point, sizes: Vector) -> Vector:
        """Return what one variable's move by its size changes in each function, or else 0."""
        entries = self.by_function(self.is_curved[self.columns])
        bends = self.bends(at, sizes) / np.maximum(entries, 1)
        return np.maximum(self.largest_terms(at, sizes), bends)

    def differentiate(self, x: Vector, sizes: Vector) -> Point:
        """Evaluate at x, and fit the steps of any differences to the functions there.

        A step begins at a fixed share of its variable's size. It shrinks until two steps in a
        row give the same slopes, and failing that the pair that came nearest is used.
        """
        floors = self._step_sizes
        floors[:] = trial = np.maximum(sizes, abs(x))
        at = self.at(x)
        if not self.has_differences:
            return at
        least = np.where(x == 0, 1e-16 * trial, np.maximum(abs(x), 1e-40 * trial))
        is_open = self.is_curved & (trial > 4 * least) & (self.lower < self.upper)
        if not (is_open.any() and np.isfinite(at.values).all()):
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


@kernel
def _direction(x: Vector, lengths: Vector, lower: Vector, upper: Vector) -> Vector:
    moves = floats(len(x))
    for j in range(len(x)):
        share = 0.7548776662 * (j + 1)
        share -= int(share)
        move = lengths[j] * (-0.5 - share if share < 0.5 else share)
        if not lower[j] <= x[j] + move <= upper[j]:
            move = -move
        moves[j] = min(max(x[j] + move, lower[j]), upper[j]) - x[j]
    return moves


@kernel
def _bends(
    rises: Vector, functions: IntVector, columns: IntVector, slopes: Vector, move: Vector
) -> None:
    """Replace each rise by what its slopes leave of it, for a move 100 times as long."""
    linear = floats(len(rises))
    for k in range(len(slopes)):
        linear[functions[k]] += slopes[k] * move[columns[k]]
    for i in range(len(rises)):
        bend = 1e4 * abs(rises[i] - linear[i])
        rises[i] = bend if bend < np.inf else 0.0


def first_sizes(x: Vector, lower: Vector, upper: Vector) -> Vector:
    """Guess the variables' sizes with no look at the functions."""
    return np.where(x != 0, abs(x), np.where(lower < upper, np.minimum(upper - lower, 1.0), 1.0))


def finite(values: Vector) -> Vector:
    return np.where(np.isfinite(values), values, 0.0)


def largest_by(groups: Any, entries: Vector, count: int) -> Vector:
    largest = np.zeros(count)
    np.maximum.at(largest, groups, entries)
    return largest
