"""A user's function as something that compiled code calls by address."""

from __future__ import annotations

import functools
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from pivotlab.compose import Strategy, Vector, kernel
from pivotlab.compose.interpreting.callback import Callbacks, call_python
from pivotlab.compose.kernel import Kernel
from pivotlab.errors import InputError
from pivotlab.kernels.vectors import assign


class Function(Strategy, role="function"):
    """Map the leading variables to a fixed number of values."""

    argument: Vector  # a copy, which the function may overwrite

    @abstractmethod
    def evaluate(self, x: Vector, values: Vector) -> None: ...


class Native:
    """A callable that also has a compiled form, with nothing to compile for it."""

    def function(self, lower: Vector, upper: Vector) -> Function:
        """Return that form, for one thread and for variables with these bounds."""
        raise NotImplementedError

    def fits(self, sizes: tuple[int, ...], count: int) -> bool:
        """Say whether it takes vectors of these sizes, and gives so many values."""
        raise NotImplementedError

    def within(self, lower: Vector, upper: Vector, *arguments: Any) -> Vector:
        """Call that form from Python."""
        raise NotImplementedError


class Interpreted(Function):
    address: int
    answer: Vector

    def evaluate(self, x: Vector, values: Vector) -> None:
        assign(self.argument, x)
        call_python(self.address)
        assign(values, self.answer)


def compiled_rank(function: Any, answer: Any) -> int | None:
    """Return the dimensions of a compiled function's answer, or None if Python must call it."""
    if isinstance(function, Native):
        return 1
    is_kernel = isinstance(function, Kernel) and not function.is_interpreted
    if not (is_kernel or hasattr(function, "nopython_signatures")):
        return None
    if isinstance(answer, np.ndarray):
        return answer.ndim if answer.ndim in (1, 2) and answer.dtype.kind in "fi" else None
    return 0 if isinstance(answer, float | int) else None


def interpreted(
    function: Callable[[Vector], Any], width: int, size: int, label: str, callbacks: Callbacks
) -> Function:
    argument, answer, shape = np.zeros(width), np.zeros(size), (size,)

    def call() -> None:
        found = function(argument.copy())
        is_plain = type(found) is np.ndarray and found.shape == shape and found.dtype == float
        is_plain = is_plain or (size == 1 and isinstance(found, float))
        answer[:] = found if is_plain else flat_answer(found, size, label)

    return Interpreted(argument=argument, answer=answer, address=callbacks.address(call))


def flat_answer(answer: Any, size: int | None, label: str) -> Vector:
    """Return what a function gave as a vector. A complex value is outside its domain."""
    try:
        array = np.asarray(answer)
        if array.dtype.kind == "c":
            array = np.where(array.imag == 0, array.real, np.nan)
        if answer is None or array.dtype.kind not in "biufO":
            raise TypeError
        vector = np.asarray(array, np.float64).reshape(-1)
    except (TypeError, ValueError):
        raise InputError(f"{label} must return real numbers, not {answer!r:.60}.") from None
    if size is not None and len(vector) != size:
        raise InputError(f"{label} returned {len(vector)} numbers, but must return {size}.")
    return vector


def compiled(function: Any, rank: int, width: int) -> Function:
    return _wrapper(function, rank)(argument=np.zeros(width))


@functools.lru_cache(maxsize=256)
def _wrapper(function: Any, rank: int) -> type[Function]:
    """Make the one strategy that is compiled for a new function."""
    store: Any = (_store_number, _store_vector, _store_matrix)[rank]

    class Compiled(Function):
        def evaluate(self, x: Vector, values: Vector) -> None:
            assign(self.argument, x)
            if not store(values, function(self.argument)):
                raise InputError("A compiled function changed the size of its answer.")

    return Compiled


@kernel
def _store_number(values: Vector, answer: Any) -> bool:
    values[0] = answer
    return True


@kernel
def _store_vector(values: Vector, answer: Any) -> bool:
    for k in range(min(len(values), len(answer))):
        values[k] = answer[k]
    return len(values) == len(answer)


@kernel
def _store_matrix(values: Vector, answer: Any) -> bool:
    rows, columns = answer.shape
    for i in range(rows if rows * columns == len(values) else 0):
        for j in range(columns):
            values[i * columns + j] = answer[i, j]
    return rows * columns == len(values)
