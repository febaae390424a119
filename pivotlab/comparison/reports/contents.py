"""What the report of a comparison holds."""

from __future__ import annotations

import collections
import math
from typing import Any

import numpy as np

from pivotlab.comparison.analysis import Analysis
from pivotlab.comparison.analysis.evidence import Evidence
from pivotlab.comparison.reports import breakdowns, convergence, plots, provenance, wins
from pivotlab.comparison.reports.document import Document
from pivotlab.comparison.reports.labels import letters, number, scaled
from pivotlab.comparison.reports.table import Table
from pivotlab.comparison.storing.records import Outcome

_RUN_FIELDS = (
    *("contestant", "problem", "permutation", "outcome", "status", "seconds", "samples"),
    *("iterations", "objective", "residual", "message", "machine", "sitting", "seed"),
    *("cpu_seconds", "memory", "finished_by", "remembered", "proof"),
)
_FEW_FAILURES = 10


def document(analysis: Analysis, traced: Any = ()) -> Document:
    """`traced` names the problems whose convergence to plot."""
    comparison, traced = analysis.comparison, [traced] if isinstance(traced, str) else list(traced)
    tables = [
        *(part(analysis) for part in (_summary, _effects, wins.table, _profile)),
        *(part(analysis) for part in (_failures, _rescues, _proofs)),
        provenance.contestants_table(analysis),
        *breakdowns.tables(analysis),
        *(part(analysis) for part in (_problems, _counts, _pairs)),
    ]
    size = f"{len(comparison.contestants)} contestants on {len(comparison.problems)} problems"
    return Document(
        f"Comparison by {analysis.metric}: {size}",
        analysis.verdict,
        [table for table in tables if table.rows],
        [*plots.figures(analysis), *wins.figures(analysis), *convergence.figures(analysis, traced)],
        [*comparison.notes, *_gaps(analysis)],
        list(provenance.method(analysis)),
        [runs_table(comparison), *_features(comparison)],
        provenance.command(analysis, traced),
    )


def _gaps(analysis: Analysis) -> list[str]:
    """Say who is left out of the metric, and where."""
    metric, notes = analysis.metric, []
    uncounted = dict(zip(analysis.names, (analysis.solved & ~analysis.measured).sum(axis=0)))
    for name in analysis.comparison.contestants if analysis.comparison.runs else ():
        if name not in uncounted:
            notes.append(f"{name} has no {metric} on these problems, so it is not ranked.")
        elif count := uncounted[name]:
            notes.append(
                f"{name} reports no {metric} on {count} that it solved, so is left out there."
            )
    interpreted = analysis.comparison._interpreted
    notes += [f"{name} runs in plain Python, so its times say little." for name in interpreted]
    if analysis._is_time and not interpreted and (count := (~analysis._comparable).sum()):
        notes.append(
            f"On {count} problems some times are from different sittings, and are not paired."
        )
    return notes


def _feature_names(comparison: Evidence) -> list[str]:
    return list(dict.fromkeys(k for entry in comparison.problem_entries for k in entry.features))


def _features(comparison: Evidence) -> list[Table]:
    names = _feature_names(comparison)
    rows = [[entry.name, *map(entry.features.get, names)] for entry in comparison.problem_entries]
    return [Table("Features", ["problem", *names], rows)] * bool(names)


def runs_table(comparison: Evidence, with_features: bool = False) -> Table:
    counts, features = comparison._counted, _feature_names(comparison) * with_features
    known = {entry.name: entry.features for entry in comparison.problem_entries}
    rows = [
        [
            *(getattr(run, name) for name in _RUN_FIELDS),
            " ".join(run.rescues),
            *map(run.counts.get, counts),
            *map(known[run.problem].get, features),
        ]
        for run in comparison.runs
    ]
    heads = [f"{name} count" if name in (*_RUN_FIELDS, "rescues") else name for name in counts]
    heads += [f"{name} feature" if name in counts else name for name in features]
    return Table("Runs", [*_RUN_FIELDS, "rescues", *heads], rows)


