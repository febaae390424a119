"""Ways out of long work that cannot pause and resume, such as an ordering or a factorisation.

Such work calls `checkpoint()` now and then, from Python or a kernel. That lets Ctrl-C in, and
raises `OutOfTime` once the `deadline` that its thread is under has passed.
"""

from __future__ import annotations

import contextlib
import ctypes
import math
import threading
import time
from collections.abc import Iterator
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from pivotlab.compose.activity import preparation_seconds
from pivotlab.compose.clock import emit_nanoseconds
from pivotlab.compose.kernel import kernel

_GRACE_SECONDS = 0.3  # for a driver to reach its own pause, where nothing is half done
_NANOSECONDS = 50_000_000  # between a kernel's visits to Python
_word, _pointer = ir.IntType(64), cgutils.voidptr_t


class OutOfTime(BaseException):
    """Leaves work that has outlasted its deadline. No user's `except Exception` can stop it."""


class _Thread(threading.local):
    deadline = math.inf
    cut_short: threading.Event | None = None


_thread = _Thread()


def _now() -> float:
    return time.perf_counter() - preparation_seconds()


@contextlib.contextmanager
def deadline(seconds: float, cut_short: threading.Event | None = None) -> Iterator[None]:
    """Give this thread so long, not counting compilation. An earlier deadline still holds.

    Another thread may end the time at once, by setting `cut_short`.
    """
    outer = _thread.deadline, _thread.cut_short
    try:
        _thread.deadline = min(_thread.deadline, _now() + seconds + _GRACE_SECONDS)
        _thread.cut_short = cut_short or _thread.cut_short
        yield
    finally:
        _thread.deadline, _thread.cut_short = outer


def check_deadline() -> None:
    """Do in Python what `checkpoint` does in a kernel."""
    if _now() > _thread.deadline or (_thread.cut_short and _thread.cut_short.is_set()):
        raise OutOfTime


def _new_thread_local_word() -> int:
    """Python's own thread-specific storage can be read without the interpreter lock."""
    key = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_tss_alloc", ctypes.pythonapi))()
    ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_void_p)(("PyThread_tss_create", ctypes.pythonapi))(key)
    return key


def visit_next() -> None:
    """Have this thread's next checkpoint visit Python, whatever its clock says."""
    shape = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)
    shape(("PyThread_tss_set", ctypes.pythonapi))(_next_visit, None)


_next_visit = _new_thread_local_word()
llvm.add_symbol("pivotlab_next_visit", _next_visit)
llvm.add_symbol("pivotlab_check_deadline", id(check_deadline))


@intrinsic
def must_stop(typing_context: Any) -> Any:
    """Say whether an exception awaits. If so the kernel tidies up, and must then call `stop`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def call(name: str, returns: Any, *values: Any) -> Any:
            shape = ir.FunctionType(returns, [value.type for value in values])
            return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), values)

        api = context.get_python_api(builder)
        key, now = api.get_c_object("pivotlab_next_visit"), emit_nanoseconds(builder)
        due = builder.ptrtoint(call("PyThread_tss_get", _pointer, key), _word)
        has_raised = cgutils.alloca_once_value(builder, cgutils.false_bit)
        with cgutils.if_unlikely(builder, builder.icmp_signed(">=", now, due)):
            due = builder.inttoptr(builder.add(now, _word(_NANOSECONDS)), _pointer)
            call("PyThread_tss_set", ir.IntType(32), key, due)
            lock = api.gil_ensure()
            result = api.call_function_objargs(api.get_c_object("pivotlab_check_deadline"), [])
            builder.store(cgutils.is_null(builder, result), has_raised)
            api.decref(result)
            api.gil_release(lock)
        return builder.load(has_raised)

    return types.boolean(), generate


@intrinsic
def _pass_on(typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with builder.if_then(cgutils.true_bit):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(), generate


_pass_on.may_stop = True


@kernel(inline=True)
def stop() -> None:
    """Raise the exception that `must_stop` found."""
    _pass_on()


@kernel
def checkpoint() -> None:
    """Raise `KeyboardInterrupt` or `OutOfTime` if one is due. It costs a look at the clock."""
    if must_stop():
        stop()
