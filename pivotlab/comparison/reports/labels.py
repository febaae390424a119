"""How a contestant is shown. Its number, colour and dashes follow from its place in the command."""

from __future__ import annotations

import itertools
import string
from typing import Any

from pivotlab.comparison.analysis import Analysis
from pivotlab.comparison.reports.document import COLOURS, DASHES, as_label

_LONGEST_LABEL = 56
LEGEND = {"frameon": False, "handlelength": 3}  # long enough to show a line's dashes


def number(analysis: Analysis, name: str) -> int:
    return analysis.comparison.contestants.index(name) + 1


def scaled(metric: str) -> tuple[str, float]:
    units = {"time": ("ms", 1e3), "cpu-time": ("CPU ms", 1e3), "memory": ("MB", 1e-6)}
    return units.get(metric, (metric, 1.0))


def letter(group: int) -> str:
    whole, rest = divmod(group, 26)
    return (letter(whole - 1) if whole else "") + string.ascii_lowercase[rest]


def letters(analysis: Analysis, name: str) -> str:
    """List a contestant's groups, with a range for three or more in a row."""
    own, parts = [k for k, group in enumerate(analysis.groups) if name in group], []
    for _, neighbours in itertools.groupby(enumerate(own), lambda item: item[1] - item[0]):
        run = [letter(k) for _, k in neighbours]
        parts += run if len(run) < 3 else [f"{run[0]}-{run[-1]}"]
    return " ".join(parts)


def shortened(text: str) -> str:
    half = _LONGEST_LABEL // 2
    return as_label(text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[-half:]}")


def label(analysis: Analysis, name: str) -> str:
    """Give the user's label, or number a name. If any name is long, all show only what differs."""
    entries, place = analysis.comparison.contestant_entries, number(analysis, name)
    entry = entries[place - 1]
    if entry.labelled:
        return shortened(name)
    kin = [other for other in entries if other.algorithm == entry.algorithm]
    if max(len(other.name) for other in entries) > _LONGEST_LABEL / 2 and len(kin) > 1:
        varied = [
            choice
            if choice[:1].isalpha() and choice not in ("true", "false")
            else f"{key}={choice}"
            for key, choice in entry.choices.items()
            if any(other.choices.get(key) != choice for other in kin)
        ]
        prefix = f"{entry.algorithm}: " * (len(kin) < len(entries))
        name = prefix + ", ".join(varied) if varied else name
    return f"#{place} {shortened(name)}"


def brief(analysis: Analysis, name: str) -> str:
    place = number(analysis, name)
    return name if analysis.comparison.contestant_entries[place - 1].labelled else f"#{place}"


def style(analysis: Analysis, name: str) -> dict[str, Any]:
    batch, k = divmod(number(analysis, name) - 1, len(COLOURS))
    dashes = DASHES[(k + batch) % len(DASHES)]
    return {"color": COLOURS[k], "ls": dashes, "lw": 1.6, "label": label(analysis, name)}


def batches(analysis: Analysis, names: list[str]) -> list[list[str]]:
    """Split contestants into panels, so that no two in a panel share a colour."""
    grouped = itertools.groupby(names, lambda name: (number(analysis, name) - 1) // len(COLOURS))
    return [list(batch) for _, batch in grouped]
