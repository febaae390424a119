"""The lines of an MPS section as arrays of words, a block at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from pivotlab.compose import IndexVector, Vector
from pivotlab.problems.formats.mps import scanning
from pivotlab.problems.formats.text import FilePath, FormatError, line_at, parse_number, quoted

_BLOCK_LINES = 2**15


class LayoutError(FormatError):
    """A line has the wrong number of fields, or has them in the wrong columns."""


class Source:
    """Decoded text, read as fixed or as free format. A word is a pair of offsets into it."""

    def __init__(
        self, text: bytes, path: FilePath, fixed: bool, counts_bytes: bool = False
    ) -> None:
        self.text, self.path, self.fixed, self.counts_bytes = text, path, fixed, counts_bytes
        self.bytes = np.frombuffer(text, np.uint8)

    def line(self, offset: Any) -> int:
        return line_at(self.text, int(offset))

    def error(self, offset: Any, cause: str, kind: type[FormatError] = FormatError) -> FormatError:
        return kind(self.path, self.line(offset), cause)

    def word(self, span: Any) -> str:
        return self.text[span[0] : span[1]].decode()

    def blocks(self, start: int, stop: int, names: Names) -> Iterator[tuple[Any, IndexVector]]:
        """Yield each line's words and their count. `names` are those that may start with `$`."""
        while start < stop:
            size = min(_BLOCK_LINES, stop - start)
            words = np.zeros((size, scanning.MAX_WORDS, 2), np.int32)
            counts = np.zeros(size, np.int32)
            layout = self.fixed, self.counts_bytes
            lines, start, misaligned = scanning.split_lines(
                self.bytes, start, stop, *layout, names.slots, names.spans, words, counts
            )
            if lines:
                yield words[:lines], counts[:lines]
            if misaligned:
                cause = "Fixed-format fields start in columns 2, 5, 15, 25, 40 and 50."
                raise self.error(start, cause, LayoutError)

    def require(self, words: Any, well_formed: Any, expected: str) -> None:
        """Refuse the first line that is not well formed."""
        if not well_formed.all():
            offset = int(words[well_formed.argmin(), 0, 0])
            start = self.text.rfind(b"\n", 0, offset) + 1
            line = self.text[start : self.text.find(b"\n", offset)].decode()
            cause = f"Expected {expected}, but found {quoted(line.strip())}."
            if start == offset and len(line.split()) == 1:
                cause = f"{quoted(line.strip())} is not a known section."
            raise self.error(offset, cause, LayoutError)

    def numbers(self, words: Any) -> Vector:
        values = np.empty(len(words))
        scanning.read_numbers(self.bytes, _packed(words), scanning.powers_of_ten(), values)
        unusual = np.flatnonzero(np.isnan(values))
        for k, span in zip(unusual.tolist(), words[unusual].tolist()):
            try:
                values[k] = parse_number(self.word(span))
            except ValueError as error:
                raise self.error(span[0], str(error)) from None
        return values

    def keywords(self, words: Any) -> Any:
        """Return the words in upper case. Made for columns with few distinct words."""
        names = Names(self, "keyword")
        found = names.add(words)
        return np.array([name[:16].upper() for name in names.strings()], str)[found]


class Names:
    """Distinct names, numbered in the order of their first appearance."""

    def __init__(self, source: Source, noun: str) -> None:
        self.source, self.noun, self.size = source, noun, 0
        self.slots = np.full(2, -1, np.int32)
        self.spans = np.zeros((1, 2), np.int32)

    def add(self, words: Any) -> IndexVector:
        """Number the words, adding those that are new."""
        if self.size + len(words) > len(self.spans):
            known, capacity = self.spans[: self.size], 1 << (self.size + len(words)).bit_length()
            self.slots = np.full(2 * capacity, -1, np.int32)
            self.spans, self.size = np.zeros((capacity, 2), np.int32), 0
            self._number(known, add=True)
        return self._number(words, add=True)

    def find(self, words: Any) -> IndexVector:
        """Number the words, with -1 for those that are unknown."""
        return self._number(words, add=False)

    def require(self, words: Any) -> IndexVector:
        """Number the words, which must all be known."""
        found = self.find(words)
        if (found < 0).any():
            raise self.unknown(words[found.argmin()])
        return found

    def unknown(self, word: Any) -> FormatError:
        cause = f"There is no {self.noun} named {quoted(self.source.word(word))}."
        return self.source.error(word[0], cause)

    def name(self, number: Any) -> str:
        return quoted(self.source.word(self.spans[number]))

    def strings(self) -> list[str]:
        text, (starts, ends) = self.source.text, self.spans[: self.size].T.tolist()
        return [text[start:end].decode() for start, end in zip(starts, ends)]

    def _number(self, words: Any, add: bool) -> IndexVector:
        found = np.empty(len(words), np.int32)
        self.size = scanning.number_names(
            self.source.bytes, _packed(words), self.slots, self.spans, self.size, add, found
        )
        return found


def _packed(words: Any) -> Any:
    return np.ascontiguousarray(words, np.int32)


def first_repeat(keys: Any) -> tuple[int, int] | None:
    """Return the positions of the earliest key that repeats another, the other's first."""
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    if not len(repeats):
        return None
    k = repeats[order[repeats + 1].argmin()]
    return int(order[k]), int(order[k + 1])
