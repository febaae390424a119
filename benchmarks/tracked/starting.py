"""The waits before a first answer, each as a whole process."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time

import pivotlab as pl

_SOLVE = "-m", "pivotlab", "solve", "small.mps"


def _python(*arguments: str, **environment: str) -> None:
    command = [sys.executable, *arguments]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)


class Starting:
    rounds, repeat, number, warmup_time = 2, 3, 1, 0

    def setup_cache(self) -> None:
        pl.write(pl.generators.staircase(3), "small.mps")
        _python(*_SOLVE)

    def time_import(self) -> None:
        _python("-c", "import pivotlab; pivotlab.solve")

    def time_help(self) -> None:
        _python("-m", "pivotlab", "--help")

    def time_warm_solve(self) -> None:
        _python(*_SOLVE)

    def track_cold_solve(self) -> float:
        with tempfile.TemporaryDirectory() as cache:
            began = time.perf_counter()
            _python(*_SOLVE, PIVOTLAB_CACHE=cache)
            return time.perf_counter() - began

    track_cold_solve.unit = "seconds"
