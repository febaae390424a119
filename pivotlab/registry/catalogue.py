"""What is registered under which name, and the loading of families and plugins."""

from __future__ import annotations

import functools
import hashlib
import importlib
import importlib.metadata
import os
import pkgutil
import re
import sys
import threading
import traceback
import types
import warnings
from pathlib import Path
from typing import Any

from pivotlab.compose.fields import declared_fields
from pivotlab.errors import InputError, PivotlabError, PivotlabWarning, suggest
from pivotlab.names import parse

ENTRY_POINT_GROUP = "pivotlab.plugins"
_FAMILIES_PACKAGE = "pivotlab.algorithms"
_VALID_NAME = re.compile(r"[a-z][a-z0-9]*([-_.][a-z0-9]+)*")

# By role. Algorithms and their presets are under None. A preset is held as its name's text.
_tables: dict[type | None, dict[str, Any]] = {None: {}}
_plugins: dict[Path, str] = {}
_loaded: set[str] = set()
_built_in_algorithms: set[str] = set()
_scripts: dict[tuple[Any, str], tuple[str, Any]] = {}  # what registered each of a user's names
_redefined: list[str] = []
_lock = threading.RLock()


def table_key(cls: Any) -> Any:
    """Return the role that a class fills, or None for an algorithm."""
    return None if cls is None or cls._role_name == "algorithm" else cls._role


def register(name: str, target: Any = None) -> Any:
    """Name a strategy class, an algorithm class or a preset. Without a target, decorate one."""
    if not isinstance(name, str) or not _VALID_NAME.fullmatch(name):
        raise InputError(
            f"{name!r} cannot be registered. Give a name of lower-case words joined by hyphens, "
            'as in @pivotlab.register("least-recent").'
        )
    if target is None:
        return functools.partial(register, name)
    if isinstance(target, str):
        parse(target)
        role = None
    elif isinstance(target, type) and getattr(target, "_role", None) is not None:
        role = table_key(target)
    else:
        raise InputError(
            f"{getattr(target, '__name__', target)} cannot be registered: it must extend a role, "
            "such as pivotlab.PrimalPricing, or pivotlab.Algorithm."
        )
    if not _is_built_in(target):
        _load_built_in(role, None)  # so that a clash is found now, and never hides a built-in
    table = _tables.setdefault(role, {})
    script = _running_script()
    is_rerun = (earlier := _scripts.get((role, name))) is not None and _reruns(script, earlier)
    if name in table and not (is_rerun or _redefines(target, table[name], name)):
        kind = "algorithm" if role is None else f"{role._role_name} strategy"
        raise InputError(f"The {kind} name {name} is already taken by {_origin(table[name])}.")
    if name in table:
        _redefined.append(name)
    table[name] = target
    if not _is_built_in(target):
        _scripts[role, name] = script
    if role is None and _is_built_in(target):
        _built_in_algorithms.add(name)
    return target


def revision() -> int:
    """Return a number that changes whenever a name comes to mean something else."""
    return len(_redefined)


def _is_built_in(target: Any) -> bool:
    if not isinstance(target, str):
        return target.__module__.startswith(_FAMILIES_PACKAGE)
    frame: Any = sys._getframe()
    while frame.f_globals.get("__name__") in (__name__, f"{_FAMILIES_PACKAGE}.api"):
        frame = frame.f_back
    return frame.f_globals.get("__name__", "").startswith(_FAMILIES_PACKAGE)


def _running_script() -> tuple[str, Any]:
    """Return the module whose top-level code is running, and that code: a file's, or a cell's."""
    frame: Any = sys._getframe()
    while frame.f_back is not None and frame.f_code.co_name != "<module>":
        frame = frame.f_back
    return frame.f_globals.get("__name__", ""), frame.f_code


def _reruns(script: tuple[str, Any], earlier: tuple[str, Any]) -> bool:
    return script[0] == earlier[0] and script[1] is not earlier[1]


def _origin(target: Any) -> str:
    if isinstance(target, str):
        return f"the preset for {target}"
    return f"{target.__module__}.{target.__qualname__}"


