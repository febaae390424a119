"""Crossover: from an optimum in the interior of a face to an optimal basis."""

from __future__ import annotations

from pivotlab.algorithms.simplex import job as jobs
from pivotlab.algorithms.simplex.job import Job
from pivotlab.algorithms.simplex.loops import NEAR
from pivotlab.algorithms.simplex.pushes import Pushes, push_all
from pivotlab.compose import Vector
from pivotlab.pipeline.run import Run
from pivotlab.problems.result import Status


def push_to_vertex(
    job: Job, x: Vector, y: Vector, run: Run, guesses: bool = True
) -> tuple[Status, dict[str, int]]:
    """Take a loaded job from a scaled optimum to an optimal basis. Return the end and counts."""
    control, before, shared = run.control, run.control.iterations, job.shared
    pushes = Pushes(
        simplex=shared.simplex,
        pivot=shared.pivot,
        control=control,
        reinversion=shared.reinversion,
        guesses=guesses,
        x=x,
        y=y,
    )
    jobs.begin(job, job.loop, NEAR)
    run._announce("crossover")
    status = run.drive(push_all, pushes)
    if status == Status.OPTIMAL:
        status = jobs.carry_on(job, run)
    return status, {
        "crossover_pushes": pushes.primal_pushes + pushes.dual_pushes,
        "crossover_dual_pushes": pushes.dual_pushes,
        "crossover_iterations": control.iterations - before,
    }
