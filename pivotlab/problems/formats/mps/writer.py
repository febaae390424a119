"""Write LPs and QPs as MPS files that read back bit for bit."""

from __future__ import annotations

import itertools
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.errors import InputError, PivotlabWarning
from pivotlab.problems.data.arrays import INFINITE_BOUND
from pivotlab.problems.formats import text
from pivotlab.problems.formats.mps.reader import EXACT_LIMIT

_INFINITY = 1e30
_FREE_NAME = re.compile(r"[^\x00-\x20\ud800-\udfff]{1,255}")
_FIXED_NAME = re.compile(r"(?! )[^\x00-\x1f\ud800-\udfff]{1,8}(?<! )")


def _fits_a_field(name: str) -> bool:
    return bool(_FIXED_NAME.fullmatch(name)) and len(name.encode()) <= 8


def _field(name: str) -> str:
    """Pad to a fixed field's width, which other readers count in bytes."""
    return (
        name.ljust(8) if name.isascii() else name + " " * (8 - len(name.encode(errors="replace")))
    )


def file_names(problem: Any) -> tuple[Sequence[str], Sequence[str]]:
    """Return the names of the rows and columns in a file: the problem's, if MPS can hold them."""
    rows, columns = problem.shape
    numbered = [f"R{i}" for i in range(rows)], [f"C{j}" for j in range(columns)]
    own = getattr(problem, "row_names", None), getattr(problem, "column_names", None)
    names = own[0] or numbered[0], own[1] or numbered[1]
    if all(len(set(each)) == len(each) for each in names):
        for fits in (_FREE_NAME.fullmatch, _fits_a_field):
            if all(map(fits, itertools.chain(*names))):
                return names
    warnings.warn(
        "Rows and columns are numbered in the file, since their names repeat or do not fit MPS, "
        "where a name is not empty and blanks need every name to have at most 8 bytes.",
        PivotlabWarning,
        stacklevel=4,
    )
    return numbered


def card(kind: str, first: str, second: str = "", value: float | None = None) -> str:
    """Return a line that is valid free format, and fixed format too if its names are short."""
    number = "" if value is None else repr(value).removesuffix(".0")
    return f" {kind:2} {_field(first)}  {_field(second)}  {number}".rstrip(" ") + "\n"


def write_mps(problem: Any, path: text.FilePath) -> None:
    if problem._has_functions:
        raise InputError(f"An MPS file cannot hold a {problem.kind} program.")
    crossed = problem._validate()
    if (problem.row_lower > problem.row_upper).any():
        raise InputError(f"An MPS file cannot hold a row whose limits cross. {crossed}")
    text.write_lines(path, _lines(problem, *file_names(problem)))


def _lines(problem: Any, rows: Sequence[str], columns: Sequence[str]) -> Iterator[str]:
    objective = text.unused_name("COST", set(rows))
    limits = zip(problem.row_lower.tolist(), problem.row_upper.tolist())
    forms = [_row_form(low, high) for low, high in limits]
    name = re.sub(r"[\x00-\x1f]", " ", problem.name)
    yield f"NAME          {name}".rstrip(" ") + "\n"
    if problem.maximize:
        yield "OBJSENSE\n  MAX\n"  # HiGHS reads it nowhere else in a fixed-format file
    yield "ROWS\n" + card("N", objective)
    yield from (card(kind, row) for row, (kind, _, _) in zip(rows, forms))
    yield "COLUMNS\n"
    matrix = scipy.sparse.csc_array(problem.A)
    for j, (column, cost) in enumerate(zip(columns, problem.c.tolist())):
        if repr(cost) != "0.0" or matrix.indptr[j] == matrix.indptr[j + 1]:
            yield card("", column, objective, cost)
        yield from _column(matrix, j, column, rows)
    yield from _right_hand_sides(problem, objective, rows, forms)
    yield "BOUNDS\n"
    bounds = text.unused_name("BND", set(columns))
    for column, low, high in zip(columns, problem.lower.tolist(), problem.upper.tolist()):
        yield from (card(kind, bounds, column, value) for kind, value in _bounds(low, high))
    if problem._curved_columns:
        yield "QUADOBJ\n"
        triangle = scipy.sparse.tril(problem._sparse()[0], format="csc")
        for j, column in enumerate(columns):
            yield from _column(triangle, j, column, columns)
        if columns and not triangle.nnz:  # so that it is still a QP when it is read
            yield card("", columns[0], columns[0], 0.0)
    yield "ENDATA\n"


def _column(matrix: Any, j: int, name: str, rows: Sequence[str]) -> Iterator[str]:
    span = slice(matrix.indptr[j], matrix.indptr[j + 1])
    for i, value in zip(matrix.indices[span].tolist(), matrix.data[span].tolist()):
        yield card("", name, rows[i], value)


def _row_form(low: float, high: float) -> tuple[str, float, float | None]:
    """Return a row's type, RHS and range. A free row is an L row, since N rows are dropped."""
    if low == high:
        return "E", low, None
    if low == -np.inf:
        return "L", min(high, _INFINITY), None
    if high == np.inf:
        return "G", low, None
    if high - low >= INFINITE_BOUND:
        raise InputError(f"An MPS range must be below 1e20, so it cannot hold [{low}, {high}].")
    # Counting from the smaller limit loses least.
    return ("G", low, high - low) if abs(low) <= abs(high) else ("L", high, high - low)


def _right_hand_sides(
    problem: Any, objective: str, rows: Sequence[str], forms: list[tuple[str, float, float | None]]
) -> Iterator[str]:
    yield "RHS\n"
    label = text.unused_name("RHS", set(rows))
    if problem.offset:
        yield card("", label, objective, -problem.offset)
    for row, (_, side, _) in zip(rows, forms):
        if repr(side) != "0.0":
            yield card("", label, row, side)
    ranged = [(i, *form) for i, form in enumerate(forms) if form[2] is not None]
    if ranged:
        yield "RANGES\n"
    label = text.unused_name("RNG", set(rows))
    for i, kind, side, width in ranged:
        assert width is not None
        yield card("", label, rows[i], width)
        far = float(problem.row_upper[i] if kind == "G" else problem.row_lower[i])
        if far != (side + width if kind == "G" else side - width):
            yield f"{EXACT_LIMIT} {i + 1} {'U' if kind == 'G' else 'L'} {far!r}\n"


def _bounds(low: float, high: float) -> Iterator[tuple[str, float | None]]:
    if low == high:
        yield "FX", low
    elif low == -np.inf and high == np.inf:
        yield "FR", None
    else:
        if low == -np.inf:
            yield "MI", None
        elif repr(low) != "0.0" or high < 0:
            yield "LO", low
        if high < np.inf:
            yield "UP", high
