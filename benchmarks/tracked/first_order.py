"""`pdhg` on generated LPs of any size."""

from __future__ import annotations

import time

import numpy as np
import scipy.sparse

import pivotlab as pl
from pivotlab.algorithms.pdhg.driver import iterate
from pivotlab.algorithms.pdhg.method import new_job
from pivotlab.algorithms.pdhg.scaled import Scaled
from pivotlab.algorithms.pdhg.team import helping
from pivotlab.pipeline.model import model_of
from pivotlab.pipeline.run import NO_LIMIT, Run


def covering(nonzeros: int, per_column: int = 25) -> pl.LinearProgram:
    """Return a covering LP whose columns each meet rows within one band."""
    random, columns = np.random.default_rng(0), nonzeros // per_column
    rows, gap = columns // 2 + 40 * per_column, 40
    indices = random.integers(gap, size=(columns, per_column), dtype=np.int32)
    indices += gap * np.arange(per_column, dtype=np.int32)
    indices += np.arange(columns, dtype=np.int32)[:, None] // 2
    starts = np.arange(columns + 1, dtype=np.int32) * per_column
    A = scipy.sparse.csc_array((1 + random.random(indices.size), indices.ravel(), starts))
    A.resize(rows, columns)
    return pl.LinearProgram(1 + random.random(columns), A, np.minimum(A.sum(axis=1), 1))


def iteration_seconds(problem: pl.LinearProgram, iterations: int, threads: int = 1) -> float:
    """Return the time of one iteration on the whole matrix, with its share of the tests."""
    method, run = pl.algorithm("pdhg[iteration=reflected-halpern]")._with_strategies([]), Run()
    job, times = (
        new_job(method, Scaled(model_of(problem), method.scaling, method.preconditioner), run),
        [],
    )
    job.wanted_error, job.wanted_ray_error, job.wanted_at = -1.0, -1.0, NO_LIMIT
    with helping(job.saddle, threads):
        for turn in range(3):  # the first only finds the step size
            job.most_iterations, began = turn * iterations, run.seconds
            run.drive(iterate, job)
            times.append(run.seconds - began)
    return min(times[1:]) / iterations


class FirstOrder:
    rounds, repeat, number, warmup_time = 1, 3, 1, 0
    timer = time.process_time

    def setup(self) -> None:
        self.problem = covering(100_000)
        pl.solve(pl.generators.staircase(6), "pdhg")

    def time_solve(self) -> None:
        pl.solve(self.problem, "pdhg", tolerance=1e-3, iteration_limit=5000)
