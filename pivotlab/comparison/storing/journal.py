"""A file of JSON lines in a results folder, to which a search only ever adds."""

from __future__ import annotations

import contextlib
import json
from pathlib import Path
from typing import Any

from pivotlab.errors import InputError
from pivotlab.problems.formats.text import FilePath, as_path

VERSION = 1


class Journal:
    """With no folder it is held in memory. A line that a crash cut short is left out."""

    def __init__(self, folder: FilePath | None, name: str) -> None:
        self._path: Path | None = None if folder is None else as_path(folder).resolve() / name
        self._held: list[dict[str, Any]] = []

    def entries(self) -> list[dict[str, Any]]:
        if self._path is None or not self._path.is_file():
            return self._held
        found = []
        for line in self._path.read_bytes().splitlines():
            with contextlib.suppress(ValueError, TypeError, KeyError):
                entry = json.loads(line)
                found.append((entry["version"] > VERSION, entry))
        if any(is_newer for is_newer, _ in found):
            raise InputError(f"{self._path} has a later format. Upgrade pivotlab to open it.")
        return [entry for _, entry in found]

    def add(self, entry: dict[str, Any]) -> None:
        if self._path is None:
            self._held.append(entry)
            return
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="ascii") as file:
                file.write("\n" + json.dumps({"version": VERSION} | entry))
        except OSError as error:
            raise InputError(f"Cannot write {self._path}: {error.strerror}.") from None
