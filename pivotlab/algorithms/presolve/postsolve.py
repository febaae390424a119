"""Undo presolve's edits, last first, so that each step leaves an optimum of the model before it.

The status FIXED means here "at whichever bound its multiplier says". A solution with no basis
has it everywhere, so that the same steps go by the signs of its duals.
"""

from __future__ import annotations

import math

import numpy as np

from pivotlab.algorithms.model import Model, Solution
from pivotlab.algorithms.presolve import edits
from pivotlab.compose import ByteVector, IndexVector, Record, Vector, kernel
from pivotlab.kernels.vectors import floats
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE


class _Stack(Record):
    values: Vector
    top: int


@kernel
def restore(
    model: Model, stack: Vector, rows: IndexVector, columns: IndexVector, reduced: Solution
) -> Solution:
    """Return the model's solution, given that of the rows and columns that presolve kept."""
    s = Solution()
    s.x, s.reduced_costs = floats(model.columns), floats(model.columns)
    s.row_duals, s.has_basis = floats(model.rows), reduced.has_basis
    s.column_status, s.row_status = np.zeros(model.columns, np.int8), np.zeros(model.rows, np.int8)
    for k in range(len(columns)):
        s.x[columns[k]], s.reduced_costs[columns[k]] = reduced.x[k], reduced.reduced_costs[k]
        s.column_status[columns[k]] = reduced.column_status[k] if s.has_basis else FIXED
    for k in range(len(rows)):
        s.row_duals[rows[k]] = reduced.row_duals[k]
        s.row_status[rows[k]] = reduced.row_status[k] if s.has_basis else FIXED
    history = _Stack()
    history.values, history.top = stack, len(stack)
    _undo_all(history, s)
    _settle(s.column_status, model.lower, model.upper, s.reduced_costs)
    _settle(s.row_status, model.row_lower, model.row_upper, s.row_duals)
    return s


@kernel
def _settle(status: ByteVector, lower: Vector, upper: Vector, multipliers: Vector) -> None:
    for k in range(len(status)):
        if status[k] != BASIC:
            status[k] = FIXED if lower[k] == upper[k] else _side(status[k], multipliers[k])


@kernel(inline=True)
def _pop(stack: _Stack) -> float:
    stack.top -= 1
    return stack.values[stack.top]


@kernel
def _pop_dot(stack: _Stack, dense: Vector) -> float:
    total = 0.0
    for _ in range(int(_pop(stack))):
        value = _pop(stack)
        total += value * dense[int(_pop(stack))]
    return total


@kernel(inline=True)
def _side(status: int, multiplier: float) -> int:
    return status if status != FIXED else AT_LOWER if multiplier >= 0.0 else AT_UPPER


@kernel(inline=True)
def _facing(side: int, factor: float) -> int:
    """Return the side of a quantity, given the side of `factor` times it."""
    return side if factor > 0.0 else AT_LOWER + AT_UPPER - side


@kernel
def _undo_all(stack: _Stack, s: Solution) -> None:
    while stack.top > 0:
        kind, d, c, b, a = int(_pop(stack)), _pop(stack), _pop(stack), _pop(stack), int(_pop(stack))
        if kind == edits.FIX:
            s.x[a], s.column_status[a] = b, int(d)
            s.reduced_costs[a] = c - _pop_dot(stack, s.row_duals)
        elif kind == edits.SUBSTITUTE:
            cost = _pop(stack)
            s.row_duals[a] = (cost - _pop_dot(stack, s.row_duals)) / c
            s.x[int(b)] = (d - _pop_dot(stack, s.x)) / c
            s.row_status[a], s.column_status[int(b)] = FIXED, BASIC
        elif kind == edits.BOUND_FROM_ROW:
            _undo_bound(stack, s, a, int(b), c, int(d))
        elif kind == edits.FORCE:
            _undo_force(stack, s, a, int(b), c != 0.0)
        elif kind == edits.ROW_AT_BOUND:
            s.row_status[a] = int(b) if s.row_status[a] != BASIC else BASIC
        elif kind == edits.ABSORB:
            _undo_absorb(stack, s, a, int(b), c, d)
        elif kind == edits.MERGE_ROWS:
            _undo_merge_rows(s, a, int(b), c, int(d), _pop(stack) != 0.0)
        else:
            _undo_merge_columns(stack, s, a, int(b), c)


@kernel(inline=True)
def _is_new(side: int, sides: int) -> bool:
    return (side == AT_LOWER and sides & 1 != 0) or (side == AT_UPPER and sides & 2 != 0)


