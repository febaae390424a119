"""End a user's method that outstays the time limit, or else say how to get out.

A compiled `while` loop calls `poll`. A method in plain Python is sent an exception by a thread.
Code that Numba compiled for itself can be reached by neither, so the thread tells the user.
"""

from __future__ import annotations

import contextlib
import ctypes
import functools
import os
import signal
import socket
import sys
import threading
import time
import traceback
from typing import Any

from pivotlab.compose import activity

_GRACE_SECONDS = 1.0  # for the driver to end the solve itself, with its last point
_STUCK_SECONDS = 2.0
_LOOK_SECONDS = 0.25

_watches: dict[int, Watch] = {}
_lock = threading.Lock()


def _forget_other_threads() -> None:
    """A forked child has only the thread that forked, and must not share its parent's sockets."""
    global _lock
    _lock = threading.Lock()
    for thread in _watches.keys() - {threading.get_ident()}:
        del _watches[thread]
    if not any(watch.hears_signals for watch in _watches.values()):
        _signals.cache_clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)


class Overdue(BaseException):
    """Leaves a method that is still running after the time limit."""


class Watch:
    """Watches this thread. With `hears_signals` it also notices a Ctrl-C that has no effect."""

    def __init__(self, seconds: float, hears_signals: bool) -> None:
        self.thread, self.account = threading.get_ident(), activity.account()
        self.deadline = self.now() + seconds + _GRACE_SECONDS
        self.hears_signals = hears_signals and threading.current_thread() is threading.main_thread()
        self.interrupted_at = float("inf")
        self.has_sent = self.has_told = False

    def now(self) -> float:
        return time.perf_counter() - self.account.get("seconds", 0.0)

    def __enter__(self) -> None:
        _start_thread(os.getpid())
        self.outer, _watches[self.thread] = _watches.get(self.thread), self
        if self.hears_signals:
            _heard_interrupt()
            if (earlier := signal.set_wakeup_fd(_signals()[1].fileno())) != -1:
                signal.set_wakeup_fd(earlier)  # an event loop has it
                self.hears_signals = False

    def __exit__(self, *_: object) -> None:
        with _lock:
            del _watches[self.thread]
            if self.outer is not None:
                _watches[self.thread] = self.outer
            if self.has_sent:
                _send(self.thread, None)
        if self.hears_signals:
            signal.set_wakeup_fd(-1)

    def look(self) -> None:
        if self.hears_signals and _heard_interrupt():
            self.interrupted_at = min(self.interrupted_at, self.now())
        if self.account.get("depth") or self.now() < min(self.deadline, self.interrupted_at):
            return
        stack = traceback.walk_stack(sys._current_frames()[self.thread])
        places = {(frame.f_globals.get("__name__"), frame.f_code.co_name) for frame, _ in stack}
        if any(module == "bdb" for module, _ in places):
            self.deadline = float("inf")  # the user is at a debugger's prompt
        elif (f"{__package__}.interpreted", "dispatch") in places and self.now() > self.deadline:
            self.has_sent = True
            _send(self.thread, ctypes.py_object(Overdue))
        waited = self.now() - min(self.deadline, self.interrupted_at)
        if waited > _STUCK_SECONDS and not self.has_told:
            self.has_told = True
            print(
                "pivotlab: the solve should have stopped, but is in code that cannot be "
                "interrupted, such as a loop in a numba.njit function. If it never returns, end it "
                f"with `kill {os.getpid()}` or restart the notebook's kernel. A loop in a "
                "pivotlab.kernel can be interrupted.",
                file=sys.stderr,
                flush=True,
            )


def poll() -> None:
    """Run from a long loop. Being Python, it also lets Ctrl-C in."""
    watch = _watches.get(threading.get_ident())
    if watch is not None and watch.now() > watch.deadline:
        raise Overdue


def _send(thread: int, exception: Any) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), exception)


@functools.cache
def _signals() -> tuple[socket.socket, socket.socket]:
    ends = socket.socketpair()
    for end in ends:
        end.setblocking(False)
    return ends


def _heard_interrupt() -> bool:
    with contextlib.suppress(BlockingIOError):
        return signal.SIGINT in _signals()[0].recv(4096)
    return False


@functools.cache
def _start_thread(process: int) -> None:
    def patrol() -> None:
        while True:
            time.sleep(_LOOK_SECONDS)
            with _lock:
                for watch in list(_watches.values()):
                    watch.look()

    threading.Thread(target=patrol, name="pivotlab-watchdog", daemon=True).start()
