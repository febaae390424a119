"""Kernels that split MPS text into words, hash names and read numbers.

`text` is UTF-8 as unsigned bytes, and ends in a line feed. A word is a span of offsets in it.
"""

from __future__ import annotations

import functools
import math
from fractions import Fraction
from typing import Any

import numpy as np

from pivotlab.compose import IndexVector, Vector, kernel

MAX_WORDS = 6
_TAB, _NEWLINE, _BLANK, _DOLLAR, _STAR, _PLUS, _MINUS, _POINT, _ZERO = b"\t\n $*+-.0"
_LOWER_D, _LOWER_E = b"de"
_FETCHED_AT_ONCE = 256
_MAX_POWER = 60
_SPLITTER = 2.0**27 + 1.0
_DOUBT = 2.0**-95

# The field that each column of a fixed-format line belongs to. Numbers may overrun theirs.
_FIELD_AT = np.zeros(62, np.int8)
_FIELD_END = np.array([0, 3, 12, 22, 2**30, 47, 2**30], np.int32)
for _field, _span in enumerate(((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)), 1):
    _FIELD_AT[slice(*_span)] = _field


@kernel(inline=True)
def _hash(text: Any, start: int, end: int) -> int:
    mixed = 0
    for k in range(start, end):
        mixed = (mixed ^ text[k]) * 0x2545F4914F6CDD1D
    return (mixed >> 32) & 0x7FFFFFFF


@kernel
def find_slot(text: Any, start: int, end: int, code: int, slots: IndexVector, spans: Any) -> int:
    """Return the slot of a hash table that holds this name's number, or where it would go."""
    mask = len(slots) - 1
    slot = code & mask
    while slots[slot] >= 0:
        other = spans[slots[slot], 0]
        if spans[slots[slot], 1] - other == end - start:
            k = 0
            while start + k < end and text[start + k] == text[other + k]:
                k += 1
            if start + k == end:
                break
        slot = (slot + 1) & mask
    return slot


@kernel
def _fetch(text: Any, codes: IndexVector, slots: IndexVector, spans: Any, fetched: Any) -> None:
    """Read what these look-ups will. With no branch between them, the cache misses overlap."""
    mask = len(slots) - 1
    for k in range(len(codes)):
        first, second = slots[codes[k] & mask], slots[(codes[k] + 1) & mask]
        fetched[k] = text[spans[max(first, 0), 0]] | text[spans[max(second, 0), 0]]


@kernel
def number_names(
    text: Any, words: Any, slots: IndexVector, spans: Any, size: int, add: bool, found: IndexVector
) -> int:
    """Look words up, giving -1 or, with `add`, the next number to a new one. Return the size."""
    for k in range(len(words)):
        found[k] = _hash(text, words[k, 0], words[k, 1])
    fetched = np.empty(_FETCHED_AT_ONCE, np.uint8)
    for k in range(len(words)):
        if k % _FETCHED_AT_ONCE == 0:
            _fetch(text, found[k : k + _FETCHED_AT_ONCE], slots, spans, fetched)
        slot = find_slot(text, words[k, 0], words[k, 1], found[k], slots, spans)
        if add and slots[slot] < 0:
            slots[slot] = size
            spans[size, 0], spans[size, 1] = words[k, 0], words[k, 1]
            size += 1
        found[k] = slots[slot]
    return size


@kernel
def split_lines(
    text: Any,
    at: int,
    stop: int,
    fixed: bool,
    counts_bytes: bool,
    slots: IndexVector,
    spans: Any,
    words: Any,
    counts: IndexVector,
) -> tuple[int, int, bool]:
    """Fill `words` and `counts` from the lines at `at`, leaving out comments and blank lines.

    Fixed format joins the words of one field, and gives an empty word for a blank field 2. A `$`
    starts a comment unless it starts a name in the table. Return the number of lines, where to
    go on, and whether the line there breaks the fixed layout.
    """
    lines = 0
    while at < stop and lines < len(counts):
        began, count, field, column = at, 0, 0, 0
        comment = text[at] == _STAR
        while text[at] != _NEWLINE:
            if comment or text[at] == _BLANK or text[at] == _TAB:
                column += 1 if text[at] != _TAB else 64
                at += 1
                continue
            start, first = at, column
            while text[at] != _BLANK and text[at] != _NEWLINE and text[at] != _TAB:
                column += counts_bytes | ((text[at] & 0xC0) != 0x80)  # or else characters
                at += 1
            if text[start] == _DOLLAR and (first == 14 or first == 39 or (count > 1 and not fixed)):
                code = _hash(text, start, at)
                comment = slots[find_slot(text, start, at, code, slots, spans)] < 0
                if comment:
                    continue
            if fixed:
                previous, field = field, _FIELD_AT[min(first, 61)]
                if field == 0 or column > _FIELD_END[field]:
                    return lines, began, True
                if field == previous:
                    words[lines, count - 1, 1] = at
                    continue
                if field > 2 and previous < 2:
                    words[lines, count, 0] = words[lines, count, 1] = start
                    count += 1
            if count < MAX_WORDS:
                words[lines, count, 0], words[lines, count, 1] = start, at
                count += 1
        at += 1
        counts[lines] = count
        lines += count > 0
    return lines, at, False


@functools.cache
def powers_of_ten() -> Any:
    """Return each power of ten as the sum of two floats."""
    exact = [Fraction(10) ** k for k in range(-_MAX_POWER, _MAX_POWER + 1)]
    return np.array([(float(power), float(power - Fraction(float(power)))) for power in exact])


@kernel
def _scaled(digits: int, power: float, power_rest: float) -> float:
    """Return the correctly rounded product, by Dekker's arithmetic, or NaN if it is in doubt."""
    value = float(digits)
    product = value * power
    value_high = _SPLITTER * value - (_SPLITTER * value - value)
    power_high = _SPLITTER * power - (_SPLITTER * power - power)
    value_low, power_low = value - value_high, power - power_high
    rest = value_high * power_high - product + value_high * power_low + value_low * power_high
    rest += value_low * power_low
    rest += value * power_rest + (digits - int(value)) * power
    rounded = product + (rest + _DOUBT * product)
    return rounded if rounded == product + (rest - _DOUBT * product) else math.nan


@kernel
def read_numbers(text: Any, words: Any, powers: Any, values: Vector) -> None:
    """Read plain decimals of up to 18 digits exactly. Give NaN for any other word."""
    for k in range(len(words)):
        at, end = int(words[k, 0]), words[k, 1]
        sign = -1.0 if text[at] == _MINUS else 1.0
        at += text[at] == _MINUS or text[at] == _PLUS
        digits = exponent = after_point = 0
        valid = False
        while at < end:
            if _ZERO <= text[at] <= _ZERO + 9 and digits < 10**17:
                digits = 10 * digits + (text[at] & 15)
                exponent -= after_point
                valid = True
            elif text[at] == _POINT and after_point == 0:
                after_point = 1
            else:
                break
            at += 1
        if at + 1 < end and _LOWER_D <= text[at] | 32 <= _LOWER_E:
            direction, stated = -1 if text[at + 1] == _MINUS else 1, 0
            at += 1 + (at + 2 < end and (direction < 0 or text[at + 1] == _PLUS))
            while at < end and _ZERO <= text[at] <= _ZERO + 9 and stated < 1000:
                stated = 10 * stated + (text[at] & 15)
                at += 1
            exponent += direction * stated
        values[k] = math.nan
        if valid and at == end and abs(exponent) <= _MAX_POWER:
            row = exponent + _MAX_POWER
            values[k] = sign * _scaled(digits, powers[row, 0], powers[row, 1])
