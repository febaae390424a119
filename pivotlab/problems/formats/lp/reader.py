"""The meaning of files in the CPLEX LP format. `docs/formats.md` states the rules."""

from __future__ import annotations

import math
import re
import warnings
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.errors import InputError, PivotlabWarning
from pivotlab.problems.data.arrays import INFINITE_BOUND
from pivotlab.problems.formats import text
from pivotlab.problems.formats.lp import bulk
from pivotlab.problems.formats.lp.code_pages import Reading, readings
from pivotlab.problems.formats.lp.syntax import Scanner, Section, Terms
from pivotlab.problems.formats.text import FilePath, FormatError, quoted
from pivotlab.problems.linear import LinearProgram

#: Starts a comment that names two rows, and then the one ranged row that they stand for.
RANGE = "\\RANGE-1"
#: Starts a comment that names a variable fixed at 1, whose cost is the objective's constant.
CONSTANT = "\\CONSTANT-1"

_FREE = re.compile(r"(?i)[ \t]++free(?=\s)")
_LINE_END = re.compile(r"[ \t]*+(?:\n|\Z|(?=[^\s:<>=+]++[ \t]*+:))")
_NEXT_BOUND = re.compile(r"[ \t]*+(?:\n|\Z)|[ \t]++(?![+*/^<>=-])")
_A_BOUND = re.compile(r"\s*+(?:[-+]?+[^-+<>=\n]++[<>=]++)?\s*+[^-+<>=\s]++[ \t]*+[<>=\n]")
_ARROW = re.compile(r"\s*+<?->")
_TITLE = re.compile(r"\A\s*+\\ ?(?:Problem name:|Model) ([^\n]*+)")


def parse_problem(content: bytes, path: FilePath, *, relax: bool = False) -> Any:
    reader = _only_sound_reading(readings(content, path), path, relax)
    whole = reader.scanner.reading.text
    for lower, upper, name in re.findall(rf"(?a)\n{re.escape(RANGE)} (\S+) (\S+) (\S+)", whole):
        reader.join_range(lower, upper, name)
    for name in re.findall(rf"(?a)\n{re.escape(CONSTANT)} (\S+)", whole)[:1]:
        reader.restore_constant(name)
    title = _TITLE.match(whole)
    problem = reader.problem(title[1].strip() if title else "")
    for at, message in reader.warnings:
        where = text.place(path, reader.scanner.line(at))
        warnings.warn(f"{where}: {message}", PivotlabWarning, stacklevel=3)
    return problem


def _only_sound_reading(choices: list[Reading], path: FilePath, relax: bool) -> _Reader:
    """Tell a file's code page by which one gives it a valid syntax."""
    sound, errors = [], []
    for reading in choices:
        reader = _Reader(Scanner(reading, path), relax)
        try:
            reader.read()
            sound.append(reader)
        except FormatError as error:
            errors.append(error)
    if not sound:
        raise max(errors, key=lambda error: error.line)
    if len(sound) > 1 or sound[0].scanner.reading.cuts_letters:
        stored = choices[0].text.encode(choices[0].pages[0])
        doubtful = re.search(rb"(?m)^[^\\\n]*?[\x80-\xff][\\\[\]^]", stored)
        cause = (
            "Its code page cannot be told, and decides whether a backslash, bracket or caret here "
            "is part of a letter. Save the file as UTF-8."
        )
        raise FormatError(path, text.line_at(stored, doubtful.start()) if doubtful else 0, cause)
    sound[0].scanner.check_names()
    return sound[0]


