"""`Configuration`: what a name stands for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pivotlab._naming.values import Text, Unset
from pivotlab.names import quoted


@dataclass(frozen=True, eq=False)
class Configuration:
    """One algorithm or strategy with every choice made.

    `str()` gives the canonical name, which holds the choices that were given, in the order of
    their declaration. `full_name` spells out presets and defaults too. Both parse back.
    """

    word: str
    base_word: str  # the class's own name, where `word` is a preset's
    cls: Any
    given: frozenset[str]
    values: dict[str, Any]  # every option's value and every role's Configuration

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __str__(self) -> str:
        return _spell(self.word, {k: text for k, text in self.choices.items() if k in self.given})

    @property
    def choices(self) -> dict[str, str]:
        """Every option and role, as a name spells it."""
        return {key: _text(v) for key, v in self.values.items() if not isinstance(v, Unset)}

    @property
    def full_name(self) -> str:
        texts = self.choices | {key: part.full_name for key, part in self.parts.items()}
        return _spell(self.base_word, texts)

    @property
    def parts(self) -> dict[str, Configuration]:
        """What fills each role."""
        return {k: v for k, v in self.values.items() if isinstance(v, Configuration)}

    def walk(self) -> Iterator[Configuration]:
        """Yield this configuration and all that are nested in it."""
        yield self
        for part in self.parts.values():
            yield from part.walk()


class Listed(Configuration):
    """Several strategies in one role, written `a+b+c`. Its class runs `first` and then `rest`."""

    def __str__(self) -> str:
        return "+".join(map(str, items_of(self)))

    @property
    def full_name(self) -> str:
        return "+".join(item.full_name for item in items_of(self))


def items_of(configuration: Configuration) -> list[Configuration]:
    """Return a list's strategies in order, or else the one that is given."""
    if not isinstance(configuration, Listed):
        return [configuration]
    return [configuration.values["first"], *items_of(configuration.values["rest"])]


def listed(items: Sequence[Configuration]) -> Configuration:
    """Return one or more strategies of a role as one."""
    first, *rest = items
    if not rest:
        return first
    return Listed(
        "+", "+", first.cls._role._list, frozenset(), {"first": first, "rest": listed(rest)}
    )


def _text(value: Any) -> str:
    if isinstance(value, Text):
        return quoted(value)
    return str(value).lower() if isinstance(value, bool) else str(value)


def _spell(word: str, texts: dict[str, str]) -> str:
    settings = ", ".join(f"{key}={text}" for key, text in texts.items())
    return f"{word}[{settings}]" if settings else word
