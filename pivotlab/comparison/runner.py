"""`compare`: plan the runs, reuse those that are stored, and measure the rest."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self

from pivotlab._progress import Advance, progress_bar
from pivotlab.certification.proof import require_certifiable
from pivotlab.comparison.results import Comparison
from pivotlab.comparison.running import inputs, shipping, sources
from pivotlab.comparison.running.cluster import Cluster
from pivotlab.comparison.running.contestants import Contestant, contestants, listed
from pivotlab.comparison.running.measuring import Finished, Job
from pivotlab.comparison.running.pool import Pool
from pivotlab.comparison.storing import identity
from pivotlab.comparison.storing.records import (
    TIMED,
    ContestantEntry,
    Input,
    Measurement,
    Origin,
    Plan,
    ProblemEntry,
    Settings,
)
from pivotlab.comparison.storing.store import Store
from pivotlab.errors import InputError, PivotlabError, PivotlabWarning, suggest, whole_number
from pivotlab.pipeline.api import DEFAULTS
from pivotlab.problems.features import features
from pivotlab.problems.formats.text import FilePath
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.problem import Problem
from pivotlab.problems.sets.suites import Case, default_suite
from pivotlab.registry import loaded_plugins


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

    `names` holds names, grids or functions, or maps labels to them.
    `problems` holds suites, files, folders, problems,
    `Case`s, or models of CVXPY, PuLP or Pyomo. With `out`, runs are stored in that folder and
    reused, unless `fresh`; but times are reused only if they were taken together. The settings
    are `time_limit`, `iteration_limit`, `memory_limit` (GB), `repeats`, `threads`,
    `permutations`, `seed`, `profile`, `trace` and `tolerance`; `strict`, for no recovery;
    `certify`, for exact proofs; and `instructions` and `memory`, for those metrics.
    """
    chosen = settings_from(settings)
    problems = problems if problems is None or isinstance(problems, Mapping) else listed(problems)
    cases = None if problems is None else sources.cases(problems, relax)
    field, notes = contestants(names, chosen.strict)
    with Runner(chosen, out, jobs, scheduler, fresh, progress) as runner:
        origin = _origin(field, problems, jobs, scheduler, relax)
        return runner.run(field, cases or default_cases(field), [origin, *notes])


def _origin(
    field: list[Contestant], problems: Any, jobs: int, scheduler: Any, relax: bool
) -> Origin:
    given = [] if problems is None else [problems] if isinstance(problems, Mapping) else problems
    paths = [os.fspath(each) for each in given if isinstance(each, str | os.PathLike)]
    needs_python = len(paths) < len(given) or not all(each.is_portable for each in field)
    here = Path.cwd()
    plugins = [str(p.relative_to(here) if p.is_relative_to(here) else p) for p in loaded_plugins()]
    return Origin(paths, plugins, int(jobs), scheduler, bool(relax), needs_python)


