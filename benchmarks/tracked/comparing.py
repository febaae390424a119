"""The runner's own overhead, and a report on 10,020 runs."""

from __future__ import annotations

import tempfile
import time

import numpy as np

import pivotlab as pl
from pivotlab.comparison.runner import Runner
from pivotlab.comparison.running import sources
from pivotlab.comparison.running.contestants import contestants
from pivotlab.comparison.storing.records import (
    ContestantEntry,
    Measurement,
    Outcome,
    ProblemEntry,
    Settings,
)
from pivotlab.comparison.storing.store import Store

from .length import long
from .starting import process_seconds


def overhead_seconds() -> float:
    """Return a run's wall time beyond its solve, with a warm worker and a store on disk."""
    field, _ = contestants(["dual-simplex", "primal-simplex"])
    cases = sources.cases([pl.generators.lpgen(5, 8, seed=seed) for seed in range(201)])
    with tempfile.TemporaryDirectory() as folder, Runner(Settings(repeats=1), folder) as runner:
        runner.run(field, cases[:1])
        began = time.perf_counter()
        runs = runner.run(field, cases[1:]).runs
        return (time.perf_counter() - began - sum(run.seconds for run in runs)) / len(runs)


def _fill_store(folder: str, contestants: int, problems: int) -> None:
    """Store simulated runs of a grid, a few of them unsolved."""
    random, settings = np.random.default_rng(0), Settings()
    choices = [{"basis": f"basis-{k // 5}", "pricing": f"rule-{k % 5}"} for k in range(contestants)]
    names = ["simplex[basis={basis}, pricing={pricing}]".format(**each) for each in choices]
    field = [ContestantEntry(name, name, "simplex", each) for name, each in zip(names, choices)]
    speeds = random.lognormal(0, 0.5, contestants)
    with Store(folder) as store:
        number = store.begin(settings)
        for entry in field:
            store.enrol(number, entry)
        for k in range(problems):
            store.enrol(number, problem := ProblemEntry(f"problem-{k}", str(k), "linear", k, 2 * k))
            for entry, seconds in zip(
                field, speeds * random.lognormal(k % 7 - 7, 0.3, contestants)
            ):
                outcome = Outcome.SOLVED if random.random() > 0.01 else Outcome.TIMED_OUT
                run = Measurement(
                    entry.name, problem.name, outcome, 0, "optimal", seconds, 3, k, 1.0
                )
                store.add(problem, entry, settings.key(0), run)


def report_seconds() -> float:
    with tempfile.TemporaryDirectory() as folder:
        _fill_store(folder, contestants=30, problems=334)
        return process_seconds("-m", "pivotlab", "report", folder)


@long
class Comparing:
    unit = "seconds"

    def track_overhead(self) -> float:
        return overhead_seconds()

    def track_report(self) -> float:
        return report_seconds()
