"""Pickle work for another process. Code that it could not import travels by value."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import importlib
import io
import marshal
import pkgutil
import sys
import threading
import uuid
import weakref
from collections.abc import Iterable
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle

from pivotlab import registry
from pivotlab.comparison.storing import reach
from pivotlab.compose import extensions
from pivotlab.compose.fields import NO_DEFAULT, annotations_of, declared_fields
from pivotlab.compose.fingerprint import Fingerprint
from pivotlab.compose.kernel import Kernel
from pivotlab.compose.origin import is_installed, is_ours
from pivotlab.compose.record import RecordClass
from pivotlab.compose.strategy import extensible
from pivotlab.errors import CompileError, InputError

_REBUILT = {"_fields", "_own_layout", "_functions", "_role", "_role_name"}
_EXTENSIONS = object()
_tokens: weakref.WeakKeyDictionary[type, str] = weakref.WeakKeyDictionary()
_received: dict[str, type] = {}
_lock = threading.Lock()  # cloudpickle's list of modules is global


def _private_modules() -> set[str]:
    """Name the main script, the plugins, and the modules that plugins import from beside them."""
    folders = {str(plugin.parent) for plugin in registry.loaded_plugins()}
    names = {"__main__"}
    for name, module in list(sys.modules.items()) if folders else ():
        file = getattr(module, "__dict__", {}).get("__file__")
        if file and "." not in name and name != "pivotlab":
            path = Path(file)
            is_package = hasattr(module, "__path__")  # a plugin may itself be an __init__.py
            folder = path.parent.parent if is_package else path.parent
            if str(folder) in folders and not str(folder).endswith("-packages"):
                names.add(name)
    return names


def neighbours() -> set[str]:
    """Name the modules that plugins import from beside them."""
    return _private_modules() - {"__main__"}


def _own_modules() -> set[str]:
    """Name the user's packages that can travel by value: plain Python, and not installed.

    A worker that imported one would miss a global that has been set since, or see a later edit.
    """
    plain, bound = set[str](), set[str]()
    for name, module in list(sys.modules.items()):
        members, package = getattr(module, "__dict__", {}), name.partition(".")[0]
        if members.get("__file__") and not (is_ours(package) or is_installed(package)):
            # Numba knows a user's own types only through what importing them registers.
            classes = [each for each in list(members.values()) if isinstance(each, type)]
            bases = (base.__module__ for each in classes for base in each.__mro__)
            has_types = any(base.startswith("numba.core.types") for base in bases)
            is_plain = str(members["__file__"]).endswith(".py") and not has_types
            (plain if is_plain and "-packages" not in members["__file__"] else bound).add(package)
    return {
        name for name in plain - bound if getattr(sys.modules.get(name), "__name__", "") == name
    }


class _Pickler(cloudpickle.Pickler):
    private: set[str]
    compiled: list[Any]  # the kernels, records and Numba functions that have been met

    def _is_private(self, value: Any, qualified_name: str) -> bool:
        module = value.__module__
        if module.partition(".")[0] in self.private or module not in sys.modules:
            return True
        try:
            return (
                functools.reduce(getattr, qualified_name.split("."), sys.modules[module]) != value
            )
        except AttributeError:
            return True

    def reducer_override(self, value: Any) -> Any:
        if value is NO_DEFAULT:
            return pkgutil.resolve_name, ("pivotlab.compose.fields:NO_DEFAULT",)
        if isinstance(value, CodeType):  # cloudpickle would drop the file's name, which errors give
            return marshal.loads, (marshal.dumps(value),)
        if value is _EXTENSIONS:  # pickled last, when all the code has been met
            return list, (self._extensions(),)
        if isinstance(value, Kernel | RecordClass) or hasattr(type(value), "nopython_signatures"):
            self.compiled.append(value)
        if extensions.methods_of(value) is not None and self._is_private(value, value.__name__):
            return extensions.reduce_jitclass(value)
        if isinstance(value, Kernel) and self._is_private(value, value.label):
            return Kernel, (value.function, value.style, value.gil)
        if isinstance(value, RecordClass) and "_built_in" in vars(value):
            return extensible, (vars(value)["_built_in"],)
        if isinstance(value, RecordClass) and self._is_private(value, value.__qualname__):
            return _declare, (_tokens.setdefault(value, uuid.uuid4().hex), *_declaration(value))
        return super().reducer_override(value)

    def _extensions(self) -> list[tuple[Any, ...]]:
        """Return the overloads that the code needs. They live in Numba's tables, not in it."""
        try:
            foreign = Fingerprint(*self.compiled).foreign
        except CompileError:  # the worker will meet it too, and report it
            return []
        found = [each for each in foreign if isinstance(each, extensions.Extension)]
        return [(each.register, each.arguments, each.options, each.function) for each in found]


