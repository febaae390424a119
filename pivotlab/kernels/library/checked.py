"""Kernels that refuse arguments of the wrong type from Python. They test sizes themselves."""

from __future__ import annotations

import functools
import itertools
import math
import numbers
from typing import Any, cast

import numpy as np

from pivotlab.compose import IndexVector, Record, kernel
from pivotlab.compose.compiling.pipeline import Style
from pivotlab.compose.fields import ArrayKind, annotations_of, kind_of
from pivotlab.compose.kernel import Function, Kernel
from pivotlab.errors import InputError
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.sparse import SparseVector, prune
from pivotlab.kernels.vectors import fill, integers

MOST_ROWS = 2**30
_NUMBERS: dict[Any, Any] = {int: numbers.Integral, float: numbers.Real, bool: bool | np.bool_}
_ONLY_READ = {"step", "change"}  # the one pair of arrays that may be the same


class _Checked(Kernel):
    @functools.cached_property
    def _kinds(self) -> dict[str, Any]:
        return {name: kind_of(each) for name, each in annotations_of(self.function).items()}

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        given = self.signature.bind(*arguments, **keywords).arguments
        values = {name: self._converted(name, value) for name, value in given.items()}
        arrays = [name for name, value in values.items() if isinstance(value, np.ndarray)]
        for one, other in itertools.combinations(arrays, 2):
            if {one, other} != _ONLY_READ and np.may_share_memory(values[one], values[other]):
                raise InputError(f"{one} and {other} of {self.label} must not share memory.")
        for value in values.values():
            if isinstance(value, SparseVector):
                _require_all_listed(value)
        return super().__call__(**values)

    def _converted(self, name: str, value: Any) -> Any:
        kind = self._kinds[name]
        if isinstance(kind, ArrayKind):
            wanted = f"a writeable C-contiguous {kind.ndim}-D array of {kind.dtype}"
            if kind.holds(value) and not np.ma.isMaskedArray(value):
                return np.asarray(value)
        elif kind in _NUMBERS:
            wanted = f"of type {kind.__name__}, and within 64 bits"
            if isinstance(value, _NUMBERS[kind]) and not abs(value) >= 2**63:
                return kind(value)
        else:
            wanted = f"of type {kind.__name__}"
            if isinstance(value, kind) and hasattr(value, "_meminfo"):
                return value
        raise InputError(f"{name} of {self.label} must be {wanted}, not {value!r:.60}.")


def checked(function: Function) -> Function:
    return cast(Function, _Checked(function, Style()))


class Checker(Record):
    """What a public record's checks rely on. It is kept apart from the fields that users see."""

    rows: int
    seen: IndexVector  # by row: the last list that held it
    lists: int


@kernel
def new_checker(rows: int) -> Checker:
    if not 0 <= rows < MOST_ROWS:
        raise InputError("rows is out of range.")
    checker = Checker()
    checker.rows, checker.seen = rows, integers(0)
    return checker


@kernel
def require_distinct(checker: Checker, indices: IndexVector) -> None:
    """Refuse a list of rows that has one twice, or one that is out of range."""
    if len(checker.seen) < checker.rows:
        checker.seen = integers(checker.rows)
    if checker.lists == 2**31 - 1:
        checker.lists = 0
        fill(checker.seen, 0)
    checker.lists += 1
    for i in indices:
        if not 0 <= i < checker.rows:
            raise InputError("An index is out of range.")
        if checker.seen[i] == checker.lists:
            raise InputError("An index is listed twice.")
        checker.seen[i] = checker.lists


@kernel
def require_vector(checker: Checker, vector: SparseVector) -> None:
    """Refuse what is no sparse vector, in time that goes by the entries that it lists."""
    size = checker.rows
    if len(vector.values) != size or len(vector.indices) <= size or not 0 <= vector.count <= size:
        raise InputError("The vector must come from sparse_vector, with an entry for each row.")
    require_distinct(checker, vector.indices[: vector.count])
    for k in range(vector.count):
        if not abs(vector.values[vector.indices[k]]) < math.inf:
            raise InputError("The vector's entries must be finite.")


@kernel
def admit_vector(checker: Checker, vector: SparseVector) -> None:
    """Ready a vector for a solve, which would list again an entry that is listed but zero."""
    require_vector(checker, vector)
    prune(vector, 0.0)


@kernel
def _require_all_listed(vector: SparseVector) -> None:
    """This looks at every entry, so only a call from Python pays for it."""
    values, unlisted = vector.values, 0
    for value in values:
        unlisted += value != 0.0
    for k in range(min(vector.count, len(vector.indices))):
        i = vector.indices[k]
        unlisted -= not 0 <= i < len(values) or values[i] != 0.0
    if unlisted > 0:
        raise InputError("The vector has a nonzero that it does not list. Make it with to_sparse.")


@kernel
def require_column(matrix: Packed, j: int) -> None:
    if not 0 <= j < min(matrix.columns, len(matrix.starts) - 1):
        raise InputError("A column's number is out of range.")
    first, stop = matrix.starts[j], matrix.starts[j + 1]
    if not 0 <= first <= stop <= min(len(matrix.indices), len(matrix.values)):
        raise InputError("The matrix's starts do not fit its entries.")
    for k in range(first, stop):
        if not 0 <= matrix.indices[k] < matrix.rows:
            raise InputError("The matrix has a row index that is out of range.")
        if not abs(matrix.values[k]) < math.inf:
            raise InputError("The matrix's entries must be finite.")
