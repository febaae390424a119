"""`Evaluator` and `evaluate`: from a strategy's source to its errors and its score, as JSON."""

from __future__ import annotations

import math
import numbers
import os
import threading
import time
from collections.abc import Iterable, Iterator
from typing import Any, Self

from pivotlab import registry
from pivotlab.comparison.analysis import statistics
from pivotlab.comparison.analysis.families import families_of
from pivotlab.comparison.evaluating import bench
from pivotlab.comparison.evaluating.candidate import Candidate
from pivotlab.comparison.evaluating.isolation import ALLOW, CAN_FORK, LOST, Event
from pivotlab.comparison.runner import loaded, settings_from
from pivotlab.comparison.running import shipping, sources
from pivotlab.comparison.running.memory import memory_share
from pivotlab.comparison.running.pool import Pool
from pivotlab.comparison.running.process import PREPARATION_SECONDS, Worker, WorkFailed
from pivotlab.comparison.storing.looks import Looks
from pivotlab.comparison.storing.records import TIMES, Outcome
from pivotlab.errors import InputError, suggest, whole_number
from pivotlab.problems.formats.text import FilePath

VERSION = 1
_SETTINGS = (
    "time_limit",
    "iteration_limit",
    "memory_limit",
    "repeats",
    "seed",
    "tolerance",
    "strict",
)
_MOST_GIGABYTES = 4.0  # by default


