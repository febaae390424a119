"""From a model to the saddle-point problem that PDHG iterates on, and back."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from pivotlab.algorithms.pdhg.roles.preconditioner import FromScaling, Preconditioner
from pivotlab.algorithms.pdhg.state import Saddle, Sweep, Team, new_iterate
from pivotlab.compose import BoolVector, IndexVector, Record, Vector, blame, kernel
from pivotlab.kernels.lines import CHUNK_LINES, chunks_of, rescale, sorted_part
from pivotlab.kernels.packed import Packed, blank, packed, transpose
from pivotlab.kernels.vectors import dot, floats
from pivotlab.pipeline.model import Model
from pivotlab.pipeline.scaling import Scaling, scales_for

_LARGE = 5_000_000  # nonzeros: the verifier then gets the memory of our two copies


class Lines(Record):
    """The rows or the columns of a saddle: which of its source's they are, and their factors."""

    order: IndexVector
    scale: Vector


class Part(Record):
    """Some rows and columns of an LP, sorted for quick products and preconditioned."""

    saddle: Saddle
    rows: Lines
    columns: Lines


@kernel
def new_part(
    A: Packed,
    keeps_row: BoolVector,
    keeps_column: BoolVector,
    rule: Preconditioner,
    scales: tuple[Vector, Vector],
) -> Part:
    """Make the matrices, and room for the iterates. `set_vectors` gives the rest.

    The rule starts from `scales`, by A's rows and columns, or from ones if they are empty.
    """
    part, s, sweep = Part(), Saddle(), Sweep()
    matrix, rows, columns = sorted_part(A, keeps_row, keeps_column)
    part.saddle, part.rows, part.columns = s, _lines(rows, scales[0]), _lines(columns, scales[1])
    rule.scale(matrix, part.rows.scale, part.columns.scale)
    if not (_are_positive(part.rows.scale) and _are_positive(part.columns.scale)):
        blame(rule)
        raise ValueError("a factor must be positive and finite")
    _hold(part, matrix)
    m, n = len(rows), len(columns)
    s.current, s.anchor = new_iterate(m, n), new_iterate(m, n)
    s.candidate, s.spare = new_iterate(m, n), new_iterate(m, n)
    s._sweep, sweep.source, sweep.target, sweep.scratch = (
        sweep,
        s.spare,
        s.spare,
        floats(CHUNK_LINES),
    )
    sweep.column_chunks, sweep.row_chunks = chunks_of(s.by_columns), chunks_of(s.by_rows)
    sweep.sums = floats(3 * max(len(sweep.column_chunks), len(sweep.row_chunks)))
    return part


@kernel
def _lines(order: IndexVector, scales: Vector) -> Lines:
    lines = Lines()
    lines.order, lines.scale = order, floats(len(order))
    for k in range(len(order)):
        lines.scale[k] = scales[order[k]] if len(scales) else 1.0
    return lines


@kernel
def _are_positive(factors: Vector) -> bool:
    holds = True
    for factor in factors:
        holds &= (factor > 0.0) & (factor < math.inf)
    return holds


@kernel
def _hold(part: Part, matrix: Packed) -> None:
    rescale(matrix, part.rows.scale, part.columns.scale)
    part.saddle.by_columns, part.saddle.by_rows = matrix, transpose(matrix)


@kernel
def gather(target: Vector, source: Vector, lines: Lines, divides: bool) -> None:
    """Set `target` to the lines' entries of `source`, each times or over its factor."""
    order, scale = lines.order, lines.scale
    for k in range(len(order)):
        target[k] = source[order[k]] / scale[k] if divides else source[order[k]] * scale[k]


@kernel
def scatter(target: Vector, source: Vector, lines: Lines) -> None:
    """Undo a `gather` that divided."""
    order, scale = lines.order, lines.scale
    for k in range(len(order)):
        target[order[k]] = source[k] * scale[k]


