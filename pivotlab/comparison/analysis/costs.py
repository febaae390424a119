"""One metric of a comparison as arrays, which say what is measured and what is only charged."""

from __future__ import annotations

import collections
import functools
import math
from typing import Any

import numpy as np

from pivotlab.comparison.analysis import statistics
from pivotlab.comparison.analysis.evidence import Evidence
from pivotlab.comparison.storing.records import TIMES, Outcome
from pivotlab.errors import InputError, suggest

_SHORTEST_TIME = 1e-9
_MEMORY_GRAIN = 1e5  # bytes. The allocator takes and returns pages in about such amounts


class Costs:
    """`costs`, `solved` and `measured` have a row a problem and a column a contestant.

    A cost is measured if the run is solved and reports the metric. Any other is a charge: the
    time limit or, for a count, twice the largest count on its problem. A problem with no measured
    cost is not `informative`.
    """

    solved: Any
    measured: Any

    def __init__(self, comparison: Evidence, metric: str, baseline: str | None) -> None:
        if metric not in (known := [*comparison.metrics, *comparison._traced]):
            hint = "" if comparison._traced else " A trace column needs --trace."
            if metric in ("instructions", "memory"):
                hint = f" It is measured with --metric {metric}, or {metric}=True."
                if getattr(comparison.settings, metric):
                    hint = " It is measured on solved runs, and instructions only in compiled code."
            raise InputError(f"No run has the metric {metric}. {suggest(metric, known)}{hint}")
        if any((run.value(metric) or 0) < 0 for run in comparison.runs):
            raise InputError(f"{metric} is negative in some runs, so it has no ratios to compare.")
        self.comparison, self.metric = comparison, metric
        self._is_time = metric in TIMES
        # For the shifted geometric mean, and for ratios, since a count may be zero.
        self.shift, self.offset = (0.01, 0.0) if self._is_time else (10.0, 1.0)
        if metric == "memory":
            self.shift, self.offset = 1e6, _MEMORY_GRAIN
        self.names = self._reporting()
        if baseline is not None and baseline not in self.names:
            hint = suggest(baseline, self.names)
            raise InputError(f"The baseline {baseline} is not a contestant with {metric}. {hint}")
        self._tabulate()
        usable = [name for name, column in zip(self.names, self.measured.T) if column.any()]
        self.baseline = baseline or next(iter(usable or self.names), "")
        self.informative = self.measured.any(axis=1)
        self._logs = np.log(self.costs + self.offset)
        self.logs = self._logs[self.informative]

    def _reporting(self) -> list[str]:
        """Name the contestants that take these problems and report the metric."""
        runs, metric = self.comparison.runs, self.metric
        names = {run.contestant for run in runs if run.outcome != Outcome.UNSUPPORTED}
        solved = [run for run in runs if run.outcome == Outcome.SOLVED]
        # Iterations default to 0, so one that never has any does not count them.
        absent = (
            (None, 0) if metric == "iterations" and any(r.iterations for r in solved) else (None,)
        )
        reporting = {run.contestant for run in solved if run.value(metric) not in absent}
        silent = {run.contestant for run in solved} - reporting
        return [name for name in self.comparison.contestants if name in names - silent]

    def _tabulate(self) -> None:
        comparison, timed = self.comparison, self._is_time
        rows = {name: i for i, name in enumerate(comparison.problems)}
        columns = {name: j for j, name in enumerate(self.names)}
        shape = len(rows), len(columns), 1 + comparison.settings.permutations
        #: By problem, contestant and shuffled copy. NaN where nothing is measured.
        self.copies = np.full(shape, np.nan)
        solved, present = np.zeros(shape, bool), np.zeros(shape, bool)
        self._sittings, numbers = np.zeros(shape, int), dict[tuple[str, bool], int]()
        interpreted = set(comparison._interpreted)  # their times are never paired with the others'
        #: By contestant and outcome: the problems on which it had such an unsolved run.
        self.failures: dict[str, dict[Outcome, set[str]]] = {
            name: collections.defaultdict(set) for name in self.names
        }
        #: By contestant: the problems on which another method found its answer, which is no solve.
        self._handed_over: dict[str, set[str]] = {name: set() for name in self.names}
        for run in comparison.runs:
            if run.contestant in columns:
                cell = rows[run.problem], columns[run.contestant], run.permutation
                present[cell], solved[cell] = True, run.outcome == Outcome.SOLVED
                if not solved[cell]:
                    self.failures[run.contestant][run.outcome].add(run.problem)
                elif run.finished_by:
                    solved[cell] = False
                    self._handed_over[run.contestant].add(run.problem)
                elif (value := run.value(self.metric)) is not None:
                    self.copies[cell] = max(value, _SHORTEST_TIME if timed else 0)
                if timed:
                    sitting = run.sitting, run.contestant in interpreted
                    self._sittings[cell] = numbers.setdefault(sitting, len(numbers))
        measured = ~np.isnan(self.copies)
        largest = np.nan_to_num(self.copies).max(axis=(1, 2), keepdims=True, initial=1)
        charge = comparison.settings.time_limit if timed else 2 * largest
        logs = np.log(np.where(measured, self.copies, charge) + self.offset)
        self.costs = np.exp((logs * present).sum(axis=2) / present.sum(axis=2)) - self.offset
        self.solved, self.measured = ((each | ~present).all(axis=2) for each in (solved, measured))
        self.copy_solved = solved

    def column(self, name: str) -> int:
        if name not in self.names:
            raise InputError(f"{name} has no {self.metric} here. {suggest(name, self.names)}")
        return self.names.index(name)

    def values(self, name: str) -> Any:
        """Return a contestant's cost on each problem, with NaN where it is not measured."""
        return np.where(self.measured, self.costs, np.nan)[:, self.column(name)]

    def mean(self, name: str, shifted: bool = False) -> float:
        """Return a score: the geometric mean over the informative problems, with the charges."""
        j = self.column(name)
        costs = self.costs[self.informative & (self.measured | ~self.solved)[:, j], j]
        shift = self.shift if shifted else self.offset
        return float(statistics.geometric_mean(costs, shift)) if len(costs) else math.nan

    @functools.cached_property
    def _common(self) -> Any:
        """Mark the problems that have a measured cost for all that have any."""
        return self.informative & self.measured[:, self.measured.any(axis=0)].all(axis=1)

    @functools.cached_property
    def _comparable(self) -> Any:
        """Mark the problems on which every solved run is measured, and all in one sitting."""
        first = self.measured.argmax(axis=1) if self.names else np.zeros(0, int)
        is_alike = (self._sittings == self._sittings[np.arange(len(first)), first, None]).all(
            axis=2
        )
        return ((self.measured & is_alike) | ~self.solved).all(axis=1)

    def _common_mean(self, name: str, problems: Any = True) -> float:
        costs = self.values(name)[self._common & problems]
        return float(statistics.geometric_mean(costs, self.offset)) if len(costs) else math.nan

    def _solved_count(self, name: str) -> int:
        return int(self.solved[:, self.column(name)].sum())

    def _both(self, first: str, second: str) -> Any:
        return self.measured[:, self.column(first)] & self.measured[:, self.column(second)]

    def _paired(self, first: str, second: str) -> Any:
        """Mark the problems on which both costs are measured and, if times, taken together."""
        own, other = (self._sittings[:, self.column(name)] for name in (first, second))
        return self._both(first, second) & (own == other).all(axis=1)

    def _log_ratios(self, name: str, other: str, problems: Any) -> Any:
        return self._logs[problems, self.column(name)] - self._logs[problems, self.column(other)]

    def log_ratios(self, name: str, other: str | None = None, both_solved: bool = False) -> Any:
        other = other or self.baseline
        problems, columns = self._paired(name, other), [self.column(name), self.column(other)]
        if not both_solved:
            problems = problems | (self.informative & ~self.solved[:, columns].all(axis=1))
        return self._log_ratios(name, other, problems)
