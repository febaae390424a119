"""From names, grids and functions to contestants."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

from pivotlab import registry
from pivotlab.comparison.running import shipping
from pivotlab.comparison.storing import identity, reach
from pivotlab.comparison.storing.records import ContestantEntry
from pivotlab.errors import IncompatibleError, InputError
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.function import as_algorithm
from pivotlab.pipeline.oversight import is_interpreted
from pivotlab.registry import Configuration


@dataclass(frozen=True)
class Contestant:
    entry: ContestantEntry
    packed: bytes
    kinds: tuple[str, ...]
    is_portable: bool = True  # whether a command can name it, given the plugins


def listed(given: Any) -> list[Any]:
    """Accept one thing where several are expected."""
    is_single = isinstance(given, str | bytes | os.PathLike) or not hasattr(given, "__iter__")
    return [given] if is_single else list(given)


def _configurations(given: Any) -> list[Configuration]:
    if isinstance(given, str):
        return registry.expand(given)
    if isinstance(given, Configuration | Algorithm):
        return [given.configuration if isinstance(given, Algorithm) else given]
    if callable(given) and not isinstance(given, type):
        cls = as_algorithm(given)
        return [Configuration(cls.__name__, cls.__name__, cls, frozenset(), {})]
    raise InputError(f"A contestant is a name, a grid or a function, not {given!r:.80}.")


def contestants(given: Any) -> tuple[list[Contestant], list[str]]:
    """Assemble and compile each. Also return notes on those that are left out."""
    found: dict[str, Contestant] = {}
    notes = []
    for item in listed(given):
        configurations = _configurations(item)
        for configuration in configurations:
            try:
                new = _contestant(configuration)
            except IncompatibleError as error:
                if len(configurations) == 1:
                    raise
                notes.append(f"{configuration} is left out: {error}")
                continue
            if found.setdefault(new.entry.name, new).entry != new.entry:
                raise InputError(f"Two contestants are named {new.entry.name}. Register each.")
    if not found:
        raise InputError(" ".join(["There is no contestant to run.", *notes[:1]]))
    return list(found.values()), notes


def _contestant(configuration: Configuration) -> Contestant:
    name = str(configuration)
    configuration.cls(configuration).compile()
    # Two names for one configuration are measured apart, which shows the noise.
    code = reach.code_digest(configuration, name)
    package = getattr(configuration.cls, "module", "").partition(".")[0]
    library = package and f"{package} {identity.version(package)}"
    word, choices, full_name = (
        configuration.base_word,
        configuration.choices,
        configuration.full_name,
    )
    is_named = registry.registered().get(word) is configuration.cls
    entry = ContestantEntry(
        name, code, word, choices, library, full_name, is_interpreted(configuration)
    )
    is_portable = is_named and all(c.cls.__module__ != "__main__" for c in configuration.walk())
    kinds = configuration.cls.problem_kinds
    return Contestant(entry, shipping.pack_contestant(configuration, name), kinds, is_portable)
