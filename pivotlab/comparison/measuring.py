"""Measure several contestants on one problem, fairly, in one worker."""

from __future__ import annotations

import dataclasses
import math
import random
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pivotlab.comparison import identity, tasks
from pivotlab.comparison.process import PREPARATION_SECONDS, Worker, WorkFailed
from pivotlab.comparison.records import (
    ContestantEntry,
    Measurement,
    Outcome,
    ProblemEntry,
    Settings,
)

_WARM_UP_SECONDS = 1.0
_ENOUGH_SECONDS = 0.5  # a run is repeated only while its solves total less than this
_LEAST_SAMPLES = 3
_STABLE_ERROR = 0.01
_GRACE_SECONDS = 2.0


@dataclass(frozen=True)
class Job:
    """The runs that are missing for one problem. Its bytes come from `shipping.pack`."""

    problem: ProblemEntry
    packed: bytes
    permutation: int
    contestants: list[tuple[ContestantEntry, bytes]]
    settings: Settings


@dataclass(frozen=True)
class Finished:
    """A run, with all that a store needs to file it."""

    contestant: ContestantEntry
    problem: ProblemEntry
    measurement: Measurement
    machine: dict[str, str]


def finished(job: Job, contestant: ContestantEntry, **fields: Any) -> Finished:
    machine = identity.machine()
    fields |= {"permutation": job.permutation, "machine": machine["id"]}
    measurement = Measurement(contestant.name, job.problem.name, **fields)
    return Finished(contestant, job.problem, measurement, machine)


def is_stable(seconds: list[float], repeats: int) -> bool:
    """Say whether more solves would be wasted: the median is known to 1%, or they are long."""
    if len(seconds) >= repeats or sum(seconds) >= _ENOUGH_SECONDS:
        return True
    middle = statistics.median(seconds)
    deviation = statistics.median(abs(each - middle) for each in seconds)
    error = 1.86 * deviation / math.sqrt(len(seconds))  # of a median, from the median deviation
    return len(seconds) >= _LEAST_SAMPLES and error <= _STABLE_ERROR * middle


def measure(worker: Worker, job: Job) -> Iterator[Finished]:
    """Run rounds of one solve each, in random order. Yield each run as soon as it is settled."""
    settings = job.settings
    order = random.Random(f"{settings.seed} {job.problem.digest} {job.permutation}")
    waiting: list[tuple[ContestantEntry, bytes, list[float]]]
    waiting = [(contestant, packed, []) for contestant, packed in job.contestants]
    while waiting:
        order.shuffle(waiting)
        unsettled = []
        for contestant, packed, seconds in waiting:
            try:
                _prepare(worker, job, contestant.code, packed)
                fields = _call(worker, tasks.solve, contestant.code, settings)
                seconds.append(fields["seconds"])
                answered = fields["outcome"] in (Outcome.SOLVED, Outcome.UNVERIFIED)
                if answered and not is_stable(seconds, settings.repeats):
                    unsettled.append((contestant, packed, seconds))
                    continue
                fields |= {"seconds": statistics.median(seconds), "samples": len(seconds)}
            except WorkFailed as failure:
                fields = {"outcome": failure.outcome, "message": str(failure)}
            else:
                fields |= _observed(worker, contestant.code, settings)
            yield finished(job, contestant, **fields)
        waiting = unsettled


def _call(worker: Worker, task: Any, key: str, settings: Settings) -> dict[str, Any]:
    return worker.call(task, key, settings, seconds=1.1 * settings.time_limit + _GRACE_SECONDS)


def _prepare(worker: Worker, job: Job, key: str, packed: bytes) -> None:
    """Bring the worker, which may be new, to where it can time this contestant."""
    settings, wanted = job.settings, (job.problem.digest, job.settings.key(job.permutation))
    if worker.memory.get("problem") != wanted:
        worker.memory["problem"] = None
        arguments = job.packed, settings.seed, job.permutation
        worker.call(tasks.hold, *arguments, seconds=PREPARATION_SECONDS)
        worker.memory["problem"] = wanted
    if key not in worker.memory:
        worker.call(tasks.assemble, key, packed, settings.threads, seconds=PREPARATION_SECONDS)
        worker.memory[key] = set()
    if job.problem.kind not in worker.memory[key]:
        brief = dataclasses.replace(settings, time_limit=min(settings.time_limit, _WARM_UP_SECONDS))
        # A contestant that cannot stop itself still gets the full time.
        worker.call(tasks.solve, key, brief, seconds=1.1 * settings.time_limit + 2 * _GRACE_SECONDS)
        worker.memory[key].add(job.problem.kind)


def _observed(worker: Worker, key: str, settings: Settings) -> dict[str, Any]:
    if not (settings.profile or settings.trace):
        return {}
    try:
        return _call(worker, tasks.observe, key, settings)
    except WorkFailed as failure:
        return {"message": f"The extra solve for a profile or trace failed: {failure}"}
