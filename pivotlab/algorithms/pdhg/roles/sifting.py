"""An iteration that leaves out, for a block at a time, the rows and columns that are at rest."""

from __future__ import annotations

import math

import numpy as np

from pivotlab.algorithms.pdhg.measures import distance
from pivotlab.algorithms.pdhg.roles.iteration import Iteration, advance_halpern, conclude_halpern
from pivotlab.algorithms.pdhg.roles.preconditioner import Preconditioner
from pivotlab.algorithms.pdhg.roles.step_size import StepSize, set_step, take_safe_step
from pivotlab.algorithms.pdhg.scaled import Lines, Part, gather, new_part, scatter, set_vectors
from pivotlab.algorithms.pdhg.state import Iterate, Saddle
from pivotlab.algorithms.pdhg.sweeps import find_activities, find_prices
from pivotlab.compose import BoolVector, Record, Vector, counter, kernel, option, use
from pivotlab.kernels.packed import Packed, entries
from pivotlab.kernels.vectors import assign, floats
from pivotlab.registry import register

_WOKEN_SHARE = 0.1  # of a step's length: what the resting lines may move by, and still rest


class _Watch(Record):
    """Which rows or columns work. One may rest if its slack or reduced cost exceeds its margin."""

    works: BoolVector
    margin: Vector
    earlier: Vector  # Ax or A'y at the anchor before


@kernel
def _new_watch(products: Vector) -> _Watch:
    watch, size = _Watch(), len(products)
    watch.works, watch.margin, watch.earlier = np.empty(size, np.bool_), floats(size), floats(size)
    assign(watch.earlier, products)
    return watch


@kernel
def _set_margins(watch: _Watch, products: Vector, factor: float) -> None:
    """Expect each product to change by about as much as in the last epoch."""
    margin, earlier, works = watch.margin, watch.earlier, watch.works
    typical = distance(products, earlier) / math.sqrt(max(len(products), 1))
    for k in range(len(products)):
        margin[k], works[k] = factor * (abs(products[k] - earlier[k]) + typical), False
    assign(earlier, products)


@kernel
def _wake(s: Saddle, rows: _Watch, columns: _Watch) -> float:
    """Put to work each line that is not safely at rest. Return the share of the matrix at work."""
    x, y, Ax, Aty = s.anchor.x, s.anchor.y, s.candidate.Ax, s.candidate.Aty
    for j in range(len(x)):
        reduced = s.cost[j] - Aty[j]
        is_held = x[j] == (s.lower[j] if reduced > 0.0 else s.upper[j])
        columns.works[j] |= not (is_held and abs(reduced) > columns.margin[j])
    for i in range(len(y)):
        slack = min(Ax[i] - s.row_lower[i], s.row_upper[i] - Ax[i])
        rows.works[i] |= not (y[i] == 0.0 and slack > rows.margin[i])
    return _share(s.by_columns, columns.works) * _share(s.by_rows, rows.works)


@kernel
def _share(matrix: Packed, works: BoolVector) -> float:
    starts, held = matrix.starts, 0
    for j in range(len(works)):
        held += works[j] * (starts[j + 1] - starts[j] + 1)
    return held / max(entries(matrix) + len(works), 1)


@kernel
def _working_part(s: Saddle, rows: _Watch, columns: _Watch, rule: Preconditioner) -> Part:
    A, x = s.by_columns, s.anchor.x
    part = new_part(A, rows.works, columns.works, rule, (x[:0], x[:0]))
    low, high = s.spare.y, s.spare.Ax
    assign(low, s.row_lower)
    assign(high, s.row_upper)
    for j in range(len(x)):
        if x[j] != 0.0 and not columns.works[j]:
            for k in range(A.starts[j], A.starts[j + 1]):
                low[A.indices[k]] -= A.values[k] * x[j]
                high[A.indices[k]] -= A.values[k] * x[j]
    set_vectors(part, s.cost, s.lower, s.upper, low, high)
    inner = part.saddle
    inner._team = s._team
    for point, source in ((inner.anchor, s.anchor), (inner.current, s.current)):
        gather(point.x, source.x, part.columns, True)
        gather(point.y, source.y, part.rows, True)
        find_activities(inner, point)
    inner.weight = s.weight * _typical(part.columns) / _typical(part.rows)
    inner.epoch_length, inner.iteration = s.epoch_length, s.iteration
    return part


