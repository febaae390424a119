"""Who beats whom in one metric. Only measurements are tested, never charges."""

from __future__ import annotations

import functools
import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pivotlab.comparison.analysis import statistics
from pivotlab.comparison.analysis.costs import Costs
from pivotlab.comparison.analysis.evidence import Evidence
from pivotlab.comparison.storing.records import Outcome
from pivotlab.errors import InputError

#: Code that is the same can differ by this much in time, steadily, through where it lies in memory.
TIMING_MARGIN = 0.02


@dataclass(frozen=True)
class Ratio:
    """A geometric mean of ratios over problems, with its confidence interval."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        interval = "" if math.isnan(self.low) else f" ({self.low:.3g} to {self.high:.3g})"
        return "-" if math.isnan(self.value) else f"{self.value:.3g}{interval}"


@dataclass(frozen=True)
class Pair:
    better: str  # by the geometric mean on the problems that both solved
    worse: str
    ratio: float  # of the worse to the better
    p_value: float  # Wilcoxon's, with Holm's correction over all pairs
    is_clear: bool
    problems: int = 0  # on which the two are paired
    solves_more: str | None = None  # the one that solves clearly more problems, if either does


class Standing(Costs):
    def __init__(
        self, comparison: Evidence, metric: str, baseline: str | None, level: float
    ) -> None:
        super().__init__(comparison, metric, baseline)
        if not 0 < level < 1:
            raise InputError(f"The level must be between 0 and 1, not {level}.")
        self.level = level

    def _interval(self, log_ratios: Any) -> Ratio:
        seed = self.comparison.settings.seed
        return Ratio(*statistics.ratio_interval(log_ratios, self.level, seed))

    def ratio(self, name: str, other: str | None = None, both_solved: bool = False) -> Ratio:
        """Return a contestant's cost relative to another's, by default the baseline's.

        With `both_solved` it is a measurement. Without, it is a score that includes the charges.
        """
        return self._interval(self.log_ratios(name, other, both_solved))

    def _is_material(self, ratio: Ratio) -> bool:
        """Say whether a ratio is above 1 by more than chance, or a steady quirk of timing, gives.

        Half of the margin applies to the interval, or noise would carry such a quirk over it.
        """
        margin = TIMING_MARGIN * self._is_time
        return ratio.value > 1 + margin and ratio.low > 1 + margin / 2

    def t_test(self, first: str, second: str) -> statistics.TTest:
        """Return the pooled t-test on the problems that both solved."""
        paired = self._paired(first, second)
        return statistics.pooled_t_test(self.values(first)[paired], self.values(second)[paired])

    def _is_sound(self, name: str) -> bool:
        return not self.failures[name].keys() & {Outcome.CRASHED, Outcome.WRONG}

    @functools.cached_property
    def _apart(self) -> list[tuple[str, str]]:
        """The pairs that have times on the same problems, but were never timed together."""
        named = itertools.combinations(self.names, 2) if self._is_time else ()
        return [two for two in named if self._both(*two).any() and not self._paired(*two).any()]

    @property
    def _partly_counted(self) -> list[str]:
        """Those whose own driver may work in Python, beside rivals that have another driver."""
        entries = [e for e in self.comparison.contestant_entries if e.name in self.names]
        is_mixed = self.metric == "instructions" and len({e.algorithm for e in entries}) > 1
        return [e.name for e in entries if is_mixed and e.has_own_driver]

    @functools.cached_property
    def ranking(self) -> list[str]:
        """By problems solved, then those with no crashed or wrong run first, then by cost."""

        def place(name: str) -> tuple[float, ...]:
            ratios = [self.log_ratios(name, other, both_solved=True) for other in self.names]
            cost = np.mean([each.mean() for each in ratios if len(each)] or [math.inf])
            return -self._solved_count(name), not self._is_sound(name), 0 if self._apart else cost

        return sorted(self.names, key=place)

    @functools.cached_property
    def pairs(self) -> dict[tuple[str, str], Pair]:
        """Every pair's test, keyed by the better and the worse."""
        named, differences = [], []
        for first, second in itertools.combinations(self.ranking, 2) if len(self.logs) else ():
            gaps = self.log_ratios(second, first, both_solved=True)
            named.append((first, second) if gaps.sum() >= 0 else (second, first))
            differences.append(gaps if gaps.sum() >= 0 else -gaps)
        tests = [statistics.signed_rank_test(each) for each in differences]
        splits = {key: split for key in named if (split := self._split(*key))}
        adjusted = statistics.holm([*(p for p, _ in tests), *splits.values()]).tolist()
        reliable = {key for key, p in zip(splits, adjusted[len(tests) :]) if p <= self.level}
        found = {}
        for key, each, (_, side), p in zip(named, differences, tests, adjusted):
            ratio = math.exp(each.mean()) if len(each) else math.nan
            # Ranks alone overlook a few heavy losses, so the interval must agree.
            is_clear = p <= self.level and side > 0 and self._is_material(self._interval(each))
            more = max(key, key=self._solved_count) if key in reliable else None
            found[key] = Pair(*key, ratio, p, is_clear, len(each), more)
        return found

    def _split(self, first: str, second: str) -> float | None:
        """Test the problems that just one of the two solved, if there are enough to tell."""
        own, other = (self.solved[:, self.column(name)] for name in (first, second))
        wins, losses = int((own & ~other).sum()), int((other & ~own).sum())
        can_tell = statistics.sign_test(wins + losses, 0) <= self.level
        return statistics.sign_test(wins, losses) if can_tell else None

    def pair(self, first: str, second: str) -> Pair | None:
        return self.pairs.get((first, second)) or self.pairs.get((second, first))

    def _beats(self, name: str, rival: str) -> bool:
        """Say whether one is clearly cheaper or solves clearly more, and loses on neither count."""
        pair = self.pair(name, rival)
        if pair is None or self._solved_count(name) < self._solved_count(rival):
            return False
        return pair.better == name if pair.is_clear else pair.solves_more == name

    @property
    def leaders(self) -> list[str]:
        """The first in the ranking, and those that it does not clearly beat."""
        return [name for name in self.ranking if not self._beats(self.ranking[0], name)]

    @property
    def winner(self) -> str | None:
        """The contestant that clearly beats every other, if it has no crashed or wrong run."""
        is_alone = len(self.leaders) == 1 < len(self.names) and not self._apart
        is_alone &= not self._partly_counted
        return self.leaders[0] if is_alone and self._is_sound(self.leaders[0]) else None

    @functools.cached_property
    def groups(self) -> list[list[str]]:
        """Sets of contestants. Two share one exactly if they were paired and not told apart."""

        def are_alike(first: str, second: str) -> bool:
            pair = self.pair(first, second)
            return bool(pair and pair.problems and not (pair.is_clear or pair.solves_more))

        found: list[list[str]] = []
        covered: set[tuple[str, str]] = set()
        for seed in itertools.combinations_with_replacement(self.ranking, 2):
            if seed not in covered and (seed[0] == seed[1] or are_alike(*seed)):
                group = set(seed)
                start = self.ranking.index(seed[0])
                for name in (*self.ranking[start:], *self.ranking[:start][::-1]):
                    if name not in group and all(are_alike(name, member) for member in group):
                        group.add(name)
                found.append([name for name in self.ranking if name in group])
                covered.update(itertools.combinations_with_replacement(found[-1], 2))
        return found