def _summary(analysis: Analysis) -> Table:
    comparison, (unit, scale) = analysis.comparison, scaled(analysis.metric)
    metric = "iterations" if analysis._is_time else "time"
    other, (other_unit, other_scale) = (
        Analysis(comparison, metric, None, analysis.level),
        scaled(metric),
    )
    rows: list[Any] = []
    for name in analysis.ranking:
        pair, ratio = analysis.pair(name, analysis.baseline), analysis.ratio(name, both_solved=True)
        rows.append(
            [
                number(analysis, name),
                name + " (plain Python)" * (name in comparison._interpreted),
                analysis._solved_count(name),
                scale * analysis._common_mean(name),
                scale * analysis.mean(name, shifted=True),
                other_scale * other._common_mean(name) if name in other.names else None,
                "baseline" if name == analysis.baseline else str(ratio),
                pair.p_value if pair and pair.problems else None,
                None if analysis._apart else letters(analysis, name),
            ]
        )
    heads = ["#", "Contestant", "Solved", unit, "Shifted", other_unit, "Ratio", "p", "Group"]
    charge = "the time limit" if analysis._is_time else "twice the largest count"
    aside = ", but for any that solved none" * (not analysis.solved.any(axis=0).all())
    note = (
        f"Geometric means over the {analysis._common.sum()} of {len(comparison.problems)} problems "
        f"that all solved{aside}. "
        f"Shifted is a score, not a measurement: it adds {scale * analysis.shift:g} {unit}, and "
        f"charges an unsolved run {charge}. Ratio is {analysis.metric} over the baseline's where "
        f"both solved, with its own {1 - analysis.level:.0%} interval if there are enough "
        "problems; below 1 is better. p allows "
        "for all pairs. Contestants that share a group cannot be told apart."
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
            rows.append([number(analysis, name), method, *cells])
    note = "Totals of separate solves. A method's time leaves out the role methods that it calls."
    return Table("Profile", ["#", "Method", "Calls", "ms", "% of time", "us a call"], rows, note)


def _failures(analysis: Analysis) -> Table:
    groups = collections.defaultdict(list)
    for run in analysis.comparison.runs:
        if run.outcome != Outcome.SOLVED:
            groups[run.contestant, run.outcome].append(run)
    rows = []
    for (name, outcome), runs in sorted(groups.items(), key=lambda g: number(analysis, g[0][0])):
        problems = list(dict.fromkeys(run.problem for run in runs))
        listed = ", ".join(problems[:_FEW_FAILURES]) + ", ..." * (len(problems) > _FEW_FAILURES)
        rows.append(
            [number(analysis, name), str(outcome), len(runs), listed, runs[0].message[:300]]
        )
    return Table("Unsolved runs", ["#", "Outcome", "Runs", "Problems", "First message"], rows)


def _rescues(analysis: Analysis) -> Table:
    rows = []
    for name in analysis.comparison.contestants:
        own = [run for run in analysis.comparison.runs if run.contestant == name]
        steps = [step for run in own for step in dict.fromkeys(run.rescues)]
        finishers = [run.finished_by for run in own if run.finished_by]
        count = sum(bool(run.rescues or run.finished_by) for run in own)
        rows.append([number(analysis, name), len(own), count, _tally(steps), _tally(finishers)])
    note = (
        "With the number of runs for each. A run that another method finished counts as unsolved. "
        "tighten asks for a smaller tolerance after an answer has failed verification."
    )
    heads = ["#", "Runs", "Rescued", "By", "Finished by"]
    return Table("Rescues", heads, rows if any(row[2] for row in rows) else [], note)


def _tally(names: list[str]) -> str | None:
    counted = collections.Counter(names).most_common()
    return ", ".join(f"{name} ({count})" for name, count in counted) or None


def _proofs(analysis: Analysis) -> Table:
    comparison, ends = analysis.comparison, ("proved", "refuted", "undecided")
    counts = collections.Counter((run.contestant, run.proof) for run in comparison.runs)
    rows = [
        [number(analysis, name), *(counts[name, end] for end in ends)]
        for name in (comparison.contestants if comparison.settings.certify else ())
    ]
    note = "Of the answers to LPs, in rational arithmetic. A refuted one counts as wrong."
    return Table("Exact proofs", ["#", *map(str.capitalize, ends)], rows, note)


def _counts(analysis: Analysis) -> Table:
    comparison = analysis.comparison
    counts: dict[str, list[dict[str, int]]] = collections.defaultdict(list)
    common = {name for name, is_common in zip(comparison.problems, analysis._common) if is_common}
    for run in comparison.runs:
        if run.problem in common and run.permutation == 0 and run.outcome == Outcome.SOLVED:
            counts[run.contestant].append(run.counts)
    names = comparison._counted

    def total(contestant: str, count: str) -> int | None:
        reported = [each[count] for each in counts[contestant] if count in each]
        return sum(reported) if reported else None

    rows = [
        [number(analysis, each), *(total(each, count) for count in names)]
        for each in analysis.ranking
        if any(counts[each])
    ]
    note = f"Totals over the {len(common)} problems that all solved. A dash was not reported."
    return Table("Operation counts", ["#", *names], rows, note, detailed=True)


def _pairs(analysis: Analysis) -> Table:
    rows = [
        [
            *(number(analysis, name) for name in key),
            pair.problems,
            pair.ratio,
            pair.p_value if pair.problems else None,
            "yes" if pair.is_clear else "no",
            analysis.t_test(pair.worse, pair.better).t,
        ]
        for key, pair in analysis.pairs.items()
    ]
    note = (
        "On the problems that both solved. p is from Wilcoxon's paired test, with Holm's "
        "correction. Pooled t is Woo and Park's two-sample test, for problems of one size."
    )
    heads = ["Better #", "Worse #", "Problems", "Ratio", "p", "Clear", "Pooled t"]
    return Table("All pairs", heads, rows, note, detailed=True)


def _problems(analysis: Analysis) -> Table:
    comparison, (unit, scale) = analysis.comparison, scaled(analysis.metric)
    measured = np.where(analysis.measured, analysis.costs, np.nan)
    unsolved = {
        (r.problem, r.contestant): r.outcome if r.outcome != "solved" else "rescued"
        for r in comparison.runs
        if r.outcome != "solved" or r.finished_by
    }
    rows = [
        [
            *(entry.name, entry.rows, entry.columns),
            *(
                unsolved.get((entry.name, name), scale * cost)
                for name, cost in zip(analysis.names, costs.tolist())
            ),
        ]
        for entry, costs in zip(comparison.problem_entries, measured)
    ]
    heads = ["Problem", "Rows", "Columns", *(f"#{number(analysis, n)}" for n in analysis.names)]
    return Table("Each problem", heads, rows, f"In {unit}, by contestant's number.", detailed=True)
