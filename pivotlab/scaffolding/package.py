"""Write the package's files from the templates."""

from __future__ import annotations

import dataclasses
import inspect
import keyword
import re
import sys
from pathlib import Path
from typing import Any

import jinja2

import pivotlab
from pivotlab import registry
from pivotlab.comparison.checking import hosts
from pivotlab.compose.fields import declared_fields
from pivotlab.errors import InputError, suggest
from pivotlab.scaffolding.source import requirement

_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "gitignore": ".gitignore",
    "asv.conf.json": "asv.conf.json",
    "benchmarks.py": "benchmarks/benchmarks.py",
    "test.py": "tests/test_{module}.py",
}
_WRITTEN_OUT = ("PrimalPricing", "DualPricing")  # the other roles begin by wrapping a built-in
_TAKEN = {"pivotlab", "numpy", "scipy", "numba", "asv", "pytest", "benchmarks", "tests"}


def public_roles() -> dict[str, Any]:
    forms = (each for role in registry.roles() for each in (*registry.forms_of(role), role))
    roles = (role for role in forms if role.__name__ in dir(pivotlab))
    return {re.sub(r"\B([A-Z])", r"-\1", role.__name__).lower(): role for role in roles}


def _role(text: str) -> Any:
    """Find a role by its class, or by its key in names. `pricing` is the primal method's."""
    roles = public_roles()
    found = {role._role_name.replace("_", "-"): role for role in roles.values()}
    found |= {key.removeprefix("primal-"): role for key, role in roles.items()} | roles
    found |= {role.__name__.lower(): role for role in roles.values()}
    if (key := text.lower().replace("_", "-")) not in found:
        raise InputError(f"There is no role named {text}. {suggest(text, roles)}")
    return found[key]


def _usual(role: Any) -> registry.Configuration:
    """Return the strategy that fills a role by default."""
    first = registry.expand("*", role)[0]
    default, _ = hosts.main_first(first)[0]
    return next((part for part in default.walk() if issubclass(part.cls, role)), first)


def _methods(role: Any) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "parameters": list(inspect.signature(function).parameters)[1:],
            "doc": (inspect.getdoc(function) or "").split("\n")[0],
            "returns": function.__annotations__["return"] not in ("None", None),
        }
        for name, function in role._functions.items()
        if not name.startswith("_") and not hasattr(role.__base__, name)
    ]


def write_package(folder: Path, role_name: str) -> dict[str, Any]:
    """Write a package named after its folder, and return the words that describe it."""
    name, role = folder.name.lower(), _role(role_name)
    module = name.replace("-", "_")
    if not re.fullmatch(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*", name) or keyword.iskeyword(module):
        raise InputError(f"{folder.name!r} cannot name a package. Use words such as my-rule.")
    if module in {*sys.stdlib_module_names, *_TAKEN}:
        raise InputError(f"{name} is the name of another Python module. Choose another.")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already. Choose another name, or remove it.")
    if getattr(registry.registered(role).get(name), "__module__", "").startswith("pivotlab."):
        raise InputError(f"{name} is a built-in {role._role_name} strategy. Choose another name.")
    usual = _usual(role)
    new = dataclasses.replace(usual, word=name, given=frozenset())
    baseline, host = (hosts.main_first(each)[0][1] for each in (usual, new))
    folder.mkdir(parents=True, exist_ok=True)
    words = {
        "name": name,
        "module": module,
        "cls": module.title().replace("_", ""),
        "role": role.__name__,
        "key": role._role_name,
        "usual": str(usual),
        "host": str(host),
        "baseline": str(baseline),
        "methods": _methods(role),
        "fields": [k for k, f in declared_fields(role).items() if f.kind in (int, float, bool)],
        "requirement": requirement(folder),
    }
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        keep_trailing_newline=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    strategy = "pricing.py" if role.__name__ in _WRITTEN_OUT else "wrapper.py"
    for template, target in (_FILES | {strategy: "{module}/__init__.py"}).items():
        path = folder / target.format(module=module)
        path.parent.mkdir(exist_ok=True)
        path.write_text(templates.get_template(f"{template}.jinja").render(words), "utf-8")
    (folder / "benchmarks" / "__init__.py").touch()
    return words
