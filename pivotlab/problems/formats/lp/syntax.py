"""The syntax of the CPLEX LP format: its sections, and the terms of an expression."""

from __future__ import annotations

import itertools
import math
import re
from array import array
from dataclasses import dataclass, field

from pivotlab.compose import IndexVector, Vector
from pivotlab.problems.formats.lp import names
from pivotlab.problems.formats.lp.code_pages import Reading
from pivotlab.problems.formats.lp.dialects import GUROBI, dialect_of
from pivotlab.problems.formats.text import FilePath, FormatError, parse_number, quoted

_WORD = re.compile(r"\s*+(\S*+)", re.ASCII)

_SECTIONS = {
    "minimize": "min|minimi[sz]e|minimum",
    "maximize": "max|maximi[sz]e|maximum",
    "constraints": r"subject[ \t]+to|such[ \t]+that|s\.t\.?|st\.?",
    "bounds": "bounds?",
    "refused": r"sos|pwl(?:obj)?|lazy[ \t]+constraints|user[ \t]+cuts"
    r"|gen(?:eral)?[ \t]*con(?:straints?|strs?|s)|scenario",
    "semi": "semi-continuous|semi-integers?|semis?",
    "general": "gen|generals?|integers?",
    "binary": "bin|binary|binaries",
    "end": "end",
}
_KINDS = "|".join(f"(?P<{kind}>{words})" for kind, words in _SECTIONS.items())
_HEADER = re.compile(rf"(?ai)[ \t]*+(?:{_KINDS})(?=\s)")
# A quick sieve for the lines that may be headers: the first two letters of every keyword.
_BEFORE_HEADER = re.compile(r"(?ai)\n(?=[ \t]*+(?:m[ia]|s[ut.oec]|b[oi]|pw|la|us|ge|in|en))")
KEYWORD = re.compile(rf"(?i){'|'.join(_SECTIONS.values())}|free|subject|such|inf|infinity|nan")
# What follows a variable or a row that is named like a keyword.
_IN_A_STATEMENT = re.compile(r"(?i)[ \t]*+(?:[<>=:^*+-]|free\s)")
_IN_A_LABEL = re.compile(r"[ \t]*+[<>=:]")
_MARKED_TERM = re.compile(r"(?<!\S)(\S++)(?<=[;,]) [-+<>=]", re.ASCII)


@dataclass(frozen=True)
class Section:
    kind: str
    keyword: str
    at: int  # where its keyword is
    start: int
    end: int


@dataclass
class Terms:
    """Linear terms, by the numbers of their variables."""

    columns: array[int] = field(default_factory=lambda: array("i"))
    values: array[float] = field(default_factory=lambda: array("d"))

    def extend(self, columns: IndexVector, values: Vector) -> None:
        self.columns.frombytes(columns.tobytes())
        self.values.frombytes(values.tobytes())


