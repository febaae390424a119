"""The values of options that are no mere numbers: strings, arrays, and those that are not set."""

from __future__ import annotations

import hashlib
import io
import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pivotlab.compose.fields import REQUIRED, ArrayKind, Field
from pivotlab.errors import IncompatibleError, InputError
from pivotlab.names import quoted

DEFAULT = "default"  # how a name spells an array that the class itself gives
_NPY = b"\x93NUMPY"


class Text(str):
    """A string that a name puts in quotes."""


@dataclass(frozen=True, eq=False)
class Array:
    """An array, with the file that it came from. It is read once, when its name is."""

    file: str  # as it was written, or empty
    values: Any

    def __str__(self) -> str:
        return quoted(self.file) if self.file else DEFAULT

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.as_npy()).hexdigest()

    def as_npy(self) -> bytes:
        np.save(stream := io.BytesIO(), self.values)
        return stream.getvalue()


@dataclass(frozen=True)
class Unset:
    """An option that has no usable default. That is an error only once it is assembled."""

    reason: str


def live(value: Any) -> Any:
    """Return what a strategy is given. Each gets an array of its own, which it may change."""
    if isinstance(value, Unset):
        raise IncompatibleError(value.reason)
    if isinstance(value, Array):
        return value.values.copy()
    return str(value) if isinstance(value, Text) else value


def default_of(field: Field, cls: type, owner: str) -> Any:
    if field.default is REQUIRED:
        example = '"FILE.npy"' if isinstance(field.kind, ArrayKind) else "..."
        return Unset(
            f"{owner} needs its option {field.name}: write {owner}[{field.name}={example}]."
        )
    if isinstance(field.kind, ArrayKind):
        try:
            return array_of(field, field.default, cls, owner)
        except InputError as error:
            return Unset(str(error))
    return Text(field.default) if field.kind is str else field.default


def located(text: str, cls: type) -> Path | None:
    """Return the file that a string names: from the working folder, or else beside the class."""
    home = os.path.dirname(getattr(cls, "_defined_at", ("",))[0])
    places = os.path.expanduser(text), os.path.join(home, text)
    return next((Path(place) for place in places if os.path.isfile(place)), None)


def array_of(field: Field, source: Any, cls: type, owner: str) -> Array:
    """Check an array, or a file's, against its option. Compiled code will trust its form."""
    file = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    where = f"option {field.name} of {owner}"
    try:
        given = _read(file, cls, field.kind.ndim) if isinstance(source, str | Path) else source
        values = _converted(np.asarray(given), field)
    except (OSError, ValueError, EOFError, MemoryError) as error:
        cause = str(getattr(error, "strerror", None) or error).rstrip(".")
        raise InputError(f"The {where} cannot be {file or 'its default'}: {cause}.") from None
    if values.size and values.dtype != bool:
        number = replace(field, kind=float)
        for extreme in (values.min(), values.max()):
            number.convert(float(extreme), owner)
    return Array(file, values)


def _read(file: str, cls: type, dimensions: Any) -> Any:
    if (path := located(file, cls)) is None:
        raise ValueError("there is no such file")
    if (data := path.read_bytes()).startswith(_NPY):
        return np.load(io.BytesIO(data), allow_pickle=False)
    if path.suffix.lower() not in (".txt", ".csv"):
        raise ValueError("it must be one array from numpy.save, or a .txt or .csv file of numbers")
    with warnings.catch_warnings(action="ignore"):  # of an empty file
        return np.loadtxt(data.decode().replace(",", " ").splitlines(), ndmin=dimensions)


def _converted(given: Any, field: Field) -> Any:
    kind = field.kind
    if given.dtype.kind not in "biuf":
        raise ValueError(f"it holds {given.dtype.name}, and not real numbers")
    wanted = field.shape or (None,) * kind.ndim
    if given.ndim != kind.ndim or any(n not in (None, m) for n, m in zip(wanted, given.shape)):
        shape = ", ".join("any" if n is None else str(n) for n in wanted)
        raise ValueError(f"it has the shape {given.shape}, but needs ({shape})")
    if np.isnan(given).any():
        raise ValueError("it holds NaN")
    with np.errstate(invalid="ignore"):
        values = np.array(given, kind.dtype, order="C")
    if values.dtype.kind != "f" and not np.array_equal(values, given):
        raise ValueError(f"its numbers are not all of the type {kind.dtype}")
    return values
