"""The figures of a comparison. Contestants keep the numbers that the summary gives them."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from pivotlab.comparison.analysis import Analysis, Effect, Ratio
from pivotlab.comparison.analysis.statistics import performance_ratios
from pivotlab.comparison.reports import labels
from pivotlab.comparison.reports.document import COLOURS, Figure, as_label


def possible(analysis: Analysis) -> list[str]:
    """Name the plots that there is something to draw in."""
    has_data = {
        "profile": (analysis.informative & analysis._comparable).any() and not analysis._apart,
        "ratios": any(pair.problems for pair in analysis.pairs.values()),
        "effects": bool(_known_effects(analysis)),
    }
    return [kind for kind in has_data if has_data[kind]]


def _known_effects(analysis: Analysis) -> list[Effect]:
    return [each for each in analysis.effects if np.isfinite(each.ratio.value)]


def figures(analysis: Analysis) -> list[Figure]:
    count, kinds, found = len(analysis.names), possible(analysis), []
    if "profile" in kinds:
        panels = len(labels.batches(analysis, analysis.names))
        note = "The share of problems solved within a factor of the best on each. Higher is better."
        note += " All panels are relative to the best of all contestants." * (panels > 1)
        size = 9, 4.5 if panels == 1 else 0.5 + 2.1 * panels
        found.append(Figure("Performance profiles", partial(_profiles, analysis), note, size))
    if "ratios" in kinds:
        note = (
            "A dot is a problem that both solved, and a bar is the mean's interval. Left is "
            "better. Contestants that share a group cannot be told apart."
        )
        size = 9, 1.3 + (0.3 if count < 20 else 0.22) * count
        found.append(Figure("Ratios to the baseline", partial(_grouped, analysis), note, size))
    if "effects" in kinds:
        size = 9, 1.2 + 0.3 * len(_known_effects(analysis))
        found.append(
            Figure(
                "Role effects", lambda f: effects(analysis, f.subplots()), "Left is better.", size
            )
        )
    return found


def plain_ticks(axis: Any) -> None:
    """Mark a logarithmic axis with a few ordinary numbers."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    if high / low < 6:
        axis.set_major_locator(ticker.MaxNLocator("auto"))
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high / low < 1e3 else (1,)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.NullLocator())


def _log_axis(axes: Any, label: str) -> None:
    axes.set_xscale("log")
    plain_ticks(axes.xaxis)
    axes.set_xlabel(as_label(label))
    axes.grid(axis="x", color="#eeeeee")
    axes.set_axisbelow(True)


def profile(analysis: Analysis, axes: Any, names: list[str]) -> None:
    rows = analysis._comparable
    factors = performance_ratios(analysis.costs[rows] + analysis.offset, analysis.measured[rows])
    end = 1.1 * factors[np.isfinite(factors)].max() ** 1.05
    for name in names:
        own = np.sort(factors[:, analysis.column(name)])
        steps = np.concatenate([[1], own[np.isfinite(own)], [end]])
        shares = np.searchsorted(own, steps, side="right") / len(own)
        axes.step(steps, shares, where="post", **labels.style(analysis, name))
    axes.set(xlim=(1, end), ylim=(-0.02, 1.02), ylabel="share of problems")
    _log_axis(axes, f"{analysis.metric} relative to the best" * (analysis.names[-1] in names))


def _profiles(analysis: Analysis, figure: Any) -> None:
    batches = labels.batches(analysis, analysis.names)
    for axes, batch in zip(figure.subplots(len(batches), squeeze=False).flat, batches):
        profile(analysis, axes, batch)
        if len(batches) > 1:
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), **labels.LEGEND)
    if len(batches) == 1:
        figure.legend(loc="outside lower center", ncols=2, **labels.LEGEND)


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


def _grouped(analysis: Analysis, figure: Any) -> None:
    shares = 1, min(0.55, 0.07 + 0.035 * len(analysis.groups))
    axes, beside = figure.subplots(1, 2, width_ratios=shares)
    ratios(analysis, axes)
    _groups(analysis, beside)
    beside.set_ylim(axes.get_ylim())


def ratios(analysis: Analysis, axes: Any) -> None:
    names, random = analysis.ranking, np.random.default_rng(0)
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
        f"{analysis.metric} relative to {labels.brief(analysis, analysis.baseline)}",
    )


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


def effects(analysis: Analysis, axes: Any) -> None:
    known = _known_effects(analysis)
    names = [labels.shortened(f"{e.role}: {e.choice} over {e.reference}") for e in known]
    _intervals(axes, names, [e.ratio for e in known], COLOURS[0], f"ratio of {analysis.metric}")
