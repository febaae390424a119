"""The arithmetic that a case may hold: constants such as `50/3`, and conversions of units.

A small parser works on numbers and the case's own tables. No text is ever run.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from pivotlab.problems.formats.text import parse_number

_TOKEN = re.compile(
    r"(?:\d+\.?\d*|\.\d+)(?:[edED][-+]?\d+)?|[A-Za-z]\w*(?:\.\w+)?|\.[*/^]|\S", re.A
)
_MOST_TOKENS = 200
_FUNCTIONS: dict[str, Any] = {
    name: getattr(np, re.sub("^a(?=sin|cos|tan)", "arc", name))
    for name in ("sqrt", "abs", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan")
}
_CONSTANTS = {"pi": np.pi, "inf": np.inf}

#: What MATPOWER's index functions return, in order. Columns count from 1.
INDICES = {
    "idx_bus": (1, 2, 3, 4, *range(1, 18)),
    "idx_brch": (*range(1, 12), *range(14, 20), 12, 13, 20, 21),
    "idx_gen": (*range(1, 11), *range(22, 26), *range(11, 22)),
}


class NotArithmetic(ValueError):
    pass


class Expression:
    """One expression, read from left to right. Each value is a matrix, if only of 1 by 1."""

    def __init__(self, text: str, names: dict[str, float], table: Callable[[str], Any]) -> None:
        self.tokens, self.names, self.table = _TOKEN.findall(text)[::-1], names, table
        self.tables_read: set[str] = set()
        if len(self.tokens) > _MOST_TOKENS:
            raise NotArithmetic

    def value(self) -> Any:
        with np.errstate(all="ignore"):
            value = self._sum()
        if self.tokens or np.isnan(value).any():
            raise NotArithmetic
        return value

    def number(self) -> float:
        return _single(self.value())

    def place(self) -> tuple[str, Any]:
        """Read `mpc.bus(:, [PD, QD])` as the table's name and a NumPy index."""
        name = self._take().partition(".")[2].lower()
        self._expect("(")
        index = self._index(self._matrix(name))
        if self.tokens:
            raise NotArithmetic
        return name, index

    def _take(self) -> str:
        if not self.tokens:
            raise NotArithmetic
        return self.tokens.pop()

    def _accept(self, *wanted: str) -> str:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else ""

    def _expect(self, wanted: str) -> None:
        if not self._accept(wanted):
            raise NotArithmetic

    def _sum(self) -> Any:
        value = self._product()
        while sign := self._accept("+", "-"):
            value = _combined(np.add if sign == "+" else np.subtract, value, self._product())
        return value

    def _product(self) -> Any:
        value = self._signed(self._power)
        while sign := self._accept("*", "/", ".*", "./"):
            other = self._signed(self._power)
            if sign == "/" or (sign == "*" and value.size > 1):  # no products of matrices
                _single(other)
            value = _combined(np.multiply if sign[-1] == "*" else np.divide, value, other)
        return value

    def _signed(self, operand: Callable[[], Any]) -> Any:
        if sign := self._accept("+", "-"):
            return self._signed(operand) * (-1 if sign == "-" else 1)
        return operand()

    def _power(self) -> Any:
        value = self._operand()
        while sign := self._accept("^", ".^"):
            if sign == "^":
                _single(value)
            value = value ** _single(self._signed(self._operand))
        return value

    def _operand(self) -> Any:
        token = self._take()
        if token in self.names:
            return np.full((1, 1), float(self.names[token]))
        if token == "(" or (token in _FUNCTIONS and self._accept("(")):
            value = self._sum()
            self._expect(")")
            return _FUNCTIONS.get(token, np.positive)(value)
        if token[0].isalpha() and "." in token:
            matrix = self._matrix(token.partition(".")[2].lower())
            return matrix[self._index(matrix)] if self._accept("(") else matrix
        try:
            return np.full((1, 1), _CONSTANTS.get(token.lower()) or parse_number(token))
        except ValueError:
            raise NotArithmetic from None

    def _matrix(self, name: str) -> Any:
        matrix = self.table(name)
        if not isinstance(matrix, np.ndarray):
            raise NotArithmetic
        self.tables_read.add(name)
        return matrix

    def _index(self, matrix: Any) -> Any:
        rows = self._positions(matrix.shape[0], ",")
        return np.ix_(rows, self._positions(matrix.shape[1], ")"))

    def _positions(self, size: int, end: str) -> Any:
        chosen: list[float] = []
        if self._accept(":"):
            chosen += range(1, size + 1)
        elif self._accept("["):
            while not self._accept("]"):
                chosen.append(_single(self._operand()))
                self._accept(",")
        else:
            chosen.append(_single(self._sum()))
        self._expect(end)
        if not all(1 <= k <= size and k == int(k) for k in chosen):
            raise NotArithmetic
        return np.array(chosen, int) - 1


def _single(value: Any) -> float:
    if value.size != 1:
        raise NotArithmetic
    return float(value.item())


def _combined(operation: Any, first: Any, second: Any) -> Any:
    if first.shape != second.shape and 1 not in (first.size, second.size):
        raise NotArithmetic
    return operation(first, second)