def _opened(contents: Any, registrations: list[tuple[Any, ...]]) -> Any:
    for registration in registrations:
        extensions.register_again(*registration)
    return contents


def _declaration(cls: Any) -> tuple[Any, ...]:
    """Recover the class statement of a record or strategy, whose attributes are now properties."""
    fields, functions = declared_fields(cls), vars(cls).get("_functions", {})
    namespace = {
        key: value
        for key, value in vars(cls).items()
        if key not in fields and key not in _REBUILT and not key.startswith("__")
    }
    for function in functions.values():
        with contextlib.suppress(CompileError):  # the names in them will not be there later
            function.__annotations__ = annotations_of(function)
    namespace |= functions
    namespace |= {
        k: dataclasses.replace(f, kind=None) for k, f in fields.items() if f.is_option or f.shown_in
    }
    namespace |= {"__module__": cls.__module__, "__qualname__": cls.__qualname__}
    namespace |= {"__doc__": cls.__doc__, "__annotations__": annotations_of(cls)}
    keywords = {"role": cls._role_name} if vars(cls).get("_role") is cls else {}
    return cls.__name__, cls.__bases__, namespace, keywords


def _declare(token: str, name: str, bases: Any, namespace: Any, keywords: Any) -> Any:
    """Make each class once in a process, however many contestants bring it."""
    if token not in _received:
        _received[token] = type(bases[0])(name, bases, namespace, **keywords)
    return _received[token]


def pack_contestant(configuration: registry.Configuration, label: str) -> bytes:
    """Pack a contestant with the user's code as this process has it, if that can be pickled."""
    modules = {part.cls.__module__ for part in configuration.walk()}
    if not all(map(is_ours, modules)):
        importable = sorted(m for m in modules if m.partition(".")[0] not in _private_modules())
        contents = _Call(_import, importable), reach.named_by(configuration), configuration
        with contextlib.suppress(InputError):
            return pack(_Call(_registered, *contents), label, _own_modules())
    return pack(configuration, label)


class _Call:
    """Unpickles as the result of a call."""

    def __init__(self, function: Any, *arguments: Any) -> None:
        self.reduced = function, arguments

    def __reduce__(self) -> Any:
        return self.reduced


def _import(modules: list[str]) -> None:
    """Let a user's modules set up whatever they do, on a machine that has them."""
    for name in modules:
        with contextlib.suppress(ImportError):
            importlib.import_module(name)


def _registered(_: None, named: list[tuple[str, Any]], contents: Any) -> Any:
    for name, target in named:
        registry.register(name, target)
    return contents


def pack(value: Any, label: str, by_value: Iterable[str] = ()) -> bytes:
    """Return bytes for `pickle.loads`."""
    stream, private = io.BytesIO(), _private_modules() | set(by_value)
    pickler = _Pickler(stream)
    pickler.private, pickler.compiled = private, []
    with _lock, contextlib.ExitStack() as stack:
        for name in private - {"__main__"} - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        try:
            pickler.dump(_Call(_opened, value, _EXTENSIONS))
        except Exception as error:
            raise InputError(f"{label} cannot be sent to a worker process: {error}.") from error
    return stream.getvalue()
