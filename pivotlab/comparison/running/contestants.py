"""From names, grids and functions to contestants."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pivotlab import registry
from pivotlab.comparison.running import shipping
from pivotlab.comparison.storing import identity, models, reach
from pivotlab.comparison.storing.records import ContestantEntry
from pivotlab.compose.origin import is_ours
from pivotlab.errors import IncompatibleError, InputError
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.function import as_algorithm
from pivotlab.pipeline.oversight import is_interpreted
from pivotlab.pipeline.recovery import NoRecovery, Recovery
from pivotlab.registry import Configuration


@dataclass(frozen=True)
class Contestant:
    entry: ContestantEntry
    packed: bytes
    kinds: tuple[str, ...]
    is_portable: bool = True  # whether a command can name it, given the plugins
    modules: tuple[str, ...] = ()  # the user's, in which its parts are defined
    is_in_plugins: bool = False  # they are all plugins, or modules beside those
    models: tuple[tuple[str, bytes], ...] = ()  # the files that its options name


def listed(given: Any) -> list[Any]:
    """Accept one thing where several are expected."""
    is_single = isinstance(given, str | bytes | os.PathLike) or not hasattr(given, "__iter__")
    return [given] if is_single else list(given)


def _configurations(given: Any) -> list[Configuration]:
    if isinstance(given, str):
        return registry.expand(given)
    if isinstance(given, Configuration | Algorithm):
        return [given.configuration if isinstance(given, Algorithm) else given]
    if callable(given) and not isinstance(given, type):
        cls = as_algorithm(given)
        return [Configuration(cls.__name__, cls.__name__, cls, frozenset(), {})]
    raise InputError(f"A contestant is a name, a grid or a function, not {given!r:.80}.")


def contestants(given: Any, strict: bool = False) -> tuple[list[Contestant], list[str]]:
    """Assemble and compile each. Also return notes on those that are left out."""
    found: dict[str, Contestant] = {}
    notes = []
    for label, item in _labelled(given):
        configurations = _configurations(item)
        if label and len(configurations) > 1:
            raise InputError(f"The label {label} needs one contestant, but {item} is a grid.")
        for configuration in configurations:
            try:
                new = _contestant(_unrescued(configuration) if strict else configuration, label)
            except IncompatibleError as error:
                if len(configurations) == 1:
                    raise
                notes.append(f"{configuration} is left out: {error}")
                continue
            if label and new.entry.code in (each.entry.code for each in found.values()):
                code = identity.digest([new.entry.code, label])  # so that each has its own runs
                new = dataclasses.replace(new, entry=dataclasses.replace(new.entry, code=code))
            if found.setdefault(new.entry.name, new).entry != new.entry:
                raise InputError(f"Two contestants are named {new.entry.name}. Register each.")
    if not found:
        raise InputError(" ".join(["There is no contestant to run.", *notes[:1]]))
    if len({each.entry.code for each in found.values()}) < len(found):
        raise InputError("A contestant is given both with a label and without. Label both.")
    return list(found.values()), notes


def _labelled(given: Any) -> Iterator[tuple[str, Any]]:
    for item in [given] if isinstance(given, Mapping) else listed(given):
        if not isinstance(item, Mapping):
            yield "", item
        for label in item if isinstance(item, Mapping) else ():
            if not (isinstance(label, str) and label.strip()):
                raise InputError(f"A contestant's label must be some text, not {label!r:.80}.")
            yield label, item[label]


def _unrescued(configuration: Configuration) -> Configuration:
    """Set `recovery=none`, here and in every algorithm within. The name stays as it was given."""
    values = dict(configuration.values)
    for key, part in configuration.parts.items():
        if not issubclass(part.cls, Recovery):
            values[key] = _unrescued(part)
        elif key in configuration.given and part.cls is not NoRecovery:
            raise InputError(f"A strict comparison has no recovery, but {configuration} names one.")
        else:
            values[key] = registry.configure("none", Recovery)
    return dataclasses.replace(configuration, values=values)


def _contestant(configuration: Configuration, label: str = "") -> Contestant:
    name = str(configuration)
    configuration.cls(configuration).compile()
    # Two names for one configuration are measured apart, which shows the noise.
    code = reach.code_digest(configuration, name)
    package = getattr(configuration.cls, "module", "").partition(".")[0]
    library = package and f"{package} {identity.version(package)}"
    word, choices, full_name = (
        configuration.base_word,
        configuration.choices,
        configuration.full_name,
    )
    is_named = is_ours(configuration.cls.__module__) or (
        registry.registered().get(word) is configuration.cls
    )
    classes = [part.cls for part in configuration.walk()]
    modules = tuple(dict.fromkeys(c.__module__ for c in classes if not is_ours(c.__module__)))
    has_own_driver = any(issubclass(c, Algorithm) and c.__module__ in modules for c in classes)
    entry = ContestantEntry(
        *(label or name, code, word, choices, library, full_name),
        interpreted=is_interpreted(configuration),
        labelled=name if label not in ("", name) else "",
        has_own_driver=has_own_driver,
    )
    neighbours = shipping.neighbours()
    is_in_plugins = is_named and all(
        m.startswith("pivotlab_plugin_") or m.partition(".")[0] in neighbours for m in modules
    )
    packed, kinds = shipping.pack_contestant(configuration, name), configuration.cls.problem_kinds
    is_portable = is_named and "__main__" not in modules
    files = tuple((file, data) for file, data in models.contents(configuration) if file)
    return Contestant(entry, packed, kinds, is_portable, modules, is_in_plugins, files)
