"""`Comparison`: the runs of some contestants on some problems, and all that is made from them."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pivotlab import registry
from pivotlab.comparison.analysis import Analysis
from pivotlab.comparison.analysis.evidence import Evidence
from pivotlab.comparison.reports import journal
from pivotlab.comparison.reports.contents import document, runs_table
from pivotlab.comparison.reports.document import Document
from pivotlab.comparison.storing import archive
from pivotlab.comparison.storing.attachments import Attachments
from pivotlab.comparison.storing.records import Origin, Plan
from pivotlab.comparison.storing.store import FILE_NAME, Store
from pivotlab.errors import InputError, PivotlabWarning, suggest
from pivotlab.problems import decisions
from pivotlab.problems.formats.text import FilePath, as_path


class Comparison(Evidence):
    """`runs` lists every `Measurement`. `notes` holds all that a reader must know of them."""

    _decisions = Attachments()

    @classmethod
    def from_store(cls, store: Store, plan: Plan, measured: int = 0) -> Comparison:
        runs = [
            run
            for problem in plan.problems
            for permutation in plan.settings.permutations_of(problem)
            for run in store.runs(
                problem, plan.contestants, plan.settings.key(permutation)
            ).values()
        ]
        if store.damage:
            plan = dataclasses.replace(plan, notes=[store.damage_note, *plan.notes])
            warnings.warn(store.damage_note, PivotlabWarning, stacklevel=3)
        used = {run.conditions or run.machine for run in runs}
        found = cls(plan, runs, [m for key, m in store.machines().items() if key in used], measured)
        found._decisions = store.decisions
        return found

    @functools.cached_property
    def _analysed(self) -> dict[Any, Analysis]:
        return {}

    def analysis(
        self, metric: str = "time", baseline: str | None = None, level: float = 0.05
    ) -> Analysis:
        """Return the statistics of one of the `metrics`. The baseline is the first."""
        if baseline is not None and baseline not in self.contestants:
            baseline = _canonical(baseline)
            labels = (e.name for e in self.contestant_entries if e.labelled == baseline)
            baseline = next(labels, baseline)
        key = metric, baseline, level
        if key not in self._analysed:
            self._analysed[key] = Analysis(self, *key)
        return self._analysed[key]

    @property
    def verdict(self) -> str:
        return self.analysis().verdict

    def _document(self, convergence: Any = (), **choices: Any) -> Document:
        return document(self.analysis(**choices), convergence)

    def show(self, **choices: Any) -> None:
        """Print the summary. The choices are those of `analysis`."""
        self._document(**choices).show()

    def save(self, folder: FilePath, formats: Any = ("html",), **choices: Any) -> list[Path]:
        """Write reports: any of html, csv, json, markdown, latex and pdf, or all.

        The choices are those of `analysis`, and `convergence`: the problems whose traces to plot.
        """
        return self._document(**choices).save(folder, formats)

    def plot(
        self,
        kind: str = "profile",
        ax: Any = None,
        *,
        width: float = journal.COLUMN_INCHES,
        problem: str | None = None,
        column: str | None = None,
        **choices: Any,
    ) -> Any:
        """Return a Matplotlib figure of so many inches, or draw on the axes `ax`.

        The kinds are profile, ratios, effects, wins and convergence. The last shows a trace's
        `column` on a `problem`. For wins, `column` may name a feature. The choices are those of
        `analysis`.
        """
        return journal.plot(self.analysis(**choices), kind, ax, width, problem, column)

    def to_frame(self) -> Any:
        """Return a pandas data frame with a row for each run, and its problem's features."""
        return runs_table(self, with_features=True).to_frame()

    def decisions(
        self, contestant: str | None = None, problem: str | None = None, role: str | None = None
    ) -> decisions.Decisions:
        """Return what a strategy recorded on one problem, or on all in turn.

        The contestant and the role may be left out where only one recorded anything.
        """
        runs = [run for run in self.runs if run.decisions]
        if contestant is not None and contestant not in self.contestants:
            contestant = _canonical(contestant)
        contestant = _one("contestant", contestant, [run.contestant for run in runs])
        runs = [run for run in runs if run.contestant == contestant]
        if problem is not None:
            _one("problem", problem, [run.problem for run in runs])
        found = []
        for run in (run for run in runs if problem in (None, run.problem)):
            if (data := self._decisions.read(run.decisions)) is None:
                raise InputError(
                    f"The decisions of {contestant} on {run.problem} are missing or damaged. They "
                    "stay in the folder where they were made. Compare again with --fresh."
                )
            by_role = decisions.from_bytes(data)
            found.append((run.problem, by_role[_one("role", role, list(by_role))]))
        return decisions.joined(found)

    def __str__(self) -> str:
        return self._document().text()

    def __repr__(self) -> str:
        size = f"{len(self.contestants)} contestants on {len(self.problems)} problems"
        return f"<Comparison of {size}. {self.verdict}>"

    def _repr_html_(self) -> str:
        return self._document().html(fragment=True)


def _one(kind: str, wanted: str | None, found: list[str]) -> str:
    if not found:
        raise InputError("No contestant recorded any decisions.")
    if wanted is None and len(set(found)) > 1:
        raise InputError(f"Name the {kind}. {suggest('', set(found))}")
    if wanted is not None and wanted not in found:
        raise InputError(f"The {kind} {wanted} has no decisions. {suggest(wanted, set(found))}")
    return wanted or found[0]


def _canonical(name: str) -> str:
    try:
        return str(registry.configure(name))
    except InputError:
        return name


@contextlib.contextmanager
def opened(source: FilePath) -> Iterator[Store]:
    """Open the store of a results folder, or of a bundle. Nothing in either is run."""
    with contextlib.ExitStack() as stack:
        if as_path(source).is_file() and as_path(source).name != FILE_NAME:
            source = stack.enter_context(archive.unpacked(as_path(source), only=FILE_NAME))
        yield stack.enter_context(Store(source, create=False))


def latest_plan(store: Store) -> Plan:
    latest = next((plan for plan in store.plans() if plan.problems), None)
    if latest is None:
        assert store.path is not None
        raise InputError(store.damage_note or f"There are no results in {store.path.parent} yet.")
    return latest


def load_comparison(folder: FilePath, everything: bool = False) -> Comparison:
    """Open the latest comparison in a results folder or a bundle.

    With `everything`, add the contestants and problems of earlier ones that had its settings.
    Damaged records are named in a warning and left out, with the problems that need them.
    """
    with opened(folder) as store:
        latest = latest_plan(store)
        for plan in store.plans() if everything else ():
            if plan.settings == latest.settings:
                names = {key for entry in latest.contestants for key in (entry.name, entry.code)}
                latest.contestants += [e for e in plan.contestants if not names & {e.name, e.code}]
                known = {key for entry in latest.problems for key in (entry.name, entry.digest)}
                latest.problems += [e for e in plan.problems if not known & {e.name, e.digest}]
                latest.origin = _joined(latest.origin, plan.origin)
        comparison = Comparison.from_store(store, latest)
    if store.damage and not comparison.runs:
        raise InputError(f"{store.damage_note} No problem has all of its runs.")
    return comparison


def _joined(latest: Origin | None, earlier: Origin | None) -> Origin | None:
    if latest is None or earlier is None:
        return None
    return dataclasses.replace(
        latest,
        problems=list(dict.fromkeys([*latest.problems, *earlier.problems])),
        plugins=list(dict.fromkeys([*latest.plugins, *earlier.plugins])),
        needs_python=latest.needs_python or earlier.needs_python,
    )
