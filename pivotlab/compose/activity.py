"""Account for compilation, so that it is announced and kept out of every timing."""

from __future__ import annotations

import contextlib
import gc
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator

from numba.core.compiler_lock import global_compiler_lock

from pivotlab.errors import CompileError

#: The labels of all that this process compiled rather than loaded, in order.
compiled: list[str] = []
#: Each is called with every such label, under the compiler's lock.
listeners: list[Callable[[str], None]] = []


class _Thread(threading.local):
    seconds = 0.0
    depth = 0


_thread = _Thread()
_ANNOUNCE_AFTER_SECONDS = 0.5
_state = {"announced": False, "first": 0.0}
_said: set[str] = set()

if hasattr(os, "register_at_fork"):  # a child must not inherit a compiler that is in use
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


def preparation_seconds() -> float:
    """Return the time that this thread has spent compiling and loading compiled code."""
    return _thread.seconds


def account() -> dict[str, float]:
    """Return this thread's live `seconds` and `depth`, for another thread to read."""
    return vars(_thread)


def discount(seconds: float) -> None:
    """Count time that this thread has already spent as preparation."""
    if _thread.depth == 0:
        _thread.seconds += seconds


@contextlib.contextmanager
def preparing() -> Iterator[None]:
    """Hold Numba's compiler lock, and count the time as preparation."""
    began = time.perf_counter()
    _thread.depth += 1
    try:
        with global_compiler_lock:
            yield
    except CompileError as error:
        raise error.with_traceback(None) from None  # the compiler's own frames explain nothing
    finally:
        _thread.depth -= 1
        if _thread.depth == 0:
            _thread.seconds += time.perf_counter() - began


@contextlib.contextmanager
def uncollected() -> Iterator[None]:
    """Put off garbage collection, which would otherwise take a tenth of the compiler's time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def has_announced() -> bool:
    return bool(_state["announced"])


def note_compiling(label: str) -> None:
    """Record a cache miss, and say once that there is a wait if it lasts."""
    if not compiled:
        _state["first"] = time.perf_counter()
    compiled.append(label)
    for listener in listeners:
        listener(label)
    waited = time.perf_counter() - _state["first"]
    if waited > _ANNOUNCE_AFTER_SECONDS and not _state["announced"]:
        _state["announced"] = True
        if not is_quiet():
            print("pivotlab: compiling for first use; later runs load the result.", file=sys.stderr)


def say_once(topic: str, text: str) -> None:
    if topic not in _said and not is_quiet():
        _said.add(topic)
        print(f"pivotlab: {text}", file=sys.stderr)


def is_quiet() -> bool:
    return bool(os.environ.get("PIVOTLAB_QUIET")) or sys.stderr is None
