"""Turn pages of Numba output into a message with the function, the line and the cause."""

from __future__ import annotations

import linecache
import re
from types import FunctionType

from pivotlab.compose.compiling.layouts import layouts
from pivotlab.errors import CompileError, suggest

_NOISE = re.compile(r"Failed in \w+ mode|During:|File \"|<source |This error may")
_LONGEST_CAUSE = 300
_ANNOTATIONS = (
    (r"array\(float64, 1d", "pl.Vector"),
    (r"array\(float64, 2d", "pl.Matrix"),
    (r"array\(int64, 1d", "pl.IntVector"),
    (r"array\(int32, 1d", "pl.IndexVector"),
    (r"array\(int8, 1d", "pl.ByteVector"),
    (r"array\(bool, 1d", "pl.BoolVector"),
    (r"(Literal\[)?u?int", "int"),
    (r"(Literal\[)?bool", "bool"),
    (r"float", "float"),
    (r"SparseVector", "pl.SparseVector"),
)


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
    remedy = _remedy(text, function)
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
        + f"\n{remedy}"
    )


def _remedy(text: str, function: FunctionType) -> str:
    read = re.search(r"Unknown attribute '(?P<name>\w+)' of type (?P<owner>\w+)", text)
    written = re.search(r"resolve setattr: \((?P<owner>\w+)\)\.(?P<name>\w+) = (?P<kind>.*)", text)
    if (found := read or written) and (known := layouts.by_class_name.get(found["owner"])):
        layout, name = known[-1], found["name"]
        methods = [key for cls in layout.cls.__mro__ for key in vars(cls).get("_functions", ())]
        hint = suggest(name, {k for k in (*layout.fields, *methods) if k.isidentifier()})
        if name == "_recorded_fields":
            return "Declare what to record in the class body, as in `chosen: int = pl.recorded()`."
        if getattr(layout, "built_in", None) and name in (*layout.built_in.fields, *methods):
            return (
                f"{name} is private to the built-in strategy. The reference lists what is public."
            )
        if layout.is_settled:
            return f"{found['owner']} has no field {name}. {hint}"
        kind = found.groupdict().get("kind") or type(getattr(layout.cls, name, 0.0)).__name__
        if annotation := next((a for mark, a in _ANNOTATIONS if re.match(mark, kind)), None):
            hint = f" {hint}" * hint.startswith("Did")
            return f"Declare the field in the class body, as in `{name}: {annotation}`.{hint}"
    is_method = function.__code__.co_varnames[:1] == ("self",)
    where = "the class statement" if is_method else "the strategy, and drop @kernel here"
    return (
        "Compiled code takes numbers, tuples, arrays and records. To use any Python object, add "
        f"compiled=False to {where}."
    )
