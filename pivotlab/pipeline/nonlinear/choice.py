"""A second local method, where the first met signs of other local optima."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from pivotlab.problems.callables import hessians
from pivotlab.problems.result import Result, Status

_RIVAL_ITERATIONS = 100


def with_second_opinion(
    problem: Any, result: Result, assembled: Callable[[str], Any], settings: dict[str, Any]
) -> Result:
    """Where `sqp` met signs of other local optima, let `barrier` seek one by its different path.

    `settings` holds what is left of the limits.
    """
    is_doubtful = result._memory.get("has_met_concavity")
    is_cold = settings.get("start") is None
    if not (is_doubtful and is_cold and result.status == Status.OPTIMAL) or hessians.missing(
        problem
    ):
        return result
    limit = settings.get("iteration_limit")
    limit = _RIVAL_ITERATIONS if limit is None else min(limit, _RIVAL_ITERATIONS)
    try:
        other = assembled("barrier").solve(problem, **settings | {"iteration_limit": limit})
    except (ArithmeticError, ValueError):  # the answer in hand is not lost to a function's domain
        return result
    gain = problem._sense * (result.objective - other.objective)
    least = 10 * result.tolerance * (abs(result.objective) + abs(other.objective))
    start = problem.evaluate(problem.x0.clip(problem.lower, problem.upper)).objective
    least += 1e-3 * result.tolerance * abs(start) if math.isfinite(start) else 0.0  # if both are 0
    kept = other if other.status == Status.OPTIMAL and gain > least else result
    if kept is other:
        kept.message = f"sqp ended at another local optimum, {result.objective:.10g}."
    kept.seconds, kept.iterations = (
        result.seconds + other.seconds,
        result.iterations + other.iterations,
    )
    kept.counts["second_opinions"], kept.rescues = 1, (*result.rescues, "second-opinion")
    return kept
