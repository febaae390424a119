"""What the report of a comparison holds."""

from __future__ import annotations

import collections
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from pivotlab.comparison.analysis import TIMING_MARGIN, Analysis
from pivotlab.comparison.records import MEANINGS, Outcome
from pivotlab.comparison.reports.document import Document
from pivotlab.comparison.reports.plots import figures
from pivotlab.comparison.reports.table import Table

if TYPE_CHECKING:
    from pivotlab.comparison.results import Comparison

_RUN_FIELDS = (
    *("contestant", "problem", "permutation", "outcome", "status", "seconds", "samples"),
    *("iterations", "objective", "residual", "message", "machine"),
)
_FEW_FAILURES = 10


def document(analysis: Analysis) -> Document:
    comparison = analysis.comparison
    notes = list(comparison.notes)
    for name in comparison.contestants if comparison.runs else ():
        if name not in analysis.names:
            notes.append(f"{name} has no {analysis.metric} on these problems, so it is not ranked.")
    parts = (_summary, _effects, _profile, _failures, _problems, _counts, _pairs)
    tables = [table for part in parts if (table := part(analysis)).rows]
    size = f"{len(comparison.contestants)} contestants on {len(comparison.problems)} problems"
    return Document(
        f"Comparison by {analysis.metric}: {size}",
        analysis.verdict,
        tables,
        figures(analysis),
        notes,
        list(_method(analysis)),
        [runs_table(comparison)],
    )


def runs_table(comparison: Comparison) -> Table:
    counts = comparison.metrics[2:]
    rows = [
        [*(getattr(run, name) for name in _RUN_FIELDS), *map(run.counts.get, counts)]
        for run in comparison.runs
    ]
    heads = [f"{name} count" if name in _RUN_FIELDS else name for name in counts]
    return Table("Runs", [*_RUN_FIELDS, *heads], rows)


def _number(analysis: Analysis, name: str) -> int:
    return analysis.comparison.contestants.index(name) + 1


def _scaled(metric: str) -> tuple[str, float]:
    return ("ms", 1e3) if metric == "time" else (metric, 1.0)


def _summary(analysis: Analysis) -> Table:
    comparison, (unit, scale) = analysis.comparison, _scaled(analysis.metric)
    other = comparison.analysis("iterations" if analysis.metric == "time" else "time")
    other_unit, other_scale = _scaled(other.metric)
    rows: list[Any] = []
    for name in analysis.ranking:
        pair = analysis.pair(name, analysis.baseline)
        rows.append(
            [
                _number(analysis, name),
                name,
                int(analysis.solved[:, analysis.column(name)].sum()),
                scale * analysis.mean(name),
                scale * analysis.mean(name, shifted=True),
                other_scale * other.mean(name),
                "baseline" if name == analysis.baseline else str(analysis.ratio(name)),
                pair and pair.p_value,
            ]
        )
    heads = ["#", "Contestant", "Solved", unit, "Shifted", other_unit, "Ratio", "p"]
    note = (
        f"Geometric means over {len(comparison.problems)} problems, with unsolved runs charged. "
        f"Shifted adds {scale * analysis.shift:g} {unit}. Ratio is {analysis.metric} over the "
        f"baseline's, with its {1 - analysis.level:.0%} interval; below 1 is better."
    )
    return Table("Summary", heads, rows, note)


def _effects(analysis: Analysis) -> Table:
    rows = [
        [e.algorithm, e.role, e.choice, e.reference, str(e.ratio), e.matches]
        for e in analysis.effects
    ]
    heads = ["Algorithm", "Role", "Choice", "Instead of", "Ratio", "Pairs"]
    note = "Averaged over the pairs of contestants that differ in this choice alone."
    return Table("Effect of each role", heads, rows, note)


def _profile(analysis: Analysis) -> Table:
    spent: Any = collections.defaultdict(lambda: collections.defaultdict(lambda: [0, 0.0]))
    for run in analysis.comparison.runs:
        for method, (calls, seconds) in (run.profile or {}).items():
            spent[run.contestant][method][0] += calls
            spent[run.contestant][method][1] += seconds
    rows = []
    for name in (name for name in analysis.ranking if len(spent[name]) > 1):
        total = sum(seconds for _, seconds in spent[name].values()) or math.nan
        for method, (calls, seconds) in sorted(spent[name].items(), key=lambda item: -item[1][1]):
            cells = calls, 1e3 * seconds, 100 * seconds / total, 1e6 * seconds / calls
            rows.append([_number(analysis, name), method, *cells])
    note = "Totals of separate solves. A method's time leaves out the role methods that it calls."
    return Table("Profile", ["#", "Method", "Calls", "ms", "% of time", "us a call"], rows, note)


