"""The saddle-point system of interior methods, with some columns eliminated in advance.

    [ -(Q + P)  A' ] [x]   [f]
    [     A     D  ] [y] = [g]        P and D diagonal

A column that Q couples to no other can be eliminated by its diagonal, which adds a multiple
of its outer product to D. Eliminating all gives the normal equations, and none the augmented
system. The columns that are *kept* follow the rows in the matrix that is factorised.
"""

from __future__ import annotations

import math

import numpy as np

from pivotlab.compose import BoolVector, IndexVector, Matrix, Record, Vector, kernel
from pivotlab.compose.interrupts import checkpoint
from pivotlab.kernels.blas import LOWER, PLAIN, dsyrk
from pivotlab.kernels.packed import (
    Packed,
    add_product,
    add_transposed_product,
    blank,
    entries,
    packed,
    transpose,
)
from pivotlab.kernels.symmetric import schedule, supernodal
from pivotlab.kernels.symmetric.schedule import Schedule
from pivotlab.kernels.symmetric.supernodal import Factor
from pivotlab.kernels.vectors import assign, fill, integers

_ELIMINATED = -1
_TINY = 1e-100
_TERMS_PER_ENTRY = 5  # with longer columns the list is not worth its memory
_MOST_TERMS = 2**23
_DENSE_SHARE = 0.1  # of a dense product's multiplications, above which BLAS is quicker


class Saddle(Record):
    """A and Q have sorted indices, and Q has both triangles."""

    A: Packed
    Q: Packed
    by_rows: Packed  # the eliminated columns of A
    entry_in_column: IndexVector  # where each entry of `by_rows` lies in A
    slot: IndexVector  # a kept column's index in the reduced matrix
    kept: IndexVector  # those columns
    reduced: Packed  # one triangle, with each column's diagonal first
    factor: Factor  # the caller sets it, once it has ordered `reduced`
    is_shared: bool  # other threads help to factorise
    schedule: Schedule  # if so
    inverse: Vector  # of the diagonal of Q + P
    floors: Vector
    block: Matrix  # room for the eliminated columns, scaled, if they are dense enough for BLAS
    gram: Matrix
    work: Vector
    scaled: Vector
    products: float  # multiplications to assemble the eliminated columns
    # If those are few, each is listed: which entry it adds to, its column, and its two factors.
    term_places: IndexVector
    term_columns: IndexVector
    term_values: Vector


@kernel
def columns_to_keep(A: Packed, Q: Packed) -> BoolVector:
    """Mark the columns that Q couples, and those so long that they would fill the factor."""
    keep = np.zeros(A.columns, np.bool_)
    longest = max(50.0, 10.0 * entries(A) / max(1, A.rows + A.columns))
    for j in range(A.columns):
        keep[j] = A.starts[j + 1] - A.starts[j] > longest
        for k in range(Q.starts[j], Q.starts[j + 1]):
            keep[j] |= Q.indices[k] != j
    return keep


@kernel
def count_products(A: Packed, keep: BoolVector) -> float:
    """Return the multiplications that eliminating the other columns takes."""
    products = 0.0
    for j in range(A.columns):
        length = float(A.starts[j + 1] - A.starts[j])
        products += 0.0 if keep[j] else 0.5 * length * (length + 1.0)
    return products


@kernel
def new_saddle(A: Packed, Q: Packed, keep: BoolVector) -> Saddle:
    saddle, size = Saddle(), A.rows
    saddle.A, saddle.Q, saddle.slot = A, Q, integers(A.columns, _ELIMINATED)
    kept, saddle.scaled = integers(A.columns), np.zeros(A.columns)
    for j in range(A.columns):
        if keep[j]:
            saddle.slot[j], kept[size - A.rows] = size, j
            size += 1
    saddle.kept, saddle.products = kept[: size - A.rows].copy(), count_products(A, keep)
    saddle.inverse, saddle.floors, saddle.work = np.zeros(A.columns), np.zeros(size), np.zeros(size)
    _list_eliminated(saddle)
    _reserve_block(saddle)
    unused = integers(0)
    starts = integers(size + 1)
    _reduced_pattern(saddle, starts, unused)
    saddle.reduced = packed(size, starts, integers(starts[size]), np.zeros(starts[size]))
    _reduced_pattern(saddle, starts, saddle.reduced.indices)
    return saddle


