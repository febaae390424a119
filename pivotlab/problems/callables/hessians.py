"""The second derivatives that a caller gave, summed into the Hessian of a Lagrangian."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import IndexVector, IntVector, Vector
from pivotlab.compose.interpreting.callback import Callbacks
from pivotlab.errors import InputError
from pivotlab.kernels.vectors import assign
from pivotlab.problems.callables import functions
from pivotlab.problems.callables.blocks import entry_places
from pivotlab.problems.callables.evaluation import joined
from pivotlab.problems.callables.functions import Function, flat_answer
from pivotlab.problems.callables.terms import Terms


class SparseHessian:
    """A `hessian` or `hess` with a fixed pattern: entry k is at `rows[k]` and `columns[k]`.

    `values(x)`, or `values(x, v)` for a constraint, returns the entries, and may be compiled. Give
    one triangle, which is mirrored, or both in full. Entries at the same place are summed. Called
    from Python, this returns the whole sparse matrix, so SciPy can use it too.
    """

    def __init__(self, rows: Any, columns: Any, values: Callable[..., Any]) -> None:
        self.rows, self.columns = entry_places(rows, columns, values, "SparseHessian")
        self.values = values

    def __call__(self, x: Vector, *weights: Vector) -> scipy.sparse.csr_array:
        own = Term("A SparseHessian", self, len(x), slice(0) if weights else None)
        total = Triangle(len(x))
        return total.full(own.summed(total, self.values(x, *weights))).tocsr()


class Triangle:
    """The pattern of a symmetric matrix's lower triangle, by columns, with the whole diagonal."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.keys: IntVector = np.arange(size) * (size + 1)

    def keys_of(self, rows: Any, columns: Any) -> IntVector:
        return np.minimum(rows, columns).astype(np.int64) * self.size + np.maximum(rows, columns)

    def places(self, keys: IntVector) -> IntVector:
        """Return where these entries are, after adding any that are new."""
        places = np.searchsorted(self.keys, keys)
        if (is_new := self.keys[places] != keys).any():
            joined = np.sort(np.append(self.keys, keys[is_new]))
            self.keys = joined[np.append(True, joined[1:] != joined[:-1])]
            places = np.searchsorted(self.keys, keys)
        return places

    @property
    def rows(self) -> IntVector:
        return self.keys % self.size

    @property
    def columns(self) -> IntVector:
        return self.keys // self.size

    def full(self, values: Vector) -> scipy.sparse.coo_array:
        rows, columns = self.rows, self.columns
        off = rows != columns
        places = np.append(rows, columns[off]), np.append(columns, rows[off])
        return scipy.sparse.coo_array((np.append(values, values[off]), places), (self.size,) * 2)


class Term:
    """The Hessian of the objective, or of one constraint's weighted `rows`."""

    bounds: tuple[Vector, Vector]  # of the problem's variables

    def __init__(self, label: str, function: Any, width: int, rows: slice | None) -> None:
        self.label, self.function, self.width, self.rows = label, function, width, rows
        self._pattern: tuple[Any, Any] = np.zeros(0, int), np.zeros(0, int)
        self._known = -1  # the length of the triangle for which `_places` is right
        self._is_mirrored = False
        if isinstance(function, SparseHessian):
            rows_given, columns = self._pattern = function.rows, function.columns
            below, above = (
                np.count_nonzero(rows_given > columns),
                np.count_nonzero(rows_given < columns),
            )
            self._is_mirrored = not (below and above)
            for k in (np.maximum(rows_given, columns) >= width).nonzero()[0][:1]:
                raise InputError(
                    f"{label} has an entry at [{rows_given[k]}, {columns[k]}], "
                    f"but its shape is {(width, width)}."
                )

    def compiled(self, places: IndexVector, weights: Vector, calls: Callbacks) -> Terms:
        """Return what adds its one triangle to these places, weighted by the objective and rows."""
        values, width, count = self.function.values, self.width, len(places)
        own = weights[:0] if self.rows is None else weights[1:][self.rows]
        sizes = (width,) if self.rows is None else (width, len(own))
        if isinstance(values, functions.Native) and values.fits(sizes, count):
            function = values.function(*self.bounds)
        else:
            split = values if self.rows is None else lambda both: values(both[:width], both[width:])
            function = functions.interpreted(split, width + len(own), count, self.label, calls)
        return _Weighted(
            function=function,
            point=np.zeros(width + len(own)),
            weights=own,
            factor=weights[:1] if self.rows is None else np.ones(1),
            found=np.zeros(count),
            places=places,
        )

    def answer(self, x: Vector, weights: Vector) -> Any:
        function = self.function
        function = function.values if isinstance(function, SparseHessian) else function
        if isinstance(function, functions.Native):
            function = partial(function.within, *self.bounds)
        own = () if self.rows is None else (weights[self.rows].copy(),)
        return function(x[: self.width].copy(), *own)

    def summed(self, triangle: Triangle, answer: Any) -> Vector:
        """Return an answer's entries in a triangle, which grows if it must."""
        if isinstance(self.function, SparseHessian):
            values = flat_answer(answer, len(self._pattern[0]), self.label)
        else:
            values, *pattern = _entries(answer, self.width, self.label)
            if not all(map(np.array_equal, pattern, self._pattern)):
                self._pattern, self._known = (pattern[0], pattern[1]), -1
        if self._known != len(triangle.keys):
            self._places = triangle.places(triangle.keys_of(*self._pattern))
            self._sides = np.sign(self._pattern[0].astype(np.int64) - self._pattern[1])
            self._known = len(triangle.keys)
        if not self._is_mirrored:
            finite = np.where(np.isfinite(values), values, 0.0)
            apart = abs(np.bincount(self._places, self._sides * finite, 1))
            if apart.max() > 1e-4 * abs(finite).max(initial=0) + 1e-10:
                raise InputError(
                    f"{self.label} returned a matrix that is not symmetric. Give both triangles."
                )
            values = np.where(self._sides, 0.5 * values, values)
        return np.asarray(np.bincount(self._places, values, self._known), float)


