"""Notes on what might mislead a reader of the costs."""

from __future__ import annotations

import collections
import statistics
from collections.abc import Iterator

from pivotlab.comparison.storing.records import TIMED, Measurement, Settings

#: By this factor, on geometric average, wall time and processor time are taken to have parted.
_PARTED = 1.1
_NAMED = 3


def cautions(runs: list[Measurement], settings: Settings) -> Iterator[str]:
    timed = collections.defaultdict(list)
    for run in runs:
        if run.outcome in TIMED:
            timed[run.contestant].append(run)
    waiting, threaded = [], []
    for name, own in timed.items():
        if count := len({run.problem for run in own if run.remembered}):
            yield (
                f"{name} remembers earlier solves on {count} problems: it is much faster or takes "
                "another path when it meets one again. There it is charged for a first solve."
            )
        pairs = [(r.seconds, r.cpu_seconds) for r in own if r.seconds and r.cpu_seconds]
        if pairs:
            # Load falls hardest on the long runs, so the totals are compared too.
            wall, used = map(sum, zip(*pairs))
            typical = statistics.geometric_mean(seconds / cpu for seconds, cpu in pairs)
            if (ratio := max(typical, wall / used)) > _PARTED:
                waiting.append(f"{ratio:.2f} times for {name}")
            elif (ratio := max(1 / typical, used / wall)) > _PARTED * settings.threads:
                threaded.append(f"{ratio:.2f} times for {name}")
    if waiting:
        yield (
            f"Caution: wall time exceeds processor time ({_some(waiting)}). The machine was busy, "
            "or a contestant waited, so ratios of time may be off. Measure again on an idle "
            "machine, or use --metric cpu-time or instructions."
        )
    if threaded:
        yield (
            f"Caution: processor time exceeds wall time ({_some(threaded)}), so more threads ran "
            "than were allowed. Use --metric cpu-time."
        )


def _some(items: list[str]) -> str:
    return ", ".join(items[:_NAMED]) + f", and for {len(items) - _NAMED} more" * (
        len(items) > _NAMED
    )
