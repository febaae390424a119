"""Read a long section at once, if it is as regular as programs write it.

A kernel splits it at its blanks and gives each word a letter for its kind. A pattern over those
letters says whether every statement has a plain form, and arrays then give their meaning. For any
other section each function here returns None, having changed nothing, and the general reader runs.
"""

from __future__ import annotations

import functools
import math
import re
from typing import Any, NamedTuple

import numpy as np

from pivotlab.compose import IndexVector, IntVector, Vector, kernel
from pivotlab.problems.data.arrays import INFINITE_BOUND
from pivotlab.problems.formats.lp.syntax import Scanner
from pivotlab.problems.formats.mps.cards import Names, Source

SHORTEST = 20_000  # characters. A shorter section is not worth loading the kernels for

# The kinds of word. The last word of a line has its letter in lower case.
_LABEL, _NAME, _PLUS, _MINUS, _NUMBER, _SIGNED, _INFINITE = b"LVPMNSI"
_BELOW, _ABOVE, _EQUAL, _FREE, _OTHER = b"BAEFO"
_LOWER_CASE = 32
_TERMS = rb"(?:[PM]?+N?+V|SV)(?:[PM]N?+V|SV)*+"
_OBJECTIVE = re.compile(rb"(?i)%b" % _TERMS)
_ROWS = re.compile(rb"(?:(?i:(?:L?+%b|L)[BAE])[nsi])*+" % _TERMS)
_BOUNDS = re.compile(rb"(?:V[BAE][nsi]|Vf|[NSI](?:BVB[nsi]|AVA[nsi]|[BAE]v))*+")
_LABELS = re.compile(r"(?a)(?:(?!(?i:bounds?)\n)[^\s:<>=+]++\n)*+")
_INFINITY, _NAN, _FREE_WORD = (tuple(word) for word in (b"infinity", b"nan", b"free"))
_LESS, _MORE, _SAME, _COLON, _POINT, _ZERO, _NINE, _ADD, _SUBTRACT, _EXPONENT = b"<>=:.09+-e"
_NEWLINE, _BLANK, _OPEN = b"\n ["


@kernel(inline=True)
def _is_blank(byte: int) -> bool:
    return byte == _BLANK or 9 <= byte <= 13


@kernel
def _begins(word: Any, letters: Any) -> bool:
    """Say whether a word, in either case, is the start of these letters."""
    for k in range(len(word)):
        if k >= len(letters) or word[k] | _LOWER_CASE != letters[k]:
            return False
    return True


@kernel
def _is_decimal(word: Any) -> bool:
    k = digits = points = 0
    while k < len(word) and (_ZERO <= word[k] <= _NINE or word[k] == _POINT):
        digits, points, k = digits + (word[k] != _POINT), points + (word[k] == _POINT), k + 1
    if k + 1 < len(word) and word[k] | _LOWER_CASE == _EXPONENT:
        k += 1 + (k + 2 < len(word) and (word[k + 1] == _ADD or word[k + 1] == _SUBTRACT))
        while k < len(word) and _ZERO <= word[k] <= _NINE:
            k += 1
    return digits > 0 and points < 2 and k == len(word) < 99


@kernel
def _kind_of(word: Any) -> int:
    first, size = word[0], len(word)
    is_signed = first in (_ADD, _SUBTRACT)
    if word[size - 1] == _COLON:
        return _LABEL
    if is_signed and size == 1:
        return _PLUS if first == _ADD else _MINUS
    if _LESS <= first <= _MORE and (size == 1 or (size == 2 and word[1] == _SAME)):
        return _BELOW if first == _LESS else _ABOVE if first == _MORE else _EQUAL
    unsigned = word[1:] if is_signed else word
    if _is_decimal(unsigned):
        return _SIGNED if is_signed else _NUMBER
    if (len(unsigned) == 3 or len(unsigned) == 8) and _begins(unsigned, _INFINITY):
        return _INFINITE
    if size == 4 and _begins(word, _FREE_WORD):
        return _FREE
    return _OTHER if first == _OPEN or (size == 3 and _begins(word, _NAN)) else _NAME


