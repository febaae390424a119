"""Making live strategies from their configurations."""

from __future__ import annotations

import dataclasses
from typing import Any

from pivotlab._naming.values import Array, Unset, live
from pivotlab.compose import Strategy
from pivotlab.compose.activity import preparing
from pivotlab.compose.fields import declared_fields
from pivotlab.compose.origin import is_ours
from pivotlab.errors import CompileError
from pivotlab.pipeline import tapes
from pivotlab.registry import Configuration, Listed

Part = tuple[str, Configuration, Strategy]  # a role's path, its choice, and the live instance


class ProfiledParts(list[Part]):
    """The parts of a solve that times them, and so can share none."""


def arranged(configuration: Configuration) -> Configuration:
    """Let each strategy that has an `_arrange` turn the choices in its name into those it holds."""
    values = {
        key: arranged(value) if isinstance(value, Configuration) else value
        for key, value in configuration.values.items()
    }
    if hasattr(configuration.cls, "_arrange"):
        values = configuration.cls._arrange(values)
    return dataclasses.replace(configuration, values=values)


def reads_arrays(configuration: Configuration) -> bool:
    """Refuse an option that is not set, and say whether any is an array."""
    values = [value for part in configuration.walk() for value in part.values.values()]
    for value in values:
        if isinstance(value, Unset):
            live(value)
    return any(isinstance(value, Array) for value in values)


def is_stateless(configuration: Configuration) -> bool:
    """Say whether one instance can serve every solve. A subclass does not inherit the claim."""
    return all(vars(each.cls).get("_is_stateless", False) for each in configuration.walk())


def _settings(configuration: Configuration) -> list[tuple[str, Any]]:
    """Return the choices that a new instance lacks. A built-in one has its default numbers."""
    fields = declared_fields(configuration.cls) if is_ours(configuration.cls.__module__) else {}
    return [
        (key, value)
        for key, value in configuration.values.items()
        if not (key in fields and fields[key].kind in (int, float) and value == fields[key].default)
    ]


def instantiate(configuration: Configuration, path: str = "", parts: Any = None) -> Any:
    """Make a strategy with its options set. It and those nested in it are added to `parts`.

    Small solves would spend a tenth of their time here, so they share those with no state.
    """
    memory = vars(configuration)
    if type(parts) is list:
        if "_shared" not in memory:
            memory["_shared"] = instantiate(configuration) if is_stateless(configuration) else None
        if memory["_shared"] is not None:
            return memory["_shared"]
    if is_ours(configuration.cls.__module__):
        strategy = configuration.cls()
    else:
        with preparing():  # it looks for changes to the user's globals, which may be large
            strategy = configuration.cls()
        if not hasattr(strategy, "_meminfo"):
            name = configuration.cls.__name__
            raise CompileError(f"{name}.__init__ must call super().__init__(), or be named start.")
    if "_settings" not in memory:
        memory["_settings"] = _settings(configuration)
    for key, value in memory["_settings"]:
        if isinstance(value, Configuration):
            inner = f"{path}.{key}"
            if isinstance(configuration, Listed):
                inner = path if isinstance(value, Listed) else f"{path}.{value.word}"
            value = instantiate(value, inner, parts)
        elif not isinstance(value, int | float):
            with preparing():  # a large model takes time to copy
                value = live(value)
        setattr(strategy, key, value)
    if hasattr(configuration.cls, "record_limit") and tapes.has_tape(configuration.cls):
        with preparing():
            tapes.insert_tape(strategy)
    if parts is not None and not isinstance(configuration, Listed):
        parts.append((path, configuration, strategy))
    return strategy
