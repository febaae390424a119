"""`minimize`: our nonlinear algorithms as a `method` of `scipy.optimize.minimize`."""

from __future__ import annotations

import contextlib
import copy
import functools
import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from pivotlab.algorithms.api import DEFAULTS, solve
from pivotlab.algorithms.linprog import SCIPY_STATUSES, lower_and_upper
from pivotlab.errors import InputError, PivotlabWarning
from pivotlab.problems.data import arrays
from pivotlab.problems.nonlinear import NonlinearProgram
from pivotlab.registry import configure


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    *,
    jac: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    algorithm: str = DEFAULTS["nonlinear"],
    maxiter: int | None = None,
    time_limit: float | None = None,
    disp: bool = False,
    **ignored: Any,
) -> Any:
    """Call this as `scipy.optimize.minimize`, or give it to that as `method=pivotlab.minimize`.

    `algorithm`, `maxiter`, `time_limit` and `disp` are then SciPy's `options`. `tol` is the
    optimality tolerance. The callback gets the latest point tried, about every 50 ms and at the
    end. Statuses are numbered as in `linprog`, and `result` holds pivotlab's own `Result`.
    """
    from scipy.optimize import OptimizeResult

    if unused := [name for name, value in ignored.items() if value is not None]:
        message = f"minimize ignores {', '.join(unused)}. An algorithm's options go in its name."
        warnings.warn(message, PivotlabWarning, stacklevel=2)
    objective, gradient = _bound(fun, args), _bound(jac, args)
    if jac is True:
        objective, gradient = _split(objective)
    start = arrays.finite_vector(x0, "x0")
    latest, settings = OptimizeResult(x=start), {}
    if callback is not None:
        objective = _remembering(objective, latest)
        settings["callback"] = lambda progress: _tell(callback, latest)
    given = constraints if isinstance(constraints, list | tuple) else [constraints]
    problem = NonlinearProgram(
        objective,
        start,
        gradient,
        *lower_and_upper(
            (None, None) if bounds is None or _is_empty(bounds) else bounds, len(start)
        ),
        [_constraint(each) for each in given if each is not None],
    )
    name = _with_tolerance(algorithm, tol)
    try:
        result = solve(problem, name, iteration_limit=maxiter, time_limit=time_limit, **settings)
    except StopIteration:
        return OptimizeResult(latest, status=99, success=False, message="The callback stopped it.")
    if disp:
        print(result)
    code, message = SCIPY_STATUSES[result.status]
    answer = OptimizeResult(
        x=result.x,
        fun=result.objective,
        status=code,
        success=code == 0,
        message=result.message or message,
        nit=result.iterations,
        nfev=result.counts.get("function_evaluations", 0),
        njev=result.counts.get("gradient_evaluations", 0),
        multipliers=result.row_duals,
        result=result,
    )
    answer.jac = problem.evaluate(result.x).gradient if np.isfinite(result.x).all() else result.x
    if callback is not None:
        with contextlib.suppress(StopIteration):
            _tell(callback, answer)
    return answer


def _is_empty(bounds: Any) -> bool:
    return not hasattr(bounds, "lb") and len(bounds) == 0


def _bound(function: Any, args: Any) -> Any:
    """Fix the extra arguments. With none, a compiled function stays as it is."""
    extra = args if isinstance(args, tuple) else (args,)
    return (lambda x: function(x, *extra)) if callable(function) and extra else function


def _split(both: Callable[..., Any]) -> tuple[Any, Any]:
    remembered = functools.lru_cache(maxsize=1)(lambda point: both(np.frombuffer(point).copy()))
    return (lambda x: remembered(x.tobytes())[0]), (lambda x: remembered(x.tobytes())[1])


def _remembering(objective: Any, latest: Any) -> Any:
    def remembering(x: Any) -> Any:
        latest.x = x.copy()
        latest.fun = objective(x)
        return latest.fun

    return remembering


def _tell(callback: Callable[..., Any], state: Any) -> None:
    if set(inspect.signature(callback).parameters) == {"intermediate_result"}:
        callback(intermediate_result=copy.copy(state))
    else:
        callback(state.x.copy())


def _constraint(given: Any) -> Any:
    from scipy.optimize import NonlinearConstraint

    if not isinstance(given, dict):
        return given
    kind, args = str(given.get("type")).lower(), tuple(given.get("args", ()))
    if kind not in ("eq", "ineq") or "fun" not in given:
        raise InputError('A constraint that is a dict needs "fun", and a "type" of eq or ineq.')
    fun, jac = _bound(given["fun"], args), _bound(given.get("jac"), args)
    return NonlinearConstraint(fun, 0, 0 if kind == "eq" else np.inf, jac)


def _with_tolerance(name: str, tolerance: float | None) -> str:
    if tolerance is None:
        return name
    chosen = configure(name)
    key = "optimality_tolerance" if "optimality_tolerance" in chosen.values else "tolerance"
    if key in chosen.given:
        raise InputError(f"Give either tol or the {key} in {name}, not both.")
    setting = f"{key}={min(tolerance, 1e-2)}"
    return f"{str(chosen)[:-1]}, {setting}]" if chosen.given else f"{chosen}[{setting}]"
