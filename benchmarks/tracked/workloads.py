"""What the benchmarks solve, and with what."""

from __future__ import annotations

import collections
import contextlib
import functools
import os

import pivotlab as pl
from pivotlab import registry, tracking
from pivotlab.comparison.checking import hosts
from pivotlab.problems.sets import suites

_MOST_PROBLEMS = 12
_LARGEST_SIZE = 320  # rows plus columns, so that the dense methods stay quick
_ITERATION_LIMIT = 2000  # not a time limit, so that counts are the same on every machine

for plugin in filter(None, os.environ.get("PIVOTLAB_PLUGINS", "").split(os.pathsep)):
    pl.load_plugin(plugin)


def versioned(cases=None, baselines=()):
    """Tie a class's history in asv to its code, its problems and its baselines."""

    def decorate(cls):
        if cls is not None:  # a long one is hidden
            kinds = "linear", "quadratic", "nonlinear"
            given = cases or [problem for kind in kinds for problem in problems(kind)]
            cls.version = tracking._version(cls, given, baselines, _ITERATION_LIMIT)
        return cls

    return decorate


def algorithm_names() -> list[str]:
    """Return "kind/name" for each algorithm and preset, and each kind of problem it takes."""
    return [
        f"{kind}/{each}"
        for each in hosts.algorithms()
        for kind in each.cls.problem_kinds
        if suites.default_suite(kind)
    ]


def strategy_names() -> dict[str, str]:
    """Return, by "Role/strategy", an algorithm name that uses each strategy."""
    found = {}
    for role in registry.roles():
        for strategy in registry.expand("*", role):
            usable = [host for _, host in hosts.hosts(strategy)]
            usable.sort(key=lambda host: host.word == "karmarkar")  # its fixed step takes minutes
            # Prefer the role of that name to a minor use, such as cleanup_pricing.
            for host in sorted(usable, key=lambda host: role._role_name not in host.given)[:1]:
                if suites.default_suite(kind := host.cls.problem_kinds[0]):
                    found[f"{role.__name__}/{strategy}"] = f"{kind}/{host}"
    return found


@functools.cache
def problems(kind: str) -> list:
    loaded = (case.load() for case in suites.suite(suites.default_suite(kind)))
    return [problem for problem in loaded if sum(problem.shape) <= _LARGEST_SIZE][:_MOST_PROBLEMS]


class Workload:
    """An algorithm and the problems that it takes. Making one compiles all that it needs."""

    def __init__(self, name: str) -> None:
        kind, _, algorithm = name.partition("/")
        self.solver, self.problems, self.results = pl.algorithm(algorithm), [], []
        for problem in problems(kind):
            with contextlib.suppress(pl.UnsupportedError):
                self.results.append(
                    self.solver.solve(problem, iteration_limit=_ITERATION_LIMIT, seed=0)
                )
                self.problems.append(problem)

    def solve(self, **settings: bool) -> list:
        return [
            self.solver.solve(problem, iteration_limit=_ITERATION_LIMIT, seed=0, **settings)
            for problem in self.problems
        ]

    def totals(self) -> collections.Counter[str]:
        totals: collections.Counter[str] = collections.Counter()
        for result in self.results:
            totals.update(result.counts)
            totals.update(iterations=result.iterations, unsolved=not result.status.is_conclusive)
        return totals
