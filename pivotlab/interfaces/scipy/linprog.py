"""`linprog`: SciPy's interface to our LP algorithms."""

from __future__ import annotations

import importlib.util
import warnings
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.errors import InputError, PivotlabWarning
from pivotlab.pipeline.api import solve
from pivotlab.pipeline.run import Progress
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
_FOR_SCIPY_METHODS = {
    "highs": None,
    "highs-ds": "dual-simplex",
    "highs-ipm": "mehrotra",
    "interior-point": "mehrotra",
    "revised simplex": "primal-simplex",
    "simplex": "primal-simplex",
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

    For one of SciPy's names our method of that kind runs, and a warning says so. `options` may
    hold `maxiter`, `time_limit` and `disp`; all else belongs in the name. The callback is called
    about every 50 ms and at the end. `x0` is ignored, with a warning.
    """
    from scipy.optimize import OptimizeResult

    if np.any(integrality):
        raise InputError("pivotlab has no integer variables, so integrality must be None or 0.")
    settings = dict(options or {})
    limits = {"iteration_limit": settings.pop("maxiter", None)}
    limits["time_limit"], verbose = settings.pop("time_limit", None), settings.pop("disp", False)
    warn_of_ignored("linprog", [*settings, *["x0"] * (x0 is not None)])
    costs = arrays.finite_vector(c, "c")
    A_ub, b_ub = _rows(A_ub, b_ub, len(costs), "ub")
    A_eq, b_eq = _rows(A_eq, b_eq, len(costs), "eq")
    sides = np.r_[np.full(len(b_ub), -np.inf), b_eq], np.r_[b_ub, b_eq]
    lower, upper = lower_and_upper(bounds, len(costs))
    is_empty = (lower >= arrays.INFINITE_BOUND) | (upper <= -arrays.INFINITE_BOUND)
    crossed = np.where(is_empty, 1.0, lower), np.where(is_empty, 0.0, upper)
    problem = LinearProgram(costs, scipy.sparse.vstack([A_ub, A_eq]), *sides, *crossed)

    def tell(result: Result | None, iterations: int, seconds: float, **fields: Any) -> None:
        state = _state(problem, result, len(b_ub))
        callback(OptimizeResult(state, nit=int(iterations), seconds=seconds, **fields))

    def tell_progress(progress: Progress) -> None:
        result = progress.snapshot and progress.snapshot()
        fields = {"status": 0, "success": False, "message": "", "complete": False}
        tell(result, progress.iterations, progress.seconds, **fields)

    name, note = _our_method(method)
    result = solve(problem, name, callback=callback and tell_progress, **limits)
    for j in np.flatnonzero(is_empty)[:1]:
        result.message = f"No number lies within the bounds of variable {j}."
    if verbose:
        print(result)
    answer = _as_scipy(problem, result, len(b_ub), OptimizeResult)
    answer.message = f"{answer.message} {note}".strip()
    if callback is not None:
        fields = {key: answer[key] for key in ("status", "success", "message")}
        tell(result, result.iterations, result.seconds, complete=True, **fields)
    return answer


def warn_of_ignored(function: str, names: list[str]) -> None:
    if names:
        from pivotlab.interfaces.scipy.option_warning import OptionWarning

        message = f"{function} ignores {', '.join(names)}. An algorithm's options go in its name."
        warnings.warn(message, OptionWarning, stacklevel=3)


def _our_method(method: Any) -> tuple[Any, str]:
    """Return the algorithm to run for a `method`, and a note if it is another."""
    key = method.lower() if isinstance(method, str) else None
    if key not in _FOR_SCIPY_METHODS:
        return method, ""
    if key == "highs-ipm" and importlib.util.find_spec("highspy"):  # the peer has this name too
        return key, ""
    name = _FOR_SCIPY_METHODS[key]
    note = f"pivotlab's {name or 'default, auto,'} runs in place of SciPy's {key}."
    warnings.warn(note, PivotlabWarning, stacklevel=3)
    return name, note


def _state(problem: LinearProgram, result: Result | None, inequalities: int) -> dict[str, Any]:
    """Return a callback's fields on a point. They are NaN if the algorithm shows none."""
    has_point = result is not None and len(result.x) == len(problem.c)
    x = result.x.copy() if result is not None and has_point else np.full(len(problem.c), np.nan)
    room = problem.row_upper - problem.A @ x
    allowed = 1e-6 * (abs(problem.A) @ abs(x) + abs(problem.row_upper))
    excess = np.r_[-room[:inequalities], abs(room[inequalities:])]
    is_within = np.allclose(x, np.clip(x, problem.lower, problem.upper))
    return {
        "x": x,
        "fun": float(problem.c @ x),
        "slack": room[:inequalities],
        "con": room[inequalities:],
        "phase": 2 if is_within and np.all(excess <= allowed) else 1,
    }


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
    answer.algorithm = result.algorithm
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
