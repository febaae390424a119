"""What `solve` runs when it is given no name: a list of methods, each tried if the last gave up."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from pivotlab.errors import InputError, UnsupportedError
from pivotlab.pipeline.algorithm import NOT_ONE_SOLVE, Algorithm
from pivotlab.problems.problem import Problem
from pivotlab.problems.result import Result, Status

#: The usual first choice for each kind of problem.
DEFAULTS = {"linear": "auto", "quadratic": "mehrotra", "nonlinear": "sqp"}
_MOST_SADDLES = 30
_AT_SADDLE = "The methods found a saddle point, and no optimum below it. Try another x0."


def candidates(problem: Problem, has_start: bool = False) -> tuple[str, ...]:
    """Return the algorithms to try, best first."""
    if not isinstance(problem, Problem):
        hint = " Read a file with pivotlab.read." if isinstance(problem, str) else ""
        raise InputError(f"Expected a problem, but got a {type(problem).__name__}.{hint}")
    if problem._is_sequence:
        raise InputError(NOT_ONE_SOLVE)
    return problem._default_algorithms(has_start)


def solve_in_turn(
    problem: Problem,
    assembled: Callable[[str], Algorithm],
    settings: dict[str, Any],
    first: Result | None = None,
) -> Result:
    """Solve by the candidates. From a saddle or a maximum, go on downhill with them.

    `first` is the first candidate's result, if the caller has it already.
    """
    if not problem._has_saddles:
        return _first_answer(problem, assembled, settings, first)
    solvers: dict[str, Any] = {}

    def kept(name: str) -> Any:  # since the test uses what the solve prepared
        return solvers.get(name) or solvers.setdefault(name, assembled(name)._keep())

    result = _first_answer(problem, kept, settings, first)
    while result.status == Status.OPTIMAL:
        began, left = time.perf_counter(), _what_is_left(settings, [result]).get("time_limit")
        deadline = math.inf if left is None else began + left
        finder = next(each for each in solvers.values() if each.last is result)
        better = finder.downhill_point(partial(_is_past, deadline))
        result.seconds += time.perf_counter() - began
        if better is None:
            break
        onward = _what_is_left(settings, [result]) | {"start": Result(Status.OPTIMAL, better)}
        saddle, result = result, _first_answer(problem, kept, onward)
        result.rescues = *saddle.rescues, "leave-saddle", *result.rescues
        result.seconds += saddle.seconds
        result.iterations += saddle.iterations
        _add_calls(result, [saddle])
        is_better = problem._sense * (result.objective - saddle.objective) < 0
        is_stuck = not is_better or result.rescues.count("leave-saddle") > _MOST_SADDLES
        if result.status == Status.INFEASIBLE or (result.status == Status.OPTIMAL and is_stuck):
            result.status, result.message = Status.NUMERICAL_FAILURE, _AT_SADDLE
            result.verification = problem._verify(result, result.tolerance)
    return result


def _is_past(deadline: float) -> bool:
    return time.perf_counter() > deadline


def _first_answer(
    problem: Problem,
    assembled: Callable[[str], Algorithm],
    settings: dict[str, Any],
    known: Result | None = None,
) -> Result:
    """Run the candidates until one answers. They share the limits, and the cost is their sum."""
    failed: list[Result] = []
    refusal: UnsupportedError | None = None
    has_start = settings.get("start") is not None
    for name in candidates(problem, has_start):
        try:
            solver, left = assembled(name), _what_is_left(settings, failed)
            result, known = known or solver.solve(problem, **left), None
        except UnsupportedError as error:
            refusal = refusal or error
            continue
        if has_start:
            result.algorithm = solver._name_as_default(result)
        if not _gave_up(result, settings):
            if failed:
                _keep_best_point(problem, result, failed)
                _credited(result, failed, f"{name} ran because {_names(failed)} gave up.")
                result.rescues = _rescues([*failed, result])
                result.finished_by = result.finished_by or name * result.status.is_conclusive
            return result
        failed.append(result)
    if not failed:
        assert refusal is not None
        raise refusal
    first, *others = sorted(failed, key=lambda each: not each.status.is_conclusive)
    ending = "did no better" if first.status.is_conclusive else "gave up too"
    first.rescues = _rescues(failed)
    return _credited(first, others, f"{_names(others)} {ending}.") if others else first


def _keep_best_point(problem: Any, result: Result, failed: list[Result]) -> None:
    """With only bounds, each end is feasible. So a limit need not lose what earlier ones gained."""
    if result.status.is_conclusive or problem.shape[0] or not problem._has_functions:
        return
    for each in failed:
        if problem._sense * (each.objective - result.objective) < 0:
            result.x, result.objective = each.x, each.objective
            result.reduced_costs, result.basis = each.reduced_costs, each.basis


def _rescues(results: list[Result]) -> tuple[str, ...]:
    """List the steps of results in turn. Each algorithm but the first is one, by its name."""
    return tuple(name for each in results for name in (each.algorithm, *each.rescues))[1:]


def _gave_up(result: Result, settings: dict[str, Any]) -> bool:
    if result.status == Status.ITERATION_LIMIT:  # a method's own limit is not the caller's
        return settings.get("iteration_limit") is None
    if result.status == Status.INFEASIBLE:  # without a proof, it may be only local
        return result.verification is not None and result.verification.passed is None
    return result.status == Status.NUMERICAL_FAILURE


def _what_is_left(settings: dict[str, Any], failed: list[Result]) -> dict[str, Any]:
    if not failed:
        return settings
    left = dict(settings)
    for limit, cost in (("time_limit", "seconds"), ("iteration_limit", "iterations")):
        if settings.get(limit) is not None:
            left[limit] = max(0, settings[limit] - sum(getattr(each, cost) for each in failed))
    return left


def _names(results: list[Result]) -> str:
    return " and ".join(each.algorithm for each in results)


def _credited(result: Result, others: list[Result], note: str) -> Result:
    """Add the other attempts' cost to a result."""
    result.message = f"{result.message} {note}".strip()
    result.seconds += sum(each.seconds for each in others)
    result.iterations += sum(each.iterations for each in others)
    if "instructions" in result.counts:
        result.counts["instructions"] += sum(each.counts["instructions"] for each in others)
    result.counts["fallbacks"] = len(others)
    _add_calls(result, others)
    return result


def _add_calls(result: Result, others: list[Result]) -> None:
    for name in [name for name in result.counts if name.endswith("_evaluations")]:
        result.counts[name] += sum(each.counts.get(name, 0) for each in others)
