"""A digest of all the code that a contestant can run, so that no edit meets an old result.

Our own code counts by module, a library's by version, and a user's by bytecode.
"""

from __future__ import annotations

import functools
import os
import pickle
import re
import sys
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import pivotlab
from pivotlab import registry
from pivotlab.comparison.storing import models
from pivotlab.comparison.storing.identity import digest, version
from pivotlab.compose import fingerprint
from pivotlab.compose.fingerprint import code_objects
from pivotlab.compose.kernel import Kernel
from pivotlab.compose.origin import is_installed, is_library, is_ours
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.function import Function
from pivotlab.registry import Configuration, _built_in_algorithms

_ROOT = Path(pivotlab.__file__).parent
_IMPORT = re.compile(r"^ *(?:from|import) (pivotlab[\w.]*)(?: import (\([^)]*\)|.*))?", re.M)
#: Where code uses a function from these, it can run any algorithm by its name.
_BY_NAME = tuple(
    f"pivotlab.{package}"
    for package in (
        "algorithms",
        "pipeline",
        "interfaces.scipy",
        "registry",
        "_naming",
        "comparison",
    )
)
_DERIVED = {"_fields", "_own_layout", "_functions", "_abc_impl", "_defined_at"}


def code_digest(configuration: Configuration, name: str = "") -> str:
    reach = _Reach()
    for part in configuration.walk():
        reach.add(part.cls)
        if module := getattr(part.cls, "module", None):  # a peer's
            reach.parts.append(version(module.partition(".")[0]))
    reach.parts += models.digests(configuration)
    if reach.solves_by_name:
        reach.add_registered()
    sources = sorted(_source(module)[0] for module in reach.own_modules)
    versions = [version(library) for library in ("numpy", "scipy", "numba")]
    return digest([name, configuration.full_name, sources, versions, reach.parts])


def named_by(configuration: Configuration) -> list[tuple[str, Any]]:
    """Return what users have registered, and this contestant's Python code may solve with."""
    reach, found = _Reach(), dict[tuple[Any, str], Any]()
    reach.add([part.cls for part in configuration.walk()])
    tables = {role: registry.registered(role) for role in (None, *registry.roles())}
    while reach.solves_by_name:
        words = {word for text in reach._texts for word in re.findall(r"[\w.-]+", text)}
        new = {
            (role, name): target
            for role, table in tables.items()
            for name, target in table.items()
            if name in words and (role, name) not in found and not _is_built_in(name, target)
        }
        if not new:
            break
        found |= new
        reach.add(tuple(new.values()))
    return [(name, target) for (_, name), target in found.items()]


def _is_built_in(name: str, target: Any) -> bool:
    return name in _built_in_algorithms if isinstance(target, str) else is_ours(target.__module__)


@functools.cache
def package_digest() -> str:
    """Identify the algorithms of this installation, and all that they rest on."""
    folders = "algorithms", "pipeline", "compose", "kernels", "problems"
    files = sorted(file for folder in folders for file in (_ROOT / folder).rglob("*.py"))
    return digest([file.read_text("utf-8") for file in files])


@functools.cache
def _source(module: str) -> tuple[str, list[str]]:
    """Return the digest of a module of ours, and the modules that it may import."""
    path = _ROOT.joinpath(*module.split(".")[1:])
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        if file.is_file():
            text, imported = file.read_text("utf-8"), []
            for package, names in _IMPORT.findall(text):
                imported += [package, *(f"{package}.{n}" for n in re.findall(r"\w+", names))]
            return digest(text), imported
    return "", []