class _Weighted(Terms):
    """Its `slopes` are those of a weighted gradient, and are added to what is there."""

    function: Function
    point: Vector  # the variables, and then the weights
    weights: Vector
    factor: Vector  # one entry
    found: Vector
    places: IndexVector

    def slopes(self, x: Vector, entries: Vector) -> None:
        width, found, places = len(self.point) - len(self.weights), self.found, self.places
        assign(self.point[:width], x)
        assign(self.point[width:], self.weights)
        self.function.evaluate(self.point, found)
        for k in range(len(places)):
            entries[places[k]] += self.factor[0] * found[k]


def terms(problem: Any) -> list[Term]:
    """Return a term for the objective and for each nonlinear constraint."""
    own = Term("hessian", problem.hessian, problem.objective_variables, None)
    numbered = [(k, each) for k, each in enumerate(problem.constraints) if not hasattr(each, "A")]
    found = [own] * (problem.objective is not None) + [
        Term(
            f"constraints[{k}].hess",
            getattr(each, "hess", None),
            problem.constraint_variables,
            slice(first, first + block.size),
        )
        for (k, each), (first, block) in zip(numbered, problem._row_blocks, strict=True)
    ]
    for term in found:
        term.bounds = problem.lower, problem.upper
    return found


def missing(problem: Any) -> list[str]:
    """Name the second derivatives that are not given as functions."""
    own = ["hessian"] * (problem.objective is not None and not callable(problem.hessian))
    return own + [
        f"constraints[{k}].hess"
        for k, each in enumerate(problem.constraints)
        if not hasattr(each, "A") and not callable(getattr(each, "hess", None))
    ]


class GivenHessian:
    """The Hessian of `weight * objective + weights'rows`, from the caller's functions.

    A matrix may leave out entries that are zero at its point, so the pattern can grow.
    """

    gradients = 0  # that were evaluated for it

    def __init__(self, problem: Any) -> None:
        self.triangle, self.terms = Triangle(len(problem.x0)), terms(problem)
        self.problem = problem
        given = [getattr(term.function, "values", None) for term in self.terms]
        self.is_exact = all(isinstance(each, functions.Native) for each in given)  # by construction

    def compiled(self, weights: Vector, callbacks: Callbacks) -> Terms | None:
        """Return what sums it in compiled code, if each term is one triangle of a fixed pattern."""
        if not all(term._is_mirrored for term in self.terms):
            return None
        triangle, learnt = self.triangle, self.problem._learnt
        given = [term.function for term in self.terms]
        if learnt.get("hessians") != given:
            keys = [triangle.keys_of(*term._pattern) for term in self.terms]
            triangle.places(np.concatenate([triangle.keys, *keys]))
            learnt["places"] = triangle.keys, [triangle.places(k).astype(np.int32) for k in keys]
            learnt["hessians"] = given
        triangle.keys, places = learnt["places"]
        pairs = zip(self.terms, places)
        return joined([t.compiled(own, weights, callbacks) for t, own in pairs])

    def values(self, x: Vector, weight: float, weights: Vector) -> Vector:
        answers = [term.answer(x, weights) for term in self.terms]
        while True:
            total = np.zeros(len(self.triangle.keys))
            parts = [term.summed(self.triangle, each) for term, each in zip(self.terms, answers)]
            if len(total) == len(self.triangle.keys):
                break
        for term, part in zip(self.terms, parts):
            total += weight * part if term.rows is None else part
        if not np.isfinite(total).all():  # a variable that cannot move may have any curvature
            is_fixed = self.problem.lower == self.problem.upper
            is_held = is_fixed[self.triangle.rows] | is_fixed[self.triangle.columns]
            total[is_held & ~np.isfinite(total)] = 0.0
        return total


def irregular(count: int) -> Vector:
    """Return fixed numbers from 0.5 to 1.5, so that a sum weighted by them does not cancel."""
    return 0.5 + np.modf(0.6180339887 * np.arange(1, count + 1))[0]


def _entries(answer: Any, width: int, label: str) -> tuple[Any, Any, Any]:
    """Take a dense or sparse matrix, or a `LinearOperator`."""
    shape = getattr(answer, "shape", None)
    if not scipy.sparse.issparse(answer) and not hasattr(answer, "matmat"):
        flat, shape = flat_answer(answer, None, label), np.shape(answer)
        answer = flat.reshape(shape := (1, 1) if len(flat) == 1 else shape)
    if shape != (width, width):
        raise InputError(f"{label} returned shape {shape}, but must return {(width, width)}.")
    if scipy.sparse.issparse(answer):
        stored = answer.tocoo()
        return flat_answer(stored.data, None, label), stored.row.copy(), stored.col.copy()
    matrix = np.asarray(answer.matmat(np.eye(width))) if hasattr(answer, "matmat") else answer
    rows, columns = np.nonzero(matrix)
    return flat_answer(matrix[rows, columns], None, label), rows, columns
