"""Kim's first two experiments: what an eta file holds and costs, actually and by his estimate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pivotlab.algorithms.simplex.conformance import paused
from pivotlab.kernels.basis.eta_model import estimated_nonzeros
from pivotlab.pipeline.api import algorithm
from pivotlab.problems import generators

NAME = "pfi[reinversion=never, scaling=none]"
OPERATIONS = "BTRAN", "FTRAN", "Solution"


@dataclass(frozen=True)
class Sample:
    """One verified solve. `actual` and `estimated` are the nonzeros of each eta vector."""

    actual: Any
    estimated: Any
    dense_bytes: int
    packed_bytes: int


def sample(size: tuple[int, int], density: float, seed: int) -> Sample | None:
    problem = generators.lpgen(*size, density, seed)
    result = algorithm(NAME).solve(problem)
    if result.status != "optimal" or not result.iterations:
        return None
    file = paused(NAME, problem, result.iterations)[0].basis.file
    actual = np.diff(file.starts[: file.count + 1]) + 1  # the pivot is stored apart
    columns = size[1] + len(actual)
    packed = 12 * (problem.A.nnz + int(actual.sum())) + 8 * columns
    estimated = estimated_nonzeros(size[0], density, len(actual))
    return Sample(actual, estimated, 8 * size[0] * columns, packed)


def operations(size: tuple[int, int], density: float, seed: int, etas: Sample) -> Any:
    """Return the counts by (actual, estimated), by operation, and by (products, additions).

    As in the thesis's example, an eta of N nonzeros costs 2N - 1 products and N - 1 additions.
    An iteration passes the costs and the entering column through the old file, and the sides
    through the new. FTRAN skips an eta whose pivot position holds a zero; the estimate cannot.
    """
    problem, count = generators.lpgen(*size, density, seed), len(etas.actual)
    columns = np.hstack([problem.A.toarray(), np.eye(size[0])])
    solver = paused(NAME, problem, count)[0]
    totals, basic = np.zeros((2, 3, 2)), set(range(size[1], sum(size)))
    for k in range(count):
        now = set(paused(NAME, problem, k + 1)[1].simplex.basic.tolist())
        (entering,), basic = now - basic, now
        used = (
            np.arange(k),
            _etas_used(solver.basis.file, k, columns[:, entering]),
            _etas_used(solver.basis.file, k + 1, problem.row_upper),
        )
        for operation, (chosen, all_of_them) in enumerate(zip(used, (k, k, k + 1))):
            for side, sizes in enumerate((etas.actual[chosen], etas.estimated[:all_of_them])):
                totals[side, operation] += (2 * sizes - 1).sum(), (sizes - 1).sum()
    return totals


def _etas_used(file: Any, count: int, vector: Any) -> Any:
    """List the etas, of the first so many, that an FTRAN of this vector's pattern applies."""
    is_filled, used = vector != 0, []
    for eta in range(count):
        if is_filled[file.position[eta]]:
            is_filled[file.indices[file.starts[eta] : file.starts[eta + 1]]] = True
            used.append(eta)
    return np.array(used, int)
