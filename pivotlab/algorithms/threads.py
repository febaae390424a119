"""The threads that BLAS gives to dense blocks, for the length of a solve."""

from __future__ import annotations

import contextlib
import functools
import importlib
import os
import threading
from collections.abc import Iterator
from typing import Any

import threadpoolctl

# BLAS has one setting for the whole process, and the last bits of a result depend on it.
_turn = threading.RLock()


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
