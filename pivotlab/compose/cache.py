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
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core.registry import cpu_target

from pivotlab.compose import switches

#: Begins the fingerprint of code that holds only in this process. It is never stored.
TRANSIENT = "00000000"
#: In a key's parts: such a fingerprint, or a type of Numba's that is named by its address.
_PROCESS_BOUND = re.compile(rf"[#']{TRANSIENT}|<function |jitclass\.")
UNSTORED = "_unstored"
_CHECKSUM_BYTES = 32
_UNUSED_SECONDS = 30 * 86400


def cache_directory() -> Path:
    """Return `PIVOTLAB_CACHE`, or a folder in `NUMBA_CACHE_DIR` or the user's cache folder."""
    beside_numba = numba.config.CACHE_DIR and Path(numba.config.CACHE_DIR, "pivotlab")
    chosen = os.environ.get("PIVOTLAB_CACHE") or beside_numba
    return Path(chosen or platformdirs.user_cache_dir("pivotlab"))


@functools.cache
def _toolchain() -> str:
    """Identify everything but the function itself that decides its machine code."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    processor = cpu_target.target_context.codegen().magic_tuple()
    settings = switches.CHECKS_ALL, switches.code_generation()
    return f"{digest.hexdigest()}{versions}{processor}{settings}"


def make_key(label: str, *parts: object) -> str:
    """Return a key that is valid as a file name and as a symbol."""
    digest = hashlib.sha256(f"{_toolchain()}{label}{parts}".encode()).hexdigest()[:32]
    readable = "".join(c if c.isascii() and c.isalnum() else "_" for c in label[:60])
    return f"{readable}_{digest}" + UNSTORED * is_bound(parts)


def is_bound(parts: object) -> bool:
    """Say whether a key's parts hold only in this process."""
    return bool(_PROCESS_BOUND.search(str(parts)))


def _path(key: str) -> Path:
    return cache_directory() / "compiled" / f"{key}.bin"


def load(key: str) -> Any:
    """Return the stored value, or None if it is missing or damaged."""
    try:
        data = _path(key).read_bytes()
    except OSError:
        return None
    checksum, body = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
    if hashlib.sha256(key.encode() + body).digest() != checksum:
        return None
    with contextlib.suppress(OSError):
        os.utime(_path(key))  # marks it as in use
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
        _remove_unused(path.parent)
        handle, temporary = tempfile.mkstemp(dir=path.parent, suffix=".tmp")
        with os.fdopen(handle, "wb") as file:
            file.write(hashlib.sha256(key.encode() + body).digest() + body)
        os.chmod(temporary, 0o644)
        os.replace(temporary, path)
    except (OSError, pickle.PicklingError, AttributeError):
        if temporary is not None:
            with contextlib.suppress(OSError):
                os.unlink(temporary)


@functools.cache
def _remove_unused(folder: Path) -> None:
    oldest = time.time() - _UNUSED_SECONDS
    for path in folder.iterdir():
        with contextlib.suppress(OSError):
            if path.suffix in (".bin", ".tmp") and path.stat().st_mtime < oldest:
                path.unlink()
