"""The promises of the interior family's roles, which `pivotlab check` tests."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.algorithms.base import instantiate
from pivotlab.algorithms.interior.ordering import ApproximateMinimumDegree, Ordering
from pivotlab.algorithms.interior.projection import Projection
from pivotlab.algorithms.interior.step import Step
from pivotlab.algorithms.interior.system import LinearSystem
from pivotlab.algorithms.promises import require
from pivotlab.kernels.packed import Packed, packed
from pivotlab.registry import Configuration

_SHAPES = (1, 3), (7, 12), (70, 150)


def pack(matrix: Any) -> Packed:
    matrix = scipy.sparse.csc_array(matrix, dtype=float)
    starts, indices = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
    return packed(matrix.shape[0], starts, indices, matrix.data)


def _matrix(random: Any, rows: int, columns: int) -> Any:
    """Return a sparse matrix of full row rank, whose last column is dense."""
    A = random.normal(size=(rows, columns)) * (random.random((rows, columns)) < 2 / rows)
    A[:, :rows] += 5 * np.eye(rows)
    A[:, -1] = 1 + random.random(rows)
    return A


def _require_close(found: Any, expected: Any, what: str) -> None:
    error = np.abs(found - expected).max() / (1 + np.abs(expected).max())
    require(error < 1e-7, f"{what} is wrong by {error:.1e}.")


def _projects(configuration: Configuration) -> None:
    """Its projections and multipliers match a least-squares solution, for each new x."""
    random, projection = np.random.default_rng(0), instantiate(configuration)
    for rows, columns in _SHAPES:
        A = _matrix(random, rows, columns)
        projection.start(pack(A))
        for x in random.uniform(0.1, 3, (2, columns)):
            projection.factorise(x)
            for vector in random.normal(size=(2, columns)):
                expected = np.linalg.lstsq((A * x).T, vector)[0]
                found, multipliers = vector.copy(), np.full(rows, np.nan)
                projection.project(found, multipliers)
                _require_close(multipliers, expected, "A multiplier")
                _require_close(found, vector - (A * x).T @ expected, "The projection")


def _stays_inside(configuration: Configuration) -> None:
    """Its length is positive, and keeps the point inside the simplex."""
    random, step = np.random.default_rng(0), instantiate(configuration)
    for size in (2, 3, 10, 200):
        for direction in random.standard_cauchy((20, size)):
            direction -= direction.mean()
            direction /= np.linalg.norm(direction)
            length = step.length(direction, random.uniform(0.1, 1) * direction.max())
            inside = length > 0 and length * direction.max() < 1
            require(inside, f"It chose {length}; the boundary is at {1 / direction.max()}.")


def _permutes(configuration: Configuration) -> None:
    """It lists each node once, and leaves the graph unchanged."""
    random, ordering = np.random.default_rng(0), instantiate(configuration)
    for size, density in ((0, 0), (1, 0), (6, 0), (6, 1), (60, 0.05)):
        upper = np.triu(random.random((size, size)) < density, 1)
        graph = pack(upper | upper.T)
        starts, neighbours = graph.starts.copy(), graph.indices.copy()
        order = ordering.order(starts, neighbours)
        require(sorted(order) == list(range(size)), f"For {size} nodes it gave {order}.")
        unchanged = np.array_equal(starts, graph.starts) and np.array_equal(
            neighbours, graph.indices
        )
        require(unchanged, "It changed the graph.")


def _solves_the_saddle_system(configuration: Configuration) -> None:
    """Its solutions match dense ones, with and without Q, for each new pair of diagonals."""
    random, system = np.random.default_rng(0), instantiate(configuration)
    for rows, columns in _SHAPES:
        A, root = _matrix(random, rows, columns), random.normal(size=columns)
        root[columns // 2 :] = 0
        for Q in (np.zeros((columns, columns)), np.outer(root, root) + np.eye(columns)):
            system.start(pack(A), pack(Q), ApproximateMinimumDegree())
            for _ in range(2):
                P, D = random.uniform(0.01, 10, columns), random.uniform(0.01, 1, rows)
                right = random.normal(size=columns + rows)
                whole = np.block([[-Q - np.diag(P), A.T], [A, np.diag(D)]])
                system.factorise(P, D)
                system.solve(x := right[:columns].copy(), y := right[columns:].copy())
                _require_close(np.append(x, y), np.linalg.solve(whole, right), "The solution")


def _counts_its_factor(configuration: Configuration) -> None:
    """It sets its counters, `nonzeros` and `operations`, and they grow with the system."""
    random, sizes = np.random.default_rng(0), []
    for rows in (5, 30):
        system, A = instantiate(configuration), random.normal(size=(rows, 2 * rows))
        system.start(pack(A), pack(np.zeros((2 * rows, 2 * rows))), ApproximateMinimumDegree())
        system.factorise(np.ones(2 * rows), np.ones(rows))
        sizes.append({"nonzeros": system.nonzeros, "operations": system.operations})
    for name, small in sizes[0].items():
        require(0 < small < sizes[1][name], f"{name} is {small}, and then {sizes[1][name]}.")


CHECKS: dict[type, list[Callable[[Configuration], None]]] = {
    Projection: [_projects],
    Step: [_stays_inside],
    Ordering: [_permutes],
    LinearSystem: [_solves_the_saddle_system, _counts_its_factor],
}
