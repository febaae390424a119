"""Reading back what presolve's steps saved, and the arithmetic of statuses that undoing needs.

The status FIXED means here "at whichever bound its multiplier says". A solution with no basis
has it everywhere, so that the same steps go by the signs of its duals.
"""

from __future__ import annotations

import math

from pivotlab.compose import Record, Vector, kernel
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE


class History(Record):
    """The numbers that presolve's steps saved, read from the last."""

    values: Vector  # in the order of saving
    top: int  # how many are still unread
    rule: int  # whose step is being undone


@kernel(inline=True)
def recall(history: History) -> float:
    """Return the last number that was saved and has not been read."""
    if history.top <= 0:
        raise ValueError("undo recalled more numbers than its step saved")
    history.top -= 1
    return history.values[history.top]


@kernel
def recall_dot(history: History, dense: Vector) -> float:
    """Return the product of a vector with a line that `push_line` saved."""
    total = 0.0
    for _ in range(int(recall(history))):
        value = recall(history)
        total += value * dense[int(recall(history))]
    return total


@kernel(inline=True)
def side_of(status: int, multiplier: float) -> int:
    return status if status != FIXED else AT_LOWER if multiplier >= 0.0 else AT_UPPER


@kernel(inline=True)
def facing(side: int, factor: float) -> int:
    """Return the side of a quantity, given the side of `factor` times it."""
    return side if factor > 0.0 else AT_LOWER + AT_UPPER - side


@kernel(inline=True)
def is_new_side(side: int, sides: int) -> bool:
    return (side == AT_LOWER and sides & 1 != 0) or (side == AT_UPPER and sides & 2 != 0)


@kernel
def split_total(
    total: float, low: float, high: float, other_low: float, other_high: float
) -> tuple[float, int, int]:
    """Split a total into two parts within their bounds, with at most one of them basic.

    Return the second part, and the statuses of both.
    """
    floor, ceiling = max(other_low, total - high), min(other_high, total - low)
    if floor > -math.inf and abs(floor) <= abs(ceiling):
        return (floor, BASIC, AT_LOWER) if floor == other_low else (floor, AT_UPPER, BASIC)
    if ceiling < math.inf:
        return (ceiling, BASIC, AT_UPPER) if ceiling == other_high else (ceiling, AT_LOWER, BASIC)
    return 0.0, BASIC, FREE
