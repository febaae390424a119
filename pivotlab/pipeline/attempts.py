"""`Attempts`: the one loop in which a failed attempt is followed by another."""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from pivotlab import registry
from pivotlab._naming.values import live
from pivotlab.errors import PivotlabError, StrategyError
from pivotlab.pipeline.recovery import Attempt, Recovery, Rescue
from pivotlab.pipeline.run import LIMITS, NO_LIMIT, Run
from pivotlab.problems.result import Result, Status

MOST_RESCUES = 50  # so that a strategy which never stops does not hang the solve
_PEAKS = "largest_basis_nonzeros", "factor_nonzeros", "cold_work"  # no sums over attempts


def error_of(result: Result) -> float:
    """Return the largest residual of a claimed optimum, 0 for a proven ray, and else infinity."""
    verdict = result.verification
    if verdict is None or verdict.passed is None:
        return math.inf
    if result.status != Status.OPTIMAL:
        return 0.0 if verdict.passed else math.inf
    worst = max(verdict.primal_residual, verdict.dual_residual, verdict.gap)
    return math.inf if math.isnan(worst) else worst


def add_counts(total: Counter[str], more: dict[str, int]) -> None:
    for name, count in more.items():
        total[name] = max(total[name], count) if name in _PEAKS else total[name] + count


class Attempts:
    """One solve's attempts, and the best result of them. A subclass says how one is made."""

    best: Result
    last: Result

    def __init__(self, problem: Any, run: Run, recovery: registry.Configuration | None) -> None:
        self.problem, self.run, self.recovery = problem, run, recovery
        self.counts: Counter[str] = Counter()
        self.rescues: list[str] = []
        self.error = math.inf  # of the best

    def first(self) -> None:
        raise NotImplementedError

    def retry(self, rescue: Rescue) -> None:
        raise NotImplementedError

    def remedies(self) -> Iterator[Rescue]:
        """Yield the standard steps. Each is chosen after the one before has run."""
        raise NotImplementedError

    @property
    def is_answered(self) -> bool:
        return self.error <= self.run.tolerance

    @property
    def is_over(self) -> bool:
        return self.is_answered or self.last.status in LIMITS

    def solve(self) -> Result:
        self.first()
        if self.recovery is not None and not self.is_over:
            self._recover(self.recovery)
        return self.result()

    def keep(self, result: Result) -> Result:
        """Note a verified result in the caller's terms, and keep it if it is the best."""
        error, self.last = error_of(result), result
        says_more = self.error == math.inf and result.status.is_conclusive
        is_better = error < self.error or says_more or not hasattr(self, "best")
        if is_better or (result.status in LIMITS and not self.is_answered):
            self.best, self.error = result, error
        return result

    def result(self) -> Result:
        best = self.best
        best.counts, best.iterations = dict(self.counts), self.run.control.iterations
        best.rescues = tuple(self.rescues)
        return best

    def _recover(self, configuration: registry.Configuration) -> None:
        strategy = new_recovery(configuration)
        remedy = functools.partial(next, self.remedies(), None)
        while not self.is_over and len(self.rescues) < MOST_RESCUES:
            attempt = Attempt(self.problem, self.last, tuple(self.rescues), remedy)
            if (rescue := _proposal(strategy, configuration, attempt)) is None:
                return
            self.rescues.append(rescue.name)
            self.run._announce(f"the rescue {rescue.name}")
            if rescue._step is not None:
                rescue._step()
            elif rescue.algorithm is not None:
                self._hand_over(rescue.algorithm, rescue.start)
            else:
                self.retry(rescue)

    def _hand_over(self, name: str, start: Any) -> None:
        run, configuration = self.run, registry.configure(name)
        left = run.iteration_limit - run.control.iterations
        result = configuration.cls(configuration).solve(
            self.problem,
            start=start,
            time_limit=run.seconds_left,
            iteration_limit=None if run.iteration_limit == NO_LIMIT else max(left, 0),
            threads=run.threads,
            tolerance=run.tolerance,
        )
        run.control.iterations += result.iterations
        self.rescues += result.rescues
        self.keep(credit(result, result.finished_by or result.algorithm))


def new_recovery(configuration: registry.Configuration) -> Recovery:
    strategy: Recovery = configuration.cls()
    inner = {name: new_recovery(part) for name, part in configuration.parts.items()}
    vars(strategy).update({key: live(value) for key, value in configuration.values.items()} | inner)
    return strategy


def credit(result: Result, method: str) -> Result:
    """Say that another method found this result, if it is an answer."""
    if result.status.is_conclusive:
        result.finished_by = method
        result.message = f"The method gave up, and {method} found this answer."
    return result


def _proposal(strategy: Recovery, name: registry.Configuration, attempt: Attempt) -> Rescue | None:
    who = f"The recovery strategy {name}"
    try:
        rescue = strategy.propose(attempt)
    except Exception as error:
        cause = error if isinstance(error, PivotlabError) else f"{type(error).__name__}: {error}"
        raise StrategyError(f"{who} failed in propose: {cause}") from error
    if not isinstance(rescue, Rescue | None):
        raise StrategyError(f"{who} must return a Rescue or None, not {rescue!r:.60}.")
    return rescue
