"""Expressions as one graph in which no node repeats, and their derivatives as more nodes of it.

A derivative is found by a reverse sweep over just the nodes that its function reaches. A Hessian
is the Jacobian of a gradient. So each is exact and sparse, and costs about what evaluating it does.
"""

from __future__ import annotations

import numpy as np

from pivotlab.compose import IndexVector, IntVector, Record, Vector, kernel
from pivotlab.compose.interrupts import checkpoint
from pivotlab.kernels.vectors import integers
from pivotlab.problems.expressions import operations
from pivotlab.problems.expressions.operations import (
    ADD,
    CONSTANT,
    DIVIDE,
    EQUAL,
    FLOOR,
    INPUT,
    LESS,
    MULTIPLY,
    NEGATE,
    POWER,
    SIGN,
    SQRT,
    SUBTRACT,
    WHEN,
)

ZERO, ONE = 0, 1  # the first two nodes. An operand that is absent is ZERO


class Graph(Record):
    """Each node comes after its operands. Once `is_full` is set, later nodes are wrong."""

    variables: int  # the leading inputs, by which derivatives are taken
    count: int
    is_full: bool
    codes: IndexVector
    left: IndexVector
    right: IndexVector
    numbers: Vector
    bits: IntVector  # the same memory as `numbers`
    last: IndexVector  # the last variable in which a node has a slope, or -1
    table: IndexVector  # of nodes, by a hash of their contents

    rule_starts: IndexVector
    rule_codes: IndexVector
    rule_numbers: Vector
    operands: IndexVector  # a, b, r and w, and then the stack of a rule

    entries: int  # of the last Jacobian
    rows: IndexVector
    columns: IndexVector
    nodes: IndexVector


def new_graph(variables: int, room: int) -> Graph:
    numbers, rules = np.empty(room), operations.derivative_rules()
    names = "codes", "left", "right", "last", "rows", "columns", "nodes"
    return Graph(
        variables=variables,
        numbers=numbers,
        bits=numbers.view(np.int64),
        table=np.full(2 * room + 1, -1, np.int32),
        operands=np.zeros(16, np.int32),
        **dict(zip(("rule_starts", "rule_codes", "rule_numbers"), rules)),
        **{name: np.empty(room, np.int32) for name in names},
    )


@kernel
def _stored(g: Graph, code: int, a: int, b: int, number: float) -> int:
    """Return the node with these contents, which is added if it is new."""
    new, table, bits = g.count, g.table, g.bits
    if new == len(bits):
        g.is_full = True
        return ZERO
    g.numbers[new] = number
    mixed = 2654435761 * a + 805459861 * b + 97 * code + 1000003 * (bits[new] % 2147483647)
    slot = mixed % len(table)
    while table[slot] >= 0:
        k = table[slot]
        if g.left[k] == a and g.right[k] == b and g.codes[k] == code and bits[k] == bits[new]:
            return int(k)
        slot = (slot + 1) % len(table)
    table[slot], g.codes[new], g.left[new], g.right[new], g.count = new, code, a, b, new + 1
    if code <= CONSTANT or code in (LESS, EQUAL, SIGN, FLOOR):
        g.last[new] = int(number) if code == INPUT and number < g.variables else -1
    else:
        g.last[new] = max(g.last[a], g.last[b])
    return new


@kernel
def _node(g: Graph, code: int, a: int, b: int) -> int:
    """Return a node for an operation, or a simpler one with the same value."""
    number = 0.0
    if code in (ADD, MULTIPLY) and a > b:
        a, b = b, a
    if g.codes[a] == CONSTANT and g.codes[b] == CONSTANT:
        number = operations.apply(code, g.numbers[a], g.numbers[b]) + 0.0
        code, a, b = CONSTANT, ZERO, ZERO
    elif (code == ADD and a == ZERO) or (code == MULTIPLY and a == ONE):
        return b
    elif (code == MULTIPLY and a == ZERO) or (code == WHEN and b == ZERO):
        return ZERO
    elif (code == SUBTRACT and b == ZERO) or (code in (DIVIDE, POWER) and b == ONE):
        return a
    elif code == NEGATE and g.codes[a] == NEGATE:
        return int(g.left[a])
    elif code == POWER and g.codes[b] == CONSTANT:
        if b == ZERO:
            return ONE
        if g.numbers[b] == 0.5:
            code, b = SQRT, ZERO
        elif g.numbers[b] == 2.0:
            code, b = MULTIPLY, a
        elif g.numbers[b] == 3.0:
            code, b = MULTIPLY, _stored(g, MULTIPLY, a, a, 0.0)
    return _stored(g, code, a, b, number)