@kernel
def _undo_bound(stack: _Stack, s: Solution, i: int, j: int, value: float, sides: int) -> None:
    """If a column rests on a bound that came from a row, the row takes over its multiplier."""
    equation, partner_value, partner = _pop(stack) != 0.0, _pop(stack), int(_pop(stack))
    side = s.column_status[j] = _side(s.column_status[j], s.reduced_costs[j])
    if _is_new(side, sides):
        change = s.reduced_costs[j] / value
        s.row_duals[i] += change
        s.reduced_costs[j], s.column_status[j] = 0.0, BASIC
        s.row_status[i] = FIXED if equation else _facing(side, value)
        if partner >= 0:
            s.reduced_costs[partner] -= change * partner_value
            s.column_status[partner] = _facing(side, -value * partner_value)


@kernel
def _undo_force(stack: _Stack, s: Solution, i: int, side: int, equation: bool) -> None:
    """Give the row the smallest dual that makes each of its columns' reduced costs right."""
    count = int(_pop(stack))
    stack.top -= 2 * count
    pairs, sign = stack.values[stack.top :], 1.0 if side == AT_LOWER else -1.0
    dual, entering = 0.0, -1
    for k in range(count):
        needed = s.reduced_costs[int(pairs[2 * k])] / pairs[2 * k + 1]
        if sign * needed > sign * dual:
            dual, entering = needed, int(pairs[2 * k])
    if entering >= 0:
        for k in range(count):
            s.reduced_costs[int(pairs[2 * k])] -= dual * pairs[2 * k + 1]
        s.row_duals[i], s.row_status[i] = dual, FIXED if equation else side
        s.reduced_costs[entering], s.column_status[entering] = 0.0, BASIC


@kernel
def _split(
    total: float, low: float, high: float, other_low: float, other_high: float
) -> tuple[float, int, int]:
    """Split a total into two parts within their bounds, with at most one of them basic.

    Return the second part, and the statuses of both.
    """
    floor, ceiling = max(other_low, total - high), min(other_high, total - low)
    if floor > -math.inf and abs(floor) <= abs(ceiling):
        return (floor, BASIC, AT_LOWER) if floor == other_low else (floor, AT_UPPER, BASIC)
    if ceiling < math.inf:
        return (ceiling, BASIC, AT_UPPER) if ceiling == other_high else (ceiling, AT_LOWER, BASIC)
    return 0.0, BASIC, FREE


@kernel
def _undo_absorb(stack: _Stack, s: Solution, i: int, j: int, value: float, cost: float) -> None:
    upper, lower, high, low = _pop(stack), _pop(stack), _pop(stack), _pop(stack)
    rest, side = _pop_dot(stack, s.x), _side(s.row_status[i], s.row_duals[i])
    s.reduced_costs[j] = -value * s.row_duals[i]
    s.row_duals[i] += cost / value
    if s.has_basis and AT_LOWER <= side <= AT_UPPER:
        s.column_status[j] = _facing(side, -value)
        s.x[j] = lower if s.column_status[j] == AT_LOWER else upper
        s.row_status[i] = FIXED if low == high else side
    elif low == high:
        s.x[j], s.column_status[j], s.row_status[i] = (low - rest) / value, BASIC, FIXED
    else:  # rest = activity + (-value x)
        least, most = min(-value * lower, -value * upper), max(-value * lower, -value * upper)
        part, s.row_status[i], status = _split(rest, low, high, least, most)
        s.x[j] = -part / value
        s.column_status[j] = _facing(status, -value) if AT_LOWER <= status <= AT_UPPER else status
    if not s.has_basis:
        s.column_status[j] = s.row_status[i] = FIXED


@kernel
def _undo_merge_rows(
    s: Solution, i: int, other: int, ratio: float, sides: int, equation: bool
) -> None:
    side = s.row_status[i] = _side(s.row_status[i], s.row_duals[i])
    if _is_new(side, sides):
        s.row_duals[other] = s.row_duals[i] / ratio
        s.row_status[other] = FIXED if equation else _facing(side, ratio)
        s.row_duals[i], s.row_status[i] = 0.0, BASIC


@kernel
def _undo_merge_columns(stack: _Stack, s: Solution, j: int, other: int, ratio: float) -> None:
    upper, lower, high, low = _pop(stack), _pop(stack), _pop(stack), _pop(stack)
    least, most = min(ratio * lower, ratio * upper), max(ratio * lower, ratio * upper)
    side = _side(s.column_status[j], s.reduced_costs[j])
    s.reduced_costs[other] = ratio * s.reduced_costs[j]
    if s.has_basis and AT_LOWER <= side <= AT_UPPER:
        part, own, status = least if side == AT_LOWER else most, side, side
    else:
        part, own, status = _split(s.x[j], low, high, least, most)
        if side == FREE:  # neither may be basic; the driver places the one that is not at a bound
            own, status = FREE if own == BASIC else own, FREE if status == BASIC else status
    s.x[j], s.x[other] = s.x[j] - part, part / ratio
    status = _facing(status, ratio) if AT_LOWER <= status <= AT_UPPER else status
    s.column_status[j] = own if s.has_basis else FIXED
    s.column_status[other] = status if s.has_basis else FIXED
