"""MPS basis files. A row's side is that of its activity, as in Clp."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from pivotlab.compose import ByteVector, Vector
from pivotlab.errors import InputError
from pivotlab.problems.formats import text
from pivotlab.problems.formats.mps.writer import card, file_names
from pivotlab.problems.formats.text import FilePath, FormatError, quoted
from pivotlab.problems.result import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    FIXED,
    FREE,
    SUPERBASIC,
    BasisStatus,
    Result,
)

_COLUMN_STATUS = {"XL": BASIC, "XU": BASIC, "LL": AT_LOWER, "UL": AT_UPPER}
_COLUMN_STATUS |= {"SB": SUPERBASIC, "BS": SUPERBASIC}  # Clp writes BS for a superbasic
_NO_ROW = "_dummy_"  # Clp's filler between a column and its value


def read_basis(path: FilePath, problem: Any) -> BasisStatus:
    """Read a basis for a problem, to give as `start` to a solve."""
    reader = _Reader(problem)
    started = False
    for number, line in enumerate(text.read_text(path).split("\n")[:-1], 1):
        words = re.findall(r"[^ \t]+", line)
        if not words or line.startswith("*"):
            continue
        if not started and words[0].upper() != "NAME":
            raise FormatError(path, number, f"A basis file starts with NAME, not {quoted(line)}.")
        if words[0].upper() == "ENDATA":
            return reader.basis()
        try:
            if started:
                reader.record(words, line, number)
        except ValueError as error:
            raise FormatError(path, number, str(error)) from None
        started = True
    raise FormatError(path, number, "There is no ENDATA line, so the file may be cut short.")


class _Reader:
    def __init__(self, problem: Any) -> None:
        _require_bounds(problem)
        self.problem = problem
        rows, columns = file_names(problem)
        self.numbers = {"row": _numbered(rows), "column": _numbered(columns)}
        self.lines: dict[tuple[str, int], int] = {}
        self.rows = np.full(len(rows), BASIC, np.int8)
        self.columns = np.full(len(columns), AT_LOWER, np.int8)
        self.values = np.full(len(columns), np.nan)

    def record(self, words: list[str], line: str, number: int) -> None:
        kind, *fields = words
        kind = kind.upper()
        if kind not in _COLUMN_STATUS or not fields:
            raise ValueError(f"Expected XL, XU, LL, UL or SB and a column, not {quoted(line)}.")
        stored, spans = line.encode(), (slice(4, 12), slice(14, 22), slice(22, None))
        by_bytes = [stored[span].decode(errors="replace").strip(" ") for span in spans]
        for fixed in ([line[span].strip(" ") for span in spans], by_bytes):
            is_spaced = " " in fixed[0] or " " in fixed[1]
            has_row = fixed[1] in self.numbers["row"] or fixed[1] in ("", _NO_ROW)
            if is_spaced and has_row and fixed[0] in self.numbers["column"]:
                fields = [part for part in fixed if part]
                break
        j = self._claim("column", fields.pop(0), number)
        self.columns[j] = _COLUMN_STATUS[kind]
        if kind in ("XL", "XU"):
            if not fields:
                raise ValueError(f"{kind} needs a row after its column.")
            self.rows[self._claim("row", fields.pop(0), number)] = (
                AT_LOWER if kind == "XL" else AT_UPPER
            )
        elif fields[:1] == [_NO_ROW]:
            del fields[0]
        if len(fields) > 1:
            raise ValueError(f"There are too many fields in {quoted(line)}.")
        if fields:
            self.values[j] = text.parse_number(fields[0])
        if self.columns[j] == SUPERBASIC and not np.isfinite(self.values[j]):
            raise ValueError("A superbasic column needs a finite value.")

    def _claim(self, noun: str, name: str, line: int) -> int:
        if name not in self.numbers[noun]:
            raise ValueError(f"The problem has no {noun} named {quoted(name)}.")
        index = self.numbers[noun][name]
        if self.lines.setdefault((noun, index), line) != line:
            earlier = self.lines[noun, index]
            raise ValueError(f"The {noun} {quoted(name)} is already placed on line {earlier}.")
        return index

    def basis(self) -> BasisStatus:
        problem = self.problem
        columns = _fitted(self.columns, problem.lower, problem.upper)
        rows = _fitted(self.rows, problem.row_lower, problem.row_upper)
        if not (columns == SUPERBASIC).any():
            return BasisStatus(columns, rows)
        stated = np.isin(columns, (BASIC, SUPERBASIC)) & np.isfinite(self.values)
        resting = np.select(
            [columns == AT_UPPER, np.isin(columns, (AT_LOWER, FIXED))],
            [problem.upper, problem.lower],
        )
        return BasisStatus(columns, rows, np.where(stated, self.values, resting))


def _numbered(names: Any) -> dict[str, int]:
    return {name: k for k, name in enumerate(names)}


def _require_bounds(problem: Any) -> None:
    if not hasattr(problem, "row_lower"):
        raise InputError(f"A basis file needs a problem with rows, not a {type(problem).__name__}.")


def _fitted(status: ByteVector, lower: Vector, upper: Vector) -> ByteVector:
    """Move each nonbasic variable to a bound that it has."""
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    return np.select(
        [
            np.isin(status, (BASIC, SUPERBASIC)),
            lower == upper,
            ~has_lower & ~has_upper,
            ~has_lower | (has_upper & (status == AT_UPPER)),
        ],
        [status, FIXED, FREE, AT_UPPER],
        AT_LOWER,
    ).astype(np.int8)


def write_basis(path: FilePath, problem: Any, basis: BasisStatus | Result) -> None:
    """Write a basis, or that of a result."""
    _require_bounds(problem)
    status = basis.basis if isinstance(basis, Result) else basis
    if not isinstance(status, BasisStatus):
        raise InputError("There is no basis to write. Use a method that ends at one.")
    rows, columns = file_names(problem)
    if (len(status.rows), len(status.columns)) != problem.shape:
        raise InputError(f"The basis does not fit a problem of shape {problem.shape}.")
    row_status, column_status = np.asarray(status.rows), np.asarray(status.columns)
    nonbasic_rows = np.flatnonzero(row_status != BASIC).tolist()[::-1]
    if len(nonbasic_rows) != (column_status == BASIC).sum():
        raise InputError("A basis must have as many basic variables as the problem has rows.")
    values = None if status.values is None else np.asarray(status.values, float).tolist()
    if (column_status == SUPERBASIC).any() and (values is None or len(values) != len(columns)):
        raise InputError("A basis with superbasic columns needs the values of the columns.")
    lines = [f"NAME          {' '.join(problem.name.split())}".rstrip() + "\n"]
    for j, (name, where) in enumerate(zip(columns, column_status.tolist())):
        if where == BASIC:
            i = nonbasic_rows.pop()
            lines.append(card("XU" if row_status[i] == AT_UPPER else "XL", name, rows[i]))
        elif where == AT_UPPER:
            lines.append(card("UL", name, _NO_ROW))
        elif where == SUPERBASIC and values is not None:
            lines.append(card("SB", name, "", values[j]))
    text.write_text(path, "".join(lines) + "ENDATA\n")
