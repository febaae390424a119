"""The default on each generated loop of edits and solves."""

from __future__ import annotations

import time

from pivotlab.sequences import loops

_LOOPS = {
    "flux-variability": lambda: loops.metabolism(200),
    "column-generation": lambda: loops.column_generation(60),
    "cutting-planes": lambda: loops.cutting_planes(10, 100),
    "diving": lambda: loops.dive(50),
    "sparse-control": lambda: loops.sparse_control(6, 20),
    "condensed-control": lambda: loops.condensed_control(6, 20),
    "nonlinear-control": lambda: loops.nonlinear_control(50, 5),
}


class Sequences:
    params, param_names = list(_LOOPS), ("loop",)
    rounds, repeat, number, warmup_time = 1, (3, 5, 1.0), 1, 0
    timer, timeout = time.process_time, 600

    def setup(self, name: str) -> None:
        if not hasattr(self, "sequence"):
            self.sequence = _LOOPS[name]()

    def time_replay(self, name: str) -> None:
        self.sequence.replay()

    def track_iterations(self, name: str) -> int:
        return sum(result.iterations for result in self.sequence.replay().results)

    track_iterations.unit = "count"
