"""Count the instructions that one thread's compiled code runs.

An entry begins with a switch. While its thread counts, that leads to the entry's twin, which is
made at first need. So no table or saved entry point need know of counting, and none escapes it.
"""

from __future__ import annotations

import contextlib
import ctypes
import os
import threading
import time
from collections.abc import Callable, Iterator

import llvmlite.binding as llvm

from pivotlab.compose.compiling.tally import PER_NANOSECOND, TOTAL

#: By an entry's address, what loads its twin and gives the address of that.
twins: dict[int, Callable[[], int]] = {}

_total, _counting_thread = ctypes.c_int64(), ctypes.c_uint64()
_failures: list[BaseException] = []
_turn = threading.RLock()


def _forget_other_threads() -> None:
    global _turn
    if not is_counting():
        _turn, _counting_thread.value = threading.RLock(), 0


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)


@ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)
def _find_twin(entry: int) -> int | None:
    try:
        return None if _failures else twins[entry]()
    except BaseException as error:  # it cannot pass through compiled code, so it is raised later
        _failures.append(error)
        return None


llvm.add_symbol(TOTAL, ctypes.addressof(_total))
llvm.add_symbol("pivotlab_counting_thread", ctypes.addressof(_counting_thread))
llvm.add_symbol("pivotlab_find_twin", ctypes.cast(_find_twin, ctypes.c_void_p).value)

_SWITCH = """
@pivotlab_counting_thread = external global i64
@{key}_twin = internal global ptr null
declare i64 @PyThread_get_thread_ident()
declare ptr @pivotlab_find_twin(ptr)
declare {returns} @{key}_plain({parameters})

define {returns} @{key}({parameters}) nounwind {{
  %thread = load volatile i64, ptr @pivotlab_counting_thread
  %idle = icmp eq i64 %thread, 0
  br i1 %idle, label %plain, label %choose
plain:
  %plainly = musttail call {returns} @{key}_plain({parameters})
  ret {returns} %plainly
choose:
  %chosen = musttail call {returns} @{key}_choose({parameters})
  ret {returns} %chosen
}}

define internal {returns} @{key}_choose({parameters}) nounwind noinline {{
start:
  %thread = load volatile i64, ptr @pivotlab_counting_thread
  %own = call i64 @PyThread_get_thread_ident()
  %counts = icmp eq i64 %thread, %own
  br i1 %counts, label %look, label %go
look:
  %known = load ptr, ptr @{key}_twin
  %unknown = icmp eq ptr %known, null
  br i1 %unknown, label %find, label %go
find:
  %found = call ptr @pivotlab_find_twin(ptr @{key})
  store ptr %found, ptr @{key}_twin
  %failed = icmp eq ptr %found, null
  %usable = select i1 %failed, ptr @{key}_plain, ptr %found
  br label %go
go:
  %code = phi ptr [@{key}_plain, %start], [%known, %look], [%usable, %find]
  %result = musttail call {returns} %code({parameters})
  ret {returns} %result
}}
"""


def add_switch(module: llvm.ModuleRef, key: str) -> None:
    """Put the switch before the function named `key`."""
    function = module.get_function(key)
    returns = function.global_value_type.get_function_return()
    parameters = ", ".join(f"{each.type} %a{k}" for k, each in enumerate(function.arguments))
    function.name = f"{key}_plain"
    switch = llvm.parse_assembly(_SWITCH.format(key=key, returns=returns, parameters=parameters))
    switch.triple, switch.data_layout = module.triple, module.data_layout
    module.link_in(switch)
    module.get_function(f"{key}_plain").linkage = "internal"


def is_counting() -> bool:
    return _counting_thread.value == threading.get_ident()


def now() -> int:
    """Return the nanoseconds on the clock that counting code reads."""
    if _failures:
        raise _failures[0]
    return _total.value // PER_NANOSECOND


@contextlib.contextmanager
def counting() -> Iterator[Callable[[], int]]:
    """Give a function that returns the count so far. Threads that count take turns."""
    with _turn:
        outer = _counting_thread.value
        if not outer:
            _total.value = time.perf_counter_ns() * PER_NANOSECOND
        began, _counting_thread.value = _total.value, threading.get_ident()
        try:
            yield lambda: _total.value - began
            now()
        finally:
            _counting_thread.value = outer
            if not outer:
                _failures.clear()
