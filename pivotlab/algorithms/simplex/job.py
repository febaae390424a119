"""The compiled work before and after the iterations: presolve, scaling, the first basis."""

from __future__ import annotations

from pivotlab.algorithms.roles.crash import Crash
from pivotlab.algorithms.roles.simplex_state import LARGEST_BASIS, START, Pivot, Simplex
from pivotlab.algorithms.simplex import loading, tableau
from pivotlab.algorithms.simplex.reinversion import Reinversion, reinvert
from pivotlab.compose import ByteVector, Record, Vector, kernel
from pivotlab.kernels.vectors import largest
from pivotlab.pipeline.model import Model, Solution
from pivotlab.pipeline.presolve.role import Presolve
from pivotlab.pipeline.scaling import Scaling


class Job(Record):
    """One pass of a simplex method over a model."""

    model: Model
    simplex: Simplex
    pivot: Pivot
    presolve: Presolve
    scaling: Scaling
    crash: Crash
    reinversion: Reinversion
    presolves: bool
    warm: bool
    column_status: ByteVector  # if warm
    row_status: ByteVector


@kernel
def load(job: Job) -> int:
    """Presolve if asked, and scale. Return the number of rows that remain."""
    model = job.presolve.reduce(job.model) if job.presolves else job.model
    loading.load(job.simplex, model, job.scaling)
    job.pivot = loading.new_pivot(job.simplex)
    return model.rows


@kernel
def prepare(job: Job) -> None:
    """Choose the first basis, and factorise it."""
    s = job.simplex
    s.basis.start(s.rows)
    if job.warm:
        loading.set_statuses(s, job.column_status, job.row_status)
    else:
        job.crash.choose(s)
    loading.adopt_statuses(s)
    job.reinversion.start(s)
    reinvert(s, job.reinversion, START)


@kernel
def finish(job: Job, optimal: bool) -> Solution:
    """Return the basic solution for the true costs and bounds, in the original model's terms."""
    s = job.simplex
    s.counts[LARGEST_BASIS] = max(s.counts[LARGEST_BASIS], s.basis.nonzeros)
    if not optimal:
        tableau.restore_problem(s)
        tableau.compute_values(s)
        tableau.compute_duals(s)
    tableau.refine_values(s)
    _clear_round_off(s.basic_value)
    _clear_round_off(s.duals)
    tableau.compute_reduced_costs(s, True)
    return current(job)


@kernel
def _clear_round_off(values: Vector) -> None:
    """Give degenerate values as exact zeros, which read better and are quicker to verify."""
    noise = min(1e-11, 1e-14 * largest(values))
    for i in range(len(values)):
        values[i] = values[i] if not abs(values[i]) < noise else 0.0


@kernel
def current(job: Job) -> Solution:
    """Return the point and the basis as they stand, and change nothing."""
    solution = loading.extract(job.simplex)
    return job.presolve.restore(solution) if job.presolves else solution
