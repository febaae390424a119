"""Every algorithm and preset, on small problems of each kind that it takes."""

from __future__ import annotations

import pivotlab as pl

from .workloads import Workload, algorithm_names

NAMES = algorithm_names()


class Solving:
    params, param_names = NAMES, ("algorithm",)
    rounds, repeat, warmup_time = 2, (3, 10, 1.0), 0

    def setup_cache(self) -> None:
        """Compile in a process of its own, or the compiler's memory would count."""
        for name in NAMES:
            Workload(name)

    def setup(self, name: str) -> None:
        if not hasattr(self, "workload"):
            self.workload = Workload(name)

    def time_solve(self, name: str) -> None:
        self.workload.solve()

    def peakmem_solve(self, name: str) -> None:
        self.workload.solve()


class Counting:
    """Counts are free of noise, so any change in them is real."""

    params, param_names = NAMES, ("algorithm",)
    unit = "count"

    def setup_cache(self) -> dict:
        return {name: Workload(name).totals() for name in NAMES}

    def track_iterations(self, totals: dict, name: str) -> int:
        return totals[name]["iterations"]

    def track_unsolved(self, totals: dict, name: str) -> int:
        return totals[name]["unsolved"]

    def track_operations(self, totals: dict, name: str) -> int:
        """The sum of the algorithm's operation counts."""
        return totals[name].total() - totals[name]["iterations"] - totals[name]["unsolved"]


class Sparse:
    """The default algorithm on LPs of 10,000 rows."""

    params, param_names = ["transportation", "staircase"], ("family",)
    rounds, repeat, number, warmup_time = 2, 3, 1, 0

    def setup_cache(self) -> None:
        pl.solve(pl.generators.staircase(100))

    def setup(self, family: str) -> None:
        sizes = {"transportation": (5000, 5000), "staircase": (1000,)}
        self.problem = getattr(pl.generators, family)(*sizes[family])
        pl.solve(pl.generators.staircase(100))

    def time_solve(self, family: str) -> None:
        pl.solve(self.problem)

    def peakmem_solve(self, family: str) -> None:
        pl.solve(self.problem)
