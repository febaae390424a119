"""When each edit applies. A row or column that shows the model to have no optimum is left in."""

from __future__ import annotations

import math

from pivotlab.algorithms.presolve import edits
from pivotlab.algorithms.presolve.workspace import (
    TOLERANCE,
    Workspace,
    delete_line,
    find_entry,
    has_room,
    recount,
    term_range,
)
from pivotlab.compose import Vector, kernel
from pivotlab.kernels.vectors import floats
from pivotlab.problems.result import AT_LOWER, AT_UPPER, FIXED, FREE

_PIVOT_SHARE = 0.01  # of the largest entry in its column, or else in its row
_RELIABLE_ACTIVITY = 1e9
_LARGEST_PRODUCT = 80  # of the row's and the column's other entries, in a substitution
_DUAL_MARGIN = 1e-7


@kernel
def reduce_rows(w: Workspace) -> None:
    """Remove empty, singleton, redundant and forcing rows, and doubleton equations."""
    rows = w.rows
    for i in range(len(rows.count)):
        if rows.changed[i] and rows.count[i] >= 0:
            rows.changed[i] = 0
            if rows.count[i] == 1:
                if edits.bound_from_row(w, rows.first[i], -1):
                    delete_line(w, rows, i)
            elif rows.count[i] == 2 and rows.lower[i] == rows.upper[i]:
                _reduce_doubleton(w, i)
            else:
                _reduce_by_activity(w, i)


@kernel
def _reduce_by_activity(w: Workspace, i: int) -> None:
    low, high = w.rows.lower[i], w.rows.upper[i]
    if w.least_infinite[i] and w.most_infinite[i] and min(-low, high) < math.inf:
        return
    if w.least_infinite[i] == 0 or w.most_infinite[i] == 0:
        recount(w, i)
    least = -math.inf if w.least_infinite[i] else w.least[i]
    most = math.inf if w.most_infinite[i] else w.most[i]
    if least >= low - TOLERANCE and most <= high + TOLERANCE:
        delete_line(w, w.rows, i)
    elif _meets(w, i, least - high):
        edits.force_row(w, i, AT_UPPER)
    elif _meets(w, i, most - low):
        edits.force_row(w, i, AT_LOWER)
    elif low < high and low > -math.inf and least >= low:
        w.rows.lower[i] = -math.inf  # fewer locks, so more columns are dominated
        edits.touch_row(w, i)
    elif low < high and high < math.inf and most <= high:
        w.rows.upper[i] = math.inf
        edits.touch_row(w, i)


@kernel
def _meets(w: Workspace, i: int, distance: float) -> bool:
    """Say whether the distance leaves each variable of the row no more than the tolerance."""
    entry = w.rows.first[i]
    while entry >= 0 and abs(distance) <= TOLERANCE * min(1.0, abs(w.value[entry])):
        entry = w.rows.following[entry]
    return entry < 0 and abs(distance) <= TOLERANCE


@kernel
def _reduce_doubleton(w: Workspace, i: int) -> None:
    gone, kept = w.rows.first[i], w.rows.following[w.rows.first[i]]
    count, column = w.columns.count, w.columns.line
    if count[column[kept]] < count[column[gone]]:
        gone, kept = kept, gone
    if abs(w.value[gone]) < 0.1 * _PIVOT_SHARE * abs(w.value[kept]):
        gone, kept = kept, gone
    length = count[column[gone]]
    if w.columns.lower[column[gone]] == w.columns.upper[column[gone]]:
        return  # fixing it is simpler, and brings this row back as a singleton
    if w.spare >= length and has_room(w, length + 2) and edits.bound_from_row(w, kept, gone):
        edits.substitute(w, gone)