class _Reach:
    def __init__(self) -> None:
        self.own_modules: set[str] = set()
        self.parts: list[Any] = []
        self.solves_by_name = False
        self._texts: list[str] = []
        self._seen: dict[int, Any] = {}

    def add(self, value: Any) -> None:
        if isinstance(value, str | bytes | int | float | None):
            self.parts.append(value)
            self._texts += [value] if isinstance(value, str) else []
        elif isinstance(value, tuple):
            for item in value:
                self.add(item)
        elif id(value) not in self._seen:
            self._seen[id(value)] = value
            self._add_object(value)

    def _add_object(self, value: Any) -> None:
        is_module = isinstance(value, ModuleType)
        module = value.__name__ if is_module else getattr(value, "__module__", None) or ""
        package = module.partition(".")[0]
        if isinstance(value, dict | list):
            self.add(tuple(value.items() if isinstance(value, dict) else value))
        elif isinstance(value, functools.partial):
            self.add((value.func, value.args, value.keywords))
        elif isinstance(value, Algorithm):
            self.add((value.configuration.full_name, [c.cls for c in value.configuration.walk()]))
            self.parts += models.digests(value.configuration)
        elif isinstance(value, Kernel):
            self.parts.append(fingerprint(value))
        elif package == "pivotlab":
            self._add_own(module)
            self.solves_by_name |= isinstance(value, FunctionType) and module.startswith(_BY_NAME)
        elif is_installed(package) and (is_module or callable(value)):
            # The file too, since a package may be installed again with no new version.
            label = getattr(value, "__name__", "")
            self.parts.append((module, label, version(package), _file_digest(module)))
            if hasattr(value, "py_func") or hasattr(value, "_layout"):
                self.parts.append(fingerprint(value))
        elif is_installed(package) and not is_library(package) and (state := _pickled(value)):
            self.parts.append((module, version(package), state))  # such as a fitted model
        elif isinstance(value, type):
            self._add_class(value)
        elif isinstance(value, FunctionType):
            self._add_function(value)
        elif hasattr(value, "__wrapped__") or hasattr(value, "__func__"):
            self.add(
                tuple(getattr(value, k, None) for k in ("__wrapped__", "__func__", "__self__"))
            )
        elif not is_module:
            self.parts.append(fingerprint(value))
            self.add(type(value))

    def _add_own(self, module: str) -> None:
        if module not in self.own_modules and _source(module)[0]:
            self.own_modules.add(module)
            for imported in _source(module)[1]:
                self._add_own(imported)

    def add_registered(self) -> None:
        """Add every algorithm and strategy, and those registered functions that the code names."""
        self.parts.append(package_digest())
        for role in (None, *registry.roles()):
            for name, target in registry.registered(role).items():
                is_function = isinstance(target, type) and issubclass(target, Function)
                if not is_function or any(name in text for text in self._texts):
                    self.add(target)
        # A name in the code, or in a preset, may hold a model's file.
        words = {w for text in self._texts for w in re.findall(r"=\s*[\"']?([^\"',|\]]+)", text)}
        files = [Path(word.strip()) for word in sorted(words) if os.path.isfile(word.strip())]
        self.parts += [digest(file.read_bytes()) for file in files]

    def _add_class(self, cls: type) -> None:
        self.add(cls.__bases__)
        skipped = _DERIVED
        if hasattr(cls, "_layout"):  # compiled, so the compiler's own fingerprint is exact
            self.parts.append(fingerprint(cls))
            skipped = {*_DERIVED, *getattr(cls, "_fields", ()), *vars(cls).get("_functions", ())}
            if not getattr(cls, "_compiled", True):
                self.add([list(vars(base).get("_functions", {}).items()) for base in _users(cls)])
        for name, member in vars(cls).items():
            member = member.fget if isinstance(member, property) else member
            member = getattr(member, "__func__", member)
            if name not in skipped and (isinstance(member, FunctionType) or name[:2] != "__"):
                self.add((name, member))

    def _add_function(self, function: FunctionType) -> None:
        codes = list(code_objects(function.__code__))
        for code in codes:
            constants = [c for c in code.co_consts if not isinstance(c, CodeType)]
            self.parts.append((code.co_code, code.co_names))
            self.add(tuple(None if c == function.__doc__ else c for c in constants))
        names = list(dict.fromkeys(name for code in codes for name in code.co_names))
        used = [function.__globals__[name] for name in names if name in function.__globals__]
        used += [cell.cell_contents for cell in function.__closure__ or ()]
        used += [sys.modules[name] for name in names if _is_imported_inside(name, function)]
        for value in used:  # grows as the attributes of modules are appended
            if isinstance(value, ModuleType) and _is_open(value.__name__):
                members = [getattr(value, name) for name in names if name in dir(value)]
                used += [m for m in members if not any(m is known for known in used)]
        self.add((*used, function.__defaults__, function.__kwdefaults__))


def _pickled(value: Any) -> str:
    try:
        return digest(pickle.dumps(value))
    except Exception:  # its fingerprint serves instead
        return ""


def _users(cls: type) -> list[type]:
    return [base for base in cls.__mro__ if not is_ours(base.__module__)]


def _is_imported_inside(name: str, function: FunctionType) -> bool:
    return name in sys.modules and name not in function.__globals__ and _is_open(name)


def _is_open(module: str) -> bool:
    """Say whether to follow a module's attributes: it is ours, or the user's."""
    return module.partition(".")[0] == "pivotlab" or not is_installed(module)


@functools.cache
def _file_digest(module: str) -> str:
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return digest(Path(file).read_bytes()) if file.endswith(".py") and Path(file).exists() else ""
