"""Every algorithm and preset, on small problems of each kind that it takes."""

from __future__ import annotations

import time

import numpy as np

import pivotlab as pl
from pivotlab.applications import power
from pivotlab.applications.power.ac_model import AcModel
from pivotlab.problems.generators.nonlinear import growth
from pivotlab.problems.sets.suites import suite

from .length import long
from .overheads import pegase
from .workloads import Workload, algorithm_names, versioned

NAMES = algorithm_names()
_LARGE = {case.name: case for case in suite("large")}


@versioned()
class Solving:
    params, param_names = NAMES, ("algorithm",)
    rounds, repeat, warmup_time = 2, (5, 10, 0.5), 0
    timer = time.process_time

    def setup_cache(self) -> None:
        """Compile in a process of its own, or the compiler's memory would count."""
        for name in NAMES:
            Workload(name)

    def setup(self, name: str) -> None:
        if not hasattr(self, "workload"):
            self.workload = Workload(name)

    def time_solve(self, name: str) -> None:
        self.workload.solve()

    @long
    def peakmem_solve(self, name: str) -> None:
        self.workload.solve()


@versioned()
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


@versioned()
class Instructions:
    """The work of the compiled code, which is free of noise too."""

    params, param_names = NAMES, ("algorithm",)
    unit = "count"

    def track_instructions(self, name: str) -> int:
        results = Workload(name).solve(instructions=True)
        return sum(result.counts["instructions"] for result in results)


@long
class Sparse:
    """The default algorithm on LPs of 10,000 and 100,000 rows."""

    params, param_names = list(_LARGE), ("problem",)
    rounds, repeat, number, warmup_time = 1, (1, 5, 5.0), 1, 0

    def setup_cache(self) -> None:
        pl.solve(pl.generators.staircase(100))

    def setup(self, name: str) -> None:
        self.problem = _LARGE[name].load()
        self.setup_cache()

    def time_solve(self, name: str) -> None:
        pl.solve(self.problem)

    def peakmem_solve(self, name: str) -> None:
        pl.solve(self.problem)


class Growth:
    """The growth model of 1,000 periods."""

    rounds, repeat, number, warmup_time = 1, 3, 1, 0

    def setup(self) -> None:
        self.problem = growth(1000)
        pl.solve(self.problem, "projected-lagrangian", iteration_limit=5)

    def time_solve(self) -> None:
        pl.solve(self.problem, "projected-lagrangian")


class Barrier:
    """`barrier` on a grid of 1,354 buses, and on control problems of 10,000 variables."""

    params, param_names = ("grid", "oscillator", "plate"), ("problem",)
    rounds, repeat, number, warmup_time = 1, 3, 1, 0
    timer = time.process_time

    def setup(self, name: str) -> None:
        if name != "grid":
            self.problem = getattr(pl.generators, name)(71 if name == "plate" else 3333)
        elif pegase().exists():
            self.problem = AcModel(power.read_case(pegase())).problem
        else:
            raise NotImplementedError  # asv's way to skip
        pl.solve(self.problem, "barrier", iteration_limit=1)

    def time_solve(self, name: str) -> None:
        pl.solve(self.problem, "barrier")


def warm_share(problems: list) -> float:
    """Halve one basic variable by a bound. Return the median of warm iterations over cold."""
    random, shares = np.random.default_rng(0), []
    for problem in problems:
        first, model = pl.solve(problem), problem.replace()
        inside = (first.x > np.maximum(problem.lower, 0) + 1e-6) & (first.x < problem.upper)
        j = random.choice(np.flatnonzero(inside))
        model.upper[j] = (first.x[j] + max(problem.lower[j], 0)) / 2
        shares.append(pl.solve(model, start=first).iterations / max(1, pl.solve(model).iterations))
    return float(np.median(shares))


class Resolving:
    def track_warm_share(self) -> float:
        return warm_share([pl.generators.staircase(periods) for periods in range(20, 45, 5)])

    track_warm_share.unit = "share"


def two_threads_over_one() -> float:
    problem = pl.generators.lpgen(1000, 2000)
    rounds = [[pl.solve(problem, "mehrotra", threads=n).seconds for n in (2, 1)] for _ in range(3)]
    return float(np.divide(*np.min(rounds, axis=0)))


@long
class Threads:
    def track_two_over_one(self) -> float:
        return two_threads_over_one()

    track_two_over_one.unit = "ratio"
