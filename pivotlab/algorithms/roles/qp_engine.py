"""A dense QP as a record, and the compiled face of a method that solves one.

Compiled code, such as an SQP driver, takes `algorithm.engine()` once, and then for each QP
writes into the arrays of a `DenseQp` and calls `solve_qp`.
"""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from pivotlab.compose import Record, Strategy, Vector, kernel
from pivotlab.kernels.symmetric import panel
from pivotlab.kernels.vectors import assign, dot, fill
from pivotlab.pipeline.run import Control
from pivotlab.problems.data import dense

NOT_DEFINITE = -2  # an outcome, beside those of `pipeline.run`
_LEAST_PIVOT = 1e-12  # as a share of the diagonal


class DenseQp(Record):
    """Minimise `x'Qx/2 + c'x` over the rows and bounds. Q and A are flat, by rows."""

    rows: int
    columns: int
    data: Vector  # as `problems.data.dense` lays it out. The next seven are its views
    Q: Vector
    c: Vector
    A: Vector
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    x: Vector
    multipliers: Vector  # the rows' and then the bounds', so that Qx + c = A'y + z
    ray: Vector  # of the rows, if infeasible
    warm: bool  # whether the multipliers' signs, on entry, are a guess at the active set
    factor: Vector  # Q = L D L', as a panel
    pivots: Vector
    work: Vector


class Engine(Strategy, role="qp-engine"):
    """One method's state. It can solve any number of problems, one after another."""

    @abstractmethod
    def start(self, qp: DenseQp) -> None:
        """Take a problem, whose Q has been factorised."""

    @abstractmethod
    def advance(self, qp: DenseQp, control: Control) -> int:
        """Iterate until the end or a pause, and leave the iterate in `qp`."""


class HasEngine:
    """An algorithm that compiled code can call."""

    def engine(self) -> Engine:
        raise NotImplementedError


@kernel
def new_qp(rows: int, columns: int) -> DenseQp:
    """Return a problem whose data are all zero."""
    qp, m, n = DenseQp(), rows, columns
    qp.rows, qp.columns, qp.data = m, n, np.zeros((n + m + 3) * n + 2 * m)
    qp.Q, qp.c = dense.objective_of(qp.data, n)
    qp.A, qp.row_lower, qp.row_upper = dense.rows_of(qp.data, m, n)
    qp.lower, qp.upper = dense.bounds_of(qp.data, m, n)
    qp.x, qp.multipliers, qp.ray = np.zeros(n), np.zeros(m + n), np.zeros(m)
    qp.factor, qp.pivots, qp.work = np.zeros(n * n), np.zeros(n), np.zeros(n * min(n, panel.BLOCK))
    return qp


@kernel
def load(qp: DenseQp, data: Vector, sense: float) -> None:
    """Copy in a problem of the same shape. `sense` is -1 if it is maximised."""
    own, objective = qp.data, qp.columns * (qp.columns + 1)
    for k in range(objective):
        own[k] = sense * data[k]
    assign(own[objective:], data[objective:])


@kernel
def begin(engine: Engine, qp: DenseQp) -> bool:
    """Factorise Q and start the engine. Return False if Q is not definite."""
    n, pivots = qp.columns, qp.pivots
    assign(qp.factor, qp.Q)
    for j in range(n):
        pivots[j] = max(_LEAST_PIVOT * qp.Q[j * n + j], 1e-290)
    if panel.factorise_panel(qp.factor, n, pivots, qp.work) > 0:
        return False
    engine.start(qp)
    return True


@kernel
def advance(engine: Engine, qp: DenseQp, control: Control) -> int:
    return engine.advance(qp, control)


@kernel
def solve_qp(engine: Engine, qp: DenseQp, control: Control) -> int:
    """Solve a sound problem from the start. If it returns PAUSED, `advance` goes on."""
    return engine.advance(qp, control) if begin(engine, qp) else NOT_DEFINITE


@kernel
def apply_inverse(qp: DenseQp, vector: Vector) -> None:
    """Replace a vector by the inverse of Q times it."""
    panel.solve_lower(qp.factor, qp.columns, vector)
    for j in range(qp.columns):
        vector[j] /= qp.pivots[j]
    panel.solve_upper(qp.factor, qp.columns, vector)


@kernel
def objective(qp: DenseQp) -> float:
    n, x, total = qp.columns, qp.x, 0.0
    for j in range(n):
        total += x[j] * (qp.c[j] + 0.5 * dot(x, qp.Q[j * n :]))
    return total


@kernel(inline=True)
def limits(qp: DenseQp, k: int) -> tuple[float, float]:
    """Return the bounds of constraint k: a row, or variable `k - rows`."""
    if k < qp.rows:
        return qp.row_lower[k], qp.row_upper[k]
    return qp.lower[k - qp.rows], qp.upper[k - qp.rows]


@kernel
def copy_normal(qp: DenseQp, k: int, weight: float, normal: Vector) -> None:
    """Set `normal` to a multiple of constraint k's."""
    if k < qp.rows:
        row = qp.A[k * qp.columns :]
        for j in range(len(normal)):
            normal[j] = weight * row[j]
    else:
        fill(normal, 0.0)
        normal[k - qp.rows] = weight


@kernel
def settle(qp: DenseQp) -> None:
    """Take off the round-off by which x passes its bounds."""
    x, lower, upper = qp.x, qp.lower, qp.upper
    for j in range(len(x)):
        x[j] = min(max(x[j], lower[j]), upper[j])
