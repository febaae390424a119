"""`NonlinearMethod`: what the nonlinear algorithms share on the Python side."""

from __future__ import annotations

from collections import Counter
from typing import Any, Self, cast

import numpy as np

from pivotlab.compose import Vector, option, use
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.assembly import Part
from pivotlab.pipeline.nonlinear.attempts import LocalAttempts
from pivotlab.pipeline.nonlinear.derivatives import verify_derivatives
from pivotlab.pipeline.nonlinear.job import Job
from pivotlab.pipeline.nonlinear.kept import KeptLocal
from pivotlab.pipeline.nonlinear.scaled import Scaled
from pivotlab.pipeline.nonlinear.starts import Start, starting_point
from pivotlab.pipeline.recovery import Recovery
from pivotlab.pipeline.run import Run
from pivotlab.problems.callables.sizes import function_scales
from pivotlab.problems.callables.survey import Point
from pivotlab.problems.curvature import Curvature
from pivotlab.problems.result import Result, Status


class NonlinearMethod(Algorithm):
    """A local method. An attempt that proves nothing is followed by another, from its end."""

    optimality_tolerance: float = option(
        1e-7, above=0, maximum=1e-2, doc="On reduced costs, relative to the gradient."
    )
    verify: bool = option(False, doc="First compare the derivatives with differences.")
    recovery: Recovery = use("standard")

    _keeper = cast(Any, None)  # set in the copy that a kept solve runs

    def attempt(self, job: Job, start: Start, program: Scaled) -> Result:
        """Iterate from the start, at which the evaluator stands."""
        raise NotImplementedError

    @classmethod
    def _idle_options(cls, values: dict[str, Any], problem: Any) -> dict[str, str]:
        """Return the options that do nothing on this problem, each with where it does nothing."""
        return {} if problem._has_functions else {"verify": "on a problem with no functions"}

    def column_scales(self, job: Job, at: Point, sizes: Vector) -> Vector:
        """Return the unit of each variable, given its size."""
        return sizes

    def function_scales(self, job: Job, at: Point, columns: Vector) -> Vector:
        """Return the unit of the objective and of each row, given those of the variables."""
        spans = function_scales(job.survey, at, columns)
        return np.where(spans > 0, spans, np.where(at.values, abs(at.values), 1.0))

    def is_convex(self, job: Job, claim: Curvature) -> bool:
        """Say whether the last attempt's second derivatives show clearly positive curvature."""
        return False

    def _keep(self) -> KeptLocal:
        return KeptLocal(self)

    def _with_strategies(self, parts: list[Part]) -> Self:
        new = super()._with_strategies
        return new(parts) if self._keeper is None else self._keeper.bound(new, parts)

    def run(self, problem: Any, run: Run) -> Result:
        start, earlier = starting_point(problem, run.start), self._keeper and self._keeper.earlier
        job = earlier.resumed(run) if earlier else Job(problem, run, problem._survey())
        before = job.evaluations() if earlier else Counter()
        with np.errstate(all="ignore"):
            if self.verify and problem._has_functions:
                verify_derivatives(problem, start.x)
            result: Result | None = None
            job.evaluator.sound_x[:] = np.clip(start.x, problem.lower, problem.upper)
            with run.until_time_limit():
                result = job.callbacks.run(LocalAttempts(self, job, start).solve)
            if result is None:
                x = job.evaluator.sound_x.copy()
                result = Result(Status.TIME_LIMIT, x, float(job.survey.values_despite_limit(x)[0]))
        result.iterations = run.control.iterations
        result.counts = dict(job.counts, restarts=job.restarts, rescalings=job.rescalings)
        result.counts |= {name: count - before[name] for name, count in job.evaluations().items()}
        result.counts["survey_evaluations"] = job.surveying
        if self._keeper is not None and job.verifier is not None:
            self._keeper.job = job
        return result

    def within_domain(self, job: Job, at: Point, columns: Vector) -> Vector:
        """Shorten units near bounds where a function fails: x log x bends ever more there."""
        if not job.inset:
            return columns
        room = np.minimum(at.x - job.problem.lower, job.problem.upper - at.x) / columns
        return np.maximum(columns * np.sqrt(room.clip(1e-10, 1)) ** job.survey.is_curved, abs(at.x))

    def scales(self, job: Job, at: Point, sizes: Vector) -> tuple[Vector, Vector]:
        """Return the units of the variables, and those of the functions."""
        columns = self.within_domain(job, at, self.column_scales(job, at, sizes))
        return columns, self.function_scales(job, at, columns)

    def scaled(self, job: Job, at: Point, sizes: Vector) -> Scaled:
        """Scale so that each variable, and each function's largest term, is about 1."""
        problem, (columns, functions) = job.problem, self.scales(job, at, sizes)
        rows = 1 / functions.clip(1e-250, 1e250)
        inset = job.inset * job.survey.is_curved * np.minimum(sizes, problem.upper - problem.lower)
        return Scaled(
            evaluator=job.evaluator,
            sense=problem._sense * job.objective_weight * rows[0],
            column_scale=columns,
            row_scale=rows[1:].copy(),
            true_lower=problem.lower + inset,
            true_upper=problem.upper - inset,
            row_lower=problem.row_lower * rows[1:],
            row_upper=problem.row_upper * rows[1:],
            row_terms=np.zeros(len(rows) - 1),
            curved=problem._curved_columns,
            watches_rows=job.watches_rows,
            can_rescale=problem._has_functions,
        )
