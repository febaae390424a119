"""What the measurements of targets share. A row is what, its value, and the most it may be."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Sequence

import pivotlab as pl
from pivotlab.comparison.statistics import geometric_mean
from pivotlab.problems.collections import local_folder

Row = tuple[str, float, float]


@functools.cache
def collection(name: str) -> list:
    """Read a collection from `PIVOTLAB_DATA`, or from where `pivotlab fetch` put it."""
    with warnings.catch_warnings(action="ignore", category=pl.PivotlabWarning):
        return [pl.read(file) for file in sorted(local_folder(name).iterdir())]


def quickest(problem: object, names: Sequence[str]) -> list[pl.Result]:
    """Solve by each in turn, up to seven times within about a second, and keep each one's best."""
    rounds: list[list[pl.Result]] = []
    while len(rounds) < 7 and sum(result.seconds for each in rounds for result in each) < 1:
        rounds.append([pl.solve(problem, name, time_limit=60) for name in names])
    return [min(results, key=lambda result: result.seconds) for results in zip(*rounds)]


def mean_ratio(ours: Sequence[pl.Result], theirs: Sequence[pl.Result]) -> float:
    return float(geometric_mean([a.seconds / b.seconds for a, b in zip(ours, theirs)]))
