"""Print the public surface, one fact a line. `make reference` pins it in tests/surface.txt.

Later releases may add lines. Removing one breaks somebody's program.
"""

from __future__ import annotations

import dataclasses
import enum
import importlib
import inspect
import pkgutil
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

import pivotlab
from pivotlab import registry
from pivotlab.cli import application
from pivotlab.compose.fields import declared_fields

MODULES = (
    "pivotlab",
    "pivotlab.generators",
    "pivotlab.driving",
    "pivotlab.linalg",
    "pivotlab.tracking",
    "pivotlab.simplex",
    "pivotlab.interior",
    "pivotlab.pdhg",
    "pivotlab.interfaces",
    "pivotlab.quadratic",
    "pivotlab.presolve",
    "pivotlab.applications.power",
    "pivotlab.applications.truss",
)
#: What public functions return or pass. Programs use their attributes, but never import them.
RETURNED = (
    "pipeline.run:Progress",
    "comparison.analysis:Analysis",
    "comparison.analysis:Effect",
    "comparison.analysis:Pair",
    "comparison.analysis:Ratio",
    "comparison.checking:CheckReport",
    "comparison.checking:Finding",
    "comparison.storing.records:Measurement",
    "comparison.storing.records:Outcome",
    "comparison.analysis.statistics:TTest",
    "comparison.analysis.wins:Clue",
    "comparison.analysis.wins:Wins",
    "comparison.selector:Selector",
    "comparison.tuning:Tuning",
    "comparison.tuning.trials:Trial",
    "problems.callables.evaluation:Evaluation",
    "problems.result:Verification",
    "sequences.parametric:Piece",
    "studies.scaffold:Claim",
    "studies.scaffold:StudyReport",
)
_MANUAL = "".join(page.read_text() for page in (Path(__file__).parents[1] / "docs").glob("*.md"))
_QUOTED = re.findall(r"`([^`]+)`", re.sub(r"```.*?```", "", _MANUAL, flags=re.S))
_DOCUMENTED = set(re.findall(r"\w+", " ".join(_QUOTED)))


def _parameters(function: Any) -> Iterator[str]:
    """Describe each parameter by itself, so that adding one removes no line."""
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name != "self" and not each.name.startswith("_"):
            place = position if each.kind <= each.POSITIONAL_OR_KEYWORD else each.kind.name.lower()
            yield f"({each.name}: {place}{'' if each.default is each.empty else ', optional'})"


def _describe(path: str, target: Any) -> Iterator[str]:
    yield path
    if isinstance(target, enum.EnumMeta):
        yield from (f"{path} {member.value}" for member in target)
    elif isinstance(target, type) and issubclass(target, pivotlab.Record):
        yield from (f"{path}.{name}" for name in declared_fields(target) if name in _DOCUMENTED)
    elif isinstance(target, type) and not issubclass(target, BaseException):
        yield from (path + each for each in _parameters(target))
        fields = dataclasses.fields(target) if dataclasses.is_dataclass(target) else ()
        yield from (f"{path}.{field.name}" for field in fields if field.name[0] != "_")
        for name, member in inspect.getmembers(target):
            if name[0] != "_":
                yield from _describe(
                    f"{path}.{name}", member if inspect.isfunction(member) else None
                )
    elif callable(target) and not isinstance(target, type):
        yield from (path + each for each in _parameters(target))


def _python() -> Iterator[str]:
    for name in MODULES:
        module = (
            pivotlab.generators if name.endswith("generators") else importlib.import_module(name)
        )
        for each in module.__all__:
            yield from _describe(f"{name}.{each}", getattr(module, each))


def _returned() -> Iterator[str]:
    for place in RETURNED:
        path = f"returned {place.partition(':')[2]}"
        lines = _describe(path, pkgutil.resolve_name(f"pivotlab.{place}"))
        yield from (line for line in lines if not line.startswith(f"{path}("))


def _commands(path: str, command: Any) -> Iterator[str]:
    yield from (
        f"{path} {flag}" for each in command.params for flag in each.opts + each.secondary_opts
    )
    for name, child in getattr(command, "commands", {}).items():
        yield from _commands(f"{path} {name}", child)


def _methods(role: Any) -> dict[str, Any]:
    """A second form of a role has the first one's methods too."""
    bases = reversed(role.__mro__) if role else ()
    return {k: v for base in bases for k, v in vars(base).get("_functions", {}).items()}


def _names() -> Iterator[str]:
    roles = registry.roles()
    forms = [each for role in roles for each in registry.forms_of(role)]
    for role in (None, *roles, *forms):
        label = role.__name__ if role else "algorithm"
        for method, function in _methods(role).items():
            needed = " required" if getattr(function, "__isabstractmethod__", False) else ""
            yield f"role {label}.{method}{inspect.signature(function)}{needed}".replace("'", "")
        for name in registry.registered(role):
            yield f"{label} {name}"
            yield from (f"{label} {name}[{key}]" for key in registry.configure(name, role).values)


#: Parameters that a release required. One that is now optional may still be given.
_ONCE_REQUIRED = ("pivotlab.option(default: 0)",)

if __name__ == "__main__":
    commands = _commands("$ pivotlab", typer.main.get_command(application()))
    lines = {*_python(), *_returned(), *commands, *_names()}
    lines |= {line for line in _ONCE_REQUIRED if f"{line[:-1]}, optional)" in lines}
    print(*sorted(lines), sep="\n")
