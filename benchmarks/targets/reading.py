"""The MPS reader beside HiGHS's, and its growth from one million nonzeros to ten million."""

from __future__ import annotations

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np

import pivotlab as pl
from benchmarks.targets.shared import Row, best_seconds
from benchmarks.tracked.reading import write_sized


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


def measure() -> list[Row]:
    found = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "generated.mps"
        for nonzeros, rounds in ((10**6, 4), (10**7, 2)):
            write_sized(nonzeros, file)
            seconds = best_seconds([lambda: pl.read(file), lambda: _read_by_highs(file)], rounds)
            found.append([*seconds, _peak_bytes(file)])
    (ours, theirs, _), growth = found[0], np.divide(found[1], found[0])
    return [
        ("Reading 1e6 nonzeros, time over HiGHS's", ours / theirs, 1.5),
        ("Reading 1e7 nonzeros, time over that for 1e6", growth[0], 15),
        ("The same for HiGHS (no target)", growth[1], np.inf),
        ("Reading 1e7 nonzeros, memory over that for 1e6", growth[2], 11),
    ]
