"""The runner's own overhead, the time to build a large report, and the time of `--help`."""

from __future__ import annotations

import subprocess
import sys
import tempfile
import time

import numpy as np

import pivotlab as pl
from pivotlab.comparison import sources
from pivotlab.comparison.contestants import contestants
from pivotlab.comparison.records import (
    ContestantEntry,
    Measurement,
    Outcome,
    ProblemEntry,
    Settings,
)
from pivotlab.comparison.runner import Runner
from pivotlab.comparison.store import Store


def _overhead_seconds() -> float:
    """Return a run's wall time beyond its solve, with a warm worker and a store on disk."""
    field, _ = contestants(["dual-simplex", "primal-simplex"])
    cases = sources.cases([pl.generators.lpgen(5, 8, seed=seed) for seed in range(201)])
    with tempfile.TemporaryDirectory() as folder, Runner(Settings(repeats=1), folder) as runner:
        runner.run(field, cases[:1])
        began = time.perf_counter()
        runs = runner.run(field, cases[1:]).runs
        return (time.perf_counter() - began - sum(run.seconds for run in runs)) / len(runs)


def fill_store(folder: str, contestants: int, problems: int) -> None:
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


def _command_seconds(*arguments: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "pivotlab", *arguments], check=True, capture_output=True)
    return time.perf_counter() - began


def measure() -> list[tuple[str, float, float]]:
    """Return rows of what, the measured value, and the most that it may be."""
    with tempfile.TemporaryDirectory() as folder:
        fill_store(folder, contestants=30, problems=334)
        report = _command_seconds("report", folder)
    return [
        ("The runner's overhead for one run, ms", 1e3 * _overhead_seconds(), 5),
        ("pivotlab report on 10,020 stored runs, s", report, 10),
        ("pivotlab --help, s", min(_command_seconds("--help") for _ in range(3)), 0.5),
    ]
