"""`Comparison`: the runs of some contestants on some problems, and all that is made from them."""

from __future__ import annotations

import dataclasses
import functools
from pathlib import Path
from typing import Any

from pivotlab import registry
from pivotlab.comparison.analysis import Analysis
from pivotlab.comparison.analysis.evidence import Evidence
from pivotlab.comparison.reports.contents import document, runs_table
from pivotlab.comparison.reports.document import Document
from pivotlab.comparison.storing.records import Origin, Plan
from pivotlab.comparison.storing.store import Store
from pivotlab.errors import InputError
from pivotlab.problems.formats.text import FilePath


class Comparison(Evidence):
    """`runs` lists every `Measurement`. `notes` holds all that a reader must know of them."""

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
        used = {run.conditions or run.machine for run in runs}
        return cls(plan, runs, [m for key, m in store.machines().items() if key in used], measured)

    @functools.cached_property
    def _analysed(self) -> dict[Any, Analysis]:
        return {}

    def analysis(
        self, metric: str = "time", baseline: str | None = None, level: float = 0.05
    ) -> Analysis:
        """Return the statistics of time, iterations or a count. The baseline is the first."""
        if baseline is not None and baseline not in self.contestants:
            baseline = _canonical(baseline)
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

    def to_frame(self) -> Any:
        """Return a pandas data frame with a row for each run."""
        return runs_table(self).to_frame()

    def __str__(self) -> str:
        return self._document().text()

    def __repr__(self) -> str:
        size = f"{len(self.contestants)} contestants on {len(self.problems)} problems"
        return f"<Comparison of {size}. {self.verdict}>"

    def _repr_html_(self) -> str:
        return self._document().html(fragment=True)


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
                latest.origin = _joined(latest.origin, plan.origin)
        return Comparison.from_store(store, latest)


def _joined(latest: Origin | None, earlier: Origin | None) -> Origin | None:
    if latest is None or earlier is None:
        return None
    return dataclasses.replace(
        latest,
        problems=list(dict.fromkeys([*latest.problems, *earlier.problems])),
        plugins=list(dict.fromkeys([*latest.plugins, *earlier.plugins])),
        needs_python=latest.needs_python or earlier.needs_python,
    )