def _redefines(new: Any, old: Any, name: str) -> bool:
    """Say whether this is a notebook cell or a plugin being run again."""
    if isinstance(new, str) and isinstance(old, str):
        return name not in _built_in_algorithms
    return _origin(new) == _origin(old)


@functools.cache
def _families() -> list[str]:
    package = importlib.import_module(_FAMILIES_PACKAGE)
    found = [module.name for module in pkgutil.iter_modules(package.__path__) if module.ispkg]
    return sorted(found, key=lambda family: family != "simplex")  # the commonest first


def _load_family(family: str) -> None:
    with _lock:
        if family not in _loaded:
            package = importlib.import_module(f"{_FAMILIES_PACKAGE}.{family}")
            for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
                importlib.import_module(module.name)
            _loaded.add(family)


def _load_built_in(role: type | None, wanted: str | None) -> None:
    """Import the families that can fill a role, stopping early once `wanted` is known."""
    families = _families()
    if role is not None:
        families = [
            f for f in families if f"{role.__module__}.".startswith(f"{_FAMILIES_PACKAGE}.{f}.")
        ]
    for family in families:
        if wanted in _tables.get(role, ()):
            return
        _load_family(family)


def _load_entry_points() -> None:
    with _lock:
        if ENTRY_POINT_GROUP not in _loaded:
            _loaded.add(ENTRY_POINT_GROUP)
            for point in importlib.metadata.entry_points(group=ENTRY_POINT_GROUP):
                try:
                    point.load()
                except Exception as error:
                    message = f"The installed plugin {point.name} failed to load: {error!r}"
                    warnings.warn(message, PivotlabWarning, stacklevel=2)


def registered(role: type | None = None) -> dict[str, Any]:
    """Return a role's strategies by name or, with no role, the algorithms and presets."""
    key = table_key(role)
    _load_built_in(key, None)
    _load_entry_points()
    return dict(sorted(_tables.get(key, {}).items()))


def find(role: type | None, name: str) -> Any:
    """Return the class, or the preset's text, that a name stands for."""
    key = table_key(role)
    _load_built_in(key, name)
    table = _tables.get(key, {})
    if name not in table:
        table = registered(role)
    if name not in table:
        kind = "algorithm" if key is None else f"{key._role_name} strategy"
        raise InputError(f"There is no {kind} named {name}. {suggest(name, table)}")
    return table[name]


def roles() -> list[Any]:
    """Return every role that has a strategy or that an algorithm uses."""
    classes = [target for target in registered().values() if isinstance(target, type)]
    used = [f.kind for cls in classes for f in declared_fields(cls).values() if f.is_role]
    keys: set[Any] = {key for key in (*_tables, *map(table_key, used)) if key is not None}
    return sorted(keys, key=lambda role: (role._role_name, role.__name__))


def load_plugin(path: str | os.PathLike[str]) -> None:
    """Run a Python file so that it can register things. An unchanged file runs only once."""
    file, digest = Path(path).resolve(), hashlib.sha256(_source(path)).hexdigest()
    if _plugins.get(file) != digest:
        _plugins.pop(file, None)  # if it fails now, no worker or report's command may name it
        run_file(path)
        _plugins[file] = digest


def _source(path: str | os.PathLike[str]) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the plugin {path}: {error.strerror}.") from None


def run_file(path: str | os.PathLike[str]) -> types.ModuleType:
    """Run a user's Python file as a module of its own."""
    file, source = Path(path).resolve(), _source(path)
    label = hashlib.sha256(os.fsencode(file)).hexdigest()[:8]
    module = types.ModuleType(f"pivotlab_plugin_{label}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))  # so that it can import its neighbours
    try:
        exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(file)]
        line = frames[-1].lineno if frames else getattr(error, "lineno", 1)
        cause = error if isinstance(error, PivotlabError) else f"{type(error).__name__}: {error}"
        raise InputError(f"The plugin {path} failed at line {line}: {cause}") from error
    return module


def loaded_plugins() -> list[Path]:
    """Return the plugin files that this process has run, in order."""
    return list(_plugins)
