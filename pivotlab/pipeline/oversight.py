"""What a solve does for strategies of a user's own: limits, counters, trace columns and blame."""

from __future__ import annotations

import contextlib
import math
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pivotlab.compose import strategy as strategies
from pivotlab.compose.activity import preparing
from pivotlab.compose.fields import declared_fields
from pivotlab.compose.interpreting.watchdog import Watch
from pivotlab.compose.origin import is_installed, is_ours
from pivotlab.errors import StrategyError
from pivotlab.pipeline import tapes
from pivotlab.pipeline.assembly import Part
from pivotlab.pipeline.run import Run
from pivotlab.problems.result import Result, Status
from pivotlab.registry import Configuration


def needs_oversight(configuration: Configuration) -> bool:
    """Say whether any part is a user's, runs in plain Python, or has something to report."""
    if "_needs_oversight" not in vars(configuration):
        vars(configuration)["_needs_oversight"] = is_interpreted(configuration) or any(
            not is_ours(part.cls.__module__)
            or any(field.shown_in for field in declared_fields(part.cls).values())
            for part in configuration.walk()
        )
    return vars(configuration)["_needs_oversight"]


def is_interpreted(configuration: Configuration) -> bool:
    return not all(getattr(part.cls, "_compiled", True) for part in configuration.walk())


def _shown(parts: list[Part], where: str) -> Iterator[tuple[str, Any, Any]]:
    for path, configuration, strategy in parts:
        for field in declared_fields(configuration.cls).values():
            if field.shown_in == where:
                yield path, strategy, field


def watching(parts: list[Part], run: Run) -> contextlib.AbstractContextManager[None]:
    """Give the run the strategies' trace columns, and hold them to its time limit."""
    if run.trace_columns is not None:
        probes: dict[str, tuple[int, bool]] = {}
        for path, strategy, field in _shown(parts, "trace"):
            is_taken = field.name in ("iteration", *run.trace_columns, *probes)
            name = f"{path}.{field.name}" if is_taken else field.name
            probes[name] = strategies.address_of(strategy, field.name), field.kind is int
        run.add_trace_columns(probes)
    is_foreign = any(strategies.reaches_foreign_code(type(each)) for _, _, each in parts)
    if run.time_limit == math.inf and not is_foreign:
        return contextlib.nullcontext()
    return Watch(run.seconds_left, is_foreign)


def clear_counters(parts: list[Part]) -> None:
    for _, strategy, field in _shown(parts, "counts"):
        setattr(strategy, field.name, field.kind(0))
    for _, configuration, strategy in parts:
        if tapes.has_tape(configuration.cls):
            tapes.rewind(strategy)


def add_counters(parts: list[Part], result: Result) -> None:
    """Add their decisions and counters. One named as a driver's count is put under its role."""
    for path, configuration, strategy in parts:
        if tapes.has_tape(configuration.cls):
            with preparing():
                result.decisions = (result.decisions or {}) | {path: tapes.read(strategy)}
    taken = {"time", "iterations", *result.counts}
    for path, strategy, field in _shown(parts, "counts"):
        name = f"{path}.{field.name}" if field.name in taken else field.name
        result.counts[name] = result.counts.get(name, 0) + getattr(strategy, field.name)
        result._memory.setdefault("counters", {})[name] = result.counts[name]


def _first_failure(parts: list[Part]) -> tuple[str, str, str] | None:
    """Describe the strategy in which an exception began: the first that passed it on."""
    failed = [
        (when, method, index)
        for index, (_, _, strategy) in enumerate(parts)
        for when, method in strategies.failures(strategy)
    ]
    if not failed:
        return None
    _, method, index = min(failed)
    path, configuration, _ = parts[index]
    return f"The {path} strategy {configuration}", configuration.cls.__name__, method


def line_of(error: BaseException) -> str:
    """Name the last line of a user's Python that an exception passed, within the strategy."""
    place, is_inside = "", False
    for frame, line in traceback.walk_tb(error.__traceback__):
        module = frame.f_globals.get("__name__", "")
        if is_inside and not is_ours(module) and not (place and is_installed(module)):
            place = f" ({frame.f_code.co_filename}, line {line})"
        is_inside |= module in (
            "pivotlab.compose.interpreting.interpreted",
            "pivotlab.compose.strategy",
        )
    return place


def culprit(parts: list[Part], error: Exception) -> StrategyError | None:
    if (failure := _first_failure(parts)) is None:
        return None
    name, cls, method = failure
    if not method:
        return StrategyError(f"{name} ({cls}) gave a wrong answer: {error}.")
    kind = type(error).__name__
    return StrategyError(f"{name} raised {kind} in {cls}.{method}{line_of(error)}: {error}")


def breakdown(configuration: Configuration, run: Run, error: Exception) -> Result | None:
    """Return a failure if a driver refused a built-in strategy's answer, as overflow can cause."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    is_compiled = "__name__" not in frame.f_globals  # Numba makes up a frame for a kernel's raise
    is_refusal = is_compiled and "pivotlab/algorithms/" in Path(frame.f_code.co_filename).as_posix()
    is_built_in = all(is_ours(part.cls.__module__) for part in configuration.walk())
    if not (type(error) is ValueError and is_refusal and is_built_in):
        return None
    message = f"A strategy broke down on this problem's numbers: {error}."
    return Result(Status.NUMERICAL_FAILURE, iterations=run.control.iterations, message=message)


def cut_short(parts: list[Part], run: Run, error: BaseException) -> Result:
    """Return the result of a solve that was stopped in the middle of a method."""
    name, cls, method = _first_failure(parts) or ("A loop", "", "")
    where = f" in {cls}.{method}{line_of(error)}" * bool(method)
    message = f"{name} was still running{where} after the time limit, and was stopped."
    return Result(Status.TIME_LIMIT, iterations=run.control.iterations, message=message)
