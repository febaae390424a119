"""`algorithm`, `solve` and `register`: the front door to every family."""

from __future__ import annotations

import functools
import pkgutil
from typing import Any

from pivotlab import registry
from pivotlab.algorithms.base import Algorithm
from pivotlab.algorithms.function import as_algorithm
from pivotlab.errors import InputError
from pivotlab.problems.problem import Problem
from pivotlab.problems.result import Result
from pivotlab.registry import catalogue

DEFAULTS = {"linear": "dual-simplex", "quadratic": "mehrotra", "nonlinear": "projected-lagrangian"}


def algorithm(name: str) -> Algorithm:
    """Assemble a named algorithm. It can be reused, and shared between threads."""
    configuration = registry.configure(name)
    solver: Algorithm = configuration.cls(configuration)
    solver.compile()
    return solver


@functools.lru_cache(maxsize=256)
def _remembered(name: str, revision: int) -> Algorithm:
    return algorithm(name)


def default_name(problem: Problem) -> str:
    """Return the algorithm that `solve` uses when it is given none."""
    if not isinstance(problem, Problem):
        raise InputError(f"Expected a problem, but got a {type(problem).__name__}.")
    if problem.kind == "quadratic":
        return _quadratic_choice()(problem)
    return DEFAULTS[problem.kind]


@functools.cache
def _quadratic_choice() -> Any:
    return pkgutil.resolve_name("pivotlab.algorithms.quadratic.choice:choose")


def solve(problem: Problem, algorithm: str | Algorithm | None = None, **settings: Any) -> Result:
    """Solve a problem with a named algorithm. `Algorithm.solve` lists the settings."""
    if algorithm is None:
        algorithm = default_name(problem)
    if isinstance(algorithm, str):
        algorithm = _remembered(algorithm, catalogue.revision())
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
