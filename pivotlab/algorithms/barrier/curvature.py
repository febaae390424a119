"""The triangle that the `hessian` strategy is given: its pattern, and any second derivatives."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from pivotlab.algorithms.barrier import equations
from pivotlab.algorithms.barrier.state import Barrier
from pivotlab.algorithms.roles.minimisation.hessian import Hessian
from pivotlab.algorithms.roles.system import role
from pivotlab.algorithms.roles.system.role import CONVEX
from pivotlab.compose import Vector, kernel
from pivotlab.compose.interpreting.callback import call_python
from pivotlab.errors import UnsupportedError
from pivotlab.kernels.packed import packed
from pivotlab.kernels.vectors import fill, largest
from pivotlab.pipeline.nonlinear import scaled, second_derivatives
from pivotlab.pipeline.nonlinear.job import Job
from pivotlab.problems.callables.hessians import Triangle, irregular
from pivotlab.problems.curvature import Curvature

MOST_DENSE_COLUMNS = 2000
_STIFF, _GIVE = 1e20, 1e-10  # on the diagonal: to hold a variable or free a row, and to hold a row


def is_sparse(strategy: Any) -> bool:
    """Say whether a class has a `write_sparse` of its own that no later method outdates."""
    for cls in strategy.__mro__:
        own = vars(cls).get("_functions", {})
        if "write_sparse" in own:
            return cls is not Hessian
        if "times" in own or "observe" in own:
            break
    return False


def attach(s: Barrier, job: Job, strategy: Any) -> None:
    """Give the model its triangle. The evaluator stands at the first point."""
    if not strategy.reads_second_derivatives:
        triangle = Triangle(len(s.program.column_scale))
        if not is_sparse(type(strategy)):
            triangle.places(triangle.keys_of(*np.tril_indices(s.program.curved)))
        _set_pattern(s, triangle)
        return
    source = second_derivatives.source(job, strategy, s.program)
    source.least_reach = 1e-14  # beside the barrier's curvature, a short step's noise is slight
    s.reads_second_derivatives = True
    s.second_weights = weights = np.zeros(1 + job.problem.shape[0])
    if (terms := source.compiled(weights, job.callbacks)) is None:
        job.reader = _Reader(s, source)
        s.reader = job.callbacks.address(job.reader.read)
    else:
        s.second_terms = terms
        _set_pattern(s, source.triangle)
    duals, s.y = s.y, irregular(len(weights) - 1)
    k = job.callbacks.run(read, s)
    s.y, s.hessian_evaluations = duals, 0
    if k >= 0:
        raise UnsupportedError(
            f"The second derivative at [{source.triangle.rows[k]}, {source.triangle.columns[k]}] "
            "is not finite at the start. Mend it, give another x0, or choose "
            "hessian=limited-memory."
        )


def carry_over(s: Barrier, job: Job, earlier: Barrier) -> None:
    """Do as `attach` does, with the equations of the solve before an edit."""
    s.is_analysed, s.second_values = earlier.is_analysed, earlier.second_values
    if earlier.reads_second_derivatives:
        s.reads_second_derivatives, s.second_weights = True, earlier.second_weights
        if earlier.reader:
            s.reader, job.reader.s = earlier.reader, s
        else:
            s.second_terms = earlier.second_terms


def _set_pattern(s: Barrier, triangle: Triangle) -> None:
    n, rows = triangle.size, triangle.rows.astype(np.int32)
    starts = triangle.keys.searchsorted(np.arange(n + 1) * n).astype(np.int32)
    s.equations.model.triangle = packed(n, starts, rows, np.zeros(len(rows)))
    s.second_values, s.is_analysed = np.zeros(len(rows)), False


class _Reader:
    """Gives second derivatives whose pattern may grow, or that come from differences."""

    def __init__(self, s: Barrier, source: Any) -> None:
        self.s, self.source, self.entries = s, source, 0

    def read(self) -> None:
        s, weights = self.s, self.s.second_weights
        values = self.source.values(s.work[: self.source.triangle.size], weights[0], weights[1:])
        if len(values) != self.entries:
            self.entries = len(values)
            _set_pattern(s, self.source.triangle)
        s.second_values[:] = values


@kernel
def read(s: Barrier) -> int:
    """Fill the triangle. Return an entry that is not finite, and so keeps its last value, or -1."""
    p, weights, scales, fault = s.program, s.second_weights, s.moving_scales, -1
    x = s.work[: len(scales)]
    scaled.caller_point(p, s.point.v, x)
    weights[0] = 0.0 if s.is_restoring else p.sense
    for i in range(len(s.y)):
        weights[1 + i] = -s.y[i] * p.row_scale[i]
    if s.reader:
        call_python(s.reader)
    else:
        fill(s.second_values, 0.0)
        s.second_terms.slopes(x, s.second_values)
    s.hessian_evaluations += 1
    H, found = s.equations.model.triangle, s.second_values
    starts, indices, values = H.starts, H.indices, H.values
    for j in range(len(scales)):
        for k in range(starts[j], starts[j + 1]):
            scale = scales[j] * scales[indices[k]]
            value = found[k] * scale if scale != 0.0 else 0.0
            if abs(value) < math.inf:
                values[k] = value
            elif fault < 0:
                fault = k
    return fault


def is_convex(s: Barrier, job: Job, claim: Curvature) -> bool:
    """Say whether the inertia shows clearly positive curvature along the active constraints.

    Given functions are spared a call: their last answer must be checked against slopes anyway.
    """
    is_known = s.hessian_evaluations and not job.hessian.is_exact and _is_short(s)
    if (not is_known and job.callbacks.run(read, s) >= 0) or not s.is_analysed:
        return False
    q, scale = s.equations, s.moving_scales
    least = abs(s.program.sense) * claim.least * (scale / claim.sizes) ** 2
    columns = np.where(claim.active_bounds | (scale == 0), _STIFF, -least)
    q.diagonal[:] = np.concatenate((columns, np.where(claim.active_rows, _GIVE, _STIFF)))
    if equations.factorise(q, s.mu) != CONVEX:
        return False
    return job.hessian.is_exact or claim.agrees_with(partial(_times, s))


def _is_short(s: Barrier) -> bool:
    """Say whether the last step was."""
    return s.length * largest(s.step.v[: s.program.curved]) < 1e-4


def _times(s: Barrier, move: Vector) -> Vector:
    """Return the product with the Hessian of the minimised Lagrangian, in the caller's units."""
    product, scale = np.zeros(len(move)), s.program.column_scale
    role.curvature_times(s.equations.model.triangle, 0 * move, move / scale, product)
    return product / (abs(s.program.sense) * scale)
