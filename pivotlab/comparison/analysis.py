"""One metric of a comparison: scores, tests, role effects and the verdict."""

from __future__ import annotations

import collections
import functools
import itertools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pivotlab.comparison import statistics
from pivotlab.comparison.records import Outcome
from pivotlab.errors import InputError, suggest

if TYPE_CHECKING:
    from pivotlab.comparison.results import Comparison

#: Code that is the same can differ by this much in time, steadily, through where it lies in memory.
TIMING_MARGIN = 0.02
_SHORTEST_TIME = 1e-9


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
    better: str  # by the geometric mean
    worse: str
    ratio: float  # of the worse to the better
    p_value: float  # Wilcoxon's, with Holm's correction over all pairs
    is_clear: bool


@dataclass(frozen=True)
class Effect:
    """What one choice costs against another, with all other choices held equal."""

    algorithm: str
    role: str
    choice: str
    reference: str
    ratio: Ratio
    matches: int  # how many settings of the other roles it is averaged over


class Analysis:
    """`costs` and `solved` have a row a problem and a column a contestant.

    An unsolved run costs the time limit or, for a count, twice the largest count of any solved
    run on its problem. A problem that nobody solved says nothing of cost, and is not `informative`.
    """

    def __init__(
        self, comparison: Comparison, metric: str, baseline: str | None, level: float
    ) -> None:
        if metric not in comparison.metrics:
            raise InputError(
                f"No run has the metric {metric}. {suggest(metric, comparison.metrics)}"
            )
        if not 0 < level < 1:
            raise InputError(f"The level must be between 0 and 1, not {level}.")
        self.comparison, self.metric, self.level = comparison, metric, level
        self.shift = 0.01 if metric == "time" else 10.0  # for the shifted geometric mean
        self.offset = 0.0 if metric == "time" else 1.0  # for ratios, since a count may be zero
        runs = comparison.runs
        taking_part = {run.contestant for run in runs if run.outcome != Outcome.UNSUPPORTED}
        if metric not in ("time", "iterations"):
            taking_part &= {run.contestant for run in runs if metric in run.counts}
        self.names = [name for name in comparison.contestants if name in taking_part]
        if baseline is not None and baseline not in self.names:
            hint = suggest(baseline, self.names)
            raise InputError(f"The baseline {baseline} is not a contestant with {metric}. {hint}")
        self.baseline = baseline or next(iter(self.names), "")
        self.costs, self.solved = self._tabulate()
        self.informative = self.solved.any(axis=1)
        self.logs = np.log(self.costs[self.informative] + self.offset)

    def _tabulate(self) -> tuple[Any, Any]:
        comparison, timed = self.comparison, self.metric == "time"
        rows = {name: i for i, name in enumerate(comparison.problems)}
        columns = {name: j for j, name in enumerate(self.names)}
        shape = len(rows), len(columns), 1 + comparison.settings.permutations
        values, solved, present = np.zeros(shape), np.zeros(shape, bool), np.zeros(shape, bool)
        for run in comparison.runs:
            if run.contestant in columns:
                cell = rows[run.problem], columns[run.contestant], run.permutation
                present[cell], solved[cell] = True, run.outcome == Outcome.SOLVED
                values[cell] = max(run.value(self.metric) or 0, _SHORTEST_TIME if timed else 0)
        largest = np.where(solved, values, 0).max(axis=(1, 2), keepdims=True, initial=1)
        charge = comparison.settings.time_limit if timed else 2 * largest
        logs = np.log(np.where(solved, values, charge) + self.offset)
        costs = np.exp((logs * present).sum(axis=2) / present.sum(axis=2)) - self.offset
        return costs, (solved | ~present).all(axis=2)

    def column(self, name: str) -> int:
        if name not in self.names:
            raise InputError(f"{name} has no {self.metric} here. {suggest(name, self.names)}")
        return self.names.index(name)

    def values(self, name: str) -> Any:
        """Return a contestant's cost on each problem, with NaN where it is unsolved."""
        return np.where(self.solved, self.costs, np.nan)[:, self.column(name)]

    def mean(self, name: str, shifted: bool = False) -> float:
        """Return the geometric mean over the informative problems, with unsolved runs charged."""
        costs = self.costs[self.informative, self.column(name)]
        shift = self.shift if shifted else self.offset
        return float(statistics.geometric_mean(costs, shift)) if len(costs) else math.nan

    @functools.cached_property
    def ranking(self) -> list[str]:
        """The contestants, the cheapest first."""
        return [self.names[j] for j in np.argsort(self.logs.sum(axis=0), kind="stable")]

    def _interval(self, log_ratios: Any) -> Ratio:
        seed = self.comparison.settings.seed
        return Ratio(*statistics.ratio_interval(log_ratios, self.level, seed))

    def log_ratios(self, name: str, other: str | None = None, both_solved: bool = False) -> Any:
        j, k = self.column(name), self.column(other or self.baseline)
        differences = self.logs[:, j] - self.logs[:, k]
        common = self.solved[self.informative][:, [j, k]].all(axis=1)
        return differences[common] if both_solved else differences

    def ratio(self, name: str, other: str | None = None, both_solved: bool = False) -> Ratio:
        """Return a contestant's cost relative to another's, by default the baseline's."""
        return self._interval(self.log_ratios(name, other, both_solved))

    def t_test(self, first: str, second: str) -> statistics.TTest:
        """Return the pooled t-test on the problems that both solved."""
        both = np.column_stack([self.values(first), self.values(second)])
        return statistics.pooled_t_test(*both[~np.isnan(both).any(axis=1)].T)

    @functools.cached_property
    def pairs(self) -> dict[tuple[str, str], Pair]:
        """Every pair's test, keyed by the better and the worse."""
        named = list(itertools.combinations(self.ranking, 2)) if len(self.logs) else []
        differences = [self.log_ratios(worse, better) for better, worse in named]
        tests = [statistics.signed_rank_test(each) for each in differences]
        adjusted = statistics.holm([p for p, _ in tests]).tolist()
        least, found = 1 + TIMING_MARGIN * (self.metric == "time"), {}
        for key, each, (_, side), p in zip(named, differences, tests, adjusted):
            ratio = math.exp(each.mean())
            is_clear = p <= self.level and side > 0 and ratio > least and self._means_differ(*key)
            found[key] = Pair(*key, ratio, p, is_clear)
        return found

    @functools.cached_property
    def _resampled_means(self) -> Any:
        return statistics.resampled_means(self.logs, self.comparison.settings.seed)

    def _means_differ(self, better: str, worse: str) -> bool:
        """Say whether the ratio's interval excludes 1. Ranks alone overlook a few heavy losses."""
        if len(self.logs) < 3:
            return False
        gaps = np.diff(self._resampled_means[:, [self.column(better), self.column(worse)]])
        return bool(np.quantile(gaps, statistics.interval_tail(len(self.logs), self.level)) > 0)

    def pair(self, first: str, second: str) -> Pair | None:
        return self.pairs.get((first, second)) or self.pairs.get((second, first))

    @property
    def leaders(self) -> list[str]:
        """The cheapest contestant, and those that it does not clearly beat."""
        beaten = {
            p.worse for p in self.pairs.values() if p.is_clear and p.better == self.ranking[0]
        }
        return [name for name in self.ranking if name not in beaten]

    @property
    def winner(self) -> str | None:
        """The contestant that clearly beats every other, if there is one."""
        return self.leaders[0] if len(self.leaders) == 1 < len(self.names) else None

    @functools.cached_property
    def effects(self) -> list[Effect]:
        entries = [e for e in self.comparison.contestant_entries if e.name in self.names]
        groups: dict[tuple[str, str], dict[str, dict[Any, int]]] = collections.defaultdict(dict)
        for entry in entries:
            for role, choice in entry.choices.items():
                others = tuple(item for item in entry.choices.items() if item[0] != role)
                columns = groups[entry.algorithm, role].setdefault(choice, {})
                columns[others] = self.column(entry.name)
        found = []
        for (algorithm, role), choices in groups.items() if len(self.logs) else ():
            (reference, base), *rest = choices.items()
            for choice, columns in rest:
                if shared := [others for others in columns if others in base]:
                    change = self.logs[:, [columns[others] for others in shared]]
                    change = change - self.logs[:, [base[others] for others in shared]]
                    ratio = self._interval(change.mean(axis=1))
                    found.append(Effect(algorithm, role, choice, reference, ratio, len(shared)))
        return found

    @property
    def verdict(self) -> str:
        if not len(self.logs):
            return "No contestant solved any problem, so there is nothing to compare."
        if len(self.names) == 1:
            return f"{self.names[0]} solved {self._solved(self.names[0])}, and has no rival here."
        leaders, (best, second, *_) = self.leaders, self.ranking
        # The rival that it fails to beat need not be the one with the next lowest mean.
        second = leaders[1] if len(leaders) > 1 else second
        label = "The next" if second == self.ranking[1] else "The rival that it does not beat"
        evidence = (
            f"{label}, {second}, takes {self.ratio(second, best)} times its {self.metric} "
            f"(p = {self.pairs[best, second].p_value:.2g})."
        )
        if len(leaders) == 1:
            sentences = [f"{best} is best by {self.metric}.", evidence]
        else:
            at_top = leaders == self.ranking[: len(leaders)]
            tied = f"the best {len(leaders)}" if at_top else f"{len(leaders)} of the contestants"
            sentences = [
                f"There is no clear difference in {self.metric} between {tied}.",
                f"The lowest mean is that of {best}.",
                evidence,
            ]
            if self.pairs[best, second].p_value <= self.level and not self._means_differ(
                best, second
            ):
                sentences.append("One of them wins on most problems, but not clearly on average.")
            if beaten := len(self.names) - len(leaders):
                worse = next(name for name in self.ranking if name not in leaders)
                whom = worse if beaten == 1 else f"the other {beaten}"
                sentences.append(f"{best} is clearly better than {whom}.")
            if 2.0 ** (1 - min(len(self.logs), 60)) * len(self.pairs) > self.level:
                sentences.append("There are too few problems for any difference to be clear.")
        return " ".join(sentences + self._caveats(best, second))

    def _solved(self, name: str) -> str:
        return f"{self.solved[:, self.column(name)].sum()} of {len(self.solved)}"

    def _caveats(self, best: str, second: str) -> list[str]:
        sentences = []
        if not self.solved[self.informative][:, [self.column(best), self.column(second)]].all():
            sentences.append(
                f"That charges for unsolved runs: the best solved {self._solved(best)} and the "
                f"next {self._solved(second)}. Where both did, the ratio is "
                f"{self.ratio(second, best, both_solved=True)}."
            )
        most = self.names[int(self.solved.sum(axis=0).argmax())]
        if most != second and self._solved(most) != self._solved(best):
            sentences.append(f"{most} solved the most: {self._solved(most)}.")
        return sentences