@kernel
def _list_eliminated(saddle: Saddle) -> None:
    A = saddle.A
    part, used = blank(A.rows, A.columns, entries(A)), 0
    for j in range(A.columns):
        if saddle.slot[j] == _ELIMINATED:
            for k in range(A.starts[j], A.starts[j + 1]):
                part.indices[used], part.values[used] = A.indices[k], k
                used += 1
        part.starts[j + 1] = used
    saddle.by_rows, saddle.entry_in_column = transpose(part), integers(used)
    values = saddle.by_rows.values
    for k in range(used):
        saddle.entry_in_column[k] = int(values[k])
        values[k] = A.values[int(values[k])]


@kernel
def _reserve_block(saddle: Saddle) -> None:
    A = saddle.A
    products = 2.0 * saddle.products - entries(saddle.by_rows)
    pays = A.rows >= 16 and products > _DENSE_SHARE * A.columns * float(A.rows) ** 2
    rows = A.rows if pays else 0
    saddle.block, saddle.gram = np.zeros((A.columns if pays else 0, rows)), np.zeros((rows, rows))


@kernel
def _reduced_pattern(saddle: Saddle, starts: IndexVector, indices: IndexVector) -> None:
    """Set the starts, and the indices too if there is room for them."""
    A, Q, by_rows, slot = saddle.A, saddle.Q, saddle.by_rows, saddle.slot
    column_starts, column_rows = A.starts, A.indices
    seen, found, used = integers(A.rows, -1), integers(len(starts) + 1), 0
    for i in range(A.rows):
        if i % 64 == 63:
            checkpoint()
        found[0], count = i, 1
        for k in range(by_rows.starts[i], by_rows.starts[i + 1]):
            if count == A.rows - i:  # the row is already full
                break
            for p in range(saddle.entry_in_column[k] + 1, column_starts[by_rows.indices[k] + 1]):
                found[count] = row = column_rows[p]
                count += seen[row] != i
                seen[row] = i
        starts[i + 1] = used = _append(indices, used, found[:count])
    for j in range(A.columns):
        if slot[j] != _ELIMINATED:
            found[0], count = slot[j], 1
            for k in range(Q.starts[j], Q.starts[j + 1]):
                found[count] = slot[Q.indices[k]]
                count += Q.indices[k] > j
            used = _append(indices, used, found[:count])
            used = _append(indices, used, column_rows[column_starts[j] : column_starts[j + 1]])
            starts[slot[j] + 1] = used


@kernel
def _append(indices: IndexVector, used: int, more: IndexVector) -> int:
    if used + len(more) >= 2**30:
        raise MemoryError("The matrix to factorise has over a billion entries.")
    for k in range(len(more) if len(indices) else 0):
        indices[used + k] = more[k]
    return used + len(more)


@kernel
def factorise(saddle: Saddle, P: Vector, D: Vector, shift: float, floor: float) -> int:
    """Factorise, and return how many pivots were dropped. `Q + P` must have a positive diagonal.

    Each diagonal entry grows by the share `shift`. A pivot below the share `floor` is dropped.
    """
    _assemble_columns(saddle, P)
    if len(saddle.gram):
        _assemble_dense_rows(saddle, D)
    elif saddle.products <= min(_MOST_TERMS, _TERMS_PER_ENTRY * entries(saddle.A)):
        _assemble_terms(saddle, D)
    else:
        _assemble_rows(saddle, D)
    starts, values, floors = saddle.reduced.starts, saddle.reduced.values, saddle.floors
    for j in range(len(floors)):
        values[starts[j]] *= 1.0 + shift
        floors[j] = floor * values[starts[j]] + (_TINY if j < len(D) else -_TINY)
    if saddle.is_shared:
        return schedule.factorise(saddle.schedule, values, floors)
    return supernodal.factorise(saddle.factor, values, floors)


@kernel
def _assemble_columns(saddle: Saddle, P: Vector) -> None:
    A, slot, inverse = saddle.A, saddle.slot, saddle.inverse
    starts, values = saddle.reduced.starts, saddle.reduced.values
    q_starts, q_indices, q_values = saddle.Q.starts, saddle.Q.indices, saddle.Q.values
    for j in range(A.columns):
        diagonal = P[j]
        at = 0 if slot[j] == _ELIMINATED else starts[slot[j]] + 1
        for k in range(q_starts[j], q_starts[j + 1]):
            if q_indices[k] == j:
                diagonal += q_values[k]
            elif q_indices[k] > j:
                values[at] = -q_values[k]
                at += 1
        inverse[j] = 1.0 / diagonal
        if slot[j] != _ELIMINATED:
            values[starts[slot[j]]] = -diagonal
            for k in range(A.starts[j], A.starts[j + 1]):
                values[at] = A.values[k]
                at += 1