class Scanner:
    """A place in a file without its comments. It numbers the variables as it meets them."""

    def __init__(self, reading: Reading, path: FilePath) -> None:
        self.reading, self.path, self.words = reading, path, dialect_of(reading.text)
        self.text, self.is_gurobis = self.words.comment.sub("", reading.text), self.words is GUROBI
        self.at, self.end = 0, len(self.text)
        self.variables: dict[str, int] = {}
        self.first_uses: list[int] = []

    def line(self, at: int) -> int:
        """Return the line of the first word from this offset on."""
        found = _WORD.match(self.text, at)
        assert found is not None
        return self.text.count("\n", 0, found.start(1) if found[1] else at) + 1

    def error(self, cause: str, at: int | None = None) -> FormatError:
        return FormatError(self.path, self.line(self.at if at is None else at), cause)

    def expected(self, what: str) -> FormatError:
        found = _WORD.match(self.text, self.at)
        word = quoted(found[1]) if found and found[1] else "the end of the file"
        return self.error(f"Expected {what}, but found {word}.")

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        found = pattern.match(self.text, self.at, self.end)
        self.at = found.end() if found else self.at
        return found

    @property
    def has_more(self) -> bool:
        found = _WORD.match(self.text, self.at, self.end)
        return bool(found and found[1])

    def sections(self) -> list[Section]:
        """Split the text at the keywords that begin a line."""
        headers: list[re.Match[str]] = []
        starts = [0, *(found.end() for found in _BEFORE_HEADER.finditer(self.text))]
        for found in filter(None, (_HEADER.match(self.text, start) for start in starts)):
            kind = found.lastgroup
            if self.is_gurobis and headers and found[0][0].isspace() > headers[0][0][0].isspace():
                continue  # Gurobi indents all but its keywords
            opens = kind in ("minimize", "maximize", "constraints")
            if (_IN_A_LABEL if opens else _IN_A_STATEMENT).match(self.text, found.end()):
                continue
            if not (opens and headers) or (len(headers) == 1 and kind == "constraints"):
                headers.append(found)
            elif not _IN_A_STATEMENT.match(self.text, found.end()):
                raise self.error(f"The section {found[0].strip()} is out of place.", found.start())
        ends = [found.start() for found in headers[1:]] + [len(self.text)]
        return [
            Section(str(found.lastgroup), found[0].strip(), found.start(), found.end(), end)
            for found, end in zip(headers, ends)
        ]

    def number(self, word: str, at: int) -> float:
        try:
            return parse_number("".join(word.split()))
        except ValueError as error:
            raise self.error(str(error), at) from None

    def variable(self, name: str, at: int) -> int:
        if name not in self.variables:
            if name.lower() in ("inf", "infinity", "nan"):
                self.number(name, at)
                raise self.error("A coefficient must be finite.", at)
            self.variables[name] = len(self.variables)
            self.first_uses.append(at)
            if not self.is_gurobis and (cause := names.fault_in(name, not self.reading.pages)):
                raise self._not_a_name(name, cause)
        return self.variables[name]

    def add_variables(self, words: list[str], places: list[int]) -> list[int] | None:
        """Number distinct words as `variable` does, unless one of them is not a single name."""
        odd = [] if names.are_plain(words) else words
        for word in odd:
            if not ((found := self.words.variable.match(f"{word} ")) and found[1] == word):
                return None
        if odd or self.variables:
            return list(map(self.variable, words, places))
        self.variables.update(zip(words, itertools.count()))
        self.first_uses += places
        return list(range(len(words)))

    def _not_a_name(self, name: str, cause: str) -> FormatError:
        at = self.first_uses[self.variables[name]]
        return self.error(f"{quoted(name)} would be read as one name. {cause}", at)

    def check_names(self) -> None:
        """Refuse what shows itself as a formula only beside the file's other names."""
        if self.is_gurobis or names.are_plain(self.variables):
            return
        for name, cause in names.faults_among(self.variables):
            raise self._not_a_name(name, cause)
        if marked := [name for name in self.variables if name.endswith((";", ","))]:
            amid_terms = set(_MARKED_TERM.findall(self.text))
            for name in (name for name in marked if name not in amid_terms):
                raise self._not_a_name(name, "No mark ends a statement. Remove it.")
        known, pages = list(self.variables), self.reading.pages
        for spelling in self.reading.spellings(known) if pages else [known]:
            for j, cause in names.look_alikes(spelling, not pages):
                raise self._not_a_name(known[j], cause)

    def linear(self, terms: Terms, is_first: bool = True) -> float:
        """Add the terms from here on, and return the sum of the constants among them."""
        text, at, end, known = self.text, self.at, self.end, self.variables
        match, first = self.words.term.match, len(terms.columns) if is_first else 0
        add_column, add_value, constant = terms.columns.append, terms.values.append, 0.0
        while found := match(text, at, end):
            signs, digits, name = found.groups()
            if not ((signs or is_first) and (digits or name)):
                break
            value = self._coefficient(digits, found.start(2)) if digits else 1.0
            value = -value if signs.count("-") % 2 else value
            if name:
                add_column(known[name] if name in known else self.variable(name, found.start(3)))
                add_value(value)
            elif self.is_gurobis and value:
                cause = "In Gurobi's files a number that stands alone may be a variable's name."
                raise self.error(f"{cause} Multiply it by a variable that is fixed at 1.", at)
            else:
                constant += value
            at, is_first = found.end(), False
        if self.is_gurobis and len(set(terms.columns[first:])) < len(terms.columns) - first:
            raise self.repeated_name(self.at)
        self.at = at
        return constant

    def repeated_name(self, at: int) -> FormatError:
        """Gurobi never repeats a variable within a statement, but lets variables share a name."""
        return self.error("Two of Gurobi's variables have one name here. Rename them.", at)

    def _coefficient(self, digits: str, at: int) -> float:
        value = float(digits) if len(digits) < 99 and "," not in digits else self.number(digits, at)
        if value == math.inf:
            raise self.error("A coefficient must be finite.", at)
        return value

    def quadratic(self, is_first: bool = True) -> list[tuple[int, int, float]] | None:
        """Read `[ 2 x^2 + x * y ] / 2` as two variables and a coefficient each, if it is next."""
        if not (opening := self.take(self.words.opening)):
            return None
        if not (opening[1] or is_first):
            cause = "Only a sign may stand before [. Put any factor into the terms inside."
            raise self.error(cause, opening.end() - 1)
        products: list[tuple[int, int, float]] = []
        while not (closing := self.take(self.words.closing)):
            at, term = self.at, self.take(self.words.term)
            if not (term and term[3] and (term[1] or not products)):
                self.at = at
                raise self.expected("a quadratic term or ]")
            if not (factor := self.take(self.words.factor)):
                raise self.expected("^2, or * and a variable")
            value = self._coefficient(term[2], at) if term[2] else 1.0
            pair = self.variable(term[3], at), self.variable(factor[1] or term[3], at)
            products.append((*pair, -value if (term[1] + opening[1]).count("-") % 2 else value))
        divisor = self._coefficient(closing[1], closing.start()) if closing[1] else 1.0
        if divisor not in (1.0, 2.0):
            raise self.error("Quadratic terms can be divided only by 2.", closing.start())
        return [(i, j, value * (2.0 / divisor)) for i, j, value in products]
