"""Read the assignments in a MATPOWER case as data. Nothing in the file is executed."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from pivotlab.applications.power.arithmetic import INDICES, Expression, NotArithmetic
from pivotlab.problems.formats.text import FilePath, FormatError, parse_number, quoted

_STRING = r"'[^'\n]*'|\"[^\"\n]*\""
_COMMENT = re.compile(rf"({_STRING})|[%#].*|(\.\.\.).*")
_ASSIGNMENT = re.compile(r"\w+\.([\w.]+)\s*=\s*(.*)")
_IGNORED = re.compile(r"function\b.*|(end|endfunction|return)\s*;?", re.I)
_CONTROL = re.compile(r"\b(if|else|elseif|for|while|switch|try|end)\b")
_DECIMAL_COMMA = re.compile(r"\d,\d")


@dataclass
class Table:
    line: int
    rows: Any  # a matrix; a lone number is 1 by 1, and text is a string
    lines: list[int]  # of each row
    name: str = ""  # as the file spells it


def read_tables(text: str, path: FilePath) -> dict[str, Table]:
    """Return each assigned field by its lower-case name, in the units that the case ends with."""
    return _Case(text, path).read()


class _Case:
    """Takes tables, named constants and conversions of a table's own columns. Refuses all else."""

    def __init__(self, text: str, path: FilePath) -> None:
        self.lines, self.path = _statements(text), path
        self.tables: dict[str, Table] = {}
        self.names: dict[str, float] = {}

    def read(self) -> dict[str, Table]:
        for number, line in self.lines:
            while (line := line.strip(" \t;")) and not _IGNORED.fullmatch(line):
                if found := _ASSIGNMENT.fullmatch(line):
                    line = self._take_field(number, found[1], found[2])
                    continue
                statement, _, rest = line.partition(";")
                try:
                    self._take_statement(statement.strip())
                except NotArithmetic:
                    cause = f"Only plain data can be read, but this is code: {quoted(line)}."
                    if re.match(r"bus\s*=\s*\[", line):
                        cause = (
                            "This is a version 1 case. Save it again from MATPOWER, as version 2."
                        )
                    raise FormatError(self.path, number, cause) from None
                line = rest
        return self.tables

    def _expression(self, text: str) -> Expression:
        return Expression(text, self.names, lambda k: getattr(self.tables.get(k), "rows", None))

    def _take_field(self, number: int, field: str, value: str) -> str:
        """Return the rest of the line."""
        name, tables = field.lower(), self.tables
        if name in tables:
            raise FormatError(self.path, number, f"{name} is also set on line {tables[name].line}.")
        if value.startswith(("[", "{")):
            pieces, rest = _bracketed(number, value, self.lines, self.path)
            tables[name] = (
                self._matrix(number, pieces) if value[0] == "[" else Table(number, "", [])
            )
        elif string := re.match(_STRING, value):
            tables[name], rest = Table(number, string[0][1:-1], []), value[string.end() :]
        else:
            word, _, rest = value.partition(";")
            single = self._number(word.strip(), number, f"mpc.{field}: ")
            tables[name] = Table(number, np.array([[single]]), [number])
        tables[name].name = field
        return rest

    def _take_statement(self, statement: str) -> None:
        target, _, source = (part.strip() for part in statement.partition("="))
        if condition := re.fullmatch(r"if\b(.+)", statement):
            self._skip_if_false(self._expression(condition[1]).number())
        elif source in INDICES and re.fullmatch(r"\[[\w\s,]*\]", target):
            self.names.update(zip(re.findall(r"\w+", target), INDICES[source]))
        elif re.fullmatch(r"[A-Za-z]\w*", target):
            self.names[target] = self._expression(source).number()
        else:
            (name, place), expression = self._expression(target).place(), self._expression(source)
            values, rows = expression.value(), self.tables[name].rows
            if name not in expression.tables_read or values.shape != rows[place].shape:
                raise NotArithmetic
            rows[place] = values

    def _skip_if_false(self, condition: float) -> None:
        """Pass over a block that a constant switches off, if it has no other branch or block."""
        for _, line in self.lines if condition == 0 else ():
            if re.fullmatch(r"end(if)?\s*;?", line):
                return
            if _CONTROL.search(line):
                break
        raise NotArithmetic

    def _number(self, word: str, line: int, context: str = "") -> float:
        try:
            return parse_number(word)
        except ValueError as error:
            try:
                return self._expression(word).number()
            except NotArithmetic:
                raise FormatError(self.path, line, f"{context}{error}") from None

    def _matrix(self, first: int, pieces: list[Any]) -> Table:
        rows: list[list[float]] = []
        numbers = []
        for number, text in pieces:
            for row in filter(str.strip, text.split(";")):
                # Commas may separate numbers, but not some of a row's while blanks separate others.
                spaced = re.search(r"[^\s,]\s+[^\s,]", row) and _DECIMAL_COMMA.search(row)
                words = row.split() if spaced else row.replace(",", " ").split()
                rows.append([self._number(word, number) for word in words])
                numbers.append(number)
                if len(words) != len(rows[0]):
                    cause = f"This row has {len(words)} numbers, but the table's first has"
                    raise FormatError(self.path, number, f"{cause} {len(rows[0])}.")
        return Table(first, np.array(rows).reshape(len(rows), len(rows[0]) if rows else 0), numbers)


def _statements(text: str) -> Any:
    """Yield numbered lines, without comments, and with continued lines joined."""
    depth, pending = 0, ""
    for number, line in enumerate(text.split("\n"), 1):
        bare = line.strip()
        if bare == "%{" or depth:
            depth += (bare == "%{") - (bare == "%}")
            continue
        line = _COMMENT.sub(lambda found: found[1] or found[2] or "", bare).strip()
        if line.endswith("..."):
            pending += f"{line[:-3]} "
        else:
            yield number, pending + line
            pending = ""


def _bracketed(first: int, text: str, lines: Any, path: FilePath) -> tuple[list[Any], str]:
    """Return the numbered lines up to the closing bracket, and what follows it."""
    closing, number, pieces = "]" if text[0] == "[" else "}", first, []
    text = text[1:]
    while True:
        inside, found, rest = re.sub(_STRING, "''", text).partition(closing)
        pieces.append((number, inside))
        if found:
            return pieces, rest
        number, text = next(lines, (0, ""))
        if not number:
            raise FormatError(
                path, first, f"No {closing} ends this table: the file may be cut short."
            )
