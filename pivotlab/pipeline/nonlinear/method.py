"""`NonlinearMethod`: what the nonlinear algorithms share on the Python side."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.compose import Vector, option
from pivotlab.compose.interpreting.callback import Callbacks
from pivotlab.errors import InputError
from pivotlab.kernels.packed import Packed
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.nonlinear.derivatives import verify_derivatives
from pivotlab.pipeline.nonlinear.job import Job
from pivotlab.pipeline.nonlinear.retries import Retries
from pivotlab.pipeline.nonlinear.scaled import Scaled
from pivotlab.pipeline.nonlinear.starts import Start, starting_point
from pivotlab.pipeline.run import Run
from pivotlab.problems.callables import evaluation
from pivotlab.problems.callables.evaluation import Pattern
from pivotlab.problems.callables.sizes import begin, function_scales
from pivotlab.problems.callables.survey import Point, Survey, curved_columns
from pivotlab.problems.callables.terms import NoTerms, Quadratic, Terms
from pivotlab.problems.result import Result, Status
from pivotlab.problems.verification.local import LocalVerifier


class NonlinearMethod(Algorithm):
    """A local method. An attempt that proves nothing is followed by another, from its end."""

    optimality_tolerance: float = option(
        1e-7, above=0, maximum=1e-2, doc="On reduced costs, relative to the gradient."
    )
    verify: bool = option(False, doc="First compare the derivatives with differences.")

    def attempt(self, job: Job, start: Start, program: Scaled) -> Result:
        """Iterate from the start, at which the evaluator stands."""
        raise NotImplementedError

    @classmethod
    def _idle_options(cls, values: dict[str, Any], problem: Any) -> dict[str, str]:
        """Return the options that do nothing on this problem, each with where it does nothing."""
        return {} if problem.kind == "nonlinear" else {"verify": "on a problem with no functions"}

    def column_scales(self, job: Job, at: Point, sizes: Vector) -> Vector:
        """Return the unit of each variable, given its size."""
        return sizes

    def function_scales(self, job: Job, at: Point, columns: Vector) -> Vector:
        """Return the unit of the objective and of each row, given those of the variables."""
        spans = function_scales(job.survey, at, columns)
        return np.where(spans > 0, spans, np.where(at.values, abs(at.values), 1.0))

    def run(self, problem: Any, run: Run) -> Result:
        job, start = Job(problem, run, _survey(problem)), starting_point(problem, run.start)
        job.counts.update(restarts=0, rescalings=0)
        with np.errstate(all="ignore"):
            if self.verify and problem.kind == "nonlinear":
                verify_derivatives(problem, start.x)
            result: Result | None = None
            job.evaluator.sound_x[:] = np.clip(start.x, problem.lower, problem.upper)
            with run.until_time_limit():
                result = job.callbacks.run(self._persevere, job, start)
            if result is None:
                x = job.evaluator.sound_x.copy()
                result = Result(Status.TIME_LIMIT, x, float(job.survey.values(x)[0]))
        result.iterations = run.control.iterations
        result.counts = dict(job.counts) | evaluation.counts(job.evaluator)
        for name in evaluation.counts(job.evaluator) if job.hessian else ():
            result.counts[name] += job.hessian.gradients
        return result

    def _persevere(self, job: Job, start: Start) -> Result:
        at, sizes = _begin(job, start)
        retries = Retries(job, Start(at.x.copy()), sizes)
        while True:
            job.sizes = sizes
            program = self._scaled(job, at, sizes)
            start.x = np.clip(at.x, program.true_lower, program.true_upper)
            evaluation.visit(job.evaluator, job.callbacks, start.x)
            result = self.attempt(job, start, program)
            _keep_in_domain(job, result)
            following = retries.following(result, program.reason, sizes)
            if following is not None:
                start, (at, sizes) = following, begin(job.survey, following.x, sizes)
            if following is None or not at.is_finite:
                return retries.best(result)

    def _scaled(self, job: Job, at: Point, sizes: Vector) -> Scaled:
        """Scale so that each variable, and each function's largest term, is about 1."""
        problem, columns = job.problem, self.column_scales(job, at, sizes)
        if job.inset:  # curvature grows towards such bounds, as that of x log x does
            room = np.clip(
                np.minimum(at.x - problem.lower, problem.upper - at.x) / columns, 1e-10, 1
            )
            columns = np.maximum(columns * np.sqrt(room) ** job.survey.is_curved, abs(at.x))
        rows = 1 / np.clip(self.function_scales(job, at, columns), 1e-250, 1e250)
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
            curved=curved_columns(problem),
            watches_rows=job.watches_rows,
            can_rescale=problem.kind == "nonlinear",
        )


def _survey(problem: Any) -> Survey:
    if problem.kind == "nonlinear":
        return problem._survey()
    A, (m, n) = problem.A, problem.shape
    objective: Terms = NoTerms()
    if problem.kind == "quadratic":
        Q, A = problem._sparse()
        packed = Packed(rows=n, columns=n, starts=Q.indptr, indices=Q.indices, values=Q.data)
        objective = Quadratic(Q=packed, product=np.zeros(n))
    e = evaluation.new_evaluator(problem, A, Pattern(A), objective, [], np.zeros(m, bool))
    return Survey(problem, e, Callbacks())


def _begin(job: Job, start: Start) -> tuple[Point, Vector]:
    """Return the first point, and the variables' sizes there."""
    problem = job.problem
    at, sizes = beginning = begin(job.survey, start.x)
    if not at.is_finite:
        raise InputError(_undefined_at_start(at))
    if problem.kind == "nonlinear":
        is_cold = job.run.start is None
        job.verifier = LocalVerifier(problem, job.run.tolerance, beginning if is_cold else None)
        if not is_cold:  # a start near an optimum hides the sizes of variables that vanish there
            at, sizes = begin(job.survey, at.x, job.verifier.beginning[1])
    return at, sizes


def _undefined_at_start(at: Point) -> str:
    columns = len(at.x)
    named = (
        ("The objective", at.values[:1]),
        ("Row {}", at.values[1:]),
        ("Entry {} of the gradient", at.slopes[:columns]),
        ("The Jacobian", at.slopes[columns:]),
    )
    found = [what.format(k) for what, values in named for k in np.flatnonzero(~np.isfinite(values))]
    return f"{found[0]} is not finite at the start. Give an x0 inside the functions' domain."


def _keep_in_domain(job: Job, result: Result) -> None:
    """Move a result at which a function is undefined back to the last point where none was."""
    e = job.evaluator
    if np.isfinite(result.objective) and np.isfinite(e.f).all() and np.isfinite(result.x).all():
        return
    result.x = e.sound_x.copy()
    result.objective, result.basis = job.objective_at(result.x), None
    for duals in (result.row_duals, result.reduced_costs):
        duals[~np.isfinite(duals)] = 0.0
