"""How well ratios of `instructions` agree with ratios of idle times, family by family.

Each built-in strategy of some roles is compared with the default, by the geometric means over
every so many of a collection's smaller problems. `PIVOTLAB_STRIDE=1` takes all of those.
"""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterator

import numpy as np

import pivotlab as pl
from benchmarks.targets.shared import Row
from pivotlab import registry
from pivotlab.comparison.running import sources

_NETLIB = "netlib:size>=300,size<=1500"
#: An algorithm, the roles to vary one at a time, and the problems.
FAMILIES = (
    ("dual-simplex", ("pricing", "ratio", "basis"), _NETLIB),
    ("primal-simplex", ("pricing", "ratio"), _NETLIB),
    ("mehrotra", ("system", "correction", "scaling"), _NETLIB),
    ("pdhg", ("step_size", "restart"), "netlib:size>=100,size<=350"),
    ("goldfarb-idnani", ("selection",), "generated-qp"),
    ("sqp", ("hessian", "acceptance"), "generated-nlp"),
)
_ITERATIONS, _SLOWEST, _ROUNDS = 20_000, 0.15, 3


def _names(algorithm: str, roles: tuple[str, ...]) -> list[str]:
    default = registry.configure(algorithm)
    grid = (each for role in roles for each in registry.expand(f"{algorithm}[{role}=*]"))
    return [algorithm, *(str(each) for each in grid if each.full_name != default.full_name)]


def _costs(problem: object, names: list[str]) -> np.ndarray:
    """Return the instructions, the best time and the best counted time of each, or NaN."""
    costs, limits = np.full((len(names), 3), np.nan), {"iteration_limit": _ITERATIONS}
    for turn in range(_ROUNDS):
        for k, name in enumerate(names):
            if turn and np.isnan(costs[k, 0]):
                continue
            try:
                plain = pl.solve(problem, name, time_limit=_SLOWEST, **limits)
            except (pl.UnsupportedError, pl.IncompatibleError):
                continue
            if plain.status == "optimal":
                counted = pl.solve(problem, name, instructions=True, **limits)
                found = counted.counts["instructions"], plain.seconds, counted.seconds
                costs[k] = np.fmin(costs[k], found)
    return costs


def measure() -> Iterator[Row]:
    stride, errors, overheads = int(os.environ.get("PIVOTLAB_STRIDE", 4)), [], []
    for algorithm, roles, problems in FAMILIES:
        names, cases = _names(algorithm, roles), sources.cases(problems)[::stride]
        logs = np.log([_costs(case.load(), names) for case in cases])
        own = []
        for name, changes in zip(names[1:], (logs[:, 1:] - logs[:, :1]).swapaxes(0, 1)):
            if len(paired := changes[~np.isnan(changes[:, 0])]):
                by_count, by_time, _ = np.exp(paired.mean(axis=0))
                own.append(max(by_count / by_time, by_time / by_count) - 1)
                said = f"{by_count:.2f} by instructions, {by_time:.2f} by time, on {len(paired)}"
                print(f"{name}: {said}", file=sys.stderr)
        errors += own
        overheads.append(math.exp(np.nanmean(logs[..., 2] - logs[..., 1])))
        what = (
            f"{algorithm}: share of {len(own)} strategies over 15% apart, on {len(cases)} problems"
        )
        yield what, float(np.mean(np.greater(own, 0.15))), 0.1
    yield (
        f"all {len(errors)} strategies: the same share",
        float(np.mean(np.greater(errors, 0.15))),
        0.1,
    )
    yield "a counted solve's time over an ordinary one's, in the worst family", max(overheads), 3
