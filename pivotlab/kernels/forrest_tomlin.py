"""Forrest and Tomlin's update of an LU factorisation.

Replacing a column retires its slot and opens a new last one, so slots stay in triangular order.
The retired row is eliminated by the rows below it, which is recorded as one row eta R. After
updates, R_k ... R_1 L^-1 P B = U D. The spike is the entering column after L and the etas.
"""

from __future__ import annotations

from pivotlab.compose import IndexVector, Record, Vector, kernel
from pivotlab.kernels import lu as sparse_lu
from pivotlab.kernels.etas import Etas, new_etas, open_eta, push_entry
from pivotlab.kernels.lists import add_lists, open_list, push, relocate, remove_line
from pivotlab.kernels.lu import Factors, new_factors, new_marks
from pivotlab.kernels.sparse import Packed, SparseVector, enlarged, floats, integers
from pivotlab.kernels.triangular import (
    ascend,
    descend,
    discard,
    expects_dense,
    gather,
    mark,
    scatter,
)

#: An update is refused if its two ways of computing the new pivot differ by more than this share.
PIVOT_AGREEMENT = 1e-6


class UpdatedFactors(Record):
    lu: Factors
    etas: Etas  # eta e moves slot `position[e]` to slot `size + e`
    slot_of: IndexVector  # by basis position
    position_at: IndexVector  # by slot
    spike_slots: IndexVector
    spike: Vector
    spike_count: int
    row_slots: IndexVector  # e_s' U^-1 for the slot s of `row_position`
    row: Vector
    row_count: int
    row_position: int
    work: int  # multiply-adds in solves
    update_work: int  # the part of that which updates caused
    added: int  # entries that updates put in U


@kernel
def new_updated_factors(size: int, threshold: float, drop: float) -> UpdatedFactors:
    f = UpdatedFactors()
    f.lu, f.etas = new_factors(size, threshold, drop), new_etas()
    f.slot_of, f.position_at = integers(size), integers(size)
    f.spike_slots, f.spike = integers(size + 1), floats(size + 1)
    f.row_slots, f.row = integers(size + 1), floats(size + 1)
    _add_slots(f, size + 64)
    return f


@kernel
def _add_slots(f: UpdatedFactors, slots: int) -> None:
    lu = f.lu
    add_lists(lu.upper_columns, slots)
    add_lists(lu.upper_rows, slots)
    lu.values, lu.marks = floats(slots), new_marks(slots)
    lu.inverse_pivot = enlarged(lu.inverse_pivot, slots)
    f.position_at = enlarged(f.position_at, slots)


@kernel
def factor(f: UpdatedFactors, matrix: Packed, basic: IndexVector) -> int:
    for slot in range(f.lu.size):
        f.slot_of[slot] = f.position_at[slot] = slot
    f.etas.count = f.update_work = f.added = 0
    f.row_position = -1
    return sparse_lu.factor(f.lu, matrix, basic)


@kernel
def ftran(f: UpdatedFactors, vector: SparseVector, keep_spike: bool) -> None:
    lu, dense = f.lu, expects_dense(vector)
    slots = lu.size + f.etas.count
    scatter(lu, vector, lu.slot_of_row, False)
    work = ascend(lu, lu.lower_columns, lu.column_singletons, lu.size, dense)
    _apply_etas(f)
    if keep_spike:
        f.spike_count = gather(lu, slots, dense, f.spike_slots, f.spike)
    work += descend(lu, lu.upper_columns, slots, dense, vector, f.position_at, True)
    _book(f, work, f.etas.starts[f.etas.count])


@kernel
def btran(f: UpdatedFactors, vector: SparseVector, row_position: int) -> None:
    """Solve with B'. If the vector is a unit vector, `row_position` may say which, else -1."""
    lu, dense = f.lu, expects_dense(vector)
    slots = lu.size + f.etas.count
    first = f.slot_of[row_position] if row_position >= 0 else 0
    scatter(lu, vector, f.slot_of, True)
    work = ascend(lu, lu.upper_rows, first, slots, dense)
    if row_position >= 0:
        f.row_count = gather(lu, slots, dense, f.row_slots, f.row)
        f.row_position = row_position
    eta_work = _apply_etas_transposed(f)
    work += descend(lu, lu.lower_rows, lu.size, dense, vector, lu.row_at, False)
    _book(f, work, eta_work)


@kernel(inline=True)
def _book(f: UpdatedFactors, work: int, eta_work: int) -> None:
    f.work += work + eta_work
    f.update_work += eta_work + 3 * f.etas.count + work * f.added // (f.lu.nonzeros + f.added + 1)


