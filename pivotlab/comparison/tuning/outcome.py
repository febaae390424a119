"""`Tuning`: what a search found, and its report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pivotlab.comparison.analysis import Ratio, statistics
from pivotlab.comparison.reports.document import COLOURS, Document, Figure, as_label
from pivotlab.comparison.reports.plots import plain_ticks
from pivotlab.comparison.reports.table import Table
from pivotlab.comparison.results import Comparison
from pivotlab.comparison.tuning.trials import CAP, Trial
from pivotlab.problems.formats.text import FilePath

_FATES = (
    "The score is the cost over the first configuration's on the training problems, with charges. "
    "It is biased in the leaders' favour. Outraced is clearly worse than the leader. Stopped took "
    f"over {CAP} times the leader's cost, or met a limit, on a problem that the leader solved."
)


@dataclass(frozen=True)
class Tuning:
    """The end of a search. `held_out` compares the winner with the baseline on unseen problems."""

    winner: str
    baseline: str
    metric: str
    survivors: list[str]  # the best first
    dropped: dict[str, int]  # with the number of problems after which each fell
    training: Comparison
    held_out: Comparison
    trials: Sequence[Trial] = ()  # of a search with a budget, in order
    looks: int = 1  # at the held-out problems, with this one
    families: dict[str, str] | None = None  # by problem
    notes: Sequence[str] = ()
    level: float = 0.05

    @property
    def score(self) -> Ratio:
        """The winner's cost relative to the baseline's, on held-out problems that both solved."""
        analysis = self.held_out.analysis(self.metric, level=self.level)
        if not {self.winner, self.baseline} <= set(analysis.names):
            return Ratio(math.nan, math.nan, math.nan)
        paired = np.array(self._held_out_families)[analysis._paired(self.winner, self.baseline)]
        logs = analysis.log_ratios(self.winner, self.baseline, both_solved=True)
        seed = self.held_out.settings.seed
        return Ratio(*statistics.family_interval(logs, paired, self.level, seed))

    @property
    def _held_out_families(self) -> list[str]:
        return [(self.families or {}).get(name, name) for name in self.held_out.problems]

    def _verdict(self) -> str:
        race, test = (
            c.analysis(self.metric, level=self.level) for c in (self.training, self.held_out)
        )
        if not race._is_sound(self.winner):
            return (
                f"The race has no winner: every configuration that stayed in it crashed or was "
                f"wrong on some problem. {self.winner} came first. {test.verdict}"
            )
        if not race.solved.any():
            return f"The race has no winner: no configuration solved any problem. {test.verdict}"
        first, *others = self.held_out.contestant_entries
        if all((e.algorithm, e.choices) == (first.algorithm, first.choices) for e in others):
            return f"{self.winner} won the race. It is the baseline, {self.baseline}."
        score, families = self.score, set(self._held_out_families)
        verdict = (
            f"{self.winner} won the race. Its score on {len(self.held_out.problems)} held-out "
            f"problems is {score}, against {self.baseline}. {test.verdict}"
        )
        if len(families) == 1 < len(self.held_out.problems):
            return f"{verdict} They are all of the family {min(families)}, and speak for no other."
        if test.winner and test.solved.all() and score.low <= 1 <= score.high:
            return (
                f"{verdict} But they are of {len(families)} families, over which it is not clear."
            )
        return verdict

    def _document(self) -> Document:
        race, seen = self.training.analysis(self.metric), len(self.training.problems)
        tried = [[k, t.name, t.fate, t.problems, t.score] for k, t in enumerate(self.trials, 1)]
        rows: list[Any] = [[n, "survived", seen, race.mean(n)] for n in self.survivors]
        fallen = [name for name in reversed(self.dropped) if not tried or name in race.names]
        rows += [[name, "dropped", self.dropped[name], None] for name in fallen]
        heads = ["Configuration", "Fate", "Problems run", f"Score: mean {self.metric} with charges"]
        split = [
            [name, family, "held out" if name in self.held_out.problems else "training"]
            for name, family in sorted((self.families or {}).items())
        ]
        test = self.held_out._document(metric=self.metric, level=self.level)
        tables = [
            Table("Search", ["#", *heads[:3], "Score"], tried, _FATES, detailed=len(tried) > 40),
            Table("Race", heads, rows),
            *(Table(f"Held out: {t.title}", t.columns, t.rows, t.note, True) for t in test.tables),
            Table("Split", ["Problem", "Family", "Side"], split, detailed=True),
        ]
        notes = list(dict.fromkeys([*self.notes, *self.training.notes, *self.held_out.notes]))
        kept = [table for table in tables if table.rows]
        return Document("Tuning", self._verdict(), kept, self._figures(), notes, test.method)

    def _figures(self) -> list[Figure]:
        if not self.trials:
            return []
        paths = ["", *dict.fromkeys(path for trial in self.trials for path in trial.numbers)]
        note = "A cross is a configuration that was stopped early. Lower is better."
        size = 9, 2.8 * math.ceil(len(paths) / 3)
        return [Figure("The search", partial(_draw, self.trials, paths), note, size)]

    def show(self) -> None:
        self._document().show()

    def save(self, folder: FilePath, formats: Any = ("html",)) -> list[Path]:
        """Write the report, in any of a comparison's formats."""
        return self._document().save(folder, formats)

    def __str__(self) -> str:
        return self._document().text()

    def _repr_html_(self) -> str:
        return self._document().html(fragment=True)


def _draw(trials: Sequence[Trial], paths: list[str], figure: Any) -> None:
    """Plot the scores in order, and against the value in each range."""
    for k, path in enumerate(paths, 1):
        axes = figure.add_subplot(math.ceil(len(paths) / 3), min(len(paths), 3), k)
        x = np.array([t.numbers.get(path, np.nan) if path else j for j, t in enumerate(trials, 1)])
        y = np.array([trial.score for trial in trials])
        is_whole = np.array([trial.fate in ("led", "finished") for trial in trials])
        axes.plot(x[is_whole], y[is_whole], "o", ms=4, color=COLOURS[0])
        axes.plot(x[~is_whole], y[~is_whole], "x", color=COLOURS[1])
        is_wide = bool(path) and 0 < 20 * np.nanmin(x) < np.nanmax(x)
        axes.set(xscale="log" if is_wide else "linear", yscale="log", ylabel="score")
        plain_ticks(axes.yaxis)
        axes.set_xlabel(as_label(path) or "configuration")
