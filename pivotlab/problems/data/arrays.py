"""Turn what callers give into arrays of our own, or say why it cannot be done."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import Vector
from pivotlab.errors import InputError

#: A bound of this size or more is infinite, as in MPS files.
INFINITE_BOUND = 1e20
_INDEX, _FLOAT = np.dtype(np.int32), np.dtype(np.float64)
_MAX_INDEX = 2**31 - 2


def real_array(value: Any, name: str) -> Any:
    """Return a new C-ordered float64 array."""
    try:
        array = np.asarray(value.toarray() if scipy.sparse.issparse(value) else value)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it holds {array.dtype}")
        return np.array(array, np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers: {error}.") from None


def finite_vector(value: Any, name: str) -> Vector:
    """Return a one-dimensional array without NaN or infinities."""
    array = real_array(value, name)
    if array.ndim > 2 or (array.ndim == 2 and 1 not in array.shape):
        raise InputError(f"{name} must be a vector, but has shape {array.shape}.")
    array = array.reshape(-1)
    require_finite(array, name)
    return array


def finite_number(value: Any, name: str) -> float:
    array = finite_vector(value, name)
    if array.size != 1:
        raise InputError(f"{name} must be one number, but has {array.size}.")
    return float(array[0])


def require_finite(vector: Vector, name: str) -> None:
    finite = np.isfinite(vector)
    if not finite.all():
        position = int(finite.argmin())
        raise InputError(f"{name}[{position}] is {vector[position]}, but must be finite.")


def bound_vector(value: Any, size: int, name: str, absent: float) -> Vector:
    """Return `size` bounds. `absent`, an infinity, stands for None and tells the side."""
    if isinstance(value, list | tuple):
        value = [absent if entry is None else entry for entry in value]
    array = real_array(absent if value is None else value, name)
    if array.ndim == 0:
        array = np.full(size, array)
    elif array.size != size or size not in array.shape:
        raise InputError(f"{name} has shape {array.shape}, but must be a number or {size} of them.")
    array = array.reshape(-1)
    array[np.abs(array) >= INFINITE_BOUND] *= np.inf
    require_bounds(array, name, absent)
    return array


def require_bounds(bounds: Vector, name: str, absent: float) -> None:
    bad = np.isnan(bounds) | (bounds == -absent)
    if bad.any():
        position = int(bad.argmax())
        raise InputError(f"{name}[{position}] is {bounds[position]}; use a number or {absent}.")


def sparse_matrix(value: Any, columns: int, name: str) -> scipy.sparse.csc_array:
    """Return a new matrix by columns: sorted int32 indices, no duplicates, no stored zeros."""
    if value is None:
        value = np.zeros((0, columns))
    if not scipy.sparse.issparse(value):
        value = real_array(value, name)
        if value.ndim == 1 and value.size == 0:
            value = value.reshape(0, columns)
    elif value.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {value.dtype}.")
    if value.ndim == 1:
        value = value.reshape(1, -1)
    if value.ndim != 2 or value.shape[1] != columns:
        raise InputError(f"{name} has shape {value.shape}, but there are {columns} variables.")
    try:
        if scipy.sparse.issparse(value):
            value = value.copy()  # this checks the coordinates of a COO matrix
        if hasattr(value, "check_format"):
            value.check_format(full_check=True)
            if (np.diff(value.indptr) < 0).any():  # SciPy misses it if there are no entries
                raise ValueError("indptr must not decrease")
        matrix = scipy.sparse.csc_array(value.astype(np.float64, copy=False))
    except ValueError as error:
        raise InputError(f"{name} is not a valid sparse matrix: {error}.") from None
    if matrix.nnz + sum(matrix.shape) > _MAX_INDEX:
        raise InputError(f"{name} is too large: at most {_MAX_INDEX} nonzeros, rows and columns.")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    matrix.data = np.require(matrix.data, np.float64, ["C", "W", "A"])
    matrix.indices = np.require(matrix.indices, np.int32, ["C", "W", "A"])
    matrix.indptr = np.require(matrix.indptr, np.int32, ["C", "W", "A"])
    require_finite_matrix(matrix, name)
    return matrix


def require_finite_matrix(matrix: scipy.sparse.csc_array, name: str) -> None:
    finite = np.isfinite(matrix.data)
    if not finite.all():
        entry = int(finite.argmin())
        column = np.searchsorted(matrix.indptr, entry, side="right") - 1
        row, value = matrix.indices[entry], matrix.data[entry]
        raise InputError(f"{name}[{row}, {column}] is {value}, but must be finite.")


def name_list(names: Sequence[str] | None, size: int, name: str) -> tuple[str, ...] | None:
    if names is None:
        return None
    if len(names) != size:
        raise InputError(f"{name} has {len(names)} entries, but needs {size}.")
    return tuple(map(str, names))


def plain_parts(matrix: Any) -> tuple[Any, Any, Any] | None:
    """Return a sparse matrix's three arrays, if compiled code can take them unchecked."""
    starts, indices, values = parts = matrix.indptr, matrix.indices, matrix.data
    is_typed = starts.dtype is indices.dtype is _INDEX and values.dtype is _FLOAT
    is_whole = starts.flags.carray and indices.flags.carray and values.flags.carray
    return (
        parts if is_typed and is_whole and starts.ndim == indices.ndim == values.ndim == 1 else None
    )
