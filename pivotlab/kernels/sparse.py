"""Vectors that know where their nonzeros are."""

from __future__ import annotations

from pivotlab.compose import IndexVector, Record, Vector, kernel
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.vectors import fill, floats, integers

#: Stands for a listed entry that cancelled, so that it is not listed again.
CANCELLED = 1e-100


class SparseVector(Record):
    """A full array of `values`, which are zero except at the distinct `indices[:count]`.

    `density` averages the recent results held here. Solves choose their method by it, so a
    vector should be kept for one purpose.
    """

    values: Vector  # every entry, zero or not
    indices: IndexVector  # where the nonzeros are, in any order
    count: int  # how many are listed
    density: float  # the recent share of nonzeros


@kernel
def sparse_vector(size: int) -> SparseVector:
    """Return a zero vector."""
    vector = SparseVector()
    vector.values = floats(size)
    vector.indices = integers(size + 1)  # one spare, for listing without a branch
    return vector


@kernel
def clear(vector: SparseVector) -> None:
    values, indices = vector.values, vector.indices
    if 8 * vector.count > len(values):
        fill(values, 0.0)
    else:
        for k in range(vector.count):
            values[indices[k]] = 0.0
    vector.count = 0


@kernel
def list_nonzeros(vector: SparseVector, drop: float) -> None:
    """Rebuild the indices after `values` was written freely, dropping what is tiny."""
    values, indices, count = vector.values, vector.indices, 0
    for i in range(len(values)):
        keep = abs(values[i]) > drop
        indices[count] = i
        count += keep
        values[i] = values[i] if keep else 0.0
    vector.count = count


@kernel
def prune(vector: SparseVector, drop: float) -> None:
    """Drop the listed entries that are tiny."""
    values, indices, count = vector.values, vector.indices, 0
    for k in range(vector.count):
        i = indices[k]
        keep = abs(values[i]) > drop
        indices[count] = i
        count += keep
        values[i] = values[i] if keep else 0.0
    vector.count = count


@kernel
def set_unit(vector: SparseVector, index: int) -> None:
    clear(vector)
    vector.values[index] = 1.0
    vector.indices[0] = index
    vector.count = 1


@kernel
def copy_sparse(target: SparseVector, source: SparseVector) -> None:
    clear(target)
    values, indices = target.values, target.indices
    source_values, source_indices = source.values, source.indices
    for k in range(source.count):
        i = source_indices[k]
        indices[k] = i
        values[i] = source_values[i]
    target.count = source.count


@kernel
def add_column(vector: SparseVector, matrix: Packed, column: int, multiple: float) -> None:
    values, indices, count = vector.values, vector.indices, vector.count
    rows, entries = matrix.indices, matrix.values
    for k in range(matrix.starts[column], matrix.starts[column + 1]):
        i = rows[k]
        indices[count] = i
        count += values[i] == 0.0
        total = values[i] + multiple * entries[k]
        values[i] = total if total != 0.0 else CANCELLED
    vector.count = count


@kernel
def load_column(vector: SparseVector, matrix: Packed, column: int) -> None:
    clear(vector)
    add_column(vector, matrix, column, 1.0)


@kernel
def squared_norm(vector: SparseVector) -> float:
    values, indices, total = vector.values, vector.indices, 0.0
    for k in range(vector.count):
        total += values[indices[k]] * values[indices[k]]
    return total
