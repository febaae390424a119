"""`QuadraticProgram`."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, Self

import numpy as np
import scipy.sparse

from pivotlab.compose import IntVector, Vector
from pivotlab.errors import InputError, UnsupportedError
from pivotlab.problems.convex import ConvexProgram
from pivotlab.problems.data import arrays, convexity, dense
from pivotlab.problems.linear import crossed_bounds, is_sound
from pivotlab.problems.result import Result, Status, Verification
from pivotlab.problems.verification import as_vector, judge
from pivotlab.problems.verification.convex import verify_convex

_FLOAT = np.dtype(np.float64)
_MOST_DENSE_ENTRIES = 10**8
_CLEARLY_DEFINITE = 1e-6
_SMALL = 100  # variables, up to which sparsity does not pay
_LARGEST = 2000  # variables, beyond which a dense factor costs more than any sparse solve
_DENSE_SHARE = 0.1  # of the entries, from which dense arithmetic is the quicker
_SETTINGS = "offset", "maximize", "name", "row_names", "column_names"


class QuadraticProgram(ConvexProgram):
    """Minimise `x'Qx/2 + c'x + offset` over `row_lower <= Ax <= row_upper`, `lower <= x <= upper`.

    Q must be symmetric, and positive semidefinite (negative, to maximise). Q and A are kept as
    NumPy arrays or, if either is sparse, both as `scipy.sparse.csc_array`. A bound may be a
    number or a vector; None, or a size of 1e20 or more, means no bound. Arguments are copied.
    """

    kind = "quadratic"
    Q: Any
    c: Vector
    A: Any
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    offset: float = 0.0
    maximize: bool = False
    name: str = ""
    row_names: tuple[str, ...] | None = None
    column_names: tuple[str, ...] | None = None

    _shape: tuple[int, int]
    _data: Any = None  # if dense: all the arrays in one, as `problems.data.dense` lays them out
    _checksum: int  # of Q, when it was found convex
    _least_pivot: float | None = None  # of Q, where that is known

    def __init__(
        self,
        Q: Any,
        c: Any,
        A: Any = None,
        row_lower: Any = -math.inf,
        row_upper: Any = math.inf,
        lower: Any = -math.inf,
        upper: Any = math.inf,
        offset: float = 0.0,
        maximize: bool = False,
        *,
        name: str = "",
        row_names: Sequence[str] | None = None,
        column_names: Sequence[str] | None = None,
    ) -> None:
        fields = self.__dict__
        if type(offset) is not float or offset != 0.0:
            fields["offset"] = arrays.finite_number(offset, "offset")
        if maximize:
            fields["maximize"] = True
        if not self._take_plain(Q, c, A, row_lower, row_upper, lower, upper):
            self._take_any(Q, c, A, row_lower, row_upper, lower, upper)
        if name or row_names is not None or column_names is not None:
            fields["name"] = str(name)
            fields["row_names"] = arrays.name_list(row_names, self._shape[0], "row_names")
            fields["column_names"] = arrays.name_list(column_names, self._shape[1], "column_names")

    def _take_plain(self, Q: Any, c: Any, A: Any, *bounds: Any) -> bool:
        """Take float arrays of a plainly valid problem in microseconds. Decline anything else."""
        if not (type(Q) is type(c) is np.ndarray and Q.dtype is c.dtype is _FLOAT and c.ndim == 1):
            return False
        n = len(c)
        if A is None:
            A = np.empty((0, n))
        if not (type(A) is np.ndarray and A.dtype is _FLOAT and A.ndim == 2):
            return False
        m, width = A.shape
        if width != n or Q.shape != (n, n):
            return False
        at = (n + 1 + m) * n
        data = np.empty(at + 2 * (m + n))
        data[: n * n], data[n * n : n * n + n], data[n * n + n : at] = Q.ravel(), c, A.ravel()
        for bound, size in zip(bounds, (m, m, n, n)):
            if type(bound) is np.ndarray:
                if bound.dtype is not _FLOAT or bound.shape != (size,):
                    return False
            elif type(bound) is not float and (type(bound) is not int or bound.bit_length() > 53):
                return False
            data[at : at + size] = bound
            at += size
        checksum, pivot = _entries().admit(data, m, n, self._sense)
        if pivot > 0.0:
            self.__dict__.update(_data=data, _shape=(m, n), _checksum=checksum, _least_pivot=pivot)
        return pivot > 0.0

    def _take_any(self, Q: Any, c: Any, A: Any, *bounds: Any) -> None:
        c = arrays.finite_vector(c, "c")
        n, is_sparse = len(c), scipy.sparse.issparse(Q) or scipy.sparse.issparse(A)
        if Q is None:
            raise InputError("Q must be a matrix. For a linear objective use LinearProgram.")
        Q, A = arrays.sparse_matrix(Q, n, "Q"), arrays.sparse_matrix(A, n, "A")
        if Q.shape != (n, n):
            raise InputError(f"Q has shape {Q.shape}, but there are {n} variables.")
        m, absent = A.shape[0], (-math.inf, math.inf) * 2
        fields = dict(
            zip(
                dense.FIELDS[3:],
                map(arrays.bound_vector, bounds, (m, m, n, n), dense.FIELDS[3:], absent),
            )
        )
        Q = arrays.sparse_matrix(convexity.symmetrised(Q), n, "Q")
        convexity.require_convex(Q, self.maximize, A, *fields.values())
        fields.update(Q=Q, c=c, A=A)
        vars(self).update(_shape=(m, n))
        if is_sparse:
            vars(self).update(fields, _checksum=convexity.checksum(Q.data))
        else:
            data = _flatten(fields)
            vars(self).update(_data=data, _checksum=convexity.checksum(data[: n * n]))

    def __getattr__(self, name: str) -> Any:
        # A dense problem's arrays are views, made when one is first asked for.
        if name in dense.FIELDS and self._data is not None:
            vars(self).update(dense.views(self._data, *self._shape))
            return vars(self)[name]
        raise AttributeError(f"A QuadraticProgram has no attribute {name}.")

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*dense.FIELDS, *_SETTINGS)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        QuadraticProgram.__init__(self, **state)

    def _copied(self) -> Self:
        copy = super()._copied()
        if self._data is not None:
            vars(copy).update(dense.views(copy._data, *self._shape))
        return copy

    def _sizes(self) -> str:
        storage = "dense" if self._data is not None else f"{self.Q.nnz} + {self.A.nnz} nonzeros"
        return f"{super()._sizes()}, {storage}"

    @property
    def shape(self) -> tuple[int, int]:
        return self._shape

    def _sparse(self) -> tuple[scipy.sparse.csc_array, scipy.sparse.csc_array]:
        """Return Q and A by columns."""
        if self._data is None:
            return self.Q, self.A
        n = self._shape[1]
        return arrays.sparse_matrix(self.Q, n, "Q"), arrays.sparse_matrix(self.A, n, "A")

    def _plain_arrays(self) -> tuple[Any, ...] | None:
        if self._data is not None:
            return None
        A, Q = arrays.plain_parts(self.A), arrays.plain_parts(self.Q)
        bounds = self.row_lower, self.row_upper, self.lower, self.upper
        return (*A, self.c, *bounds, *Q, self._checksum) if A and Q else None

    @property
    def _curved_columns(self) -> int:
        return self._shape[1]

    def _permuted(self, rows: IntVector, columns: IntVector, **changes: Any) -> Self:
        return super()._permuted(rows, columns, Q=self.Q[columns][:, columns], **changes)

    def _objective_at(self, x: Vector) -> float:
        return float(self.c @ x + x @ (self.Q @ x) / 2 + self.offset)

    def _default_algorithms(self, has_start: bool) -> tuple[str, ...]:
        """Put the active-set method first for a definite Q that is small or dense."""
        m, n = self._shape
        entries, sparse = (m + n) * n, "mehrotra" + "[starting_point=active-set]" * has_start
        suits = n <= _SMALL and entries <= 10**6
        if not suits:
            if n > _LARGEST or entries > 10**7:
                return (sparse,)
            counts = (
                M.nnz if self._data is None else np.count_nonzero(M) for M in (self.Q, self.A)
            )
            suits = bool(sum(counts) >= _DENSE_SHARE * entries)
        if suits and self._is_definite():
            return "goldfarb-idnani", sparse
        return sparse, "goldfarb-idnani"

    def _dense(self) -> Vector:
        """Return the flat array of `problems.data.dense`. Do not write to it."""
        if self._data is not None:
            return self._data
        if dense.size(*self._shape) > _MOST_DENSE_ENTRIES:
            raise UnsupportedError("This problem is too large for a dense method. Use mehrotra.")
        return _flatten(vars(self))

    def _is_definite(self) -> bool:
        """Say whether Q is far from singular. This makes a sparse problem dense."""
        pivot = self._least_pivot
        if pivot is None or not self._is_unchanged():
            n, sense = self._shape[1], self._sense
            self._validate()
            pivot = convexity.least_pivot(self._dense()[: n * n], n, sense)
            vars(self).update(_least_pivot=pivot)
        return pivot >= _CLEARLY_DEFINITE

    def _validate(self) -> str:
        if self._is_unchanged():
            return ""
        fresh = self.replace()  # raises the precise error
        if self._data is not None:
            self._data[:] = fresh._data
        else:
            vars(self).update(Q=fresh.Q)
        vars(self).update(_checksum=fresh._checksum, _least_pivot=None)
        crossed = crossed_bounds(self.row_lower, self.row_upper, self.lower, self.upper)
        if crossed or self._is_unchanged():
            return crossed
        raise InputError("The pattern of A was changed in place. Use problem.replace(A=...).")

    def _is_unchanged(self) -> bool:
        """Say whether the data are fit for compiled code, with the Q that was found convex."""
        if self._data is not None:
            return _entries().is_unchanged(self._data, *self._shape, self._checksum)
        bounds = self.lower, self.upper
        for M, rows in ((self.Q, bounds), (self.A, (self.row_lower, self.row_upper))):
            typed = M.data.dtype == np.float64 and M.indices.dtype == M.indptr.dtype == np.int32
            if not (typed and is_sound(self.c, M.indptr, M.indices, M.data, *rows, *bounds)):
                return False
        return convexity.checksum(self.Q.data) == self._checksum

    def _verify(self, result: Result, tolerance: float) -> Verification:
        if self._data is not None and result.status == Status.OPTIMAL and result.ray is None:
            m, n = self._shape
            x, y = as_vector(result.x, n), as_vector(result.row_duals, m)
            z = as_vector(result.reduced_costs, n)
            if x is not None and y is not None and z is not None:
                claim = float(result.objective), self.offset, self._sense, tolerance
                return judge(dense.measure(self._data, x, y, z, claim), tolerance)
        Q, A = self._sparse()
        return verify_convex(self, A, Q, result, tolerance)


def _flatten(fields: dict[str, Any]) -> Vector:
    parts = [fields[name] for name in dense.FIELDS]
    return np.concatenate([p.toarray() if scipy.sparse.issparse(p) else p for p in parts], None)


@functools.cache
def _entries() -> SimpleNamespace:
    """Return raw entry points, which skip the microseconds of choosing one by its arguments."""
    data = np.zeros(0)
    return SimpleNamespace(
        admit=dense.admit.entry(data, 0, 0, 1.0),  # type: ignore[attr-defined]
        is_unchanged=dense.is_unchanged.entry(data, 0, 0, 0),  # type: ignore[attr-defined]
    )
