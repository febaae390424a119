"""Our time over a peer's. The two take turns, so the ratio survives a noisy machine."""

from __future__ import annotations

from pivotlab import tracking


class OverHighsSimplex(tracking.Ratio):
    algorithms, baseline = "dual-simplex|primal-simplex", "highs-simplex"


class OverHighsInterior(tracking.Ratio):
    algorithms, baseline = "mehrotra", "highs-ipm"


class OverDaqp(tracking.Ratio):
    algorithms, baseline = "goldfarb-idnani", "daqp"
