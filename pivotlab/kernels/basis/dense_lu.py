"""LU of a dense block by partial pivoting, a panel at a time, passing over dependent columns."""

from __future__ import annotations

from pivotlab.compose import IndexVector, Matrix, Vector, kernel
from pivotlab.compose.interrupts import checkpoint
from pivotlab.kernels.vectors import add_multiple, add_rows, integers, multiply

_PANEL = 32  # columns; that many stay in the second-level cache while they update the rest


@kernel
def factor_block(block: Matrix, row_at: IndexVector, column_at: IndexVector, floor: float) -> int:
    """Factorise in place, permute the two lists to match, and return the rank.

    `block[c]` is column c. One that has no pivot as large as `floor` goes last.
    """
    live, rows = block.shape
    flat, partner, t = block.reshape(live * rows), integers(rows), 0
    while t < min(live, rows):
        checkpoint()
        first = t
        while t < min(live, rows, first + _PANEL):
            _catch_up(block[t], flat, partner, first, t)
            best = partner[t] = _largest_from(block[t], t)
            if abs(block[t, best]) >= floor:
                row_at[t], row_at[best] = row_at[best], row_at[t]
                for c in range(first, t + 1):
                    block[c, t], block[c, best] = block[c, best], block[c, t]
                multiply(block[t, t + 1 :], 1.0 / block[t, t])
                t += 1
            else:
                live -= 1
                column_at[t], column_at[live] = column_at[live], column_at[t]
                for r in range(rows):
                    block[t, r], block[live, r] = block[live, r], block[t, r]
        for c in range(first):
            _interchange(block[c], partner, first, t)
        for c in range(t, live):
            _catch_up(block[c], flat, partner, first, t)
    return t


@kernel(inline=True)
def _largest_from(column: Vector, first: int) -> int:
    best = first
    for r in range(first + 1, len(column)):
        if abs(column[r]) > abs(column[best]):
            best = r
    return best


@kernel(inline=True)
def _interchange(column: Vector, partner: IndexVector, first: int, stop: int) -> None:
    for t in range(first, stop):
        column[t], column[partner[t]] = column[partner[t]], column[t]


@kernel
def _catch_up(column: Vector, flat: Vector, partner: IndexVector, first: int, stop: int) -> None:
    """Apply the steps `first:stop` to a column."""
    rows = len(column)
    _interchange(column, partner, first, stop)
    for t in range(first, stop - 1):
        add_multiple(column[t + 1 : stop], -column[t], flat[t * rows + t + 1 :])
    add_rows(column[stop:], flat[first * rows + stop :], rows, column[first:stop], -1.0)
