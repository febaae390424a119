"""The meaning of MPS and QPS files. `docs/formats.md` states the rules."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy.sparse

from pivotlab.compose import Vector
from pivotlab.errors import InputError, PivotlabWarning, suggest
from pivotlab.problems.data.arrays import INFINITE_BOUND
from pivotlab.problems.formats import text
from pivotlab.problems.formats.mps.cards import LayoutError, Source, first_repeat
from pivotlab.problems.formats.mps.sections import Entries, Tables, find_sections
from pivotlab.problems.formats.text import FilePath, FormatError, quoted
from pivotlab.problems.linear import LinearProgram

#: Starts a comment with the far limit of a range, where no RANGES value gives it to the last bit.
EXACT_LIMIT = "*EXACT-LIMIT-1"

_SENSES = {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True}
_SENSES |= {"MIN": False, "MINIMIZE": False, "MINIMISE": False}
# Earlier versions write e+00 and e-01, and leave a maximised objective's signs alone.
_PULP_4_NUMBER = re.compile(rb"\.\d{12}e(\d+|-\d)\s")
_STARTING_SETS = {"RHS": "LAGRANGE", "BOUNDS": "INITIAL"}


@dataclass(frozen=True, eq=False)
class MpsFile:
    """A problem, and the start that its file gives. Both vectors hold NaN where it gives none."""

    problem: Any
    initial: Vector  # by column, from the bounds set INITIAL
    lagrange: Vector  # by row, from the RHS set LAGRANGE


def read_mps(path: FilePath, **options: Any) -> MpsFile:
    """Read a problem with its starting values. The options are those of `parse_mps`."""
    return parse_mps(text.read_bytes(path), path, **options)


def parse_problem(content: bytes, path: FilePath, **options: Any) -> Any:
    return parse_mps(content, path, **options).problem


def parse_mps(
    content: bytes,
    path: FilePath,
    *,
    relax: bool = False,
    layout: Literal["fixed", "free"] | None = None,
    objective: str | None = None,
    rhs: str | None = None,
    ranges: str | None = None,
    bounds: str | None = None,
) -> MpsFile:
    """Parse a file's content. `objective` names an N row, and the last three name sets."""
    if layout not in (None, "fixed", "free"):
        raise InputError(f"The layout must be fixed or free, not {layout!r}.")
    tables = _tables(text.decode(content, path), path, layout, relax)
    builder = _Builder(tables, objective, {"RHS": rhs, "RANGES": ranges, "BOUNDS": bounds})
    file = builder.build()
    for offset, message in builder.warnings:
        where = text.place(path, tables.source.line(offset))
        warnings.warn(f"{where}: {message}", PivotlabWarning, stacklevel=4)
    return file


def _tables(decoded: bytes, path: FilePath, layout: str | None, relax: bool) -> Tables:
    """Read the file as fixed format if every line fits that, and otherwise as free.

    An editor lines up the columns of UTF-8 text by characters, and most programs by bytes.
    """
    sections = find_sections(Source(decoded, path, False))
    errors = []
    for fixed in (True, False) if layout is None else (layout == "fixed",):
        for counts_bytes in (False, True) if fixed and not decoded.isascii() else (False,):
            try:
                return Tables(Source(decoded, path, fixed, counts_bytes), sections, relax)
            except FormatError as error:
                errors.append(error.with_traceback(None))
    furthest = max(errors, key=lambda error: error.line)
    is_misplaced = isinstance(errors[-1], LayoutError) and furthest.line > errors[-1].line
    raise furthest if is_misplaced else errors[-1]


def _with_infinities(values: Vector) -> Vector:
    return np.where(np.abs(values) >= INFINITE_BOUND, np.copysign(np.inf, values), values)


