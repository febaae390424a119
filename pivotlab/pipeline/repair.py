"""Keeping the best of several attempts at one LP or QP, each judged on the caller's problem."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from pivotlab.pipeline.run import LIMITS, Run
from pivotlab.pipeline.units import StandIn, has_odd_units, in_natural_units
from pivotlab.problems.result import Result, Status

_PLAIN_MARGIN = 1e-4  # of a proof of infeasibility, in the caller's units
_FLIMSY_MARGIN = 1e-13  # in natural units


def error_of(result: Result) -> float:
    """Return the largest residual of a claimed optimum, 0 for a proven ray, and else infinity."""
    verdict = result.verification
    if verdict is None or verdict.passed is None:
        return math.inf
    if result.status != Status.OPTIMAL:
        return 0.0 if verdict.passed else math.inf
    worst = max(verdict.primal_residual, verdict.dual_residual, verdict.gap)
    return math.inf if math.isnan(worst) else worst


class Attempts:
    """The stand-ins for a problem, and the best result that any of them has given."""

    best: Result

    def __init__(self, problem: Any, run: Run) -> None:
        self.problem, self.run, self.given = problem, run, StandIn(problem)
        self.counts: Counter[str] = Counter()
        self.error = math.inf  # of the best
        self.is_stopped = False  # by a limit

    @cached_property
    def natural(self) -> StandIn:
        self.counts["unit_changes"] += 1
        return in_natural_units(self.problem)

    def first_units(self) -> StandIn:
        return self.natural if has_odd_units(self.problem) else self.given

    def other_units(self, stand_in: StandIn) -> StandIn:
        return self.natural if stand_in is self.given else self.given

    def begin(self, stand_in: StandIn) -> Any:
        """Return the problem to solve now, and keep the trace in the caller's units."""
        self.run.objective_unit = stand_in.objective_unit
        return stand_in.problem

    def submit(self, stand_in: StandIn, result: Result) -> Result:
        """Put a stand-in's result in the given units, verify it, and keep it if it is the best."""
        stand_in.restore(result)
        result.verification = self.problem._verify(result, self.run.tolerance)
        self.is_stopped = result.status in LIMITS
        error = error_of(result)
        if result.status == Status.INFEASIBLE and error == 0 and self._is_flimsy(stand_in, result):
            error = math.nextafter(self.run.tolerance, 1)
        says_more = self.error == math.inf and result.status.is_conclusive
        is_better = error < self.error or says_more or not hasattr(self, "best")
        if is_better or (self.is_stopped and not self.is_answered):
            self.best, self.error = result, error
        return result

    def _is_flimsy(self, stand_in: StandIn, proof: Result) -> bool:
        """Say whether a proof of infeasibility rests on round-off, such as a side of 1e-17 for 0.

        That is a true answer, but an optimum that passes in natural units is a better one.
        """
        if stand_in is not self.given:
            return False
        p, y = self.problem, np.asarray(proof.ray)
        weight = p.A.T @ y
        sides = np.where(y > 0, p.row_lower, p.row_upper), np.where(weight > 0, p.upper, p.lower)
        row_sides, bounds = (np.where(np.isfinite(side), side, 0) for side in sides)
        margin = y @ row_sides - weight @ bounds
        if margin > _PLAIN_MARGIN * abs(y).max():
            return False
        assert self.natural.units is not None
        return bool(margin < _FLIMSY_MARGIN * (abs(y) @ self.natural.units[1]))

    @property
    def is_answered(self) -> bool:
        return self.error <= self.run.tolerance

    @property
    def is_over(self) -> bool:
        return self.is_stopped or self.is_answered

    def repair(self, remedies: Iterable[Callable[[], None]]) -> None:
        """Apply one remedy after another, until there is an answer or a limit is reached."""
        for remedy in remedies:
            remedy()
            if self.is_over:
                break

    def result(self) -> Result:
        self.best.counts, self.best.iterations = dict(self.counts), self.run.control.iterations
        return self.best