@kernel
def take(
    g: Graph, codes: IndexVector, left: IndexVector, right: IndexVector, numbers: Vector
) -> IndexVector:
    """Add a list of nodes whose first two are ZERO and ONE. Return what each has become."""
    nodes = integers(len(codes))
    for k in range(len(codes)):
        if codes[k] <= CONSTANT:
            nodes[k] = _stored(g, codes[k], ZERO, ZERO, numbers[k] + 0.0)
        else:
            nodes[k] = _node(g, codes[k], nodes[left[k]], nodes[right[k]])
    return nodes


@kernel
def _share(g: Graph, node: int, operand: int, weight: int) -> int:
    """Return `weight` times a node's derivative by one of its operands."""
    stack, top, rule = g.operands, 3, 2 * g.codes[node] + operand
    stack[0], stack[1], stack[2], stack[3] = g.left[node], g.right[node], node, weight
    for k in range(g.rule_starts[rule], g.rule_starts[rule + 1]):
        code, number = g.rule_codes[k], g.rule_numbers[k]
        if code == INPUT:
            top += 1
            stack[top] = stack[int(number)]
        elif code == CONSTANT:
            top += 1
            stack[top] = _stored(g, CONSTANT, ZERO, ZERO, number)
        elif code < SIGN:
            top -= 1
            stack[top] = _node(g, code, stack[top], stack[top + 1])
        else:
            stack[top] = _node(g, code, stack[top], ZERO)
    return int(stack[top])


@kernel
def differentiate(g: Graph, functions: IndexVector, is_triangle: bool) -> None:
    """List the entries of these functions' Jacobian, or those from its diagonal onwards."""
    users, weights, stack = integers(g.count), integers(g.count, ZERO), integers(g.count)
    g.entries = 0
    for row in range(len(functions)):
        checkpoint()
        first, root = row if is_triangle else 0, functions[row]
        if g.last[root] >= first and not g.is_full:
            _count_users(g, root, first, users, stack)
            _sweep(g, row, root, first, users, weights, stack)


@kernel
def _count_users(g: Graph, root: int, first: int, users: IndexVector, stack: IndexVector) -> None:
    stack[0], top = root, 1
    while top:
        top -= 1
        node = stack[top]
        for operand in (g.left[node], g.right[node]):
            if g.last[operand] >= first:
                users[operand] += 1
                if users[operand] == 1:
                    stack[top] = operand
                    top += 1


@kernel
def _sweep(
    g: Graph,
    row: int,
    root: int,
    first: int,
    users: IndexVector,
    weights: IndexVector,
    stack: IndexVector,
) -> None:
    """A node passes its weight on once all its users have added to it."""
    stack[0], weights[root], top = root, ONE, 1
    while top:
        top -= 1
        node = stack[top]
        weight, weights[node] = weights[node], ZERO
        if g.codes[node] == INPUT and weight != ZERO:
            k = min(g.entries, len(g.rows) - 1)
            g.rows[k], g.columns[k], g.nodes[k] = row, int(g.numbers[node]), weight
            g.is_full |= k < g.entries
            g.entries = k + 1
        for side in range(2):
            operand = g.right[node] if side else g.left[node]
            if g.last[operand] >= first:
                weights[operand] = _node(g, ADD, weights[operand], _share(g, node, side, weight))
                users[operand] -= 1
                if users[operand] == 0:
                    stack[top] = operand
                    top += 1


@kernel
def depths(g: Graph, outputs: IndexVector) -> IndexVector:
    """Return each node's longest way to a leaf, or -1 if no output needs it."""
    found = integers(g.count, -1)
    for node in outputs:
        found[node] = 0
    for node in range(g.count - 1, -1, -1):
        if found[node] == 0:
            found[g.left[node]] = found[g.right[node]] = 0
    for node in range(g.count):
        if found[node] == 0 and g.codes[node] > CONSTANT:
            found[node] = 1 + max(found[g.left[node]], found[g.right[node]])
    return found
