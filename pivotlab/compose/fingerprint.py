"""Hash code together with everything that it reaches, so that a cache never serves stale code.

The hash follows bytecode, not files. It therefore works without a source file, and an edit
invalidates only the functions that can reach it.
"""

from __future__ import annotations

import enum
import functools
import hashlib
import inspect
import pickle
import uuid
import weakref
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# Their versions are in every cache key, so their contents need no hashing.
_LIBRARIES = {"builtins", "math", "cmath", "operator", "numpy", "numba", "llvmlite", "scipy"}
_PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic, np.dtype, type(...))

_nodes: weakref.WeakKeyDictionary[Any, tuple[bytes, list[Any]]] = weakref.WeakKeyDictionary()


def fingerprint(*roots: Any) -> str:
    """Return a digest of kernels, functions or strategy classes, and all that they use."""
    pending: list[Any] = []
    digest = hashlib.sha256(_describe(roots, pending).encode())
    seen = set()
    while pending:
        node = pending.pop()
        if id(node) not in seen:
            seen.add(id(node))
            own, reached = _node(node)
            digest.update(own)
            pending.extend(reached)
    return digest.hexdigest()[:32]


def _node(node: Any) -> tuple[bytes, list[Any]]:
    """Hash one node alone, and list the nodes that it refers to."""
    reached: list[Any] = []
    if isinstance(node, FunctionType):  # not remembered: its globals may be rebound
        return _hash(_function(node, reached)), reached
    if node not in _nodes:
        parts = node._fingerprint_parts()
        text = [
            _function(part, reached) if isinstance(part, FunctionType) else _describe(part, reached)
            for part in parts
        ]
        _nodes[node] = _hash("|".join(text)), reached
    return _nodes[node]


def _hash(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="backslashreplace")).digest()


def _function(function: FunctionType, reached: list[Any]) -> str:
    parts: list[Any] = [function.__name__, function.__defaults__, function.__kwdefaults__]
    names: dict[str, None] = {}
    for code in code_objects(function.__code__):
        constants = [c for c in code.co_consts if not isinstance(c, CodeType)]
        if constants and function.__doc__ is not None and constants[0] == function.__doc__:
            constants[0] = None
        parts += [code.co_code, code.co_names, code.co_varnames, code.co_argcount, constants]
        names.update(dict.fromkeys(code.co_names))
    values = [(name, function.__globals__[name]) for name in names if name in function.__globals__]
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    values += [(name, cell.cell_contents) for name, cell in cells]
    modules = set()
    for name, value in values:  # grows as the attributes of modules are appended
        if not isinstance(value, ModuleType):
            parts += [name, value]
        elif value not in modules:
            modules.add(value)
            parts += [name, value.__name__]
            if not _is_library(value.__name__):
                values += [(used, vars(value)[used]) for used in names if used in vars(value)]
    return _describe(parts, reached)


def code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_objects(constant)


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0].lstrip("_") in _LIBRARIES


def _describe(value: Any, reached: list[Any]) -> str:
    if isinstance(value, enum.Enum):
        return f"{type(value).__name__}.{value.name}={value.value!r}"
    if isinstance(value, _PLAIN):
        return repr(value)
    if isinstance(value, tuple | list):
        labels = getattr(value, "_fields", "")
        return f"{labels}({','.join([_describe(item, reached) for item in value])})"
    if isinstance(value, frozenset | set):
        return str(sorted(_describe(item, reached) for item in value))
    if isinstance(value, dict):
        return _describe(list(value.items()), reached)
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if hasattr(type(value), "_fingerprint_parts"):
        reached.append(value)
        return str(value.__name__)
    return _describe_foreign(value, reached)


def _describe_foreign(value: Any, reached: list[Any]) -> str:
    """Describe what pivotlab did not define: Numba functions, classes, other objects."""
    for attribute in ("py_func", "_defn", "_pyfunc"):  # njit, intrinsic, cfunc
        function = getattr(value, attribute, None)
        if isinstance(function, FunctionType):
            options = getattr(value, "targetoptions", None)
            return _describe([function, options], reached)
    module = getattr(value, "__module__", None)
    if isinstance(value, enum.EnumMeta):
        return _describe(list(value), reached)
    if isinstance(value, FunctionType) and not _is_library(module):
        if (module or "").startswith("pivotlab.compose"):
            return value.__qualname__  # this package's source is in every cache key
        reached.append(value)
        # A plain function compiles through an overload, which its bytecode does not show.
        return value.__name__ + _file_digest(value.__code__.co_filename)
    if inspect.isclass(value) or inspect.isroutine(value) or isinstance(value, np.ufunc):
        return f"{module}.{value.__name__}{getattr(value, '_fields', '')}"
    if hasattr(value, "symbol") and hasattr(value, "sig"):  # numba.types.ExternalFunction
        return f"{value.symbol}{value.sig}"
    if type(value).__module__.startswith("numba.core.types"):
        return str(value)
    try:
        return hashlib.sha256(pickle.dumps(value)).hexdigest()
    except Exception:
        return uuid.uuid4().hex  # what cannot be identified is never served from the cache


@functools.cache
def _file_digest(path: str) -> str:
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except OSError:
        return ""