class _Builder:
    def __init__(self, tables: Tables, objective: str | None, sets: dict[str, str | None]) -> None:
        self.tables, self.source, self.wanted_sets = tables, tables.source, sets
        self.warnings: list[tuple[int, str]] = []
        self.row_names = tables.rows.strings()
        self.constraints = np.flatnonzero(tables.row_types != "N")
        self.objective = self._objective_row(objective)

    def build(self) -> MpsFile:
        tables = self.tables
        costs, matrix = self._coefficients()
        rhs, lagrange = self._row_set("RHS"), self._row_set("RHS", starting=True)
        row_lower, row_upper = self._row_limits(rhs, self._row_set("RANGES"))
        lower, upper = self._column_limits()
        constant = rhs.select(rhs.second == self.objective)
        self._require(constant, np.isfinite(constant.values), "The objective's RHS is infinite.")
        maximize, sign = self._sense()
        multipliers = np.full(tables.rows.size, np.nan)
        multipliers[lagrange.second] = lagrange.values
        arguments: dict[str, Any] = {
            "c": costs if sign > 0 else 0.0 - costs,
            "A": matrix,
            "row_lower": row_lower[self.constraints],
            "row_upper": row_upper[self.constraints],
            "lower": lower,
            "upper": upper,
            "offset": 0.0 - sign * constant.values.sum(),
            "maximize": maximize,
            "name": tables.statements.get("NAME", ("", 0))[0],
            "row_names": [self.row_names[i] for i in self.constraints.tolist()],
            "column_names": tables.columns.strings(),
        }
        return MpsFile(
            self._problem(arguments),
            self._initial_values(lower, upper),
            multipliers[self.constraints],
        )

    def _require(self, entries: Entries, holds: Any, cause: str) -> None:
        if not holds.all():
            raise self.source.error(entries.offsets[holds.argmin()], cause)

    def _objective_row(self, wanted: str | None) -> int:
        free = {self.row_names[i]: int(i) for i in np.flatnonzero(self.tables.row_types == "N")}
        line = 0
        if wanted is None and "OBJNAME" in self.tables.statements:
            wanted, offset = self.tables.statements["OBJNAME"]
            line = self.source.line(offset)
        if wanted is None:
            return next(iter(free.values()), -1)
        if wanted not in free:
            cause = f"There is no N row named {quoted(wanted)}. {suggest(wanted, list(free)[:20])}"
            raise FormatError(self.source.path, line, cause)
        return free[wanted]

    def _sense(self) -> tuple[bool, int]:
        """Say whether to maximise, and give the sign with which the file holds the costs."""
        if "OBJSENSE" in self.tables.statements:
            sense, offset = self.tables.statements["OBJSENSE"]
            if sense.upper() not in _SENSES:
                raise self.source.error(offset, f"OBJSENSE is MAX or MIN, not {quoted(sense)}.")
            return _SENSES[sense.upper()], 1
        first_row = self.tables.rows.spans[0, 0]
        found = re.search(rb"(?im)^\*SENSE:[ \t]*MAX", self.source.text[:first_row])
        if not found:
            return False, 1
        negated = _PULP_4_NUMBER.search(self.source.text)
        remark = (
            "PuLP 4 writes the costs negated, so their signs are changed back."
            if negated
            else "Other solvers may minimise."
        )
        self.warnings.append((found.start(), f"Maximising, as this comment by PuLP says. {remark}"))
        return True, -1 if negated else 1

    def _coefficients(self) -> tuple[Vector, Any]:
        tables, entries = self.tables, self.tables.entries["COLUMNS"]
        self._require(entries, np.isfinite(entries.values), "A coefficient must be finite.")
        shape = tables.rows.size, tables.columns.size
        matrix = scipy.sparse.csc_array((entries.values, (entries.second, entries.first)), shape)
        if matrix.nnz < len(entries.values):
            tables.refuse_repeats(entries, tables.columns, tables.rows, "coefficient")
        costs, in_objective = np.zeros(shape[1]), entries.second == self.objective
        costs[entries.first[in_objective]] = entries.values[in_objective]
        # Dropping the N rows in place is several times quicker than selecting the others.
        places = np.full(shape[0], -1, matrix.indices.dtype)
        places[self.constraints] = np.arange(len(self.constraints))
        matrix.indices = places[matrix.indices]
        matrix.data[matrix.indices < 0] = 0
        matrix.eliminate_zeros()
        parts = matrix.data, matrix.indices, matrix.indptr
        return costs, scipy.sparse.csc_array(parts, (len(self.constraints), shape[1]))

    def _in_set(self, keyword: str, starting: bool) -> Any:
        """Mark the entries of the set in force, or of the set that gives starting values."""
        sets, wanted = self.tables.sets[keyword], self.wanted_sets[keyword]
        numbers = {name: k for k, name in enumerate(sets.strings())}
        special = [name for name in numbers if name.upper() == _STARTING_SETS.get(keyword)]
        start = [numbers.pop(name) for name in special]
        members = self.tables.entries[keyword].first
        if starting:
            return np.isin(members, start)
        if wanted is not None and wanted not in numbers:
            hint = suggest(wanted, list(numbers)[:20])
            cause = f"There is no {keyword} set named {quoted(wanted)}. {hint}"
            raise FormatError(self.source.path, 0, cause)
        if wanted is None and len(numbers) > 1:
            first, second, *_ = numbers
            message = (
                f"There are {len(numbers)} {keyword} sets. Using the first, {quoted(first)}; "
                f"--{keyword.lower()} chooses another, such as {quoted(second)}."
            )
            self.warnings.append((sets.spans[numbers[second], 0], message))
        return members == (next(iter(numbers.values()), -1) if wanted is None else numbers[wanted])

    def _row_set(self, keyword: str, starting: bool = False) -> Entries:
        tables = self.tables
        entries = tables.entries[keyword].select(self._in_set(keyword, starting))
        tables.refuse_repeats(entries, tables.sets[keyword], tables.rows, f"{keyword} value")
        return entries

    def _row_limits(self, rhs: Entries, ranges: Entries) -> tuple[Vector, Vector]:
        types, sides = self.tables.row_types, np.zeros(self.tables.rows.size)
        sides[rhs.second] = _with_infinities(rhs.values)
        lower, upper = np.where(types == "L", -np.inf, sides), np.where(types == "G", np.inf, sides)
        possible = (types == "N") | ((lower < np.inf) & (upper > -np.inf))
        self._require(rhs, possible[rhs.second], "No activity can meet this infinite RHS.")
        ranges = ranges.select(types[ranges.second] != "N")
        rows, widths = ranges.second, np.abs(_with_infinities(ranges.values))
        self._require(ranges, np.isfinite(sides[rows]), "A range needs a finite RHS.")
        upward = (types[rows] == "G") | ((types[rows] == "E") & (ranges.values > 0))
        lower[rows] = np.where(upward, sides[rows], sides[rows] - widths)
        upper[rows] = np.where(upward, sides[rows] + widths, sides[rows])
        fits = (lower[rows] < INFINITE_BOUND) & (upper[rows] > -INFINITE_BOUND)
        self._require(ranges, fits, "This range is too large.")
        if len(rows):
            self._restore_last_bits(lower, upper)
        return lower, upper

    def _restore_last_bits(self, lower: Vector, upper: Vector) -> None:
        pattern = rb"\n%b (\d{1,9}) ([LU]) (-?\d+\.?\d*(?:e[+-]\d+)?)(?=\n)"
        for row, side, number in re.findall(
            pattern % re.escape(EXACT_LIMIT.encode()), self.source.text
        ):
            limits, i, exact = lower if side == b"L" else upper, int(row), float(number)
            # After an edit the comment is stale, and far from the limit.
            if i < len(limits) and abs(float(limits[i]) - exact) < 1e-15 * abs(exact):
                limits[i] = exact

    def _column_limits(self) -> tuple[Vector, Vector]:
        tables, chosen = self.tables, self._in_set("BOUNDS", starting=False)
        entries, types = tables.entries["BOUNDS"].select(chosen), tables.bound_types[chosen]
        columns, values = entries.second, _with_infinities(entries.values)
        lower, upper = np.zeros(tables.columns.size), np.full(tables.columns.size, np.inf)
        upper[np.concatenate(tables.integer_columns)] = 1.0
        upper[columns] = np.inf  # an integer column is binary only if it has no bound at all
        last_lines = []
        for limits, absent, stating, opening, binary in (
            (lower, -np.inf, ("LO", "LI", "FX"), ("MI", "FR"), 0.0),
            (upper, np.inf, ("UP", "UI", "FX"), ("PL", "FR"), 1.0),
        ):
            given = np.where(np.isin(types, opening), absent, values)
            given[types == "BV"] = binary
            applies = np.isin(types, (*stating, *opening, "BV"))
            self._require(entries, ~(applies & np.isnan(given)), "This bound has no value.")
            impossible = applies & (given == -absent)
            self._require(entries, ~impossible, "No value can meet this infinite bound.")
            last = np.full(len(limits), -1)
            np.maximum.at(last, columns[applies], np.flatnonzero(applies))
            limits[last >= 0] = given[last[last >= 0]]
            last_lines.append(last)
        opened = np.flatnonzero((upper < 0) & (last_lines[0] < 0))
        lower[opened] = -np.inf
        if len(opened):
            others = f", as do those of {len(opened) - 1} more" * (len(opened) > 1)
            message = (
                f"The column {tables.columns.name(opened[0])} has a negative upper bound and no "
                f"lower bound, so its lower bound becomes -inf{others}."
            )
            self.warnings.append((entries.offsets[last_lines[1][opened[0]]], message))
        return lower, upper

    def _initial_values(self, lower: Vector, upper: Vector) -> Vector:
        chosen = self._in_set("BOUNDS", starting=True)
        entries = self.tables.entries["BOUNDS"].select(chosen)
        types, columns = self.tables.bound_types[chosen], entries.second
        at_bound = np.select(
            [types == "LO", types == "UP"], [lower[columns], upper[columns]], np.nan
        )
        values = np.where(np.isnan(entries.values), at_bound, entries.values)
        initial = np.full(len(lower), np.nan)
        initial[columns] = np.where(np.isfinite(values), values, np.nan)
        return initial

    def _problem(self, arguments: dict[str, Any]) -> Any:
        section = self.tables.quadratic
        if section is None or not len(self.tables.entries["Q"].values):
            return LinearProgram(**arguments)
        if section.argument in {self.row_names[i] for i in self.constraints}:
            cause = "This QSECTION states quadratic constraints, which are not supported."
            raise self.source.error(section.offset, cause)
        if section.argument and section.argument not in self.row_names:
            cause = f"There is no row named {quoted(section.argument)}."
            raise self.source.error(section.offset, cause)
        if section.argument and self.row_names.index(section.argument) != self.objective:
            return LinearProgram(**arguments)  # it belongs to a dropped N row
        from pivotlab.problems.quadratic import QuadraticProgram  # an LP need not wait for it

        hessian = self._hessian(section.keyword)
        try:
            return QuadraticProgram(hessian, **arguments)
        except InputError as error:
            raise self.source.error(section.offset, str(error)) from None

    def _hessian(self, keyword: str) -> Any:
        entries, columns = self.tables.entries["Q"], self.tables.columns
        self._require(entries, np.isfinite(entries.values), "A coefficient must be finite.")
        self.tables.refuse_repeats(entries, columns, columns, "quadratic term")
        i, j = entries.first.astype(np.int64), entries.second.astype(np.int64)
        given = scipy.sparse.csc_array((entries.values, (i, j)), (columns.size, columns.size))
        if keyword == "QMATRIX":
            cause = "QMATRIX must be symmetric, but this term has no equal mirror image."
            self._require(entries, given[j, i] == entries.values, cause)
            return given
        if mirrored := first_repeat(np.minimum(i, j) * columns.size + np.maximum(i, j)):
            raise self.source.error(
                entries.offsets[mirrored[1]],
                f"{keyword} holds both triangles (see line "
                f"{self.source.line(entries.offsets[mirrored[0]])}), which is ambiguous. "
                "Give one triangle, or call the section QMATRIX.",
            )
        return given + (scipy.sparse.tril(given, -1) + scipy.sparse.triu(given, 1)).T
