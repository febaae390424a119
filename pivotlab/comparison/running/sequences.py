"""One run of a contestant on a sequence: every step is judged, and the steps are added up."""

from __future__ import annotations

import collections
import statistics
import time
from collections.abc import Callable
from typing import Any

from pivotlab.comparison.storing.records import TIMED, Outcome, Settings
from pivotlab.compose.compiling.counting import counting
from pivotlab.sequences import replaying
from pivotlab.sequences.editable import EditableProgram
from pivotlab.sequences.recorded import EditSequence

Fields = dict[str, Any]  # of a `Measurement`
_MISSED = Outcome.INACCURATE, Outcome.WRONG


def measured(
    sequence: EditSequence, solver: Any, settings: Settings, judged: Callable[..., Fields]
) -> Fields:
    """Play it with smaller tolerances while an optimum fails, as one solve would be."""
    for tries, tightening in enumerate(replaying.tightenings(solver)):
        fields = _played(sequence, solver, settings, tightening, judged)
        fields["rescues"] = ("tighten",) * tries + fields["rescues"]
        if fields["outcome"] not in _MISSED:
            break
    return fields


def _played(
    sequence: EditSequence, solver: Any, settings: Settings, tightening: float, judged: Any
) -> Fields:
    limits = settings.time_limit, settings.iteration_limit, settings.tolerance
    steps, seconds, cold = list[Fields](), list[float](), 0
    used, began = time.process_time(), time.perf_counter()
    for step in replaying.play(sequence, solver, tightening, *limits):
        steps.append(judged(step.problem, step.result, tolerance=settings.tolerance))
        seconds.append(step.seconds)
        cold += step.is_cold
        if steps[-1]["outcome"] not in TIMED:
            steps[-1]["message"] = f"At solve {len(steps)}: {steps[-1]['message']}".strip(": ")
            break
    share = (time.process_time() - used) / (time.perf_counter() - began)
    counts: collections.Counter[str] = collections.Counter()
    for each in steps:
        counts.update(each["counts"])
    outcomes, iterations = ([each[key] for each in steps] for key in ("outcome", "iterations"))
    is_unverified = outcomes[-1] in TIMED and Outcome.UNVERIFIED in outcomes
    later = seconds[1:] or seconds
    return steps[-1] | {
        "outcome": Outcome.UNVERIFIED if is_unverified else outcomes[-1],
        "seconds": sum(seconds),
        "cpu_seconds": share * sum(seconds),
        "iterations": None if None in iterations else sum(iterations),
        "residual": max((each["residual"] or 0.0 for each in steps), default=None),
        "counts": dict(counts),
        "rescues": tuple(dict.fromkeys(name for each in steps for name in each["rescues"])),
        "finished_by": max(each["finished_by"] for each in steps),
        "steps": {
            "solves": len(steps),
            "cold_solves": cold,
            "median": statistics.median(later),
            "worst": max(later),
        },
    }


def cold_step(sequence: EditSequence, solver: Any, settings: Settings) -> float:
    limits = {"time_limit": settings.time_limit / 5, "tolerance": settings.tolerance}
    return replaying.cold_step_seconds(sequence, solver, **limits)


def instructions(sequence: EditSequence, solver: Any) -> int:
    model = EditableProgram(sequence.first, solver)
    with counting() as count:
        for edits in sequence.steps:
            replaying.apply(model, edits)
            model.solve()
        return count()
