from __future__ import annotations

import inspect
from typing import Annotated, Any

from typer import Argument

from pivotlab.cli import options
from pivotlab.errors import InputError, suggest


def command(
    role: Annotated[str | None, Argument(help="A role, 'algorithm' or 'suite'.")] = None,
    as_json: options.AsJson = False,
    plugins: options.Plugins = None,
) -> None:
    """List algorithms, presets, strategies and suites. With a role, show their options too."""
    options.load_plugins(plugins)
    entries = _entries()
    if role is not None:
        known = {entry["role"] for entry in entries}
        wanted = role if role in known else role.removesuffix("s")
        if wanted not in known:
            raise InputError(f"There is no role named {role}. {suggest(role, known)}")
        entries = [entry for entry in entries if entry["role"] == wanted]
    if as_json:
        options.print_json(entries)
    else:
        _show(entries, with_options=role is not None)


def _summary(target: Any) -> str:
    return " ".join((inspect.getdoc(target) or "").split("\n\n")[0].split())


def _default(field: Any) -> Any:
    if isinstance(field.default, str | int | float):
        return field.default
    return None if field.default is ... else "default"


def _entries() -> list[dict[str, Any]]:
    from pivotlab import registry
    from pivotlab.compose.fields import declared_fields
    from pivotlab.problems.sets.collections import COLLECTIONS
    from pivotlab.problems.sets.suites import SUITES

    entries = []
    for role in (None, *registry.roles()):
        for name, target in registry.registered(role).items():
            is_preset = isinstance(target, str)
            fields = {} if is_preset else declared_fields(target)
            entries.append(
                {
                    "role": role._role_name if role else "algorithm",
                    "interface": role.__name__ if role else "Algorithm",
                    "name": name,
                    "description": f"A preset for {target}" if is_preset else _summary(target),
                    "options": {key: _default(f) for key, f in fields.items() if f.is_option},
                }
            )
    suites: dict[str, Any] = {**SUITES, **COLLECTIONS}
    for name, suite in suites.items():
        description = suite.description + " (pivotlab fetch)" * (name in COLLECTIONS)
        about = {"name": name, "description": description, "options": {}}
        entries.append({"role": "suite", "interface": "Problem", **about})
    return entries


def _show(entries: list[dict[str, Any]], with_options: bool) -> None:
    from pivotlab.comparison.reports.document import Document
    from pivotlab.comparison.reports.table import Table

    groups: dict[str, list[list[str]]] = {}
    for entry in entries:
        defaults = ", ".join(f"{key}={value}".lower() for key, value in entry["options"].items())
        row = [entry["name"], entry["description"], *[defaults] * with_options]
        groups.setdefault(f"{entry['role']} ({entry['interface']})", []).append(row)
    heads = ["Name", "What it is", *["Options and roles"] * with_options]
    tables = [Table(title, heads, rows) for title, rows in groups.items()]
    Document("", "Choose with name[key=value], and make a grid with a|b or *.", tables).show()
