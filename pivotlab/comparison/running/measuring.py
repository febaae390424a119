"""Measure several contestants on one problem, fairly, in one worker."""

from __future__ import annotations

import dataclasses
import math
import random
import statistics
import uuid
from dataclasses import dataclass, field
from typing import Any

from pivotlab.comparison.running import conditions, tasks
from pivotlab.comparison.running.process import PREPARATION_SECONDS, Worker, WorkFailed
from pivotlab.comparison.storing import identity
from pivotlab.comparison.storing.records import (
    TIMED,
    ContestantEntry,
    Measurement,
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
    """The runs to make on one problem. Its bytes come from `shipping.pack`."""

    problem: ProblemEntry
    packed: bytes
    permutation: int
    contestants: list[tuple[ContestantEntry, bytes]]
    settings: Settings
    place: str = ""  # how the problems share the machines

    @property
    def seed(self) -> int:
        """Each problem has its own, or one lucky draw would count once for every problem."""
        return int(
            identity.digest([self.settings.seed, self.problem.digest, self.permutation])[:8], 16
        )


@dataclass(frozen=True)
class Finished:
    """A run, with all that a store needs to file it."""

    contestant: ContestantEntry
    problem: ProblemEntry
    measurement: Measurement
    machine: dict[str, str]


def finished(job: Job, contestant: ContestantEntry, **fields: Any) -> Finished:
    machine = identity.machine() | conditions.described(job.settings.threads) | {"run": job.place}
    fields |= {"permutation": job.permutation, "seed": job.seed, "machine": machine["id"]}
    fields |= {"conditions": identity.digest(machine)[:8]}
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


@dataclass
class _Turns:
    """One contestant's solves so far."""

    entry: ContestantEntry
    packed: bytes
    seconds: list[float] = field(default_factory=list)
    fields: dict[str, Any] = field(default_factory=dict)
    process: str = ""  # in which `seconds` were taken

    @property
    def is_out(self) -> bool:
        return bool(self.fields) and self.fields["outcome"] not in TIMED


def measure(worker: Worker, job: Job) -> list[Finished]:
    """Run rounds of one solve each, in random order, until every time is stable.

    All the times come from one process. If a contestant ends it, the others begin again.
    """
    order, repeats = random.Random(job.seed), job.settings.repeats
    everyone = [_Turns(entry, packed) for entry, packed in job.contestants]
    while True:
        timed = [each for each in everyone if not each.is_out]
        if any(each.process != worker.memory.get("process") for each in timed):
            for each in timed:
                each.seconds = []
        if all(each.seconds and is_stable(each.seconds, repeats) for each in timed):
            break
        # One that is stable goes on too, or its time would come from a part of the others' span.
        turns = [each for each in timed if sum(each.seconds) < _ENOUGH_SECONDS]
        order.shuffle(turns)
        for each in turns:
            _take_turn(worker, job, each)
    sitting = uuid.uuid4().hex
    for each in everyone:
        if each.seconds:
            each.fields |= {
                "seconds": statistics.median(each.seconds),
                "samples": len(each.seconds),
            }
            each.fields |= _observed(worker, job, each)
    return [finished(job, each.entry, sitting=sitting, **each.fields) for each in everyone]


def _take_turn(worker: Worker, job: Job, turns: _Turns) -> None:
    try:
        _prepare(worker, job, turns.entry.code, turns.packed)
        turns.fields = _call(worker, tasks.solve, turns.entry.code, job)
    except WorkFailed as failure:
        turns.fields, turns.seconds = {"outcome": failure.outcome, "message": str(failure)}, []
    else:
        process = worker.memory.setdefault("process", uuid.uuid4().hex)
        earlier = turns.seconds if turns.process == process else []
        turns.seconds, turns.process = [*earlier, turns.fields["seconds"]], process


def _call(worker: Worker, task: Any, key: str, job: Job) -> dict[str, Any]:
    seconds = 1.1 * job.settings.time_limit + _GRACE_SECONDS
    return worker.call(task, key, job.settings, job.seed, seconds=seconds)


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
        seconds = 1.1 * settings.time_limit + 2 * _GRACE_SECONDS
        worker.call(tasks.solve, key, brief, job.seed, seconds=seconds)
        worker.memory[key].add(job.problem.kind)


def _observed(worker: Worker, job: Job, turns: _Turns) -> dict[str, Any]:
    if not (job.settings.profile or job.settings.trace):
        return {}
    try:
        _prepare(worker, job, turns.entry.code, turns.packed)
        return _call(worker, tasks.observe, turns.entry.code, job)
    except WorkFailed as failure:
        return {"message": f"The extra solve for a profile or trace failed: {failure}"}
