"""A sparse matrix's entries as lists, which an edit can check and store without SciPy's cost."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from pivotlab.compose import IndexVector, IntVector, Vector, kernel
from pivotlab.errors import InputError
from pivotlab.problems.data import arrays


class Entries(NamedTuple):
    """Each is a contiguous array of its own."""

    rows: IntVector
    columns: IntVector
    values: Vector


def entries_of(matrix: Any, columns: int) -> tuple[int, Entries]:
    """Return the number of rows and the nonzeros of a caller's matrix with so many columns."""
    if matrix is None or scipy.sparse.issparse(matrix):
        checked = arrays.sparse_matrix(matrix, columns, "A")
        owners = np.repeat(np.arange(columns), np.diff(checked.indptr))
        return checked.shape[0], Entries(checked.indices.astype(np.int64), owners, checked.data)
    dense = arrays.real_array(matrix, "A")
    dense = dense.reshape(1, -1) if dense.ndim == 1 and dense.size else dense
    if dense.ndim != 2 or dense.shape[1] != columns or not np.isfinite(dense).all():
        return entries_of(arrays.sparse_matrix(dense, columns, "A"), columns)  # it names the fault
    places = (flat := dense.reshape(-1)).nonzero()[0]
    rows, owners = np.divmod(places, columns or 1)
    return len(dense), Entries(rows, owners, flat[places])


def with_entries(old: Any, shape: tuple[int, int], changes: list[Entries]) -> tuple[Any, Any, Any]:
    """Take a matrix's starts, indices and values. Return those of one grown to `shape`.

    The entries are set in turn, and a zero removes one.
    """
    rows, columns, values = map(np.concatenate, zip(*changes)) if changes[1:] else changes[0]
    if (room := len(old[2]) + len(values)) + sum(shape) >= 2**31 - 1:
        raise InputError("A would have too many nonzeros, rows and columns.")
    order = (columns * shape[0] + rows).argsort(kind="stable")
    starts, indices, data = (
        np.empty(shape[1] + 1, np.int32),
        np.empty(room, np.int32),
        np.empty(room),
    )
    used = _merger()(*old, rows, columns, values, order, starts, indices, data)
    return starts, indices[:used], data[:used]


@functools.cache
def _merger() -> Any:
    index, whole, real = (np.zeros(0, kind) for kind in (np.int32, np.int64, np.float64))
    return _merge.entry(index, index, real, whole, whole, real, whole, index, index, real)  # type: ignore[attr-defined]


@kernel
def _merge(
    old_starts: IndexVector,
    old_indices: IndexVector,
    old_values: Vector,
    rows: IntVector,
    columns: IntVector,
    values: Vector,
    order: IntVector,
    starts: IndexVector,
    indices: IndexVector,
    data: Vector,
) -> int:
    used = at = k = starts[0] = 0
    for j in range(len(starts) - 1):
        end = old_starts[min(j + 1, len(old_starts) - 1)]
        while at < len(order) and columns[order[at]] == j:
            row, value = rows[order[at]], values[order[at]]
            while k < end and old_indices[k] <= row:
                indices[used], data[used] = old_indices[k], old_values[k]
                used, k = used + 1, k + 1
            used -= used > starts[j] and indices[used - 1] == row
            indices[used], data[used] = row, value
            used, at = used + (value != 0.0), at + 1
        while k < end:
            indices[used], data[used] = old_indices[k], old_values[k]
            used, k = used + 1, k + 1
        starts[j + 1] = used
    return used
