"""`minimize`: our nonlinear algorithms as a `method` of `scipy.optimize.minimize`."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from pivotlab.errors import InputError, whole_number
from pivotlab.interfaces.scipy.linprog import SCIPY_STATUSES, lower_and_upper, warn_of_ignored
from pivotlab.pipeline import defaults
from pivotlab.pipeline.api import assembled
from pivotlab.pipeline.run import Progress
from pivotlab.problems.data import arrays
from pivotlab.problems.nonlinear import NonlinearProgram
from pivotlab.problems.result import TOLERANCE, Result
from pivotlab.registry import configure

_STOPPED = 99  # SciPy's status once a callback has raised StopIteration
_LOOSEST = 1e-2


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    *,
    jac: Any = None,
    hess: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    algorithm: str | None = None,
    maxiter: int | None = None,
    time_limit: float | None = None,
    disp: bool = False,
    **ignored: Any,
) -> Any:
    """Call this as `scipy.optimize.minimize`, or give it to that as `method=pivotlab.minimize`.

    `algorithm`, `maxiter`, `time_limit` and `disp` are then SciPy's `options`. `tol` is the
    optimality tolerance. `maxiter`, `nit` and the callback go by major iterations. Statuses are
    numbered as in `linprog`, `multipliers` are ordered as SLSQP's are, and `result` holds
    pivotlab's own `Result`. `hess` serves the default, and an algorithm such as `barrier`.
    """
    from scipy.optimize import OptimizeResult

    if not (callable(hess) and _reads_hessians(algorithm)):
        ignored["hess"], hess = hess, None
    warn_of_ignored("minimize", [name for name, value in ignored.items() if value is not None])
    objective, gradient = _bound(fun, args), _bound(jac, args)
    if jac is True:
        objective, gradient = _split(objective)
    start = arrays.finite_vector(x0, "x0")
    is_free = bounds is None or _is_empty(bounds)
    lower, upper = lower_and_upper((None, None) if is_free else bounds, len(start))
    given = constraints if isinstance(constraints, list | tuple) else [constraints]
    rows = [_constraint(each) for each in given if each is not None]
    problem = NonlinearProgram(
        objective, start, gradient, lower, upper, rows, hessian=_bound(hess, args)
    )
    watcher = None if callback is None else _Watcher(callback, problem, OptimizeResult)
    settings = {"time_limit": time_limit, "callback": watcher}
    try:
        result = _solve(problem, algorithm, tol, maxiter, settings)
        is_stopped = False
    except _Stop as stop:
        result, is_stopped = stop.args[0], True
    if disp:
        print(result)
    code, message = SCIPY_STATUSES[result.status]
    if is_stopped:
        code, message = _STOPPED, "`callback` raised `StopIteration`."
    return OptimizeResult(
        x=result.x,
        fun=result.objective,
        jac=_gradient(problem, result),
        status=code,
        success=code == 0,
        message=result.message or message,
        nit=_steps(problem, result) if watcher is None else watcher.steps,
        nfev=result.counts.get("function_evaluations", 0),
        njev=result.counts.get("gradient_evaluations", 0),
        multipliers=_in_slsqp_order(problem, result.row_duals),
        result=result,
    )


def _gradient(problem: NonlinearProgram, result: Result) -> Any:
    """The verifier has found it at an optimum, and differences are too dear to repeat."""
    if "gradient" in result._memory:
        return result._memory["gradient"].copy()
    return problem.evaluate(result.x).gradient if np.isfinite(result.x).all() else result.x


def _reads_hessians(name: str | None) -> bool:
    parts = configure(name).walk() if name else ()
    return not name or any(getattr(each.cls, "reads_second_derivatives", False) for each in parts)


def _solve(
    problem: NonlinearProgram, name: str | None, tol: Any, maxiter: Any, settings: dict[str, Any]
) -> Result:
    options, first = {}, name or defaults.candidates(problem)[0]
    if tol is not None:
        tol = min(arrays.finite_number(tol, "tol"), _LOOSEST)
        settings["tolerance"] = max(tol, TOLERANCE)
        options["optimality_tolerance"] = min(tol, TOLERANCE)
    values = configure(first).values
    if maxiter is not None and "penalty_parameter" in values and problem.nonlinear_rows.any():
        name, options["major_iterations"] = first, whole_number(maxiter, "maxiter", 0)
    else:
        settings["iteration_limit"] = maxiter
    if name is None:
        return defaults.solve_in_turn(problem, lambda n: assembled(_with(n, options)), settings)
    result = assembled(_with(name, options)).solve(problem, **settings)
    if settings["callback"] is not None:
        settings["callback"].finish(result)
    return result


def _steps(problem: NonlinearProgram, result: Result) -> int:
    """Count major iterations where there are any: a minor one is far less than a step of SLSQP."""
    has_majors = problem.nonlinear_rows.any() and not result.finished_by
    return (
        result.counts.get("major_iterations", result.iterations)
        if has_majors
        else result.iterations
    )


class _Stop(Exception):
    """Carries the latest result out of a solve that the callback has stopped."""


class _Watcher:
    """Calls a SciPy callback once for each major iteration."""

    wants_each_iteration = True

    def __init__(
        self, callback: Callable[..., Any], problem: NonlinearProgram, record: Any
    ) -> None:
        self.callback, self.problem, self.record = callback, problem, record
        self.steps = self.last = 0

    def __call__(self, progress: Progress) -> None:
        if progress.snapshot is not None:
            result = progress.snapshot()
            result.iterations = progress.iterations
            self._tell(result)

    def finish(self, result: Result) -> None:
        """Tell of the end, if the algorithm showed nothing on the way."""
        if self.steps == 0:
            self._tell(result)
            self.steps = _steps(self.problem, result)

    def _tell(self, result: Result) -> None:
        step = _steps(self.problem, result)
        is_new, self.last = step not in (0, self.last), step
        if not is_new:
            return
        self.steps += 1
        if np.isnan(result.objective):
            result.objective = self.problem.evaluate(result.x).objective
        try:
            if set(inspect.signature(self.callback).parameters) == {"intermediate_result"}:
                state = self.record(x=result.x.copy(), fun=result.objective, nit=self.steps)
                self.callback(intermediate_result=state)
            else:
                self.callback(result.x.copy())
        except StopIteration:
            raise _Stop(result) from None


def _in_slsqp_order(problem: NonlinearProgram, duals: Any) -> Any:
    """List the equations' multipliers, then one that is not negative for each finite side.

    SciPy puts last the inequalities of a constraint that has equations too.
    """
    low, high, blocks = problem.row_lower, problem.row_upper, iter(problem._row_blocks)
    equations: list[Any] = []
    inequalities: list[Any] = []
    mixed: list[Any] = []
    first = 0
    for each in problem.constraints:
        size = each.A.shape[0] if hasattr(each, "A") else next(blocks)[1].size
        rows, first = np.arange(first, first + size), first + size
        equal, unequal = rows[low[rows] == high[rows]], rows[low[rows] != high[rows]]
        below, above = unequal[np.isfinite(low[unequal])], unequal[np.isfinite(high[unequal])]
        equations.append(duals[equal])
        (mixed if len(equal) else inequalities).append(
            np.maximum(np.r_[duals[below], -duals[above]], 0.0)
        )
    return np.concatenate([np.zeros(0), *equations, *inequalities, *mixed])


def _is_empty(bounds: Any) -> bool:
    return not hasattr(bounds, "lb") and len(bounds) == 0


def _bound(function: Any, args: Any) -> Any:
    """Fix the extra arguments. With none, a compiled function stays as it is."""
    extra = args if isinstance(args, tuple) else (args,)
    return (lambda x: function(x, *extra)) if callable(function) and extra else function


def _split(both: Callable[..., Any]) -> tuple[Any, Any]:
    remembered = functools.lru_cache(maxsize=1)(lambda point: both(np.frombuffer(point).copy()))
    return (lambda x: remembered(x.tobytes())[0]), (lambda x: remembered(x.tobytes())[1])


def _constraint(given: Any) -> Any:
    from scipy.optimize import NonlinearConstraint

    if not isinstance(given, dict):
        return given
    kind, args = str(given.get("type")).lower(), tuple(given.get("args", ()))
    if kind not in ("eq", "ineq") or "fun" not in given:
        raise InputError('A constraint that is a dict needs "fun", and a "type" of eq or ineq.')
    fun, jac = _bound(given["fun"], args), _bound(given.get("jac"), args)
    return NonlinearConstraint(fun, 0, 0 if kind == "eq" else np.inf, jac)


def _with(name: str, options: dict[str, Any]) -> str:
    """Add what SciPy's arguments stand for to an algorithm's name."""
    for key, value in options.items():
        chosen = configure(name)
        argument = "maxiter" if key == "major_iterations" else "tol"
        key = key if key in chosen.values else "tolerance"
        if key in chosen.given:
            raise InputError(f"Give either {argument} or the {key} in {name}, not both.")
        setting = f"{key}={value}"
        name = f"{str(chosen)[:-1]}, {setting}]" if chosen.given else f"{chosen}[{setting}]"
    return name
