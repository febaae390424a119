"""Whose code a thing is: ours, a library's or a user's."""

from __future__ import annotations

import sys
import sysconfig
from types import FunctionType
from typing import Any

# Compiled code uses Numba's own versions of these, and Numba's version is in every cache key.
_LIBRARIES = {"numpy", "numba", "llvmlite", "scipy"}
_STANDARD_FOLDER = sysconfig.get_path("stdlib")


def module_of(value: Any) -> str:
    if isinstance(value, FunctionType):  # `functools.wraps` may have given it another's module
        return value.__globals__.get("__name__") or ""
    module = getattr(value, "__module__", None)
    return module if isinstance(module, str) else ""  # Cython's types may give a descriptor


def _file(module: str) -> str:
    return getattr(sys.modules.get(module.partition(".")[0]), "__file__", None) or ""


def is_ours(module: str) -> bool:
    return module.partition(".")[0] == "pivotlab"


def is_library(module: str) -> bool:
    """Say whether a module is part of Python, or of the numerical libraries that Numba knows."""
    package, file = module.partition(".")[0], _file(module)
    if package in sys.stdlib_module_names:  # unless a user's file has taken its name
        return not file.endswith(".py") or file.startswith(_STANDARD_FOLDER)
    return package in _LIBRARIES


def is_installed(module: str) -> bool:
    return is_library(module) or "-packages" in _file(module)


def is_settled(value: Any) -> bool:
    """Say whether a function, kernel or class is ours and closes over nothing, so never changes."""
    value = value if isinstance(value, type | FunctionType) else value.function
    return is_ours(module_of(value)) and "<locals>" not in value.__qualname__
