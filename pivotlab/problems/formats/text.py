"""Reading and writing files: what every format shares.

A text format calls `read_text` or `decode`, and so never meets compression, byte-order marks,
code pages or foreign line ends. It reports a fault with `FormatError`.
"""

from __future__ import annotations

import bz2
import codecs
import contextlib
import gzip
import itertools
import lzma
import os
import re
import uuid
import zlib
from collections.abc import Container, Iterable, Iterator
from pathlib import Path
from typing import Any

from pivotlab.errors import InputError

FilePath = str | os.PathLike[str]

MAX_BYTES = 2_000_000_000  # after decompression; offsets into a file fit 32 bits
MAX_LINE_BYTES = 2**20

_COMPRESSIONS: dict[str, tuple[re.Pattern[bytes], Any]] = {
    ".gz": (re.compile(rb"\x1f\x8b"), gzip),
    ".bz2": (re.compile(rb"BZh[1-9]"), bz2),
    ".xz": (re.compile(rb"\xfd7zXZ"), lzma),
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|inf|infinity)", re.I | re.ASCII)


class FormatError(InputError):
    """A file breaks the rules of its format. `line` counts from 1, and is 0 where none applies."""

    def __init__(self, path: FilePath, line: int, cause: str) -> None:
        super().__init__(path, line, cause)
        self.path, self.line, self.cause = path, line, cause

    def __str__(self) -> str:
        return f"{place(self.path, self.line)}: {self.cause}"


def place(path: FilePath, line: int) -> str:
    return f"{path}, line {line}" if line else str(path)


def quoted(word: str) -> str:
    """Return text from a file in a form that is short and safe to print."""
    return repr(word if len(word) <= 60 else f"{word[:60]}...")


def as_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise InputError(f"Expected the path of a file, but got {path!r:.80}.")
    return Path(path)


def split_name(path: FilePath) -> tuple[str, str]:
    """Return a file's stem and its lower-case extension, leaving out that of any compression."""
    file = as_path(path)
    if file.suffix.lower() in _COMPRESSIONS:
        file = Path(file.stem)
    return file.stem, file.suffix.lower()


def read_bytes(path: FilePath) -> bytes:
    """Return a file's content, decompressed if its first bytes say that it is compressed."""
    blocks, size = [], 0
    try:
        with contextlib.ExitStack() as stack:
            stream: Any = stack.enter_context(as_path(path).open("rb"))
            head, stored = stream.peek(8), os.fstat(stream.fileno()).st_size
            _limit_size(path, stored)
            for magic, module in _COMPRESSIONS.values():
                if magic.match(head):
                    stream = stack.enter_context(module.open(stream))
            while block := stream.read(max(stored, 2**24)):  # a plain file is one block
                blocks.append(block)
                size += len(block)
                _limit_size(path, size)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise InputError(f"Cannot read {path}: {cause}.") from None
    return b"".join(blocks)


def _limit_size(path: FilePath, size: int) -> None:
    if size > MAX_BYTES:
        raise FormatError(path, 0, f"A file may hold at most {MAX_BYTES:,} bytes, decompressed.")


def decode(content: bytes, path: FilePath) -> bytes:
    """Return text as UTF-8 with no byte-order mark, in which every line ends in a line feed."""
    text = _as_utf8(content, path).rstrip(b"\x1a")  # DOS ends a file with Ctrl-Z
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not text.endswith(b"\n"):
        text += b"\n"
    _limit_size(path, len(text))
    if (offset := text.find(b"\0")) >= 0:
        raise FormatError(path, line_at(text, offset), "This is not text: it holds a zero byte.")
    start = 0
    while start < len(text):
        end = text.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
        if end < 0:
            cause = f"A line may hold at most {MAX_LINE_BYTES:,} bytes."
            raise FormatError(path, line_at(text, start), cause)
        start = end + 1
    return text


def _as_utf8(content: bytes, path: FilePath) -> bytes:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            try:
                return content.decode(encoding).encode()
            except UnicodeError as error:
                raise FormatError(path, 0, f"This is not valid {encoding}: {error}.") from None
    page, content = legacy_page(content), content.removeprefix(codecs.BOM_UTF8)
    return content if page is None else content.decode(page).encode()


def legacy_page(content: bytes) -> str | None:
    """Return the code page that `decode` takes text to be in, or None if it is Unicode."""
    if content.isascii() or content.startswith(tuple(mark for mark, _ in _MARKS)):
        return None
    for page in (None, "cp1252"):
        with contextlib.suppress(UnicodeError):
            content.decode(page or "utf-8")
            return page
    return "latin-1"  # keeps distinct names distinct in any code page


def read_text(path: FilePath) -> str:
    """Return a text file's content. Split it with `split("\\n")`, since names may hold anything."""
    return decode(read_bytes(path), path).decode()


def line_at(text: bytes, offset: int) -> int:
    return text.count(b"\n", 0, offset) + 1


def parse_number(word: str) -> float:
    """Read a number, which may be infinite. The `ValueError` says what is wrong with it."""
    if _NUMBER.fullmatch(word) and len(word) <= 1000:
        return float(word.lower().replace("d", "e"))
    if word.lower().lstrip("+-") == "nan":
        raise ValueError("NaN is not allowed as a value.")
    if "," in word and _NUMBER.fullmatch(word.replace(".", "").replace(",", ".")):
        raise ValueError(f"{quoted(word)} has a decimal comma. Use a point, and no separators.")
    raise ValueError(f"Expected a number, but found {quoted(word)}.")


def write_bytes(path: FilePath, blocks: Iterable[bytes]) -> None:
    """Write a file whole or not at all, compressed if its extension asks for that."""
    file = Path(os.path.realpath(as_path(path)))
    special = file.exists() and not file.is_file()  # a device or a pipe must not be replaced
    draft = file if special else file.with_name(f".{uuid.uuid4().hex}.part")
    compression = _COMPRESSIONS.get(Path(path).suffix.lower())
    try:
        with contextlib.ExitStack() as stack:
            stream: Any = stack.enter_context(draft.open("wb"))
            if compression is not None:
                stream = stack.enter_context(compression[1].open(stream, "wb"))
            for block in blocks:
                stream.write(block)
        if not special:
            draft.replace(file)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        if not special:
            with contextlib.suppress(OSError):
                draft.unlink()


def write_lines(path: FilePath, lines: Iterator[str]) -> None:
    """Write UTF-8 lines, each with its own line feed, a block at a time."""
    blocks = iter(lambda: "".join(itertools.islice(lines, 2**16)).encode(errors="replace"), b"")
    write_bytes(path, blocks)


def unused_name(stem: str, taken: Container[str]) -> str:
    return next(name for k in itertools.count() if (name := f"{stem}{k or ''}") not in taken)


def write_text(path: FilePath, text: str) -> None:
    """Write UTF-8 text as `write_bytes` does."""
    write_bytes(path, [text.encode(errors="replace")])
