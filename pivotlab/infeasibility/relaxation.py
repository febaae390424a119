"""The least change of the limits that makes them feasible."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.errors import PivotlabError
from pivotlab.infeasibility.limits import Limit, Limits
from pivotlab.pipeline.api import solve
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import Status

_SIDES = "row_lower", "row_upper", "lower", "upper"


@dataclass(frozen=True, eq=False)
class Relaxation:
    """New values for some limits. No other cure has a smaller `total` of the moves' sizes."""

    changes: dict[Limit, float]
    total: float
    problem: Any  # the whole problem, with those values

    def __str__(self) -> str:
        moves = (f"  {limit}  becomes {value:.10g}" for limit, value in self.changes.items())
        return "\n".join([f"The least relaxation moves limits by {self.total:.6g} in all:", *moves])


def least_relaxation(problem: Any, limits: Limits, time_limit: float | None) -> Relaxation:
    """Minimise the sum of the slacks s in Gx + s >= h."""
    count, n = len(limits), limits.A.shape[1]
    elastic = LinearProgram(
        np.append(np.zeros(n), np.ones(count)),
        scipy.sparse.hstack([limits.normals, scipy.sparse.eye_array(count)]),
        limits.signs * limits.values,
        lower=np.append(np.full(n, -np.inf), np.zeros(count)),
    )
    found = solve(elastic, time_limit=time_limit)
    if found.status != Status.OPTIMAL:
        raise PivotlabError(f"The search for the least relaxation ended in {found.status}.")
    moves = np.maximum(found.x[n:], 0.0)
    values, moved = limits.values - limits.signs * moves, np.flatnonzero(moves)
    sides = {
        key: np.where(np.isfinite(new), new, getattr(problem, key))
        for key, new in zip(_SIDES, limits.sides(moved, values))
    }
    # Two limits that crossed now meet, but for round-off.
    sides["row_upper"] = np.maximum(sides["row_lower"], sides["row_upper"])
    sides["upper"] = np.maximum(sides["lower"], sides["upper"])
    changes = {limits[k]: float(values[k]) for k in moved[np.argsort(-moves[moved], stable=True)]}
    return Relaxation(changes, float(moves.sum()), problem._with_limits(**sides))
