"""What every study shares: its options, its report, and being found by name."""

from __future__ import annotations

import importlib
import pkgutil
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from pivotlab import studies
from pivotlab.comparison.reports.document import Document, Figure
from pivotlab.comparison.reports.table import Table
from pivotlab.comparison.results import Comparison
from pivotlab.comparison.runner import compare
from pivotlab.comparison.running import sources
from pivotlab.comparison.running.contestants import listed
from pivotlab.errors import InputError, suggest, whole_number
from pivotlab.problems.formats.text import FilePath, as_path
from pivotlab.problems.sets.suites import Case

__all__ = ["Claim", "Figure", "StudyOptions", "StudyReport", "Table", "available", "study"]


@dataclass(frozen=True)
class StudyOptions:
    out: Path | None = None
    problems: Sequence[Any] = ()  # the user's, for the experiment that takes real problems
    quick: bool = False  # fewer and smaller problems, for a first look and for tests
    seed: int = 0
    jobs: int = 1
    progress: bool = False

    def cases(self, default: Any, kind: str | None = None) -> list[Case]:
        """Return the user's problems, which must be of this kind, or else the default ones."""
        found = sources.cases(self.problems or default)
        for each in found if self.problems and kind else ():
            if (other := each.load().kind) != kind:
                raise InputError(f"This study takes {kind} programs, but {each.name} is {other}.")
        return found

    def compare(self, experiment: str, names: Any, problems: Any, **settings: Any) -> Comparison:
        """Run a comparison that resumes from a folder of its own, named after the experiment."""
        out = self.out and self.out / re.sub(r"[^\w-]+", "-", experiment)
        usual = {"seed": self.seed, "repeats": 3 if self.quick else None}
        chosen: Any = usual | settings
        return compare(names, problems, out=out, jobs=self.jobs, progress=self.progress, **chosen)


_SLIGHT = "clear, but under the threshold"


@dataclass(frozen=True)
class Claim:
    """What the paper says, what was measured here, and whether it holds (None: it is not known)."""

    statement: str
    measured: str
    holds: bool | None
    is_testable: bool = True
    is_slight: bool = False  # there is a clear difference, but too small a one to count

    @property
    def verdict(self) -> str:
        """It holds, fails, is clear but under the threshold, is unclear, or cannot be tested."""
        if not self.is_testable:
            return "cannot be tested"
        if self.holds is None and self.is_slight:
            return _SLIGHT
        return "no clear difference" if self.holds is None else "holds" if self.holds else "fails"


@dataclass(frozen=True)
class StudyReport:
    title: str
    claims: Sequence[Claim]
    tables: Sequence[Table] = ()
    figures: Sequence[Figure] = ()
    notes: Sequence[str] = ()

    def _document(self) -> Document:
        words = [claim.verdict for claim in self.claims]
        rows = [[c.statement, c.measured, word] for c, word in zip(self.claims, words)]
        claims = Table("The paper's claims", ["Claim", "Measured", "Verdict"], rows)
        level, untested = words.count("no clear difference"), words.count("cannot be tested")
        verdict = (
            f"Of the paper's {len(rows)} claims, {words.count('holds')} hold here, "
            f"{words.count('fails')} do not, and {level + untested} are unclear: {level} show no "
            f"clear difference, and {untested} cannot be tested."
        )
        if slight := words.count(_SLIGHT):
            verdict += f" In the other {slight} a difference is {_SLIGHT}."
        return Document(self.title, verdict, [*self.tables, claims], self.figures, self.notes)

    def show(self) -> None:
        self._document().show()

    def save(self, folder: FilePath, formats: Any = "all") -> list[Path]:
        return self._document().save(folder, formats)

    def __str__(self) -> str:
        return self._document().text()

    def _repr_html_(self) -> str:
        return self._document().html(fragment=True)


def _modules() -> dict[str, str]:
    found = pkgutil.iter_modules(studies.__path__)
    return {each.name.replace("_", "-"): f"{studies.__name__}.{each.name}" for each in found}


def available() -> dict[str, ModuleType]:
    """Return the studies by name."""
    modules = {name: importlib.import_module(module) for name, module in _modules().items()}
    return {name: module for name, module in modules.items() if hasattr(module, "run")}


def study(
    name: str,
    *,
    out: FilePath | None = None,
    problems: Any = (),
    quick: bool = False,
    seed: int = 0,
    jobs: int = 1,
    progress: bool = False,
) -> StudyReport:
    """Repeat a paper's experiments. With `out`, store the runs and write the report there."""
    module = name in _modules() and importlib.import_module(_modules()[name])
    if not module or not hasattr(module, "run"):
        raise InputError(f"There is no study named {name}. {suggest(name, available())}")
    folder, seed = None if out is None else as_path(out), whole_number(seed, "seed", 0)
    report: StudyReport = module.run(
        StudyOptions(folder, listed(problems), quick, seed, jobs, progress)
    )
    if folder is not None:
        report.save(folder)
    return report