@kernel
def _split(text: Any, at: int, spans: Any, kinds: Any) -> int:
    """Fill in each word's offsets and kind, and return how many there are."""
    count = 0
    while at < len(text):
        start = at
        while not _is_blank(text[at]):
            at += 1
        if at > start:
            spans[count, 0], spans[count, 1], kinds[count] = start, at, _kind_of(text[start:at])
            count += 1
        if text[at] == _NEWLINE and count > 0:
            kinds[count - 1] |= _LOWER_CASE
        at += 1
    return count


class File:
    """A scanner's text as bytes, with a table of the names that were met in bulk."""

    def __init__(self, scanner: Scanner) -> None:
        self.scanner, self.is_ascii = scanner, scanner.text.isascii()
        self.columns = np.zeros(0, np.int32)  # by name in the table, or -1 if not yet known

    @functools.cached_property
    def source(self) -> Source:
        return Source(self.scanner.text.encode(), self.scanner.path, False)

    @functools.cached_property
    def table(self) -> Names:
        return Names(self.source, "variable")

    def offset(self, place: int) -> int:
        return place if self.is_ascii else len(self.scanner.text[:place].encode())

    def places(self, offsets: Any) -> list[int]:
        """Turn offsets in the bytes into places in the scanner's text."""
        if not self.is_ascii:
            continuations = np.flatnonzero(self.source.bytes >> 6 == 2)
            offsets = offsets - np.searchsorted(continuations, offsets)
        return offsets.tolist()

    def strings(self, spans: Any) -> list[str]:
        text, (starts, ends) = self.scanner.text, map(self.places, spans.T)
        return [text[start:end] for start, end in zip(starts, ends)]

    def variables(self, spans: Any, statements: Any) -> IndexVector | None:
        """Number these words as variables, unless one is no name. This must be the last test."""
        s, numbers = self.scanner, self.table.add(spans)
        if s.is_gurobis:  # a repeat within a statement is an error
            keys = np.sort(np.asarray(statements, np.int64) * self.table.size + numbers)
            if (keys[1:] == keys[:-1]).any():
                return None
        columns = np.append(
            self.columns, np.full(self.table.size - len(self.columns), -1, np.int32)
        )
        unknown = np.flatnonzero(columns[numbers] < 0)
        firsts = unknown[np.sort(np.unique(numbers[unknown], return_index=True)[1])]
        found = s.add_variables(self.strings(spans[firsts]), self.places(spans[firsts, 0]))
        if found is None:
            return None
        columns[numbers[firsts]], self.columns = found, columns
        return columns[numbers]


class _Words:
    """The words of the section that a scanner is in, from where it stands."""

    def __init__(self, file: File) -> None:
        self.source, start, end = (
            file.source,
            *map(file.offset, (file.scanner.at, file.scanner.end)),
        )
        most = (end - start) // 2 + 1
        spans, letters = np.empty((most, 2), np.int32), np.empty(most, np.uint8)
        count = _split(self.source.bytes[:end], start, spans, letters)
        self.spans, self.letters = spans[:count], letters[:count].tobytes()
        self.kinds = letters[:count] & ~np.uint8(_LOWER_CASE)

    def where(self, *kinds: int) -> IntVector:
        is_wanted = np.zeros(256, bool)
        is_wanted[list(kinds)] = True
        return np.flatnonzero(is_wanted[self.kinds])

    def coefficients(self, names: IntVector) -> Vector:
        """Return the factor that stands before each of these words."""
        before = np.pad(self.kinds, 2, constant_values=_OTHER)
        before[self.where(_BELOW, _ABOVE, _EQUAL) + 3] = _OTHER  # a row's side is no factor
        last, earlier = before[names + 1], before[names]
        has_number, values = (last == _NUMBER) | (last == _SIGNED), np.ones(len(names))
        values[has_number] = self.source.numbers(self.spans[names[has_number] - 1])
        return np.where((last == _MINUS) | (has_number & (earlier == _MINUS)), -values, values)

    def limits(self, values: IntVector, is_lower: Any, is_upper: Any) -> Vector | None:
        """Return the numbers at these words, unless no value can meet one of them."""
        is_infinite, limits = self.kinds[values] == _INFINITE, np.full(len(values), math.inf)
        limits[is_infinite & (self.source.bytes[self.spans[values, 0]] == _SUBTRACT)] = -math.inf
        limits[~is_infinite] = self.source.numbers(self.spans[values[~is_infinite]])
        limits = np.where(abs(limits) < INFINITE_BOUND, limits, np.copysign(math.inf, limits))
        is_void = (is_lower & (limits == math.inf)) | (is_upper & (limits == -math.inf))
        return None if is_void.any() else limits


