"""What the measurements of targets share. A row is what, its value, and the most it may be."""

from __future__ import annotations

import timeit
from collections.abc import Callable, Sequence

import pivotlab as pl
from pivotlab.comparison.analysis.statistics import geometric_mean

Row = tuple[str, float, float]


def quickest(problem: object, names: Sequence[str]) -> list[pl.Result]:
    """Solve by each in turn, up to seven times within about a second, and keep each one's best."""
    rounds: list[list[pl.Result]] = []
    while len(rounds) < 7 and sum(result.seconds for each in rounds for result in each) < 1:
        rounds.append([pl.solve(problem, name, time_limit=60) for name in names])
    return [min(results, key=lambda result: result.seconds) for results in zip(*rounds)]


def mean_ratio(ours: Sequence[pl.Result], theirs: Sequence[pl.Result]) -> float:
    """Return the ratio of times on the problems that both solved."""
    pairs = [(a, b) for a, b in zip(ours, theirs) if a.status == b.status == "optimal"]
    return float(geometric_mean([a.seconds / b.seconds for a, b in pairs]))


def best_seconds(
    actions: Sequence[Callable[[], object]], rounds: int, calls: int = 1
) -> list[float]:
    """Run the actions in turns, and return each one's best time."""
    times = [[timeit.timeit(action, number=calls) for action in actions] for _ in range(rounds)]
    return [min(column) for column in zip(*times)]
