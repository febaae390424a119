"""The figures of a comparison. Contestants keep the numbers that the summary gives them."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from pivotlab.comparison.analysis import Analysis, Effect, Ratio
from pivotlab.comparison.analysis.statistics import performance_ratios
from pivotlab.comparison.reports import labels
from pivotlab.comparison.reports.document import COLOURS, Figure, as_label


def figures(analysis: Analysis) -> list[Figure]:
    count, found = len(analysis.names), []
    if (analysis.informative & analysis._comparable).any() and not analysis._apart:
        panels = len(labels.batches(analysis, analysis.names))
        note = "The share of problems solved within a factor of the best on each. Higher is better."
        note += " All panels are relative to the best of all contestants." * (panels > 1)
        size = 9, 4.5 if panels == 1 else 0.5 + 2.1 * panels
        found.append(Figure("Performance profiles", partial(_profiles, analysis), note, size))
    if any(pair.problems for pair in analysis.pairs.values()):
        note = (
            "A dot is a problem that both solved, and a bar is the mean's interval. Left is "
            "better. Contestants that share a group cannot be told apart."
        )
        size = 9, 1.3 + (0.3 if count < 20 else 0.22) * count
        found.append(Figure("Ratios to the baseline", partial(_ratios, analysis), note, size))
    if effects := [each for each in analysis.effects if np.isfinite(each.ratio.value)]:
        size, draw = (9, 1.2 + 0.3 * len(effects)), partial(_effects, effects, analysis.metric)
        found.append(Figure("Role effects", draw, "Left is better.", size))
    return found


def _log_axis(axes: Any, label: str) -> None:
    from matplotlib import ticker

    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high / low < 6:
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
    batches, rows = labels.batches(analysis, analysis.names), analysis._comparable
    ratios = performance_ratios(analysis.costs[rows] + analysis.offset, analysis.measured[rows])
    end = 1.1 * ratios[np.isfinite(ratios)].max() ** 1.05
    for axes, batch in zip(figure.subplots(len(batches), squeeze=False).flat, batches):
        for name in batch:
            own = np.sort(ratios[:, analysis.column(name)])
            steps = np.concatenate([[1], own[np.isfinite(own)], [end]])
            shares = np.searchsorted(own, steps, side="right") / len(own)
            axes.step(steps, shares, where="post", **labels.style(analysis, name))
        axes.set(xlim=(1, end), ylim=(-0.02, 1.02), ylabel="share of problems")
        _log_axis(axes, f"{analysis.metric} relative to the best" * (batch is batches[-1]))
        if len(batches) > 1:
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), handlelength=3)
    if len(batches) == 1:
        figure.legend(loc="outside lower center", ncols=2, handlelength=3)


def _intervals(axes: Any, names: list[str], ratios: list[Ratio], colours: Any, title: str) -> None:
    rows = np.arange(len(names))
    low, high = [r.low for r in ratios], [r.high for r in ratios]
    axes.axvline(1, color="black", lw=0.8)
    axes.hlines(rows, low, high, color=colours, lw=3.5, zorder=3)
    axes.scatter(
        [r.value for r in ratios], rows, s=16, c="white", marker="D", edgecolors="black", zorder=4
    )
    axes.set_yticks(rows, names)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    _log_axis(axes, title)


def _ratios(analysis: Analysis, figure: Any) -> None:
    names, random = analysis.ranking, np.random.default_rng(0)
    shares = 1, min(0.55, 0.07 + 0.035 * len(analysis.groups))
    axes, beside = figure.subplots(1, 2, width_ratios=shares)
    logs = [analysis.log_ratios(name, both_solved=True) for name in names]
    logs[names.index(analysis.baseline)] = np.zeros(0)
    dots = np.exp(np.concatenate(logs))
    heights = np.repeat(range(len(names)), list(map(len, logs)))
    heights = heights + random.uniform(-0.28, 0.28, len(dots))
    axes.plot(dots, heights, ".", ms=3, color="#b0b0b0", rasterized=len(dots) > 3000)
    _intervals(
        axes,
        [labels.label(analysis, name) for name in names],
        [analysis.ratio(name, both_solved=True) for name in names],
        [labels.style(analysis, name)["color"] for name in names],
        f"{analysis.metric} relative to #{labels.number(analysis, analysis.baseline)} (baseline)",
    )
    _groups(analysis, beside)
    beside.set_ylim(axes.get_ylim())


def _groups(analysis: Analysis, axes: Any) -> None:
    """Join the members of each group, as a critical-difference diagram does."""
    count = len(analysis.groups)
    for k, group in enumerate(analysis.groups):
        rows = [analysis.ranking.index(name) for name in group]
        members = [row if row in rows else np.nan for row in range(len(analysis.ranking))]
        axes.vlines(
            k, rows[0], rows[-1], colors="#dddddd", lw=0.6, zorder=1
        )  # passes those outside it
        axes.plot([k] * len(members), members, "o-", color="#333333", ms=3.5, lw=1.2)
    axes.set_xticks(range(count), map(labels.letter, range(count)), fontsize=8 if count < 16 else 5)
    axes.set(xlim=(-0.7, count - 0.3), xlabel="group", yticks=[])
    axes.spines["left"].set_visible(False)


def _effects(effects: list[Effect], metric: str, figure: Any) -> None:
    names = [labels.shortened(f"{e.role}: {e.choice} over {e.reference}") for e in effects]
    ratios = [e.ratio for e in effects]
    _intervals(figure.subplots(), names, ratios, COLOURS[0], f"ratio of {metric}")