def _words_of(file: File) -> _Words | None:
    """The kernel relies on the line feed that ends a section."""
    s = file.scanner
    return _Words(file) if s.end - s.at >= SHORTEST and s.text[s.end - 1] == "\n" else None


def leading_terms(file: File) -> tuple[IndexVector, Vector] | None:
    """Take an objective's first linear terms. Return their columns and values."""
    if (words := _words_of(file)) is None or not (plain := _OBJECTIVE.match(words.letters)):
        return None
    names = words.where(_NAME)
    values = words.coefficients(names := names[names < plain.end()])
    may_be_label = b":" in file.source.text[words.spans[names[-1], 1] : words.spans[-1, 1]]
    if may_be_label or not np.isfinite(values).all():
        return None
    if (columns := file.variables(words.spans[names], 0)) is None:
        return None
    file.scanner.at = file.places(words.spans[names[-1:], 1])[0]
    return columns, values


class Rows(NamedTuple):
    columns: IndexVector
    values: Vector
    ends: IntVector  # by row: how many terms it and those before it have
    lower: Vector
    upper: Vector
    labels: dict[str, tuple[int, int]]  # a row's number, and where it is named


def rows(file: File) -> Rows | None:
    if (words := _words_of(file)) is None or not _ROWS.fullmatch(words.letters):
        return None
    names, relations = words.where(_NAME), words.where(_BELOW, _ABOVE, _EQUAL)
    is_lower, is_upper = words.kinds[relations] != _BELOW, words.kinds[relations] != _ABOVE
    values, sides = words.coefficients(names), words.limits(relations + 1, is_lower, is_upper)
    labelled = words.where(_LABEL)
    labels = file.strings(words.spans[labelled] - [0, 1])
    places = zip(
        np.searchsorted(relations, labelled).tolist(), file.places(words.spans[labelled, 0])
    )
    by_label = dict(zip(labels, places))
    are_labels = len(by_label) == len(labels) and _LABELS.fullmatch("\n".join([*labels, ""]))
    if sides is None or not (are_labels and np.isfinite(values).all()):
        return None
    ends = np.searchsorted(names, relations)
    row_of_term = np.repeat(np.arange(len(ends)), np.diff(ends, prepend=0))
    if (columns := file.variables(words.spans[names], row_of_term)) is None:
        return None
    file.scanner.at = file.scanner.end
    lower, upper = np.where(is_lower, sides, -math.inf), np.where(is_upper, sides, math.inf)
    return Rows(columns, values, ends, lower, upper, by_label)


class Bounds(NamedTuple):
    lower: dict[int, float]
    upper: dict[int, float]
    places: dict[int, int]  # where each variable is last bounded


def bounds(file: File) -> Bounds | None:
    if (words := _words_of(file)) is None or not _BOUNDS.fullmatch(words.letters):
        return None
    names, relations = words.where(_NAME), words.where(_BELOW, _ABOVE, _EQUAL)
    kinds, is_after = words.kinds[relations], words.kinds[relations - 1] == _NAME
    is_lower = kinds != np.where(is_after, _BELOW, _ABOVE)
    is_upper = kinds != np.where(is_after, _ABOVE, _BELOW)
    step = np.where(is_after, 1, -1)
    limits = words.limits(relations + step, is_lower, is_upper)
    if limits is None or (columns := file.variables(words.spans[names], 0)) is None:
        return None
    file.scanner.at, found = file.scanner.end, []
    owners = np.searchsorted(names, relations - step)
    free = np.searchsorted(names, words.where(_FREE) - 1)
    for is_side, infinity in ((is_lower, -math.inf), (is_upper, math.inf)):
        side = np.full(len(names), math.nan)
        side[owners[is_side]], side[free] = limits[is_side], infinity
        is_given = ~np.isnan(side)
        found.append(dict(zip(columns[is_given].tolist(), side[is_given].tolist())))
    places = dict(zip(columns.tolist(), file.places(words.spans[names, 0])))
    return Bounds(found[0], found[1], places)
