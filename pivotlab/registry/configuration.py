"""Resolve names and grids against the catalogue."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pivotlab.compose.fields import Field, declared_fields
from pivotlab.compose.strategy import Strategy, twin
from pivotlab.errors import InputError, suggest
from pivotlab.names import EVERY, MAX_DEPTH, Name, parse, split
from pivotlab.registry import catalogue

MAX_GRID = 10_000
MAX_LIST = 15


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
        return {key: _text(value) for key, value in self.values.items()}

    @property
    def full_name(self) -> str:
        texts = {
            key: value.full_name if isinstance(value, Configuration) else _text(value)
            for key, value in self.values.items()
        }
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
    return str(value).lower() if isinstance(value, bool) else str(value)


def _spell(word: str, texts: dict[str, str]) -> str:
    settings = ", ".join(f"{key}={text}" for key, text in texts.items())
    return f"{word}[{settings}]" if settings else word


def expand(text: str, role: type | None = None) -> list[Configuration]:
    """Return each distinct configuration in a grid of algorithms, or of a role's strategies."""
    return _expand(parse(text), role, depth=0)


def configure(text: str, role: type | None = None) -> Configuration:
    """Return the one configuration that a name stands for."""
    return _single(text, role, depth=0)


def _single(text: str, role: type | None, depth: int) -> Configuration:
    found = _expand(parse(text), role, depth)
    if len(found) != 1:
        raise InputError(
            f"{text} is a grid of {len(found)} configurations, but one is needed here. "
            "Choose one, or give the grid to compare."
        )
    return found[0]


def _expand(names: tuple[Name, ...], role: type | None, depth: int) -> list[Configuration]:
    if depth > 2 * MAX_DEPTH:
        raise InputError(f"{names[0].word} is defined in terms of itself.")
    found: dict[str, Configuration] = {}
    for name in names:
        if len(items := split(name)) > 1:
            found.update((str(each), each) for each in _expand_list(items, role, depth))
            continue
        for word in catalogue.registered(role) if name.word == EVERY else [name.word]:
            base = _base(word, role, depth)
            if role is not None and not issubclass(base.cls, role):
                if name.word == EVERY:
                    continue
                raise InputError(f"{word} cannot fill this role, which needs a {role.__name__}.")
            found.update((str(each), each) for each in _apply(base, name, depth))
            _limit(len(found))
    return list(found.values())


def _expand_list(items: list[Name], role: Any, depth: int) -> Iterator[Configuration]:
    if not hasattr(role, "_list"):
        joined = "+".join(item.word for item in items)
        raise InputError(f"{joined} lists several names with +, but only one can stand here.")
    if len(items) > MAX_LIST:
        raise InputError(f"A list may hold at most {MAX_LIST} strategies.")
    axes = [_expand((item,), role, depth + 1) for item in items]
    _limit(math.prod(map(len, axes)))
    return map(listed, itertools.product(*axes))


def _base(word: str, role: type | None, depth: int) -> Configuration:
    """Return what a bare word means: a class with its defaults, or a preset."""
    target = catalogue.find(role, word)
    if isinstance(target, str):
        preset = _single(target, None, depth + 1)
        return Configuration(word, preset.base_word, preset.cls, frozenset(), preset.values)
    values = {
        key: _single(field.default, field.kind, depth + 1) if field.is_role else field.default
        for key, field in declared_fields(target).items()
        if field.is_option
    }
    return Configuration(word, word, target, frozenset(), values)


def _apply(base: Configuration, name: Name, depth: int) -> Iterator[Configuration]:
    if (switched := _switched(base, name)) is not None:
        for each, rest in switched:
            for found in _apply(each, rest, depth):
                yield dataclasses.replace(found, given=found.given | each.given)
        return
    fields, axes = declared_fields(base.cls), {}
    for key, choices in name.settings:
        if key not in base.values:
            raise InputError(
                f"{base.word} has no option or role {key}. {suggest(key, base.values)}"
            )
        field = fields[key]
        if field.is_role:
            axes[key] = _expand(choices, field.kind, depth + 1)
        else:
            axes[key] = [value for c in choices for value in _option_values(field, c, base.word)]
        _limit(math.prod(map(len, axes.values())))
    for chosen in itertools.product(*axes.values()):
        values = base.values | dict(zip(axes, chosen))
        yield Configuration(base.word, base.base_word, base.cls, frozenset(axes), values)


def _switched(base: Configuration, name: Name) -> list[tuple[Configuration, Name]] | None:
    """Obey `compiled=false`, which any strategy takes. Pair each choice with the rest."""
    choices = dict(name.settings).get("compiled")
    if choices is None or "compiled" in base.values:
        return None
    if not issubclass(base.cls, Strategy):
        raise InputError(
            f"{base.word} is always compiled. Switch one of its strategies, as in "
            "primal-simplex[pricing=devex[compiled=false]]."
        )
    rest = dataclasses.replace(name, settings=tuple(s for s in name.settings if s[0] != "compiled"))
    field, found = Field(True, name="compiled", kind=bool), []
    for value in (v for choice in choices for v in _option_values(field, choice, base.word)):
        changes: dict[str, Any] = {"cls": twin(base.cls, value), "given": frozenset(["compiled"])}
        changes["values"] = base.values | {"compiled": value}
        is_usual = value == base.cls._compiled
        found.append((base if is_usual else dataclasses.replace(base, **changes), rest))
    return found


def _option_values(field: Field, choice: Name, owner: str) -> tuple[Any, ...]:
    if choice.settings or choice.rest:
        raise InputError(f"The option {field.name} of {owner} takes a value, with no brackets.")
    if choice.word != EVERY:
        return (field.convert(choice.word, owner),)
    if not field.choices:
        raise InputError(f"The option {field.name} of {owner} is a number, so * cannot list it.")
    return field.choices


def _limit(size: int) -> None:
    if size > MAX_GRID:
        raise InputError(f"A grid may hold at most {MAX_GRID} configurations; this holds more.")
