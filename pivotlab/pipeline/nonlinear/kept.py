"""A nonlinear method's solves of an edited problem, and the last look at the default's optimum."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pivotlab.compose import Vector
from pivotlab.pipeline import oversight
from pivotlab.pipeline.assembly import Part
from pivotlab.pipeline.kept import Kept
from pivotlab.pipeline.nonlinear.job import Job
from pivotlab.problems.result import Result, Status

_LIMITS = "time_limit", "iteration_limit", "tolerance"
_ALIKE = 1e3  # a change by more than this factor outdates the variables' sizes


class KeptLocal(Kept):
    """It keeps the last `Job`, with its evaluators, sizes, scales, strategies and driver."""

    def __init__(self, algorithm: Any) -> None:
        super().__init__(algorithm)
        self._own = algorithm.__copy__()
        self._own._keeper = weakref.proxy(self)  # so that the factors go when this does
        self.job: Job | None = None  # the method puts each new one here
        self.earlier: Job | None = None  # what the solve in progress may go on with
        self.last: Result | None = None
        self._strategies: tuple[Any, list[Part]] = None, []
        self._surveyed = np.zeros(0)

    def solve(self, problem: Any, start: Any = None, **settings: Any) -> Result:
        is_plain = not any(value for key, value in settings.items() if key not in _LIMITS)
        job, last, self.job, self.last = self.job, self.last, None, None
        goes_on = is_plain and start is not None and last is not None and job is not None
        goes_on = goes_on and last.status == Status.OPTIMAL and job.problem is problem  # type: ignore[union-attr]
        if goes_on and _are_alike(self._surveyed, _outline(problem)):
            self.earlier = job
        else:
            self._surveyed = _outline(problem) if is_plain else np.zeros(0)
        try:
            self.last = self._own.solve(problem, start=start, **settings)
        finally:
            self.earlier = None
        return self.last

    def bound(self, new: Callable[[list[Part]], Any], parts: list[Part]) -> Any:
        """Return the algorithm with strategies: the earlier job's, if this one goes on."""
        if self.earlier is None:
            self._strategies = new(parts), parts
        else:
            parts += self._strategies[1]
            if self.algorithm._needs_oversight:
                oversight.clear_counters(parts)
        return self._strategies[0]

    def downhill_point(self, is_late: Callable[[], bool]) -> Vector | None:
        """Test the curvature at the last optimum, and count the calls in its result."""
        assert self.job is not None and self.job.verifier is not None and self.last is not None
        before, is_convex = self.job.evaluations(), partial(self.algorithm.is_convex, self.job)
        with np.errstate(all="ignore"):
            better = self.job.verifier.downhill_point(self.last, is_convex, is_late)
        for name, count in self.job.evaluations().items():
            self.last.counts[name] += count - before[name]
        return better


def _outline(problem: Any) -> Vector:
    """Return the data that the sizes depend on most."""
    return np.concatenate((problem.upper - problem.lower, abs(problem.c)))


def _are_alike(old: Vector, new: Vector) -> bool:
    return len(old) == len(new) and bool(((old <= _ALIKE * new) & (new <= _ALIKE * old)).all())
