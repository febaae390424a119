"""Crossover: from an optimum in the interior of a face to an optimal basis."""

from __future__ import annotations

import functools

from pivotlab.algorithms.simplex import job, loading
from pivotlab.algorithms.simplex.method import DualSimplex
from pivotlab.algorithms.simplex.pushes import Pushes, push_all
from pivotlab.compose import Vector
from pivotlab.pipeline.model import model_of
from pivotlab.pipeline.run import LIMITS, Run
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import BasisStatus, Result, Status
from pivotlab.registry import configure


def push_to_vertex(
    solver: DualSimplex, task: job.Job, x: Vector, y: Vector, run: Run, guesses: bool = True
) -> tuple[Status, dict[str, int]]:
    """Take a loaded job from a scaled optimum to an optimal basis. Return the end and counts."""
    control, before = run.control, run.control.iterations
    pushes = Pushes(
        simplex=task.simplex,
        pivot=task.pivot,
        control=control,
        reinversion=solver.reinversion,
        guesses=guesses,
        x=x,
        y=y,
    )
    status = run.drive(push_all, pushes)
    if status == Status.OPTIMAL:
        status = solver._finish(task, solver._state(task, run, is_near=True), run)
    return status, {
        "crossover_pushes": pushes.primal_pushes + pushes.dual_pushes,
        "crossover_dual_pushes": pushes.dual_pushes,
        "crossover_iterations": control.iterations - before,
    }


@functools.cache
def _simplex() -> DualSimplex:
    return DualSimplex(configure("dual-simplex[presolve=none]"))


def crossover(problem: LinearProgram, interior: Result, run: Run) -> Result:
    """Return a basic optimum, given any optimum. It shares the run's limits and iteration count.

    `counts` gains the simplex's, each prefixed `crossover_`. If a limit stops it, the result
    has that status and the interior point.
    """
    solver, control = _simplex()._with_strategies([]), run.control
    task, s = solver.prepare(model_of(problem), None, 1.0)
    x = interior.x / s.column_scale
    y = interior.row_duals * (problem._sense * s.cost_scale) / s.row_scale
    run.sampled_columns = ()  # its pivots have other columns than the interior method
    tracing, control.tracing, before = control.tracing, False, control.iterations
    status, counts = push_to_vertex(solver, task, x, y, run)
    if status in LIMITS:
        result = Result(status, interior.x, interior.objective, interior.row_duals)
    else:
        vertex = loading.extract(s)
        basis = BasisStatus(vertex.column_status, vertex.row_status)
        result = solver.solve_from(problem, basis, run)
    control.tracing = tracing
    counts |= {f"crossover_{name}": count for name, count in result.counts.items() if count}
    counts["crossover_iterations"] = control.iterations - before
    result.counts, result.iterations = interior.counts | counts, control.iterations
    return result
