"""Families of problems. Their members are alike, so no split may part them."""

from __future__ import annotations

import collections
import csv
import fnmatch
import os
import random
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pivotlab.errors import InputError, suggest

EACH = "each"
_STEM = 5  # letters that tell families apart: `pilot` and `pilotnov` are one


@dataclass(frozen=True)
class Families:
    of: dict[str, str]  # by problem
    note: str  # how they were found
    is_parted: bool = False  # they seem to be one, and so each problem stands for itself

    def members(self) -> dict[str, list[str]]:
        found = collections.defaultdict(list)
        for name, family in self.of.items():
            found[family].append(name)
        return dict(found)

    def set_aside(self, share: float, seed: int) -> set[str]:
        """Return the problems of whole families, which make up about this share, but never all."""
        groups = sorted(self.members().items())
        random.Random(seed).shuffle(groups)
        wanted, chosen = min(max(1, round(share * len(self.of))), len(self.of) - 1), set[str]()
        for _, names in groups:
            if len(chosen) + len(names) <= wanted:
                chosen.update(names)
        rest = [names for _, names in groups if names[0] not in chosen]
        if len(rest) > 1 and 2 * len(chosen) < wanted:
            chosen.update(sorted(rest, key=len)[0])
        return chosen


def guessed(names: Sequence[str]) -> dict[str, str]:
    """Group names by their words before the first number. In doubt it joins two families."""
    stems = {}
    for name in names:
        start = re.match(r"[\W\d_]*(\D*)", name.lower())[1]  # type: ignore[index]
        words = re.findall(r"[^\W_]+", start) or ["numbered"]
        while len(words) > 1 and len(words[-1]) <= 2:  # as in cre-a and cre-b
            words.pop()
        stems[name] = (*words[:-1], words[-1][:_STEM]), "-".join(words)
    labels = dict(sorted(stems.values(), key=lambda stem: (-len(stem[1]), stem[1])))
    return {name: labels[key] for name, (key, _) in stems.items()}


def families_of(names: Sequence[str], given: Any = None) -> Families:
    """Return two or more families for two or more problems.

    `given` maps names or patterns to families, or families to lists of them. It may also be a
    function of a name, a CSV file of such pairs, or "each". The others are guessed.
    """
    if isinstance(given, str) and given == EACH:
        return Families({name: name for name in names}, "Each problem is a family of its own.")
    told = {} if given is None else _told(names, given)
    of = guessed([name for name in names if name not in told]) | told
    count, unknown = len(set(of.values())), len(names) - len(told)
    if count < 2 <= len(names) and given is not None:
        raise InputError("The problems are all of one family, so no split can keep it whole.")
    if count < 2:
        note = (
            "The names suggest one family, so its problems are split one by one. The score says "
            "nothing of other families. If there are several, give them as families."
        )
        return Families({name: name for name in names}, note, is_parted=True)
    how = (
        f"are guessed from the names of {unknown} of the"
        if told
        else "are guessed from the names of the"
    )
    note = (
        f"The {count} families {how if unknown else 'are as given for the'} {len(names)} problems."
    )
    return Families({name: of[name] for name in names}, note)


def _told(names: Sequence[str], given: Any) -> dict[str, str]:
    if callable(given):
        return {name: str(family) for name in names if (family := given(name)) is not None}
    if isinstance(given, str | os.PathLike):
        pairs = _read(given)
    elif isinstance(given, Mapping):
        pairs = [
            pair
            for key, value in given.items()
            for pair in (
                [(each, key) for each in value]
                if isinstance(value, list | tuple | set)
                else [(key, value)]
            )
        ]
    else:
        raise InputError(f"families must be a dictionary, a function or a file, not {given!r:.60}.")
    found: dict[str, str] = {}
    for pattern, family in ((str(pattern), str(family)) for pattern, family in pairs):
        matches = [pattern] if pattern in names else fnmatch.filter(names, pattern)
        for name in matches:
            if found.setdefault(name, family) != family:
                raise InputError(f"{name} is given two families: {found[name]} and {family}.")
    if not found:
        raise InputError(f"families names none of the problems. {suggest('', names[:5])}")
    return found


def _read(path: Any) -> list[Any]:
    try:
        with open(path, encoding="utf-8-sig", newline="") as file:
            rows = [[cell.strip() for cell in row] for row in csv.reader(file) if row]
    except (OSError, ValueError, csv.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read the families in {path}: {cause}.") from None
    if any(len(row) != 2 for row in rows):
        raise InputError(f"Each line of {path} must be a problem, a comma and its family.")
    return rows
