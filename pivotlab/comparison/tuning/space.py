"""A grid with ranges, such as `dual-simplex[perturbation=1e-8..1e-4, pricing=*]`, as a tree."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from pivotlab import registry
from pivotlab._naming.settings import RANGE
from pivotlab.compose.fields import Field, declared_fields
from pivotlab.errors import InputError
from pivotlab.names import EVERY, Name, parse, split
from pivotlab.registry import Configuration

_LOGARITHMIC = 20  # from this ratio of its ends, a range is sampled evenly in the logarithm


@dataclass(frozen=True)
class Range:
    path: str
    low: Any
    high: Any
    usual: Any  # the default if it is in the range, or else the middle

    @property
    def is_whole(self) -> bool:
        return isinstance(self.low, int)

    @property
    def is_logarithmic(self) -> bool:
        return self.low > 0 and self.high >= _LOGARITHMIC * self.low

    def spelled(self, value: float) -> str:
        """Keep the digits that tell about a thousand places in the range apart."""
        if self.is_whole:
            return str(value)
        spread = 1.0 if self.is_logarithmic else max(-self.low, self.high) / (self.high - self.low)
        rounded = float(f"{value:.{3 + max(0, int(math.log10(spread) + 0.5))}g}")
        return repr(value if value == self.usual else min(max(rounded, self.low), self.high))


@dataclass(frozen=True)
class Choice:
    path: str
    alternatives: list[Space]
    usual: int


Space = str | Range | Choice | tuple[Any, ...]  # a tuple's parts are written one after another


def has_range(grids: list[Any]) -> bool:
    def within(name: Name) -> bool:
        inner = [each for item in split(name) for _, choices in item.settings for each in choices]
        return bool(RANGE.fullmatch(name.word)) or any(map(within, inner))

    return any(within(name) for grid in grids if isinstance(grid, str) for name in parse(grid))


def space_of(grids: list[Any]) -> Space:
    """Check every name and the ends of every range, so that no mistake waits for its turn."""
    if not all(isinstance(grid, str) for grid in grids):
        raise InputError("A search with ranges or a budget takes names. Register each function.")
    return _names([name for grid in grids for name in parse(grid)], None, "", "")


def point(space: Space, ask: Callable[[Range | Choice], Any]) -> str:
    """Return the name that the answers make. A choice is answered by an index."""
    if isinstance(space, tuple):
        return "".join(point(part, ask) for part in space)
    if isinstance(space, Choice):
        return point(space.alternatives[ask(space)], ask)
    return space if isinstance(space, str) else space.spelled(ask(space))


def size(space: Space) -> float:
    if isinstance(space, tuple):
        return math.prod(map(size, space))
    if isinstance(space, Choice):
        return sum(map(size, space.alternatives))
    if isinstance(space, Range):
        return space.high - space.low + 1 if space.is_whole else math.inf
    return 1


def every_point(space: Space) -> Iterator[str]:
    """List a space whose `size` is finite."""
    if isinstance(space, tuple):
        yield from map("".join, itertools.product(*map(every_point, space)))
    elif isinstance(space, Choice):
        yield from itertools.chain(*map(every_point, space.alternatives))
    else:
        yield from [space] if isinstance(space, str) else map(str, range(space.low, space.high + 1))


def _choice(path: str, alternatives: list[Space], words: list[str], usual: str) -> Space:
    if len(alternatives) == 1:
        return alternatives[0]
    return Choice(path or "algorithm", alternatives, words.index(usual) if usual in words else 0)


def _names(given: Any, role: Any, path: str, usual: str) -> Space:
    names = [
        dataclasses.replace(name, word=word)
        for name in given
        for word in (registry.registered(role) if name.word == EVERY else [name.word])
    ]
    words, alternatives = [name.word for name in names], list[Space]()
    for k, name in enumerate(names):
        own = path + f" ({name.word} {words[:k].count(name.word) + 1})" * (len(names) > 1)
        items = split(name)
        parts = [_name(item, role, own + f" {j}" * bool(j)) for j, item in enumerate(items)]
        alternatives.append(tuple(each for part in parts for each in ("+", part))[1:])
    return _choice(path, alternatives, words, usual)


def _name(name: Name, role: Any, path: str) -> Space:
    base, parts = registry.configure(name.word, role), list[Space]()
    for key, choices in name.settings:
        field, own = declared_fields(base.cls).get(key), f"{path}.{key}".strip(". ")
        if field is not None and field.is_role:
            found = _names(choices, field.kind, own, getattr(base.values[key], "word", ""))
        else:
            found = _values(base, role, field or Field(name=key), choices, own)
        parts += [", " if parts else "[", f"{key}=", found]
    return (name.word, *parts, "]" * bool(parts))


def _values(base: Configuration, role: Any, field: Field, choices: Any, path: str) -> Space:
    def checked(text: str) -> list[Configuration]:
        return registry.expand(f"{base.word}[{field.name}={text}]", role)

    found: list[Any] = []
    for k, choice in enumerate(choices):
        if choice.settings or choice.rest:
            raise InputError(f"The option {field.name} of {base.word} takes no brackets.")
        if (ends := RANGE.fullmatch(choice.word)) and field.kind in (int, float, None):
            numbers = [checked(end)[0].values[field.name] for end in ends.groups()]
            if field.kind is None:  # a peer's own option is whole if it looks so
                is_whole = all(end.lstrip("+-").isdecimal() for end in numbers)
                numbers = list(map(int if is_whole else float, numbers))
            own = path + f" ({k + 1})" * (len(choices) > 1)
            found.append(_range(own, numbers[0], numbers[1], base.values.get(field.name)))
        else:
            listed = checked(choice.word if choice.is_quoted else choice.text)
            found += [each.choices.get(field.name, choice.word) for each in listed]
    return _choice(path, found, list(map(str, found)), base.choices.get(field.name, ""))


def _range(path: str, low: Any, high: Any, default: Any) -> Range:
    if not (low < high and math.isfinite(high - low)):
        raise InputError(
            f"The range of {path} must rise between finite ends, unlike {low}..{high}."
        )
    found = Range(path, low, high, default)
    if not (isinstance(default, int | float) and low <= default <= high):
        middle = (
            math.sqrt(low) * math.sqrt(high) if found.is_logarithmic else low + (high - low) / 2
        )
        usual = round(middle) if found.is_whole else float(found.spelled(middle))
        found = dataclasses.replace(found, usual=usual)
    return found
