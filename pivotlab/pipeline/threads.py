"""The threads of a solve: those that BLAS gives to dense blocks, and our own helpers."""

from __future__ import annotations

import contextlib
import functools
import importlib
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any

import threadpoolctl

# BLAS has one setting for the whole process, and the last bits of a result depend on it.
_turn = threading.RLock()
_PATIENCE = 2_000_000  # looks for work before a helper takes a nap: about a millisecond
_NAP_SECONDS = 1e-4


def _free_the_turn() -> None:
    """A forked child has none of the other threads, one of which may hold it."""
    global _turn
    _turn = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_the_turn)


@functools.cache
def cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@functools.cache
def _libraries() -> Any:
    importlib.import_module("pivotlab.kernels.blas")  # only what is loaded can be found
    return threadpoolctl.ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def blas_threads(count: int) -> Iterator[None]:
    # Older OpenBLAS crashes when it is raised to more threads than there are cores.
    with _turn, _libraries().limit(limits=min(count, cores())):
        yield


@contextlib.contextmanager
def helpers(look: Any, shared: Any, new_room: Callable[[], Any], count: int) -> Iterator[None]:
    """Keep threads in the kernel `look(shared, room, patience)`, each with a room of its own.

    Their tasks are too short to wake a thread for, so they spin.
    """
    rooms, is_over = [new_room() for _ in range(count)], threading.Event()
    entry: Any = look.entry(shared, rooms[0], _PATIENCE) if rooms else None

    def help_out(room: Any) -> None:
        while not is_over.wait(_NAP_SECONDS):
            entry(shared, room, _PATIENCE)

    threads = [threading.Thread(target=help_out, args=[room], daemon=True) for room in rooms]
    try:
        for thread in threads:
            thread.start()
        yield
    finally:
        is_over.set()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
