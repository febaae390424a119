"""A monotonic clock that compiled code can read without the interpreter lock."""

from __future__ import annotations

import ctypes
import sys
import time
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, overload

from pivotlab.compose.compiling import counting
from pivotlab.compose.compiling.tally import CLOCK as _SYMBOL

_WRITES_RESULT = sys.version_info >= (3, 13)
_NAME = "PyTime_PerfCounterRaw" if _WRITES_RESULT else "_PyTime_GetPerfCounter"
llvm.add_symbol(_SYMBOL, ctypes.cast(getattr(ctypes.pythonapi, _NAME), ctypes.c_void_p).value)


def nanoseconds() -> int:
    """Return `time.perf_counter_ns()`, from Python or from compiled code.

    In a thread that counts instructions, the clock runs by that count.
    """
    return counting.now() if counting.is_counting() else time.perf_counter_ns()


def emit_nanoseconds(builder: Any) -> Any:
    """Generate the instructions that read the clock."""
    word = ir.IntType(64)
    if not _WRITES_RESULT:
        read = cgutils.get_or_insert_function(builder.module, ir.FunctionType(word, []), _SYMBOL)
        return builder.call(read, [])
    shape = ir.FunctionType(ir.IntType(32), [word.as_pointer()])
    result = cgutils.alloca_once(builder, word)
    builder.call(cgutils.get_or_insert_function(builder.module, shape, _SYMBOL), [result])
    return builder.load(result)


@intrinsic
def _read(typing_context: Any) -> Any:
    return types.int64(), lambda context, builder, signature, args: emit_nanoseconds(builder)


@overload(nanoseconds)
def _compiled_nanoseconds():  # type: ignore[no-untyped-def]  # must match its implementation
    return lambda: _read()
