"""The names of rows and columns. Those that a problem does not name are R0, R1... and C0, C1..."""

from __future__ import annotations

import numbers
from collections.abc import Sequence

from pivotlab.errors import InputError, suggest

_AMBIGUOUS = -1
_MOST_SUGGESTED = 10_000  # names to search for a near miss
#: By noun, the names that were last searched and their places, so that a loop is not quadratic.
_latest: dict[str, tuple[object, int, dict[str, int]]] = {}


def names_of(given: Sequence[str] | None, count: int, noun: str) -> Sequence[str]:
    return given or [f"{noun[0].upper()}{k}" for k in range(count)]


def place(names: Sequence[str] | None, which: object, count: int, noun: str) -> int:
    """Return the index of a row or a column that is given by name or by index."""
    if isinstance(which, numbers.Integral) and not isinstance(which, bool):
        if not 0 <= (index := int(which)) < count:
            raise InputError(f"There is no {noun} {index}: there are {count}.")
        return index
    if not isinstance(which, str):
        raise InputError(f"Give a {noun} by its name or its index, not {which!r:.60}.")
    searched, size, places = _latest.get(noun, ((), -1, {}))
    if searched is not names or size != count:
        places = {}
        for k, name in enumerate(names_of(names, count, noun)[:count]):
            places[name] = _AMBIGUOUS if name in places else k
        _latest[noun] = names, count, places
    if which not in places:
        hint = suggest(which, places) if count <= _MOST_SUGGESTED else ""
        raise InputError(f"There is no {noun} named {which}. {hint}".strip())
    if places[which] == _AMBIGUOUS:
        raise InputError(f"Several {noun}s are named {which}. Give an index.")
    return places[which]
