"""Where names become algorithms.

`register` gives a name to a strategy, an algorithm or a preset. `configure` turns a name such as
`dual-simplex[pricing=devex]` into a `Configuration`, and `expand` turns a grid into several.
"""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import re
from collections.abc import Iterator
from typing import Any

from pivotlab._naming import loading, owners
from pivotlab._naming.configuration import Configuration, Listed, items_of, listed
from pivotlab._naming.loading import load_plugin, loaded_plugins, run_file
from pivotlab._naming.settings import apply_settings, limit_grid
from pivotlab._naming.values import default_of
from pivotlab.compose.fields import REQUIRED, declared_fields
from pivotlab.compose.strategy import Strategy, extensible
from pivotlab.errors import InputError, suggest
from pivotlab.names import EVERY, MAX_DEPTH, Name, parse, split

__all__ = [
    "Configuration",
    "Listed",
    "configure",
    "expand",
    "forms_of",
    "items_of",
    "listed",
    "load_plugin",
    "loaded_plugins",
    "register",
    "registered",
    "roles",
    "run_file",
]
__path__: list[str] = []  # so that old pickles can import the modules that were once inside

MAX_LIST = 15
_VALID_NAME = re.compile(r"[a-z][a-z0-9]*([-_.][a-z0-9]+)*")

# By role. Algorithms and their presets are under None. A preset is held as its name's text.
_tables: dict[type | None, dict[str, Any]] = {None: {}}
_built_in_algorithms: set[str] = set()
_scripts: dict[tuple[Any, str], tuple[str, Any]] = {}  # what registered each of a user's names
_redefined: list[str] = []


def table_key(cls: Any) -> Any:
    """Return the role that a class fills, or None for an algorithm."""
    if cls is None or cls._role_name == "algorithm":
        return None
    # A role that extends one of its own name is another way to write the same strategies.
    return [b for b in cls.__mro__ if vars(b).get("_role_name") == cls._role_name][-1]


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
    if not owners.is_built_in(target):
        _load_built_in(role, None)  # so that a clash is found now, and never hides a built-in
    table = _tables.setdefault(role, {})
    script = owners.running_script()
    is_rerun = (earlier := _scripts.get((role, name))) is not None and owners.reruns(
        script, earlier
    )
    if name in table and not (is_rerun or _redefines(target, table[name], name)):
        kind = "algorithm" if role is None else f"{role._role_name} strategy"
        raise InputError(
            f"The {kind} name {name} is already taken by {owners.origin(table[name])}."
        )
    if name in table:
        _redefined.append(name)
    table[name] = target
    if not owners.is_built_in(target):
        _scripts[role, name] = script
    if role is None and owners.is_built_in(target):
        _built_in_algorithms.add(name)
    return target


def revision() -> int:
    """Return a number that changes whenever a name comes to mean something else."""
    return len(_redefined)


def _redefines(new: Any, old: Any, name: str) -> bool:
    """Say whether this is a notebook cell or a plugin being run again."""
    if getattr(old, "__dict__", {}).get(
        "_yields_name"
    ):  # a released program may have taken it first
        return True
    if isinstance(new, str) and isinstance(old, str):
        return name not in _built_in_algorithms
    return owners.origin(new) == owners.origin(old)


def _load_built_in(role: type | None, wanted: str | None) -> None:
    """Import the families that can fill a role, stopping early once `wanted` is known."""
    for home in loading.homes(role):
        if wanted in _tables.get(role, ()):
            return
        loading.load_home(home)


def registered(role: type | None = None) -> dict[str, Any]:
    """Return a role's strategies by name or, with no role, the algorithms and presets."""
    key = table_key(role)
    _load_built_in(key, None)
    loading.load_entry_points()
    table = [item for item in sorted(_tables.get(key, {}).items()) if not _is_unlisted(item[1])]
    return {name: each for name, each in table if key is None or issubclass(each, role._role)}  # type: ignore[union-attr]


def _is_unlisted(target: Any) -> bool:
    """Say whether a name only joins other algorithms, so that `*` should not stand for it."""
    return bool(getattr(target, "_is_unlisted", False))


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


