"""`compare`: plan the runs, reuse those that are stored, and measure the rest."""

from __future__ import annotations

import contextlib
import dataclasses
import warnings
from collections.abc import Iterator
from typing import Any, Self

from pivotlab.algorithms.api import DEFAULTS
from pivotlab.comparison import identity, shipping, sources
from pivotlab.comparison.cluster import Cluster
from pivotlab.comparison.contestants import Contestant, contestants
from pivotlab.comparison.measuring import Job
from pivotlab.comparison.pool import Pool
from pivotlab.comparison.progress import Advance, progress_bar
from pivotlab.comparison.records import ProblemEntry, Settings
from pivotlab.comparison.results import Comparison, permutations_of
from pivotlab.comparison.store import Plan, Store
from pivotlab.errors import InputError, PivotlabError, PivotlabWarning, suggest, whole_number
from pivotlab.problems.formats.text import FilePath
from pivotlab.problems.problem import Problem
from pivotlab.problems.sets.suites import Case, default_suite


def compare(
    names: Any,
    problems: Any = None,
    *,
    out: FilePath | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    fresh: bool = False,
    relax: bool = False,
    progress: bool = False,
    **settings: Any,
) -> Comparison:
    """Run contestants on problems, verify every answer, and return the comparison.

    `names` holds names, grids or functions. `problems` holds suites, files, folders, problems or
    `Case`s. With `out`, runs are stored in that folder and reused, unless `fresh`. The settings
    are `time_limit`, `iteration_limit`, `memory_limit` (GB), `repeats`, `threads`,
    `permutations`, `seed`, `profile` and `trace`.
    """
    chosen = settings_from(settings)
    cases = None if problems is None else sources.cases(problems, relax)
    field, notes = contestants(names)
    with Runner(chosen, out, jobs, scheduler, fresh, progress) as runner:
        return runner.run(field, cases or default_cases(field), notes)


def settings_from(given: dict[str, Any]) -> Settings:
    known = [field.name for field in dataclasses.fields(Settings)]
    for name in given.keys() - known:
        raise InputError(f"There is no setting named {name}. {suggest(name, known)}")
    return Settings(**{name: value for name, value in given.items() if value is not None})


def default_cases(field: list[Contestant]) -> list[Case]:
    """Return the default suite of the first kind of problem that all contestants take."""
    for kind in DEFAULTS:
        if all(kind in each.kinds for each in field) and (name := default_suite(kind)):
            return sources.cases(name)
    raise InputError("No built-in suite fits all of these contestants. Give the problems.")


class Runner:
    """A store and warm workers, for one comparison or several."""

    def __init__(
        self,
        settings: Settings,
        out: FilePath | None = None,
        jobs: int = 1,
        scheduler: str | None = None,
        fresh: bool = False,
        progress: bool = False,
    ) -> None:
        jobs = whole_number(jobs, "jobs", 1)
        self.settings, self.fresh, self.progress = settings, fresh, progress
        self._place = f"a Dask cluster at {scheduler}" if scheduler else f"{jobs} at a time"
        with contextlib.ExitStack() as stack:
            self.store = stack.enter_context(Store(out))
            self._workers = Cluster(scheduler) if scheduler else Pool(jobs, settings)
            stack.callback(self._workers.close)
            self._cleanup = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def run(self, field: list[Contestant], cases: list[Case], notes: Any = ()) -> Comparison:
        self._plan = plan = Plan(self.settings, [], [], [])
        self._number = self.store.begin(self.settings)
        for member in [*(contestant.entry for contestant in field), *notes]:
            self._enrol(member)
        machines, measured = set(), 0
        total = len(cases) * len(field) * (1 + self.settings.permutations)
        with progress_bar(total, self.progress) as advance:
            for done in self._workers.run(self._jobs(field, cases, advance)):
                if done.machine["id"] not in machines:
                    machines.add(done.machine["id"])
                    self.store.add_machine(done.machine | {"problems run": self._place})
                key = self.settings.key(done.measurement.permutation)
                self.store.add(done.problem, done.contestant, key, done.measurement)
                measured += 1
                advance(done.problem.name, 1)
        if not plan.problems:
            raise InputError(f"No problem could be used. {plan.notes[-1]}")
        return Comparison.from_store(self.store, plan, measured)

    def _enrol(self, member: Any) -> None:
        plan = self._plan
        lists = {str: plan.notes, ProblemEntry: plan.problems}
        lists.get(type(member), plan.contestants).append(member)  # type: ignore[attr-defined]
        self.store.enrol(self._number, member)

    def _jobs(self, field: list[Contestant], cases: list[Case], advance: Advance) -> Iterator[Job]:
        """Read one problem at a time, so that a large suite needs no more memory than one."""
        settings = self.settings
        names: dict[str, str] = {}  # by digest
        for case in cases:
            steps = len(field) * (1 + settings.permutations)
            try:
                entry, packed = _loaded(case)
                if entry.digest in names:  # it would count as independent evidence
                    raise InputError(f"It is the same as {names[entry.digest]}.")
            except InputError as error:
                self._enrol(note := f"The problem {case.name} is left out: {error}")
                warnings.warn(note, PivotlabWarning, stacklevel=2)
                advance(case.name, steps)
                continue
            names[entry.digest] = case.name
            self._enrol(entry)
            for permutation in permutations_of(entry, settings):
                stored = self.store.runs(entry, self._plan.contestants, settings.key(permutation))
                missing = [
                    (each.entry, each.packed)
                    for each in field
                    if self.fresh or each.entry.name not in stored
                ]
                steps -= len(missing)
                if missing:
                    yield Job(entry, packed, permutation, missing, settings)
            advance(case.name, steps)


def _loaded(case: Case) -> tuple[ProblemEntry, bytes]:
    try:
        problem = case.load()
    except Exception as error:
        cause = error if isinstance(error, PivotlabError) else f"{type(error).__name__}: {error}"
        raise InputError(str(cause)) from error
    if not isinstance(problem, Problem):
        raise InputError(f"Its loader returned a {type(problem).__name__}.")
    problem._validate()
    entry = ProblemEntry(case.name, identity.problem_digest(problem), problem.kind, *problem.shape)
    try:
        return entry, shipping.pack(case if problem.kind == "nonlinear" else problem, case.name)
    except InputError:
        return entry, shipping.pack(problem if problem.kind == "nonlinear" else case, case.name)
