"""What the peers share."""

from __future__ import annotations

import importlib
import math
import time
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from pivotlab.compose import activity
from pivotlab.errors import InputError
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.run import Run
from pivotlab.problems.result import Result, Status

#: A block whose time is not the peer's: converting the model, or fetching a proof for us.
off_the_clock = activity.preparing
#: Marks a result's `_memory` when the peer gave a point, but did not call it optimal.
HEDGED = "hedged"


def is_near_miss(errors: Iterable[float], tolerance: float) -> bool:
    """Say whether an optimum that missed the tolerance is inaccurate, and not false."""
    return all(error <= max(1e-3, min(100 * tolerance, 0.1)) for error in errors)


class Peer(Algorithm):
    """An algorithm of another package, which is imported only when it is needed.

    A peer measures accuracy in its own way. So it is first asked for our tolerance and then,
    while its answer fails verification, for a smaller one. It is timed on the attempt that is
    kept, as if its user had known which setting to give.
    """

    is_peer = True
    module: ClassVar[str]
    extra: ClassVar[str]  # of pivotlab, which installs it
    tightenings: ClassVar[tuple[float, ...]] = (1.0, 0.1, 1e-2, 1e-3, 1e-4, 1e-6)

    def attempt(self, problem: Any, run: Run) -> Result:
        """Solve once, with the peer's own options set from the run's limits and tolerance."""
        raise NotImplementedError

    def run(self, problem: Any, run: Run) -> Result:
        tried, limit = self._attempts(problem, run)
        kept = min(tried, key=_error)
        if (
            limit is not None
            and kept.status == Status.OPTIMAL
            and not _is_near(kept, run.tolerance)
        ):
            # It met its own test, and had no time to meet ours: that is no false claim.
            kept.status, kept.verification = limit, None
        _settle(problem, kept, run.tolerance)
        activity.discount(run.seconds - kept.seconds)
        return kept

    def _attempts(self, problem: Any, run: Run) -> tuple[list[Result], Status | None]:
        """Return the verified attempts, and the limit that cut them short. They share the time."""
        deadline, tried = time.perf_counter() + run.time_limit, list[Result]()
        for tightening in self.tightenings:
            left = deadline - time.perf_counter() if tried else run.time_limit
            if tried and left < tried[-1].seconds:
                return tried, Status.TIME_LIMIT
            own = Run(run.start, left, run.iteration_limit, tolerance=run.tolerance * tightening)
            result = self.attempt(problem, own)
            result.seconds, result.counts["tightenings"] = own.seconds, len(tried)
            if tried and not result.status.is_conclusive:
                return tried, result.status
            if result.status == Status.UNBOUNDED:
                self._confirm_feasible(problem, result, own)
            tried.append(result)
            result.verification = problem._verify(result, run.tolerance)
            if result.verification.passed is not False:
                break
        return tried, None

    def _confirm_feasible(self, problem: Any, result: Result, run: Run) -> None:
        """Most peers say only that the dual is infeasible. The primal may be infeasible too."""
        if result.ray is not None and problem._verify(result, run.tolerance).passed:
            return
        again = Run(None, run.seconds_left, run.iteration_limit, tolerance=run.tolerance / 100)
        found = self.attempt(problem.replace(c=np.zeros_like(problem.c)), again)
        if found.status == Status.OPTIMAL and not found._memory.get(HEDGED):
            result.x = found.x
        elif found.status in (Status.INFEASIBLE, Status.UNBOUNDED):  # no cost: never unbounded
            ray = found.ray if found.status == Status.INFEASIBLE else None
            result.status, result.ray = Status.INFEASIBLE, ray
        else:
            result.status, result.ray = Status.NUMERICAL_FAILURE, None
            result.message = f"{self.name} finds it infeasible or unbounded, but not which."

    def compile(self) -> None:
        self.library()

    def library(self) -> Any:
        try:
            with off_the_clock():
                return importlib.import_module(self.module)
        except ImportError as error:
            raise InputError(
                f"{self.name} needs {self.module.partition('.')[0]} ({error}). "
                f"Install it with: pip install 'pivotlab[{self.extra}]'"
            ) from None


def _error(result: Result) -> float:
    """Rank attempts: a proof, then an optimum by its residual, and a claim with no proof last."""
    check = result.verification
    if check is None or check.passed or result.status != Status.OPTIMAL:
        return 0.0 if check is not None and check.passed else 1.0
    residuals = check.primal_residual, check.dual_residual, check.gap
    return max(math.inf if math.isnan(each) else each for each in residuals)


def _is_near(result: Result, tolerance: float) -> bool:
    return is_near_miss([_error(result)], tolerance)


def _settle(problem: Any, result: Result, tolerance: float) -> None:
    if result.verification is not None and result.verification.passed:
        result.message = ""
    elif not result.status.is_conclusive:
        return
    elif result._memory.get(HEDGED) and not _is_near(result, tolerance):
        # What the peer did not vouch for may be poor, but it is no false claim.
        result.status, result.verification = Status.NUMERICAL_FAILURE, None
    elif result.status != Status.OPTIMAL:
        result.ray = None  # the claim stands, with no proof
        result.verification = problem._verify(result, tolerance)


def hedge(result: Result, message: str) -> Result:
    """Offer a result for verification, which counts as a failure if it is far from passing."""
    result._memory[HEDGED], result.message = True, message
    return result
