"""Problem files: the table of formats, `read` and `write`."""

from __future__ import annotations

import pkgutil
import re
from dataclasses import dataclass
from typing import Any

from pivotlab.errors import InputError, suggest
from pivotlab.problems.formats import text
from pivotlab.problems.formats.basis import read_basis as read_basis
from pivotlab.problems.formats.basis import write_basis as write_basis
from pivotlab.problems.formats.text import FilePath
from pivotlab.problems.problem import Problem

_HEAD_BYTES = 2**16


@dataclass(frozen=True)
class Format:
    """A kind of problem file. Its functions are named as "module:function", and imported late."""

    extensions: tuple[str, ...]
    signature: bytes  # a pattern to search for in the head of the file, as UTF-8 with line feeds
    reader: str  # (content, path, **options) -> Problem; the content is only decompressed
    options: tuple[str, ...] = ()
    writer: str | None = None  # (problem, path) -> None


FORMATS = {
    "lp": Format(
        (".lp",),
        rb"(?i)\A(?:\s|\\[^\n]*+)*+(?:min|max)(?:imi[sz]e|imum)?\s",
        f"{__name__}.lp.reader:parse_problem",
        ("relax",),
        f"{__name__}.lp.writer:write_lp",
    ),
    "mps": Format(
        (".mps", ".qps", ".fmps", ".sif"),
        rb"(?im)^ROWS[ \t]*$",
        f"{__name__}.mps:parse_problem",
        ("relax", "layout", "objective", "rhs", "ranges", "bounds"),
        f"{__name__}.mps.writer:write_mps",
    ),
    "mat": Format((".mat",), rb"\AMATLAB \d", f"{__name__}.mat:parse_problem"),
    "nl": Format(
        (".nl",), rb"\A[gb]\d[^\n]*\n+[ \t]*\d+[ \t]+\d", f"{__name__}.nl:parse_problem", ("relax",)
    ),
    "matpower": Format(
        (".m",),
        rb"(?im)^[ \t]*\w+\.baseMVA[ \t]*=",
        "pivotlab.applications.power.matpower:parse_problem",
        ("segments", "angle_limits"),
    ),
}


def format_by_extension(path: FilePath) -> str | None:
    extension = text.split_name(path)[1]
    return next((name for name, kind in FORMATS.items() if extension in kind.extensions), None)


def format_by_content(content: bytes) -> str | None:
    # Dropping zero bytes and marks makes the keywords of UTF-16 text readable too.
    head = content[:_HEAD_BYTES].translate(bytes.maketrans(b"\r", b"\n"), b"\0\xef\xbb\xbf\xfe\xff")
    return next((name for name, kind in FORMATS.items() if re.search(kind.signature, head)), None)


def _named(name: str) -> Format:
    if name not in FORMATS:
        raise InputError(f"There is no format named {name}. {suggest(str(name), FORMATS)}")
    return FORMATS[name]


def read(path: FilePath, format: str | None = None, **options: Any) -> Any:
    """Read a problem. The format is told by the content, or else by the extension.

    MPS and QPS files take `relax` (drop integrality), `layout` ("fixed" or "free"), `objective`
    (an N row's name), and `rhs`, `ranges` and `bounds` (names of sets). LP files take `relax`.
    """
    content = text.read_bytes(path)
    name = format or format_by_content(content) or format_by_extension(path)
    if name is None:
        cause = f"This is not a problem file in a known format ({', '.join(FORMATS)})."
        raise text.FormatError(path, 0, cause if content.strip() else "The file is empty.")
    kind = _named(name)
    given = {key: value for key, value in options.items() if value not in (None, False)}
    for key in given.keys() - kind.options:
        cause = f"The {name} format has no option {key}. {suggest(key, kind.options)}"
        raise text.FormatError(path, 0, cause)
    return pkgutil.resolve_name(kind.reader)(content, path, **given)


def write(problem: Problem, path: FilePath, format: str | None = None) -> None:
    """Write a problem: in the LP format to a .lp file, or else as MPS.

    A further extension .gz, .bz2 or .xz compresses it.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"Expected a problem and then a path, not a {type(problem).__name__}.")
    name = format or format_by_extension(path) or "mps"
    writer = _named(name).writer
    if writer is None:
        raise InputError(f"The {name} format can be read, but not written.")
    pkgutil.resolve_name(writer)(problem, path)
