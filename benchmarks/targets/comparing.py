"""The runner's own overhead, the time to build a large report, and the time of `--help`."""

from __future__ import annotations

from benchmarks.targets.shared import Row
from benchmarks.tracked.comparing import overhead_seconds, report_seconds
from benchmarks.tracked.starting import process_seconds


def measure() -> list[Row]:
    helping = min(process_seconds("-m", "pivotlab", "--help") for _ in range(3))
    return [
        ("The runner's overhead for one run, ms", 1e3 * overhead_seconds(), 5),
        ("pivotlab report on 10,020 stored runs, s", report_seconds(), 10),
        ("pivotlab --help, s", helping, 0.5),
    ]
