"""Threads that take chunks of each product, while the solve's own thread runs the iterations."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from pivotlab.algorithms.pdhg.state import Operands, Saddle
from pivotlab.algorithms.pdhg.sweeps import SIGNALS, take_chunks
from pivotlab.kernels.lines import CHUNK_LINES
from pivotlab.pipeline.threads import cores, helpers


@contextlib.contextmanager
def helping(saddle: Saddle, threads: int) -> Iterator[None]:
    team = saddle._team
    team.helpers = min(threads, cores()) - 1
    if not team.helpers:
        yield
        return
    team.signals = np.zeros(SIGNALS, np.int64)
    try:
        with helpers(take_chunks, team, lambda: np.zeros(CHUNK_LINES), team.helpers):
            yield
    finally:
        team.helpers = 0
        team.operands = Operands()  # or the saddle and its team would never be freed
