"""Kernels called alone, on fixed inputs."""

from __future__ import annotations

import time

import numpy as np
import scipy.sparse

import pivotlab as pl
from pivotlab import registry
from pivotlab.kernels.packed import packed, with_identity
from pivotlab.kernels.sparse import SparseVector, sparse_vector
from pivotlab.kernels.symmetric import supernodal
from pivotlab.kernels.symmetric.ordering import minimum_degree_order
from pivotlab.kernels.symmetric.symbolic import adjacency, analyse
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.pipeline.promises import pack
from pivotlab.problems.result import BASIC

_COLUMNS = 30


class _Kernel:
    timer = time.process_time  # so that waiting for a busy processor does not count


@pl.kernel
def _load(vector: SparseVector, column: pl.Vector) -> None:
    values, indices, count = vector.values, vector.indices, 0
    for i in range(len(column)):
        values[i] = column[i]
        if column[i] != 0.0:
            indices[count] = i
            count += 1
    vector.count = count


@pl.kernel
def _solve_each(
    basis: pl.Basis, columns: pl.Matrix, vector: SparseVector, transposed: bool
) -> None:
    for k in range(len(columns)):
        _load(vector, columns[k])
        if transposed:
            basis.solve_transposed(vector)
        else:
            basis.solve(vector)


class Bases(_Kernel):
    """Each form of the basis, on the optimal basis of an LP with 400 rows."""

    params, param_names = list(registry.registered(pl.Basis)), ("basis",)

    def setup_cache(self) -> tuple:
        problem = pl.generators.lpgen(400, 600, 0.02)
        status = pl.solve(problem).basis
        return problem, np.flatnonzero(np.append(status.columns, status.rows) == BASIC)

    def setup(self, cached: tuple, name: str) -> None:
        problem, self.basic = cached
        A, rows = problem.A, problem.shape[0]
        self.matrix = with_identity(rows, A.indptr, A.indices, A.data)
        self.entering = np.setdiff1d(np.arange(A.shape[1]), self.basic)[:_COLUMNS].tolist()
        self.columns = A[:, self.entering].T.toarray(order="C")
        self.basis = instantiate(registry.configure(name, pl.Basis))
        self.basis.start(rows)
        self.vector = sparse_vector(rows)
        for method in (self.time_replace, self.time_factor, self.time_ftran):
            method(cached, name)

    def time_factor(self, cached: tuple, name: str) -> None:
        self.basis.factorise(self.matrix, self.basic.astype(np.int32))

    def time_ftran(self, cached: tuple, name: str) -> None:
        _solve_each(self.basis, self.columns, self.vector, False)

    def time_btran(self, cached: tuple, name: str) -> None:
        _solve_each(self.basis, self.columns, self.vector, True)

    def time_replace(self, cached: tuple, name: str) -> None:
        """One factorisation, and then a run of updates."""
        self.time_factor(cached, name)
        for entering, column in zip(self.entering, self.columns):
            _load(self.vector, column)
            self.basis.solve_entering(self.vector)
            if not self.basis.replace(int(abs(self.vector.values).argmax()), entering, self.vector):
                break


class SparseCholesky(_Kernel):
    """Each stage on the Laplacian of a 100 by 100 grid."""

    def setup(self) -> None:
        line = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(100, 100))
        lower = scipy.sparse.csc_array(scipy.sparse.tril(scipy.sparse.kronsum(line, line)))
        pattern = lower.indptr.astype(np.int32), lower.indices.astype(np.int32)
        self.triangle, self.values = packed(lower.shape[0], *pattern, lower.data), lower.data
        self.graph, self.floors = adjacency(self.triangle), 1e-13 * lower.diagonal()
        self.order = minimum_degree_order(*self.graph)
        self.factor = supernodal.new_factor(analyse(self.triangle, *self.graph, self.order))
        self.time_factorise()
        self.time_solve()

    def time_order(self) -> None:
        minimum_degree_order(*self.graph)

    def time_analyse(self) -> None:
        analyse(self.triangle, *self.graph, self.order)

    def time_factorise(self) -> None:
        supernodal.factorise(self.factor, self.values, self.floors)

    def time_solve(self) -> None:
        supernodal.solve(self.factor, np.ones(len(self.floors)))


class Projections(_Kernel):
    """Each projection of the projective methods, on a dense matrix twice as wide as tall."""

    params = list(registry.registered(pl.Projection)), [25, 400]
    param_names = "projection", "rows"

    def setup(self, name: str, rows: int) -> None:
        random = np.random.default_rng(0)
        self.x = random.uniform(0.5, 2, 2 * rows)
        self.vector, self.multipliers = np.ones(2 * rows), np.ones(rows)
        self.projection = instantiate(registry.configure(name, pl.Projection))
        self.projection.start(pack(random.normal(size=(rows, 2 * rows))))
        self.time_factorise(name, rows)
        self.time_project(name, rows)

    def time_factorise(self, name: str, rows: int) -> None:
        self.projection.factorise(self.x)

    def time_project(self, name: str, rows: int) -> None:
        self.projection.project(self.vector.copy(), self.multipliers)


class SecantUpdates(_Kernel):
    """Each quasi-Newton update, through 30 steps in 100 variables."""

    params, param_names = list(registry.registered(pl.QuasiNewton)), ("update",)

    def setup(self, name: str) -> None:
        steps = np.random.default_rng(0).normal(size=(30, 100))
        self.pairs, self.result = list(zip(steps, steps * np.linspace(1, 9, 100))), np.zeros(100)
        self.update = instantiate(registry.configure(name, pl.QuasiNewton))
        self.update.start(100)
        self.time_updates(name)

    def time_updates(self, name: str) -> None:
        self.update.reset()
        for step, change in self.pairs:
            self.update.update(step, change)
            self.update.direction(change, self.result)
