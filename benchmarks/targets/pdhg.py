"""`pdhg` beside HiGHS's two first-order methods, its time for an iteration, and its memory.

`BENCH_EVERY=4` takes every fourth problem, and `BENCH_SECONDS` replaces the limit of 30 s.
"""

from __future__ import annotations

import multiprocessing
import os
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import psutil

import pivotlab as pl
from benchmarks.targets.shared import Row, best_seconds, mean_ratio
from benchmarks.tracked.first_order import covering, iteration_seconds
from benchmarks.tracked.public import collection
from pivotlab.comparison.analysis.statistics import geometric_mean
from pivotlab.pipeline.run import Run

TOLERANCE = 1e-4
SECONDS = float(os.environ.get("BENCH_SECONDS", 30))


def _problems() -> list[pl.LinearProgram]:
    large = [each for each in collection("large-lp") if each.A.nnz > 30_000]
    return sorted(large, key=lambda each: each.A.nnz)[:: int(os.environ.get("BENCH_EVERY", 1))]


def _better_peer(problem: pl.LinearProgram) -> pl.Result:
    """Take HiGHS's word for `optimal`. The second method has only the time that the first took."""
    best = pl.Result(pl.Status.TIME_LIMIT, seconds=SECONDS)
    for name in ("highs-hipdlp", "highs-pdlp"):
        peer = pl.algorithm(name)
        run = Run(time_limit=best.seconds, tolerance=TOLERANCE)
        result = peer.attempt(problem, run)
        result.seconds = run.seconds
        is_claimed = result.status == "optimal" and "HiGHS ended" not in result.message
        best = result if is_claimed and result.seconds < best.seconds else best
    return best


def against_highs() -> Iterator[Row]:
    ours, theirs, passed = [], [], 0
    for problem in _problems():
        ours.append(pl.solve(problem, "pdhg", tolerance=TOLERANCE, time_limit=SECONDS))
        theirs.append(peer := _better_peer(problem))
        passed += bool(pl.verify(problem, peer, TOLERANCE).passed)
        print(problem, ours[-1], peer, sep="\n  ", file=sys.stderr)
    own, other = (sum(result.status == "optimal" for result in each) for each in (ours, theirs))
    yield "pdhg at 1e-4, time over HiGHS's better, where both solve", mean_ratio(ours, theirs), 1.0
    limited = geometric_mean([a.seconds / b.seconds for a, b in zip(ours, theirs)])
    yield "The same on all, with the limit as the time of a failure", float(limited), 1.0
    yield f"pdhg, unsolved of {len(ours)}, against HiGHS's", len(ours) - own, len(ours) - other
    yield f"HiGHS's {other} answers that pass our verifier (no target)", passed, np.inf


def _over_scipy(problem: pl.LinearProgram) -> float:
    A, x, y = problem.A, np.ones(problem.shape[1]), np.ones(problem.shape[0])
    forms = [lambda M=M, T=M.T: (M @ x, T @ y) for M in (A, A.tocsr())]
    theirs = min(best_seconds(forms, 5, 5)) / 5
    return iteration_seconds(problem, 256) / theirs


def _huge(nonzeros: int) -> tuple[float, float]:
    """Return the memory that a solve adds over the matrix's, and the time for each nonzero."""
    pl.solve(pl.generators.staircase(6), "pdhg")
    problem, process, done = covering(nonzeros), psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.005):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch).start()
    result = pl.solve(problem, "pdhg", tolerance=0.1, iteration_limit=2000)
    done.set()
    print(result, result.counts, file=sys.stderr)
    matrix = sum(part.nbytes for part in (problem.A.data, problem.A.indices, problem.A.indptr))
    return (max(sizes) - sizes[0]) / matrix, iteration_seconds(problem, 64) / nonzeros


def huge() -> Iterator[Row]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        memory, large = fresh.submit(_huge, 50_000_000).result()
    small = iteration_seconds(medium := covering(5_000_000), 128) / 5_000_000
    yield "pdhg on 50 million nonzeros, memory that it adds over the matrix's", memory, 4.0
    yield "Its time per iteration and nonzero, over that on 5 million", large / small, 1.25
    threaded = iteration_seconds(medium, 128, threads=2) / 5_000_000
    yield "On 5 million, two threads over one (no target)", threaded / small, np.inf


def measure() -> Iterator[Row]:
    ratios = list(map(_over_scipy, _problems()))
    yield "A pdhg iteration, time over SciPy's two products", float(geometric_mean(ratios)), 1.2
    yield "The worst problem (no target)", max(ratios), np.inf
    yield from huge()
    yield from against_highs()
