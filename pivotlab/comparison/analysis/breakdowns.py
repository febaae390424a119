"""The subsets of problems on which solver papers report, and the spread over shuffled copies."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pivotlab.comparison.analysis.costs import Costs
from pivotlab.comparison.storing.records import Outcome

Subset = tuple[str, Any]  # a label, and a mark for each problem


def time_brackets(time: Costs) -> Iterator[Subset]:
    """Yield the problems on which the slowest contestant took at least 1 ms, 10 ms and so on.

    Choosing by one contestant's time would favour the others. A timeout counts as the limit.
    """
    slowest = np.where(time.measured, time.costs, 0).max(axis=1, initial=0)
    late = {p for failed in time.failures.values() for p in failed.get(Outcome.TIMED_OUT, ())}
    is_late = np.array([name in late for name in time.comparison.problems], bool)
    slowest[is_late] = time.comparison.settings.time_limit
    yield "all", (before := time.informative)
    for power in range(-3, 6):
        chosen = time.informative & (slowest >= 10.0**power)
        if 0 < chosen.sum() < before.sum():
            least = f"{10 ** (power + 3)} ms" if power < 0 else f"{10**power} s"
            yield f"{least} or more", (before := chosen)


def size_classes(costs: Costs) -> Iterator[Subset]:
    """Yield the problems by the number of digits in their rows plus columns."""
    digits = np.array([len(str(e.rows + e.columns)) for e in costs.comparison.problem_entries])
    for count in sorted(set(digits.tolist())):
        yield f"{10 ** (count - 1):,} to {10**count - 1:,}", digits == count


def changed_paths(costs: Costs) -> dict[str, Any]:
    """Mark, for each rival, the problems on which any count or the answer is not the baseline's."""
    comparison = costs.comparison
    rows = {name: i for i, name in enumerate(comparison.problems)}
    base = {
        (r.problem, r.permutation): r for r in comparison.runs if r.contestant == costs.baseline
    }
    changed = {name: np.zeros(len(rows), bool) for name in costs.names if name != costs.baseline}
    for run in comparison.runs:
        if run.contestant in changed:
            other = base[run.problem, run.permutation]
            ends = [(each.outcome, each.iterations, each.objective) for each in (run, other)]
            counts_differ = any(other.counts.get(k, n) != n for k, n in run.counts.items())
            changed[run.contestant][rows[run.problem]] |= ends[0] != ends[1] or counts_differ
    return changed


@dataclass(frozen=True)
class Spread:
    """How one contestant's cost moves when rows and columns are shuffled."""

    lowest: float  # of the copies' geometric means
    highest: float
    typical: float  # the median, over problems, of the dearest copy's cost over the cheapest's
    widest: float
    fickle: int  # the problems of which it solves some copies, but not all


def spread(costs: Costs, name: str) -> Spread:
    j = costs.column(name)
    fickle = int((costs.copy_solved[:, j].any(axis=1) & ~costs.solved[:, j]).sum())
    copies = costs.copies[:, j] + costs.offset
    copies = copies[~np.isnan(copies).any(axis=1)]
    if not len(copies):
        return Spread(math.nan, math.nan, math.nan, math.nan, fickle)
    means = np.exp(np.log(copies).mean(axis=0)) - costs.offset
    widths = copies.max(axis=1) / copies.min(axis=1)
    return Spread(means.min(), means.max(), float(np.median(widths)), widths.max(), fickle)
