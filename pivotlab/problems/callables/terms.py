"""The nonlinear terms of an objective or of rows, with given or differenced derivatives."""

from __future__ import annotations

import math

import numpy as np

from pivotlab.compose import IndexVector, Strategy, Vector, kernel
from pivotlab.compose.interrupts import checkpoint
from pivotlab.kernels.packed import Packed, dot_column
from pivotlab.kernels.vectors import assign, dot, fill, largest
from pivotlab.problems.callables.functions import Function

STEP = 6e-6  # the cube root of the unit round-off, which suits second-order differences
FORWARD_STEP = 1.5e-8  # its square root


class Terms(Strategy, role="terms"):
    """Each writes its own part of the two vectors. `slopes` follows `values` at the same x."""

    calls: int  # of the function, those for differences included

    def values(self, x: Vector, values: Vector) -> None:
        """Write the terms' values, by row."""

    def slopes(self, x: Vector, entries: Vector) -> None:
        """Write the entries of their Jacobian."""


class NoTerms(Terms):
    pass


class Both(Terms):
    first: Terms
    second: Terms

    def values(self, x: Vector, values: Vector) -> None:
        self.first.values(x, values)
        self.second.values(x, values)
        self.calls = max(self.first.calls, self.second.calls)

    def slopes(self, x: Vector, entries: Vector) -> None:
        self.first.slopes(x, entries)
        self.second.slopes(x, entries)
        self.calls = max(self.first.calls, self.second.calls)


class Quadratic(Terms):
    """x'Qx/2."""

    Q: Packed
    product: Vector

    def values(self, x: Vector, values: Vector) -> None:
        self.calls += 1
        values[0] = _half_form(self.Q, x, self.product)

    def slopes(self, x: Vector, entries: Vector) -> None:
        assign(entries, self.product)


@kernel
def _half_form(Q: Packed, x: Vector, product: Vector) -> float:
    for j in range(len(x)):
        product[j] = dot_column(Q, j, x)
    return 0.5 * dot(x, product)


class _Block(Terms):
    function: Function
    first_row: int
    first_entry: int
    entries: int
    last: Vector

    def values(self, x: Vector, values: Vector) -> None:
        self.calls += 1
        self.function.evaluate(x, self.last)
        assign(values[self.first_row : self.first_row + len(self.last)], self.last)


class Differentiated(_Block):
    derivative: Function

    def slopes(self, x: Vector, entries: Vector) -> None:
        self.derivative.evaluate(x, entries[self.first_entry : self.first_entry + self.entries])


class Differenced(_Block):
    """Columns that share no row are moved together (Curtis, Powell and Reid)."""

    starts: IndexVector  # the pattern, by columns
    rows: IndexVector
    group_starts: IndexVector
    grouped: IndexVector  # the columns, group by group
    lower: Vector
    upper: Vector
    sizes: Vector  # a step is a share of its variable, or of this if that is more
    forward: Vector  # its one entry is that share for forward differences, or 0 for central ones
    near: Vector  # two points, and the values there
    far: Vector
    near_values: Vector
    far_values: Vector

    def slopes(self, x: Vector, entries: Vector) -> None:
        near, far = self.near, self.far
        assign(near, x)
        assign(far, x)
        for group in range(len(self.group_starts) - 1):
            if group % 8 == 7:
                checkpoint()
            columns = self.grouped[self.group_starts[group] : self.group_starts[group + 1]]
            can_move = False
            for j in columns:
                step = (self.forward[0] or STEP) * max(self.sizes[j], abs(x[j]))
                near[j], far[j] = neighbours(x[j], step, self.lower[j], self.upper[j])
                can_move |= self.lower[j] < self.upper[j]
            if can_move:
                self.function.evaluate(near, self.near_values)
                self.calls += 1
            if not can_move or (self.forward[0] and largest(self.near_values) < math.inf):
                fill(self.far_values, math.nan)
            else:
                self.function.evaluate(far, self.far_values)
                self.calls += 1
            for j in columns:
                for k in range(self.starts[j], self.starts[j + 1]):
                    i = self.rows[k]
                    rises = self.near_values[i] - self.last[i], self.far_values[i] - self.last[i]
                    entries[self.first_entry + k] = _slope(near[j] - x[j], far[j] - x[j], *rises)
                near[j] = far[j] = x[j]


@kernel
def neighbours(x: float, step: float, low: float, high: float) -> tuple[float, float]:
    """Return two points within the bounds: one on each side if there is room, else both on one."""
    if low <= x - step and x + step <= high:
        return x + step, x - step
    end = min(x + 2.0 * step, high) if high - x > x - low else max(x - 2.0 * step, low)
    return 0.5 * (x + end), end


@kernel
def _slope(near: float, far: float, near_rise: float, far_rise: float) -> float:
    """Return the slope at 0 of the parabola through two rises, or of the line through one."""
    if near == 0.0 or near == far:
        return 0.0
    if not abs(far_rise) < math.inf:
        return near_rise / near
    if not abs(near_rise) < math.inf:
        return far_rise / far
    return (far * near_rise / near - near * far_rise / far) / (far - near)


@kernel
def colour_columns(
    starts: IndexVector, rows: IndexVector, row_starts: IndexVector, columns: IndexVector
) -> IndexVector:
    """Give each column the first colour that no earlier column in any of its rows has."""
    size = len(starts) - 1
    colours, barred_for = np.zeros(size, np.int32), np.zeros(size + 1, np.int32)
    for j in range(size):
        if j % 64 == 63:
            checkpoint()
        for i in rows[starts[j] : starts[j + 1]]:
            for other in columns[row_starts[i] : row_starts[i + 1]]:
                if other < j:
                    barred_for[colours[other]] = j + 1
        while barred_for[colours[j]] == j + 1:
            colours[j] += 1
    return colours
