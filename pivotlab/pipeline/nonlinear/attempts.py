"""The attempts of a local method, and the remedies between them: tighter tolerances or a nudge."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from pivotlab.compose import Vector
from pivotlab.errors import InputError
from pivotlab.pipeline.attempts import Attempts, error_of
from pivotlab.pipeline.nonlinear import scaled
from pivotlab.pipeline.nonlinear.job import Job
from pivotlab.pipeline.nonlinear.starts import Start, starting_point
from pivotlab.pipeline.recovery import Rescue
from pivotlab.pipeline.run import LIMITS
from pivotlab.problems.callables.survey import MARGINS, Point
from pivotlab.problems.least_violation import least_violation
from pivotlab.problems.result import Result, Status
from pivotlab.problems.verification.local import LocalVerifier

_RESTARTS = 5
_NUDGES = 3  # each three times as far as the last, so that the third spans a variable's size
_POLISHES = 2
_RESCALINGS = 200  # at a growth of 64 each, far more than it takes to pass the largest size
_WATCHED_RESCALINGS = 20  # after which a shrinking row is taken to shrink for ever
_LARGEST_SIZE = 1e120  # its square is still finite
_TIGHTER = 0.03  # on the tolerances, after an optimum has failed verification
_SHORT, _LONG = 0.01, 0.3  # nudges, in sizes: off a saddle, and out of a basin
_INSET = 1e-14  # of a variable's size, by which it keeps off bounds where a function is undefined
_MESSAGES = {
    scaled.STALLED: "No step improves this point. Check the derivatives with verify=true.",
    scaled.UNDEFINED: "A function is not finite at the first point that satisfies the linear rows.",
    scaled.MAJOR_LIMIT: "The limit on major iterations was reached.",
    scaled.SUPERBASICS_LIMIT: "The superbasics limit is too small.",
    scaled.OUTGROWN: "The iterates diverge, so the problem may have no optimum.",
}
_STRAYED = "The iterates left a feasible point, and found no way back. Try another x0."
_LOCAL = (
    "The problem is locally infeasible: no small step from x lessens the violation. "
    "It may be feasible elsewhere, so try another x0."
)


class LocalAttempts(Attempts):
    """An attempt may take new scales on its way. It ends in an answer, or in a remedy."""

    def __init__(self, method: Any, job: Job, start: Start) -> None:
        super().__init__(job.problem, job.run, method._recovery)
        self.method, self.job, self.start, self.counts = method, job, start, job.counts
        self.remedy: Rescue | None = None  # for the last attempt
        self.ends: list[Vector] = []
        self.visited: list[Vector] = []
        self.nudges = self.polishes = 0
        self.passed: Result | None = None
        self.infeasible: Result | None = None  # the first local verdict
        self.has_left_saddle = False
        self.note = ""

    @cached_property
    def random(self) -> np.random.Generator:
        return np.random.default_rng(0)

    @property
    def is_over(self) -> bool:
        is_proved = self.last.status == Status.UNBOUNDED or error_of(self.last) == 0
        is_settled = self.passed is not None or is_proved or self.last.status in LIMITS
        return is_settled and self.remedy is None

    def first(self) -> None:
        job, start = self.job, self.start
        if job.is_resumed and self._resumes():
            return
        job.is_resumed = False
        at, self.sizes = _begin(job, start)
        self.note = "" if np.array_equal(at.x, start.x) else _moved(start.x, at.x)
        self.original, self.first_sizes = Start(at.x.copy()), self.sizes
        self.visited.append(self.original.x)
        self._attempt(start, at)

    def _resumes(self) -> bool:
        """Try the sizes and scales from before an edit. Say whether that has settled the solve."""
        job, verifier = self.job, self.job.verifier
        assert verifier is not None
        if not job.survey.at(self.start.x).is_finite or not verifier.beginning[0].is_finite:
            return False
        scaled.follow_edits(job.program, self.problem)
        result = self.last = self.method.attempt(job, self.start, job.program)
        if result.status == Status.OPTIMAL:
            result.verification = result.verification or job.verify(result)
            if result.verification.passed and verifier.has_fitting_sizes and not job.is_at_saddle:
                self.passed = result
                return True
            self.start.x, self.start.row_duals = result.x.copy(), result.row_duals
        elif result.status in LIMITS and not job.program.reason:
            _keep_in_domain(job, result)
            return True
        self.counts["kept_sizes_dropped"] = 1
        return False

    def retry(self, rescue: Rescue) -> None:
        self.job.tightening *= rescue.tightening
        self._restart(starting_point(self.problem, rescue.start))

    def remedies(self) -> Iterator[Rescue]:
        while self.remedy is not None and self.job.restarts < _RESTARTS:
            remedy, self.remedy = self.remedy, None
            yield remedy
        if self._lacks_feasible_point():
            yield Rescue("least-violation", _step=self._lessen_violation)

    def _lacks_feasible_point(self) -> bool:
        verifier = self.job.verifier
        if verifier is None or self.passed is not None or self.last.ray is not None:
            return False
        return not any(map(verifier.is_feasible, self.visited))

    def _lessen_violation(self) -> None:
        """Go on from a feasible point if x0 leads to one, or else show that it leads to none."""
        job, verifier = self.job, self.job.verifier
        found = least_violation(job.survey, self.original.x, self.first_sizes, self.run._is_late)
        if found is None or verifier is None:
            return
        at, is_opposed = found
        if verifier.is_feasible(at.x):
            self.visited.append(at.x)
            self.sizes = self.first_sizes
            self._restart(Start(at.x.copy()))
            self.remedy = None
        elif is_opposed and self.infeasible is None:
            self.last = Result(Status.INFEASIBLE, at.x, float(at.values[0]), message=_LOCAL)

    def keep(self, result: Result) -> Result:
        """Take another method's result."""
        self.last, self.remedy = result, None
        if result.status == Status.OPTIMAL:
            self.passed = result
        return result

    def result(self) -> Result:
        self.best = self._best_of(self.last)
        self.best.message = f"{self.best.message} {self.note}".strip()
        return super().result()

    def _restart(self, start: Start) -> None:
        self.job.restarts += 1
        at, self.sizes = self.job.begin(start.x, self.sizes)
        self.remedy = None
        if at.is_finite:
            self._attempt(start, at)

    def _attempt(self, start: Start, at: Point) -> None:
        """Run the driver, with new scales each time that its iterates outgrow the old."""
        job = self.job
        while at.is_finite:
            job.sizes = self.sizes
            program = job.program = self.method.scaled(job, at, self.sizes)
            start.x = at.x.clip(program.true_lower, program.true_upper)
            job.survey.stand_at(at, start.x)
            result = self.last = self.method.attempt(job, start, program)
            _keep_in_domain(job, result)
            start, reason = Start(result.x.copy(), result.row_duals, result.basis), program.reason
            result.message = _MESSAGES.get(reason, "")
            self.visited.append(start.x)
            if result.status in LIMITS:
                return
            if reason != scaled.OUTGROWN and job.objective_weight == 1:
                self.remedy = self._judge(result, reason, start)
                return
            if not self._rescales(result, start):
                return
            at, self.sizes = job.begin(start.x, self.sizes)

    def _best_of(self, last: Result) -> Result:
        if self.passed is not None and last.status != Status.UNBOUNDED:
            return self.passed
        is_local = last.status == Status.INFEASIBLE and last.ray is None
        if self.infeasible is None or not (is_local or last.status == Status.NUMERICAL_FAILURE):
            return last
        if self.job.verifier is not None and any(map(self.job.verifier.is_feasible, self.visited)):
            last.status, last.message = Status.NUMERICAL_FAILURE, _STRAYED
            return last
        return last if is_local else self.infeasible

    def _judge(self, result: Result, reason: int, onward: Start) -> Rescue | None:
        """Explain and verify a result. Return the standard remedy, if it needs one."""
        job = self.job
        if result.status == Status.INFEASIBLE and result.ray is None:
            result.message, job.watches_rows = _LOCAL, True
            self.infeasible = self.infeasible or result
            if self.nudges >= _NUDGES:
                return None
            return self._rescue("nudge", self._nudged(result.x, _LONG))
        if reason == scaled.UNDEFINED:
            job.margin = MARGINS[min(job.restarts, len(MARGINS) - 1)]
            return self._rescue("keep-off-bounds", Start(self.original.x.copy()))
        if self._is_settled(result, reason):
            return self._rescue("leave-saddle", self._off_saddle(result))
        if job.verifier is not None and reason == scaled.STALLED:
            job.verifier.look_past_tangents(result)
        if job.verifier is not None and job.verifier.better is not None:
            job.tightening = 1.0
            return self._rescue("leave-saddle", Start(job.verifier.better))
        if self.passed is None and self._is_stuck(result.x):
            return self._rescue("nudge", self._nudged(result.x, _SHORT))
        return self._rescue("refine", onward)

    def _rescue(self, name: str, start: Start | None) -> Rescue | None:
        return None if start is None else Rescue(name, _step=partial(self._restart, start))

    def _rescales(self, result: Result, onward: Start) -> bool:
        """Say whether to go on. Once the objective has run away, seek only a feasible point."""
        job = self.job
        assert job.verifier is not None
        has_run_away = job.verifier.has_run_away(result.x, result.objective)
        if has_run_away and self._claim(result, Status.UNBOUNDED):
            return False
        result.status, result.message = Status.NUMERICAL_FAILURE, _MESSAGES[scaled.OUTGROWN]
        if has_run_away or job.objective_weight < 1:
            job.objective_weight = 1e-30 if job.objective_weight == 1 else 1.0
            onward.row_duals = None
        job.rescalings += 1
        job.watches_rows &= job.rescalings < _WATCHED_RESCALINGS
        is_lost = max(self.sizes.max(), abs(result.objective) ** 0.5) > _LARGEST_SIZE
        return not is_lost and job.rescalings <= _RESCALINGS

    def _is_settled(self, result: Result, reason: int) -> bool:
        job = self.job
        if reason == scaled.STALLED:  # round-off may have stopped it at a point that is good enough
            self._claim(result, Status.OPTIMAL)
        elif result.verification is None:
            result.verification = job.verify(result)
        if result.verification is None or not result.verification.passed:
            job.inset = _INSET if job.evaluator.undefined else 0.0
            job.tightening *= 1.0 if reason == scaled.STALLED else _TIGHTER
            return result.status == Status.UNBOUNDED
        is_coarse = job.verifier is not None and job.verifier.is_coarse
        if self.passed is None or not self.has_left_saddle or self._is_better(result, self.passed):
            self.passed, job.has_optimum = result, True
        # What looks like zero beside x0 may be a small optimum, which new scales would show.
        self.polishes += is_coarse
        return not is_coarse or self.polishes > _POLISHES

    def _is_better(self, result: Result, other: Result) -> bool:
        gain = self.job.problem._sense * (other.objective - result.objective)
        return bool(gain > self.job.run.tolerance * abs(other.objective))

    def _off_saddle(self, result: Result) -> Start | None:
        """Nudge, once, a known saddle or the variables that no slope has ever moved from x0."""
        job, survey = self.job, self.job.survey
        if job.verifier is None or self.has_left_saddle or result.status != Status.OPTIMAL:
            return None
        if job.is_at_saddle:
            self.has_left_saddle = True
            return Start(self._nudged(result.x, _SHORT).x, result.row_duals)
        is_idle = (result.x == self.original.x) & survey.is_curved & (survey.lower < survey.upper)
        if job.run.start is not None or not (is_idle & (job.evaluator.gradient == 0)).any():
            return None
        at = survey.at(result.x)
        weights = np.append(1.0, result.row_duals)[survey.functions]
        is_idle &= survey.by_column(abs(weights * at.slopes)) == 0
        self.has_left_saddle = True
        return self._nudged(result.x, _SHORT * is_idle) if is_idle.any() else None

    def _claim(self, result: Result, status: Status) -> bool:
        """Give a failed attempt this status if the verifier allows it."""
        result.status = status
        verdict = self.job.verify(result)
        if verdict.passed is False:
            result.status = Status.NUMERICAL_FAILURE
        else:
            result.verification, result.message = verdict, ""
        return verdict.passed is not False

    def _is_stuck(self, x: Vector) -> bool:
        """Say whether the last three attempts have all ended here."""
        self.ends.append(x)
        return len(self.ends) > 2 and all(np.array_equal(x, end) for end in self.ends[-3:])

    def _nudged(self, x: Vector, share: Any) -> Start:
        """The point may be a saddle or a maximum, which a nudge leaves."""
        sizes = np.maximum(self.first_sizes, abs(x))
        nudge = share * 3**self.nudges * self.random.uniform(-1, 1, len(x)) * sizes
        self.nudges += 1
        lower, upper = self.job.problem.lower, self.job.problem.upper
        nudge[(x + nudge < lower) | (x + nudge > upper)] *= -1
        return Start(np.clip(x + nudge, lower, upper))


