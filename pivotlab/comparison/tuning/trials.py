"""Try configurations one by one against the leader, and stop each once it can no longer win."""

from __future__ import annotations

import collections
import dataclasses
import math
import random
import statistics as plain
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pivotlab._progress import Advance
from pivotlab.comparison.analysis import statistics
from pivotlab.comparison.runner import Runner, loaded
from pivotlab.comparison.running.contestants import Contestant, contestants
from pivotlab.comparison.running.measuring import Job
from pivotlab.comparison.storing import identity
from pivotlab.comparison.storing.journal import Journal
from pivotlab.comparison.storing.records import TIMES, Measurement, Outcome, ProblemEntry, Settings
from pivotlab.errors import IncompatibleError, InputError, suggest
from pivotlab.problems.sets.suites import Case

FIRST_STAGE = 6  # with fewer problems no test can reach a level of 0.05
GROWTH = 1.5
CAP = 10  # a solve is stopped at this many times the leader's
_SLACK_SECONDS, _SLACK_ITERATIONS = 0.25, 100
_HELD_BYTES = 5e8  # of problems. Any more are read again for each configuration
_LOST = math.log(CAP)
_LEAST_GAP = 1e-3  # so that the search ranks a new leader first, and any other behind it


@dataclass(frozen=True)
class Trial:
    """One configuration's turn in a search."""

    name: str
    fate: str  # led, finished, outraced, stopped, unsolved, crashed or wrong
    problems: int  # that it ran on
    score: float  # its cost over the first configuration's, estimated through the leaders
    numbers: dict[str, float]  # the values that it took in the ranges


