"""Left-looking supernodal L D L' of a positive definite or quasi-definite matrix.

A *thin* supernode, of one short column, does not wait for those that it updates. It subtracts its
few products at once, at places that were found in advance.
"""

from __future__ import annotations

import numpy as np

from pivotlab.compose import IndexVector, Record, Vector, kernel
from pivotlab.compose.interrupts import checkpoint
from pivotlab.kernels.symmetric.panel import (
    BLOCK,
    factorise_panel,
    finish_column,
    solve_lower,
    solve_upper,
    subtract_product,
)
from pivotlab.kernels.symmetric.symbolic import THIN, Structure, place_of
from pivotlab.kernels.symmetric.tiles import OVERREACH, ROOM, subtract_scattered
from pivotlab.kernels.vectors import clear_large, fill, integers

_NONE = -1
_WORTH_BLAS = 48  # columns of the source, and of the target
_LARGE_PANEL = 2**14  # entries


class Room(Record):
    """One thread's workspace."""

    local: IndexVector  # each row's place in the current panel
    targets: IndexVector
    update: Vector
    work: Vector


class Factor(Record):
    """The numbers of a factor, and the room to compute them."""

    structure: Structure
    panels: Vector
    pivots: Vector
    waiting: IndexVector  # the first finished supernode that must still update this one
    next_waiting: IndexVector
    cursor: IndexVector  # the first of a supernode's rows that has updated nothing yet
    thin: int  # the most rows of a thin supernode
    thin_places: IndexVector
    room: Room
    permuted: Vector


@kernel
def new_factor(structure: Structure) -> Factor:
    n, supernodes, factor = len(structure.order), structure.supernodes, Factor()
    factor.thin = THIN if structure.panel_starts[supernodes] < 2**31 else 0
    factor.thin_places = _thin_places(structure, factor.thin)
    factor.structure, factor.room = structure, new_room(structure)
    size = structure.panel_starts[supernodes]
    factor.panels, factor.pivots = np.empty(size + OVERREACH)[:size], np.zeros(n)
    factor.waiting, factor.next_waiting = integers(supernodes), integers(supernodes)
    factor.cursor, factor.permuted = integers(supernodes), np.zeros(n)
    return factor


@kernel
def new_room(structure: Structure) -> Room:
    room, tallest, widest = Room(), 1, 1
    for s in range(structure.supernodes):
        tallest = max(tallest, structure.row_starts[s + 1] - structure.row_starts[s])
        widest = max(widest, structure.first[s + 1] - structure.first[s])
    room.local, room.targets = integers(len(structure.order)), integers(tallest)
    room.update = np.zeros(tallest * min(widest, BLOCK))
    room.work = np.zeros(ROOM + widest * (4 + min(widest, BLOCK)))
    return room


@kernel
def _thin_places(structure: Structure, thin: int) -> IndexVector:
    starts, rows, count = structure.row_starts, structure.rows, 0
    for s in range(structure.supernodes):
        height = starts[s + 1] - starts[s]
        count += height * (height - 1) // 2 * is_thin(structure, s, thin)
    places, count = integers(count), 0
    for s in range(structure.supernodes):
        if is_thin(structure, s, thin):
            for j in range(starts[s] + 1, starts[s + 1]):
                for i in range(j, starts[s + 1]):
                    places[count] = place_of(structure, rows[i], rows[j])
                    count += 1
    return places


@kernel
def factorise(factor: Factor, values: Vector, floors: Vector) -> int:
    """Factorise the analysed triangle with these values. Return how many pivots were dropped.

    `floors` has a nonzero for each original column, as the module `panel` describes.
    """
    room, waiting, used, dropped = factor.room, factor.waiting, 0, 0
    load(factor, values, floors)
    fill(waiting, _NONE)
    for s in range(factor.structure.supernodes):
        if waiting[s] != _NONE:
            open_panel(factor, room, s)
        is_large = is_large_panel(factor.structure, s)
        if is_large or s % 1024 == 1023:
            checkpoint()
        while waiting[s] != _NONE:
            if is_large:
                checkpoint()
            source = waiting[s]
            waiting[s] = factor.next_waiting[source]
            _queue(factor, source, update_panel(factor, room, s, source, factor.cursor[source]))
        dropped += finish_panel(factor, room, s)
        if is_thin(factor.structure, s, factor.thin):
            used = push_thin(factor, s, used)
        else:
            _queue(factor, s, factor.structure.first[s + 1] - factor.structure.first[s])
    return dropped


