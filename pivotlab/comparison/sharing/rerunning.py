"""`rerun`: repeat a bundle's comparison, and say what came out the same."""

from __future__ import annotations

import functools
import math
import os
import pickle
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pivotlab import registry
from pivotlab.comparison.reports.document import Document
from pivotlab.comparison.reports.table import Table
from pivotlab.comparison.results import Comparison, latest_plan, load_comparison
from pivotlab.comparison.runner import compare
from pivotlab.comparison.running import inputs, sources
from pivotlab.comparison.running.process import Worker, WorkFailed
from pivotlab.comparison.sharing.bundling import WORKING_FOLDER, member_name
from pivotlab.comparison.storing import archive, models
from pivotlab.comparison.storing.records import ContestantEntry, Input, Measurement
from pivotlab.comparison.storing.store import Store
from pivotlab.errors import InputError, whole_number
from pivotlab.names import quoted
from pivotlab.problems.formats.text import FilePath, as_path
from pivotlab.problems.sets.collections import local_folder
from pivotlab.problems.sets.suites import Case

_FEW = 5  # differences that are named for one contestant
_SOFTWARE = "commit", "algorithms", "python", "numpy", "scipy", "numba", "processor"


@dataclass(frozen=True)
class Rerun:
    """A bundle's comparison beside its repetition."""

    original: Comparison
    repeated: Comparison

    @functools.cached_property
    def differences(self) -> dict[tuple[str, str, int], list[str]]:
        """For each contestant, problem and shuffled copy: which of its outcome and counts moved."""
        again = {(r.contestant, r.problem, r.permutation): r for r in self.repeated.runs}
        keys = (((r.contestant, r.problem, r.permutation), r) for r in self.original.runs)
        return {key: _moved(run, again.get(key)) for key, run in keys}

    @property
    def identical(self) -> bool:
        """Whether every run had the same outcome, iterations and counts."""
        return not any(self.differences.values())

    @functools.cached_property
    def held(self) -> dict[str, bool]:
        """For time, iterations and, if they were counted, instructions: is the winner the same?"""
        metrics = ["time", "iterations", *["instructions"] * self.original.settings.instructions]
        winners = {metric: [_winner(each, metric) for each in self._both] for metric in metrics}
        return {metric: before == now for metric, (before, now) in winners.items()}

    @property
    def _both(self) -> tuple[Comparison, Comparison]:
        return self.original, self.repeated

    def _counts(self) -> Iterator[list[Any]]:
        for name in self.original.contestants:
            own = {key: moved for key, moved in self.differences.items() if key[0] == name}
            changed = [f"{key[1]} ({', '.join(moved)})" for key, moved in own.items() if moved]
            listed = "; ".join(changed[:_FEW]) + "; ..." * (len(changed) > _FEW)
            yield [name, len(own), len(own) - len(changed), listed or None]

    def _notes(self) -> Iterator[str]:
        for key in _SOFTWARE:
            before, now = (sorted({m.get(key, "unknown") for m in c.machines}) for c in self._both)
            if before != now:
                yield f"{key} was {', '.join(before)}, and is {', '.join(now)} here."
        for old, new in zip(*(each.contestant_entries for each in self._both)):
            if old.library != new.library:
                yield f"{old.name} ran on {old.library}, and on {new.library} here."
        yield from self.repeated.notes

    def _document(self) -> Document:
        verdicts = [
            [metric, *(_winner(each, metric) for each in self._both), "yes" if holds else "NO"]
            for metric, holds in self.held.items()
        ]
        tables = [
            Table("Counts", ["Contestant", "Runs", "Identical", "Different"], list(self._counts())),
            Table("Verdicts", ["Metric", "Winner before", "Winner now", "Held"], verdicts),
        ]
        same = sum(not moved for moved in self.differences.values())
        verdict = [f"The counts are identical in {same} of {len(self.differences)} runs."]
        for metric, holds in self.held.items():
            verdict.append(f"The verdict on {metric} {'held' if holds else 'did not hold'}.")
        return Document("Rerun", " ".join(verdict), tables, notes=list(self._notes()))

    def show(self) -> None:
        self._document().show()

    def __str__(self) -> str:
        return self._document().text()


