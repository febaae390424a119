"""`NonlinearMethod`: what the nonlinear algorithms share on the Python side."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pivotlab.algorithms.base import Algorithm
from pivotlab.algorithms.nonlinear import scaled
from pivotlab.algorithms.nonlinear.derivatives import verify_derivatives
from pivotlab.algorithms.nonlinear.scaled import Scaled
from pivotlab.algorithms.nonlinear.starts import Start, starting_point
from pivotlab.algorithms.run import LIMITS, Run
from pivotlab.compose import Vector, option
from pivotlab.compose.callback import Callbacks
from pivotlab.errors import InputError
from pivotlab.kernels.packed import Packed
from pivotlab.problems.callables import evaluation
from pivotlab.problems.callables.evaluation import Evaluator, Pattern
from pivotlab.problems.callables.terms import Quadratic
from pivotlab.problems.result import Result, Status

_ATTEMPTS = 4
_MARGINS = (1e-6, 1e-4, 1e-2)
_MESSAGES = {
    scaled.STALLED: "No step improves this point. Check the derivatives with verify=true.",
    scaled.UNDEFINED: "A function is not finite at the first point that satisfies the linear rows.",
    scaled.MAJOR_LIMIT: "The limit on major iterations was reached.",
    scaled.SUPERBASICS_LIMIT: "The superbasics limit is too small.",
}
_LOCAL = (
    "The problem is locally infeasible: no small step from x lessens the violation. "
    "It may be feasible elsewhere, so try another x0."
)


@dataclass
class Job:
    """One solve, which may take several attempts."""

    problem: Any
    run: Run
    callbacks: Callbacks
    evaluator: Evaluator
    counts: Counter[str] = field(default_factory=Counter)
    tightening: float = 1.0  # of the tolerances
    margin: float = 0.0

    def visit(self, x: Vector, derivatives: bool = True) -> bool:
        return evaluation.visit(self.evaluator, self.callbacks, x, derivatives)

    def drive(self, iterate: Any, state: Any, extract: Any) -> Status:
        """Run a driver. `extract(state, job, status)` also gives the snapshots for dumps."""
        paused = _Paused(self.problem, self.run, self.callbacks, self.evaluator)
        self.run.snapshot = lambda: extract(state, paused, Status.TIME_LIMIT)
        return self.run.drive(iterate, state)

    def objective_at(self, x: Vector) -> float:
        if not np.array_equal(x, self.evaluator.x):
            self.visit(x, derivatives=False)
        return self.evaluator.objective


class _Paused(Job):
    def objective_at(self, x: Vector) -> float:
        return np.nan  # evaluating would move the evaluator from under the driver


class NonlinearMethod(Algorithm):
    """A local method. An attempt that proves nothing is followed by another, from its end."""

    optimality_tolerance: float = option(
        1e-7, above=0, maximum=1e-2, doc="On reduced costs, relative to the gradient."
    )
    verify: bool = option(False, doc="First compare the derivatives with differences.")

    def attempt(self, job: Job, start: Start, program: Scaled) -> Result:
        """Iterate from the start, at which the evaluator stands."""
        raise NotImplementedError

    def column_scales(self, job: Job, x: Vector) -> Vector:
        """Return each variable's typical size."""
        return np.maximum(abs(x), 1.0)

    def run(self, problem: Any, run: Run) -> Result:
        callbacks = Callbacks()
        job = Job(problem, run, callbacks, _evaluator(problem, callbacks))
        start = starting_point(problem, run.start)
        with np.errstate(all="ignore"):
            if self.verify and problem.kind == "nonlinear":
                verify_derivatives(problem, start.x)
            result: Result = callbacks.run(self._persevere, job, start)
        result.iterations = run.control.iterations
        result.counts = dict(job.counts) | evaluation.counts(job.evaluator)
        return result

    def _persevere(self, job: Job, start: Start) -> Result:
        random, original = np.random.default_rng(0), start
        for attempt in range(_ATTEMPTS):
            job.counts["restarts"] = attempt
            if not _enter_domain(job, start):
                if attempt:
                    break
                raise InputError(_undefined_at_start(job))
            program = self._scaled(job, start.x)
            result = self.attempt(job, start, program)
            if _is_final(job.problem, result, program.reason, job.run.tolerance):
                break
            start = Start(result.x.copy(), result.row_duals, result.basis)
            if program.reason == scaled.UNDEFINED:
                start, job.margin = original, _MARGINS[min(attempt, len(_MARGINS) - 1)]
            elif result.status == Status.INFEASIBLE and result.ray is None:
                # The violation may be at a saddle or a maximum, which a nudge leaves.
                nudge = 0.1 * 3**attempt * random.uniform(-1, 1, len(start.x)) * (1 + abs(start.x))
                start = Start(np.clip(start.x + nudge, job.problem.lower, job.problem.upper))
            elif result.status != Status.NUMERICAL_FAILURE:
                job.tightening *= 0.03
        return result

    def _scaled(self, job: Job, x: Vector) -> Scaled:
        """Scale by powers of two, so that each row's largest entry at the start is about 1."""
        problem, e = job.problem, job.evaluator
        columns, largest = _power_of_two(self.column_scales(job, x)), np.zeros(problem.shape[0])
        sizes = abs(e.jacobian) * np.repeat(columns, np.diff(e.constant.starts))
        np.maximum.at(largest, e.constant.indices, sizes)
        largest[(largest == 0) | (e.is_nonlinear & (largest < 1))] = 1  # it may be flat only here
        rows = _power_of_two(1 / largest)
        return Scaled(
            evaluator=e,
            sense=problem._sense,
            column_scale=columns,
            row_scale=rows,
            true_lower=np.array(problem.lower),
            true_upper=np.array(problem.upper),
            row_lower=problem.row_lower * rows,
            row_upper=problem.row_upper * rows,
            row_terms=np.zeros(len(rows)),
        )


