"""A nonlinear function as the caller gave it: its size, its pattern, and how to call it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import IndexVector, Vector
from pivotlab.compose.interpreting.callback import Callbacks
from pivotlab.errors import InputError
from pivotlab.problems.callables import functions, terms
from pivotlab.problems.callables.functions import Function, compiled_rank, flat_answer
from pivotlab.problems.callables.survey import first_sizes
from pivotlab.problems.data import arrays

_MOST_DENSE_ENTRIES = 10_000  # a larger Jacobian that comes as a sparse matrix is kept sparse
_DIFFERENCES = (None, False, "2-point", "3-point", "cs")


class SparseJacobian:
    """A `jac` for `NonlinearConstraint`: entry k, at `rows[k]` and `columns[k]`, is `values(x)[k]`.

    Entries at the same place are summed. If `values` is compiled, it is called from compiled
    code. Called from Python, this returns a sparse matrix, so SciPy can use it too.
    """

    def __init__(self, rows: Any, columns: Any, values: Callable[[Vector], Any]) -> None:
        self.rows, self.columns = entry_places(rows, columns, values, "SparseJacobian")
        self.values = values

    def __call__(self, x: Vector) -> scipy.sparse.csr_array:
        values = flat_answer(self.values(x), len(self.rows), "The values of a SparseJacobian")
        shape = self.rows.max(initial=0) + 1, len(x)
        return scipy.sparse.csr_array((values, (self.rows, self.columns)), shape)


def entry_places(
    rows: Any, columns: Any, values: Any, kind: str
) -> tuple[IndexVector, IndexVector]:
    """Check the arguments of a sparse derivative, and return its rows and columns."""
    rows, columns = _indices(rows, f"rows of a {kind}"), _indices(columns, f"columns of a {kind}")
    if len(rows) != len(columns):
        raise InputError(
            f"A {kind} has {len(rows)} rows but {len(columns)} columns. "
            "Give one of each for every entry."
        )
    if not callable(values):
        raise InputError(f"The values of a {kind} must be a function.")
    return rows, columns


def _indices(value: Any, name: str) -> IndexVector:
    array = np.asarray(value).reshape(-1)
    if array.size and (array.dtype.kind not in "iu" or not 0 <= array.min() <= array.max() < 2**31):
        raise InputError(f"The {name} must be whole numbers from 0.")
    return array.astype(np.int32)


class Block:
    """One function of the leading variables, tried once at `point` to learn its shape."""

    rows: IndexVector  # of each entry of its Jacobian
    columns: IndexVector

    def __init__(
        self,
        label: str,
        function: Any,
        derivative: Any,
        point: Vector,
        bounds: tuple[Vector, Vector],
        size: int | None = None,
        sparsity: Any = None,
    ) -> None:
        if not callable(function):
            raise InputError(f"{label} must be a function, not a {type(function).__name__}.")
        answer = function(point.copy())
        self.label, self.function, self.rank = label, function, compiled_rank(function, answer)
        self.size, self.width = len(flat_answer(answer, size, label)), len(point)
        self.derivative_label = f"The derivative of {label[0].lower()}{label[1:]}"
        self.derivative: Any = None
        self.derivative_rank: int | None = None
        if isinstance(derivative, SparseJacobian):
            self._take_entries(derivative, point)
        elif callable(derivative):
            self._take_matrices(derivative, point, bounds, sparsity)
        elif isinstance(derivative, str | bool | None) and derivative in _DIFFERENCES:
            self._plan_differences(sparsity)
        else:
            raise InputError(f"{self.derivative_label} must be a function, or None.")

    def _take_entries(self, jacobian: SparseJacobian, point: Vector) -> None:
        self.rows, self.columns = jacobian.rows.copy(), jacobian.columns.copy()
        outside = (self.rows >= self.size) | (self.columns >= self.width)
        for k in np.flatnonzero(outside | (self.rows < 0) | (self.columns < 0))[:1]:
            raise InputError(
                f"{self.derivative_label} has an entry at [{self.rows[k]}, {self.columns[k]}], "
                f"but its shape is {(self.size, self.width)}."
            )
        answer = jacobian.values(point.copy())
        flat_answer(answer, len(self.rows), self.derivative_label)
        self.derivative = jacobian.values
        self.derivative_rank = compiled_rank(jacobian.values, answer)

    def _take_matrices(self, derivative: Any, point: Vector, bounds: Any, sparsity: Any) -> None:
        answer = derivative(point.copy())
        self.derivative_rank, self._matrices = compiled_rank(derivative, answer), derivative
        is_large = self.size * self.width > _MOST_DENSE_ENTRIES
        if scipy.sparse.issparse(answer) and (is_large or sparsity is not None):
            if sparsity is None:  # an entry may vanish at the start, so look around it too
                steps = np.random.default_rng(0).uniform(-0.01, 0.01, self.width) * first_sizes(
                    point, *bounds
                )
                around = (np.clip(point + sign * steps, *bounds) for sign in (1, -1))
                sparsity = sum(map(self._marks, [answer, *map(derivative, around)]))
            pattern = self._marks(sparsity).tocoo()
            self.rows, self.columns, self.derivative = pattern.row, pattern.col, self._sparse
        else:
            self._flat(answer)
            self.rows, self.columns = np.indices((self.size, self.width), np.int32).reshape(2, -1)
            self.derivative = self._dense if self.derivative_rank is None else derivative

    def _require_shape(self, shape: tuple[int, ...]) -> None:
        wanted = self.size, self.width
        if shape != wanted and (min(wanted) > 1 or np.prod(shape) != np.prod(wanted)):
            expected = wanted if self.size > 1 else (self.width,)
            raise InputError(f"{self.derivative_label} has shape {shape}, but needs {expected}.")

    def _marks(self, matrix: Any) -> scipy.sparse.csc_array:
        """Return ones at a matrix's stored entries."""
        stored = scipy.sparse.coo_array(matrix if np.ndim(matrix) == 2 else np.atleast_2d(matrix))
        self._require_shape(stored.shape)
        marks = scipy.sparse.coo_array((np.ones(stored.nnz), stored.coords), stored.shape)
        return arrays.sparse_matrix(marks.reshape(self.size, self.width), self.width, "The pattern")

    def _flat(self, matrix: Any) -> Vector:
        matrix = matrix.toarray() if scipy.sparse.issparse(matrix) else matrix
        entries = flat_answer(matrix, None, self.derivative_label)
        if len(entries) != self.size * self.width or self.size > 1:
            self._require_shape(np.shape(matrix))
        return entries

    def _dense(self, x: Vector) -> Vector:
        matrix = self._matrices(x)
        is_flat = self.size == 1 and type(matrix) is np.ndarray and matrix.shape == x.shape
        return matrix if is_flat else self._flat(matrix)

    def _sparse(self, x: Vector) -> Vector:
        matrix = scipy.sparse.csr_array(self._matrices(x))
        self._require_shape(matrix.shape)
        entries = matrix.reshape(self.size, self.width).tocsr()[self.rows, self.columns]
        if np.count_nonzero(entries) < matrix.count_nonzero():
            raise InputError(
                f"{self.derivative_label} has a nonzero outside the pattern that it had near x0. "
                "Give the whole pattern as finite_diff_jac_sparsity, or use a SparseJacobian."
            )
        return entries

    def _plan_differences(self, sparsity: Any) -> None:
        pattern = self._marks(np.ones((self.size, self.width)) if sparsity is None else sparsity)
        self._starts, self.rows = pattern.indptr, pattern.indices
        self.columns = np.repeat(np.arange(self.width, dtype=np.int32), np.diff(self._starts))
        colours = np.arange(self.width, dtype=np.int32)
        if sparsity is not None:
            by_rows = arrays.sparse_matrix(pattern.T, self.size, "The pattern")
            colours = terms.colour_columns(self._starts, self.rows, by_rows.indptr, by_rows.indices)
        self._grouped = np.argsort(colours, kind="stable").astype(np.int32)
        self._group_starts = np.append(0, np.cumsum(np.bincount(colours))).astype(np.int32)

    def terms(
        self,
        first_row: int,
        first_entry: int,
        bounds: tuple[Vector, Vector],
        sizes: Vector,
        forward: Vector,
        callbacks: Callbacks,
        made: dict[str, Function],
    ) -> terms.Terms:
        """Return new compiled terms, for one thread. `made` has the functions that it may share."""

        def by_address(function: Any, rank: int | None, size: int, label: str) -> Function:
            if label not in made:
                made[label] = new(function, rank, size, label)
            return made[label]

        def new(function: Any, rank: int | None, size: int, label: str) -> Function:
            if isinstance(function, functions.Native):
                return function.function(*bounds)
            if rank is None:
                return functions.interpreted(function, self.width, size, label, callbacks)
            return functions.compiled(function, rank, self.width)

        entries = len(self.rows)
        shared = {
            "function": by_address(self.function, self.rank, self.size, self.label),
            "first_row": first_row,
            "first_entry": first_entry,
            "entries": entries,
            "last": np.zeros(self.size),
        }
        if self.derivative is not None:
            given = self.derivative, self.derivative_rank, entries, self.derivative_label
            return terms.Differentiated(derivative=by_address(*given), **shared)
        return terms.Differenced(
            starts=self._starts,
            rows=self.rows,
            group_starts=self._group_starts,
            grouped=self._grouped,
            lower=bounds[0],
            upper=bounds[1],
            sizes=sizes,
            forward=forward,
            near=np.zeros(self.width),
            far=np.zeros(self.width),
            near_values=np.zeros(self.size),
            far_values=np.zeros(self.size),
            **shared,
        )
