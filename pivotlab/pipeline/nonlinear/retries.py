"""What follows an attempt: an answer, new scales, tighter tolerances or a nudge."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from pivotlab.compose import Vector
from pivotlab.pipeline.nonlinear import scaled
from pivotlab.pipeline.nonlinear.job import Job
from pivotlab.pipeline.nonlinear.starts import Start
from pivotlab.pipeline.run import LIMITS
from pivotlab.problems.callables.survey import MARGINS
from pivotlab.problems.result import Result, Status

_RESTARTS = 5
_NUDGES = 3
_POLISHES = 2
_RESCALINGS = 200
_LARGEST_SIZE = 1e120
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


class Retries:
    """Judges each attempt, and says where the next one starts."""

    def __init__(self, job: Job, original: Start, first_sizes: Vector) -> None:
        self.job, self.original, self.first_sizes = job, original, first_sizes
        self.ends: list[Vector] = []
        self.nudges = self.polishes = 0
        self.passed: Result | None = None
        self.infeasible: Result | None = None  # the first local verdict
        self.visited = [original.x]
        self.has_left_saddle = False

    @cached_property
    def random(self) -> np.random.Generator:
        return np.random.default_rng(0)

    def best(self, last: Result) -> Result:
        if self.passed is not None and last.status != Status.UNBOUNDED:
            return self.passed
        is_local = last.status == Status.INFEASIBLE and last.ray is None
        if self.infeasible is None or not (is_local or last.status == Status.NUMERICAL_FAILURE):
            return last
        if self.job.verifier is not None and any(map(self.job.verifier.is_feasible, self.visited)):
            last.status, last.message = Status.NUMERICAL_FAILURE, _STRAYED
            return last
        return last if is_local else self.infeasible

    def following(self, result: Result, reason: int, sizes: Vector) -> Start | None:
        """Explain and verify a result. Return None if no other attempt should follow."""
        job, onward = self.job, Start(result.x.copy(), result.row_duals, result.basis)
        result.message = _MESSAGES.get(reason, "")
        self.visited.append(onward.x)
        if result.status in LIMITS:
            return None
        if reason == scaled.OUTGROWN or job.objective_weight < 1:
            return self._rescale(result, onward, sizes)
        following: Start | None = onward
        if result.status == Status.INFEASIBLE and result.ray is None:
            result.message, job.watches_rows = _LOCAL, True
            self.infeasible = self.infeasible or result
            following = self._nudged(result.x, 0.3) if self.nudges < _NUDGES else None
        elif reason == scaled.UNDEFINED:
            following = Start(self.original.x.copy())
            job.margin = MARGINS[min(job.counts["restarts"], len(MARGINS) - 1)]
        elif self._is_settled(result, reason):
            following = self._off_saddle(result)
        elif self.passed is None and self._is_stuck(result.x):
            following = self._nudged(result.x, 0.01)
        if following is None or job.counts["restarts"] >= _RESTARTS:
            return None
        job.counts["restarts"] += 1
        return following

    def _rescale(self, result: Result, onward: Start, sizes: Vector) -> Start | None:
        """Go on with new scales. Once the objective has run away, seek only a feasible point."""
        job = self.job
        assert job.verifier is not None
        has_run_away = job.verifier.has_run_away(result.x, result.objective)
        if has_run_away and self._claim(result, Status.UNBOUNDED):
            return None
        result.status, result.message = Status.NUMERICAL_FAILURE, _MESSAGES[scaled.OUTGROWN]
        if has_run_away or job.objective_weight < 1:
            job.objective_weight = 1e-30 if job.objective_weight == 1 else 1.0
            onward.row_duals = None
        job.counts["rescalings"] += 1
        job.watches_rows &= job.counts["rescalings"] < 20
        is_lost = max(sizes.max(), abs(result.objective) ** 0.5) > _LARGEST_SIZE
        return None if is_lost or job.counts["rescalings"] > _RESCALINGS else onward

    def _is_settled(self, result: Result, reason: int) -> bool:
        job = self.job
        if reason == scaled.STALLED:  # round-off may have stopped it at a point that is good enough
            self._claim(result, Status.OPTIMAL)
        elif result.verification is None:
            result.verification = job.verify(result)
        if result.verification is None or not result.verification.passed:
            job.inset = _INSET if job.evaluator.undefined else 0.0
            job.tightening *= 1.0 if reason == scaled.STALLED else 0.03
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
            return Start(self._nudged(result.x, 0.01).x, result.row_duals)
        is_idle = (result.x == self.original.x) & survey.is_curved & (survey.lower < survey.upper)
        if job.run.start is not None or not (is_idle & (job.evaluator.gradient == 0)).any():
            return None
        at = survey.at(result.x)
        weights = np.append(1.0, result.row_duals)[survey.functions]
        is_idle &= survey.by_column(abs(weights * at.slopes)) == 0
        self.has_left_saddle = True
        return self._nudged(result.x, 0.01 * is_idle) if is_idle.any() else None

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
