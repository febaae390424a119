"""The figures of a comparison. Contestants keep the numbers that the summary gives them."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from pivotlab.comparison.analysis import Analysis, Ratio
from pivotlab.comparison.reports.document import COLOURS, DASHES, Figure, as_label
from pivotlab.comparison.statistics import performance_ratios

_LONGEST_LABEL = 64
_TRACED_PROBLEMS = 4
_GREY = "#c4c4c4"


def figures(analysis: Analysis) -> list[Figure]:
    if not analysis.informative.any():
        return []
    count, effects = len(analysis.names), len(analysis.effects)
    note = "The share of problems solved within a factor of the best on each. Higher is better."
    if count > len(COLOURS):
        note += " The best and the baseline have colours; the rest are grey."
    found = [Figure("Performance profiles", partial(_profiles, analysis), note, (9, 5))]
    if count > 1:
        note = "A dot is a problem that both solved. A bar is the mean's interval. Left is better."
        size = 9, 1.2 + 0.3 * count
        found.append(Figure("Ratios to the baseline", partial(_ratios, analysis), note, size))
    if effects:
        size = 9, 1.2 + 0.3 * effects
        found.append(Figure("Role effects", partial(_effects, analysis), "Left is better.", size))
    if traces := _traces(analysis):
        size = 9, 1.2 + 2.2 * len(traces)
        found.append(Figure("Convergence", partial(_convergence, analysis, traces), "", size))
    return found


def _shortened(text: str) -> str:
    half = _LONGEST_LABEL // 2
    return as_label(text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[-half:]}")


def _label(analysis: Analysis, name: str) -> str:
    """Number a name. A long one shows only the choices in which it differs from its kin."""
    entries = analysis.comparison.contestant_entries
    number, entry = next((k, e) for k, e in enumerate(entries, 1) if e.name == name)
    kin = [other for other in entries if other.algorithm == entry.algorithm]
    if len(name) > _LONGEST_LABEL / 2 and len(kin) > 1:
        varied = [
            choice
            if choice[:1].isalpha() and choice not in ("true", "false")
            else f"{key}={choice}"
            for key, choice in entry.choices.items()
            if any(other.choices.get(key) != choice for other in kin)
        ]
        prefix = f"{entry.algorithm}: " * (len(kin) < len(entries))
        name = prefix + ", ".join(varied) if varied else name
    return f"#{number} {_shortened(name)}"


def _styles(analysis: Analysis) -> dict[str, dict[str, Any]]:
    picked = list(dict.fromkeys([analysis.baseline, *analysis.ranking]))[: len(COLOURS)]
    styles = {
        name: {"color": _GREY, "ls": "-", "lw": 0.8, "zorder": 1} for name in analysis.ranking
    }
    for name, colour, dashes in zip(picked, COLOURS, DASHES):
        styles[name] = {"color": colour, "ls": dashes, "lw": 1.8, "label": _label(analysis, name)}
    return styles


def _log_axis(axes: Any, label: str) -> None:
    from matplotlib import ticker

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high / low < 4:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(7))
    else:
        axes.xaxis.set_major_locator(
            ticker.LogLocator(subs=(1, 2, 5) if high / low < 1e3 else (1,))
        )
    axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_locator(ticker.NullLocator())
    axes.set_xlabel(as_label(label))
    axes.grid(axis="x", color="#eeeeee")
    axes.set_axisbelow(True)


def _profiles(analysis: Analysis, figure: Any) -> None:
    axes = figure.subplots()
    ratios = performance_ratios(analysis.costs + analysis.offset, analysis.solved)
    end = 1.1 * ratios[np.isfinite(ratios)].max() ** 1.05
    for name, style in _styles(analysis).items():
        own = np.sort(ratios[:, analysis.column(name)])
        steps = np.concatenate([[1], own[np.isfinite(own)], [end]])
        shares = np.searchsorted(own, steps, side="right") / len(own)
        axes.step(steps, shares, where="post", **style)
    axes.set(xlim=(1, end), ylim=(0, 1.02), ylabel="share of problems")
    _log_axis(axes, f"{analysis.metric} relative to the best")
    figure.legend(loc="outside lower center", ncols=2)


def _intervals(axes: Any, labels: list[str], ratios: list[Ratio], title: str) -> None:
    rows = np.arange(len(labels))
    low, high = [r.low for r in ratios], [r.high for r in ratios]
    axes.axvline(1, color="black", lw=0.8)
    axes.hlines(rows, low, high, color=COLOURS[0], lw=3, zorder=3)
    axes.scatter(
        [r.value for r in ratios], rows, c="white", marker="D", edgecolors="black", zorder=4
    )
    axes.set_yticks(rows, labels)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set_xscale("log")
    _log_axis(axes, title)


def _ratios(analysis: Analysis, figure: Any) -> None:
    axes, names, random = figure.subplots(), analysis.ranking, np.random.default_rng(0)
    logs = [analysis.log_ratios(name, both_solved=True) for name in names]
    dots = np.exp(np.concatenate(logs))
    heights = np.repeat(range(len(names)), list(map(len, logs)))
    heights = heights + random.uniform(-0.28, 0.28, len(dots))
    axes.plot(dots, heights, ".", ms=3.5, color="#999999", rasterized=len(dots) > 3000)
    labels = [_label(analysis, name) for name in names]
    title = f"{analysis.metric} relative to the baseline"
    _intervals(axes, labels, [analysis.ratio(name) for name in names], title)


def _effects(analysis: Analysis, figure: Any) -> None:
    labels = [_shortened(f"{e.role}: {e.choice} over {e.reference}") for e in analysis.effects]
    _intervals(
        figure.subplots(),
        labels,
        [e.ratio for e in analysis.effects],
        f"ratio of {analysis.metric}",
    )


def _traces(analysis: Analysis) -> dict[str, dict[str, Any]]:
    """Return the traces on a few problems, from the smallest to the largest."""
    traces: dict[str, dict[str, Any]] = {}
    for run in analysis.comparison.runs:
        is_drawable = run.trace and len(run.trace.get("iteration", ())) > 1 < len(run.trace)
        if is_drawable and run.permutation == 0 and run.contestant in analysis.names:
            traces.setdefault(run.problem, {})[run.contestant] = run.trace
    entries = sorted(analysis.comparison.problem_entries, key=lambda e: e.rows * e.columns)
    names = [entry.name for entry in entries if entry.name in traces]
    picks = np.linspace(len(names) - 1, 0, min(len(names), _TRACED_PROBLEMS)).astype(int)
    return {names[k]: traces[names[k]] for k in picks[::-1]}


def _convergence(analysis: Analysis, traces: dict[str, dict[str, Any]], figure: Any) -> None:
    keys = [key for each in traces.values() for trace in each.values() for key in trace]
    columns = sorted(
        dict.fromkeys(k for k in keys if k != "iteration"), key=keys.count, reverse=True
    )
    grid = figure.subplots(len(traces), min(len(columns), 3), squeeze=False)
    styles, lines = _styles(analysis), {}
    for row, (problem, by_name) in zip(grid, traces.items()):
        for axes, column in zip(row, columns):
            drawn = {n: np.array(t[column], float) for n, t in by_name.items() if column in t}
            for name, values in drawn.items():
                (lines[name],) = axes.plot(by_name[name]["iteration"], values, **styles[name])
            values = np.concatenate([[math.nan], *drawn.values()])
            positive = values[values > 0] if column != "objective" else ()
            if len(positive) and not (values < 0).any() and max(positive) > 1e3 * min(positive):
                axes.set_yscale("log", nonpositive="mask")
            axes.set(title=_shortened(problem), xlabel="iteration", ylabel=as_label(column))
    labelled = [line for name, line in lines.items() if "label" in styles[name]]
    figure.legend(handles=labelled, loc="outside lower center", ncols=2)
