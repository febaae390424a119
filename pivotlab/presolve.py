"""Records and kernels for presolve rules. See `docs/presolve.md`."""

from pivotlab.pipeline.presolve.edits import (
    bound_from_row,
    fix_column,
    hold_row,
    substitute,
    touch_row,
)
from pivotlab.pipeline.presolve.history import History, recall, recall_dot
from pivotlab.pipeline.presolve.workspace import (
    Lines,
    Workspace,
    delete_line,
    end_step,
    has_room,
    next_changed,
    push,
    push_line,
    set_bounds,
)

__all__ = [
    "History",
    "Lines",
    "Workspace",
    "bound_from_row",
    "delete_line",
    "end_step",
    "fix_column",
    "has_room",
    "hold_row",
    "next_changed",
    "push",
    "push_line",
    "recall",
    "recall_dot",
    "set_bounds",
    "substitute",
    "touch_row",
]