@kernel
def _expand(s: Saddle, part: Part, source: Iterate, target: Iterate) -> None:
    """Set a point of the whole, with its Ax, from one of the part."""
    assign(target.x, s.anchor.x)
    assign(target.y, s.anchor.y)
    scatter(target.x, source.x, part.columns)
    scatter(target.y, source.y, part.rows)
    find_activities(s, target)


@kernel
def _account(s: Saddle, inner: Saddle) -> None:
    s.products += inner.products * entries(inner.by_rows) / max(entries(s.by_rows), 1)
    s.epoch_length, s.rejected_steps = inner.epoch_length, s.rejected_steps + inner.rejected_steps
    inner.products, inner.rejected_steps = 0.0, 0


@kernel
def _typical(lines: Lines) -> float:
    total = 0.0
    for factor in lines.scale:
        total += math.log(factor)
    return math.exp(total / max(len(lines.scale), 1))


@kernel
def _stirring(watch: _Watch, offered: Vector, anchor: Vector) -> float:
    """Return the squared distance by which the last step on the whole moved the resting lines."""
    works, total = watch.works, 0.0
    for k in range(len(works)):
        total += (not works[k]) * (offered[k] - anchor[k]) * (offered[k] - anchor[k])
    return total


@kernel
def _is_stirred(s: Saddle, rows: _Watch, columns: _Watch) -> bool:
    squares = s.weight * _stirring(columns, s.candidate.x, s.anchor.x)
    squares += _stirring(rows, s.candidate.y, s.anchor.y) / s.weight
    return math.sqrt(squares) > _WOKEN_SHARE * s.candidate.fixed_point_error


@register("sifted-halpern")
class SiftedHalpern(Iteration):
    """`reflected-halpern` on the rows and columns that are likely to move. This one is our own.

    A column rests if it is on a bound with a clear reduced cost, and a row if it has clear slack.
    The others form a smaller LP, which gets a step size of its own. After each block, one step
    on the whole LP gives the candidate, and wakes the lines that should move after all.
    """

    reflection: float = option(1.0, minimum=0, maximum=1)
    margin: float = option(1.5, minimum=0, doc="What is clear, in changes over the last epoch.")
    largest: float = option(0.6, minimum=0, maximum=1, doc="The most of A that a part may hold.")
    preconditioner: Preconditioner = use("pock-chambolle", doc="Applied again to each part.")
    working_sets: int = counter()
    rows: _Watch
    columns: _Watch
    part: Part
    has_part: bool
    must_sift: bool
    longest: float  # of a part's steps, once one has proved too long

    def restart(self, saddle: Saddle) -> None:
        self.has_part, self.must_sift, anchor = False, saddle.iteration > 0, saddle.anchor
        if self.must_sift:
            _set_margins(self.rows, anchor.Ax, self.margin)
            _set_margins(self.columns, anchor.Aty, self.margin)
        else:
            self.rows, self.columns = _new_watch(anchor.Ax), _new_watch(anchor.Aty)
            self.longest = math.inf

    def advance(self, saddle: Saddle, step_size: StepSize, count: int) -> None:
        if self.must_sift:
            self.sift(saddle, step_size)
        inner = self.part.saddle if self.has_part else saddle
        advance_halpern(inner, step_size, self.reflection, count)

    def conclude(self, saddle: Saddle, step_size: StepSize) -> None:
        inner = self.part.saddle if self.has_part else saddle
        conclude_halpern(inner, step_size, self.reflection)
        if self.has_part:
            if inner.rejected_steps and not step_size.adapts:
                self.longest = inner.step  # or the next part would make the same mistake
            _account(saddle, inner)
            _expand(saddle, self.part, inner.candidate, saddle.spare)
            take_safe_step(saddle, step_size, saddle.spare, saddle.candidate)
            saddle.candidate.fixed_point_error = saddle.spare.fixed_point_error
            self.must_sift = _is_stirred(saddle, self.rows, self.columns)
        find_prices(saddle, saddle.candidate)

    def sift(self, saddle: Saddle, step_size: StepSize) -> None:
        if self.has_part:
            _expand(saddle, self.part, self.part.saddle.current, saddle.current)
        self.must_sift, self.has_part = (
            False,
            _wake(saddle, self.rows, self.columns) <= self.largest,
        )
        if self.has_part:
            self.part = _working_part(saddle, self.rows, self.columns, self.preconditioner)
            self.working_sets += 1
            inner = self.part.saddle
            set_step(inner, step_size, step_size.start(inner))
            inner.step = min(inner.step, self.longest)
