"""Notes on what might mislead a reader of the costs."""

from __future__ import annotations

import collections
import statistics
from collections.abc import Iterator

from pivotlab.comparison.storing.records import TIMED, Measurement, Settings

#: By this factor, on geometric average, wall time and processor time are taken to have parted.
_PARTED = 1.1
_UNCOUNTED = 1.5  # between a ratio of instructions and one of times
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
    if apart := list(_uncounted_work(timed)):
        yield (
            f"Caution: instructions and processor time disagree ({_some(apart)}). Instructions "
            "leave out Python and waits for memory, so do not judge these by instructions alone."
        )


def _uncounted_work(timed: dict[str, list[Measurement]]) -> Iterator[str]:
    """Name the contestants whose two ratios to the first counted one are far apart."""
    counted = {
        name: {
            (run.problem, run.permutation, run.sitting): (count, run.cpu_seconds)
            for run in own
            if (count := run.counts.get("instructions")) and run.cpu_seconds
        }
        for name, own in timed.items()
    }
    names = [name for name, costs in counted.items() if costs]
    for name in names[1:]:
        first, own = counted[names[0]], counted[name]
        if shared := first.keys() & own.keys():
            by_count, by_time = (
                statistics.geometric_mean(own[key][k] / first[key][k] for key in shared)
                for k in range(2)
            )
            if max(by_count / by_time, by_time / by_count) > _UNCOUNTED:
                yield f"{name} takes {by_count:.2f} and {by_time:.2f} of those of {names[0]}"


def _some(items: list[str]) -> str:
    return ", ".join(items[:_NAMED]) + f", and for {len(items) - _NAMED} more" * (
        len(items) > _NAMED
    )
