"""A peer's own options, which its name gives as text in lower case."""

from __future__ import annotations

import contextlib
from typing import Any

from pivotlab.errors import InputError, suggest


def typed(text: str) -> Any:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text, text)


def assign(settings: Any, options: dict[str, str]) -> None:
    """Set the attributes of a peer's object of settings, each in the type that it has."""
    if not options:
        return
    names = {name.lower(): name for name in dir(settings) if not name.startswith(("_", "this"))}
    for key, text in options.items():
        if key not in names or callable(present := getattr(settings, names[key])):
            raise InputError(f"There is no option {key}. {suggest(key, names)}")
        if members := getattr(type(present), "__members__", None):
            choices = {name.lower(): member for name, member in members.items()}
            if text not in choices:
                raise InputError(f"{key} cannot be {text}. {suggest(text, choices)}")
            setattr(settings, names[key], choices[text])
        else:
            setattr(settings, names[key], float(text) if type(present) is float else typed(text))
