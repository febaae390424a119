"""The switch for the long benchmarks: `PIVOTLAB_BENCH=long asv run`."""

from __future__ import annotations

import os

IS_LONG = os.environ.get("PIVOTLAB_BENCH") == "long"


def long(benchmark):
    """Hide a class or a method from asv, unless the switch is on."""
    return benchmark if IS_LONG else None
