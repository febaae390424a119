"""Keep, beside the store, what a bundle will need: the code and data as they were when run."""

from __future__ import annotations

import ast
import contextlib
import functools
import hashlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pivotlab import registry
from pivotlab.comparison.running import shipping, sources
from pivotlab.comparison.running.contestants import Contestant
from pivotlab.comparison.storing.records import Input
from pivotlab.compose.origin import is_installed, is_ours
from pivotlab.errors import InputError
from pivotlab.problems.formats.text import write_bytes
from pivotlab.problems.sets.collections import COLLECTIONS, checksums
from pivotlab.problems.sets.suites import Case

FOLDER = "inputs"
_LARGEST_DATA = 10**8  # bytes of a file that is kept only because some code names it


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _kept(folder: Path, data: bytes) -> str:
    path = folder / FOLDER / hashlib.sha256(data).hexdigest()
    if not (path.is_file() and file_digest(path) == path.name):
        try:
            path.parent.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {path.parent}: {error.strerror}.") from None
        write_bytes(path, [data])
    return path.name


def of_problem(folder: Path, case: Case, packed: bytes) -> Input:
    """A file is known by its checksum, and is not copied. Any other problem is kept as a pickle."""
    if (read := sources.file_of(case)) is not None:
        path, relax = read
        digest = file_digest(path)
        if public := _public().get(digest):
            return Input("public problem", case.name, digest, public, relax)
        return Input("problem file", case.name, digest, str(path.resolve()), relax)
    if sources.is_generated(case):
        packed = shipping.pack(case, case.name)
    return Input("problem object", case.name, _kept(folder, packed))


@functools.cache
def _public() -> dict[str, str]:
    files = ((name, *item) for name in COLLECTIONS for item in checksums(name).items())
    return {digest: f"{name}/{file}" for name, file, digest in files}


def of_code(folder: Path, field: list[Contestant]) -> Iterator[Input]:
    """Yield the versions, and the user's contestants, source files and the data that those name."""
    yield Input("versions", "requirements.txt", _kept(folder, _versions().encode()))
    for each in field:
        if each.modules:
            kind = "named contestant" if each.is_in_plugins else "contestant object"
            yield Input(kind, each.entry.name, _kept(folder, each.packed))
    for text, content in dict(model for each in field for model in each.models).items():
        yield Input("model", text, _kept(folder, content))
    plugins, roots, seen = registry.loaded_plugins(), [Path.cwd()], set[str]()
    modules = {m for each in field for m in each.modules} | shipping.neighbours()
    files = [(path, path.parent) for path in plugins]
    files += [place for name in sorted(modules) for place in _files_of(name)]
    for path, root in files if any(each.modules for each in field) else ():
        roots += [root] * (root not in roots)
        data = (found for base in (path.parent, roots[0]) for found in _named_in(path, base))
        for file in (path, *data):
            home = next(r for r in (root, *roots) if file.is_relative_to(r))
            name = f"{roots.index(home)}/{file.relative_to(home).as_posix()}"
            if name not in seen and file.is_file():
                seen.add(name)
                kind = "plugin" if file in plugins else "source"
                yield Input(kind, name, _kept(folder, file.read_bytes()))


def _files_of(name: str) -> Iterator[tuple[Path, Path]]:
    """Yield the loaded files of a user's module or package, with the folder that holds it."""
    package = name.partition(".")[0]
    top = getattr(sys.modules.get(package), "__file__", None)
    if top and not (is_ours(package) or is_installed(package)):
        root = Path(top).resolve().parents[hasattr(sys.modules[package], "__path__")]
        for other, module in list(sys.modules.items()):
            file = getattr(module, "__dict__", {}).get("__file__")
            is_own = file and other.partition(".")[0] == package
            if is_own and (path := Path(str(file)).resolve()).is_relative_to(root):
                yield path, root


def _named_in(source: Path, base: Path) -> Iterator[Path]:
    """Yield the files within `base` that a string in some code names. Hidden ones are private."""
    nodes: Any = ()
    with contextlib.suppress(OSError, SyntaxError, ValueError):
        nodes = ast.walk(ast.parse(source.read_bytes()))
    for text in (node.value for node in nodes if isinstance(node, ast.Constant)):
        if isinstance(text, str) and os.path.isfile(base / text):
            path = (base / text).resolve()
            is_data = path.is_relative_to(base) and path.stat().st_size <= _LARGEST_DATA
            if is_data and not any(part.startswith(".") for part in path.relative_to(base).parts):
                yield path


@functools.cache
def _versions() -> str:
    """List the installed packages as pip pins them, from the names of their folders."""
    found: dict[str, str] = {}
    for info in (info for folder in sys.path for info in Path(folder).glob("*-*.dist-info")):
        name, _, version = info.stem.partition("-")
        found.setdefault(name.lower(), version)
    return "".join(f"{name}=={found[name]}\n" for name in sorted(found.keys() - {"pivotlab"}))