class _Reader:
    def __init__(self, scanner: Scanner, relax: bool) -> None:
        self.scanner, self.relax, self.file = scanner, relax, bulk.File(scanner)
        self.warnings: list[tuple[int, str]] = []
        self.costs, self.offset, self.maximize = Terms(), 0.0, False
        self.products: list[tuple[int, int, float]] = []
        self.entries, self.starts = Terms(), [0]
        self.limits: tuple[list[float], list[float]] = [], []  # by row
        self.labels: dict[str, tuple[int, int]] = {}  # a row's number, and where it is named
        self.dropped: set[int] = set()
        self.bounds: tuple[dict[int, float], dict[int, float]] = {}, {}
        self.bounded: dict[int, int] = {}  # where each variable is last bounded
        self.binaries: list[int] = []
        self.objective_at, self.has_bounds = 0, False
        self.has_constant = False  # the last column stands for the objective's constant

    def read(self) -> None:
        s = self.scanner
        if not s.has_more:
            raise FormatError(s.path, 0, "The file is empty.")
        sections = s.sections()
        s.end = sections[0].at if sections else s.end
        if s.has_more or sections[0].kind not in ("minimize", "maximize"):
            raise s.expected("Minimize or Maximize")
        if all(section.kind != "end" for section in sections):
            raise s.error("There is no End line. The file may be cut short.", len(s.text) - 1)
        is_list, self.has_bounds = False, any(section.kind == "bounds" for section in sections)
        for section in sections:
            if is_list and section.keyword in s.variables and section is not sections[-1]:
                cause = f"{quoted(section.keyword)} may be a variable or a keyword here. Rename it."
                raise s.error(cause, section.at)
            s.at, s.end = section.start, section.end
            getattr(self, f"_{section.kind}")(section)
            is_list = section.kind in ("general", "binary")

    def _maximize(self, section: Section) -> None:
        self.maximize = True
        self._minimize(section)

    def _minimize(self, section: Section) -> None:
        s, self.objective_at = self.scanner, section.at
        if s.text[s.at : s.at + 99].lstrip().lower().startswith("multi-objectives"):
            raise s.error("Several objectives are not supported.")
        s.take(s.words.label)
        began = s.at
        if leading := bulk.leading_terms(self.file):
            self.costs.extend(*leading)
        self.offset = s.linear(self.costs, is_first=not leading)
        while (products := s.quadratic(is_first=s.at == began)) is not None:
            self.products += products
            self.offset += s.linear(self.costs, is_first=False)
        if s.has_more:
            raise s.expected("a sign and a term, or Subject To")

    def _constraints(self, section: Section) -> None:
        s = self.scanner
        if rows := bulk.rows(self.file):
            self.entries.extend(rows.columns, rows.values)
            self.starts, self.labels = [0, *rows.ends.tolist()], rows.labels
            self.limits = rows.lower.tolist(), rows.upper.tolist()
        while s.has_more:
            began = s.at
            if label := s.take(s.words.label):
                if label[1] in self.labels:
                    first = s.line(self.labels[label[1]][1])
                    raise s.error(f"The row {quoted(label[1])} repeats line {first}.", began)
                self.labels[label[1]] = len(self.starts) - 1, began
                if label[1].lower() in ("bound", "bounds") and self._may_be_a_keyword():
                    cause = "Remove the colon if it is the keyword, or else rename the row."
                    raise s.error(f"{quoted(label[1])} may begin the bounds here. {cause}", began)
            before = s.take(s.words.before)
            constant = s.linear(self.entries)
            if s.quadratic() is not None:
                raise s.error("Quadratic constraints are not supported.", began)
            after = s.take(s.words.after)
            if not after and s.take(s.words.relation):
                raise s.expected("a number (variables belong on the left)")
            if not (before or after):
                raise s.expected("a sign and a term, or <=, >= or =")
            if s.take(_ARROW):
                raise s.error("Indicator constraints are not supported.", began)
            if not s.take(_LINE_END):
                raise s.expected("the end of the line (only one number may stand on the right)")
            low, high = self._limits(before, after, began)
            low, high = -math.inf if low is None else low, math.inf if high is None else high
            for limits, limit in zip(self.limits, (low, high)):
                limits.append(limit - constant if constant else limit)
            self.starts.append(len(self.entries.values))

    def _may_be_a_keyword(self) -> bool:
        """Say whether the label just taken may be meant as the keyword of the bounds."""
        s = self.scanner
        if _LINE_END.match(s.text, s.at):
            return True
        is_bound = _A_BOUND.match(s.text, s.at)
        return bool(is_bound) and not (self.has_bounds or s.is_gurobis)

    def _limits(self, before: Any, after: Any, at: int) -> list[float | None]:
        """Return the lower and upper limit in `before <= ... <= after`, or None for each absent."""
        s, limits = self.scanner, list[float | None]([None, None])
        stated = [(before[1], before[2], "<")] if before else []
        for word, relation, from_below in stated + ([(after[2], after[1], ">")] if after else []):
            value = s.number(word, at)
            value = value if abs(value) < INFINITE_BOUND else math.copysign(math.inf, value)
            is_equation = not relation.strip("=")
            for side in (0, 1) if is_equation else (int(from_below not in relation),):
                if limits[side] is not None:
                    raise s.error("Two relations must both be <=, or both be >=.", at)
                if value == (math.inf, -math.inf)[side]:
                    raise s.error("No value can meet this infinite limit.", at)
                limits[side] = value
        return limits

    def _bounds(self, section: Section) -> None:
        s, used = self.scanner, len(self.scanner.variables)
        if not self.bounded and (given := bulk.bounds(self.file)):
            self.bounds, self.bounded = (given.lower, given.upper), given.places
        while s.has_more:
            began, before = s.at, s.take(s.words.before)
            if not (name := s.take(s.words.variable)):
                raise s.expected("a variable")
            j = s.variable(name[1], began)
            if not before and s.take(_FREE):
                limits: list[float | None] = [-math.inf, math.inf]
            elif (after := s.take(s.words.after)) or before:
                limits = self._limits(before, after, began)
            else:
                raise s.expected("a number" if s.take(s.words.relation) else "<=, >=, = or free")
            if not s.take(_NEXT_BOUND):
                raise s.expected("the end of the line")
            if s.is_gurobis and j in self.bounded:
                raise s.repeated_name(began)
            for bounds, limit in zip(self.bounds, limits):
                bounds.update({} if limit is None else {j: limit})
            self.bounded[j] = began
        unused = [(s.first_uses[j], j) for j in range(used, len(s.variables))]
        self._warn(unused, "is in no row and not in the objective. It may be a misprint")

    def _warn(self, variables: list[tuple[int, int]], remark: str) -> None:
        for at, j in variables[:1]:
            name = list(self.scanner.variables)[j]
            others = f" So it is with {len(variables) - 1} more." * (len(variables) > 1)
            self.warnings.append((at, f"The variable {quoted(name)} {remark}.{others}"))

    def _general(self, section: Section) -> list[int]:
        s, listed = self.scanner, []
        while s.has_more:
            if not (name := s.take(s.words.variable)):
                raise s.expected("a variable")
            listed.append(s.variable(name[1], name.start()))
        if listed and not self.relax:
            cause = (
                "The problem has integer variables. Use --relax, or relax=True, to solve its "
                "continuous relaxation."
            )
            raise s.error(cause, section.at)
        return listed

    def _binary(self, section: Section) -> None:
        self.binaries += self._general(section)

    def _semi(self, section: Section) -> None:
        if self.scanner.has_more:
            raise self.scanner.error("Semi-continuous variables are not supported.", section.at)

    def _refused(self, section: Section) -> None:
        if self.scanner.has_more:
            raise self.scanner.error(f"The section {section.keyword} is not supported.", section.at)

    def _end(self, section: Section) -> None:
        s = self.scanner
        s.end = len(s.text)
        if s.has_more:
            raise s.expected("nothing after End")

    def _row(self, i: int) -> tuple[Any, Any]:
        span = slice(self.starts[i], self.starts[i + 1])
        return self.entries.columns[span], self.entries.values[span]

    def join_range(self, lower: str, upper: str, name: str) -> None:
        """Make two rows one again. After an edit they may differ, and then they stay apart."""
        if lower != upper and {lower, upper} <= self.labels.keys() and name not in self.labels:
            (i, _), (k, _) = self.labels[lower], self.labels[upper]
            if self._row(i) == self._row(k):
                lows, highs = self.limits
                lows[i], highs[i] = max(lows[i], lows[k]), min(highs[i], highs[k])
                self.labels[name] = self.labels.pop(lower)
                self.dropped.add(self.labels.pop(upper)[0])

    def restore_constant(self, name: str) -> None:
        """Make a variable a constant again, unless an edit has given it another use."""
        j, last = self.scanner.variables.get(name), len(self.scanner.variables) - 1
        is_fixed = j == last and [bounds.get(last) for bounds in self.bounds] == [1, 1]
        in_products = any(j in product[:2] for product in self.products)
        self.has_constant = (
            is_fixed and not in_products and j not in np.asarray(self.entries.columns)
        )

    def problem(self, name: str) -> Any:
        s, rows = self.scanner, len(self.starts) - 1
        n, kept = len(s.variables), [i for i in range(rows) if i not in self.dropped]
        parts = np.array(self.entries.values), np.array(self.entries.columns, int), self.starts
        A = scipy.sparse.csr_array(parts, (rows, n))
        limits = np.array(self.limits)[:, kept]
        costs, (lower, upper) = self._costs(n), self._box(n)
        if self.has_constant:
            n, self.offset = n - 1, self.offset + float(costs[-1])
            A.resize(rows, n)
        arguments = costs[:n], A[kept] if self.dropped else A, *limits, lower[:n], upper[:n]
        row_names, column_names = self._row_names(kept), list(s.variables)[:n]
        settings: Any = {"name": name, "row_names": row_names, "column_names": column_names}
        settings |= {"offset": self.offset, "maximize": self.maximize}
        try:
            if not self.products:
                return LinearProgram(*arguments, **settings)
            from pivotlab.problems.quadratic import QuadraticProgram  # an LP need not wait for it

            return QuadraticProgram(self._hessian(n), *arguments, **settings)
        except InputError as error:
            line = s.line(self.objective_at) if self.products else 0
            raise FormatError(s.path, line, str(error)) from None

    def _costs(self, n: int) -> Any:
        costs = np.full(n, -0.0)  # adding to this keeps the sign of a zero
        with np.errstate(all="ignore"):
            np.add.at(costs, np.array(self.costs.columns, int), self.costs.values)
        costs[np.bincount(self.costs.columns, minlength=n) == 0] = 0.0
        return costs

    def _box(self, n: int) -> tuple[Any, Any]:
        lower, upper = np.zeros(n), np.full(n, math.inf)
        for limits, given in zip((lower, upper), self.bounds):
            limits[list(given)] = list(given.values())
        negative = np.flatnonzero(upper < 0).tolist()
        crossed = sorted((self.bounded[j], j) for j in negative if j not in self.bounds[0])
        self._warn(crossed, "has a negative upper bound, but its lower bound stays at 0")
        lower[self.binaries] = np.maximum(lower[self.binaries], 0)
        upper[self.binaries] = np.minimum(upper[self.binaries], 1)
        return lower, upper

    def _row_names(self, kept: list[int]) -> list[str]:
        named = {i: label for label, (i, _) in self.labels.items()}
        for i in kept:
            if i not in named:
                named[i] = f"R{i}"
                while named[i] in self.labels:
                    named[i] += "_"
        return [named[i] for i in kept]

    def _hessian(self, n: int) -> Any:
        first, second, values = map(np.array, zip(*self.products))
        places = np.maximum(first, second), np.minimum(first, second)
        halved = np.where(first == second, values, values / 2)
        triangle = scipy.sparse.csc_array((halved, places), (n, n))
        return triangle + scipy.sparse.tril(triangle, -1).T
