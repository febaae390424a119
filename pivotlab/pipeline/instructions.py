"""A solve that counts the instructions of its compiled code."""

from __future__ import annotations

from typing import Any

from pivotlab.compose.compiling.counting import counting
from pivotlab.compose.interrupts import visit_next
from pivotlab.errors import InputError, UnsupportedError
from pivotlab.pipeline.oversight import is_interpreted
from pivotlab.problems.result import Result
from pivotlab.registry import Configuration


def obstacle(configuration: Configuration) -> str:
    """Say why a count would miss an algorithm's work, if it would."""
    if any(getattr(part.cls, "is_peer", False) for part in configuration.walk()):
        return "its work is done by code that pivotlab did not compile"
    return "a part of it runs in plain Python" * is_interpreted(configuration)


def solve_counting(algorithm: Any, problem: Any, **settings: Any) -> Result:
    if reason := obstacle(algorithm.configuration):
        raise UnsupportedError(f"The instructions of {algorithm.name} cannot be counted: {reason}.")
    if settings.get("profile") or settings.get("threads") not in (None, 1):
        raise InputError("Instructions are counted on one thread, and with no profile.")
    algorithm.require_supported(problem)
    if getattr(algorithm, "_is_one_call", False):
        algorithm._ordinary  # noqa: B018 - made once for all solves, and so a part of none
    with counting() as count:
        visit_next()
        try:
            result: Result = algorithm.solve(problem, **settings)
        finally:
            visit_next()
        result.counts["instructions"] = count()
    return result
