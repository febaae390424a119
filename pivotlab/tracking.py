"""Benchmark classes for asv. Extend one, and name your algorithms. See `docs/asv.md`."""

from __future__ import annotations

import contextlib
import inspect
import math
import time
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from pivotlab import registry
from pivotlab.comparison.running import sources
from pivotlab.comparison.running.inputs import file_digest
from pivotlab.comparison.storing import identity
from pivotlab.errors import InputError
from pivotlab.pipeline.api import algorithm
from pivotlab.pipeline.instructions import obstacle
from pivotlab.problems.sets import suites

__all__ = ["Counts", "Ratio", "Times"]


def _version(cls: type, problems: Any, baselines: Sequence[str], *settings: Any) -> str:
    """Identify what a benchmark measures. asv starts a new history when this changes."""
    parts = [*settings, *(_code(base) for base in cls.__mro__[:-1])]
    with contextlib.suppress(InputError):  # the benchmark will report what is missing
        for each in (each for name in filter(None, baselines) for each in registry.expand(name)):
            package = getattr(each.cls, "module", "").partition(".")[0]
            parts += [each.full_name, package and identity.version(package)]
        for case in sources.cases(problems, relax=True):
            read = sources.file_of(case)
            parts.append(file_digest(read[0]) if read else identity.problem_digest(case.load()))
    return identity.digest(parts)


def _code(cls: type) -> list[str]:
    """Return the source of a class's methods, so that a new algorithm keeps the others' history."""
    with contextlib.suppress(OSError):
        return [inspect.getsource(each) for each in vars(cls).values() if inspect.isfunction(each)]
    return []


class _Benchmark:
    #: Names or grids. asv keeps a history for each configuration.
    algorithms: ClassVar[str | Sequence[str]] = ()
    #: What `compare` takes. By default, the small problems of the default suite.
    problems: ClassVar[Any] = None
    #: Not a time limit, so that counts are the same on every machine.
    iteration_limit: ClassVar[int] = 20_000

    version: ClassVar[str]
    params: ClassVar[list[str]]
    param_names = ("algorithm",)
    timeout = 900  # the first run compiles

    def __init_subclass__(cls) -> None:
        names = [cls.algorithms] if isinstance(cls.algorithms, str) else cls.algorithms
        cls.params = [str(each) for name in names for each in registry.expand(name)]
        if "version" not in vars(cls):
            kinds = {registry.configure(name).cls.problem_kinds[0] for name in cls.params}
            problems = cls.problems or [suites.default_suite(kind) for kind in sorted(kinds)]
            cls.version = _version(
                cls, problems, [getattr(cls, "baseline", "")], cls.iteration_limit
            )

    def setup(self, name: str) -> None:
        if not hasattr(self, "_results"):  # asv sets up before each sample
            self._solver = algorithm(name)
            self._problems = self._load(self._solver.problem_kinds[0])
            self._results = self._solve(self._solver)

    def _load(self, kind: str) -> list[Any]:
        given = type(self).problems
        loaded = [case.load() for case in sources.cases(given or suites.default_suite(kind))]
        return loaded if given else [each for each in loaded if sum(each.shape) <= 1000]

    def _solve(self, solver: Any, **asked: bool) -> list[Any]:
        limit = self.iteration_limit
        return [
            solver.solve(each, iteration_limit=limit, seed=0, **asked) for each in self._problems
        ]


class Counts(_Benchmark):
    """Instructions, iterations and unsolved problems, which are free of noise."""

    unit = "count"

    def track_instructions(self, name: str) -> float:
        if obstacle(self._solver.configuration):
            return math.nan  # which asv shows as skipped
        results = self._solve(self._solver, instructions=True)
        return sum(result.counts["instructions"] for result in results)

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
