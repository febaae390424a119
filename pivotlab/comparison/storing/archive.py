"""The format of a bundle: a zip file with a manifest, which is read as a stranger's work."""

from __future__ import annotations

import contextlib
import hashlib
import json
import lzma
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pivotlab.errors import InputError

VERSION = 1
MANIFEST = "manifest.json"
MOST_BYTES, MOST_MEMBERS = 2 * 10**9, 100_000  # when unpacked
_MOST_MANIFEST_BYTES = 10**8
_UNSOUND = zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError


def write(path: Path, members: dict[str, Path], facts: dict[str, Any]) -> None:
    """Write a bundle whole or not at all."""
    size = sum(file.stat().st_size for file in members.values())
    _require_within_limits(path, size, len(members) + 1)
    try:
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            digests = {}
            with zipfile.ZipFile(draft := Path(folder, "draft"), "w", zipfile.ZIP_DEFLATED) as z:
                for name, file in members.items():
                    z.writestr(name, data := file.read_bytes())
                    digests[name] = hashlib.sha256(data).hexdigest()
                manifest = {"version": VERSION, **facts, "sha256": digests}
                z.writestr(MANIFEST, json.dumps(manifest, indent=1))
            os.replace(draft, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def is_inside(name: str) -> bool:
    """Say whether a member's name stays within the folder that it is unpacked in, on any system."""
    parts = name.removesuffix("/").split("/")
    return not re.search(r"[\\\0]|(^|/)[A-Za-z]:", name) and not {"", ".", ".."} & set(parts)


def _require_within_limits(path: Path, size: int, count: int) -> None:
    if size > MOST_BYTES or count > MOST_MEMBERS:
        raise InputError(
            f"{path} would unpack to {size:,} bytes in {count:,} files. The limits of a bundle are "
            f"{MOST_BYTES:,} bytes and {MOST_MEMBERS:,} files."
        )


@contextlib.contextmanager
def unpacked(path: Path, only: str | None = None) -> Iterator[Path]:
    """Check a bundle, and give a temporary folder that holds its members, or `only` one."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            with zipfile.ZipFile(path) as z:
                digests = _checked(path, z)
                for name in digests if only is None else [only]:
                    _unpack(z, name, Path(folder, name), digests[name])
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
        except (*_UNSOUND, KeyError, TypeError) as error:
            raise InputError(f"{path} is damaged, or is no bundle: {error}.") from None
        yield Path(folder).resolve()


def _checked(path: Path, z: zipfile.ZipFile) -> dict[str, str]:
    members = z.infolist()
    for each in members:
        if not is_inside(each.filename) or (each.external_attr >> 28) == 0o12:  # a symbolic link
            raise InputError(f"{path} is refused: its member {each.filename!r} leaves its folder.")
    _require_within_limits(path, sum(each.file_size for each in members), len(members))
    with z.open(MANIFEST) as file:
        manifest = json.loads(file.read(_MOST_MANIFEST_BYTES))
    if manifest["version"] > VERSION:
        raise InputError(f"{path} has format {manifest['version']}. Upgrade pivotlab to open it.")
    return dict(manifest["sha256"])


def _unpack(z: zipfile.ZipFile, name: str, target: Path, expected: str) -> None:
    digest = hashlib.sha256()
    with z.open(name) as source:  # which gives no more than the size that the member declares
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as file:
            while block := source.read(2**20):
                digest.update(block)
                file.write(block)
    if digest.hexdigest() != expected:
        raise ValueError(f"{name} is not the file that was packed")
