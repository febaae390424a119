"""Undo presolve's edits, last first, so that each step leaves an optimum of the model before it."""

from __future__ import annotations

import numpy as np

from pivotlab.compose import ByteVector, IndexVector, Vector, kernel
from pivotlab.kernels.packed import dot_column
from pivotlab.kernels.vectors import floats
from pivotlab.pipeline.model import Model, Solution
from pivotlab.pipeline.presolve import edits
from pivotlab.pipeline.presolve.history import (
    History,
    facing,
    is_new_side,
    recall,
    recall_dot,
    side_of,
)
from pivotlab.pipeline.presolve.rules.role import PresolveRule
from pivotlab.problems.result import BASIC, FIXED


@kernel
def restore(
    model: Model,
    stack: Vector,
    listing: tuple[PresolveRule, PresolveRule, int],
    kept: tuple[IndexVector, IndexVector],
    reduced: Solution,
) -> Solution:
    """Return the model's solution, given that of the rows and columns that presolve kept.

    `listing` has the rules, the extra ones, and how many are numbered before those.
    """
    (rules, extra, count), (rows, columns), s = listing, kept, Solution()
    s.x, s.reduced_costs = floats(model.columns), floats(model.columns)
    s.row_duals, s.has_basis = floats(model.rows), reduced.has_basis
    s.column_status, s.row_status = np.zeros(model.columns, np.int8), np.zeros(model.rows, np.int8)
    for k in range(len(columns)):
        s.x[columns[k]], s.reduced_costs[columns[k]] = reduced.x[k], reduced.reduced_costs[k]
        s.column_status[columns[k]] = reduced.column_status[k] if s.has_basis else FIXED
    for k in range(len(rows)):
        s.row_duals[rows[k]] = reduced.row_duals[k]
        s.row_status[rows[k]] = reduced.row_status[k] if s.has_basis else FIXED
    history = History()
    history.values, history.top = stack, len(stack)
    while history.top > 0:
        kind = int(recall(history))
        if kind < 0:
            _undo_edit(model, history, s, kind)
        else:
            _undo_step(history, s, rules if kind < count else extra, kind - count * (kind >= count))
    _settle(s.column_status, model.lower, model.upper, s.reduced_costs)
    _settle(s.row_status, model.row_lower, model.row_upper, s.row_duals)
    return s


@kernel
def _undo_step(history: History, s: Solution, rule: PresolveRule, number: int) -> None:
    history.rule, bottom = number, int(recall(history))
    rule.undo(history, s)
    history.top = bottom  # whatever it read


@kernel
def _undo_edit(model: Model, stack: History, s: Solution, kind: int) -> None:
    d, c, b, a = recall(stack), recall(stack), recall(stack), int(recall(stack))
    if kind == edits.FIX:
        s.x[a], s.column_status[a] = b, int(d)
        s.reduced_costs[a] = c - recall_dot(stack, s.row_duals)
        if model.is_quadratic:  # those fixed earlier are still at zero, and are in the cost
            s.reduced_costs[a] += dot_column(model.Q, a, s.x)
    elif kind == edits.SUBSTITUTE:
        cost = recall(stack)
        s.row_duals[a] = (cost - recall_dot(stack, s.row_duals)) / c
        s.x[int(b)] = (d - recall_dot(stack, s.x)) / c
        s.row_status[a], s.column_status[int(b)] = FIXED, BASIC
    elif kind == edits.BOUND_FROM_ROW:
        _undo_bound(stack, s, a, int(b), c, int(d))
    else:
        s.row_status[a] = int(b) if s.row_status[a] != BASIC else BASIC


@kernel
def _settle(status: ByteVector, lower: Vector, upper: Vector, multipliers: Vector) -> None:
    for k in range(len(status)):
        if status[k] != BASIC:
            status[k] = FIXED if lower[k] == upper[k] else side_of(status[k], multipliers[k])


@kernel
def _undo_bound(stack: History, s: Solution, i: int, j: int, value: float, sides: int) -> None:
    """If a column rests on a bound that came from a row, the row takes over its multiplier."""
    equation, partner_value, partner = recall(stack) != 0.0, recall(stack), int(recall(stack))
    side = s.column_status[j] = side_of(s.column_status[j], s.reduced_costs[j])
    if is_new_side(side, sides):
        change = s.reduced_costs[j] / value
        s.row_duals[i] += change
        s.reduced_costs[j], s.column_status[j] = 0.0, BASIC
        s.row_status[i] = FIXED if equation else facing(side, value)
        if partner >= 0:
            s.reduced_costs[partner] -= change * partner_value
            s.column_status[partner] = facing(side, -value * partner_value)
