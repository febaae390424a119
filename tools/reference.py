"""Print docs/reference.md, from the registry. `make reference` writes it."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Iterator
from typing import Any

from reference_records import kernels, records

from pivotlab import registry
from pivotlab.comparison.checking.promises import _role_checks, promise_of
from pivotlab.compose.fields import Field, declared_fields


def page() -> str:
    lines = ["# Reference: algorithms, roles and strategies", ""]
    lines += ["`make reference` generates this page from the registry.", "", "## Algorithms", ""]
    algorithms = registry.registered()
    for name, target in algorithms.items():
        if not isinstance(target, str):
            lines += [f"### `{name}`", "", _prose(target), "", *_options(target)]
    lines += ["## Presets", "", "| Preset | Stands for |", "|---|---|"]
    lines += [f"| `{n}` | `{t}` |" for n, t in algorithms.items() if isinstance(t, str)]
    lines += ["", "## Roles", ""]
    for role in registry.roles():
        lines += [f"### `{role._role_name}`: `{role.__name__}`", "", _prose(role), ""]
        lines += [*_methods(role), "", *_options(role)]
        if promises := [promise_of(each) for each in _role_checks(role)]:
            lines += ["Each strategy promises:", "", *(f"- {each}" for each in promises), ""]
        for form in registry.forms_of(role):
            lines += [f"#### Written as a `{form.__name__}`", "", _prose(form), ""]
            lines += [*_methods(form, role), ""]
        for name, strategy in registry.registered(role).items():
            lines += [f"#### `{name}`", "", _prose(strategy), "", *_options(strategy, role)]
    return "\n".join([*lines, *records(), *kernels()])


def _prose(target: Any) -> str:
    return inspect.cleandoc(target.__doc__ or "")


def _methods(role: Any, base: Any = None) -> Iterator[str]:
    for name, function in role._functions.items():
        if not name.startswith("_") and name not in getattr(base, "_functions", ()):
            signature = re.sub(r"'|self(, )?", "", str(inspect.signature(function)))
            needed = " (required)" if getattr(function, "__isabstractmethod__", False) else ""
            yield f"- `{name}{signature}`{needed}. {' '.join(_prose(function).split())}".rstrip()


def _options(cls: type, base: type | None = None) -> list[str]:
    inherited = declared_fields(base) if base else {}
    rows = [
        f"| `{name}` | `{str(field.default).lower()}` | {_allowed(field)} | {field.doc} |"
        for name, field in declared_fields(cls).items()
        if field.is_option and inherited.get(name) != field
    ]
    table = ["| Setting | Default | Takes | Meaning |", "|---|---|---|---|", *rows, ""]
    state = [field for field in declared_fields(cls).values() if field.is_exposed]
    public = [line for f in state for line in (f"A subclass may use `{f.name}`. {f.doc}", "")]
    return table * bool(rows) + public


def _allowed(field: Field) -> str:
    if field.is_role:
        return f"`{field.kind.__name__}`"
    if field.choices:
        return ", ".join(str(choice).lower() for choice in field.choices)
    limits = {">=": field.minimum, ">": field.above, "<=": field.maximum, "<": field.below}
    finite = [f"{s} {v:g}" for s, v in limits.items() if v is not None and math.isfinite(v)]
    return f"{field.kind.__name__} {', '.join(finite)}".strip()


if __name__ == "__main__":
    print(page(), end="")
