"""What a driver of your own needs. `docs/drivers.md` shows it in use."""

from pivotlab.algorithms.roles.system.role import saddle_matrix, saddle_times
from pivotlab.compose import blame
from pivotlab.pipeline.run import (
    FAILED,
    INFEASIBLE,
    ITERATION_LIMIT,
    OPTIMAL,
    PAUSED,
    UNBOUNDED,
    Control,
    Run,
    must_pause,
    record_trace,
)

__all__ = [
    "FAILED",
    "INFEASIBLE",
    "ITERATION_LIMIT",
    "OPTIMAL",
    "PAUSED",
    "UNBOUNDED",
    "Control",
    "Run",
    "blame",
    "must_pause",
    "record_trace",
    "saddle_matrix",
    "saddle_times",
]
