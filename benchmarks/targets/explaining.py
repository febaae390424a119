"""Irreducible infeasible sets, beside those that HiGHS finds."""

from __future__ import annotations

import sys
import time

import numpy as np

import pivotlab as pl
from benchmarks.targets.shared import Row, best_seconds
from benchmarks.tracked.public import collection
from pivotlab.comparison.analysis.statistics import geometric_mean

_LIMIT = 60.0
_STRATEGIES = 6, 14  # from the elastic LP, irreducible, with rows or with columns dropped first


def _by_highs(problem: pl.LinearProgram, strategy: int) -> tuple[float, float]:
    """Return the time and the number of rows and bounds, which is infinite without a set."""
    import highspy

    solver, A, (m, n) = highspy.Highs(), problem.A, problem.shape
    for option in ("output_flag", False), ("iis_strategy", strategy), ("iis_time_limit", _LIMIT):
        solver.setOptionValue(*option)
    solver.addRows(m, problem.row_lower, problem.row_upper, 0, np.zeros(m, int), [], [])
    solver.addCols(n, np.zeros(n), problem.lower, problem.upper, A.nnz, A.indptr, A.indices, A.data)
    began = time.perf_counter()
    found = solver.getIis()[1]
    seconds, sides = time.perf_counter() - began, highspy.IisBoundStatus
    bounds = sum(int(each) >= int(sides.kIisBoundStatusLower) for each in found.col_bound_)
    return seconds, len(found.row_index_) + bounds or np.inf


def measure() -> list[Row]:
    times, sizes, reducible = [], [], 0
    for problem in collection("netlib-infeasible"):
        found = pl.explain_infeasibility(problem, time_limit=_LIMIT)
        (ours,) = best_seconds([lambda p=problem: pl.explain_infeasibility(p)], 2)
        seconds, size = np.min([_by_highs(problem, each) for each in _STRATEGIES], axis=0)
        own = len(found.rows) + len(found.bounds)
        print(f"{problem.name}: {own} in {ours:.3f} s, {size} in {seconds:.3f} s", file=sys.stderr)
        times.append(ours / seconds)
        sizes += [own / size] * bool(size < np.inf)
        reducible += not found.is_irreducible
    return [
        (f"Sets not proved irreducible, of {len(times)}", reducible, 0),
        ("Time over HiGHS's", geometric_mean(times), 1.0),
        ("The most of those", max(times), 1.0),
        (
            f"Size over HiGHS's, on the {len(sizes)} where it gives a set",
            geometric_mean(sizes),
            1.0,
        ),
    ]
