"""Pieces from which a study's report is put together."""

from __future__ import annotations

from collections.abc import Sequence

from pivotlab.comparison.results import Comparison
from pivotlab.studies.scaffold import Claim, Figure, Table

Part = tuple[list[Claim], list[Table], list[Figure]]  # what one experiment gives


def joined(parts: Sequence[Part]) -> Part:
    return (
        [claim for part in parts for claim in part[0]],
        [table for part in parts for table in part[1]],
        [figure for part in parts for figure in part[2]],
    )


def ratio_table(title: str, labels: Sequence[str], comparison: Comparison, count: str) -> Table:
    """Tabulate each contestant's time, iterations and one count, relative to the first's."""
    metrics = [comparison.analysis(metric) for metric in ("time", "iterations", count)]
    rows = [
        [
            label,
            int(metrics[0].solved[:, metrics[0].column(name)].sum()),
            *(
                str(metric.ratio(name, both_solved=True)) if name in metric.names else None
                for metric in metrics
            ),
        ]
        for label, name in zip(labels, comparison.contestants)
        if name in metrics[0].names
    ]
    note = f"Ratios to the first row, with 95% intervals, on {len(comparison.problems)} problems."
    return Table(title, ["Choice", "Solved", "Time", "Iterations", "Operations"], rows, note)


def size_label(size: tuple[int, int]) -> str:
    return f"{size[0]}x{size[1]}"
