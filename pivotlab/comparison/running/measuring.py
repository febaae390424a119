"""Measure several contestants on one problem, fairly, in one worker."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import random
import statistics
import uuid
from dataclasses import dataclass, field
from typing import Any

from pivotlab.algorithms.peers.peer import Peer
from pivotlab.comparison.running import conditions, remembering, tasks
from pivotlab.comparison.running.process import PREPARATION_SECONDS, Worker, WorkFailed
from pivotlab.comparison.storing import identity, reach
from pivotlab.comparison.storing.records import (
    TIMED,
    ContestantEntry,
    Measurement,
    Outcome,
    ProblemEntry,
    Settings,
)
from pivotlab.problems.result import Status

_WARM_UP_SECONDS = 1.0
_ENOUGH_SECONDS = 0.5  # a run is repeated only while its solves total less than this
_LEAST_SAMPLES = 3
_STABLE_ERROR = 0.01
_GRACE_SECONDS = 2.0
_MISSED = Outcome.INACCURATE, Outcome.WRONG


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
    decisions: bytes = b""


def finished(
    job: Job, contestant: ContestantEntry, decisions: bytes = b"", **fields: Any
) -> Finished:
    machine = identity.machine() | conditions.described(job.settings.threads) | {"run": job.place}
    machine["algorithms"] = reach.package_digest()
    fields |= {"permutation": job.permutation, "seed": job.seed, "machine": machine["id"]}
    fields |= {"conditions": identity.digest(machine)[:8]}
    measurement = Measurement(contestant.name, job.problem.name, **fields)
    return Finished(contestant, job.problem, measurement, machine, decisions)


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
    cpu_seconds: list[float] = field(default_factory=list)
    first: dict[str, Any] = field(default_factory=dict)  # its first solve, timed or not
    tightenings: int = 0
    decisions: bytes = b""  # of its first timed solve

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
                "cpu_seconds": statistics.median(each.cpu_seconds[-len(each.seconds) :]),
                "samples": len(each.seconds),
            }
            _charge_for_memory(worker, job, each)
            _add_extras(worker, job, each)
        if each.tightenings:
            rescues = each.fields.get("rescues", ())
            each.fields["rescues"] = ("tighten",) * each.tightenings + rescues
        each.fields.pop("has_decisions", None)
    return [
        finished(job, each.entry, each.decisions, sitting=sitting, **each.fields)
        for each in everyone
    ]


def _take_turn(worker: Worker, job: Job, turns: _Turns) -> None:
    try:
        _prepare(worker, job, turns)
        turns.fields = _call(worker, tasks.solve, turns.entry.code, job)
        if turns.fields.get("has_decisions") and not turns.decisions:
            task, key = tasks.hand_over_decisions, turns.entry.code
            turns.decisions = worker.call(task, key, seconds=PREPARATION_SECONDS)
    except WorkFailed as failure:
        turns.fields, turns.seconds = {"outcome": failure.outcome, "message": str(failure)}, []
        return
    process = worker.memory.setdefault("process", uuid.uuid4().hex)
    if not (turns.seconds or turns.tightenings or job.settings.strict):
        _tighten(worker, job, turns)
    earlier = turns.seconds if turns.process == process else []
    turns.seconds, turns.process = [*earlier, turns.fields["seconds"]], process
    turns.cpu_seconds.append(turns.fields["cpu_seconds"])
    turns.first = turns.first or turns.fields.copy()


def _tighten(worker: Worker, job: Job, turns: _Turns) -> None:
    """Give an optimum that failed verification the further attempts that a peer gets."""
    key, fields, spent = turns.entry.code, turns.fields, turns.fields["seconds"]
    for count, factor in enumerate(Peer.tightenings[1:], 1):
        has_missed = fields["outcome"] in _MISSED and fields["status"] == "optimal"
        if not has_missed or spent + fields["seconds"] > job.settings.time_limit:
            return
        try:
            if not worker.call(tasks.tighten, key, factor, seconds=PREPARATION_SECONDS):
                return
            turns.tightenings, fields = count, _call(worker, tasks.solve, key, job)
        except WorkFailed:
            return
        spent += fields["seconds"]
        if fields["outcome"] in TIMED:
            turns.fields, turns.first = fields, {}


def _call(worker: Worker, task: Any, key: str, job: Job, solves: int = 1) -> Any:
    seconds = solves * (1.1 * job.settings.time_limit + _GRACE_SECONDS)
    return worker.call(task, key, job.settings, job.seed, seconds=seconds)


def _prepare(worker: Worker, job: Job, turns: _Turns) -> None:
    """Bring the worker, which may be new, to where it can time this contestant."""
    settings, wanted = job.settings, (job.problem.digest, job.settings.key(job.permutation))
    key, packed = turns.entry.code, turns.packed
    if worker.memory.get("problem") != wanted:
        worker.memory["problem"] = None
        arguments = job.packed, settings.seed, job.permutation
        worker.call(tasks.hold, *arguments, seconds=PREPARATION_SECONDS)
        worker.memory["problem"] = wanted
    if key not in worker.memory:
        worker.call(tasks.assemble, key, packed, settings.threads, seconds=PREPARATION_SECONDS)
        worker.memory[key] = set()
    if turns.tightenings:
        factor = Peer.tightenings[turns.tightenings]
        worker.call(tasks.tighten, key, factor, seconds=PREPARATION_SECONDS)
    if job.problem.kind not in worker.memory[key]:
        brief = dataclasses.replace(settings, time_limit=min(settings.time_limit, _WARM_UP_SECONDS))
        # A contestant that cannot stop itself still gets the full time.
        seconds = 1.1 * settings.time_limit + 2 * _GRACE_SECONDS
        fields = worker.call(tasks.solve, key, brief, job.seed, seconds=seconds)
        worker.memory[key].add(job.problem.kind)
        if not turns.first and Status(fields["status"]).is_conclusive:
            turns.first = fields


def _charge_for_memory(worker: Worker, job: Job, turns: _Turns) -> None:
    """Compiled strategies are new in each solve, but a user's Python can keep anything."""

    def probe() -> Any:
        with contextlib.suppress(WorkFailed):
            _prepare(worker, job, turns)
            return _call(worker, tasks.probe, turns.entry.code, job, solves=3)

    is_python = (turns.entry.has_own_driver or turns.entry.interpreted) and not turns.is_out
    is_python &= not job.problem.solves  # a sequence has no disguise
    if is_python and (charged := remembering.first_meeting(turns.first, turns.fields, probe)):
        costs = {name: charged[name] for name in ("seconds", "cpu_seconds", "iterations", "counts")}
        turns.fields |= costs | {"samples": 1, "remembered": True}


