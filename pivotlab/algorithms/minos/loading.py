"""Turn a problem and a start into a `Subproblem`, and a `Subproblem` back into a result."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.algorithms.minos.state import Subproblem
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.sparse import sparse_vector
from pivotlab.pipeline.nonlinear import scaled
from pivotlab.pipeline.nonlinear.job import Job
from pivotlab.pipeline.nonlinear.starts import Start
from pivotlab.problems.result import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    FREE,
    SUPERBASIC,
    BasisStatus,
    Result,
    Status,
)

_BY_VARIABLE = (
    "gradient",
    "reduced",
    "gain",
    "origin",
    "move",
    "slopes",
    "heading",
    "weights",
    "base",
)
_BY_ROW = (
    "rhs",
    "base_f",
    "residual",
    "departure",
    "closeness",
    "pull",
    "spare_slopes",
    "multipliers",
)


def load(s: Subproblem, problem: Any, start: Start) -> None:
    p, (m, n) = s.program, problem.shape
    e, columns, rows = p.evaluator, p.column_scale, p.row_scale
    s.nonlinear_rows = nonlinear = np.flatnonzero(e.is_nonlinear).astype(np.int32)
    elastics = 2 * len(nonlinear)
    size, entries = n + elastics + 1 + m, len(e.jacobian) + elastics + 2 * m + 1
    s.rows, s.columns, s.curved, s.artificial = m, n, p.curved, n + elastics
    s.matrix = Packed(rows=m, columns=size, starts=np.zeros(size + 1, np.int32))
    s.matrix.indices, s.matrix.values = np.zeros(entries, np.int32), np.zeros(entries)
    for names, length in ((_BY_VARIABLE, size), (_BY_ROW, m)):
        for name in names:
            setattr(s, name, np.zeros(length))
    s.base_x, s.base_entries = np.zeros(n), np.zeros(len(e.entries))
    s.duals, s.column, s.inverse_row = (sparse_vector(m) for _ in range(3))
    s.superbasic, none = np.zeros(size, np.int32), np.zeros(elastics + 1)
    s.lower = np.concatenate([p.true_lower / columns, none, p.row_lower])
    s.upper = np.concatenate([p.true_upper / columns, np.full(elastics, np.inf), [0], p.row_upper])
    s.value = np.concatenate([start.x / columns, none, e.activities * rows])
    # A ray must be read off before round-off in Qx swamps it.
    s.largest_value = 1e30 if problem._has_functions else 1e13
    if start.row_duals is not None and s.uses_lagrangian:
        s.multipliers[nonlinear] = (p.sense * start.row_duals / rows)[nonlinear]
    _take_basis(s, start.basis)


def _take_basis(s: Subproblem, basis: BasisStatus | None) -> None:
    """Set the statuses, with as many basic as there are rows. The driver refines the others."""
    s.status = status = np.full(len(s.value), FREE, np.int8)
    logicals = np.arange(s.artificial + 1, len(status))
    if basis is not None:
        status[: s.columns][basis.columns == BASIC] = BASIC
        status[logicals[basis.rows == BASIC]] = BASIC
        for side, bounds in ((AT_LOWER, s.lower), (AT_UPPER, s.upper)):
            active = logicals[(basis.rows == side) & np.isfinite(bounds[logicals])]
            status[active], s.value[active] = side, bounds[active]
    chosen = np.append(np.flatnonzero(status == BASIC), logicals[status[logicals] != BASIC])
    status[chosen[s.rows :][status[chosen[s.rows :]] == BASIC]] = FREE
    s.basic = chosen[: s.rows].astype(np.int32)
    status[s.basic] = BASIC


def extract(s: Subproblem, job: Job, status: Status) -> Result:
    problem, p, n = job.problem, s.program, s.columns
    statuses, duals = s.status.copy(), s.duals.values * p.row_scale
    statuses[statuses == FREE] = SUPERBASIC
    columns, rows = statuses[:n], statuses[s.artificial + 1 :]
    for j in s.basic[(s.basic >= n) & (s.basic <= s.artificial)]:  # files know no elastics
        candidates = np.flatnonzero(rows != BASIC)
        own = s.matrix.indices[s.matrix.starts[j] : s.matrix.starts[j + 1]]
        rows[np.append(np.intersect1d(own, candidates), candidates)[0]] = BASIC
    x = np.zeros(n)
    scaled.caller_point(p, s.value, x)
    reduced = np.where(columns == SUPERBASIC, 0.0, s.reduced[:n] / (p.sense * p.column_scale))
    result = Result(status, x, job.objective_at(x), duals / p.sense + 0.0, reduced + 0.0)
    result.basis = BasisStatus(columns, rows, x.copy())
    if s.phase == 1:
        result.row_duals, result.reduced_costs = np.zeros(s.rows), np.zeros(n)
        if status == Status.INFEASIBLE:
            result.ray = np.where(p.evaluator.is_nonlinear, 0.0, duals)
    elif status == Status.UNBOUNDED and not problem._has_functions:
        result.x, result.ray = s.base_x, (x - s.base_x) / abs(x - s.base_x).max()
        result.objective = job.objective_at(s.base_x)
    return result
