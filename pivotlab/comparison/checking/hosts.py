"""Find strategies by name, and algorithms in which to run them."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

from pivotlab import registry
from pivotlab._naming.loading import home_of
from pivotlab.compose.fields import declared_fields
from pivotlab.errors import IncompatibleError, InputError, suggest
from pivotlab.names import EVERY, parse
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.registry import Configuration

_DEPTH = 2
_MAIN = "dual-simplex", "mehrotra", "sqp"  # not auto, which might not reach the strategy


def algorithms(peers: bool = False) -> list[Configuration]:
    """Return each algorithm and preset with its defaults."""
    return [each for each in registry.expand(EVERY) if peers or not each.cls.is_peer]


def named(name: str, role: str | None = None) -> list[Configuration]:
    """Return all that a name or a grid can mean: algorithms, and strategies of any role."""
    tables = {kind: registry.registered(kind) for kind in (None, *registry.roles())}
    labels = {kind: "algorithm" if kind is None else kind._role_name for kind in tables}
    if role is not None and role not in labels.values():
        raise InputError(f"There is no role named {role}. {suggest(role, set(labels.values()))}")
    tables = {kind: table for kind, table in tables.items() if role in (None, labels[kind])}
    words = {each.word for each in parse(name)}
    kinds = [kind for kind, table in tables.items() if words <= {*table, EVERY}]
    if not kinds:
        known = {word for table in tables.values() for word in table}
        raise InputError(f"There is no strategy or algorithm named {name}. {suggest(name, known)}")
    found, errors = [], []
    for kind in kinds:
        try:
            found += registry.expand(name, kind)
        except InputError as error:  # a namesake in another role may lack these options
            errors.append(error)
    if not found and errors:
        raise errors[0]
    return found


def _with(owner: Configuration, key: str, part: Configuration) -> Configuration:
    values = owner.values | {key: part}
    return dataclasses.replace(owner, given=owner.given | {key}, values=values)


def _roles(owner: Configuration) -> Iterator[tuple[str, Any]]:
    """Yield the roles that strategies fill."""
    for key, field in declared_fields(owner.cls).items():
        if field.is_role and not issubclass(field.kind, Algorithm):
            yield key, field.kind


def _placements(
    owner: Configuration, strategy: Configuration, depth: int
) -> Iterator[tuple[str, Configuration]]:
    """Yield each role of `owner` with a choice for it that is, or holds, the strategy."""
    for key, role in _roles(owner):
        if issubclass(strategy.cls, role):
            yield key, strategy
        elif depth > 1:
            for holder in (owner.parts[key], *registry.expand(EVERY, role)):
                if inner := next(_placements(holder, strategy, depth - 1), None):
                    yield key, _with(holder, *inner)
                    break


def placed(owner: Configuration, strategy: Configuration) -> Configuration | None:
    """Return an algorithm with a strategy in its place, which is by choice its role's namesake."""
    own_name = strategy.cls._role_name.replace("-", "_")
    for depth in range(1, _DEPTH + 1):
        if found := dict(_placements(owner, strategy, depth)):
            key = own_name if own_name in found else next(iter(found))
            return _with(owner, key, found[key])
    return None


def _assembles(configuration: Configuration) -> bool:
    try:
        configuration.cls(configuration)
    except IncompatibleError:
        return False
    return True


def hosts(strategy: Configuration) -> list[tuple[Configuration, Configuration]]:
    """Return each algorithm that can use a strategy, as it is by default and with the strategy.

    Where the strategy does not suit the default of another role, one such role is changed too.
    """
    found = []
    for default in algorithms():
        if default.word != default.base_word:
            continue
        for key, choice in _placements(default, strategy, _DEPTH):
            host = _with(default, key, choice)
            partners = (
                _with(host, other, partner)
                for other, role in _roles(host)
                if other != key
                for partner in registry.expand(EVERY, role)
            )
            if usable := host if _assembles(host) else next(filter(_assembles, partners), None):
                found.append((default, usable))
    return found


def main_first(strategy: Configuration) -> list[tuple[Configuration, Configuration]]:
    """Return its `hosts`, led by those of its own family in which its role has its own name."""
    role = strategy.cls._role

    def remoteness(pair: tuple[Configuration, Configuration]) -> tuple[int, ...]:
        host = pair[1]
        is_kin = home_of(host.cls.__module__) == home_of(role.__module__)
        is_named = role._role_name.replace("-", "_") in host.given
        return not is_kin, not is_named, (*_MAIN, host.word).index(host.word)

    return sorted(hosts(strategy), key=remoteness)
