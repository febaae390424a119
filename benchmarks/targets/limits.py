"""How far a solve overruns its time limit, and how long Ctrl-C can go unheard, in each phase."""

from __future__ import annotations

import signal
import time
from collections.abc import Iterator

import numpy as np
import scipy.sparse
from scipy.optimize import LinearConstraint

import pivotlab as pl
from benchmarks.targets.shared import Row


def random_lp(rows: int) -> pl.LinearProgram:
    """No order of elimination keeps its factor sparse."""
    random, columns = np.random.default_rng(1), 2 * rows
    A = scipy.sparse.random_array((rows, columns), density=4 / rows, rng=random, format="csc")
    return pl.LinearProgram(1 + random.random(columns), A, A @ random.random(columns))


def quartic(A: scipy.sparse.sparray, has_gradient: bool = True) -> pl.NonlinearProgram:
    gradient, start = (lambda x: 4 * x**3) if has_gradient else None, np.ones(A.shape[1])
    rows = LinearConstraint(A, A @ start, A @ start)
    return pl.NonlinearProgram(lambda x: (x**4).sum(), start, gradient, 0, constraints=rows)


def long_row(columns: int, has_gradient: bool = True) -> pl.NonlinearProgram:
    return quartic(scipy.sparse.csr_array([np.linspace(1, 2, columns)]), has_gradient)


def dense_qp(size: int) -> pl.QuadraticProgram:
    random = np.random.default_rng(1)
    Q, A = np.eye(size) + 0.5, random.normal(size=(size, size))
    return pl.QuadraticProgram(Q, random.normal(size=size), A, row_upper=1)


#: By phase: what makes a problem, a size at which that phase takes long, and the algorithm.
PHASES = {
    "The default's analysis": (random_lp, 200_000, None),
    "An ordering": (random_lp, 200_000, "mehrotra"),
    "A Cholesky factorisation": (random_lp, 20_000, "mehrotra"),
    "An indefinite factorisation": (lambda m: quartic(random_lp(m).A), 15_000, "barrier"),
    "The search for a Hessian's pattern": (long_row, 200_000, None),
    "A gradient by differences": (lambda n: long_row(n, False), 50_000, None),
    "A dense QP": (dense_qp, 2500, "goldfarb-idnani"),
}


def overrun_and_deafness(problem: object, name: str | None, limit: float) -> tuple[float, float]:
    """Return the processor time past the limit, and the longest in which no signal was handled."""
    heard = [time.process_time()]
    earlier = signal.signal(signal.SIGALRM, lambda *_: heard.append(time.process_time()))
    signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
    try:
        pl.solve(problem, name, time_limit=limit)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier)
    heard.append(time.process_time())
    return max(0.0, heard[-1] - heard[0] - limit), float(np.diff(heard).max())


def measure() -> Iterator[Row]:
    for phase, (make, size, name) in PHASES.items():
        for warm_up in (150, 1500):
            pl.solve(make(warm_up), name, time_limit=1)
        runs = [overrun_and_deafness(make(size), name, limit) for limit in (1, 3)]
        overrun, deafness = np.max(runs, axis=0)
        yield f"{phase}: past the time limit, s", overrun, 1
        yield f"{phase}: the longest wait for Ctrl-C, s", deafness, 1
