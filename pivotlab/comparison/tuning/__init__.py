"""Search for the best configuration: by a race of a grid, or one trial at a time."""

from pivotlab.comparison.tuning.outcome import Tuning
from pivotlab.comparison.tuning.tuner import tune

__all__ = ["Tuning", "tune"]