@kernel
def reduce_columns(w: Workspace, fill_limit: int) -> None:
    """Remove fixed and dominated columns, and those that a row can stand in for."""
    columns = w.columns
    for j in range(len(columns.count)):
        if columns.changed[j] and columns.count[j] >= 0:
            columns.changed[j] = 0
            if columns.lower[j] == columns.upper[j]:
                edits.fix_column(w, j, FIXED)
            elif _fix_unopposed(w, j):
                pass
            elif columns.count[j] == 1:
                _reduce_singleton(w, j)
            elif columns.count[j] > 1 and fill_limit >= 0:
                _reduce_implied_free(w, j, fill_limit)


@kernel
def _fix_unopposed(w: Workspace, j: int) -> bool:
    """Fix a column if neither its cost nor any row objects to its going to a bound."""
    columns, rows, cost = w.columns, w.rows, w.cost[j]
    can_fall = cost >= 0.0 and columns.lower[j] > -math.inf
    can_rise = cost <= 0.0 and columns.upper[j] < math.inf
    entry = columns.first[j]
    while entry >= 0 and (can_fall or can_rise):
        i, positive = rows.line[entry], w.value[entry] > 0.0
        open_below, open_above = rows.lower[i] == -math.inf, rows.upper[i] == math.inf
        can_fall &= open_below if positive else open_above
        can_rise &= open_above if positive else open_below
        entry = columns.following[entry]
    if can_fall and can_rise:
        can_fall = abs(columns.lower[j]) <= abs(columns.upper[j])
    if can_fall or can_rise:
        edits.fix_column(w, j, AT_LOWER if can_fall else AT_UPPER)
    elif columns.count[j] == 0 and cost == 0.0:
        edits.fix_column(w, j, FREE)
    return columns.count[j] < 0


@kernel
def _implied_range(w: Workspace, entry: int) -> tuple[float, float]:
    """Return the bounds that an entry's row, with the other columns' bounds, puts on it."""
    i, value = w.rows.line[entry], w.value[entry]
    own_least, own_most = term_range(w, entry)
    low, high = -math.inf, math.inf
    if w.most_infinite[i] == (own_most == math.inf) and abs(w.most[i]) < _RELIABLE_ACTIVITY:
        low = w.rows.lower[i] - w.most[i] + (own_most if own_most < math.inf else 0.0)
    if w.least_infinite[i] == (own_least == -math.inf) and abs(w.least[i]) < _RELIABLE_ACTIVITY:
        high = w.rows.upper[i] - w.least[i] + (own_least if own_least > -math.inf else 0.0)
    return (low / value, high / value) if value > 0.0 else (high / value, low / value)


@kernel
def implied_sides(w: Workspace, j: int) -> tuple[bool, bool]:
    """Say whether the rows alone keep a column above its lower bound, and below its upper."""
    floor, ceiling = w.columns.lower[j] - TOLERANCE, w.columns.upper[j] + TOLERANCE
    below, above, entry = floor == -math.inf, ceiling == math.inf, w.columns.first[j]
    while entry >= 0 and not (below and above):
        low, high = _implied_range(w, entry)
        below, above = below or low >= floor, above or high <= ceiling
        entry = w.columns.following[entry]
    return below, above


@kernel
def _largest(w: Workspace, i: int) -> float:
    largest, entry = 0.0, w.rows.first[i]
    while entry >= 0:
        largest, entry = max(largest, abs(w.value[entry])), w.rows.following[entry]
    return largest


@kernel
def _reduce_singleton(w: Workspace, j: int) -> None:
    entry = w.columns.first[j]
    i, dual = w.rows.line[entry], w.cost[j] / w.value[entry]
    low, high = w.rows.lower[i], w.rows.upper[i]
    below, above = implied_sides(w, j)
    is_slack = low == high or dual == 0.0
    if not (is_slack or (below and above)) or not has_room(w, w.rows.count[i]):
        return
    if dual != 0.0 and abs(w.value[entry]) < 0.1 * _PIVOT_SHARE * _largest(w, i):
        return
    side = AT_LOWER if dual > 0.0 or (dual == 0.0 and low > -math.inf) else AT_UPPER
    if below and above and abs(low if side == AT_LOWER else high) < math.inf:
        if low < high:
            edits.hold_row(w, i, side)
        edits.substitute(w, entry)
    elif is_slack:
        edits.absorb_slack(w, entry)