class Evaluator:
    """Warm workers that score candidates against a default. Close it, or use it in `with`.

    It runs the code that it is given, with your rights. It is no sandbox.

    A candidate takes its role's place in `algorithm`, which by default is the role's main one.
    `holdout` is the share of problems that are set aside, in whole `families`. A candidate is
    dropped once its ratio is clearly above `cutoff`. With `out`, that folder counts the looks at
    the held-out problems. The settings are `compare`'s limits, `repeats`, `seed`, `tolerance` and
    `strict`.
    """

    def __init__(
        self,
        problems: Any = "generated",
        *,
        algorithm: str | None = None,
        metric: str = "instructions",
        holdout: float = 0.3,
        families: Any = None,
        cutoff: float = 1.25,
        level: float = 0.05,
        out: FilePath | None = None,
        jobs: int = 1,
        relax: bool = False,
        **settings: Any,
    ) -> None:
        for name in settings.keys() - _SETTINGS:
            raise InputError(f"There is no setting named {name}. {suggest(name, _SETTINGS)}")
        for name, value, holds, demand in (
            ("holdout", holdout, lambda: 0 <= holdout < 1, "at least 0 and below 1"),
            ("level", level, lambda: 0 < level < 1, "between 0 and 1"),
            ("cutoff", cutoff, lambda: cutoff > 0, "above 0"),
        ):
            if not (isinstance(value, numbers.Real) and holds()):
                raise InputError(f"{name} must be {demand}, not {value!r}.")
        chosen, jobs = settings_from(settings), whole_number(jobs, "jobs", 1)
        host = None if algorithm is None else registry.configure(algorithm)
        self._host = host and shipping.pack_contestant(host.cls(host).configuration, str(host))
        self._notes, self._looks = list[str](), Looks(out)
        self._read(sources.cases(problems, relax))
        if holdout and len(self._problems) < 2:
            raise InputError("With one problem none can be held out. Set holdout=0.")
        grouped = families_of(list(self._problems), families)
        aside = frozenset(grouped.set_aside(holdout, chosen.seed) if holdout else ())
        self._notes += [grouped.note] * bool(holdout)
        self._looks.note_training([key for name, key in self._digests.items() if name not in aside])
        gigabytes = chosen.memory_limit or min(memory_share(jobs), _MOST_GIGABYTES)
        self._rules = bench.Rules(chosen, metric, cutoff, level, gigabytes, grouped.of, aside)
        self._turns: dict[Worker, threading.Lock] = {}
        self._pool = Pool(jobs, chosen, {"PIVOTLAB_QUIET": "1"})

    def _read(self, cases: list[Any]) -> None:
        self._problems, self._digests = dict[str, bytes](), dict[str, str]()
        for case in cases:
            try:
                entry, packed = loaded(case)
                if entry.digest in self._digests.values() or entry.solves:
                    raise InputError("It is a sequence." if entry.solves else "It repeats another.")
                self._problems[case.name], self._digests[case.name] = packed, entry.digest
            except InputError as error:
                self._notes.append(f"The problem {case.name} is left out: {error}")
        if not self._problems:
            raise InputError(f"No problem could be used. {self._notes[-1]}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._pool.close()

    def evaluate(self, source: str | FilePath, held_out: bool = False) -> dict[str, Any]:
        """Return the report on one candidate. `held_out` scores those problems too."""
        (report,) = self.map([source], held_out)
        return report

    def map(
        self, sources: Iterable[str | FilePath], held_out: bool = False
    ) -> Iterator[dict[str, Any]]:
        """Yield the reports in the candidates' order. `jobs` of them are examined at once."""
        if held_out and not self._rules.held_out:
            raise InputError("No problems are held out, since holdout is 0.")

        def attend(worker: Worker, item: tuple[int, Candidate]) -> Iterator[Any]:
            with self._turns.setdefault(worker, threading.Lock()):  # an earlier map may be at it
                began = time.monotonic()
                events = self._examined(worker, item[1], held_out)
            yield item[0], events, time.monotonic() - began

        ready, due = {}, 0
        for k, *found in self._pool.map(attend, enumerate(map(Candidate.of, sources))):
            ready[k] = found
            while due in ready:
                yield self._report(*ready.pop(due))
                due += 1

    def _examined(self, worker: Worker, candidate: Candidate, held_out: bool) -> list[Event]:
        if not worker.memory:
            arguments = self._rules, self._host, self._problems
            worker.call(bench.set_up, *arguments, seconds=PREPARATION_SECONDS)
            worker.memory["is ready"] = True
        seconds = (
            math.inf if CAN_FORK else 60 + len(self._problems) * self._rules.settings.time_limit
        )
        try:
            return worker.call(bench.examine, candidate, held_out, seconds=seconds)
        except WorkFailed as failure:
            if worker.memory:  # the worker lives, so the fault is in the baseline or the metric
                raise InputError(str(failure)) from None
            return [(LOST, (failure.outcome, str(failure)))]
        finally:
            if not CAN_FORK:
                worker.restart()

    def _report(self, events: list[Event], seconds: float) -> dict[str, Any]:
        last = dict(events)
        (name, role), hosts = (
            last.get("strategy", (None, None)),
            last.get("algorithm", (None, None)),
        )
        errors = [value for kind, value in events if kind == "error"]
        broken = [value for kind, value in events if kind == "broken"]
        sides = {side: self._side(events, side) for side in ("training", "held out")}
        training, held_out, notes = *sides.values(), list(self._notes)
        status, reason = "scored", ""
        if LOST in last:
            outcome, message = last[LOST]
            status = str(Outcome.CRASHED if outcome == Outcome.UNSUPPORTED else outcome)
            reason = message + (f" It was at {last[ALLOW][1]}" if ALLOW in last else "")
            errors.append({"line": None, "message": reason})
        elif errors or broken:
            status, reason = (
                ("error", errors[0]["message"]) if errors else ("broken", broken[0]["detail"])
            )
        elif "dropped" in last:
            status, reason = "dropped", last["dropped"]
        elif not (training and training["is_complete"]):
            status, reason = "error", f"The baseline, {hosts[1]}, solves no training problem."
            errors.append({"line": None, "message": reason})
        if held_out is not None:
            looked_at = [self._digests[name] for name in self._rules.held_out]
            held_out["looks"], said = self._looks.look(looked_at)
            notes.append(said)
        return {
            **{"version": VERSION, "status": status, "reason": reason, "name": name, "role": role},
            **{"algorithm": hosts[0], "baseline": hosts[1], "metric": self._rules.metric},
            "score": training["score"] if training and status == "scored" else None,
            **{"errors": errors, "broken_promises": broken, "training": training},
            **{"held_out": held_out, "notes": notes, "seconds": seconds},
        }

    def _side(self, events: list[Event], side: str) -> dict[str, Any] | None:
        """A side has a score only if the candidate solved all that the baseline did."""
        if (left_out := dict(value for kind, value in events if kind == "side").get(side)) is None:
            return None
        runs = [value[1] for kind, value in events if kind == "run" and value[0] == side]
        solved = [run for run in runs if run["cost"] is not None]
        offset, rules = 1e-9 if self._rules.metric in TIMES else 1, self._rules
        logs = [math.log((run["cost"] + offset) / (run["baseline"] + offset)) for run in solved]
        families = [rules.families[run["problem"]] for run in solved]
        found = statistics.family_interval(
            logs or [0.0], families, rules.level, rules.settings.seed
        )
        ratio = {
            k: v if math.isfinite(v) else None for k, v in zip(("value", "low", "high"), found)
        }
        is_complete = ("complete", side) in events and len(solved) == len(runs)
        return {
            "is_complete": is_complete,
            "score": ratio | {"problems": len(solved)} if is_complete else None,
            "ratio_so_far": ratio["value"] if solved else None,
            "runs": runs,
            "unsolved_by_baseline": left_out,
        }


def evaluate(
    source: Any, problems: Any = "generated", *, held_out: bool = False, **choices: Any
) -> Any:
    """Check and score a strategy's source or file, or a list of those. It is no sandbox.

    A report is a dictionary that is plain JSON. The choices are those of `Evaluator`, which saves
    starting afresh for each call.
    """
    is_single = isinstance(source, str | os.PathLike) or not isinstance(source, Iterable)
    candidates: Any = list(map(Candidate.of, [source] if is_single else source))
    with Evaluator(problems, **choices) as evaluator:
        reports = list(evaluator.map(candidates, held_out))
    return reports[0] if is_single else reports
