"""Run the code that registers names: our families, installed plugins, and users' files."""

from __future__ import annotations

import functools
import hashlib
import importlib
import importlib.metadata
import os
import pkgutil
import sys
import threading
import traceback
import types
import warnings
from pathlib import Path

from pivotlab.errors import InputError, PivotlabError, PivotlabWarning

ENTRY_POINT_GROUP = "pivotlab.plugins"
FAMILIES_PACKAGE = "pivotlab.algorithms"
HOMES = FAMILIES_PACKAGE, "pivotlab.pipeline"  # of all that is built in

_plugins: dict[Path, str] = {}
_loaded: set[str] = set()
_lock = threading.RLock()


def _free_the_lock() -> None:
    """A forked child has none of the other threads, one of which may hold it."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_the_lock)


@functools.cache
def families() -> list[str]:
    """List the packages that hold algorithms, the commonest first."""
    package = importlib.import_module(FAMILIES_PACKAGE)
    found = [module.name for module in pkgutil.iter_modules(package.__path__)]
    found.sort(key=lambda family: (family != "simplex", family != "auto"))
    return [f"{FAMILIES_PACKAGE}.{family}" for family in found if family != "roles"]


def home_of(module: str) -> str:
    """Return the family, the stage or the shared role that one of our modules is part of."""
    depth = 4 if module.startswith(f"{FAMILIES_PACKAGE}.roles.") else 3
    return ".".join(module.split(".")[:depth]) if module.startswith(HOMES) else ""


def homes(role: type | None) -> list[str]:
    """List where a role's built-in strategies may be or, with no role, the algorithms."""
    return families() if role is None else list(filter(None, [home_of(role.__module__)]))


def load_home(home: str) -> None:
    with _lock:
        if home not in _loaded:
            folder = getattr(importlib.import_module(home), "__path__", [])
            for module in pkgutil.walk_packages(folder, f"{home}."):
                if not module.name.endswith(".conformance"):
                    importlib.import_module(module.name)
            _loaded.add(home)


def load_entry_points() -> None:
    with _lock:
        if ENTRY_POINT_GROUP not in _loaded:
            _loaded.add(ENTRY_POINT_GROUP)
            for point in importlib.metadata.entry_points(group=ENTRY_POINT_GROUP):
                try:
                    point.load()
                except Exception as error:
                    message = f"The installed plugin {point.name} failed to load: {error!r}"
                    warnings.warn(message, PivotlabWarning, stacklevel=2)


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
