"""`tune`: race a grid, and score its winner on problems that the race never saw."""

from __future__ import annotations

import math
import random
from dataclasses import dataclass
from typing import Any

from pivotlab.comparison.analysis import Analysis, Ratio, statistics
from pivotlab.comparison.reports.document import Document
from pivotlab.comparison.reports.table import Table
from pivotlab.comparison.results import Comparison
from pivotlab.comparison.runner import Runner, default_cases, settings_from
from pivotlab.comparison.running import sources
from pivotlab.comparison.running.contestants import contestants
from pivotlab.errors import InputError
from pivotlab.problems.formats.text import FilePath

_FIRST_STAGE = 6  # with fewer problems no test can reach a level of 0.05
_GROWTH = 1.5


@dataclass(frozen=True)
class Tuning:
    """The end of a race. `held_out` compares the winner with the baseline on unseen problems."""

    winner: str
    baseline: str
    metric: str
    survivors: list[str]  # the best first
    dropped: dict[str, int]  # with the number of problems after which each fell
    training: Comparison
    held_out: Comparison

    @property
    def score(self) -> Ratio:
        """The winner's cost relative to the baseline's, on held-out problems that both solved."""
        analysis = self.held_out.analysis(self.metric)
        if not {self.winner, self.baseline} <= set(analysis.names):
            return Ratio(math.nan, math.nan, math.nan)
        return analysis.ratio(self.winner, self.baseline, both_solved=True)

    def _document(self) -> Document:
        race, test = self.training.analysis(self.metric), self.held_out.analysis(self.metric)
        seen = len(self.training.problems)
        rows: list[Any] = [[n, "survived", seen, race.mean(n)] for n in self.survivors]
        rows += [[name, "dropped", after, None] for name, after in reversed(self.dropped.items())]
        heads = ["Configuration", "Fate", "Problems run", f"Score: mean {self.metric} with charges"]
        verdict = (
            f"{self.winner} won the race. Its score on {len(self.held_out.problems)} held-out "
            f"problems is {self.score}, against {self.baseline}. {test.verdict}"
        )
        first, *others = self.held_out.contestant_entries
        if all(
            (each.algorithm, each.choices) == (first.algorithm, first.choices) for each in others
        ):
            verdict = f"{self.winner} won the race. It is the baseline, {self.baseline}."
        if not race._is_sound(self.winner):
            verdict = (
                f"The race has no winner: every configuration that stayed in it crashed or was "
                f"wrong on some problem. {self.winner} came first. {test.verdict}"
            )
        notes = [*self.training.notes, *self.held_out.notes]
        return Document("Tuning", verdict, [Table("Race", heads, rows)], notes=notes)

    def show(self) -> None:
        self._document().show()

    def __str__(self) -> str:
        return self._document().text()


def tune(
    grid: Any,
    problems: Any = None,
    *,
    metric: str = "time",
    baseline: str | None = None,
    holdout: float = 0.3,
    level: float = 0.05,
    out: FilePath | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    relax: bool = False,
    progress: bool = False,
    **settings: Any,
) -> Tuning:
    """Race configurations over more and more problems, dropping those worse than the leader.

    `holdout` is the share of problems kept for the final score. The baseline defaults to the
    winner's algorithm with no choices made. Other arguments are those of `compare`.
    """
    chosen = settings_from(settings, metric)
    if not 0 < holdout < 1:
        raise InputError(f"holdout must be between 0 and 1, not {holdout}.")
    field, notes = contestants(grid, chosen.strict)
    rival = None if baseline is None else contestants(baseline, chosen.strict)[0]
    cases = default_cases(field) if problems is None else sources.cases(problems, relax)
    if len(field) < 2 or len(cases) < 2 or len(rival or "1") != 1:
        raise InputError("Tuning needs two or more configurations and problems, and one baseline.")
    random.Random(chosen.seed).shuffle(cases)
    kept = min(max(1, round(holdout * len(cases))), len(cases) - 1)
    held_out, training = cases[:kept], cases[kept:]
    dropped: dict[str, int] = {}
    with Runner(chosen, out, jobs, scheduler, progress=progress) as runner:
        size = _FIRST_STAGE
        while True:
            race = runner.run(field, training[:size], notes)
            analysis = race.analysis(metric, level=level)
            if not analysis.names:
                raise InputError(f"No configuration takes these problems. {race.runs[0].message}")
            keep = _survivors(analysis)
            dropped |= {name: len(race.problems) for name in race.contestants if name not in keep}
            field = [each for each in field if each.entry.name in keep]
            if size >= len(training) or len(field) == 1:
                break
            size = math.ceil(size * _GROWTH)
        winner = next(each for each in field if each.entry.name == keep[0])
        rival = rival or contestants(winner.entry.algorithm, chosen.strict)[0]
        final = {each.entry.name: each for each in (*rival, winner)}
        test = runner.run(list(final.values()), held_out)
    return Tuning(keep[0], rival[0].entry.name, metric, keep, dropped, race, test)


def _survivors(analysis: Analysis) -> list[str]:
    """Test each against the leader alone. Without a correction, as is usual in racing.

    One that crashed or was wrong cannot win, so it is dropped if any other is sound. The test
    includes the charges, so that one that solves few problems falls too.
    """
    leader, *others = list(filter(analysis._is_sound, analysis.ranking)) or analysis.ranking
    tests = [statistics.signed_rank_test(analysis.log_ratios(name, leader)) for name in others]
    return [leader, *(n for n, (p, side) in zip(others, tests) if p > analysis.level or side <= 0)]
