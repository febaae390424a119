"""The MPS reader beside HiGHS's, and its growth from one million nonzeros to ten million."""

from __future__ import annotations

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import pivotlab as pl


def _best(action: Callable[[], object], repeats: int) -> float:
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        action()
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def _read_by_highs(file: Path) -> None:
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(file))


def _peak_bytes(file: Path) -> int:
    tracemalloc.start()
    try:
        pl.read(file)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def measure() -> list[tuple[str, float, float]]:
    """Return rows of what, the measured value, and the most that it may be."""
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder) / "small.mps", Path(folder) / "large.mps"
        pl.write(pl.generators.lpgen(20_000, 50_000, 1e-3), small)
        pl.write(pl.generators.lpgen(200_000, 500_000, 1e-4), large)
        ours, theirs = _best(lambda: pl.read(small), 4), _best(lambda: _read_by_highs(small), 3)
        growth = _best(lambda: pl.read(large), 2) / ours, _peak_bytes(large) / _peak_bytes(small)
    return [
        ("Reading 1e6 nonzeros, time over HiGHS's", ours / theirs, 1.5),
        ("Reading 1e7 nonzeros, time over that for 1e6", growth[0], 15),
        ("Reading 1e7 nonzeros, memory over that for 1e6", growth[1], 11),
    ]
