"""The table and the plot of where each contestant wins."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from pivotlab.comparison.analysis import Analysis
from pivotlab.comparison.reports import labels, plots
from pivotlab.comparison.reports.document import Figure, as_label
from pivotlab.comparison.reports.table import Table
from pivotlab.errors import InputError

_MOST = 6  # contestants


def _winners(analysis: Analysis) -> list[str]:
    wins = analysis.wins
    if len(analysis.names) < 2 or analysis._apart or analysis._partly_counted:
        return []
    return sorted(filter(wins.count, analysis.ranking), key=lambda name: -wins.count(name))[:_MOST]


def table(analysis: Analysis) -> Table:
    wins, rows, note = analysis.wins, list[Any](), ""
    for name in _winners(analysis):
        clues = wins.clues(name)[:2]
        sides = [f"{c.feature} is {'high' if c.correlation > 0 else 'low'}" for c in clues]
        found = [clues[0].correlation, clues[0].p_value] if clues else [None, None]
        where = ", ".join(sides) + " (not clear)" * bool(
            clues and clues[0].p_value > analysis.level
        )
        ratio = str(wins.virtual_best(name))
        rows.append([labels.number(analysis, name), wins.count(name), ratio, where or None, *found])
        note = (
            f"The virtual best takes each problem's winner. It solves {len(wins.entries)} in "
            f"{wins.virtual_best()} times the {analysis.metric} of "
            f"{labels.brief(analysis, analysis.ranking[0])}, where that solved them. "
            + "Noise in the times flatters it. "
            * analysis._is_time
            + "A tie is a win for both. The rank correlation is between the first feature and the "
            "lead over the best rival. p allows for all features. Neither shows a cause."
        )
    heads = ["#", "Wins", "Virtual best over it", "Does best where", "Correlation", "p"]
    return Table("Where each wins", heads, rows, note, detailed=len(rows) < 2)


def _explained(analysis: Analysis) -> list[str]:
    return list(filter(analysis.wins.clues, _winners(analysis)))


def figures(analysis: Analysis) -> list[Figure]:
    if not (names := _explained(analysis)):
        return []
    note = "A dot is a problem, and a cross one that it did not solve. It wins below the line."
    size = 9, 0.3 + 2.8 * math.ceil(len(names) / 3)
    return [Figure("Wins by feature", partial(_panels, analysis, names), note, size)]


def _panels(analysis: Analysis, names: list[str], figure: Any) -> None:
    for k, name in enumerate(names, 1):
        axes = figure.add_subplot(math.ceil(len(names) / 3), min(len(names), 3), k)
        _draw(analysis, axes, [name], analysis.wins.clues(name)[0].feature)
        axes.set_title(labels.label(analysis, name), fontsize=8, wrap=True)


def draw_one(analysis: Analysis, axes: Any, feature: str | None) -> None:
    if not (names := _explained(analysis)):
        raise InputError(f"These runs give no wins plot of {analysis.metric}.")
    if feature is not None and feature not in analysis.wins.features:
        raise InputError(f"The features that differ here are {', '.join(analysis.wins.features)}.")
    _draw(analysis, axes, names, feature or analysis.wins.clues(names[0])[0].feature)


def _draw(analysis: Analysis, axes: Any, names: list[str], feature: str) -> None:
    wins, values = analysis.wins, analysis.wins.features[feature]
    for name in names:
        ratios, solved = np.exp(-wins.lead(name)), wins.solved[:, analysis.column(name)]
        colour, label = (labels.style(analysis, name)[key] for key in ("color", "label"))
        axes.plot(values[solved], ratios[solved], ".", color=colour, label=label)
        axes.plot(values[~solved], ratios[~solved], "x", color=colour)
    axes.axhline(1, color="black", lw=0.8)
    is_wide = values.min() > 0 and values.max() > 20 * values.min()
    axes.set(xscale="log" if is_wide else "linear", yscale="log", xlabel=feature)
    plots.plain_ticks(axes.yaxis)
    axes.set_ylabel(as_label(f"{analysis.metric} over the best rival's"))