@kernel
def _apply_etas(f: UpdatedFactors) -> None:
    values, marks, etas, size = f.lu.values, f.lu.marks, f.etas, f.lu.size
    starts, indices, entries, retired = etas.starts, etas.indices, etas.values, etas.position
    for e in range(etas.count):
        total, values[retired[e]] = values[retired[e]], 0.0
        for k in range(starts[e], starts[e + 1]):
            total += entries[k] * values[indices[k]]
        values[size + e] = total
        marks[(size + e) >> 6] |= (total != 0.0) << ((size + e) & 63)


@kernel
def _apply_etas_transposed(f: UpdatedFactors) -> int:
    values, marks, etas, size, work = f.lu.values, f.lu.marks, f.etas, f.lu.size, 0
    starts, indices, entries, retired = etas.starts, etas.indices, etas.values, etas.position
    for e in range(etas.count - 1, -1, -1):
        value, values[size + e] = values[size + e], 0.0
        if abs(value) > f.lu.drop:
            values[retired[e]] = value
            mark(marks, retired[e])
            work += starts[e + 1] - starts[e]
            for k in range(starts[e], starts[e + 1]):
                values[indices[k]] += value * entries[k]
                mark(marks, indices[k])
    marks[size >> 6] &= (1 << (size & 63)) - 1
    for word in range((size >> 6) + 1, len(marks)):
        marks[word] = 0
    return work


@kernel
def replace(f: UpdatedFactors, position: int, element: float) -> bool:
    """Put the last kept spike at `position`, where its FTRAN gave `element`.

    Return False, with the factors unchanged, if that would be inaccurate.
    """
    lu, old = f.lu, f.slot_of[position]
    new = lu.size + f.etas.count
    pivot = _new_pivot(f, position)
    expected = element / lu.inverse_pivot[old]
    if not abs(pivot - expected) < PIVOT_AGREEMENT * abs(expected):
        return False
    if new == len(lu.values):
        _add_slots(f, 2 * new - lu.size)
    open_eta(f.etas, old, 0.0, f.row_count)
    open_list(lu.upper_columns, new, f.spike_count)
    open_list(lu.upper_rows, new, 4)
    _retire(f, old)
    rows = lu.upper_rows
    for k in range(f.spike_count):
        if rows.end[f.spike_slots[k]] == rows.limit[f.spike_slots[k]]:
            relocate(rows, f.spike_slots[k], 1)
    _insert_spike(f, old, new, 1.0 / pivot)
    f.slot_of[position], f.position_at[new], f.row_position = new, position, -1
    return True


@kernel
def _new_pivot(f: UpdatedFactors, position: int) -> float:
    """Return what eliminating the retired row leaves under the spike."""
    lu, old, values = f.lu, f.slot_of[position], f.lu.values
    if f.row_position != position:
        slots = lu.size + f.etas.count
        values[old] = lu.inverse_pivot[old]
        mark(lu.marks, old)
        f.work += ascend(lu, lu.upper_rows, old, slots, False)
        f.row_count = gather(lu, slots, False, f.row_slots, f.row)
        f.row_position = position
        discard(lu)
    spike_slots, row_slots, total = f.spike_slots, f.row_slots, 0.0
    for k in range(f.row_count):
        values[row_slots[k]] = f.row[k]
    for k in range(f.spike_count):
        total += f.spike[k] * values[spike_slots[k]]
    for k in range(f.row_count):
        values[row_slots[k]] = 0.0
    return total / lu.inverse_pivot[old]


@kernel
def _retire(f: UpdatedFactors, old: int) -> None:
    lu = f.lu
    remove_line(lu.upper_columns, lu.upper_rows, old)
    remove_line(lu.upper_rows, lu.upper_columns, old)
    pivot = 1.0 / lu.inverse_pivot[old]
    for k in range(f.row_count):
        if f.row_slots[k] != old:
            push_entry(f.etas, f.row_slots[k], f.row[k] * pivot)


@kernel
def _insert_spike(f: UpdatedFactors, old: int, new: int, inverse: float) -> None:
    lu = f.lu
    lu.inverse_pivot[new] = inverse
    for k in range(f.spike_count):
        slot = f.spike_slots[k]
        if slot != old:
            push(lu.upper_columns, new, slot, f.spike[k] * inverse)
            push(lu.upper_rows, slot, new, f.spike[k] * inverse)
    f.added += f.spike_count
