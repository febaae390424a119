"""`linprog`: SciPy's interface to our LP algorithms."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.algorithms.api import solve
from pivotlab.errors import InputError, PivotlabWarning
from pivotlab.problems.data import arrays
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import Result, Status

SCIPY_STATUSES = {
    Status.OPTIMAL: (0, "Optimization terminated successfully."),
    Status.ITERATION_LIMIT: (1, "The iteration limit was reached."),
    Status.TIME_LIMIT: (1, "The time limit was reached."),
    Status.INFEASIBLE: (2, "The problem is infeasible."),
    Status.UNBOUNDED: (3, "The problem is unbounded."),
    Status.NUMERICAL_FAILURE: (4, "Numerical difficulties were met."),
}


def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    method: str | None = None,
    callback: Any = None,
    options: dict[str, Any] | None = None,
    x0: Any = None,
    integrality: Any = None,
) -> Any:
    """Do as `scipy.optimize.linprog` does, with one of our names as `method`.

    `options` may hold `maxiter`, `time_limit` and `disp`; all else belongs in the name. The
    callback gets `nit` and `seconds` about every 50 ms. `x0` is ignored, with a warning.
    """
    from scipy.optimize import OptimizeResult

    if np.any(integrality):
        raise InputError("pivotlab has no integer variables, so integrality must be None or 0.")
    settings = dict(options or {})
    limits = {"iteration_limit": settings.pop("maxiter", None)}
    limits["time_limit"], verbose = settings.pop("time_limit", None), settings.pop("disp", False)
    if ignored := [*settings, *["x0"] * (x0 is not None)]:
        message = f"linprog ignores {', '.join(ignored)}. A method's options go in its name."
        warnings.warn(message, PivotlabWarning, stacklevel=2)
    if callback is not None:
        limits["callback"] = lambda p: callback(OptimizeResult(nit=p.iterations, seconds=p.seconds))
    costs = arrays.finite_vector(c, "c")
    A_ub, b_ub = _rows(A_ub, b_ub, len(costs), "ub")
    A_eq, b_eq = _rows(A_eq, b_eq, len(costs), "eq")
    sides = np.r_[np.full(len(b_ub), -np.inf), b_eq], np.r_[b_ub, b_eq]
    matrix = scipy.sparse.vstack([A_ub, A_eq])
    problem = LinearProgram(costs, matrix, *sides, *lower_and_upper(bounds, len(costs)))
    result = solve(problem, method, **limits)
    if verbose:
        print(result)
    return _as_scipy(problem, result, len(b_ub), OptimizeResult)


def _rows(matrix: Any, sides: Any, columns: int, suffix: str) -> tuple[Any, Any]:
    matrix = arrays.sparse_matrix(matrix, columns, f"A_{suffix}")
    sides = arrays.finite_vector([] if sides is None else sides, f"b_{suffix}")
    if len(sides) != matrix.shape[0]:
        raise InputError(
            f"A_{suffix} has {matrix.shape[0]} rows, but b_{suffix} has {len(sides)} entries."
        )
    return matrix, sides


def lower_and_upper(bounds: Any, columns: int) -> tuple[Any, Any]:
    if hasattr(bounds, "lb"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = arrays.real_array((0, None) if bounds is None else bounds, "bounds")  # None is NaN
    if pairs.size == 0:
        pairs = np.array([0, np.inf])
    if pairs.size == 2:
        pairs = np.tile(pairs.reshape(2), (columns, 1))
    if pairs.shape != (columns, 2):
        raise InputError(f"bounds must be one (min, max) pair or {columns}, not {pairs.shape}.")
    lower, upper = np.where(np.isnan(pairs), [-np.inf, np.inf], pairs).T
    return lower, upper


def _as_scipy(problem: LinearProgram, result: Result, inequalities: int, record: Any) -> Any:
    code, message = SCIPY_STATUSES[result.status]
    answer = record(status=code, success=code == 0, message=f"{message} {result.message}".strip())
    answer.nit, answer.crossover_nit = result.iterations, result.counts.get("crossover_pushes", 0)
    x, y, z = result.x, result.row_duals, result.reduced_costs
    room = problem.row_upper - problem.A @ x
    groups = {
        "ineqlin": (room[:inequalities], y[:inequalities]),
        "eqlin": (room[inequalities:], y[inequalities:]),
        "lower": (x - problem.lower, np.maximum(z, 0)),
        "upper": (problem.upper - x, np.minimum(z, 0)),
    }
    for name, (residual, marginals) in groups.items():
        answer[name] = record(residual=None, marginals=None)
        if code == 0:
            answer[name].update(residual=residual, marginals=marginals)
    answer.x, answer.fun = (x, result.objective) if code == 0 else (None, None)
    answer.slack, answer.con = answer.ineqlin.residual, answer.eqlin.residual
    return answer