def _failures(analysis: Analysis) -> Table:
    groups = collections.defaultdict(list)
    for run in analysis.comparison.runs:
        if run.outcome != Outcome.SOLVED:
            groups[run.contestant, run.outcome].append(run)
    rows = []
    for (name, outcome), runs in sorted(groups.items(), key=lambda g: _number(analysis, g[0][0])):
        problems = list(dict.fromkeys(run.problem for run in runs))
        listed = ", ".join(problems[:_FEW_FAILURES]) + ", ..." * (len(problems) > _FEW_FAILURES)
        rows.append(
            [_number(analysis, name), str(outcome), len(runs), listed, runs[0].message[:300]]
        )
    return Table("Unsolved runs", ["#", "Outcome", "Runs", "Problems", "First message"], rows)


def _counts(analysis: Analysis) -> Table:
    comparison = analysis.comparison
    totals: dict[str, collections.Counter[str]] = collections.defaultdict(collections.Counter)
    common = {name for name, row in zip(comparison.problems, analysis.solved) if row.all()}
    for run in comparison.runs:
        if run.problem in common and run.permutation == 0:
            totals[run.contestant].update(run.counts)
    names = comparison.metrics[2:]
    rows = [
        [_number(analysis, n), *map(totals[n].get, names)] for n in analysis.ranking if totals[n]
    ]
    note = f"Totals over the {len(common)} problems that all solved."
    return Table("Operation counts", ["#", *names], rows, note, detailed=True)


def _pairs(analysis: Analysis) -> Table:
    rows = [
        [
            *(_number(analysis, name) for name in key),
            pair.ratio,
            pair.p_value,
            "yes" if pair.is_clear else "no",
            analysis.t_test(pair.worse, pair.better).t,
        ]
        for key, pair in analysis.pairs.items()
    ]
    note = (
        "p is from Wilcoxon's paired test, with Holm's correction. Pooled t is Woo and Park's "
        "two-sample test where both solved; it suits only problems of one size."
    )
    heads = ["Better #", "Worse #", "Ratio", "p", "Clear", "Pooled t"]
    return Table("All pairs", heads, rows, note, detailed=True)


def _problems(analysis: Analysis) -> Table:
    comparison, (unit, scale) = analysis.comparison, _scaled(analysis.metric)
    unsolved = {
        (r.problem, r.contestant): r.outcome for r in comparison.runs if r.outcome != "solved"
    }
    rows = [
        [
            *(entry.name, entry.rows, entry.columns),
            *(
                unsolved.get((entry.name, name), scale * cost)
                for name, cost in zip(analysis.names, costs.tolist())
            ),
        ]
        for entry, costs in zip(comparison.problem_entries, analysis.costs)
    ]
    heads = ["Problem", "Rows", "Columns", *(f"#{_number(analysis, n)}" for n in analysis.names)]
    return Table("Each problem", heads, rows, f"In {unit}, by contestant's number.", detailed=True)


def _method(analysis: Analysis) -> Iterator[str]:
    comparison, settings = analysis.comparison, analysis.comparison.settings
    yield (
        "Contestants are warmed up, then take turns in seeded random order. A time is the median "
        f"of up to {settings.repeats} solves. It leaves out reading, compiling, and converting a "
        "model for a peer."
    )
    yield (
        "Only a solved run counts as solved. Any other is charged the time limit or, for a count, "
        "twice the largest count on its problem. Ratios of counts add 1 to each. Means and tests "
        f"leave out the {(~analysis.informative).sum()} problems that nobody solved."
    )
    yield "Outcomes. " + " ".join(f"{name}: {meaning}." for name, meaning in MEANINGS.items())
    yield (
        f"A difference is clear if p is at most {analysis.level:g}, the ratio's interval "
        f"excludes 1 and, for time, it exceeds {TIMING_MARGIN:.0%}. Intervals are bootstrapped "
        "over problems. A problem's shuffled copies are averaged, and it is solved if all are."
    )
    yield "Settings. " + ", ".join(f"{key}: {value}" for key, value in vars(settings).items())
    for machine in comparison.machines:
        yield "Machine. " + ", ".join(f"{key}: {value}" for key, value in machine.items())
    versions = dict.fromkeys(entry.library for entry in comparison.contestant_entries)
    yield from (f"Peer. {library}" for library in versions if library)
