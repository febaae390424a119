"""The fixed cost of a solve, and what each method solves with no rescue."""

from __future__ import annotations

import pivotlab as pl
from benchmarks.targets.shared import Row, best_seconds, mean_ratio, quickest
from benchmarks.tracked.public import collection
from pivotlab import generators
from pivotlab.comparison.analysis.statistics import geometric_mean

_TINY = 500  # nonzeros


def tiny_lps() -> list[pl.LinearProgram]:
    made = [generators.beale(), generators.staircase(3)]
    made += [generators.lpgen(*shape) for shape in ((5, 8), (10, 15), (15, 20))]
    made += [generators.transportation(*shape) for shape in ((3, 4), (10, 10))]
    return [each for each in (*made, *collection("netlib")) if each.A.nnz < _TINY]


def _whole_call_over_clp(problem: pl.LinearProgram) -> float:
    """Our clock is round all of `pl.solve`, and Clp's round its one call."""
    rounds = [
        (*best_seconds([lambda: pl.solve(problem)], 5), *quickest(problem, ["clp"]))
        for _ in range(5)
    ]
    return min(ours for ours, _ in rounds) / min(clp.seconds for _, clp in rounds)


def _unsolved_alone(name: str, suite: str, most: int) -> Row:
    ends = [pl.solve(each, f"{name}[recovery=none]", time_limit=60) for each in collection(suite)]
    missed = sum(result.status != "optimal" for result in ends)
    return f"{name} with no recovery, unsolved of {len(ends)} in {suite}", missed, most


def measure() -> list[Row]:
    tiny = [_whole_call_over_clp(problem) for problem in tiny_lps()]
    lps = zip(*(quickest(each, ["auto", "clp"]) for each in collection("netlib")))
    return [
        (f"{len(tiny)} LPs of under {_TINY} nonzeros, over Clp's time", geometric_mean(tiny), 0.9),
        ("The default on Netlib, time over Clp's", mean_ratio(*lps), 0.7),
        *(_unsolved_alone(n, "netlib", 2) for n in ("dual-simplex", "primal-simplex", "mehrotra")),
        _unsolved_alone("mehrotra", "maros-meszaros", 4),
    ]
