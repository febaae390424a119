"""Whole public collections. They are skipped unless `PIVOTLAB_DATA` or a fetch has them."""

from __future__ import annotations

import contextlib
import functools
import os
import time
import warnings
from pathlib import Path

import pivotlab as pl
from pivotlab.comparison.analysis.statistics import geometric_mean
from pivotlab.comparison.running import sources

from .length import long
from .workloads import versioned

_RUNS = (
    *(f"netlib/{name}" for name in ("dual-simplex", "primal-simplex", "mehrotra", "todd-burrell")),
    *(f"netlib-infeasible/{name}" for name in ("dual-simplex", "primal-simplex", "mehrotra")),
    "netlib/auto",
    "large-lp/auto",
    "maros-meszaros/mehrotra",
    "hock-schittkowski/projected-lagrangian",
    "hock-schittkowski/sqp",
)


@functools.cache
def collection(name: str) -> list:
    with warnings.catch_warnings(action="ignore", category=pl.PivotlabWarning):
        return [case.load() for case in sources.cases(name)]


@versioned(sorted({run.partition("/")[0] for run in _RUNS} - {"hock-schittkowski"}))
@long
class Collections:
    params, param_names = list(_RUNS), ("run",)
    timeout = 1800

    def setup_cache(self) -> dict:
        found = {}
        for run in _RUNS:
            name, algorithm = run.split("/")
            with contextlib.suppress(pl.InputError):  # the collection is not here
                found[run] = collection(name), algorithm
        return {
            run: [_figures(pl.solve(each, algorithm, time_limit=60)) for each in problems]
            for run, (problems, algorithm) in found.items()
        }

    def setup(self, figures: dict, run: str) -> None:
        if run not in figures:
            raise NotImplementedError  # asv's way to skip
        self.seconds, self.iterations, self.unsolved = zip(*figures[run])

    def track_mean_seconds(self, figures: dict, run: str) -> float:
        return float(geometric_mean(self.seconds))

    def track_total_seconds(self, figures: dict, run: str) -> float:
        return sum(self.seconds)

    def track_longest_seconds(self, figures: dict, run: str) -> float:
        return max(self.seconds)

    def track_mean_iterations(self, figures: dict, run: str) -> float:
        return float(geometric_mean(self.iterations, 1))

    def track_unsolved(self, figures: dict, run: str) -> int:
        return sum(self.unsolved)

    track_mean_seconds.unit = track_total_seconds.unit = track_longest_seconds.unit = "seconds"
    track_mean_iterations.unit = track_unsolved.unit = "count"


def _figures(result: pl.Result) -> tuple[float, int, bool]:
    return result.seconds, result.iterations, not result.status.is_conclusive


class _OnFew:
    rounds, repeat, number, warmup_time = 1, (3, 5, 2.0), 1, 0
    timer = time.process_time


_INFEASIBLE = "netlib-infeasible:klein2,forest6,mondou2,chemcom"
_LARGE = {
    "kennington-pds-10": "large-lp:kennington-pds-10",
    "rail-rail516": "large-lp:rail-rail516",
    "meszaros-nemspmm2.in": "large-lp:meszaros-nemspmm2.in",
    "kennington-cre-d": "large-lp:kennington-cre-d",
    "neos-953928": "mip-lp:neos-953928",
    "30_70_45_05_100": "mip-lp:30_70_45_05_100",
    "sienna-24h": "energy:*NetTransport_Horizon24*",
    "tulipa-24h": "energy:*simple_24h*",
}


@versioned(list(_LARGE.values()))
class LargeLps(_OnFew):
    """The default on real LPs that take it through each of its methods."""

    params = (list(_LARGE),)
    param_names = ("problem",)

    def setup(self, name: str) -> None:
        try:
            (case,) = sources.cases(_LARGE[name])
        except pl.InputError:
            raise NotImplementedError from None  # asv's way to skip
        if not hasattr(self, "result"):
            self.problem = case.load()
            self.result = pl.solve(self.problem)

    def time_solve(self, name: str) -> None:
        pl.solve(self.problem)

    def track_iterations(self, name: str) -> int:
        return self.result.iterations

    track_iterations.unit = "count"


@versioned([_INFEASIBLE])
class Explaining(_OnFew):
    """Irreducible infeasible sets."""

    def setup(self) -> None:
        try:
            self.problems = collection(_INFEASIBLE)
        except pl.InputError:
            raise NotImplementedError from None
        self.found = [pl.explain_infeasibility(each) for each in self.problems]

    def time_explain(self) -> None:
        for problem in self.problems:
            pl.explain_infeasibility(problem)

    def track_members(self) -> int:
        return sum(len(each.rows) + len(each.bounds) for each in self.found)

    track_members.unit = "count"


class SmallNlps(_OnFew):
    """The default on MINLPLib's twenty smallest files."""

    def setup(self) -> None:
        files = Path(os.environ.get("PIVOTLAB_DATA", ""), "minlplib").glob("*.nl")
        smallest = sorted(files, key=lambda file: (file.stat().st_size, file.name))[:20]
        if not smallest:
            raise NotImplementedError
        self.problems = [pl.read(file) for file in smallest]
        self.time_solve()

    def time_solve(self) -> None:
        for problem in self.problems:
            pl.solve(problem)
