"""Two LPs that always have an optimum, and that tell why an LP or a QP has none."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.pipeline.units import changed
from pivotlab.problems.linear import LinearProgram


def least_violation(problem: Any) -> LinearProgram:
    """Minimise the rows' total violation. If that is above zero, the duals prove infeasibility."""
    identity = scipy.sparse.eye_array(problem.shape[0], format="csc")
    short, over = np.isfinite(problem.row_lower), np.isfinite(problem.row_upper)
    extra = int(short.sum() + over.sum())
    return LinearProgram(
        np.append(np.zeros(problem.shape[1]), np.ones(extra)),
        scipy.sparse.hstack([problem._sparse()[1], identity[:, short], -identity[:, over]]),
        problem.row_lower,
        problem.row_upper,
        np.append(problem.lower, np.zeros(extra)),
        np.append(problem.upper, np.full(extra, np.inf)),
    )


def recession_cone(problem: LinearProgram) -> LinearProgram:
    """Return the LP of the directions that nothing blocks. The origin is feasible in it."""
    names = "row_lower", "row_upper", "lower", "upper"
    sides = {name: getattr(problem, name) for name in names}
    return changed(problem, **{k: np.where(np.isinf(side), side, 0.0) for k, side in sides.items()})


def steepest_ray(problem: Any) -> LinearProgram:
    """Minimise the slope over the directions in a box that nothing blocks, and with Qd = 0."""
    Q, A = problem._sparse()
    if Q is not None:
        A = scipy.sparse.vstack([A, Q[np.diff(Q.indptr) > 0]])
    flat = np.zeros(A.shape[0] - problem.shape[0])
    cost = problem._sense * problem.c / max(np.abs(problem.c).max(initial=0.0), 1e-300)
    sides = np.append(problem.row_lower, flat), np.append(problem.row_upper, flat)
    cone = recession_cone(LinearProgram(cost, A, *sides, problem.lower, problem.upper))
    return changed(cone, lower=np.maximum(cone.lower, -1.0), upper=np.minimum(cone.upper, 1.0))