@kernel
def _assemble_rows(saddle: Saddle, D: Vector) -> None:
    column_starts, column_rows, column_values = saddle.A.starts, saddle.A.indices, saddle.A.values
    row_starts, row_columns = saddle.by_rows.starts, saddle.by_rows.indices
    starts, indices, values = saddle.reduced.starts, saddle.reduced.indices, saddle.reduced.values
    entry_in_column, inverse, work = saddle.entry_in_column, saddle.inverse, saddle.work
    for i in range(len(D)):
        work[i] = 0.0
    for i in range(len(D)):
        if i % 64 == 63:
            checkpoint()
        work[i] = D[i]
        for k in range(row_starts[i], row_starts[i + 1]):
            j, own = row_columns[k], entry_in_column[k]
            weight = column_values[own] * inverse[j]
            for p in range(own, column_starts[j + 1]):
                work[column_rows[p]] += weight * column_values[p]
        for k in range(starts[i], starts[i + 1]):
            values[k] = work[indices[k]]
            work[indices[k]] = 0.0


@kernel
def _assemble_terms(saddle: Saddle, D: Vector) -> None:
    """Do as `_assemble_rows` does in one loop, where its inner ones would be short."""
    if len(saddle.term_places) < saddle.products:
        _list_terms(saddle)
    places, columns, terms = saddle.term_places, saddle.term_columns, saddle.term_values
    starts, values, inverse = saddle.reduced.starts, saddle.reduced.values, saddle.inverse
    fill(values[: starts[len(D)]], 0.0)
    for i in range(len(D)):
        values[starts[i]] = D[i]
    for k in range(len(places)):
        values[places[k]] += terms[k] * inverse[columns[k]]


@kernel
def _list_terms(saddle: Saddle) -> None:
    A, by_rows, reduced, size = saddle.A, saddle.by_rows, saddle.reduced, int(saddle.products)
    places, columns, terms = integers(size), integers(size), np.empty(size)
    starts, rows, values, place_of, used = A.starts, A.indices, A.values, integers(A.rows), 0
    for i in range(A.rows):
        for k in range(reduced.starts[i], reduced.starts[i + 1]):
            place_of[reduced.indices[k]] = k
        for k in range(by_rows.starts[i], by_rows.starts[i + 1]):
            j, own = by_rows.indices[k], saddle.entry_in_column[k]
            for p in range(own, starts[j + 1]):
                places[used], columns[used] = place_of[rows[p]], j
                terms[used] = values[own] * values[p]
                used += 1
    saddle.term_places, saddle.term_columns, saddle.term_values = places, columns, terms


@kernel
def _assemble_dense_rows(saddle: Saddle, D: Vector) -> None:
    A, reduced, block, gram, m = saddle.A, saddle.reduced, saddle.block, saddle.gram, len(D)
    for j in range(A.columns):
        if saddle.slot[j] == _ELIMINATED:
            root, column = math.sqrt(saddle.inverse[j]), block[j]
            for k in range(A.starts[j], A.starts[j + 1]):
                column[A.indices[k]] = root * A.values[k]
    dsyrk(LOWER, PLAIN, m, A.columns, 1.0, block, m, 0.0, gram, m)
    for i in range(m):
        gram[i, i] += D[i]
        for k in range(reduced.starts[i], reduced.starts[i + 1]):
            reduced.values[k] = gram[i, reduced.indices[k]]


@kernel
def solve(saddle: Saddle, x: Vector, y: Vector) -> None:
    """Replace f, in `x`, and g, in `y`, by the solution."""
    by_rows, kept, inverse, work = saddle.by_rows, saddle.kept, saddle.inverse, saddle.work
    scaled, rows = saddle.scaled, len(y)
    for j in range(len(x)):
        scaled[j] = x[j] * inverse[j]
    for k in range(len(kept)):
        work[rows + k] = x[kept[k]]
    assign(work[:rows], y)
    add_transposed_product(work, 1.0, by_rows, scaled)
    supernodal.solve(saddle.factor, work)
    assign(y, work)
    # Long inner loops are quicker, since the end of each is a branch that cannot be predicted.
    if rows < len(x) or len(kept) > 0:
        add_product(x, -1.0, by_rows, y)
    else:
        add_transposed_product(x, -1.0, saddle.A, y)
    for j in range(len(x)):
        x[j] *= -inverse[j]
    for k in range(len(kept)):
        x[kept[k]] = work[rows + k]
