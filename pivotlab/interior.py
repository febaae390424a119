"""Records and kernels for the strategies of `mehrotra`. See `docs/interior.md`."""

from pivotlab.algorithms.interior.path import (
    Path,
    Point,
    find_direction,
    measure,
    measure_steps,
    mu_after,
    new_point,
)
from pivotlab.algorithms.interior.path_roles.starting_point import mehrotra_start

__all__ = [
    "Path",
    "Point",
    "find_direction",
    "measure",
    "measure_steps",
    "mehrotra_start",
    "mu_after",
    "new_point",
]
