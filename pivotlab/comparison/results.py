"""`Comparison`: the runs of some contestants on some problems, and all that is made from them."""

from __future__ import annotations

import collections
import dataclasses
import functools
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pivotlab import registry
from pivotlab.comparison.analysis import Analysis
from pivotlab.comparison.records import Measurement, Outcome, ProblemEntry, Settings
from pivotlab.comparison.store import Plan, Store
from pivotlab.comparison.tasks import SHUFFLED_KINDS
from pivotlab.errors import InputError, PivotlabWarning
from pivotlab.problems.formats.text import FilePath

if TYPE_CHECKING:
    from pivotlab.comparison.reports.document import Document

#: Two optima agree within this, relative to 1 plus their size. Each may be off by 1e-6.
AGREEMENT = 1e-5


def permutations_of(problem: ProblemEntry, settings: Settings) -> range:
    return range(1 + settings.permutations * (problem.kind in SHUFFLED_KINDS))


class Comparison:
    """`runs` lists every `Measurement`. `notes` holds all that a reader must know of them."""

    def __init__(
        self, plan: Plan, runs: list[Measurement], machines: Any = (), measured: int = 0
    ) -> None:
        self.settings, self.contestant_entries = plan.settings, plan.contestants
        self.machines: list[dict[str, str]] = list(machines)
        self.measured = measured  # the runs that were made now, and not found in the store
        self.notes, self.runs = list(plan.notes), []
        self.problem_entries: list[ProblemEntry] = []
        by_problem = collections.defaultdict(list)
        for run in runs:
            by_problem[run.problem].append(run)
        for problem in plan.problems:
            own = by_problem[problem.name]
            if len(own) == len(plan.contestants) * len(permutations_of(problem, plan.settings)):
                self.problem_entries.append(problem)
                self.runs += self._cross_checked(problem, own)
        self.contestants = [entry.name for entry in self.contestant_entries]
        self.problems = [entry.name for entry in self.problem_entries]
        self._analyses: dict[Any, Analysis] = {}
        self._note_limits(plan)

    @classmethod
    def from_store(cls, store: Store, plan: Plan, measured: int = 0) -> Comparison:
        runs = [
            run
            for problem in plan.problems
            for permutation in permutations_of(problem, plan.settings)
            for run in store.runs(
                problem, plan.contestants, plan.settings.key(permutation)
            ).values()
        ]
        used = {run.machine for run in runs}
        return cls(plan, runs, [m for key, m in store.machines().items() if key in used], measured)

    def _note_limits(self, plan: Plan) -> None:
        if unfinished := len(plan.problems) - len(self.problems):
            self.notes.append(
                f"{unfinished} of the {len(plan.problems)} problems lack some runs, and are left "
                "out. Compare again to finish them."
            )
        if plan.settings.permutations and any(p.kind == "nonlinear" for p in plan.problems):
            self.notes.append("Nonlinear programs are not shuffled.")
        if len(machines := {run.machine for run in self.runs}) > 1:
            mixed = len({(run.problem, run.machine) for run in self.runs}) - len(self.problems)
            advice = (
                "Some problems' runs are split between them, so do not trust the times; use --fresh"
                if mixed
                else "Each problem ran on one, so ratios are fair but times are not comparable"
            )
            self.notes.append(f"The timings come from {len(machines)} machines. {advice}.")
            warnings.warn(self.notes[-1], PivotlabWarning, stacklevel=4)

    def _cross_checked(self, problem: ProblemEntry, runs: list[Measurement]) -> list[Measurement]:
        """Settle unproven claims by the proven ones, and note where proven ones disagree."""
        proven = [run for run in runs if run.outcome == Outcome.SOLVED]
        if not proven:
            return runs
        convex = problem.kind != "nonlinear"
        ordered = sorted(proven, key=lambda run: (run.status, run.objective or 0.0))
        if not _agree(ordered[0], ordered[-1]):
            claims = " but ".join(
                f"{r.contestant} finds {_claim(r)}" for r in (ordered[0], ordered[-1])
            )
            heading = "Contestants disagree on" if convex else "There are several local answers to"
            self.notes.append(f"{heading} {problem.name}: {claims}.")

        def settled(run: Measurement) -> Measurement:
            if run.outcome != Outcome.UNVERIFIED:
                return run
            if witness := next((other for other in proven if _agree(run, other)), None):
                message = f"Confirmed by {witness.contestant}."
                return dataclasses.replace(run, outcome=Outcome.SOLVED, message=message)
            message = (
                f"It claimed {_claim(run)}; {proven[0].contestant} proved {_claim(proven[0])}."
            )
            return (
                dataclasses.replace(run, outcome=Outcome.WRONG, message=message) if convex else run
            )

        return [settled(run) for run in runs]

    @functools.cached_property
    def metrics(self) -> list[str]:
        return ["time", "iterations", *sorted({name for run in self.runs for name in run.counts})]

    def analysis(
        self, metric: str = "time", baseline: str | None = None, level: float = 0.05
    ) -> Analysis:
        """Return the statistics of time, iterations or a count. The baseline is the first."""
        if baseline is not None and baseline not in self.contestants:
            baseline = _canonical(baseline)
        key = metric, baseline, level
        if key not in self._analyses:
            self._analyses[key] = Analysis(self, *key)
        return self._analyses[key]

    @property
    def verdict(self) -> str:
        return self.analysis().verdict

    def _document(self, **choices: Any) -> Document:
        from pivotlab.comparison.reports.contents import document

        return document(self.analysis(**choices))

    def show(self, **choices: Any) -> None:
        """Print the summary. The choices are those of `analysis`."""
        self._document(**choices).show()

    def save(self, folder: FilePath, formats: Any = ("html",), **choices: Any) -> list[Path]:
        """Write reports: any of html, csv, json, markdown, latex and pdf, or all."""
        return self._document(**choices).save(folder, formats)

    def to_frame(self) -> Any:
        """Return a pandas data frame with a row for each run."""
        from pivotlab.comparison.reports.contents import runs_table

        return runs_table(self).to_frame()

    def __str__(self) -> str:
        return self._document().text()

    def __repr__(self) -> str:
        size = f"{len(self.contestants)} contestants on {len(self.problems)} problems"
        return f"<Comparison of {size}. {self.verdict}>"

    def _repr_html_(self) -> str:
        return self._document().html(fragment=True)