def _power_of_two(sizes: Vector) -> Vector:
    return np.exp2(np.clip(np.round(np.log2(sizes)), -100, 100))


def _evaluator(problem: Any, callbacks: Callbacks) -> Evaluator:
    if problem.kind == "nonlinear":
        return problem._evaluator(callbacks)
    (Q, A), (m, n) = problem._sparse(), problem.shape
    packed = Packed(rows=n, columns=n, starts=Q.indptr, indices=Q.indices, values=Q.data)
    objective = Quadratic(Q=packed, product=np.zeros(n))
    return evaluation.new_evaluator(problem, A, Pattern(A), objective, [], np.zeros(m, bool))


def _enter_domain(job: Job, start: Start) -> bool:
    """Evaluate at the start. If a function is undefined on a bound, move a little inside."""
    lower, upper, x = job.problem.lower, job.problem.upper, start.x
    for margin in (0.0, *_MARGINS):
        room = margin * np.minimum(upper - lower, 1 + abs(x))
        start.x = np.clip(x, lower + room, upper - room)
        if job.visit(start.x):
            return True
    return False


def _undefined_at_start(job: Job) -> str:
    e = job.evaluator
    named = (
        ("The objective", [e.objective]),
        ("Row {}", e.f),
        ("Entry {} of the gradient", e.gradient),
        ("The Jacobian", [e.entries.sum()]),
    )
    found = [what.format(k) for what, values in named for k in np.flatnonzero(~np.isfinite(values))]
    return f"{found[0]} is not finite at the start. Give an x0 inside the functions' domain."


def _is_final(problem: Any, result: Result, reason: int, tolerance: float) -> bool:
    """Explain and verify an attempt's result, and say whether it should stand."""
    result.message = _MESSAGES.get(reason, "")
    if result.status in LIMITS:
        return True
    if result.status == Status.INFEASIBLE and result.ray is None:
        result.message = _LOCAL
        return False
    if reason == scaled.STALLED:  # round-off may have stopped it at a point that is good enough
        result.status = Status.OPTIMAL
    result.verification = problem._verify(result, tolerance)
    if reason == scaled.STALLED and result.verification.passed:
        result.message = ""
    elif reason == scaled.STALLED:
        result.status, result.verification = Status.NUMERICAL_FAILURE, None
        return False
    return result.status == Status.UNBOUNDED or bool(result.verification.passed)
