"""Turn pages of Numba output into a message with the function, the line and the cause."""

from __future__ import annotations

import linecache
import re
from types import FunctionType

from pivotlab.errors import CompileError

_NOISE = re.compile(r"Failed in \w+ mode|During:|File \"|<source |This error may")
_LONGEST_CAUSE = 300


def readable(text: object) -> str:
    """Remove colour codes and the hashes that make record types unique."""
    return re.sub(r"\x1b\[[0-9;]*m|#[0-9a-f]{16}", "", str(text))


def compile_error(label: str, function: FunctionType, error: Exception) -> CompileError:
    """Describe why `function` did not compile."""
    code, text = function.__code__, readable(error)
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    lines = [line for line in lines if not _NOISE.match(line)] or [type(error).__name__]
    cause = lines[0]
    if cause.startswith("No implementation of function") and len(lines) > 1:
        cause = f"compiled code cannot do {lines[1].lstrip('> ')}"
    elif cause.startswith("Untyped global name") and "class 'function'" in cause:
        name = cause.split("'")[1]
        cause = f"{name} is a Python function; decorate it with @pivotlab.kernel"
    cause = re.sub(r"%[\".\w]+ = .* to \S+: ", "", cause)[:_LONGEST_CAUSE]

    location = getattr(error, "loc", None)
    number = code.co_firstlineno
    if location is not None and location.filename == code.co_filename:
        number = location.line
    elif found := re.search(re.escape(code.co_filename) + r"(?:\", line | \()(\d+)", text):
        number = int(found[1])
    source = linecache.getline(code.co_filename, number).strip()
    return CompileError(
        f"{label} cannot be compiled ({code.co_filename}, line {number}): {cause}"
        + (f"\n    {source}" if source else "")
    )
