"""The disk cache of compiled code: one checksummed file an entry, named by its content's key.

Any failure to read or write costs a recompile and nothing else.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import pickle
import re
import tempfile
import time
from pathlib import Path
from typing import Any

import numba
import platformdirs

from pivotlab.compose import activity
from pivotlab.compose.compiling import labels, processor
from pivotlab.errors import PivotlabError

#: Begins the fingerprint of code that holds only in this process. It is never stored.
TRANSIENT = "00000000"
#: In a key's parts: such a fingerprint, or a type of Numba's that is named by its address.
_PROCESS_BOUND = re.compile(rf"[#']{TRANSIENT}|<function |jitclass\.")
UNSTORED = "_unstored"
_CHECKSUM_BYTES = 32
_MOST_BYTES = 2**31  # room for about ten copies of all the built-in code
_ABANDONED_SECONDS = 86400  # since a temporary file was written
_PROBE_BYTES = 2**20


def cache_directory() -> Path:
    """Return `PIVOTLAB_CACHE`, or a folder in `NUMBA_CACHE_DIR` or the user's cache folder."""
    beside_numba = numba.config.CACHE_DIR and Path(numba.config.CACHE_DIR, "pivotlab")
    chosen = os.environ.get("PIVOTLAB_CACHE") or beside_numba
    return Path(chosen or platformdirs.user_cache_dir("pivotlab"))


def make_key(label: str, *parts: object) -> str:
    """Return a key that is valid as a file name and as a symbol."""
    digest = hashlib.sha256(f"{processor.toolchain()}{label}{parts}".encode()).hexdigest()[:32]
    readable = "".join(c if c.isascii() and c.isalnum() else "_" for c in label[:60])
    return f"{readable}_{digest}" + UNSTORED * is_bound(parts)


def is_bound(parts: object) -> bool:
    """Say whether a key's parts hold only in this process."""
    return bool(_PROCESS_BOUND.search(str(parts)))


def code_key(key: str) -> str:
    """Return where an entry's machine code is stored. Bitcode is the same for every processor."""
    return f"{processor.label()}.{key}"


def _path(key: str) -> Path:
    return cache_directory() / "compiled" / f"{key}.bin"


def load(key: str) -> Any:
    """Return the stored value, or None if it is missing or damaged."""
    level, path = processor.level(), _path(key)
    is_code = key.startswith(f"{level}.")
    shipped = _read(key, processor.shipped_folder(level) / path.name) if is_code else None
    if shipped is not None:
        return shipped
    with contextlib.suppress(OSError):
        os.utime(path)  # marks it as in use
    if (stored := _read(key, path)) is None:
        _explain_miss(path.parent)
    return stored


@functools.cache
def _explain_miss(folder: Path) -> None:
    with contextlib.suppress(OSError):
        if reason := labels.why_passed_over(folder):
            activity.say_once("passed over", f"compiling again, because {reason}.")


def _read(key: str, path: Path) -> Any:
    try:
        data = path.read_bytes()
    except OSError:
        return None
    checksum, body = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
    if hashlib.sha256(key.encode() + body).digest() != checksum:
        activity.say_once(
            "damaged", f"compiling again, because a file in {path.parent} is damaged."
        )
        return None
    try:
        return pickle.loads(body)
    except (pickle.UnpicklingError, ImportError, AttributeError):
        return None  # it names a class that this process does not have


def save(key: str, value: Any) -> None:
    """Store a value atomically, so that other processes see all of it or none."""
    if key.endswith(UNSTORED):
        return
    path, temporary = _path(key), None
    try:
        body = pickle.dumps(value)
        path.parent.mkdir(parents=True, exist_ok=True)
        _prepare(path.parent)
        handle, temporary = tempfile.mkstemp(dir=path.parent, suffix=".tmp")
        with os.fdopen(handle, "wb") as file:
            file.write(hashlib.sha256(key.encode() + body).digest() + body)
        os.chmod(temporary, 0o644)
        os.replace(temporary, path)
    except (OSError, pickle.PicklingError, AttributeError) as error:
        if isinstance(error, OSError):
            activity.say_once("unwritable", f"{_refusal(error)} Each run will compile again.")
        if temporary is not None:
            with contextlib.suppress(OSError):
                os.unlink(temporary)


def _refusal(error: OSError) -> str:
    cause, advice = error.strerror or error, "Set PIVOTLAB_CACHE to another folder."
    return f"Compiled code cannot be stored in {cache_directory()}: {cause}. {advice}"


def require_writable() -> None:
    """Raise unless the cache takes a file of a large entry's size."""
    try:
        (folder := _path("").parent).mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=folder, suffix=".tmp", buffering=0) as file:
            file.write(bytes(_PROBE_BYTES))
            file.write(b"\0")  # a full disk cuts the first write short, and fails the next
    except OSError as error:
        raise PivotlabError(_refusal(error)) from None


@functools.cache
def _prepare(folder: Path) -> None:
    """Label the folder, and drop the code that was least lately used if there is too much.

    Age alone is no reason: every file in a container's image is old.
    """
    labels.attach(folder)
    entries = []
    for entry in os.scandir(folder):
        with contextlib.suppress(OSError):
            status = entry.stat()
            if entry.name.endswith(".bin"):
                entries.append((status.st_mtime, status.st_size, entry.path))
            elif entry.name.endswith(".tmp") and status.st_mtime < time.time() - _ABANDONED_SECONDS:
                os.unlink(entry.path)
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        if (total := total + size) > _MOST_BYTES:
            with contextlib.suppress(OSError):
                os.unlink(path)
