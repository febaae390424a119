"""Run a candidate's code in a copy of the worker, so that whatever it does ends with that copy."""

from __future__ import annotations

import contextlib
import gc
import mmap
import os
import pickle
import select
import signal
import struct
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import psutil

from pivotlab.comparison.running.process import PREPARATION_SECONDS, ending
from pivotlab.comparison.running.worker import described, is_compiling
from pivotlab.comparison.storing.records import Outcome

#: macOS's own libraries are not safe in a forked process. There the worker is replaced instead.
CAN_FORK = sys.platform == "linux"
_LOOK_SECONDS = 0.02
_HEADER = struct.Struct("q")

Event = tuple[str, Any]
ALLOW, LOST = "allow", "lost"  # the seconds until the next event; an outcome with its message


def isolated(work: Callable[[], Iterator[Event]], gigabytes: float) -> list[Event]:
    """Return the events that `work` yields. If it does not finish, the last is `LOST`."""
    if not CAN_FORK:
        return list(_guarded(work))
    reading, writing = os.pipe()
    compiling = mmap.mmap(-1, 1)
    gc.freeze()  # or each copy would write to, and so duplicate, every page of objects
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of threads
        child = os.fork()
    if not child:
        _serve(work, writing, compiling)
    gc.unfreeze()
    os.close(writing)
    events: list[Event] = []
    try:
        lost = _follow(child, reading, compiling, gigabytes, events)
    finally:
        for kill in (os.killpg, os.kill):
            with contextlib.suppress(ProcessLookupError):
                kill(child, signal.SIGKILL)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        os.close(reading)
    if lost is not None:
        events.append((LOST, (lost[0], lost[1] or f"The process {ending(code)}.")))
    return events


def _guarded(work: Callable[[], Iterator[Event]]) -> Iterator[Event]:
    try:
        yield from work()
    except BaseException as error:
        yield LOST, described(error)


def _serve(work: Callable[[], Iterator[Event]], pipe: int, compiling: mmap.mmap) -> None:
    try:
        os.setpgid(0, 0)  # so that any processes that it starts end with it
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # the worker's requests come there
        arguments = compiling, threading.get_ident(), os.getppid()
        threading.Thread(target=_watch, args=arguments, daemon=True).start()
        stream, own = os.fdopen(pipe, "wb"), os.getpid()
        for event in (each for part in (_guarded(work), [None]) for each in part):
            if os.getpid() == own:
                data = pickle.dumps(event)
                stream.write(_HEADER.pack(len(data)) + data)
                stream.flush()
    finally:
        os._exit(0)


def _watch(compiling: mmap.mmap, main_thread: int, parent: int) -> None:
    while os.getppid() == parent:
        compiling[0] = is_compiling(sys._current_frames().get(main_thread))
        time.sleep(5 * _LOOK_SECONDS)
    os.killpg(0, signal.SIGKILL)


def _follow(
    child: int, pipe: int, compiling: mmap.mmap, gigabytes: float, events: list[Event]
) -> tuple[Outcome, str] | None:
    """Collect events until the last. Compiling does not count against the seconds allowed."""
    process, data, before = psutil.Process(child), b"", time.monotonic()
    allowed, spent, compiled = PREPARATION_SECONDS, 0.0, 0.0
    while True:
        if select.select([pipe], [], [], _LOOK_SECONDS)[0]:
            if not (more := os.read(pipe, 2**16)):
                return Outcome.CRASHED, ""
            data += more
        elif process.status() == psutil.STATUS_ZOMBIE and not select.select([pipe], [], [], 0)[0]:
            return Outcome.CRASHED, ""
        while len(data) >= _HEADER.size and len(data) >= (
            end := _HEADER.size + _HEADER.unpack_from(data)[0]
        ):
            event, data = pickle.loads(data[_HEADER.size : end]), data[end:]
            if event is None:
                return None
            events.append(event)
            if event[0] == ALLOW:
                allowed, spent = event[1][0], 0.0
        passed, before = time.monotonic() - before, time.monotonic()
        compiled, spent = compiled + passed * compiling[0], spent + passed * (not compiling[0])
        if spent > allowed or compiled > PREPARATION_SECONDS:
            return Outcome.TIMED_OUT, f"It was stopped after {spent + compiled:.3g} s."
        with contextlib.suppress(psutil.Error):
            if process.memory_info().rss > 1e9 * gigabytes:
                return Outcome.OUT_OF_MEMORY, f"It used over {gigabytes:.3g} GB."
