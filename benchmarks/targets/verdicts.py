"""How often a comparison names a winner falsely, and how often it misses a true one.

PIVOTLAB_TRIALS scales the number of comparisons, as in 0.1 for a quick look.
"""

from __future__ import annotations

import contextlib
import dataclasses
import logging
import math
import os
import random
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import pivotlab as pl
from benchmarks.targets.shared import Row
from benchmarks.tracked.public import collection
from pivotlab.comparison.runner import Runner
from pivotlab.comparison.running import sources
from pivotlab.comparison.running.contestants import contestants
from pivotlab.comparison.storing.records import Settings

_LEVEL = 0.05
_TWINS = ["dual-simplex", "dual-simplex[crash=slack]"]  # one configuration under two names
_EQUAL_TRIALS, _POWER_TRIALS, _TRIALS_A_PROCESS = 70, 30, 15
_POWER_PROBLEMS = 40


@pl.register("padded")
class Padded(pl.Algorithm):
    """The dual simplex method, which then waits for a share of the time that it took."""

    problem_kinds = ("linear",)
    inner: pl.Algorithm = pl.use("dual-simplex")
    share: float = 0.0

    def run(self, problem: Any, run: Any) -> pl.Result:
        result = self.inner.solve(problem)
        end = (1 + self.share) * run.seconds
        while run.seconds < end:
            pass
        return result


class _Load:
    """Work for every core, which comes and goes in bursts. `duty` is the share of time it is on."""

    def __init__(self) -> None:
        self.duty, self._ended = 0.0, threading.Event()
        self._threads = [threading.Thread(target=self._work) for _ in range(os.cpu_count() or 1)]

    def __enter__(self) -> _Load:
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        for thread in self._threads:
            thread.join()

    def _work(self) -> None:
        numbers = np.random.default_rng(0).random(10**6)
        while not self._ended.is_set():
            end = time.monotonic() + random.uniform(0.01, 0.2)
            if random.random() < self.duty:
                while time.monotonic() < end:
                    np.sort(numbers)  # it releases the interpreter's lock, and empties the caches
            self._ended.wait(end - time.monotonic())


def _sittings(count: int, **place: Any) -> Iterator[Runner]:
    """Yield a runner for each trial. A new seed means that no run is reused from another trial."""
    seeds = range(math.ceil(count * float(os.environ.get("PIVOTLAB_TRIALS", 1))))
    for first in seeds[::_TRIALS_A_PROCESS]:
        with Runner(Settings(), **place) as runner:
            for seed in seeds[first : first + _TRIALS_A_PROCESS]:
                runner.settings = dataclasses.replace(runner.settings, seed=seed)
                yield runner


def _false_winners(**place: Any) -> list[bool]:
    """Compare twins. In every other trial one runs first, and the load changes before the other."""
    field, found = contestants(_TWINS)[0], []
    cases = sources.cases([pl.generators.lpgen(10 + k, 20 + k, seed=k) for k in range(10)])
    with _Load() as load:
        for trial, runner in enumerate(_sittings(_EQUAL_TRIALS, **place)):
            before, after = random.sample([0.1, 0.9], 2)
            if trial % 2:
                load.duty = before
                runner.run(field[:1], cases)
            load.duty = after
            analysis = runner.run(field, cases).analysis(level=_LEVEL)
            assert analysis.pair(*_TWINS).problems == len(cases), analysis.verdict
            found.append(analysis.winner is not None)
    return found


@contextlib.contextmanager
def _dask() -> Iterator[str]:
    try:
        import distributed
    except ImportError:
        raise pl.InputError("It needs Dask: pip install 'pivotlab[cluster]'") from None
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster.scheduler_address


def _missed_winners() -> list[bool]:
    field = contestants(["padded[share=0.05]", "padded"])[0]
    cases = sources.cases(sorted(collection("netlib"), key=lambda p: p.A.nnz)[:_POWER_PROBLEMS])
    runs = (runner.run(field, cases) for runner in _sittings(_POWER_TRIALS))
    return [each.analysis(level=_LEVEL).winner != "padded" for each in runs]


def measure() -> Iterator[Row]:
    missed = _missed_winners()
    what = f"A true 5% on the {_POWER_PROBLEMS} smallest of Netlib, share missed of {len(missed)}"
    yield what, float(np.mean(missed)), 0.1
    named = {"one job": _false_winners(), "two jobs": _false_winners(jobs=2)}
    with _dask() as address:
        named["Dask"] = _false_winners(scheduler=address)
    split = ", ".join(f"{sum(found)} with {place}" for place, found in named.items())
    every = np.concatenate(list(named.values()))
    yield (
        f"Identical contestants, share of {len(every)} with a winner ({split})",
        every.mean(),
        _LEVEL,
    )
