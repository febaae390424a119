"""How long a user waits for a whole process: cold, warm, and with a new strategy."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.targets.shared import Row
from pivotlab.problems.collections import local_folder

_PLUGIN = Path(__file__).parents[2] / "examples" / "least_recent.py"


def _seconds(cache: str, *arguments: object) -> float:
    command, began = [sys.executable, *map(str, arguments)], time.perf_counter()
    environment = os.environ | {"PIVOTLAB_CACHE": cache}
    subprocess.run(command, check=True, capture_output=True, env=environment, cwd=cache)
    return time.perf_counter() - began


def measure() -> list[Row]:
    solve = "-m", "pivotlab", "solve", next(local_folder("netlib").resolve().glob("afiro*"))
    with tempfile.TemporaryDirectory() as cache:
        cold = _seconds(cache, *solve)
        baseline = "-c", "import numba; numba.njit(lambda: 0)()"
        warm, bare = map(
            min, zip(*[(_seconds(cache, *solve), _seconds(cache, *baseline)) for _ in range(5)])
        )
        built_in = min(_seconds(cache, *solve, "--algorithm", "primal-simplex") for _ in range(3))
        rule = "--algorithm", "primal-simplex[pricing=least-recent]", "--plugin", _PLUGIN
        new = _seconds(cache, *solve, *rule)
    with tempfile.TemporaryDirectory() as cache:
        compare = _seconds(cache, "-m", "pivotlab", "compare")
    return [
        ("The first pivotlab solve, empty cache, s", cold, 45),
        ("A warm pivotlab solve on afiro, s", warm, 3),
        ("That over the time to import Numba and compile nothing", warm / bare, 2.5),
        ("The first run of a new pricing rule, s more than a built-in one", new - built_in, 3),
        ("The first pivotlab compare, empty cache, s", compare, 120),
    ]
