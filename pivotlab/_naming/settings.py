"""The settings in a name's brackets: options, roles, and the switch `compiled`."""

from __future__ import annotations

import dataclasses
import itertools
import math
import re
from collections.abc import Callable, Iterator
from typing import Any

from pivotlab._naming.configuration import Configuration
from pivotlab._naming.values import DEFAULT, Text, array_of, default_of
from pivotlab.compose.fields import ArrayKind, Field, declared_fields
from pivotlab.compose.strategy import Strategy, twin
from pivotlab.errors import InputError, suggest
from pivotlab.names import EVERY, Name

MAX_GRID = 10_000
_NUMBER = r"[+-]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[+-]?\d+)?"
RANGE = re.compile(rf"({_NUMBER})\.\.({_NUMBER})")

Fill = Callable[[tuple[Name, ...], type], list[Configuration]]  # resolves names for a role


def apply_settings(base: Configuration, name: Name, fill: Fill) -> Iterator[Configuration]:
    """Yield `base` with each combination of the choices in a name's brackets."""
    if (switched := _switched(base, name)) is not None:
        for each, rest in switched:
            for found in apply_settings(each, rest, fill):
                yield dataclasses.replace(found, given=found.given | each.given)
        return
    fields, axes = declared_fields(base.cls), dict[str, list[Any]]()
    for key, choices in name.settings:
        if key not in fields and getattr(base.cls, "_takes_own_options", False):
            axes[key] = [_own_value(key, choice, base.word) for choice in choices]
        elif key not in base.values:
            raise InputError(
                f"{base.word} has no option or role {key}. {suggest(key, base.values)}"
            )
        elif (field := fields[key]).is_role:
            axes[key] = fill(choices, field.kind)
        else:
            axes[key] = [value for c in choices for value in option_values(field, c, base)]
        limit_grid(math.prod(map(len, axes.values())))
    for chosen in itertools.product(*axes.values()):
        values = base.values | dict(sorted(zip(axes, chosen), key=lambda item: item[0]))
        yield Configuration(base.word, base.base_word, base.cls, frozenset(axes), values)


def _switched(base: Configuration, name: Name) -> list[tuple[Configuration, Name]] | None:
    """Obey `compiled=false`, which any strategy takes. Pair each choice with the rest."""
    choices = dict(name.settings).get("compiled")
    if choices is None or "compiled" in base.values:
        return None
    if not issubclass(base.cls, Strategy):
        if base.cls._role_name != "algorithm":
            raise InputError(
                f"{base.word} always runs in plain Python, so it has no switch compiled."
            )
        raise InputError(
            f"{base.word} is always compiled. Switch one of its strategies, as in "
            "primal-simplex[pricing=devex[compiled=false]]."
        )
    rest = dataclasses.replace(name, settings=tuple(s for s in name.settings if s[0] != "compiled"))
    field, found = Field(True, name="compiled", kind=bool), []
    for value in (v for choice in choices for v in option_values(field, choice, base)):
        changes: dict[str, Any] = {"cls": twin(base.cls, value), "given": frozenset(["compiled"])}
        changes["values"] = base.values | {"compiled": value}
        is_usual = value == base.cls._compiled
        found.append((base if is_usual else dataclasses.replace(base, **changes), rest))
    return found


def option_values(field: Field, choice: Name, base: Configuration) -> tuple[Any, ...]:
    owner = base.word
    if choice.settings or choice.rest:
        raise InputError(f"The option {field.name} of {owner} takes a value, with no brackets.")
    if choice.word != EVERY:
        return (_option_value(field, choice, base),)
    if not field.choices:
        kind = "a number" if field.kind in (int, float) else "a string or an array"
        raise InputError(f"The option {field.name} of {owner} is {kind}, so * cannot list it.")
    return tuple(map(_spellable, field.choices))


def _option_value(field: Field, choice: Name, base: Configuration) -> Any:
    if isinstance(field.kind, ArrayKind):
        if choice.word == DEFAULT:
            return default_of(field, base.cls, base.word)
        return array_of(field, choice.text, base.cls, base.word)
    if field.kind is str:
        return Text(choice.text)
    _refuse_range(field.name, choice, base.word)
    is_exact = choice.is_quoted or choice.text in field.choices
    return _spellable(field.convert(choice.text if is_exact else choice.word, base.word))


def _spellable(value: Any) -> Any:
    is_word = not isinstance(value, str) or re.fullmatch(r"[A-Za-z0-9_.+-]+", value)
    return value if is_word else Text(value)


def _refuse_range(key: str, choice: Name, owner: str) -> None:
    if RANGE.fullmatch(choice.word):
        raise InputError(
            f"The option {key} of {owner} is given the range {choice.word}, which only tune takes."
        )


def _own_value(key: str, choice: Name, owner: str) -> str:
    """Keep the value of a peer's own option as text. The peer checks it at assembly."""
    if choice.settings or choice.rest or choice.word == EVERY:
        raise InputError(f"The option {key} of {owner} takes a value, with no brackets and no *.")
    _refuse_range(key, choice, owner)
    return Text(choice.text) if choice.is_quoted else choice.word


def limit_grid(size: int) -> None:
    if size > MAX_GRID:
        raise InputError(f"A grid may hold at most {MAX_GRID} configurations; this holds more.")