def _add_extras(worker: Worker, job: Job, turns: _Turns) -> None:
    """Each of these would disturb a timing, and so has a solve of its own."""
    settings, is_honest = job.settings, not (turns.is_out or turns.fields.get("remembered"))
    is_single, is_timed = not job.problem.solves, not turns.is_out
    if is_timed and not is_single:
        with contextlib.suppress(WorkFailed):
            _prepare(worker, job, turns)
            turns.fields["steps"]["cold"] = _call(
                worker, tasks.time_cold_steps, turns.entry.code, job, 2
            )
    is_observed = is_single and (settings.profile or settings.trace)
    extras = {
        "a profile or trace": (is_observed, tasks.observe, 1),
        "instructions": (settings.instructions and is_honest, tasks.count_instructions, 1),
        "memory": (settings.memory and is_honest, tasks.weigh, 1),
        "an exact proof": (settings.certify and is_timed and is_single, tasks.certify, 2),
    }
    for purpose, (is_wanted, task, solves) in extras.items():
        if is_wanted:
            try:
                _prepare(worker, job, turns)
                found = _call(worker, task, turns.entry.code, job, solves)
            except WorkFailed as failure:
                found = {"message": f"The extra solve for {purpose} failed: {failure}"}
                found |= {"proof": "undecided"} if task is tasks.certify else {}
            turns.fields |= found | {"counts": turns.fields["counts"] | found.get("counts", {})}
