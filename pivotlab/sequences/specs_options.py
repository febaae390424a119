"""Turn the options of a SPECS file into an algorithm's name."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

from pivotlab.compose.fields import declared_fields
from pivotlab.errors import InputError
from pivotlab.problems.formats.specs import Specs
from pivotlab.registry import Configuration, configure, registered

_SAME_NAME = (
    *(f"{word} tolerance" for word in ("feasibility", "optimality", "pivot", "row", "subspace")),
    *("superbasics limit", "major iterations", "minor iterations", "penalty parameter"),
    *("lagrangian", "verify"),
)


def _settings(keyword: str, value: Any) -> dict[str, Any]:
    """Return what a keyword may set, by dotted path. The first that the algorithm has is used."""
    if keyword in _SAME_NAME:
        return {keyword.replace(" ", "_"): value}
    return {
        "aij tolerance": {"basis.drop_tolerance": value},
        "linesearch tolerance": {"line_search.curvature": value},
        "hessian dimension": {"direction.hessian_dimension": value},
        "factorization frequency": {
            "reinversion_interval": value,
            "reinversion": f"every[iterations={value}]",
        },
        "partial price": {"pricing": f"partial[segments={value}]"},
        "crash option": {"crash": "triangular" if value else "slack"},
        "scale option": {"scaling": "geometric" if value else "none"},
    }.get(keyword, {})


def name_with(specs: Specs, name: str) -> str:
    """Add the file's options to a name. One that does not apply gets a note."""
    configuration = named = configure(name)
    for keyword, value in specs.values.items():
        settings = _settings(keyword, value)
        try:
            paths = [(path.split("."), setting) for path, setting in settings.items()]
            changes = (_set(configuration, p, v, _is_given(named, p)) for p, v in paths)
            changed = next(filter(None, changes), None)
        except InputError as error:
            raise specs.error(keyword, str(error)) from None
        if settings and changed is None:
            specs.note(keyword, f"does not apply to {name}")
        configuration = changed or configuration
    return str(configuration)


def note_idle(specs: Specs, name: str, problem: Any) -> None:
    """Note each keyword that the algorithm takes, but that does nothing on this problem."""
    chosen = configure(name)
    if not hasattr(chosen.cls, "_idle_options"):
        return
    idle = chosen.cls._idle_options(chosen.values, problem)
    for keyword, value in specs.values.items():
        for key in {path.partition(".")[0] for path in _settings(keyword, value)} & idle.keys():
            specs.note(keyword, f"has no effect in {chosen.word} {idle[key]}")


def _is_given(configuration: Configuration, path: Sequence[str]) -> bool:
    key, *deeper = path
    return key in configuration.given and (
        not deeper or _is_given(configuration.values[key], deeper)
    )


def _set(
    configuration: Configuration, path: Sequence[str], value: Any, is_given: bool
) -> Configuration | None:
    key, *deeper = path
    if key not in configuration.values:
        return None
    field, old = declared_fields(configuration.cls)[key], configuration.values[key]
    if deeper:
        new: Any = _set(old, deeper, value, is_given)
    elif field.is_role:
        exists = value.partition("[")[0] in registered(field.kind)
        new = configure(value, field.kind) if exists else None
    else:
        new = field.convert(value, configuration.word)
    if new is None:
        return None
    if not deeper and is_given and str(new) != str(old):
        raise InputError(f"This sets {key} to {new}, but {configuration} says otherwise.")
    values, given = configuration.values | {key: new}, configuration.given | {key}
    return dataclasses.replace(configuration, values=values, given=given)
