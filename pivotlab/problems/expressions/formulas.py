"""`Formulas`: what a reader writes a model's expressions in, to get functions with derivatives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pivotlab.compose import IndexVector, Vector
from pivotlab.errors import InputError
from pivotlab.problems.callables.blocks import SparseJacobian
from pivotlab.problems.callables.hessians import SparseHessian
from pivotlab.problems.expressions import graph
from pivotlab.problems.expressions.graph import ZERO, Graph
from pivotlab.problems.expressions.operations import (
    ADD,
    CONSTANT,
    INPUT,
    MULTIPLY,
    OPERATIONS,
    PARAMETER,
    SIGN,
)
from pivotlab.problems.expressions.tape import Tape, record

_MOST_NODES = 2**25  # that derivatives may add, and the most entries of one
_NO_PARAMETERS = np.zeros(0)


class _Full(Exception):
    pass


class Formulas:
    """Each method returns a node, which later ones take as an operand."""

    def __init__(self) -> None:
        self._nodes = [(CONSTANT, ZERO, ZERO, 0.0), (CONSTANT, ZERO, ZERO, 1.0)]

    def _add(self, code: int, a: int = ZERO, b: int = ZERO, number: float = 0.0) -> int:
        self._nodes.append((code, a, b, number))
        return len(self._nodes) - 1

    def constant(self, value: float) -> int:
        return self._add(CONSTANT, number=value)

    def variable(self, index: int) -> int:
        return self._add(INPUT, number=index)

    def parameter(self, index: int) -> int:
        return self._add(PARAMETER, number=index)

    def sum(self, terms: Sequence[int]) -> int:
        """Add in pairs, which keeps the round-off small."""
        while len(terms) > 1:
            pairs = [self._add(ADD, a, b) for a, b in zip(terms[::2], terms[1::2])]
            terms = [*pairs, *terms[2 * len(pairs) :]]
        return terms[0] if terms else ZERO

    def formula(self, postfix: str, *operands: int) -> int:
        """Take one operation's word, or a formula of them in the operands a, b and c."""
        if postfix in OPERATIONS:
            return self._add(OPERATIONS[postfix], *operands)
        stack: list[int] = []
        for word in postfix.split():
            if word in OPERATIONS:
                count = 2 if OPERATIONS[word] < SIGN else 1
                stack[-count:] = [self._add(OPERATIONS[word], *stack[-count:])]
            elif word.isalpha():
                stack.append(operands["abc".index(word)])
            else:
                stack.append(self.constant(float(word)))
        return stack[0]

    def objective(
        self, node: int, width: int, parameters: Vector = _NO_PARAMETERS
    ) -> tuple[Tape, Tape, SparseHessian | None]:
        """Return a function of `width` variables, its gradient, and its Hessian if that fits."""

        def first(g: Graph, nodes: IndexVector) -> tuple[Tape, Tape]:
            function = record(g, nodes, (width,), parameters, False)
            return function, record(g, _gradient(g, nodes), (width,), parameters, True)

        return self._differentiated([node], node, (width,), parameters, first)

    def rows(
        self, nodes: Sequence[int], width: int, parameters: Vector = _NO_PARAMETERS
    ) -> tuple[Tape, SparseJacobian, SparseHessian | None]:
        """Return the same for rows, as a `NonlinearConstraint` takes them."""

        def first(g: Graph, nodes: IndexVector) -> tuple[Tape, SparseJacobian]:
            rows, columns, entries = _jacobian(g, nodes, False)
            slopes = SparseJacobian(rows, columns, record(g, entries, (width,), parameters, True))
            return record(g, nodes, (width,), parameters, False), slopes

        count = len(self._nodes)
        terms = [self._add(MULTIPLY, self.variable(width + i), k) for i, k in enumerate(nodes)]
        found = self._differentiated(nodes, self.sum(terms), (width, len(nodes)), parameters, first)
        del self._nodes[count:]
        return found

    def _differentiated(
        self,
        functions: Sequence[int],
        weighted: int,
        sizes: tuple[int, ...],
        parameters: Vector,
        first: Callable[[Graph, IndexVector], Any],
    ) -> Any:
        """The graph cannot grow, so the work begins again in a larger one if it fills."""
        *whole, numbers = np.array(self._nodes).T
        listed = *(each.astype(np.int32) for each in whole), numbers.copy()
        room, most, found = 8 * len(numbers) + 1000, 8 * len(numbers) + _MOST_NODES, None
        while room <= most:
            g = graph.new_graph(sizes[0], room)
            nodes = graph.take(g, *listed)
            try:
                found = found or first(g, nodes[list(functions)])
                rows, columns, entries = _jacobian(g, _gradient(g, nodes[[weighted]]), True)
            except _Full:
                room = most if room < most < 4 * room else 4 * room
            else:
                bends = record(g, entries, sizes, parameters, True)
                return *found, SparseHessian(columns, rows, bends)
        if found is None:
            raise InputError("The model's first derivatives take too many operations to be held.")
        return *found, None


def _jacobian(g: Graph, functions: IndexVector, is_triangle: bool) -> list[IndexVector]:
    graph.differentiate(g, functions, is_triangle)
    if g.is_full:
        raise _Full
    return [each[: g.entries].copy() for each in (g.rows, g.columns, g.nodes)]


def _gradient(g: Graph, function: IndexVector) -> IndexVector:
    _, columns, entries = _jacobian(g, function, False)
    gradient = np.full(g.variables, ZERO, np.int32)
    gradient[columns] = entries
    return gradient
