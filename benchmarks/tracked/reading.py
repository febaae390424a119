"""Reading an MPS file of 200,000 nonzeros, and its kernels alone."""

from __future__ import annotations

from pathlib import Path

import pivotlab as pl
from pivotlab.problems.formats.cards import Names, Source


class Reading:
    def setup_cache(self) -> None:
        pl.write(pl.generators.lpgen(4000, 10_000, 0.005), "large.mps")
        pl.read("large.mps")

    def setup(self) -> None:
        text = Path("large.mps").read_bytes()
        self.source = Source(text, "large.mps", fixed=False)
        self.span = text.index(b"COLUMNS") + len("COLUMNS"), text.index(b"\nRHS")
        self.words = next(self.source.blocks(*self.span, Names(self.source, "row")))[0]
        self.time_hash_names()
        self.time_read_numbers()

    def time_read(self) -> None:
        pl.read("large.mps")

    def peakmem_read(self) -> None:
        pl.read("large.mps")

    def time_split_lines(self) -> None:
        for _ in self.source.blocks(*self.span, Names(self.source, "row")):
            pass

    def time_hash_names(self) -> None:
        Names(self.source, "row").add(self.words[:, 1])

    def time_read_numbers(self) -> None:
        self.source.numbers(self.words[:, 2])
