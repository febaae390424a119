"""Check what an edit is given, before anything changes. Plain arguments take a quick way."""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import IntVector, Vector, kernel
from pivotlab.errors import InputError, suggest
from pivotlab.problems.data import arrays
from pivotlab.problems.data.arrays import INFINITE_BOUND
from pivotlab.problems.result import Result
from pivotlab.sequences.draft import Draft

#: What stands for no bound. The other vectors must be finite.
_ABSENT = {"lower": -math.inf, "row_lower": -math.inf, "upper": math.inf, "row_upper": math.inf}
_PLAIN = _ABSENT | {"c": 0.0}
_MATRICES = {"linear": ("A",), "quadratic": ("A", "Q"), "nonlinear": ()}
_FLOAT = np.dtype(np.float64)


@kernel
def _is_plain(values: Vector, absent: float) -> bool:
    plain = True
    for value in values:
        plain &= (abs(value) < INFINITE_BOUND) | (value == absent)
    return plain


@functools.cache
def _plainness() -> Any:
    return _is_plain.entry(np.zeros(0), 0.0)  # type: ignore[attr-defined]


def _is_ready(key: str, value: Any, size: int) -> bool:
    if type(value) is np.ndarray:
        is_typed = value.dtype is _FLOAT and value.shape == (size,) and value.flags.carray
        return is_typed and _plainness()(value, _ABSENT.get(key, 0.0))
    is_number = isinstance(value, float) or type(value) is int
    return is_number and (abs(value) < INFINITE_BOUND or value == _ABSENT.get(key))


def are_ready(changes: dict[str, Any], vectors: dict[str, Vector]) -> bool:
    """Say whether each is a float array that can be assigned as it is, to costs or bounds."""
    is_plain = _plainness()
    for key, value in changes.items():
        if type(value) is not np.ndarray or key not in _PLAIN or value.dtype is not _FLOAT:
            return False
        if value.shape != vectors[key].shape or not value.flags.carray:
            return False
        if not is_plain(value, _PLAIN[key]):
            return False
    return True


def whole_vector(key: str, value: Any, size: int) -> Any:
    """Return a number or a vector, to assign to all of one."""
    if _is_ready(key, value, size):
        return value
    if key in _ABSENT:
        return arrays.bound_vector(value, size, key, _ABSENT[key])
    vector = arrays.finite_vector(value, key)
    if len(vector) != size and np.ndim(value):
        raise InputError(f"{key} has {len(vector)} entries, but needs {size}.")
    return vector


def sides(size: int, **given: Any) -> list[Any]:
    return [whole_vector(key, value, size) for key, value in given.items()]


def some_values(key: str, value: Any, places: Any) -> Any:
    """Return a number or a vector, to assign to one place or to several."""
    is_one = type(places) is int
    if _is_ready(key, value, -1 if is_one else len(places)):
        return value
    numbers, listed = arrays.real_array(value, key), np.atleast_1d(places)
    if numbers.shape not in ((), listed.shape):
        raise InputError(f"{key} needs 1 or {len(listed)} numbers, not {numbers.size}.")
    whole = np.zeros(listed.max(initial=-1) + 1)  # so that an error names the entry
    whole[listed] = numbers
    checked = whole_vector(key, whole, len(whole))
    return checked[places]


def indices(draft: Draft, noun: str, which: Any) -> IntVector:
    size = draft.sizes[noun]
    if type(which) is range:
        which = np.arange(which.start, which.stop, which.step)
    is_typed = type(which) is np.ndarray and which.ndim == 1 and which.dtype.kind in "iu"
    if is_typed and (not len(which) or (which.min() >= 0 and which.max() < size)):
        return which.astype(np.int64)
    found = []
    for item in [which] if isinstance(which, str) or np.ndim(which) == 0 else which:
        index = draft.place(noun, item) if isinstance(item, str) else item
        is_whole = isinstance(index, int | np.integer) and not isinstance(index, bool)
        if not (is_whole and 0 <= index < size):  # type: ignore[operator]
            shown = item.item() if isinstance(item, np.generic) else item
            raise InputError(f"The problem has no {noun} {shown!r}.")
        found.append(index)
    return np.array(found, np.int64)


def fields(problem: Any, given: dict[str, Any], patterns: dict[str, Any]) -> tuple[Any, Any]:
    """Return the offset and the matrices as a problem takes them, and the patterns to remember."""
    checked: dict[str, Any] = {}
    remembered = {}
    for key, value in given.items():
        if key == "offset":
            checked[key] = arrays.finite_number(value, key)
        elif key in _MATRICES[problem.kind]:
            checked[key] = _matrix(key, value, getattr(problem, key), patterns.get(key))
            remembered[key] = checked[key] if np.ndim(value) == 1 else None
        else:
            known = "c", "offset", *_ABSENT, *_MATRICES[problem.kind]
            raise InputError(
                f"The {key} of a {type(problem).__name__} cannot be updated. {suggest(key, known)}"
            )
    return checked, remembered


def _matrix(key: str, value: Any, old: Any, pattern: Any) -> Any:
    value = value if scipy.sparse.issparse(value) else arrays.real_array(value, key)
    if value.ndim == 1 and scipy.sparse.issparse(old):
        value = arrays.real_array(value, key)
        for each in (old, pattern):
            if each is not None and len(each.data) == len(value):
                return scipy.sparse.csc_array((value, each.indices, each.indptr), old.shape)
        raise InputError(f"{key} has {len(value)} values, but its pattern has {len(old.data)}.")
    if value.shape != old.shape:
        raise InputError(f"{key} has shape {value.shape}, but must have {old.shape}.")
    return value


def differ(shown: Any, own: Any, keys: Any = ("c", "x0", "Q", "A", *_ABSENT)) -> bool:
    """Say whether two problems differ in these arrays."""
    for key in keys:
        first, second = (getattr(each, key, ()) for each in (shown, own))
        if scipy.sparse.issparse(first) != scipy.sparse.issparse(second):
            return True
        if scipy.sparse.issparse(first):
            parts = ((getattr(first, a), getattr(second, a)) for a in ("data", "indices", "indptr"))
            if not all(np.array_equal(*pair) for pair in parts):
                return True
        elif not np.array_equal(first, second):
            return True
    return False


def moved(last: Result, x: Vector) -> Result:
    """Return a start at another point, with the multipliers and the curvature that are known."""
    return dataclasses.replace(last, x=x.copy(), basis=None)
