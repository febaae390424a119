"""The readers beside HiGHS's, and MPS's growth from one million nonzeros to ten million."""

from __future__ import annotations

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

import pivotlab as pl
from benchmarks.targets.shared import Row, best_seconds
from benchmarks.tracked.reading import write_sized


def _read_by_highs(file: Path) -> None:
    import highspy

    highs = highspy.Highs.__base__()  # the subclass prints a banner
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
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder) / "small.mps", Path(folder) / "large.mps"
        for nonzeros, file in zip((10**6, 10**7), files):
            write_sized(nonzeros, file)
        ours, theirs = (
            [partial(read, file) for file in files] for read in (pl.read, _read_by_highs)
        )
        against = np.divide(*best_seconds([ours[0], theirs[0]], 4))
        pl.write(pl.read(files[0]), algebraic := Path(folder) / "small.lp")
        readers = [partial(read, algebraic) for read in (pl.read, _read_by_highs)]
        lp_against = np.divide(*best_seconds(readers, 4))
        growth, peers = (
            np.divide(*best_seconds(ours[::-1], 4)),
            np.divide(*best_seconds(theirs[::-1], 2)),
        )
        memory = _peak_bytes(files[1]) / _peak_bytes(files[0])
    return [
        ("Reading 1e6 nonzeros, time over HiGHS's", against, 1.5),
        ("The same in the LP format", lp_against, 1.5),
        ("Reading 1e7 nonzeros, time over that for 1e6", growth, 15),
        ("The same for HiGHS (no target)", peers, np.inf),
        ("Reading 1e7 nonzeros, memory over that for 1e6", memory, 11),
    ]
