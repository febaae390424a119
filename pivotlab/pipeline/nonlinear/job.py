"""`Job`: what the attempts of one nonlinear solve share."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pivotlab.compose import Vector
from pivotlab.compose.interpreting.callback import Callbacks
from pivotlab.pipeline.run import Progress, Run
from pivotlab.problems.callables import evaluation
from pivotlab.problems.callables.evaluation import Evaluator
from pivotlab.problems.callables.sizes import begin
from pivotlab.problems.callables.survey import Point, Survey
from pivotlab.problems.result import TOLERANCE, Result, Status
from pivotlab.problems.verification.local import LocalVerifier


@dataclass
class Job:
    """One solve, which may take several attempts."""

    problem: Any
    run: Run
    survey: Survey
    verifier: LocalVerifier | None = None  # for a nonlinear program
    sizes: Any = None  # of the variables, in this attempt
    hessian: Any = None  # what gives second derivatives, once a strategy has asked for them
    counts: Counter[str] = field(default_factory=Counter)
    majors: int = 0  # major iterations, in all attempts
    restarts: int = 0
    rescalings: int = 0
    tightening: float = 1.0  # of the tolerances
    margin: float = 0.0
    inset: float = 0.0
    objective_weight: float = 1.0
    watches_rows: bool = False
    has_optimum: bool = False  # an attempt has passed, so later ones only try to better it
    is_at_saddle: bool = False  # by the second derivatives at the last attempt's end
    program: Any = None  # of the last attempt
    state: Any = None  # its driver's, if the method can go on with that
    reader: Any = None  # what that driver calls in Python for second derivatives
    is_resumed: bool = False  # this attempt has those two from the solve before an edit
    surveying: int = 0  # calls that went to finding sizes

    def resumed(self, run: Run) -> Job:
        """Return a job that goes on with all that this one prepared."""
        assert self.verifier is not None
        self.survey.follow_edits()
        self.verifier.follow_edits(run.tolerance)
        kept = self.survey, self.verifier, self.sizes, self.hessian
        is_resumed = self.program is not None and not self.inset and self.objective_weight == 1
        return Job(
            self.problem,
            run,
            *kept,
            program=self.program,
            state=self.state,
            reader=self.reader,
            is_resumed=is_resumed,
        )

    def evaluations(self) -> dict[str, int]:
        """Count all the calls so far of the evaluators, which may have served earlier jobs."""
        own, checker = self.evaluator, self.verifier and self.verifier.survey.evaluator
        checks = evaluation.calls(checker) if checker else 0
        others = self.hessian.gradients if self.hessian else 0
        slopes = own.differentiations + others + (checker.differentiations if checker else 0)
        return {
            "function_evaluations": evaluation.calls(own) + checks + others,
            "gradient_evaluations": slopes,
            "verifier_evaluations": checks,
        }

    def begin(self, x: Vector, known: Vector | None = None) -> tuple[Point, Vector]:
        """Return a point at or near x, and the variables' sizes there."""
        before = evaluation.calls(self.evaluator)
        found = begin(self.survey, x, known)
        self.surveying += evaluation.calls(self.evaluator) - before
        return found

    @property
    def evaluator(self) -> Evaluator:
        return self.survey.evaluator

    @property
    def callbacks(self) -> Callbacks:
        return self.survey.callbacks

    def dual_tolerance(self, option: float) -> float:
        """Return what an option stands for, given the solve's tolerance and the attempts made."""
        return min(max(option * self.tightening * self.run.tolerance / TOLERANCE, 1e-16), 1e-2)

    def primal_tolerance(self, option: float) -> float:
        factor = max(self.tightening * self.run.tolerance / TOLERANCE, 1e-4)
        return min(option * factor, max(option, 1e-6))

    def drive(self, iterate: Any, state: Any, extract: Any) -> Status:
        """Run a driver. `extract(state, job, status)` also gives the snapshots for dumps."""
        run, callback = self.run, self.run.callback
        paused = _Paused(self.problem, run, self.survey)

        def snapshot() -> Result:
            result: Result = extract(state, paused, Status.TIME_LIMIT)
            majors = self.majors + state.major_iterations
            result.counts = {"major_iterations": majors} | evaluation.counts(self.evaluator)
            return result

        def step_by_step(progress: Progress) -> None:
            run.control.iteration_limit = min(run.iteration_limit, progress.iterations + 1)
            callback(progress)  # type: ignore[misc]

        run.snapshot = snapshot
        if not getattr(callback, "wants_each_iteration", False):
            return run.drive(iterate, state)
        run.control.iteration_limit = min(run.iteration_limit, run.control.iterations + 1)
        run.callback = step_by_step
        status = run.drive(iterate, state)
        run.pause()
        run.callback = callback
        return status

    def tally(self, state: Any, names: tuple[str, ...]) -> None:
        """Add up a finished driver's fields."""
        self.counts.update({name: getattr(state, name) for name in names})
        self.majors += state.major_iterations

    def objective_at(self, x: Vector) -> float:
        if not np.array_equal(x, self.evaluator.x):
            self.survey.values(x)
        return self.evaluator.objective

    def verify(self, result: Result) -> Any:
        if self.verifier is None or result.ray is not None:
            return self.run._judge_of(self.problem)(result)
        verdict = self.verifier.verify(result)
        if verdict.passed and self.verifier.judged is not None:
            result._memory["gradient"] = self.verifier.judged.slopes[: len(result.x)].copy()
        return verdict


class _Paused(Job):
    def objective_at(self, x: Vector) -> float:
        # Evaluating would move the evaluator from under the driver.
        return self.evaluator.objective if np.array_equal(x, self.evaluator.x) else np.nan