@kernel
def _gathered(source: Vector, lines: Lines, divides: bool) -> Vector:
    target = floats(len(lines.order))
    gather(target, source, lines, divides)
    return target


@kernel
def set_vectors(
    part: Part, cost: Vector, lower: Vector, upper: Vector, row_lower: Vector, row_upper: Vector
) -> None:
    s, rows, columns, squares = part.saddle, part.rows, part.columns, 0.0
    s.cost = _gathered(cost, columns, False)
    s.lower, s.upper = _gathered(lower, columns, True), _gathered(upper, columns, True)
    s.row_lower, s.row_upper = _gathered(row_lower, rows, False), _gathered(row_upper, rows, False)
    for i in range(len(s.row_lower)):
        low, high = abs(s.row_lower[i]), abs(s.row_upper[i])
        side = max(low if low < math.inf else 0.0, high if high < math.inf else 0.0)
        squares += side * side
    s.cost_norm, s.side_norm = math.sqrt(dot(s.cost, s.cost)), math.sqrt(squares)


def is_barely_smaller(reduced: Model, model: Model) -> bool:
    """Say whether a large model's reduced form saves too little to be worth a third copy."""
    before, after = (m.rows + m.columns + int(m.starts[m.columns]) for m in (model, reduced))
    return before >= _LARGE and after > 0.9 * before


class Scaled:
    """A whole model as a saddle, with x and y at zero."""

    def __init__(self, model: Model, scaling: Scaling, preconditioner: Preconditioner) -> None:
        self.model, m, n = model, model.rows, model.columns
        self.nonzeros = int(model.starts[n])
        A = packed(m, model.starts[: n + 1], model.indices, model.values)
        self._whole = A, np.ones(m, bool), np.ones(n, bool)
        defers = isinstance(preconditioner, FromScaling)
        scales = scales_for(scaling, model) if defers else (np.zeros(0), np.zeros(0))
        part = self._part = new_part(*self._whole, preconditioner, scales)
        set_vectors(part, model.cost, model.lower, model.upper, model.row_lower, model.row_upper)
        self.saddle, self.rows, self.columns = part.saddle, part.rows.order, part.columns.order
        self.row_scale, self.column_scale = part.rows.scale, part.columns.scale
        self.saddle._team = Team()
        self.start_at(np.zeros(n), np.zeros(m))

    @contextlib.contextmanager
    def set_aside(self) -> Iterator[None]:
        """Free a large matrix's two copies for a while."""
        if self.nonzeros < _LARGE:
            yield
            return
        self.saddle.by_columns = self.saddle.by_rows = blank(0, 0, 0)
        yield
        _hold(self._part, sorted_part(*self._whole)[0])

    def start_at(self, x: Vector, y: Vector) -> None:
        """Put the anchor at a point of the model, moved within its bounds and signs."""
        s = self.saddle
        s.anchor.x[:] = np.clip(x[self.columns] / self.column_scale, s.lower, s.upper)
        y = y[self.rows] / self.row_scale
        s.anchor.y[:] = np.where(np.isfinite(np.where(y > 0, s.row_lower, s.row_upper)), y, 0)

    def primal(self, x: Vector) -> Vector:
        return _unsorted(x * self.column_scale, self.columns)

    def dual(self, y: Vector) -> Vector:
        return _unsorted(y * self.row_scale, self.rows)

    def point(self, x: Vector) -> Vector:
        """Return the model's x. An entry that is on a bound is exactly on it there too."""
        s, model, order = self.saddle, self.model, self.columns
        values = np.where(x <= s.lower, model.lower[order], x * self.column_scale)
        return _unsorted(np.where(x >= s.upper, model.upper[order], values), order)

    def reduced_costs(self, prices: Vector) -> Vector:
        return _unsorted((self.saddle.cost - prices) / self.column_scale, self.columns)


def _unsorted(values: Vector, order: np.ndarray) -> Vector:
    result = np.empty(len(order))
    result[order] = values
    return result
