"""Where each contestant wins: the virtual best, and the features that go with each one's wins."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.special
import scipy.stats

from pivotlab.comparison.analysis import statistics
from pivotlab.comparison.analysis.families import families_of
from pivotlab.comparison.analysis.standing import Ratio, Standing

_TIE = 1e-9


@dataclass(frozen=True)
class Clue:
    """A feature that goes with a contestant's lead over the best of the others."""

    feature: str
    correlation: float  # Spearman's. Above 0, the contestant does better where the feature is high
    p_value: float  # with Bonferroni's correction for all features and contestants


class Wins:
    """The problems that some contestant solved, and on which all were measured together."""

    def __init__(self, standing: Standing) -> None:
        self._standing, self.names = standing, standing.names
        rows = standing.informative & standing._comparable
        self.entries = [e for e, is_in in zip(standing.comparison.problem_entries, rows) if is_in]
        self.logs, self.solved = standing._logs[rows], standing.measured[rows]
        self.best = np.where(self.solved, self.logs, np.inf).min(axis=1, initial=np.inf)
        self.won = self.solved & (self.logs <= self.best[:, None] + _TIE)

    @functools.cached_property
    def features(self) -> dict[str, Any]:
        """Those that differ between the problems, and are stored for all."""
        stored = [entry.features for entry in self.entries]
        names = [name for name in (stored or [{}])[0] if all(name in each for each in stored)]
        columns = {name: np.array([each[name] for each in stored]) for name in names}
        return {name: column for name, column in columns.items() if np.ptp(column) > 0}

    def count(self, name: str) -> int:
        return int(self.won[:, self._standing.column(name)].sum())

    def virtual_best(self, name: str | None = None) -> Ratio:
        """Return the cost of each problem's winner over a contestant's, by default the best's."""
        j = self._standing.column(name or self._standing.ranking[0])
        return self._bound((self.best - self.logs[:, j])[self.solved[:, j]])

    def _bound(self, gaps: Any) -> Ratio:
        """Return the ratio for gaps that cannot be above zero."""
        ratio = self._standing._interval(gaps)
        return Ratio(ratio.value, ratio.low, min(ratio.high, 1.0))

    def lead(self, name: str) -> Any:
        """Return the log of the best other's cost over its own, with the charges."""
        j = self._standing.column(name)
        return np.delete(self.logs, j, axis=1).min(axis=1, initial=np.inf) - self.logs[:, j]

    @functools.cached_property
    def _units(self) -> Any:
        """Average each family, if there are enough: its members are not independent evidence."""
        labels = list(families_of([entry.name for entry in self.entries]).of.values())
        is_member = np.unique(labels)[:, None] == np.array(labels)
        if len(is_member) < statistics.fewest_problems(self._standing.level):
            is_member = np.eye(len(labels), dtype=bool)
        return is_member / is_member.sum(axis=1, keepdims=True)

    @functools.cached_property
    def _ranks(self) -> Any:
        return np.array([_standardised(self._units @ each) for each in self.features.values()])

    def clues(self, name: str) -> list[Clue]:
        """Return the features, led by the one that goes best with a contestant's wins."""
        if len(self.names) < 2 or not self.features or (size := len(self._units)) < 3:
            return []
        correlations = np.clip(self._ranks @ _standardised(self._units @ self.lead(name)), -1, 1)
        t = abs(correlations) * np.sqrt((size - 2) / np.maximum(1 - correlations**2, _TIE))
        # Student's law overstates a perfect order of a few, which chance gives once in size!.
        p = 2 * np.maximum(scipy.special.stdtr(size - 2, -t), math.exp(-math.lgamma(size + 1)))
        p = np.minimum(1, p * len(p) * (len(self.names) if len(self.names) > 2 else 1))
        found = map(Clue, self.features, correlations.tolist(), p.tolist())
        return sorted((c for c in found if c.correlation), key=lambda c: -abs(c.correlation))


def _standardised(values: Any) -> Any:
    scale = abs(values).max() or 1.0  # means of equal numbers differ by round-off
    ranks = scipy.stats.rankdata((values / scale).round(12)) - (len(values) + 1) / 2
    return ranks / (np.linalg.norm(ranks) or 1.0)
