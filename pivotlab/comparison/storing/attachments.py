"""Data too large for a store's records: files beside it, each named by its checksum."""

from __future__ import annotations

import hashlib
import re
from pathlib import Path

from pivotlab.errors import InputError
from pivotlab.problems.formats.text import write_bytes


class Attachments:
    """With no folder they are held in memory."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder, self._held = folder and folder.resolve(), dict[str, bytes]()

    def add(self, data: bytes) -> str:
        digest = hashlib.sha256(data).hexdigest()
        if self._folder is None:
            self._held[digest] = data
        else:
            try:
                self._folder.mkdir(exist_ok=True)
            except OSError as error:
                raise InputError(f"Cannot make {self._folder}: {error.strerror}.") from None
            write_bytes(self._folder / f"{digest}.npz", [data])
        return digest

    def has(self, digest: str) -> bool:
        if self._folder is None or not re.fullmatch("[0-9a-f]+", digest):
            return digest in self._held
        return (self._folder / f"{digest}.npz").is_file()

    def read(self, digest: str) -> bytes | None:
        """Return None if it is gone or damaged."""
        if not self.has(digest) or self._folder is None:
            return self._held.get(digest)
        data = (self._folder / f"{digest}.npz").read_bytes()
        return data if hashlib.sha256(data).hexdigest() == digest else None
