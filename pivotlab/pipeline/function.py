"""A plain Python callable as an algorithm."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from pivotlab.compose.activity import preparing
from pivotlab.errors import StrategyError
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.run import Run
from pivotlab.problems.ray_cleaning import verify_cleaned
from pivotlab.problems.result import Result, Status

#: Marks a result's `_memory` when its claim is a point with no duals to prove it optimal.
POINT_ONLY = "point only"
#: Marks a result's `_memory` when its `iterations` are not a count of all that were made.
UNCOUNTED = "iterations uncounted"


class Function(Algorithm):
    """Calls `function(problem)`, which returns a `Result`, a point, or an object with `x`."""

    problem_kinds = ("linear", "quadratic", "nonlinear")
    is_peer = True
    function: ClassVar[Any]
    takes_tolerance: ClassVar[bool] = False  # as a parameter that has no default

    def run(self, problem: Any, run: Run) -> Result:
        accuracy = {"tolerance": run.tolerance} if self.takes_tolerance else {}
        answer = type(self).function(problem, **accuracy)
        with preparing():  # our check of its answer is no part of its time
            result = self._result(problem, answer)
            if result.verification is None or result.tolerance != run.tolerance:
                result.status = Status(result.status)
                result.verification = verify_cleaned(problem, result, run.tolerance)
        return result

    def _result(self, problem: Any, answer: Any) -> Result:
        if isinstance(answer, Result):
            return copy.copy(answer)
        point, iterations = getattr(answer, "x", answer), int(getattr(answer, "nit", 0))
        if point is None or not getattr(answer, "success", True):
            message = str(getattr(answer, "message", ""))
            return Result(Status.NUMERICAL_FAILURE, iterations=iterations, message=message)
        rows, columns = problem.shape
        try:
            x = np.array(point, np.float64).reshape(columns)
        except (TypeError, ValueError):
            raise StrategyError(
                f"{self.name} must return a Result or {columns} numbers, not {answer!r:.80}."
            ) from None
        duals = np.zeros(rows), np.zeros(columns)
        result = Result(Status.OPTIMAL, x, problem._objective_at(x), *duals, iterations)
        result._memory |= {POINT_ONLY: True, UNCOUNTED: not hasattr(answer, "nit")}
        return result


def _needs_tolerance(function: Callable[..., Any]) -> bool:
    try:
        _, *others = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # it has no signature, or no parameter
        return False
    return any(each.name == "tolerance" and each.default is each.empty for each in others)


def as_algorithm(function: Callable[..., Any]) -> type[Function]:
    """Return an algorithm class that stands for a function, under the function's own name."""
    name = getattr(function, "__name__", type(function).__name__)
    namespace = {
        "function": staticmethod(function),
        "takes_tolerance": _needs_tolerance(function),
        "__doc__": function.__doc__,
        "__module__": getattr(function, "__module__", None) or "__main__",
    }
    return type(name, (Function,), namespace)
