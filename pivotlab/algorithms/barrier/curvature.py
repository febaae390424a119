"""The triangle that the `hessian` strategy is given: its pattern, and any second derivatives."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.algorithms.barrier.state import Barrier
from pivotlab.algorithms.roles.minimisation.hessian import Hessian
from pivotlab.compose import Vector
from pivotlab.errors import UnsupportedError
from pivotlab.kernels.packed import Packed
from pivotlab.pipeline.nonlinear import scaled, second_derivatives
from pivotlab.pipeline.nonlinear.job import Job
from pivotlab.problems.callables.hessians import Triangle, irregular

MOST_DENSE_COLUMNS = 2000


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
    if strategy.reads_second_derivatives:
        source = second_derivatives.source(job, strategy, s.program)
        source.least_reach = 1e-14  # beside the barrier's curvature, a short step's noise is slight
        s.second_derivatives = job.callbacks.address(_Reader(s, source).read)
        return
    triangle = Triangle(len(s.program.column_scale))
    if not is_sparse(type(strategy)):
        triangle.places(triangle.keys_of(*np.tril_indices(s.program.curved)))
    _set_pattern(s, triangle)


def _set_pattern(s: Barrier, triangle: Triangle) -> None:
    n, rows = triangle.size, triangle.rows.astype(np.int32)
    starts = np.searchsorted(triangle.keys, np.arange(n + 1) * n).astype(np.int32)
    s.equations.model.triangle = Packed(
        rows=n, columns=n, starts=starts, indices=rows, values=np.zeros(len(rows))
    )
    s.is_analysed = False


class _Reader:
    """Fills the triangle with the scaled Hessian of the Lagrangian, when the driver calls."""

    def __init__(self, s: Barrier, source: Any) -> None:
        self.s, self.source, self.x = s, source, s.program.evaluator.x.copy()
        self.scales: Vector = np.zeros(0)
        p = s.program
        values = self._scaled(source.values(self.x, p.sense, irregular(len(s.y)) * p.row_scale))
        for k in np.flatnonzero(~np.isfinite(values))[:1]:
            raise UnsupportedError(
                f"The second derivative at [{source.triangle.rows[k]}, "
                f"{source.triangle.columns[k]}] is not finite at the start. Mend it, give "
                "another x0, or choose hessian=limited-memory."
            )

    def _scaled(self, values: Vector) -> Vector:
        if len(values) != len(self.scales):
            triangle, s = self.source.triangle, self.s
            columns = s.program.column_scale * ~s.is_fixed[: triangle.size]
            self.scales = columns[triangle.rows] * columns[triangle.columns]
            self.void = np.flatnonzero(self.scales == 0)
            _set_pattern(s, triangle)
        values[self.void] = 0.0
        return values * self.scales

    def read(self) -> None:
        """An entry that is not finite keeps the value that it had at the last point."""
        s, p = self.s, self.s.program
        scaled.caller_point(p, s.point.v, self.x)
        weight = 0.0 if s.is_restoring else p.sense
        values = self._scaled(self.source.values(self.x, weight, -s.y * p.row_scale))
        np.copyto(s.equations.model.triangle.values, values, where=np.isfinite(values))