@kernel
def _reduce_implied_free(w: Workspace, j: int, fill_limit: int) -> None:
    """Substitute a column out by its shortest equation, if its bounds are implied."""
    rows, others = w.rows, w.columns.count[j] - 1
    below, above = implied_sides(w, j)
    if not (below and above):
        return
    largest, entry = 0.0, w.columns.first[j]
    while entry >= 0:
        largest, entry = max(largest, abs(w.value[entry])), w.columns.following[entry]
    pivot, shortest, entry = -1, _LARGEST_PRODUCT // others + 2, w.columns.first[j]
    while entry >= 0:
        i, size = rows.line[entry], abs(w.value[entry])
        wanted = rows.lower[i] == rows.upper[i] and rows.count[i] < shortest
        if wanted and (size >= _PIVOT_SHARE * largest or size >= _PIVOT_SHARE * _largest(w, i)):
            pivot, shortest = entry, rows.count[i]
        entry = w.columns.following[entry]
    if pivot < 0 or w.spare < others * shortest or not has_room(w, others + shortest):
        return
    allowed = fill_limit + others + shortest
    if others * (shortest - 1) <= allowed or _fill(w, pivot) <= allowed:
        edits.substitute(w, pivot)


@kernel
def _fill(w: Workspace, pivot: int) -> int:
    count, in_column = 0, w.columns.first[w.columns.line[pivot]]
    while in_column >= 0:
        in_row = w.rows.first[w.rows.line[pivot]]
        while in_row >= 0:
            count += find_entry(w, w.rows.line[in_column], w.columns.line[in_row]) < 0
            in_row = w.rows.following[in_row]
        in_column = w.columns.following[in_column]
    return count


@kernel
def reduce_by_duals(w: Workspace) -> None:
    """Bound the duals by the singleton columns. Then fix what has a reduced cost of one sign."""
    rows, columns = w.rows, w.columns
    least, most = floats(len(rows.count)), floats(len(rows.count))
    for i in range(len(least)):
        least[i] = -math.inf if rows.upper[i] < math.inf else 0.0
        most[i] = math.inf if rows.lower[i] > -math.inf else 0.0
    for j in range(len(columns.count)):
        if columns.count[j] == 1:
            i, value = rows.line[columns.first[j]], w.value[columns.first[j]]
            rises, falls = columns.upper[j] == math.inf, columns.lower[j] == -math.inf
            if rises if value > 0.0 else falls:
                most[i] = min(most[i], w.cost[j] / value)
            if falls if value > 0.0 else rises:
                least[i] = max(least[i], w.cost[j] / value)
    for j in range(len(columns.count)):
        if columns.count[j] > 0:
            _fix_dominated(w, j, least, most)
    for i in range(len(least)):
        if rows.count[i] > 0 and rows.lower[i] < rows.upper[i] and has_room(w, 0):
            if least[i] > _DUAL_MARGIN and rows.lower[i] > -math.inf:
                edits.hold_row(w, i, AT_LOWER)
            elif most[i] < -_DUAL_MARGIN and rows.upper[i] < math.inf:
                edits.hold_row(w, i, AT_UPPER)


@kernel
def _fix_dominated(w: Workspace, j: int, least: Vector, most: Vector) -> None:
    low = high = w.cost[j]
    entry = w.columns.first[j]
    while entry >= 0 and (low > -math.inf or high < math.inf):
        i, value = w.rows.line[entry], w.value[entry]
        low -= value * (most[i] if value > 0.0 else least[i])
        high -= value * (least[i] if value > 0.0 else most[i])
        entry = w.columns.following[entry]
    margin = _DUAL_MARGIN * (1.0 + abs(w.cost[j]))
    if low > margin and w.columns.lower[j] > -math.inf:
        edits.fix_column(w, j, AT_LOWER)
    elif high < -margin and w.columns.upper[j] < math.inf:
        edits.fix_column(w, j, AT_UPPER)
