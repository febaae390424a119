"""A worker process that runs functions under hard limits, and is replaced when it dies."""

from __future__ import annotations

import contextlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any, Self

import psutil

from pivotlab.comparison.running.conditions import worker_environment
from pivotlab.comparison.storing.records import Outcome
from pivotlab.compose import activity
from pivotlab.errors import PivotlabError

RETURNED, RAISED, COMPILING, DIED = range(4)
HEARTBEAT_SECONDS = 0.25
#: For starting, importing and compiling, beyond the limit on the work itself.
PREPARATION_SECONDS = 900.0

_POLL_SECONDS = 0.05
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from pivotlab.comparison.running.worker import serve; serve()"
)


class WorkFailed(PivotlabError):
    """A function raised in the worker, or the worker was lost."""

    def __init__(self, outcome: Outcome, message: str) -> None:
        super().__init__(message)
        self.outcome = outcome


class Worker:
    """`memory` holds what the caller knows of the process's state, and is emptied with it."""

    def __init__(
        self,
        threads: int = 1,
        gigabytes: float = math.inf,
        environment: Any = None,
        is_for_timing: bool = True,
    ) -> None:
        self.memory: dict[Any, Any] = {}
        self.gigabytes = gigabytes
        alone = {"PIVOTLAB_COMPILE_JOBS": "0"}  # other workers may be timing, or compiling too
        usual = worker_environment(threads) | alone if is_for_timing else dict(os.environ)
        self._environment = usual | (environment or {})
        self._environment["PYTHONBREAKPOINT"] = "0"  # a debugger would read our pipe
        self._process: Any = None
        self._closed = False
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the process for good. Another thread may be in `call`."""
        self._closed = True
        self._stop()

    def restart(self) -> None:
        """Have the next call run in a new process."""
        self._stop()

    def call(self, function: Callable[..., Any], *arguments: Any, seconds: float) -> Any:
        """Run an importable function. Time spent compiling does not count against `seconds`."""
        process, replies = self._running()
        with contextlib.suppress(OSError, ValueError):  # its death is reported in `replies`
            pickle.dump((function, arguments), process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
        began, allowance = time.monotonic(), 0.0
        while True:
            try:
                kind, value = replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                kind, value = COMPILING, 0.0
            if kind == RETURNED:
                return value
            if kind == RAISED:
                raise WorkFailed(*value)
            if kind == DIED:
                raise self._lost(Outcome.CRASHED, f"The process {ending(process.wait())}.")
            allowance = min(allowance + value, PREPARATION_SECONDS)
            if time.monotonic() - began > seconds + allowance:
                raise self._lost(Outcome.TIMED_OUT, f"It was stopped after {seconds:.3g} s.")
            if _gigabytes(process.pid) > self.gigabytes:
                raise self._lost(Outcome.OUT_OF_MEMORY, f"It used over {self.gigabytes:.3g} GB.")

    def _running(self) -> tuple[Any, queue.SimpleQueue[Any]]:
        with self._lock:
            if self._closed:
                raise PivotlabError("The worker is closed.")
            if self._process is None:
                quiet = {"PIVOTLAB_QUIET": "1"} if activity.has_announced() else {}
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _START],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=self._environment | quiet,
                    start_new_session=True,  # Ctrl-C is for the parent alone
                )
                pickle.dump(list(map(os.fspath, sys.path)), self._process.stdin)
                self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
                arguments = self._process.stdout, self._replies
                threading.Thread(target=_listen, args=arguments, daemon=True).start()
            return self._process, self._replies

    def _lost(self, outcome: Outcome, message: str) -> WorkFailed:
        self._stop()
        return WorkFailed(outcome, message)

    def _stop(self) -> None:
        with self._lock:
            process, self._process, self.memory = self._process, None, {}
        if process is not None:
            with contextlib.suppress(psutil.Error):
                if process.poll() is None:
                    for child in psutil.Process(process.pid).children(recursive=True):
                        child.kill()
            process.kill()
            process.wait()
            with contextlib.suppress(OSError):
                process.stdin.close()


def _listen(stream: IO[bytes], replies: queue.SimpleQueue[Any]) -> None:
    with stream, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            replies.put(pickle.load(stream))
    replies.put((DIED, None))


def _gigabytes(pid: int) -> float:
    try:
        return psutil.Process(pid).memory_info().rss / 1e9
    except psutil.Error:
        return 0.0


def ending(code: int) -> str:
    with contextlib.suppress(ValueError):
        return f"was ended by {signal.Signals(-code).name}"
    return f"exited with code {code}"
