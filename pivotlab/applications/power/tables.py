"""Read the assignments in a MATPOWER case as data. Nothing in the file is executed."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from pivotlab.problems.formats.text import FilePath, FormatError, parse_number, quoted

_STRING = r"'[^'\n]*'|\"[^\"\n]*\""
_COMMENT = re.compile(rf"({_STRING})|[%#].*|(\.\.\.).*")
_ASSIGNMENT = re.compile(r"\w+\.([\w.]+)\s*=\s*(.*)")
_IGNORED = re.compile(r"function\b.*|(end|endfunction|return)\s*;?", re.I)
_DECIMAL_COMMA = re.compile(r"\d,\d")


@dataclass
class Table:
    line: int
    rows: Any  # a matrix; a lone number is 1 by 1, and text is a string
    lines: list[int]  # of each row


def read_tables(text: str, path: FilePath) -> dict[str, Table]:
    """Return each assigned field by its lower-case name. Code of any other kind is refused."""
    tables: dict[str, Table] = {}
    lines = _statements(text)
    for number, line in lines:
        while line := line.strip(" \t;"):
            if _IGNORED.fullmatch(line):
                break
            found = _ASSIGNMENT.fullmatch(line)
            if found is None:
                cause = f"Only plain data can be read, but this is code: {quoted(line)}."
                raise FormatError(path, number, cause)
            name, value = found[1].lower(), found[2]
            if name in tables:
                raise FormatError(path, number, f"{name} is also set on line {tables[name].line}.")
            if value.startswith(("[", "{")):
                pieces, line = _bracketed(number, value, lines, path)
                tables[name] = (
                    _matrix(number, pieces, path) if value[0] == "[" else Table(number, "", [])
                )
            elif string := re.match(_STRING, value):
                tables[name], line = Table(number, string[0][1:-1], []), value[string.end() :]
            else:
                word, _, line = value.partition(";")
                tables[name] = Table(
                    number, np.array([[_number(word.strip(), number, path)]]), [number]
                )
    return tables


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


def _number(word: str, line: int, path: FilePath) -> float:
    try:
        return parse_number(word)
    except ValueError as error:
        raise FormatError(path, line, str(error)) from None


def _matrix(first: int, pieces: list[Any], path: FilePath) -> Table:
    rows: list[list[float]] = []
    numbers = []
    for number, text in pieces:
        for row in filter(str.strip, text.split(";")):
            # Commas may separate numbers, but not some of a row's while blanks separate others.
            spaced = re.search(r"[^\s,]\s+[^\s,]", row) and _DECIMAL_COMMA.search(row)
            words = row.split() if spaced else row.replace(",", " ").split()
            rows.append([_number(word, number, path) for word in words])
            numbers.append(number)
            if len(words) != len(rows[0]):
                cause = (
                    f"This row has {len(words)} numbers, but the table's first has {len(rows[0])}."
                )
                raise FormatError(path, number, cause)
    return Table(first, np.array(rows).reshape(len(rows), len(rows[0]) if rows else 0), numbers)
