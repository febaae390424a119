"""`check`: test a strategy's promises in a process that has bounds checking on.

A family states its roles' own promises in `conformance.py`, as `CHECKS`: by role class, a list of
functions of a `Configuration`. A function's docstring is the promise, and it raises
`AssertionError` with the detail when that is broken.
"""

from __future__ import annotations

import importlib
import importlib.util
import inspect
import os
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from pivotlab._naming.loading import home_of
from pivotlab._progress import progress_bar
from pivotlab.comparison.checking import awkward, hosts
from pivotlab.comparison.reports.document import Document
from pivotlab.comparison.reports.table import Table
from pivotlab.comparison.running import shipping, tasks
from pivotlab.comparison.running.memory import memory_share
from pivotlab.comparison.running.process import (
    PREPARATION_SECONDS,
    Worker,
    WorkFailed,
)
from pivotlab.comparison.storing.records import Outcome
from pivotlab.compose.origin import is_ours
from pivotlab.errors import PivotlabError, UnsupportedError
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.oversight import line_of
from pivotlab.registry import Configuration

_SOLVE_SECONDS = 5.0
_CHECK_SECONDS = 120.0
_ITERATION_LIMIT = 50_000

_Check = tuple[str, Callable[..., Any], tuple[Any, ...]]  # a promise, and the call that tests it


@dataclass(frozen=True)
class Finding:
    subject: str
    promise: str
    holds: bool
    detail: str = ""


@dataclass(frozen=True)
class CheckReport:
    findings: list[Finding]

    @property
    def passed(self) -> bool:
        return all(finding.holds for finding in self.findings)

    def _document(self) -> Document:
        rows = [[f.subject, f.promise, "kept" if f.holds else "BROKEN"] for f in self.findings]
        notes = [f"{f.subject}: {f.detail}" for f in self.findings if f.detail and f.holds]
        broken = [
            f"{f.subject} breaks: {f.promise} {f.detail}" for f in self.findings if not f.holds
        ]
        verdict = "\n".join(broken) or f"All {len(rows)} promises are kept."
        table = Table("Promises", ["Subject", "Promise", "Result"], rows)
        return Document("Check", verdict, [table], notes=notes)

    def show(self) -> None:
        self._document().show()

    def __str__(self) -> str:
        return self._document().text()


def check(
    name: str, role: str | None = None, *, progress: bool = False, thorough: bool = False
) -> CheckReport:
    """Check each strategy or algorithm that a name or grid means. `role` narrows the name.

    A user's strategy runs in its role's main algorithm, with the bounds checked in its own code
    and in the kernels that it calls. With `thorough` it runs in every algorithm that can use it,
    and they are compiled with bounds checks too. Built-in strategies are always checked so.
    """
    subjects = hosts.named(name, role)
    thorough = thorough or any(is_ours(subject.cls.__module__) for subject in subjects)
    plan = [(subject, each) for subject in subjects for each in _checks(subject, thorough)]
    findings: list[Finding] = []
    environment = {
        "PIVOTLAB_BOUNDSCHECK": "1" if thorough else "user",
        "PIVOTLAB_COMPILE_JOBS": os.environ.get("PIVOTLAB_COMPILE_JOBS", ""),
        "PIVOTLAB_QUIET": "1",  # its bar would be drawn over ours
    }
    with (
        Worker(1, memory_share(1), environment) as worker,
        progress_bar(len(plan), progress) as advance,
    ):
        uncompiled = set()
        advance("a first check has to compile", 0)
        for subject, (promise, function, arguments) in plan:
            label = f"{subject.cls._role.__name__} {subject}"
            if subject not in uncompiled:
                findings.append(Finding(label, promise, *_tested(worker, function, arguments)))
                if function is _compiles and not findings[-1].holds:
                    uncompiled.add(subject)
            advance(label, 1)
    return CheckReport(findings)


def _tested(worker: Worker, function: Any, arguments: Any) -> tuple[bool, str]:
    packed = shipping.pack((function, arguments), "The strategy")
    seconds = PREPARATION_SECONDS if function is _compiles else _CHECK_SECONDS
    try:
        return worker.call(_run, packed, seconds=seconds)
    except WorkFailed as failure:
        return False, str(failure)


