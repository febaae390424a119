"""The tables that break a comparison down: by time, by size, by path and by shuffled copy."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from pivotlab.comparison.analysis import Analysis, breakdowns
from pivotlab.comparison.analysis.breakdowns import Subset
from pivotlab.comparison.reports.labels import number, scaled
from pivotlab.comparison.reports.table import Table

_COLUMNS = "A mean is on those that all solved, and a ratio on those that the baseline solved too."


def tables(analysis: Analysis) -> list[Table]:
    if not analysis.informative.any():
        return []
    brackets = breakdowns.time_brackets(Analysis(analysis.comparison, "time", None, analysis.level))
    sizes = breakdowns.size_classes(analysis)
    return [
        _subsets(analysis, "By time bracket", "The slowest took", brackets),
        _subsets(analysis, "By size", "Rows plus columns", sizes),
        _sequences(analysis),
        _paths(analysis),
        _spreads(analysis),
    ]


def _ratio(analysis: Analysis, name: str, problems: Any) -> str:
    if name == analysis.baseline:
        return "baseline"
    paired = problems & analysis._paired(name, analysis.baseline)
    return str(analysis._interval(analysis._log_ratios(name, analysis.baseline, paired)))


def _subsets(analysis: Analysis, title: str, head: str, subsets: Iterable[Subset]) -> Table:
    unit, scale = scaled(analysis.metric)
    rows = [
        [
            *(label, int(problems.sum()), number(analysis, name)),
            int((problems & analysis.solved[:, analysis.column(name)]).sum()),
            scale * analysis._common_mean(name, problems),
            _ratio(analysis, name, problems),
        ]
        for label, problems in subsets
        for name in analysis.names
    ]
    heads = [head, "Problems", "#", "Solved", unit, "Ratio"]
    return Table(title, heads, rows, _COLUMNS, detailed=True)


def _sequences(analysis: Analysis) -> Table:
    rows = []
    for run in analysis.comparison.runs:
        if (steps := run.steps) and run.seconds is not None:
            cold, later = steps.get("cold", math.nan), steps["solves"] - 1
            again = steps["cold_solves"]
            way = "cold" if again == later > 0 else f"cold in {again}" if again else "kept"
            times = 1e3 * run.seconds, 1e3 * steps["median"], 1e3 * steps["worst"], 1e3 * cold
            labels = run.problem, number(analysis, run.contestant), int(steps["solves"]), way
            rows.append([*labels, *times, steps["median"] / cold if cold else math.nan])
    heads = ["Sequence", "#", "Solves", "State", "Total ms", "Median ms", "Worst ms", "Cold ms"]
    note = (
        "The median and the worst are of the steps after the first. Cold is the median of five of "
        "them, each solved from nothing. A peer that has no way to make an edit is set up again."
    )
    return Table("Sequences", [*heads, "Warm over cold"], rows, note)


def _paths(analysis: Analysis) -> Table:
    rows = [
        [
            number(analysis, name),
            *(int(changed.sum()), _ratio(analysis, name, changed)),
            *(int((~changed).sum()), _ratio(analysis, name, ~changed)),
        ]
        for name, changed in breakdowns.changed_paths(analysis).items()
    ]
    heads = ["#", "Path differs", "Ratio there", "Same path", "Ratio elsewhere"]
    note = (
        "A path differs from the baseline's if the outcome, the objective, the iterations or any "
        "count does. On the same path, a ratio of times shows only overhead and noise."
    )
    return Table("Where the path differs", heads, rows, note, detailed=True)


def _spreads(analysis: Analysis) -> Table:
    (unit, scale), copies = scaled(analysis.metric), analysis.copies.shape[2]
    rows = []
    for name in analysis.names if copies > 1 else ():
        s = breakdowns.spread(analysis, name)
        means = scale * s.lowest, scale * s.highest
        rows.append([number(analysis, name), *means, s.typical, s.widest, s.fickle])
    heads = ["#", f"Lowest {unit}", f"Highest {unit}", "Median spread", "Widest spread", "Fickle"]
    note = (
        f"Lowest and highest are among the geometric means of the {copies} orders of rows and "
        "columns. A problem's spread is its dearest copy over its cheapest. Fickle counts the "
        "problems of which only some copies were solved."
    )
    return Table("Spread over permutations", heads, rows, note, detailed=True)
