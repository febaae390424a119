"""`goldfarb-idnani` beside DAQP, from arrays to answer. `interior.py` has the sparse QPs."""

from __future__ import annotations

import numpy as np

import pivotlab as pl
from benchmarks.targets.shared import Row, best_seconds

_SMALL, _LARGE = (10, 20), ((30, 60), (100, 200), (20, 500), (200, 50))


def _arrays(shape: tuple[int, int], count: int) -> list[tuple]:
    problems = (pl.generators.dense_qp(*shape, seed=seed) for seed in range(count))
    return [(p.Q.copy(), p.c.copy(), p.A.copy(), p.row_upper.copy()) for p in problems]


def _by_daqp(problems: list[tuple]) -> list:
    import daqp

    return [daqp.solve(Q, c, A, b)[0] for Q, c, A, b in problems]


def single_ratio(shape: tuple[int, int]) -> float:
    solver, problems = pl.algorithm("goldfarb-idnani"), _arrays(shape, 2000 // max(shape))

    def ours() -> list:
        return [
            solver.solve(pl.QuadraticProgram(Q, c, A, row_upper=b)).x for Q, c, A, b in problems
        ]

    np.testing.assert_allclose(ours(), _by_daqp(problems), atol=1e-4)
    return float(np.divide(*best_seconds([ours, lambda: _by_daqp(problems)], 15)))


def batch_ratio(threads: int | None = None) -> float:
    solver, problems = pl.algorithm("goldfarb-idnani"), _arrays(_SMALL, 5000)
    Q, c, A, b = map(np.array, zip(*problems))

    def ours() -> np.ndarray:
        return solver.solve_batch(Q, c, A, row_upper=b, threads=threads).x

    np.testing.assert_allclose(ours(), _by_daqp(problems), atol=1e-4)
    return float(np.divide(*best_seconds([ours, lambda: _by_daqp(problems)], 15)))


def measure() -> list[Row]:
    large = float(np.exp(np.mean(np.log([single_ratio(shape) for shape in _LARGE]))))
    return [
        ("goldfarb-idnani on the four largest shapes, time over DAQP's", large, 1.0),
        ("goldfarb-idnani at 10x20, time over DAQP's", single_ratio(_SMALL), 2.0),
        ("A batch at 10x20, time over a loop over DAQP", batch_ratio(), 0.5),
    ]