class Trials:
    def __init__(
        self, runner: Runner, cases: list[Case], metric: str, level: float, journal: Journal
    ) -> None:
        self.done, self.notes = list[Trial](), list[str]()
        self.contestants: dict[str, Contestant] = {}
        self._runner, self._metric, self._level, self._journal = runner, metric, level, journal
        self.problems = list(_usable(cases))
        if not self.problems:
            raise InputError("No problem for training could be read.")
        keys = [entry.digest for entry, _ in self.problems]
        self._key = identity.digest([vars(runner.settings), metric, level, keys])
        self._known = {entry.get("key"): entry for entry in journal.entries()}
        self._leader: Contestant | None = None
        self._lead: dict[str, list[float]] = {}  # its log cost, seconds and iterations where solved
        self._score = 0.0
        self._scores: dict[str, float] = {}

    def score(self, name: str, numbers: dict[str, float], advance: Advance) -> float:
        """Run a configuration, or recall its run. Return the log of its score."""
        try:
            (new,), _ = contestants(name, self._runner.settings.strict)
        except IncompatibleError as error:
            if (note := f"{name} is left out: {error}") not in self.notes:
                self.notes.append(note)
            return math.inf
        if new.entry.name in self._scores:
            return self._scores[new.entry.name]
        key = identity.digest([self._key, new.entry.code, self._leader and self._leader.entry.code])
        if key not in self._known:
            self._known[key] = {"key": key, "name": new.entry.name, **self._challenge(new)}
            self._journal.add(self._known[key])
        found = self._known[key]
        self._scores[new.entry.name] = score = self._score + found["gap"]
        if found["fate"] == "led":
            self._leader, self._lead, self._score = new, found["solved"], score
        self.contestants[new.entry.name] = new
        trial = Trial(new.entry.name, found["fate"], found["problems"], math.exp(score), numbers)
        self.done.append(trial)
        advance(new.entry.name, 1)
        return score

    def _challenge(self, new: Contestant) -> dict[str, Any]:
        gaps: dict[str, list[float]] = collections.defaultdict(list)
        solved, fates, begun = dict[str, list[float]](), list[str](), 0
        runs = sum(len(self._runner.settings.permutations_of(entry)) for entry, _ in self.problems)
        # In one fixed order, the same few problems would decide who goes on.
        order = random.Random(f"{self._runner.settings.seed} {new.entry.name}")
        problems = order.sample(self.problems, len(self.problems))

        def is_out() -> bool:
            return bool({"crashed", "wrong"} & set(fates)) or len(fates) > runs - len(self._lead)

        while begun < len(self.problems) and not is_out() and not self._is_outraced(gaps):
            end = max(FIRST_STAGE, math.ceil(GROWTH * begun)) if self._leader else None
            stage, begun = problems[begun:end], end or len(self.problems)
            for own, *rival in self._runner.measure(self._jobs(new, stage, is_out)):
                run, cell = own.measurement, f"{own.problem.digest} {own.measurement.permutation}"
                if (cost := self._cost(run)) is None:
                    fates.append(self._fate(run, cell))
                else:
                    solved[cell] = [cost, run.seconds or 0.0, run.iterations or 0]
                other = (
                    self._cost(rival[0].measurement) if rival else self._lead.get(cell, [None])[0]
                )
                is_paired = cost is not None and other is not None
                charge = _LOST * ((cost is None) - (cell not in self._lead))
                gaps[run.problem].append(cost - other if is_paired else charge)  # type: ignore[operator]
        gap = plain.fmean(map(plain.fmean, gaps.values())) if self._leader else 0.0
        if is_out():
            fate: str = next(f for f in ("wrong", "crashed", "stopped", "unsolved") if f in fates)
            gap = max(gap, 0.0) + _LOST / len(gaps)
        elif begun < len(self.problems):
            fate, gap = "outraced", max(gap, _LEAST_GAP)
        elif self._leader is None or gap < 0 or len(solved) > len(self._lead):
            fate, gap = "led", gap if gap < 0 or self._leader is None else -_LEAST_GAP
        else:
            fate = "finished"
        return {
            "fate": fate,
            "problems": len(gaps),
            "gap": gap,
            "solved": solved if fate == "led" else {},
        }

    def _is_outraced(self, gaps: dict[str, list[float]]) -> bool:
        """Test one side only. The mean must agree, since ranks overlook a few large gains."""
        means = list(map(plain.fmean, gaps.values()))
        p, side = statistics.signed_rank_test(means)
        return side > 0 and sum(means) > 0 and p <= 2 * self._level

    def _jobs(self, new: Contestant, stage: list[Any], is_out: Any) -> Iterator[Job]:
        """A time is paired only with one from the same sitting, so the leader runs again."""
        rivals = [self._leader] if self._leader and self._metric in TIMES else []
        field = [(each.entry, each.packed) for each in (new, *rivals)]
        for entry, held in stage:
            for copy in self._runner.settings.permutations_of(entry):
                if not is_out():
                    packed = held if isinstance(held, bytes) else loaded(held)[1]
                    yield Job(entry, packed, copy, field, self._capped(f"{entry.digest} {copy}"))

    def _capped(self, cell: str) -> Settings:
        settings = self._runner.settings
        if self._metric not in TIMES:
            settings = dataclasses.replace(settings, repeats=1)
        if cell not in self._lead:
            return settings
        _, seconds, iterations = self._lead[cell]
        if self._metric == "iterations":
            most = min(CAP * iterations + _SLACK_ITERATIONS, settings.iteration_limit or math.inf)
            return dataclasses.replace(settings, iteration_limit=int(most))
        if self._metric in (*TIMES, "instructions"):
            most = min(CAP * seconds + _SLACK_SECONDS, settings.time_limit)
            return dataclasses.replace(settings, time_limit=most)
        return settings

    def _cost(self, run: Measurement) -> float | None:
        if run.outcome != Outcome.SOLVED or run.finished_by:
            return None
        if (value := run.value(self._metric)) is None and self._leader is None:
            known = ["time", "cpu-time", "iterations", *run.counts]
            raise InputError(
                f"{run.contestant} has no {self._metric}. {suggest(self._metric, known)}"
            )
        if value is not None and value < 0:
            raise InputError(f"{self._metric} is negative in some runs, so it has no ratios.")
        return None if value is None else math.log(value + (1e-9 if self._metric in TIMES else 1))

    def _fate(self, run: Measurement, cell: str) -> str:
        if run.outcome in (Outcome.CRASHED, Outcome.WRONG):
            self.notes.append(f"{run.contestant} on {run.problem}: {run.outcome}. {run.message}")
            return str(run.outcome)
        is_limit = run.outcome in (Outcome.TIMED_OUT, Outcome.ITERATION_LIMIT)
        return "stopped" if is_limit and cell in self._lead else "unsolved"


def _usable(cases: list[Case]) -> Iterator[tuple[ProblemEntry, bytes | Case]]:
    """Skip what cannot be read, or repeats a problem. The last comparison reports those."""
    seen, held = set[str](), 0
    for case in cases:
        try:
            entry, packed = loaded(case)
        except InputError:
            continue
        if entry.digest not in seen:
            seen.add(entry.digest)
            held += len(packed)
            yield entry, packed if held <= _HELD_BYTES else case
