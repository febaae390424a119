"""Write LPs and QPs in the CPLEX LP format, so that they read back bit for bit."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import scipy.sparse

from pivotlab.errors import InputError, PivotlabWarning
from pivotlab.problems.formats import text
from pivotlab.problems.formats.lp.names import fault_in, faults_among, look_alikes
from pivotlab.problems.formats.lp.reader import CONSTANT, RANGE
from pivotlab.problems.formats.lp.syntax import KEYWORD

# CPLEX takes e1 or E8cats for an exponent, and HiGHS takes inflow or nanny for a number.
_NAME = re.compile(r"""(?![\d.,;]|(?i:e[\de]|e$|inf|nan))[\w!"#$%&(),.;?@`'{}|~]++(?<![,;])""")
_LONGEST_NAME = 240  # bytes
_INFINITY = 1e30  # CPLEX takes no other spelling of it in a row
_WIDTH = 200  # CPLEX takes lines of 560 characters


def write_lp(problem: Any, path: text.FilePath) -> None:
    if problem._has_functions:
        raise InputError(f"An LP file cannot hold a {problem.kind} program.")
    problem._validate()
    rows = _names(problem.row_names, problem.shape[0], "R", "Rows")
    columns = _names(problem.column_names, problem.shape[1], "C", "Columns")
    text.write_lines(path, _lines(problem, rows, columns))


def _fits(name: str) -> bool:
    is_word = _NAME.fullmatch(name) and len(name.encode()) <= _LONGEST_NAME
    return bool(is_word) and not (KEYWORD.fullmatch(name) or fault_in(name))


def _names(own: Sequence[str] | None, count: int, letter: str, what: str) -> Sequence[str]:
    usable = {name for name in own or () if _fits(name)}
    if own and len(usable) == count and not [*faults_among(usable), *look_alikes(own, True)]:
        return own
    if own:
        warnings.warn(
            f"{what} are numbered in the file, since their names repeat or do not fit the LP "
            "format, where a name is no keyword, does not start like a number (1x, .x, e1, inf, "
            "nan), and holds no blank and none of +-*/^<>=:[]\\.",
            PivotlabWarning,
            stacklevel=4,
        )
    return [f"{letter}{k}" for k in range(count)]


def _number(value: float) -> str:
    return f"{value:+}".removesuffix(".0")


def _wrapped(label: str, words: Iterable[str]) -> Iterator[str]:
    line = f" {label}:"
    for word in words:
        if len(line) + len(word) > _WIDTH:
            yield line + "\n"
            line = "  "
        line += f" {word}"
    yield line + "\n"


def _lines(problem: Any, rows: Sequence[str], columns: Sequence[str]) -> Iterator[str]:
    if name := " ".join(problem.name.split()):
        yield f"\\ Problem name: {name}\n"
    yield "Maximize\n" if problem.maximize else "Minimize\n"
    taken = set(rows)
    # Gurobi would take a constant for a variable, and no reader takes a row without one.
    needs_constant = problem.offset or (rows and not columns)
    constant = [text.unused_name("Constant", set(columns))] if needs_constant else []
    yield from (f"{CONSTANT} {name}\n" for name in constant)
    yield from _wrapped(text.unused_name("obj", taken), _objective(problem, columns, constant))
    yield "Subject To\n"
    A = scipy.sparse.csr_array(problem.A)
    for i, (low, high) in enumerate(zip(problem.row_lower.tolist(), problem.row_upper.tolist())):
        span = slice(A.indptr[i], A.indptr[i + 1])
        entries = zip(A.data[span].tolist(), A.indices[span].tolist())
        terms = [f"{_number(value)} {columns[j]}" for value, j in entries]
        terms = terms or [f"0 {column}" for column in columns[:1] or constant]
        if low == high or high == math.inf:
            side = f"{'=' if low == high else '>='} {_number(max(low, -_INFINITY))}"
            yield from _wrapped(rows[i], [*terms, side])
        elif low == -math.inf:
            yield from _wrapped(rows[i], [*terms, f"<= {_number(high)}"])
        else:  # HiGHS reads no row with two sides
            pair = [text.unused_name(f"{rows[i]}_{side}", taken) for side in ("lo", "up")]
            taken.update(pair)
            yield f"{RANGE} {pair[0]} {pair[1]} {rows[i]}\n"
            yield from _wrapped(pair[0], [*terms, f">= {_number(low)}"])
            yield from _wrapped(pair[1], [*terms, f"<= {_number(high)}"])
    yield "Bounds\n"
    for column, low, high in zip(columns, problem.lower.tolist(), problem.upper.tolist()):
        if low == high:
            yield f" {column} = {_number(low)}\n"
        elif (low, high) == (-math.inf, math.inf):
            yield f" {column} free\n"
        elif repr(low) != "0.0" or high < math.inf:
            yield f" {_number(low)} <= {column} <= {_number(high)}\n"
    yield from (f" {name} = 1\n" for name in constant)
    yield "End\n"


def _objective(problem: Any, columns: Sequence[str], constant: list[str]) -> Iterator[str]:
    """Zero costs are written too, since a reader numbers the variables as it meets them."""
    yield from (f"{_number(cost)} {name}" for cost, name in zip(problem.c.tolist(), columns))
    yield from (f"{_number(problem.offset)} {name}" for name in constant)
    if problem._curved_columns and columns:
        Q = scipy.sparse.triu(problem._sparse()[0], format="coo")
        entries = [*zip(Q.row.tolist(), Q.col.tolist(), Q.data.tolist())] or [(0, 0, 0.0)]
        yield "+ ["
        for i, j, value in entries:
            if i == j:
                yield f"{_number(value)} {columns[i]} ^ 2"
            else:
                yield f"{_number(2 * value)} {columns[i]} * {columns[j]}"
        yield "] / 2"
