"""The promises of the roles `system` and `ordering`, which `pivotlab check` tests."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.algorithms.roles.system.indefinite import NewtonSystem
from pivotlab.algorithms.roles.system.ordering import ApproximateMinimumDegree, Ordering
from pivotlab.algorithms.roles.system.quasi_definite import LinearSystem
from pivotlab.algorithms.roles.system.role import CONVEX, SINGULAR, SaddleSystem, saddle_matrix
from pivotlab.kernels.packed import Packed
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.pipeline.promises import SHAPES, full_rank_matrix, pack, require, require_close
from pivotlab.registry import Configuration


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
    for rows, columns in SHAPES:
        A, root = full_rank_matrix(random, rows, columns), random.normal(size=columns)
        root[columns // 2 :] = 0
        for Q in (np.zeros((columns, columns)), np.outer(root, root) + np.eye(columns)):
            system.start(pack(A), pack(Q), ApproximateMinimumDegree())
            for _ in range(2):
                P, D = random.uniform(0.01, 10, columns), random.uniform(0.01, 1, rows)
                right = random.normal(size=columns + rows)
                whole = np.block([[-Q - np.diag(P), A.T], [A, np.diag(D)]])
                system.factorise(P, D)
                system.solve(x := right[:columns].copy(), y := right[columns:].copy())
                require_close(np.append(x, y), np.linalg.solve(whole, right), "The solution")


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


def _packed(matrix: Any, is_stored: Any) -> Packed:
    pattern = scipy.sparse.csc_array(is_stored)
    starts, indices = pattern.indptr.astype(np.int32), pattern.indices.astype(np.int32)
    rows, columns = matrix.shape
    values = matrix.T[is_stored.T].astype(float)
    return Packed(rows=rows, columns=columns, starts=starts, indices=indices, values=values)


def _started(configuration: Configuration, H: Any, J: Any) -> tuple[Any, Packed, Packed]:
    system = instantiate(configuration)
    parts = _packed(H, np.tril(H != 0) | np.eye(len(H), dtype=bool)), _packed(J, J != 0)
    system.start(*parts)
    return system, *parts


def _solves_and_tells_inertia(configuration: Configuration) -> None:
    """It tells a convex system from a saddle as the eigenvalues do, and solves to 1e-4."""
    random = np.random.default_rng(0)
    for n, m in ((1, 0), (3, 3), (6, 2), (40, 25)):
        H, J = (random.normal(size=(k, n)) * (random.random((k, n)) < 0.2) for k in (n, m))
        H, J = H + H.T, J + 3 * np.eye(m, n)
        system, *parts = _started(configuration, H, J)
        for shift in (20.0, -0.5, 2.5, -20.0):
            diagonal = np.append(np.full(n, shift), np.arange(m) % 3 == 1)
            K = np.block([[H + shift * np.eye(n), J.T], [J, -np.diag(diagonal[n:])]])
            wanted = int((np.linalg.eigvalsh(K) < 0).sum() > m)
            verdict, where = system.factorise(*parts, diagonal), f"With {n} variables and {m} rows"
            require(verdict == wanted, f"{where} factorise returned {verdict}, not {wanted}.")
            if verdict == CONVEX or system.solves_saddles:
                x = random.normal(size=n + m)
                system.solve(found := K @ x)
                error = abs(found - x).max()
                require(error < 1e-4, f"{where} its answer is off by {error:.1e}.")


def _reports_a_void_row(configuration: Configuration) -> None:
    """An equation with no slope makes the system singular, until D is positive there."""
    system, *parts = _started(configuration, np.eye(2), np.array([[1.0, 1.0], [0.0, 0.0]]))
    for softness, wanted in ((0.0, SINGULAR), (1e-8, CONVEX)):
        verdict = system.factorise(*parts, np.array([0, 0, softness, softness]))
        require(verdict == wanted, f"With D = {softness} it returned {verdict}, not {wanted}.")


def _meets_the_tolerances(configuration: Configuration) -> None:
    """It solves the systems of a convex QP to 1e-4, when mu and the tolerances are small."""
    random, system = np.random.default_rng(0), instantiate(configuration)
    for rows, columns in SHAPES:
        A, Q = full_rank_matrix(random, rows, columns), np.diag(random.random(columns))
        system.start_saddle(matrix := saddle_matrix(Q, A), ApproximateMinimumDegree())
        for _ in range(2):
            matrix.diagonal[:] = diagonal = random.uniform(0.1, 10, columns + rows)
            matrix.mu = matrix.dual_tolerance = matrix.primal_tolerance = 1e-10
            K = np.block(
                [[Q + np.diag(diagonal[:columns]), A.T], [A, -np.diag(diagonal[columns:])]]
            )
            verdict = system.factorise_saddle(matrix)
            require(verdict == CONVEX, f"For a convex system it returned {verdict}, not 0.")
            system.solve_saddle(matrix, found := K @ (x := random.normal(size=len(K))))
            require(abs(found - x).max() < 1e-4, f"It is off by {abs(found - x).max():.1e}.")


CHECKS: dict[type, list[Callable[[Configuration], None]]] = {
    Ordering: [_permutes],
    SaddleSystem: [_meets_the_tolerances],
    LinearSystem: [_solves_the_saddle_system, _counts_its_factor],
    NewtonSystem: [_solves_and_tells_inertia, _reports_a_void_row],
}
