"""A folder of compiled code is labelled with what made it, to say why the code is passed over."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
from pathlib import Path

from pivotlab.compose.compiling import processor

PATTERN = "made-by-*.json"


def _own() -> dict[str, str]:
    return processor.toolchain_parts() | {"the processor": processor.label()}


def _path(folder: Path) -> Path:
    return folder / PATTERN.replace("*", hashlib.sha256(str(_own()).encode()).hexdigest()[:16])


def attach(folder: Path) -> None:
    _path(folder).write_text(json.dumps(_own()))


def why_passed_over(cache: Path) -> str:
    """Say why stored code does not fit this process. Return '' if it fits, or if there is none."""
    if _path(cache).exists() or processor.shipped_folder(processor.level()).is_dir():
        return ""
    if not os.environ.get("PIVOTLAB_PROCESSOR"):
        for theirs in _read(processor.SHIPPED, f"*/{PATTERN}"):
            level = theirs.pop("the processor", "")
            if level in processor.LEVELS and not processor.can_run(level):
                return f"the wheel's code is for {level}, which this processor cannot run"
            return f"the wheel's code does not fit: {_differences(theirs)}"
    nearest = min(map(_differences, _read(cache, PATTERN)), key=len, default="")
    return nearest and f"the code in {cache} does not fit: {nearest}"


def _read(folder: Path, pattern: str) -> list[dict[str, str]]:
    found = []
    for path in sorted(folder.glob(pattern)):
        with contextlib.suppress(OSError, ValueError, TypeError):
            found.append(dict(json.loads(path.read_text())))
    return found


def _differences(theirs: dict[str, str]) -> str:
    own = _own()
    changed = (key for key in theirs if theirs[key] != own.get(key))
    return "; ".join(f"{key} was {theirs[key]}, and is {own.get(key)}" for key in changed)
