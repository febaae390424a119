"""The log of a long solve. It traces one iteration for each line, so it costs almost nothing."""

from __future__ import annotations

import math
from typing import Any, TextIO

from pivotlab.problems.formats.listing import change_of_method

_FIRST_SECONDS = 1.0
_LONGEST_GAP = 5.0
_WIDTH = 18


class ProgressLog:
    """A callback that prints a line after a second, and then at growing intervals."""

    def __init__(self, stream: TextIO) -> None:
        self.stream, self.heads = stream, list[str]()
        self.due, self.seconds, self.has_asked = _FIRST_SECONDS, 0.0, False
        self.marked = 1  # of the methods: the first is no change

    def __call__(self, progress: Any) -> None:
        if progress.seconds < self.seconds:  # another method has taken over
            self.due, self.heads, self.has_asked = _FIRST_SECONDS, [], False
            self.marked = 0
        self.seconds = progress.seconds
        if self.has_asked:
            self._print(progress)
            self.due = self.seconds + min(_LONGEST_GAP, max(_FIRST_SECONDS, self.seconds / 5))
            self.has_asked = False
        elif self.seconds >= self.due and progress.ask is not None:
            progress.ask()
            self.has_asked = True

    def _print(self, progress: Any) -> None:
        row = progress.row or {}
        for change in progress.methods[self.marked :]:
            print(change_of_method(*change), file=self.stream)
        self.marked = len(progress.methods)
        if not self.heads or row.keys() - self.heads:
            self.heads = ["iteration", *row, "seconds"]
            print("".join(f"{head:>{_WIDTH}}" for head in self.heads), file=self.stream)
        values = (row.get(head, math.nan) for head in self.heads[1:-1])
        cells = ["" if math.isnan(value) else f"{value:.9g}" for value in values]
        cells = [str(progress.iterations), *cells, f"{self.seconds:.1f}"]
        print("".join(f"{cell:>{_WIDTH}}" for cell in cells), file=self.stream, flush=True)
