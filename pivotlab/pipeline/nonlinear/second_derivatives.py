"""The Hessian of a scaled program's Lagrangian, for a `hessian` strategy that reads it."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import Vector
from pivotlab.errors import UnsupportedError
from pivotlab.kernels.packed import Packed
from pivotlab.pipeline.nonlinear.job import Job
from pivotlab.pipeline.nonlinear.scaled import Scaled
from pivotlab.problems.callables import evaluation, hessians
from pivotlab.problems.callables.colouring import DifferencedHessian

_NEAR = 1e-2  # a scaled row that is further from its side is not yet active


def require_hessians(problem: Any, strategy: Any, name: str) -> None:
    needs_them = strategy.reads_second_derivatives and strategy.second_derivatives_from == "given"
    if needs_them and (absent := hessians.missing(problem)):
        raise UnsupportedError(
            f"{name} needs second derivatives, but the problem has no function for "
            f"{' or '.join(absent)}. Give them, or choose another hessian, such as differences."
        )


def source(job: Job, strategy: Any, p: Scaled) -> Any:
    """Return what gives the strategy its second derivatives. One serves every attempt."""
    problem, origin = job.problem, strategy.second_derivatives_from
    if job.hessian is None and (origin == "differences" or hessians.missing(problem)):
        survey, x = problem._survey(beside=job.survey), p.evaluator.x.copy()
        job.hessian = DifferencedHessian(survey, x, job.sizes)
        job.counts["hessian_colours"] = len(job.hessian.plan.starts) - 1
    elif job.hessian is None:
        job.hessian = hessians.GivenHessian(problem)
    if isinstance(job.hessian, DifferencedHessian):
        job.hessian.sizes = job.sizes
        job.hessian.survey.evaluator.step_sizes[:] = job.evaluator.step_sizes
    return job.hessian


def lagrangian_hessian(hessian: Any, p: Scaled, duals: Vector) -> Packed:
    """Evaluate where the evaluator is. An entry that is not finite, as of sqrt at 0, is dropped."""
    values = hessian.values(p.evaluator.x.copy(), p.sense, -duals * p.row_scale)
    H = hessian.triangle.full(values)
    H.data *= p.column_scale[H.row] * p.column_scale[H.col]
    H.data[~np.isfinite(H.data)] = 0.0
    return _packed(H)


def active_normals(p: Scaled, duals: Vector) -> Packed:
    """Return the scaled gradients of the rows with duals that are near a side, and of bounds."""
    at, x = evaluation.snapshot(p.evaluator), p.evaluator.x
    activities = at.activities * p.row_scale
    is_near = np.minimum(abs(activities - p.row_lower), abs(activities - p.row_upper)) < _NEAR
    rows = np.flatnonzero(is_near & ((duals != 0) | (p.row_lower == p.row_upper)))
    held = np.flatnonzero((x <= p.true_lower) | (x >= p.true_upper))
    J = at.jacobian[rows].tocoo()
    values = np.append(
        J.data * p.row_scale[rows][J.row] * p.column_scale[J.col], np.ones(len(held))
    )
    places = np.append(J.col, held), np.append(J.row, len(rows) + np.arange(len(held)))
    return _packed(scipy.sparse.coo_array((values, places), (len(x), len(rows) + len(held))))


def _packed(entries: Any) -> Packed:
    matrix, (rows, columns) = entries.tocsc(), entries.shape
    starts, indices = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
    return Packed(rows=rows, columns=columns, starts=starts, indices=indices, values=matrix.data)
