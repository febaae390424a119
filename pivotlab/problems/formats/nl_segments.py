"""Check the segments of an `.nl` file (Gay, 2005), and take down its expressions."""

from __future__ import annotations

import math

import numpy as np

from pivotlab.compose import Vector
from pivotlab.problems.expressions.formulas import Formulas
from pivotlab.problems.formats.nl_tokens import Tokens

_SUM = 54
#: By the file's code, each operation as `Formulas.formula` takes it.
_UNARY = {13: "floor", 14: "a neg floor neg", 15: "abs", 16: "neg", 34: "a 0 =", 37: "tanh"}
_UNARY |= {38: "tan", 39: "sqrt", 40: "sinh", 41: "sin", 42: f"a log {math.log(10)} /", 43: "log"}
_UNARY |= {44: "exp", 45: "cosh", 46: "cos", 47: "atanh", 49: "atan", 50: "asinh", 51: "asin"}
_UNARY |= {52: "acosh", 53: "acos", 77: "a a *"}
_BINARY = {0: "+", 1: "-", 2: "*", 3: "/", 5: "^", 20: "1 a 0 = b 0 = * -", 22: "<", 24: "="}
_BINARY |= {21: "1 a 0 = - 1 b 0 = - *", 23: "1 b a < -", 28: "1 a b < -", 29: "b a <"}
_BINARY |= {30: "1 a b = -", 48: "atan2", 76: "^", 78: "^"}
_FORMULAS = _UNARY | _BINARY
_REFUSED_OPERATIONS = {4: "mod", 6: "less", 11: "min", 12: "max", 35: "if-then-else"}
_REFUSED_OPERATIONS |= {55: "div", 57: "round", 58: "trunc", 64: "a piecewise-linear term"}
_REFUSED_SEGMENTS = {"F": "imported functions", "L": "logical constraints"}
_NUMBERS = {"n": "d", "s": "h", "l": "i"}
_RELAX = "Use --relax (relax=True in Python) to solve the continuous relaxation."


