"""Convergence plots, from the traces of a comparison."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from pivotlab.comparison.analysis import Analysis
from pivotlab.comparison.reports import labels
from pivotlab.comparison.reports.document import Figure, as_label
from pivotlab.errors import InputError, suggest
from pivotlab.names import EVERY

_DEFAULT_ROWS = 4
_MOST_COLUMNS = 3  # in a row of panels

_Traces = dict[str, dict[str, Any]]  # by problem and contestant


def figures(analysis: Analysis, wanted: Sequence[str]) -> list[Figure]:
    """Plot each problem that is named or, with none, a few from the smallest to the largest."""
    traces, problems = _traces(analysis), analysis.comparison.problems
    for name in wanted:
        if name != EVERY and name not in problems:
            raise InputError(f"There is no problem named {name} here. {suggest(name, problems)}")
        if not (traces if name == EVERY else name in traces):
            raise InputError(
                f"No run on {name} has a trace. Compare with --trace; peers give none."
            )
    if wanted:
        chosen = traces if EVERY in wanted else dict.fromkeys(wanted)
        return [
            _figure(analysis, f"Convergence on {name}", {name: traces[name]}) for name in chosen
        ]
    count = max(1, _DEFAULT_ROWS // max(1, len(labels.batches(analysis, analysis.names))))
    picks = np.linspace(len(traces) - 1, 0, min(len(traces), count)).astype(int)
    sample = dict(list(traces.items())[k] for k in picks[::-1])
    return [_figure(analysis, "Convergence", sample)] if sample else []


def _traces(analysis: Analysis) -> _Traces:
    entries = sorted(analysis.comparison.problem_entries, key=lambda e: e.rows * e.columns)
    traces: _Traces = {entry.name: {} for entry in entries}
    for run in analysis.comparison.runs:
        is_drawable = run.trace and run.trace.get("iteration") and len(run.trace) > 1
        if is_drawable and run.permutation == 0:
            traces[run.problem][run.contestant] = run.trace
    return {name: each for name, each in traces.items() if each}


def _figure(analysis: Analysis, title: str, traces: _Traces) -> Figure:
    rows = [
        (problem, {name: by_name[name] for name in batch})
        for problem, by_name in traces.items()
        for batch in labels.batches(analysis, list(by_name))
    ]
    traced = {name for _, by_name in rows for name in by_name}
    silent = [f"#{labels.number(analysis, n)}" for n in analysis.names if n not in traced]
    note = f"There is no trace for {', '.join(silent)}." * bool(silent)
    columns = max(len({key for each in by_name.values() for key in each}) for _, by_name in rows)
    panels = 2.4 * math.ceil((columns - 1) / _MOST_COLUMNS)
    height = sum(panels + 0.2 * math.ceil(len(by_name) / 2) for _, by_name in rows)
    return Figure(title, partial(_draw, analysis, rows), note, (9, height))


def _draw(analysis: Analysis, rows: list[tuple[str, dict[str, Any]]], figure: Any) -> None:
    for part, (problem, traces) in zip(figure.subfigures(len(rows), squeeze=False).flat, rows):
        keys = [key for trace in traces.values() for key in trace if key != "iteration"]
        columns = sorted(dict.fromkeys(keys), key=keys.count, reverse=True)
        lines: dict[str, Any] = {}
        shape = math.ceil(len(columns) / _MOST_COLUMNS), min(len(columns), _MOST_COLUMNS)
        for place, column in enumerate(columns, 1):
            lines |= _panel(analysis, part.add_subplot(*shape, place), problem, traces, column)
        part.legend(
            handles=list(lines.values()), loc="outside lower center", ncols=2, **labels.LEGEND
        )


def _panel(analysis: Analysis, axes: Any, problem: str, traces: Any, column: str) -> dict[str, Any]:
    lines, drawn = {}, {n: np.array(t[column], float) for n, t in traces.items() if column in t}
    for name, values in drawn.items():
        style = labels.style(analysis, name) | {"marker": "." * (len(values) == 1)}
        (lines[name],) = axes.plot(traces[name]["iteration"], values, **style)
    values = np.concatenate([[math.nan], *drawn.values()])
    positive = values[values > 0] if column != "objective" else ()
    if len(positive) and not (values < 0).any() and max(positive) > 1e3 * min(positive):
        axes.set_yscale("log", nonpositive="mask")
    axes.set(title=labels.shortened(problem), xlabel="iteration", ylabel=as_label(column))
    return lines


def draw_one(analysis: Analysis, axes: Any, problem: str | None, column: str | None) -> None:
    """Plot one column of one problem's traces. By default, the first of the largest."""
    if not (traces := _traces(analysis)):
        raise InputError("No run has a trace. Compare with trace=True; peers give none.")
    if (problem := problem or list(traces)[-1]) not in traces:
        raise InputError(f"No run on {problem} has a trace. {suggest(problem, traces)}")
    keys = [key for trace in traces[problem].values() for key in trace if key != "iteration"]
    if (column := column or max(keys, key=keys.count)) not in keys:
        raise InputError(f"No trace has the column {column}. {suggest(column, set(keys))}")
    _panel(analysis, axes, problem, traces[problem], column)
