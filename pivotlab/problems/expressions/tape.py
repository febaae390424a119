"""`Tape`: a list of operations that one compiled loop evaluates, whatever the model."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from pivotlab.compose import BoolVector, IndexVector, Vector, kernel
from pivotlab.errors import InputError
from pivotlab.kernels.vectors import assign, largest
from pivotlab.problems.callables.functions import Function, Native
from pivotlab.problems.expressions import graph
from pivotlab.problems.expressions.graph import Graph
from pivotlab.problems.expressions.operations import CONSTANT, INPUT, MULTIPLY, WHEN, apply


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Tape(Native):
    """A function of vectors. Its cells hold them, the parameters, the constants and the results."""

    sizes: tuple[int, ...]  # of its arguments
    parameters: Vector
    constants: Vector
    codes: IndexVector
    left: IndexVector
    right: IndexVector
    outputs: IndexVector
    is_derivative: bool

    def __call__(self, *arguments: Any) -> Vector:
        free = np.full(self.sizes[0], math.inf)
        return self.within(-free, free, *arguments)

    def fits(self, sizes: tuple[int, ...], count: int) -> bool:
        return (sizes, count) == (self.sizes, len(self.outputs))

    def within(self, lower: Vector, upper: Vector, *arguments: Any) -> Vector:
        given = [np.asarray(each, np.float64) for each in arguments]
        if (shapes := [each.shape for each in given]) != [(size,) for size in self.sizes]:
            raise InputError(
                f"This function takes vectors of {list(self.sizes)} entries, not {shapes}."
            )
        values = np.zeros(len(self.outputs))
        _evaluate(self.function(lower, upper), np.concatenate(given), values)
        return values

    def function(self, lower: Vector, upper: Vector) -> Taped:
        inputs = sum(self.sizes)
        leaves = inputs + len(self.parameters) + len(self.constants)
        cells = np.empty(leaves + len(self.codes))
        cells[leaves - len(self.constants) : leaves] = self.constants
        return Taped(
            argument=cells[:inputs],
            parameters=self.parameters,
            cells=cells,
            codes=self.codes,
            left=self.left,
            right=self.right,
            outputs=self.outputs,
            lower=lower[: self.sizes[0]],
            upper=upper[: self.sizes[0]],
            is_held=np.empty(len(cells) * self.is_derivative, bool),
        )


def record(
    g: Graph, outputs: IndexVector, sizes: tuple[int, ...], parameters: Vector, is_derivative: bool
) -> Tape:
    """Return the tape of some nodes. Like operations go together, which a processor foresees."""
    depths = graph.depths(g, outputs)
    used = np.flatnonzero(depths >= 0)
    used = used[np.argsort(64 * depths[used].astype(np.int64) + g.codes[used], kind="stable")]
    codes, numbers, cells = g.codes[used], g.numbers[used], np.zeros(g.count, np.int32)
    given, leaves = np.count_nonzero(codes < CONSTANT), np.count_nonzero(codes <= CONSTANT)
    cells[used[:given]] = numbers[:given] + np.where(codes[:given] == INPUT, 0, sum(sizes))
    cells[used[given:]] = sum(sizes) + len(parameters) + np.arange(len(used) - given)
    operands = cells[g.left[used[leaves:]]], cells[g.right[used[leaves:]]]
    parts = numbers[given:leaves].copy(), codes[leaves:].copy(), *operands, cells[outputs]
    return Tape(sizes, parameters, *parts, is_derivative)


class Taped(Function):
    parameters: Vector
    cells: Vector
    codes: IndexVector
    left: IndexVector
    right: IndexVector
    outputs: IndexVector
    lower: Vector  # of the variables
    upper: Vector
    is_held: BoolVector  # by cell, for a derivative: no free variable changes it

    def evaluate(self, x: Vector, values: Vector) -> None:
        _evaluate(self, x, values)


@kernel
def _evaluate(t: Taped, x: Vector, values: Vector) -> None:
    cells, codes, left, right, outputs = t.cells, t.codes, t.left, t.right, t.outputs
    assign(t.argument, x)
    assign(cells[len(t.argument) : len(t.argument) + len(t.parameters)], t.parameters)
    results = cells[len(cells) - len(codes) :]
    for k in range(len(codes)):
        results[k] = apply(codes[k], cells[left[k]], cells[right[k]])
    for k in range(len(outputs)):
        values[k] = cells[outputs[k]]
    if len(t.is_held) and not largest(values) < math.inf:
        _mend(t, values)


@kernel
def _mend(t: Taped, values: Vector) -> None:
    """Evaluate again, with zero times anything as zero if no free variable changes that zero.

    With x fixed at 0, the chain rule makes the slope of sqrt(x y) in y infinity times zero.
    """
    cells, is_held, first = t.cells, t.is_held, len(t.cells) - len(t.codes)
    for k in range(first):
        is_held[k] = k >= len(t.lower) or t.lower[k] == t.upper[k]
    for k in range(len(t.codes)):
        code, a, b = t.codes[k], t.left[k], t.right[k]
        is_void = (is_held[a] and cells[a] == 0.0) or (is_held[b] and cells[b] == 0.0)
        is_void = (code == MULTIPLY and is_void) or (code == WHEN and cells[a] == 0.0)
        cells[first + k] = 0.0 if is_void else apply(code, cells[a], cells[b])
        is_held[first + k] = is_void or (is_held[b] and (is_held[a] or code == WHEN))
    for k in range(len(t.outputs)):
        values[k] = cells[t.outputs[k]]
