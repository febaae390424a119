"""From runs to statistics and a verdict."""

from pivotlab.comparison.analysis.metric import Analysis, Effect
from pivotlab.comparison.analysis.standing import TIMING_MARGIN, Pair, Ratio

__all__ = ["TIMING_MARGIN", "Analysis", "Effect", "Pair", "Ratio"]