@kernel(inline=True)
def is_thin(structure: Structure, s: int, most: int) -> bool:
    height = structure.row_starts[s + 1] - structure.row_starts[s]
    return (height <= most) & (structure.first[s + 1] - structure.first[s] == 1)


@kernel(inline=True)
def is_large_panel(structure: Structure, s: int) -> bool:
    """Say whether one update of this supernode may be long beside a look at the clock."""
    return structure.panel_starts[s + 1] - structure.panel_starts[s] > _LARGE_PANEL


@kernel(inline=True)
def open_panel(factor: Factor, room: Room, s: int) -> None:
    """Prepare for a supernode's updates."""
    structure, local = factor.structure, room.local
    rows = structure.rows[structure.row_starts[s] : structure.row_starts[s + 1]]
    for i in range(len(rows)):
        local[rows[i]] = i


@kernel(inline=True)
def finish_panel(factor: Factor, room: Room, s: int) -> int:
    """Factorise a supernode that has had its updates. Return how many pivots were dropped."""
    structure = factor.structure
    first, stop = structure.first[s], structure.first[s + 1]
    panel = factor.panels[structure.panel_starts[s] : structure.panel_starts[s + 1]]
    if stop - first == 1:
        return finish_column(panel, factor.pivots, first)
    height = structure.row_starts[s + 1] - structure.row_starts[s]
    return factorise_panel(panel, height, factor.pivots[first:stop], room.work)


@kernel(inline=True)
def push_thin(factor: Factor, s: int, used: int) -> int:
    """Subtract a thin supernode's products, whose places begin at `used`. Return their end."""
    structure, panels, places = factor.structure, factor.panels, factor.thin_places
    column, pivot = panels[structure.panel_starts[s] :], factor.pivots[structure.first[s]]
    # The bound keeps these short loops from being vectorised.
    height = min(structure.row_starts[s + 1] - structure.row_starts[s], THIN)
    for j in range(1, height):
        weight = column[j] * pivot
        for i in range(j, height):
            panels[places[used]] -= weight * column[i]
            used += 1
    return used


@kernel
def load(factor: Factor, values: Vector, floors: Vector) -> None:
    panels, places, order = factor.panels, factor.structure.places, factor.structure.order
    pivots = factor.pivots
    clear_large(panels)
    for k in range(len(places)):
        panels[places[k]] = values[k]
    for j in range(len(order)):
        pivots[j] = floors[order[j]]


@kernel(inline=True)
def _queue(factor: Factor, source: int, cursor: int) -> None:
    """Make a finished supernode wait for the next one that it updates."""
    structure = factor.structure
    at = structure.row_starts[source] + cursor
    if at < structure.row_starts[source + 1]:
        target = structure.owner[structure.rows[at]]
        factor.cursor[source], factor.next_waiting[source] = cursor, factor.waiting[target]
        factor.waiting[target] = source


@kernel(inline=True)
def update_panel(factor: Factor, room: Room, s: int, source: int, cursor: int) -> int:
    """Update an open panel from a source's rows from `cursor` on. Return the next cursor."""
    structure, local = factor.structure, room.local
    panel, stop = factor.panels[structure.panel_starts[s] :], structure.first[s + 1]
    height = structure.row_starts[s + 1] - structure.row_starts[s]
    rows = structure.rows[structure.row_starts[source] + cursor : structure.row_starts[source + 1]]
    block = factor.panels[structure.panel_starts[source] + cursor :]
    pivots = factor.pivots[structure.first[source] : structure.first[source + 1]]
    columns = 1
    while columns < len(rows) and rows[columns] < stop:
        columns += 1
    if len(pivots) == 1 and columns < 4:
        for j in range(columns):
            weight, offset = block[j] * pivots[0], local[rows[j]] * height
            for i in range(j, len(rows)):
                panel[offset + local[rows[i]]] -= weight * block[i]
    else:
        targets = room.targets[: len(rows)]
        for i in range(len(rows)):
            targets[i] = local[rows[i]]
        _update_from_block(room, panel, height, block, cursor, pivots, targets, columns)
    return cursor + columns


