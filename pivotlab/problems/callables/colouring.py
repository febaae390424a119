"""The Hessian of a Lagrangian from differences of its gradient, a few columns at a time.

The pattern is found by moving variables together and noting which slopes change at all. Columns
that share no row then have one colour, and one gradient serves them (Powell and Toint, 1979).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import IndexVector, IntVector, Record, Vector, kernel
from pivotlab.compose.interrupts import check_deadline, checkpoint
from pivotlab.errors import UnsupportedError
from pivotlab.kernels.vectors import assign
from pivotlab.problems.callables import evaluation
from pivotlab.problems.callables.evaluation import Evaluator
from pivotlab.problems.callables.hessians import Triangle, irregular
from pivotlab.problems.callables.survey import Survey
from pivotlab.problems.callables.terms import colour_columns

_FEW = 60  # variables: each is then moved alone, and no entry is taken for zero
_MOST_ENTRIES = 4 * 10**6
_STEP, _STEP_OF_DIFFERENCES = 1e-7, 1e-4


class _Plan(Record):
    evaluator: Evaluator
    colours: IndexVector  # by variable, or -1 if it never moves
    starts: IndexVector  # by colour: where its entries begin
    entries: IndexVector  # their places in the triangle
    moved: IndexVector  # by entry: the variable that moves, and the slope that is read
    read: IndexVector
    here: Vector
    there: Vector


@kernel
def _slopes(e: Evaluator, weight: float, weights: Vector, result: Vector) -> None:
    """Find the nonlinear terms' part of the Lagrangian's gradient at `e.x`."""
    evaluation.evaluate(e)
    evaluation.differentiate(e)
    rows, columns, entries = e.entry_rows, e.entry_columns, e.entries
    for j in range(len(result)):
        result[j] = weight * e.f0_gradient[j]
    for k in range(len(entries)):
        result[columns[k]] += weights[rows[k]] * entries[k]


@kernel
def _difference(
    plan: _Plan, x: Vector, ends: Vector, weight: float, weights: Vector, values: Vector
) -> None:
    e, here, there = plan.evaluator, plan.here, plan.there
    assign(e.x, x)
    _slopes(e, weight, weights, here)
    for colour in range(len(plan.starts) - 1):
        checkpoint()
        for j in range(len(x)):
            e.x[j] = ends[j] if plan.colours[j] == colour else x[j]
        _slopes(e, weight, weights, there)
        for k in range(plan.starts[colour], plan.starts[colour + 1]):
            i, j = plan.read[k], plan.moved[k]
            values[plan.entries[k]] = (there[i] - here[i]) / (ends[j] - x[j])


class DifferencedHessian:
    """It serves as a `GivenHessian` does. The survey must be its own, since it moves it."""

    least_reach = 1e-3  # of a variable's size, next to a bound
    is_exact = False

    def __init__(self, survey: Survey, x: Vector, sizes: Vector) -> None:
        self.survey, self.sizes, self.triangle = survey, sizes, Triangle(len(x))
        survey.evaluator.step_sizes[:] = sizes
        self.share = _STEP_OF_DIFFERENCES if survey.is_differenced.any() else _STEP
        free = np.flatnonzero(survey.is_curved & (survey.lower < survey.upper))
        pattern = self._pattern(x, free)
        self.plan = _plan(survey.evaluator, self.triangle, pattern, free)

    @property
    def gradients(self) -> int:
        return self.survey.evaluator.differentiations

    def compiled(self, weights: Vector, callbacks: Any) -> None:
        return None

    def values(self, x: Vector, weight: float, weights: Vector) -> Vector:
        below, above = x - self.survey.lower, self.survey.upper - x
        # Curvature may grow without limit towards a bound, as that of x log x does.
        near = np.clip(1e3 * np.minimum(below, above), self.least_reach * self.sizes, self.sizes)
        steps = self.share * np.maximum(abs(x), near)
        ends = x + np.where(above >= below, steps, -steps)
        ends = np.clip(ends, self.survey.lower, self.survey.upper)
        values = np.zeros(len(self.triangle.keys))
        self.survey.callbacks.run(_difference, self.plan, x, ends, weight, weights, values)
        return values

    def _pattern(self, x: Vector, free: IntVector) -> scipy.sparse.csc_array:
        """Return ones wherever the Hessian in the free variables may have an entry."""
        survey, e, count = self.survey, self.survey.evaluator, len(free)
        if count <= _FEW:
            return scipy.sparse.csc_array(np.ones((count, count)))
        weights = irregular(len(e.f))

        def slopes(point: Vector) -> Vector:
            e.x[:], found = np.clip(point, survey.lower, survey.upper), np.zeros(len(x))
            survey.callbacks.run(_slopes, e, 1.0, weights, found)
            return found[free]

        for share in (1e-2, 1e-4, 1e-6):  # an entry may vanish at x, so look a little way off
            base = x + survey.direction(x, share * self.sizes)
            if np.isfinite(here := slopes(base)).all():
                break
        move = survey.direction(base, share * self.sizes)

        def changes(moved: Any) -> Any:
            check_deadline()
            point = base.copy()
            point[free[moved]] += move[free[moved]]
            return np.flatnonzero(slopes(point) != here)

        return _by_remainders(count, changes)


def _by_remainders(size: int, changes: Callable[[slice], Any]) -> scipy.sparse.csc_array:
    """Find a pattern from about `3 sqrt(size)` moves, each of the columns with one remainder.

    A column is known by its remainders for two neighbouring divisors. A third sifts the pairs.
    """
    p = math.isqrt(size) + 1
    q = int(1.4 * p)

    def seen(divisor: int) -> scipy.sparse.csr_array:
        found = []
        for remainder in range(divisor):
            found.append(changes(slice(remainder, None, divisor)))
            _require_sparse(sum(map(len, found)))
        starts, rows = np.cumsum([0, *map(len, found)]), np.concatenate(found)
        return scipy.sparse.csc_array((np.ones(len(rows)), rows, starts), (size, divisor)).tocsr()

    first, second, third = seen(p), seen(p + 1), seen(q)
    widths = np.diff(second.indptr).astype(np.int64)
    pairs = np.diff(first.indptr) * widths
    _require_sparse(pairs.sum() / 5)
    rows = np.repeat(np.arange(size), pairs)
    one, other = np.divmod(np.arange(len(rows)) - (np.cumsum(pairs) - pairs)[rows], widths[rows])
    a, b = first.indices[first.indptr[rows] + one], second.indices[second.indptr[rows] + other]
    columns = a + p * ((a.astype(np.int64) - b) % (p + 1))
    rows, columns = rows[columns < size], columns[columns < size]
    marks = third[rows, columns % q] if len(rows) else np.zeros(0)
    found = scipy.sparse.csc_array((marks, (rows, columns)), (size, size))
    pattern = scipy.sparse.csc_array(found.multiply(found.T) + scipy.sparse.eye_array(size))
    pattern.eliminate_zeros()
    _require_sparse(pattern.nnz)
    return pattern


def _require_sparse(entries: float) -> None:
    if entries > _MOST_ENTRIES:
        raise UnsupportedError(
            "The Hessian is too dense to be found by differences. Choose hessian=limited-memory."
        )


def _plan(e: Evaluator, triangle: Triangle, pattern: Any, free: IntVector) -> _Plan:
    """A long column has a colour to itself and gives its row too, so it parts no others."""
    lengths = np.diff(pattern.indptr)
    is_long = lengths > max(_FEW, 2 * math.sqrt(len(free)))
    short = np.flatnonzero(~is_long)
    rest = scipy.sparse.csc_array(pattern[short][:, short])
    graph = rest.indptr.astype(np.int32), rest.indices.astype(np.int32)
    colours = np.full(triangle.size, -1, np.int32)
    colours[free[short]] = colour_columns(*graph, *graph)
    colours[free[is_long]] = colours.max() + 1 + np.arange(is_long.sum())
    rows, columns = scipy.sparse.tril(pattern).tocoo().coords
    entries = triangle.places(triangle.keys_of(free[rows], free[columns]))
    moved, read = free[np.where(is_long[rows], [rows, columns], [columns, rows])]
    order = np.argsort(colours[moved], kind="stable")
    return _Plan(
        evaluator=e,
        colours=colours,
        starts=np.append(0, np.cumsum(np.bincount(colours[moved]))).astype(np.int32),
        entries=entries[order].astype(np.int32),
        moved=moved[order].astype(np.int32),
        read=read[order].astype(np.int32),
        here=np.zeros(triangle.size),
        there=np.zeros(triangle.size),
    )