def _winner(comparison: Comparison, metric: str) -> str:
    return (metric in comparison.metrics and comparison.analysis(metric).winner) or "none"


def _moved(old: Measurement, new: Measurement | None) -> list[str]:
    if new is None:
        return ["not run"]
    before, now = (
        {**r.counts, "outcome": r.outcome, "iterations": r.iterations} for r in (old, new)
    )
    return sorted(name for name in before | now if before.get(name) != now.get(name))


def rerun(
    file: FilePath, out: FilePath, *, trust: bool = False, jobs: int = 1, progress: bool = False
) -> Rerun:
    """Measure a bundle's comparison again, and keep the new runs in the folder `out`.

    A bundle holds code, which runs with your rights. So this needs `trust=True`.
    """
    if trust is not True:
        raise InputError(
            f"{file} holds code, which a rerun runs with your rights. Read its sources, and then "
            "give --trust. `pivotlab report` shows its results without running anything."
        )
    original, jobs = load_comparison(file), whole_number(jobs, "jobs", 1)
    # The bundle's code gets a process of its own, so that it leaves this one as it was.
    with archive.unpacked(as_path(file)) as folder, Worker(is_for_timing=False) as worker:
        try:
            worker.call(_repeat, folder, as_path(out).resolve(), jobs, progress, seconds=math.inf)
        except WorkFailed as failure:
            raise InputError(f"{file} could not be run again: {failure}") from None
    return Rerun(original, load_comparison(out))


def _repeat(folder: Path, out: Path, jobs: int, progress: bool) -> None:
    with Store(folder, create=False) as store:
        plan, machines = latest_plan(store), store.machines().values()
    python = next((machine["python"] for machine in machines), "")
    cases = [_case(folder, item, python) for item in plan.inputs if "problem" in item.kind]
    (folder / WORKING_FOLDER).mkdir(parents=True, exist_ok=True)
    os.chdir(folder / WORKING_FOLDER)
    sys.path += map(str, sorted((folder / "sources").iterdir()))
    for item in plan.inputs:
        if item.kind == "plugin":
            registry.load_plugin(folder / member_name(item))
    kept = {item.name: item for item in plan.inputs if "contestant" in item.kind}
    places = {item.name: folder / member_name(item) for item in plan.inputs if item.kind == "model"}
    field = {
        e.name: _contestant(folder, e, kept.get(e.name), python, places) for e in plan.contestants
    }
    compare(field, cases, out=out, jobs=jobs, fresh=True, progress=progress, **vars(plan.settings))


def _contestant(
    folder: Path, entry: ContestantEntry, kept: Input | None, python: str, places: dict[str, Path]
) -> Any:
    """Go by the sources where they suffice, so that what runs is what a referee has read."""
    if kept is None or kept.kind == "named contestant":
        name = entry.full_name
        for file, place in places.items():
            name = name.replace(f"={quoted(file)}", f"={quoted(str(place))}")
        return name
    return models.moved(_unpickled(folder / member_name(kept), python), places)


def _unpickled(file: Path, python: str) -> Any:
    data = file.read_bytes()
    is_other = python.split(".")[:2] != list(map(str, sys.version_info[:2]))
    if is_other and b"marshal" in data:  # it holds bytecode, and another version's can crash Python
        raise InputError(f"It holds Python objects, which need Python {python}.")
    return pickle.loads(data)


def _loaded(file: Path, python: str) -> Any:
    found = _unpickled(file, python)
    return found.load() if isinstance(found, Case) else found


def _case(folder: Path, item: Input, python: str) -> Case:
    if item.kind == "problem object":
        return Case(item.name, functools.partial(_loaded, folder / member_name(item), python))
    if item.kind == "problem file":
        return sources.case_of(item.name, folder / member_name(item), item.relax)
    collection, _, name = item.path.partition("/")
    file = (local_folder(collection) / name).resolve()
    if not file.is_file() or inputs.file_digest(file) != item.sha256:
        raise InputError(f"{file} is not the file that was run. Run: pivotlab fetch {collection}")
    return sources.case_of(item.name, file, item.relax)
