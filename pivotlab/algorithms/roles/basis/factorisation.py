"""`Factorisation`: any basis form, used alone from Python."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

from pivotlab.algorithms.roles.basis.role import Basis, require_memory
from pivotlab.compose import IndexVector, Matrix, Record, Vector, kernel
from pivotlab.errors import InputError, UnsupportedError
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.sparse import SparseVector, clear, list_nonzeros, load_column, sparse_vector
from pivotlab.kernels.vectors import copy_into, enlarged, integers
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.problems.data import arrays
from pivotlab.registry import Configuration, configure


class FactorState(Record):
    """`matrix` holds B as it was factorised, the identity, and each column put in since."""

    basis: Basis
    matrix: Packed
    basic: IndexVector
    place: IndexVector  # the basis position of each of the caller's columns
    vector: SparseVector


class Factorisation:
    """A square matrix B that can be solved with, and changed one column at a time.

    `form` names a `basis` strategy, with any options. It is factorised afresh only by
    `reinvert`, and when an update would be inaccurate; `reinversions` counts both.
    """

    def __init__(self, matrix: Any, form: str | Configuration = "forrest-tomlin") -> None:
        shape = np.shape(matrix)
        if len(shape) != 2 or shape[0] != shape[1]:
            raise InputError(f"The matrix must be square, but has shape {shape}.")
        self.size: int = shape[0]
        self.reinversions = 0
        basis = instantiate(configure(form, Basis) if isinstance(form, str) else form)
        require_memory(basis, self.size)
        self._state = FactorState(basis=basis)
        packed = arrays.sparse_matrix(matrix, self.size, "matrix")
        bounds = zip(packed.indptr[:-1], packed.indptr[1:])
        self._columns = [(packed.indices[a:b], packed.data[a:b]) for a, b in bounds]
        if dependent := self._factor():
            raise InputError(f"The matrix is singular: its rank is {self.size - dependent}.")

    @property
    def nonzeros(self) -> int:
        """The number of entries that the form stores."""
        return self._state.basis.nonzeros

    def solve(self, b: Any) -> Vector:
        """Return x with B x = b. A matrix b holds one right-hand side in each column."""
        return self._solve(b, False)

    def solve_transposed(self, c: Any) -> Vector:
        """Return y with B'y = c."""
        return self._solve(c, True)

    def replace(self, position: int, column: Any) -> None:
        """Replace one column of B. If that would make it singular, raise and change nothing."""
        position = self._position(position)
        values = arrays.finite_vector(column, "column")
        if len(values) != self.size:
            raise InputError(f"column has {len(values)} entries, but needs {self.size}.")
        rows = np.flatnonzero(values).astype(np.int32)
        previous, self._columns[position] = self._columns[position], (rows, values[rows])
        if not _replace(self._state, position, rows, values[rows]):
            self.reinversions += 1
            if self._factor():
                self._columns[position] = previous
                self._factor()
                raise InputError(f"That column at position {position} makes the matrix singular.")

    def reinvert(self) -> None:
        """Factorise the current matrix afresh, which drops the updates and their round-off."""
        self.reinversions += 1
        if dependent := self._factor():
            raise InputError(f"The matrix is singular: its rank is {self.size - dependent}.")

    def recover(self, position: int) -> Vector:
        """Return a column of B, rebuilt from the factors alone."""
        if not _recover(self._state, self._position(position)):
            raise UnsupportedError("This form cannot recover columns; bartels-golub can.")
        return self._state.vector.values.copy()

    def _position(self, position: int) -> int:
        if not 0 <= operator.index(position) < self.size:
            raise InputError(f"position must be from 0 to {self.size - 1}, not {position}.")
        return int(position)

    def _factor(self) -> int:
        size = self.size
        lengths = [0, *(len(rows) for rows, _ in self._columns), *[1] * size]
        self._state.matrix = Packed(
            rows=size,
            columns=2 * size,
            starts=np.cumsum(lengths, dtype=np.int32),
            indices=np.concatenate([*(c[0] for c in self._columns), np.arange(size, dtype="i4")]),
            values=np.concatenate([*(c[1] for c in self._columns), np.ones(size)]),
        )
        return _factor(self._state)

    def _solve(self, given: Any, transposed: bool) -> Vector:
        sides = arrays.real_array(given, "the right-hand side")
        if sides.ndim not in (1, 2) or len(sides) != self.size:
            raise InputError(f"The right-hand side has shape {sides.shape}, not {self.size} rows.")
        arrays.require_finite(sides.reshape(-1), "the right-hand side")
        rows = np.ascontiguousarray(np.atleast_2d(sides.T))
        # Solves drop entries below an absolute size, so bring each side near 1, exactly.
        _, exponents = np.frexp(np.abs(rows).max(axis=1, keepdims=True, initial=0.0))
        rows = np.ldexp(rows, -exponents)
        _solve_each(self._state, rows, transposed)
        return np.ldexp(rows, exponents).T.reshape(sides.shape)


@kernel
def _factor(state: FactorState) -> int:
    size = state.matrix.rows
    state.basic, state.place, state.vector = integers(size), integers(size), sparse_vector(size)
    for k in range(size):
        state.basic[k] = k
    state.basis.start(size)
    dependent = state.basis.factorise(state.matrix, state.basic)
    for k in range(0 if dependent else size):
        state.place[state.basic[k]] = k
    return dependent


@kernel
def _solve_each(state: FactorState, sides: Matrix, transposed: bool) -> None:
    vector, place = state.vector, state.place
    for side in sides:
        clear(vector)
        for k in range(len(side)):
            vector.values[place[k] if transposed else k] = side[k]
        list_nonzeros(vector, 0.0)
        if transposed:
            state.basis.solve_transposed(vector)
        else:
            state.basis.solve(vector)
        for k in range(len(side)):
            side[k] = vector.values[k if transposed else place[k]]


@kernel
def _replace(state: FactorState, column: int, rows: IndexVector, values: Vector) -> bool:
    matrix, entering = state.matrix, state.matrix.columns
    used = matrix.starts[entering]
    if entering + 2 > len(matrix.starts):
        matrix.starts = enlarged(matrix.starts, 2 * entering + 2)
    if used + len(rows) > len(matrix.indices):
        matrix.indices = enlarged(matrix.indices, 2 * (used + len(rows)))
        matrix.values = enlarged(matrix.values, 2 * (used + len(rows)))
    copy_into(matrix.indices[used:], rows, len(rows))
    copy_into(matrix.values[used:], values, len(rows))
    matrix.starts[entering + 1], matrix.columns = used + len(rows), entering + 1
    load_column(state.vector, matrix, entering)
    state.basis.solve_entering(state.vector)
    solved, largest = state.vector.values, 0.0
    for k in range(len(solved)):
        largest = max(largest, abs(solved[k]))
    if abs(solved[state.place[column]]) <= 1e-11 * largest:
        return False
    return state.basis.replace(state.place[column], entering, state.vector)


@kernel
def _recover(state: FactorState, column: int) -> bool:
    return state.basis.recover(state.place[column], state.vector)
