"""The exceptions and warnings that pivotlab raises."""

from __future__ import annotations

import difflib
import numbers
from collections.abc import Iterable
from typing import Any


class PivotlabError(Exception):
    """The base of every error that pivotlab raises on purpose."""


class InputError(PivotlabError, ValueError):
    """A problem, file, name or option is not valid."""


class IncompatibleError(InputError):
    """The strategies in a name cannot work together. Grids leave such a name out."""


class UnsupportedError(InputError):
    """An algorithm cannot take this problem, though another may."""


class CompileError(InputError):
    """A strategy or kernel cannot be compiled."""


class StrategyError(PivotlabError):
    """A strategy raised an exception, or gave an answer that its role forbids."""


class PivotlabWarning(UserWarning):
    """Input was accepted, but may not mean what its author intended."""


def suggest(word: str, valid: Iterable[str]) -> str:
    """Return a sentence that offers the valid words nearest to a mistyped one."""
    choices = sorted(valid)
    nearest = difflib.get_close_matches(word.lower(), choices, n=3, cutoff=0.55)
    if nearest:
        return f"Did you mean {' or '.join(nearest)}?"
    return f"Choose from: {', '.join(choices)}." if choices else "There are none to choose from."


def whole_number(value: Any, name: str, least: int, most: int | None = None) -> int:
    """Return an argument as an int, or say why it is not one in range."""
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not is_whole or value < least or (most is not None and value > most):
        wanted = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {wanted}, not {value!r}.")
    return int(value)
