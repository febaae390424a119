"""Benchmark classes for asv. Extend one, and name your algorithms. See `docs/asv.md`."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from pivotlab import registry
from pivotlab.comparison.running import sources
from pivotlab.errors import InputError
from pivotlab.pipeline.api import algorithm
from pivotlab.problems.sets import suites

__all__ = ["Counts", "Ratio", "Times"]


class _Benchmark:
    #: Names or grids. asv keeps a history for each configuration.
    algorithms: ClassVar[str | Sequence[str]] = ()
    #: What `compare` takes. By default, the small problems of the default suite.
    problems: ClassVar[Any] = None
    #: Not a time limit, so that counts are the same on every machine.
    iteration_limit: ClassVar[int] = 20_000

    params: ClassVar[list[str]]
    param_names = ("algorithm",)
    timeout = 900  # the first run compiles

    def __init_subclass__(cls) -> None:
        names = [cls.algorithms] if isinstance(cls.algorithms, str) else cls.algorithms
        cls.params = [str(each) for name in names for each in registry.expand(name)]

    def setup(self, name: str) -> None:
        if not hasattr(self, "_results"):  # asv sets up before each sample
            self._solver = algorithm(name)
            self._problems = self._load(self._solver.problem_kinds[0])
            self._results = self._solve(self._solver)

    def _load(self, kind: str) -> list[Any]:
        given = type(self).problems
        loaded = [case.load() for case in sources.cases(given or suites.default_suite(kind))]
        return loaded if given else [each for each in loaded if sum(each.shape) <= 1000]

    def _solve(self, solver: Any) -> list[Any]:
        limit = self.iteration_limit
        return [solver.solve(each, iteration_limit=limit, seed=0) for each in self._problems]


class Counts(_Benchmark):
    """Iterations and unsolved problems. They are free of noise, so any change is real."""

    unit = "count"

    def track_iterations(self, name: str) -> int:
        return sum(result.iterations for result in self._results)

    def track_unsolved(self, name: str) -> int:
        return sum(not result.status.is_conclusive for result in self._results)


class Times(_Benchmark):
    """The processor time to solve all the problems, without compiling."""

    timer = time.process_time
    rounds, repeat, warmup_time = 2, (5, 10, 3.0), 0

    def time_solve(self, name: str) -> None:
        self._solve(self._solver)


class Ratio(_Benchmark):
    """Time over that of `baseline`. The two take turns, so a busy machine slows both alike."""

    #: Another algorithm, or a peer.
    baseline: ClassVar[str] = ""
    unit = "ratio"

    def track_time_over_baseline(self, name: str) -> float:
        if not self.baseline:
            raise InputError(f"{type(self).__name__} must name a baseline.")
        solvers = self._solver, algorithm(self.baseline)
        logs = []
        for problem in self._problems:
            turns = [[self._working_seconds(each, problem) for each in solvers] for _ in range(9)]
            logs.append(math.log(np.median([own / other for own, other in turns])))
        return math.exp(np.mean(logs))

    def _working_seconds(self, solver: Any, problem: Any) -> float:
        """Return a solve's time, less the share for which other processes had the processor."""
        began, used = time.perf_counter(), time.process_time()
        seconds = solver.solve(problem, iteration_limit=self.iteration_limit, seed=0).seconds
        return seconds * (
            min(1.0, (time.process_time() - used) / (time.perf_counter() - began)) or 1
        )