@kernel
def _update_from_block(
    room: Room,
    panel: Vector,
    height: int,
    block: Vector,
    cursor: int,
    pivots: Vector,
    targets: IndexVector,
    columns: int,
) -> None:
    rows, update = len(targets), room.update
    stride = cursor + rows
    if min(columns, len(pivots)) < _WORTH_BLAS:
        subtract_scattered(panel, height, targets, columns, block, stride, pivots, room.work)
        return
    contiguous = targets[rows - 1] - targets[0] == rows - 1
    for j in range(0, columns, BLOCK):
        if j > 0:  # never in a factor that threads share, whose supernodes are narrower
            checkpoint()
        tall, wide = rows - j, min(BLOCK, columns - j)
        target, target_height, keep = update, tall, 0.0
        if contiguous:
            target, target_height, keep = panel[targets[j] * (height + 1) :], height, 1.0
        subtract_product(
            target, target_height, keep, block[j:], stride, pivots, tall, wide, room.work
        )
        for k in range(0 if contiguous else wide):
            _scatter(panel[targets[j + k] * height :], targets[j + k :], update[k * tall + k :])


@kernel(inline=True)
def _scatter(column: Vector, targets: IndexVector, values: Vector) -> None:
    for i in range(len(targets)):
        column[targets[i]] += values[i]


@kernel
def solve(factor: Factor, vector: Vector) -> None:
    """Replace `vector`, in the original order, by the matrix's inverse times it."""
    order, x, pivots = factor.structure.order, factor.permuted, factor.pivots
    for j in range(len(order)):
        x[j] = vector[order[j]]
    _forward(factor, x)
    for j in range(len(order)):
        x[j] /= pivots[j]
    _backward(factor, x)
    for j in range(len(order)):
        vector[order[j]] = x[j]


_NARROW = 3  # up to this width, gathering a panel's rows costs more than it saves


@kernel
def _forward(factor: Factor, x: Vector) -> None:
    structure, panels, dense = factor.structure, factor.panels, factor.room.update
    first, row_starts, rows = structure.first, structure.row_starts, structure.rows
    panel_starts = structure.panel_starts
    for s in range(structure.supernodes):
        top, at, width = row_starts[s], panel_starts[s], first[s + 1] - first[s]
        height = row_starts[s + 1] - top
        if width == 1:
            value = x[first[s]]
            for i in range(1, height):
                x[rows[top + i]] -= value * panels[at + i]
        elif width <= _NARROW:
            for j in range(width):
                value = x[first[s] + j]
                for i in range(j + 1, height):
                    x[rows[top + i]] -= value * panels[at + i]
                at += height
        else:
            for i in range(height):
                dense[i] = x[rows[top + i]]
            solve_lower(panels[at:], width, dense[:height])
            for i in range(height):
                x[rows[top + i]] = dense[i]


@kernel
def _backward(factor: Factor, x: Vector) -> None:
    structure, panels, dense = factor.structure, factor.panels, factor.room.update
    first, row_starts, rows = structure.first, structure.row_starts, structure.rows
    panel_starts = structure.panel_starts
    for s in range(structure.supernodes - 1, -1, -1):
        top, at, width = row_starts[s], panel_starts[s], first[s + 1] - first[s]
        height = row_starts[s + 1] - top
        if width == 1:
            value = x[first[s]]
            for i in range(height - 1, 0, -1):  # the last to be known comes last
                value -= panels[at + i] * x[rows[top + i]]
            x[first[s]] = value
        elif width <= _NARROW:
            for j in range(width - 1, -1, -1):
                value = x[first[s] + j]
                for i in range(j + 1, height):
                    value -= panels[at + j * height + i] * x[rows[top + i]]
                x[first[s] + j] = value
        else:
            for i in range(height):
                dense[i] = x[rows[top + i]]
            solve_upper(panels[at:], width, dense[:height])
            for j in range(width):
                x[first[s] + j] = dense[j]