def settings_from(given: dict[str, Any], metric: str = "") -> Settings:
    if metric in ("instructions", "memory"):  # which are measured only on request
        given = given | {metric: True}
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
        if settings.certify:
            require_certifiable(LinearProgram([0.0]))  # its extra must be there before any run
        self._place = (
            f"on a Dask cluster at {scheduler}"
            if scheduler
            else f"{jobs} problem{'s' * (jobs > 1)} at a time"
        )
        with contextlib.ExitStack() as stack:
            self.store = stack.enter_context(Store(out))
            self._workers = Cluster(scheduler) if scheduler else Pool(jobs, settings)
            stack.callback(self._workers.close)
            self._cleanup = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def run(
        self, field: list[Contestant], cases: list[Case], notes: Any = (), seen: Any = ()
    ) -> Comparison:
        """`seen` holds the entries of problems that must not count again, under any name."""
        self._plan = plan = Plan(self.settings, [], [], [])
        self._number = self.store.begin(self.settings)
        for member in [*(contestant.entry for contestant in field), *notes]:
            self._enrol(member)
        if self.store.path is not None:
            for item in inputs.of_code(self.store.path.parent, field):
                self._enrol(item)
        measured = 0
        total = len(cases) * len(field) * (1 + self.settings.permutations)
        with progress_bar(total, self.progress) as advance:
            for runs in self.measure(self._jobs(field, cases, advance, seen)):
                first = runs[0]
                self.store.add_machine(first.measurement.conditions, first.machine)
                key = self.settings.key(first.measurement.permutation)
                self.store.add_all(
                    first.problem, key, [(r.contestant, self._filed(r)) for r in runs]
                )
                self.store.commit()
                measured += len(runs)
                advance(first.problem.name, len(runs))
        self.store.commit()
        if not plan.problems:
            raise InputError(f"No problem could be used. {plan.notes[-1]}")
        return Comparison.from_store(self.store, plan, measured)

    def measure(self, jobs: Iterable[Job]) -> Iterator[list[Finished]]:
        """Yield each job's runs as it ends. Nothing is stored."""
        return self._workers.run(jobs)

    def _filed(self, run: Finished) -> Measurement:
        if not run.decisions:
            return run.measurement
        return dataclasses.replace(
            run.measurement, decisions=self.store.decisions.add(run.decisions)
        )

    def _enrol(self, member: Any) -> None:
        plan = self._plan
        lists: Any = {
            str: plan.notes,
            ProblemEntry: plan.problems,
            ContestantEntry: plan.contestants,
            Input: plan.inputs,
        }
        if isinstance(member, Origin):
            plan.origin = member
        else:
            lists[type(member)].append(member)
        self.store.enrol(self._number, member)

    def _jobs(
        self, field: list[Contestant], cases: list[Case], advance: Advance, seen: Any
    ) -> Iterator[Job]:
        """Read one problem at a time, so that a large suite needs no more memory than one."""
        settings = self.settings
        names = {entry.digest: entry.name for entry in seen}
        for case in cases:
            steps = len(field) * (1 + settings.permutations)
            try:
                entry, packed = loaded(case)
                if entry.digest in names:  # it would count as independent evidence
                    raise InputError(f"It is the same as {names[entry.digest]}.")
            except InputError as error:
                self._enrol(note := f"The problem {case.name} is left out: {error}")
                warnings.warn(note, PivotlabWarning, stacklevel=2)
                advance(case.name, steps)
                continue
            names[entry.digest] = case.name
            self._enrol(entry)
            if self.store.path is not None:
                self._enrol(inputs.of_problem(self.store.path.parent, case, packed))
            for permutation in settings.permutations_of(entry):
                due = [(each.entry, each.packed) for each in self._due(field, entry, permutation)]
                steps -= len(due)
                if due:
                    yield Job(entry, packed, permutation, due, settings, self._place)
            advance(case.name, steps)

    def _due(self, field: list[Contestant], problem: ProblemEntry, copy: int) -> list[Contestant]:
        """Return those to run. A stored failure stands, but times must come from one sitting."""
        key = self.settings.key(copy)
        stored = {} if self.fresh else self.store.runs(problem, self._plan.contestants, key)
        has = self.store.decisions.has
        stored = {
            name: run for name, run in stored.items() if not run.decisions or has(run.decisions)
        }
        timed = {name: run.sitting for name, run in stored.items() if run.outcome in TIMED}
        if len(stored) == len(field) and len(set(timed.values())) <= 1:
            return []
        return [each for each in field if each.entry.name in timed or each.entry.name not in stored]


def loaded(case: Case) -> tuple[ProblemEntry, bytes]:
    try:
        problem = case.load()
    except Exception as error:
        cause = error if isinstance(error, PivotlabError) else f"{type(error).__name__}: {error}"
        raise InputError(str(cause)) from error
    if not isinstance(problem, Problem):
        raise InputError(f"Its loader returned a {type(problem).__name__}.")
    problem._validate()
    entry = ProblemEntry(case.name, identity.problem_digest(problem), problem.kind, *problem.shape)
    features(problem)  # so that the next call is timed warm, as a contestant is
    began, found = time.perf_counter(), features(problem)
    described: Any = {"features": found, "feature_seconds": time.perf_counter() - began}
    entry = dataclasses.replace(entry, solves=len(getattr(problem, "steps", ())), **described)
    try:
        return entry, shipping.pack(case if problem._has_functions else problem, case.name)
    except InputError:
        return entry, shipping.pack(problem if problem._has_functions else case, case.name)
