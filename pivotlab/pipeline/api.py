"""`algorithm`, `solve` and `register`: the front door to every family."""

from __future__ import annotations

import functools
from typing import Any

from pivotlab import registry
from pivotlab.errors import InputError
from pivotlab.pipeline import defaults
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.defaults import DEFAULTS as DEFAULTS
from pivotlab.pipeline.function import as_algorithm
from pivotlab.problems.problem import Problem
from pivotlab.problems.result import Result


def algorithm(name: str) -> Algorithm:
    """Assemble a named algorithm. It can be reused, and shared between threads."""
    configuration = registry.configure(name)
    solver: Algorithm = configuration.cls(configuration)
    solver.compile()
    return solver


@functools.lru_cache(maxsize=256)
def _remembered(name: str, revision: int) -> Algorithm:
    return algorithm(name)


def assembled(name: str) -> Algorithm:
    solver = _remembered(name, registry.revision())
    return algorithm(name) if solver._reads_arrays else solver  # a model may have been retrained


def solve(problem: Problem, algorithm: str | Algorithm | None = None, **settings: Any) -> Result:
    """Solve a problem with a named algorithm. `Algorithm.solve` lists the settings.

    With no name it chooses one, and if that gives up it tries the next.
    """
    if algorithm is None:
        return defaults.solve_in_turn(problem, assembled, settings)
    if isinstance(algorithm, str):
        algorithm = assembled(algorithm)
    elif not isinstance(algorithm, Algorithm):
        raise InputError(f"Expected an algorithm's name, but got a {type(algorithm).__name__}.")
    return algorithm.solve(problem, **settings)


def register(name: str, target: Any = None) -> Any:
    """Name a strategy, an algorithm, a preset or a function. Without a target, decorate one.

    pivotlab.register("careful", "primal-simplex[reinversion=every[iterations=20]]")
    """
    if target is None:
        registry.register(name)  # checks the name
        return functools.partial(register, name)
    if callable(target) and not isinstance(target, type):
        registry.register(name, as_algorithm(target))
        return target
    return registry.register(name, target)