def _agree(first: Measurement, second: Measurement) -> bool:
    if first.status != second.status or first.status != "optimal":
        return first.status == second.status
    if first.objective is None or second.objective is None:
        return False
    return abs(first.objective - second.objective) <= AGREEMENT * (1 + abs(second.objective))


def _claim(run: Measurement) -> str:
    has_value = run.status == "optimal" and run.objective is not None
    return f"{run.objective:.10g}" if has_value else f"it {run.status}"


def _canonical(name: str) -> str:
    try:
        return str(registry.configure(name))
    except InputError:
        return name


def load_comparison(folder: FilePath, everything: bool = False) -> Comparison:
    """Open the latest comparison in a results folder.

    With `everything`, add the contestants and problems of earlier ones that had its settings.
    """
    with Store(folder, create=False) as store:
        plans = (plan for plan in store.plans() if plan.problems)
        latest = next(plans, None)
        if latest is None:
            raise InputError(f"There are no results in {folder} yet.")
        for plan in plans if everything else ():
            if plan.settings == latest.settings:
                names = {entry.name for entry in latest.contestants}
                latest.contestants += [e for e in plan.contestants if e.name not in names]
                known = {key for entry in latest.problems for key in (entry.name, entry.digest)}
                latest.problems += [e for e in plan.problems if not known & {e.name, e.digest}]
        return Comparison.from_store(store, latest)
