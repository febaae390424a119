"""One plot of a comparison, at the size of a journal's column or on the caller's axes."""

from __future__ import annotations

import math
import numbers
from typing import Any

from pivotlab.comparison.analysis import Analysis
from pivotlab.comparison.reports import convergence, labels, plots, wins
from pivotlab.comparison.reports.document import styled
from pivotlab.errors import InputError, suggest

KINDS = "profile", "ratios", "effects", "wins", "convergence"
COLUMN_INCHES = 3.4
_POINTS = 8
_LINE_INCHES = 0.19


def plot(
    analysis: Analysis, kind: str, ax: Any, width: float, problem: str | None, column: str | None
) -> Any:
    import matplotlib.figure

    if kind not in KINDS:
        raise InputError(f"There is no plot named {kind}. {suggest(str(kind), KINDS)}")
    if not (isinstance(width, numbers.Real) and 1 <= float(width) < math.inf):
        raise InputError(f"width must be a number of inches, at least 1, not {width!r}.")
    if ax is not None:
        if not hasattr(ax, "set_xscale"):
            raise InputError(f"ax must be Matplotlib's axes, not a {type(ax).__name__}.")
        if _draw(analysis, kind, ax, problem, column):
            ax.legend(**labels.LEGEND)
        return ax.figure
    with styled(_POINTS):
        figure = matplotlib.figure.Figure(layout="constrained")
        axes = figure.subplots()
        if _draw(analysis, kind, axes, problem, column):
            legend = figure.legend(loc="outside lower center", **labels.LEGEND)
            height = 0.62 * width + _LINE_INCHES * len(legend.get_texts())
        else:
            height = 0.7 + 1.5 * _LINE_INCHES * len(axes.get_yticks())
        figure.set_size_inches(width, height)
        figure.draw_without_rendering()  # ticks take their style when they are first drawn
    return figure


def _draw(analysis: Analysis, kind: str, axes: Any, problem: Any, column: Any) -> bool:
    """Draw, and say whether the plot needs a legend."""
    if kind == "convergence":
        convergence.draw_one(analysis, axes, problem, column)
    elif kind == "wins":
        wins.draw_one(analysis, axes, column)
    elif kind not in plots.possible(analysis):
        raise InputError(f"These runs give no {kind} plot of {analysis.metric}.")
    elif kind == "profile":
        plots.profile(analysis, axes, analysis.names)
    else:
        (plots.ratios if kind == "ratios" else plots.effects)(analysis, axes)
    return kind in ("profile", "wins", "convergence")