def base_class(role: Any, name: str) -> Any:
    """Return a role's strategy as a class to extend. A built-in one keeps its private parts."""
    if role._role is None or not isinstance(name, str):
        raise InputError('Ask a role for a name, as in pivotlab.DualPricing.named("devex").')
    if "[" in name:
        raise InputError(f"named takes a bare name, unlike {name}. Set defaults in your class.")
    cls = find(role, name.strip().lower())
    if not issubclass(cls, role._role):
        raise InputError(f"{name} is not a {role._role.__name__}.")
    return extensible(cls) if owners.is_built_in(cls) and issubclass(cls, Strategy) else cls


def roles() -> list[Any]:
    """Return every role that has a strategy or that an algorithm uses."""
    keys: list[Any] = [None]
    for key in keys:  # grows as strategies show roles of their own
        classes = [target for target in registered(key).values() if isinstance(target, type)]
        used = [f.kind for cls in classes for f in declared_fields(cls).values() if f.is_role]
        keys += [new for new in dict.fromkeys([*_tables, *map(table_key, used)]) if new not in keys]
    return sorted(keys[1:], key=lambda role: (role._role_name, role.__name__))


def forms_of(role: Any) -> list[Any]:
    """Return the other ways in which a role's strategies can be written."""
    return [each for each in role.__subclasses__() if table_key(each) is role is not each._role]


def expand(text: str, role: type | None = None) -> list[Configuration]:
    """Return each distinct configuration in a grid of algorithms, or of a role's strategies."""
    return _expand(parse(text), role, depth=0)


def configure(text: str, role: type | None = None) -> Configuration:
    """Return the one configuration that a name stands for."""
    return _single(text, role, depth=0)


def _single(text: str, role: type | None, depth: int) -> Configuration:
    found = _expand(parse(text), role, depth)
    if len(found) != 1:
        raise InputError(
            f"{text} is a grid of {len(found)} configurations, but one is needed here. "
            "Choose one, or give the grid to compare."
        )
    return found[0]


def _expand(names: tuple[Name, ...], role: type | None, depth: int) -> list[Configuration]:
    if depth > 2 * MAX_DEPTH:
        raise InputError(f"{names[0].word} is defined in terms of itself.")
    found: dict[str, Configuration] = {}
    fill = functools.partial(_expand, depth=depth + 1)
    for name in names:
        if len(items := split(name)) > 1:
            found.update((str(each), each) for each in _expand_list(items, role, depth))
            continue
        for word in registered(role) if name.word == EVERY else [name.word]:
            base = _base(word, role, depth)
            if role is not None and not issubclass(base.cls, role):
                if name.word == EVERY:
                    continue
                raise InputError(f"{word} cannot fill this role, which needs a {role.__name__}.")
            found.update((str(each), each) for each in apply_settings(base, name, fill))
            limit_grid(len(found))
    return list(found.values())


def _expand_list(items: list[Name], role: Any, depth: int) -> Iterator[Configuration]:
    if not hasattr(role, "_list"):
        joined = "+".join(item.word for item in items)
        raise InputError(f"{joined} lists several names with +, but only one can stand here.")
    if len(items) > MAX_LIST:
        raise InputError(f"A list may hold at most {MAX_LIST} strategies.")
    axes = [_expand((item,), role, depth + 1) for item in items]
    limit_grid(math.prod(map(len, axes)))
    return map(listed, itertools.product(*axes))


def _base(word: str, role: type | None, depth: int) -> Configuration:
    """Return what a bare word means: a class with its defaults, or a preset."""
    target = find(role, word)
    if isinstance(target, str):
        preset = _single(target, None, depth + 1)
        return Configuration(word, preset.base_word, preset.cls, frozenset(), preset.values)
    return Configuration(word, word, target, frozenset(), _defaults(target, word, depth))


def _defaults(cls: type, word: str, depth: int) -> dict[str, Any]:
    fields = [field for field in declared_fields(cls).values() if field.is_option]
    fields.sort(key=lambda field: getattr(field.kind, "_is_named_last", False))
    return {
        f.name: _single(f.default, f.kind, depth + 1)
        if f.is_role and f.default is not REQUIRED
        else default_of(f, cls, word)
        for f in fields
    }


def completed(configuration: Configuration) -> Configuration:
    """Give a configuration that an earlier release pickled the choices that have come since."""
    values = configuration.values
    values = {k: completed(v) if isinstance(v, Configuration) else v for k, v in values.items()}
    defaults = _defaults(configuration.cls, configuration.word, 0)
    return dataclasses.replace(configuration, values=defaults | values)
