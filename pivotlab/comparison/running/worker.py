"""The main loop of a worker process. `process.Worker` is the other end."""

from __future__ import annotations

import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import psutil

from pivotlab.comparison.running.process import COMPILING, HEARTBEAT_SECONDS, RAISED, RETURNED
from pivotlab.comparison.storing.records import Outcome
from pivotlab.errors import PivotlabError, UnsupportedError


def serve() -> None:
    # The pipes are ours alone: what a contestant prints goes to stderr.
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    lock = threading.Lock()

    def reply(kind: int, value: Any) -> None:
        message = pickle.dumps((kind, value))
        with lock:
            replies.write(message)
            replies.flush()

    threading.Thread(target=_watch, args=(reply, threading.get_ident()), daemon=True).start()
    while requests.peek(1):  # type: ignore[union-attr]
        function, arguments = pickle.load(requests)
        try:
            reply(RETURNED, function(*arguments))
        except (Exception, SystemExit) as error:
            reply(RAISED, described(error))
    os._exit(0)


def described(error: BaseException) -> tuple[Outcome, str]:
    if isinstance(error, UnsupportedError):
        return Outcome.UNSUPPORTED, str(error)
    text = str(error) if isinstance(error, PivotlabError) else f"{type(error).__name__}: {error}"
    return Outcome.OUT_OF_MEMORY if isinstance(error, MemoryError) else Outcome.CRASHED, text


def _watch(reply: Callable[[int, Any], None], main_thread: int) -> None:
    """Tell the parent of time spent compiling, and end this process if the parent is killed."""
    try:
        parent, before = psutil.Process(os.getppid()), time.monotonic()
        while parent.is_running() and os.getppid() == parent.pid:
            time.sleep(HEARTBEAT_SECONDS)
            now = time.monotonic()
            if is_compiling(sys._current_frames().get(main_thread)):
                reply(COMPILING, now - before)
            before = now
    finally:
        os._exit(1)


def is_compiling(frame: Any) -> bool:
    while frame is not None:
        if frame.f_globals.get("__name__", "").startswith(("numba.", "llvmlite.")):
            return True
        frame = frame.f_back
    return False