def _begin(job: Job, start: Start) -> tuple[Point, Vector]:
    """Return the first point, and the variables' sizes there."""
    problem = job.problem
    at, sizes = beginning = job.begin(start.x)
    if not at.is_finite:
        raise InputError(_undefined_at_start(at))
    if problem._has_functions:
        is_cold = job.run.start is None
        verifier = job.verifier = job.verifier or LocalVerifier(
            problem, job.run.tolerance, job.survey
        )
        verifier.begin_at(beginning if is_cold else None)
        if not is_cold:  # a start near an optimum hides the sizes of variables that vanish there
            at, sizes = job.begin(at.x, verifier.beginning[1])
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
    return (
        f"{found[0]} is not finite at the start, and no point near it would do. "
        "Give an x0 inside the functions' domain."
    )


def _moved(x: Vector, inside: Vector) -> str:
    distance = abs(inside - x).max()
    return f"A function or a slope is not finite at the start, which was moved by {distance:.2g}."


def _keep_in_domain(job: Job, result: Result) -> None:
    """Move a result at which a function is undefined back to the last point where none was."""
    e = job.evaluator
    if np.isfinite(result.objective) and np.isfinite(e.f).all() and np.isfinite(result.x).all():
        return
    result.x = e.sound_x.copy()
    result.objective, result.basis = job.objective_at(result.x), None
    for duals in (result.row_duals, result.reduced_costs):
        duals[~np.isfinite(duals)] = 0.0
