"""The interior methods on the public collections, and the dense projections beside LAPACK.

The collections are those of `PIVOTLAB_DATA`, or of `pivotlab fetch`.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg

import pivotlab as pl
from benchmarks.targets.shared import Row, best_seconds, mean_ratio, quickest
from benchmarks.tracked.algorithms import two_threads_over_one
from benchmarks.tracked.public import collection
from pivotlab import registry
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.pipeline.promises import pack


def _against(name: str, peers: dict[str, float], misses: int) -> list[Row]:
    ours, *others = zip(*(quickest(each, ["mehrotra", *peers]) for each in collection(name)))
    unsolved = sum(result.status != "optimal" for result in ours)
    rows: list[Row] = [(f"mehrotra, unsolved of {len(ours)} in {name}", unsolved, misses)]
    for (peer, ratio), theirs in zip(peers.items(), others):
        solved = sum(result.status == "optimal" for result in theirs)
        what = f"mehrotra on {name}, time over {peer}'s, which solves {solved}"
        rows.append((what, mean_ratio(ours, theirs), ratio))
    return rows


def netlib() -> list[Row]:
    ends = [pl.solve(each, "mehrotra").status for each in collection("netlib-infeasible")]
    weak = [pl.solve(each, "todd-burrell", time_limit=60).status for each in collection("netlib")]
    small = [each for each in collection("netlib") if each.A.nnz < 6000]
    solved = sum(pl.solve(each, "karmarkar", time_limit=10).status == "optimal" for each in small)
    return [
        (f"karmarkar, unsolved in 10 s of {len(small)} small in netlib", len(small) - solved, 6),
        *_against("netlib", {"highs-ipm": 1.0, "highs-hipo": 1.0}, 0),
        (f"mehrotra, unproven of {len(ends)} infeasible", len(ends) - ends.count("infeasible"), 0),
        ("mehrotra, infeasible problems called optimal", ends.count("optimal"), 0),
        (f"todd-burrell, unsolved of {len(weak)} in netlib", len(weak) - weak.count("optimal"), 10),
    ]


def maros_meszaros() -> list[Row]:
    return _against("maros-meszaros", {"piqp": 0.65, "clarabel": 1.25}, 0)


def _lapack_cholesky(A: np.ndarray, x: np.ndarray, vector: np.ndarray) -> np.ndarray:
    B = A * x
    gram = scipy.linalg.blas.dsyrk(1.0, B.T, trans=1, lower=1)
    factor, _ = scipy.linalg.lapack.dpotrf(gram, lower=1, overwrite_a=1, clean=0)
    return vector - scipy.linalg.lapack.dpotrs(factor, B @ vector, lower=1)[0] @ B


def _lapack_qr(A: np.ndarray, x: np.ndarray, vector: np.ndarray) -> np.ndarray:
    lapack, rows = scipy.linalg.lapack, len(A)
    factor, scalars, *_ = lapack.dgeqrf((A * x).T, lwork=64 * rows, overwrite_a=1)
    turned = lapack.dormqr("L", "T", factor, scalars, vector[:, None], 1)[0]
    lapack.dtrtrs(factor, turned)
    turned[:rows] = 0
    return lapack.dormqr("L", "N", factor, scalars, turned, 1)[0][:, 0]


@pl.kernel
def project_once(
    projection: pl.Projection, x: pl.Vector, vector: pl.Vector, multipliers: pl.Vector
) -> None:
    projection.factorise(x)
    projection.project(vector, multipliers)


def _projection_ratio(name: str, reference: object, rows: int, columns: int) -> float:
    random = np.random.default_rng(0)
    A, (x, vector) = random.random((rows, columns)), random.uniform(0.1, 1, (2, columns))
    projection, multipliers = instantiate(registry.configure(name, pl.Projection)), np.zeros(rows)
    projection.start(pack(A))
    project_once(projection, x, found := vector.copy(), multipliers)
    np.testing.assert_allclose(found, reference(A, x, vector), atol=1e-8)
    calls = (
        lambda: project_once(projection, x, vector.copy(), multipliers),
        lambda: reference(A, x, vector),
    )
    ours, theirs = best_seconds(calls, 9, 1 + 2000 // rows)
    return float(ours / theirs)


def projections() -> list[Row]:
    return [
        (
            f"{name} projection at {rows}x{columns}, time over LAPACK's",
            _projection_ratio(name, reference, rows, columns),
            target,
        )
        for name, reference in (("cholesky", _lapack_cholesky), ("qr", _lapack_qr))
        for rows, columns, target in ((25, 50, 1.0), (400, 800, 1.1))
    ]


def measure() -> list[Row]:
    threads = "mehrotra at 1000x2000, two threads over one (no target)", two_threads_over_one()
    return [*projections(), *netlib(), *maros_meszaros(), (*threads, np.inf)]