class Segments:
    """All that a file states. Only its first objective is kept."""

    def __init__(self, tokens: Tokens, size: int, relax: bool) -> None:
        self.tokens, self.relax, header = tokens, relax, tokens.header
        self.columns, self.rows, self.objectives = n, m, _ = header[1][:3]
        self.known = n + sum(header[9][:5])  # the variables, and then the defined ones
        if n == 0 or max(self.known, m, self.objectives) > size:
            raise tokens.error(
                "The header's sizes do not fit the file." if n else "It has no variables."
            )
        if any(header[6]) and not relax:
            tokens.line = 7
            raise tokens.error(
                f"The header states integer variables, which are not supported. {_RELAX}"
            )
        self.x0, self.c, self.constants = np.zeros(n), np.zeros(n), np.zeros(m)
        self.bounds = {"b": np.zeros((2, 0)), "r": np.zeros((2, 0))}
        self.linear: list[tuple[int, int, float]] = []
        self.formulas = Formulas()
        self.variables: dict[int, int] = {}  # the node of each, the defined ones included
        self.row_nodes: dict[int, int] = {}
        self.objective: int | None = None
        self.seen: set[tuple[str, int]] = set()
        self.maximize, self.offset = False, 0.0
        self.nonlinear_rows = self.width = self.gradient_entries = 0
        while tokens.has_more():
            self._segment(tokens.letter())
        self._require_whole()

    def _segment(self, key: str) -> None:
        t = self.tokens
        if key in "br":
            self._once(key, 0)
            count = self.columns if key == "b" else self.rows
            self.bounds[key] = np.array([self._range() for _ in range(count)]).reshape(-1, 2).T
        elif key == "C":
            self._row(self._once(key, t.integer(self.rows)))
        elif key == "O":
            self._objective(self._once(key, t.integer(self.objectives)), t.integer(2))
        elif key == "V":
            self._definition(self._once(key, t.integer(self.known)), t.integer(), t.integer())
        elif key == "J":
            row = self._once(key, t.integer(self.rows))
            self.linear += [(row, *pair) for pair in self._pairs(t.integer(), self.columns)]
        elif key == "G":
            is_first = self._once(key, t.integer(self.objectives)) == 0
            for j, value in self._pairs(t.integer(), self.columns):
                self.c[j] += value * is_first
                self.gradient_entries += 1
        elif key == "x":
            for j, value in self._pairs(t.integer(), self.columns):
                self.x0[j] = value
        elif key == "d":
            self._pairs(t.integer(), self.rows)
        elif key == "k":
            for _ in range(t.integer()):
                t.integer()
        elif key == "S":
            self._suffix(t.integer(), t.integer(), t.name())
        elif key in _REFUSED_SEGMENTS:
            raise t.error(f"This states {_REFUSED_SEGMENTS[key]}, which are not supported.")
        else:
            raise t.error(f"Expected a segment, but found {key!r}.")

    def _once(self, key: str, index: int) -> int:
        if (key, index) in self.seen:
            raise self.tokens.error(f"This {key} segment repeats an earlier one.")
        self.seen.add((key, index))
        return index

    def _pairs(self, count: int, stop: int) -> list[tuple[int, float]]:
        return [(self.tokens.integer(stop), self.tokens.number()) for _ in range(count)]

    def _range(self) -> tuple[float, float]:
        t, kind = self.tokens, self.tokens.letter()
        if kind == "5":
            raise t.error("This states complementarity constraints, which are not supported.")
        if kind not in "01234":
            raise t.error(f"Expected a kind of bound from 0 to 4, but found {kind!r}.")
        low = t.number(finite=False) if kind in "024" else -math.inf
        return low, t.number(finite=False) if kind in "01" else low if kind == "4" else math.inf

    def _suffix(self, kind: int, count: int, name: str) -> None:
        if name in ("sos", "sosno") and not self.relax:
            raise self.tokens.error(
                f"This states SOS constraints, which are not supported. {_RELAX}"
            )
        for _ in range(count):
            self.tokens.integer()
            self.tokens.number("d" if kind & 4 else "i", finite=False)

    def _row(self, row: int) -> None:
        node, self.constants[row] = self._expression()
        if node is not None:
            self.nonlinear_rows, self.row_nodes[row] = max(self.nonlinear_rows, row + 1), node

    def _objective(self, index: int, sense: int) -> None:
        found = self._expression()
        if index == 0:
            self.maximize, (self.objective, self.offset) = sense == 1, found

    def _definition(self, index: int, count: int, _: int) -> None:
        if index < self.columns:
            raise self.tokens.error(f"Variable {index} is the model's own, and cannot be defined.")
        f = self.formulas
        terms = [
            f.formula("*", self._variable(), f.constant(self.tokens.number())) for _ in range(count)
        ]
        node, constant = self._expression()
        self.variables[index] = f.sum([*terms, f.constant(constant) if node is None else node])

    def _variable(self) -> int:
        index = self.tokens.integer(self.known)
        if index not in self.variables:
            if index >= self.columns:
                raise self.tokens.error(f"Variable {index} is used before it is defined.")
            self.width = max(self.width, index + 1)
            self.variables[index] = self.formulas.variable(index)
        return self.variables[index]

    def _expression(self) -> tuple[int | None, float]:
        """Read one in prefix order. Return its node and 0, or None and its value if a number."""
        t, f, nodes = self.tokens, self.formulas, list[int]()
        waiting = list[tuple[int, int, int]]()  # each open operation, and where its operands lie
        while True:
            key = t.letter()
            if key == "o":
                code = t.integer()
                if code != _SUM and code not in _FORMULAS:
                    name = _REFUSED_OPERATIONS.get(code, f"operation {code}")
                    raise t.error(f"This uses {name}, which is not supported.")
                count = t.integer() if code == _SUM else 1 if code in _UNARY else 2
                waiting.append((code, len(nodes), len(nodes) + count))
            elif key == "v":
                nodes.append(self._variable())
            elif key not in _NUMBERS:
                raise t.error(f"Expected a number, a variable or an operation, but found {key!r}.")
            elif waiting:
                nodes.append(f.constant(t.number(_NUMBERS[key])))
            else:
                return None, t.number(_NUMBERS[key])
            while waiting and waiting[-1][2] == len(nodes):
                code, first, _ = waiting.pop()
                given = nodes[first:]
                nodes[first:] = [
                    f.sum(given) if code == _SUM else f.formula(_FORMULAS[code], *given)
                ]
            if not waiting:
                return nodes[0], 0.0

    def _require_whole(self) -> None:
        header, keys = self.tokens.header, [key for key, _ in self.seen]
        counts = {
            "the bounds of the variables": (self.bounds["b"].shape[1], self.columns),
            "the sides of the rows": (self.bounds["r"].shape[1], self.rows),
            "some nonlinear rows": (keys.count("C"), header[2][0]),
            "an objective": (keys.count("O"), self.objectives),
            "some linear terms of the rows": (len(self.linear), header[7][0]),
            "some linear terms of the objective": (self.gradient_entries, header[7][1]),
        }
        for what, (found, wanted) in counts.items():
            if found < wanted:
                raise self.tokens.error(f"The file lacks {what}. It may have been cut short.")

    def sides(self) -> Vector:
        return self.bounds["r"] - self.constants
