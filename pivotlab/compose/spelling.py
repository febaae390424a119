"""Find a method that was meant to be one of its role's, and would otherwise never be called."""

from __future__ import annotations

import difflib
from collections.abc import Collection
from types import FunctionType
from typing import Any

from pivotlab.compose.fingerprint import code_objects
from pivotlab.compose.origin import is_ours
from pivotlab.errors import CompileError


def refuse_misspelt_methods(cls: Any, declared: Collection[str]) -> None:
    classes = [each for each in cls.__mro__ if "_functions" in vars(each)]
    used = _names_used([function for each in classes for function in each._functions.values()])
    for owner in classes:
        if is_ours(owner.__module__) or owner is cls._role:
            continue
        missing = [name for name in declared if name not in owner._functions]
        for name, function in owner._functions.items():
            if name in declared or name in used:
                continue
            nearest = difflib.get_close_matches(name.lower(), missing, n=1, cutoff=0.7)
            if nearest := nearest or [each for each in missing if each in name.split("_")]:
                code = function.__code__
                raise CompileError(
                    f"{function.__qualname__} ({code.co_filename}, line {code.co_firstlineno}) is "
                    f"no method of {cls._role.__name__}, and nothing calls it. "
                    f"Did you mean {nearest[0]}?"
                )


def _names_used(functions: list[FunctionType]) -> set[str]:
    """Return the names in these functions, and in the user's functions that they name."""
    names: set[str] = set()
    for function in functions:  # grows
        own = {name for code in code_objects(function.__code__) for name in code.co_names}
        names |= own
        for value in map(function.__globals__.get, own):
            inner = getattr(value, "__wrapped__", value)
            is_function = isinstance(inner, FunctionType)
            if is_function and inner.__module__ == function.__module__ and inner not in functions:
                functions.append(inner)  # type: ignore[arg-type]
    return names
