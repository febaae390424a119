"""`super()` in compiled code, and calls into a built-in strategy from a class that extends it."""

from __future__ import annotations

import dis
from collections.abc import Callable
from types import FunctionType
from typing import Any

from pivotlab.compose.kernel import Kernel
from pivotlab.errors import CompileError

_BETWEEN = ("PRECALL", "CALL", "LOAD_DEREF", "LOAD_FAST", "LOAD_FAST_BORROW", "EXTENDED_ARG")


class BuiltInMethod(Kernel):
    """A method that sees `self` as its own class. So no subclass compiles it again."""

    def __init__(self, method: Kernel, receiver: Any) -> None:
        super().__init__(method.function, method.style)
        self._receiver, self._units = receiver, method._units

    def widen(self, kinds: Any) -> tuple[Any, ...]:
        return self._receiver.type, *super().widen(kinds)[1:]


def without_super(function: FunctionType, find: Callable[[str], Kernel | None]) -> FunctionType:
    """Return a copy in which `super().name(...)` is `find(name)(self, ...)`, which Numba compiles.

    It edits bytecode, since a notebook's or a worker's function may have no source. Looking up a
    method leaves a function and its first argument on the stack, and so do the two loads.
    """
    code = function.__code__
    if "super" not in code.co_names or "__class__" not in code.co_freevars:
        return function
    raw, constants = bytearray(code.co_code), list(code.co_consts)
    steps = list(dis.get_instructions(code))
    load_self = "LOAD_DEREF" if code.co_varnames[0] in code.co_cellvars else "LOAD_FAST"
    for k, step in enumerate(steps):
        if step.opname != "LOAD_GLOBAL" or step.argval != "super":
            continue
        end = next(j for j in range(k + 1, len(steps)) if steps[j].opname not in _BETWEEN)
        lookup, line = steps[end], step.positions and step.positions.lineno
        where = f"{function.__qualname__} cannot be compiled ({code.co_filename}, line {line})"
        if not _is_plain_call(steps[k + 1 : end], lookup):
            raise CompileError(f"{where}: write super().method(...), with plain arguments.")
        if (target := find(lookup.argval)) is None:
            raise CompileError(f"{where}: super() has no public method {lookup.argval}.")
        high, low = divmod(len(constants), 256)
        constants.append(target)
        new = [("EXTENDED_ARG", high)] * bool(high) + [("LOAD_CONST", low), (load_self, 0)]
        first = steps[k - 1].offset if steps[k - 1].opname == "EXTENDED_ARG" else step.offset
        new += [("NOP", 0)] * ((steps[end + 1].offset - first) // 2 - len(new))
        raw[first : steps[end + 1].offset] = [b for op, n in new for b in (dis.opmap[op], n)]
    code = code.replace(co_code=bytes(raw), co_consts=tuple(constants))
    copy = FunctionType(
        code, function.__globals__, function.__name__, function.__defaults__, function.__closure__
    )
    copy.__qualname__, copy.__module__ = function.__qualname__, function.__module__
    copy.__annotations__, copy.__doc__ = function.__annotations__, function.__doc__
    return copy


def _is_plain_call(between: list[dis.Instruction], lookup: dis.Instruction) -> bool:
    """Say whether `super` has no arguments, and what follows it is a method's call."""
    if lookup.opname == "LOAD_SUPER_ATTR":  # from Python 3.12
        return (lookup.arg or 0) & 3 == 1
    is_bare = not any(each.opname.startswith("LOAD") for each in between)
    is_method = lookup.opname == "LOAD_METHOD" or "NULL|self" in lookup.argrepr
    return is_bare and is_method