def _run(packed: bytes) -> tuple[bool, str]:
    return attempted(*pickle.loads(packed))


def attempted(function: Any, arguments: Any) -> tuple[bool, str]:
    """Return whether a promise holds, and the detail."""
    try:
        return True, str(function(*arguments) or "")
    except AssertionError as error:
        return False, str(error).strip()
    except PivotlabError as error:
        return False, str(error)
    except Exception as error:
        return False, f"{type(error).__name__}{line_of(error)}: {error}"


def _checks(subject: Configuration, thorough: bool) -> Iterator[_Check]:
    is_algorithm = issubclass(subject.cls, Algorithm)
    found: Any = [(None, subject)] if is_algorithm else hosts.main_first(subject)
    main = found[0][1] if found else None
    yield "It compiles, and has every method of its role.", _compiles, (subject, main)
    yield from checks_in(subject, found if thorough else found[:1])


def checks_in(subject: Configuration, places: list[Any]) -> Iterator[_Check]:
    """Yield its role's checks, and those in each algorithm: as it is by default, and with it."""
    for function in _role_checks(subject.cls):
        yield promise_of(function), function, (subject,)
    for default, host in places:
        for kind in host.cls.problem_kinds:
            promise = (
                f"{host} solves plain {kind} programs, and on awkward ones stays in bounds and "
                "makes no false claim."
            )
            yield promise, _solves, (host, default, kind)


def promise_of(check: Callable[..., Any]) -> str:
    return " ".join((inspect.getdoc(check) or check.__name__).split("\n\n")[0].split())


def _role_checks(cls: type) -> list[Any]:
    found: dict[Any, None] = {}
    for home in filter(None, dict.fromkeys(home_of(base.__module__) for base in cls.__mro__)):
        is_package = hasattr(importlib.import_module(home), "__path__")
        module = f"{home if is_package else home.rpartition('.')[0]}.conformance"
        checks = importlib.util.find_spec(module) and importlib.import_module(module).CHECKS
        for role, functions in (checks or {}).items():
            found |= dict.fromkeys(functions if issubclass(cls, role) else ())
    return list(found)


def _compiles(subject: Configuration, host: Configuration | None) -> None:
    if not issubclass(subject.cls, Algorithm):
        subject.cls()
    if host is not None:  # all its parts at once, so that every core has work
        host.cls(host).compile()


def _attempt(configuration: Configuration, trial: awkward.Trial) -> dict[str, Any]:
    problem, solver = trial.case.load(), configuration.cls(configuration)
    try:
        result = solver.solve(problem, time_limit=_SOLVE_SECONDS, iteration_limit=_ITERATION_LIMIT)
    except UnsupportedError:
        return {"outcome": Outcome.UNSUPPORTED, "status": "", "message": ""}
    except Exception as error:
        raise AssertionError(f"On the problem '{trial.case.name}': {error}") from error
    return tasks.judged(problem, result)


def _solves_alone(run: dict[str, Any]) -> bool:
    return run["outcome"] == Outcome.SOLVED and not run["finished_by"]


def _solves(host: Configuration, default: Configuration | None, kind: str) -> str:
    """Return a remark on the awkward problems that were left unsolved, as a weak method may."""
    unsolved = []
    for trial in awkward.trials(kind):
        run, where = _attempt(host, trial), f"On the problem '{trial.case.name}'"
        outcome, status = run["outcome"], run["status"]
        answered = outcome in (Outcome.SOLVED, Outcome.UNVERIFIED)
        if outcome == Outcome.WRONG:
            raise AssertionError(f"{where} it made a false claim. {run['message']}")
        if run.get("finished_by"):  # which says nothing for the subject
            answered, outcome = False, f"finished by {run['finished_by']}"
        if answered and status != trial.status:
            raise AssertionError(f"{where} it claimed {status}, but the answer is {trial.status}.")
        if answered or outcome == Outcome.UNSUPPORTED:
            continue
        if trial.is_plain and (not default or _solves_alone(_attempt(default, trial))):
            raise AssertionError(
                f"{where}, a plain one, the outcome is {outcome}. {run['message']}"
            )
        unsolved.append(f"{trial.case.name} ({outcome})")
    return f"{host} did not solve: {', '.join(unsolved)}." if unsolved else ""
