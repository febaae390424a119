"""What the peers share."""

from __future__ import annotations

import dataclasses
import importlib
import math
import time
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar

import numpy as np

from pivotlab.algorithms.peers.own_options import typed
from pivotlab.compose import activity, use
from pivotlab.compose.fields import declared_fields
from pivotlab.errors import InputError
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.attempts import Attempts
from pivotlab.pipeline.recovery import Recovery, Rescue
from pivotlab.pipeline.run import Run
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.nonlinear import NonlinearProgram
from pivotlab.problems.quadratic import QuadraticProgram
from pivotlab.problems.result import Result, Status
from pivotlab.registry import Configuration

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

    recovery: Recovery = use("standard")

    _takes_own_options: ClassVar[bool] = True

    def __init__(self, configuration: Configuration) -> None:
        declared, values = declared_fields(type(self)), configuration.values
        ours = {key: value for key, value in values.items() if key in declared}
        super().__init__(dataclasses.replace(configuration, values=ours))
        self.configuration, self.name = configuration, str(configuration)
        #: What its name gives in the peer's own terms. These override all that we set.
        self.own_options: dict[str, str] = {k: v for k, v in values.items() if k not in declared}

    @property
    def _typed_options(self) -> dict[str, Any]:
        return {key: typed(text) for key, text in self.own_options.items()}

    def attempt(self, problem: Any, run: Run) -> Result:
        """Solve once, with the peer's own options set from the run's limits and tolerance."""
        raise NotImplementedError

    def _session(self, run: Run) -> Any:
        """Return a `Session`, if the peer has calls that update a problem in place."""
        return None

    def _usable_start(self, problem: Any, last: Result) -> Any:
        return None

    def run(self, problem: Any, run: Run) -> Result:
        return _Tightenings(self, problem, run).solve()

    def _confirm_feasible(self, problem: Any, result: Result, run: Run) -> None:
        """Most peers say only that the dual is infeasible. The primal may be infeasible too."""
        if result.ray is not None and run._judge_of(problem)(result).passed:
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
        if self.own_options:  # most peers check them only when they solve
            try:
                self.attempt(_smallest(self.problem_kinds[0]), Run(None, 1.0, 10))
            except Exception as error:
                ours = ", ".join(declared_fields(type(self)))
                cause = str(error).strip().splitlines()[-1].rstrip(".")
                raise InputError(
                    f"{self.name} is refused: {cause}. It takes {ours}, and the peer's own options."
                ) from None

    def library(self) -> Any:
        try:
            with off_the_clock():
                return importlib.import_module(self.module)
        except ImportError as error:
            raise InputError(
                f"{self.name} needs {self.module.partition('.')[0]} ({error}). "
                f"Install it with: pip install 'pivotlab[{self.extra}]'"
            ) from None


def _smallest(kind: str) -> Any:
    if kind == "nonlinear":
        return NonlinearProgram(lambda x: x @ x, [1.0], lambda x: 2 * x, hessian=lambda x: [[2.0]])
    data = [1.0], [[1.0]], 1.0, 2.0
    return LinearProgram(*data) if kind == "linear" else QuadraticProgram([[1.0]], *data)


class _Tightenings(Attempts):
    """A peer's attempts. They share the time, and each has the whole iteration limit."""

    def __init__(self, peer: Peer, problem: Any, run: Run) -> None:
        super().__init__(problem, run, peer._recovery)
        self.peer, self.deadline = peer, time.perf_counter() + run.time_limit
        self.tried: list[Result] = []
        self.limit: Status | None = None  # that cut them short

    @property
    def is_over(self) -> bool:
        verdict = self.last.verification
        return self.limit is not None or verdict is None or verdict.passed is not False

    def first(self) -> None:
        self._attempt(self.run.start, self.run.time_limit, 1.0)

    def retry(self, rescue: Rescue) -> None:
        if (left := self.deadline - time.perf_counter()) < self.last.seconds:
            self.limit = Status.TIME_LIMIT
        else:
            self._attempt(rescue.start, left, rescue.tightening)

    def remedies(self) -> Iterator[Rescue]:
        for tightening in self.peer.tightenings[1:]:
            yield Rescue("tighten", start=self.run.start, tightening=tightening)

    def keep(self, result: Result) -> Result:
        self.tried.append(result)
        self.last = result
        return result

    def _attempt(self, start: Any, seconds: float, tightening: float) -> None:
        problem, run = self.problem, self.run
        own = Run(start, seconds, run.iteration_limit, tolerance=run.tolerance * tightening)
        result = self.peer.attempt(problem, own)
        result.seconds, result.counts["tightenings"] = own.seconds, len(self.tried)
        if self.tried and not result.status.is_conclusive:
            self.limit = result.status
            return
        if result.status == Status.UNBOUNDED:
            self.peer._confirm_feasible(problem, result, own)
        result.verification = run._judge_of(problem)(result)
        self.keep(result)

    def result(self) -> Result:
        kept, tolerance = min(self.tried, key=_error), self.run.tolerance
        if (
            self.limit is not None
            and kept.status == Status.OPTIMAL
            and not _is_near(kept, tolerance)
        ):
            # It met its own test, and had no time to meet ours: that is no false claim.
            kept.status, kept.verification = self.limit, None
        if not kept.finished_by:
            _settle(self.problem, kept, tolerance)
            activity.discount(self.run.seconds - kept.seconds)
        kept.rescues = tuple(self.rescues)
        return kept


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
