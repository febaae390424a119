"""SciPy's solvers and Ipopt, which see a nonlinear program through our own evaluator."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from types import SimpleNamespace
from typing import Any, ClassVar, Literal

import numpy as np

from pivotlab.algorithms.peers import casadi_ipopt
from pivotlab.algorithms.peers.peer import Peer, hedge, off_the_clock
from pivotlab.compose import Vector, kernel, option
from pivotlab.compose.interpreting.callback import Callbacks
from pivotlab.errors import InputError, UnsupportedError
from pivotlab.kernels.vectors import assign
from pivotlab.pipeline.function import POINT_ONLY
from pivotlab.pipeline.run import Run
from pivotlab.problems.callables import evaluation, hessians
from pivotlab.problems.callables.evaluation import Evaluator
from pivotlab.problems.result import TOLERANCE, Result, Status
from pivotlab.registry import register


@kernel
def _values(e: Evaluator, x: Vector) -> None:
    assign(e.x, x)
    evaluation.evaluate(e)
    evaluation.sum_activities(e)


@kernel
def _slopes(e: Evaluator) -> None:
    evaluation.differentiate(e)
    evaluation.sum_jacobian(e)


class _Functions:
    """The minimised problem as callables. Asking twice at one point costs one evaluation."""

    def __init__(self, problem: Any) -> None:
        self.problem, self.callbacks = problem, Callbacks()
        self.sense = problem._sense
        self.e = e = problem._evaluator(self.callbacks)
        self.rows = e.constant.indices
        self.columns = np.repeat(np.arange(len(e.x)), np.diff(e.constant.starts))
        self.held = e.activities, e.gradient, e.jacobian
        self.x0 = np.clip(problem.x0, problem.lower, problem.upper)
        self._values, self._slopes = _values.entry(e, e.x), _slopes.entry(e)  # type: ignore[attr-defined]
        self._point, self._has_slopes = b"", False

    def _at(self, x: Vector, slopes: bool = False) -> None:
        if (point := x.tobytes()) != self._point:
            self.callbacks.run(self._values, self.e, np.array(x, np.float64).reshape(self.x0.shape))
            self._point, self._has_slopes = point, False
        if slopes and not self._has_slopes:
            self.callbacks.run(self._slopes, self.e)
            self._has_slopes = True

    def objective(self, x: Vector) -> float:
        self._at(x)
        return self.sense * self.e.objective

    def gradient(self, x: Vector) -> Vector:
        self._at(x, slopes=True)
        return self.sense * self.held[1]

    def constraints(self, x: Vector) -> Vector:
        self._at(x)
        return self.held[0].copy()

    def jacobian(self, x: Vector) -> Vector:
        self._at(x, slopes=True)
        return self.held[2].copy()

    def dense_jacobian(self, x: Vector) -> Any:
        matrix = np.zeros(self.problem.shape)
        matrix[self.rows, self.columns] = self.jacobian(x)
        return matrix

    def result(self, status: Status, x: Vector, duals: Any, iterations: int) -> Result:
        counts = evaluation.counts(self.e)
        with off_the_clock():
            x = np.clip(x, self.problem.lower, self.problem.upper)
            y = np.zeros(self.problem.shape[0]) if duals is None else self.sense * duals
            at = self.problem.evaluate(np.nan_to_num(x))
        reduced = at.gradient - at.jacobian.T @ y
        result = Result(status, x, at.objective, y, reduced, iterations, counts=counts)
        result._memory[POINT_ONLY] = True  # a peer's own test of the duals is looser than ours
        return result


class _NonlinearPeer(Peer):
    problem_kinds = ("nonlinear",)
    tightenings: ClassVar[tuple[float, ...]] = (1.0, 1e-2)
    tolerance: float = option(1e-8, above=0)

    def _own_tolerance(self, run: Run) -> float:
        """Scale the default with the run's tolerance. One that was chosen stays as it is."""
        is_chosen = "tolerance" in self.configuration.given
        return self.tolerance if is_chosen else self.tolerance * run.tolerance / TOLERANCE

    def attempt(self, problem: Any, run: Run) -> Result:
        with off_the_clock():
            functions = _Functions(problem)
        with np.errstate(all="ignore"):
            return self._minimise(self.library(), functions, run)

    def _minimise(self, library: Any, f: _Functions, run: Run) -> Result:
        raise NotImplementedError


@register("slsqp")
class Slsqp(_NonlinearPeer):
    """Kraft's dense SQP, in SciPy."""

    module, extra = "scipy.optimize", "peers"

    tolerance: float = option(1e-13, above=0, doc="SciPy's ftol.")
    major_iterations: int = option(1000, minimum=0)

    def compile(self) -> None:
        # SciPy only warns of one that it does not know.
        if unknown := self.own_options.keys() - {"ftol", "maxiter"}:
            raise InputError(f"slsqp has no option {min(unknown)}. SciPy's are ftol and maxiter.")
        super().compile()

    def _minimise(self, library: Any, f: _Functions, run: Run) -> Result:
        low, high = f.problem.row_lower, f.problem.row_upper
        equal, above, below = (
            np.flatnonzero(chosen & np.isfinite(side))
            for chosen, side in ((low == high, low), (low < high, low), (low < high, high))
        )
        rows, bounds = np.r_[equal, above, below], np.r_[low[equal], low[above], high[below]]
        signs = np.where(np.arange(len(rows)) < len(equal) + len(above), 1.0, -1.0)

        def constraint(kind: str, part: slice) -> dict[str, Any]:
            own, sign = rows[part], signs[part]
            return {
                "type": kind,
                "fun": lambda x: sign * (f.constraints(x)[own] - bounds[part]),
                "jac": lambda x: sign[:, None] * f.dense_jacobian(x)[own],
            }

        def watch(x: Vector) -> None:
            last[:], run.control.iterations = x, run.control.iterations + 1
            if run.seconds_left == 0:
                raise _OutOfTime

        last, parts = f.x0.copy(), {"eq": slice(len(equal)), "ineq": slice(len(equal), None)}
        limit = min(self.major_iterations, run.iteration_limit)
        try:
            found = library.minimize(
                f.objective,
                f.x0,
                jac=f.gradient,
                method="SLSQP",
                bounds=library.Bounds(f.problem.lower, f.problem.upper),
                constraints=[constraint(*each) for each in parts.items() if len(rows[each[1]])],
                callback=watch,
                options={"ftol": self._own_tolerance(run), "maxiter": limit} | self._typed_options,
            )
        except _OutOfTime:
            return f.result(Status.TIME_LIMIT, last, None, run.control.iterations)
        statuses = {0: Status.OPTIMAL, 9: Status.ITERATION_LIMIT}
        status = statuses.get(found.get("status", 0), Status.NUMERICAL_FAILURE)
        multipliers = found.get("multipliers", np.zeros(len(rows)))  # absent if all are fixed
        duals = np.bincount(rows, signs * multipliers, len(low))
        result = f.result(status, found.x, duals, int(found.get("nit", 0)))
        result.message = "" if result.status == Status.OPTIMAL else str(found.message)
        if found.get("status") == 8:  # a failed line search, which a tight tolerance often ends in
            result.status = Status.OPTIMAL
            hedge(result, result.message)
        return result


@register("l-bfgs-b")
class LbfgsB(_NonlinearPeer):
    """The method of Byrd, Lu, Nocedal and Zhu for bounds, in SciPy, with its own differences."""

    module, extra = "scipy.optimize", "peers"
    tightenings = (1.0, 1e-2, 1e-4, 1e-8)

    tolerance: float = option(1e-10, above=0, doc="SciPy's ftol. Its gtol is 1,000 times this.")
    major_iterations: int = option(15_000, minimum=0)

    def require_supported(self, problem: Any) -> None:
        super().require_supported(problem)
        if problem.shape[0]:
            raise UnsupportedError(f"{self.name} takes only bounds, but this problem has rows.")

    def _minimise(self, library: Any, f: _Functions, run: Run) -> Result:
        def watch(x: Vector) -> None:
            if run.seconds_left == 0:
                raise StopIteration

        problem, tolerance = f.problem, self._own_tolerance(run)
        limits = {"maxiter": min(self.major_iterations, run.iteration_limit), "maxfun": 10**9}
        found = library.minimize(
            f.objective,
            f.x0,
            jac=None if problem.objective and not callable(problem.gradient) else f.gradient,
            method="L-BFGS-B",
            bounds=library.Bounds(problem.lower, problem.upper),
            callback=watch,
            options={"ftol": tolerance, "gtol": 1e3 * tolerance} | limits | self._typed_options,
        )
        limit = Status.TIME_LIMIT if run.seconds_left == 0 else Status.ITERATION_LIMIT
        status = limit if found.get("status") in (1, 99) else Status.OPTIMAL
        result = f.result(status, found.x, None, int(found.get("nit", 0)))
        # It stops when the gains are small, and does not claim that the slopes are.
        return hedge(result, str(found.message)) if status == Status.OPTIMAL else result


class _OutOfTime(Exception):
    pass


class _Ipopt(_NonlinearPeer):
    major_iterations: int = option(3000, minimum=0)

    def _options(self, run: Run, is_exact: bool) -> dict[str, Any]:
        return {
            "print_level": 0,
            "sb": "yes",
            "tol": self._own_tolerance(run),
            "constr_viol_tol": run.tolerance,
            "max_iter": min(self.major_iterations, run.iteration_limit),
            "hessian_approximation": "exact" if is_exact else "limited-memory",
            "bound_relax_factor": 0.0,
            "mumps_mem_percent": 100,  # its default, 1000, spends much of the time on allocation
            "mumps_pivot_order": 0,  # AMD
        }


@register("ipopt")
class Ipopt(_Ipopt):
    """Ipopt with a limited-memory Hessian, through cyipopt or, without that, through CasADi."""

    module, extra = "cyipopt", "ipopt"

    def library(self) -> Any:
        if find_spec("cyipopt") is None and find_spec("casadi") is not None:
            with off_the_clock():
                return import_module("casadi")
        return super().library()

    def _minimise(self, library: Any, f: _Functions, run: Run) -> Result:
        options = self._options(run, False) | self._typed_options
        if library.__name__ == "casadi":
            return _ipopt_result(f, run, *casadi_ipopt.minimise(library, f, run, options, False))

        def watch(mode: int, iteration: int, *rest: Any) -> bool:
            run.control.iterations = iteration
            return run.seconds_left > 0

        names = "objective", "gradient", "constraints", "jacobian"
        calls: dict[str, Callable[..., Any]] = {name: getattr(f, name) for name in names}
        model = SimpleNamespace(
            **calls, jacobianstructure=lambda: (f.rows, f.columns), intermediate=watch
        )
        p, (m, n) = f.problem, f.problem.shape
        solver = library.Problem(n, m, model, p.lower, p.upper, p.row_lower, p.row_upper)
        for name, value in options.items():
            solver.add_option(name, value)
        x, report = solver.solve(f.x0)
        ending = report["status"], report["status_msg"].decode()
        return _ipopt_result(f, run, x, report["mult_g"], *ending)


@register("ipopt-casadi")
class IpoptCasadi(_Ipopt):
    """Ipopt with MUMPS, from CasADi's wheel. Its Hessian is exact if the problem has one."""

    module, extra = "casadi", "casadi"

    tightenings = (1.0, 0.1, 1e-2, 1e-4)

    tolerance: float = option(1e-6, above=0)
    mu_strategy: Literal["monotone", "adaptive"] = option("monotone")
    relaxes_bounds: bool = option(False, doc="By 1e-8, as Ipopt does by default.")

    def _casadi_options(self, run: Run, is_exact: bool) -> dict[str, Any]:
        chosen = {"mu_strategy": self.mu_strategy, "bound_relax_factor": 1e-8 * self.relaxes_bounds}
        return self._options(run, is_exact) | chosen | self._typed_options

    def _session(self, run: Run) -> Any:
        from pivotlab.algorithms.peers.sessions.nonlinear import IpoptSession

        return IpoptSession(self, run)

    def _minimise(self, library: Any, f: _Functions, run: Run) -> Result:
        is_exact = not hessians.missing(f.problem)
        options = self._casadi_options(run, is_exact)
        result = _ipopt_result(f, run, *casadi_ipopt.minimise(library, f, run, options, is_exact))
        result.counts["exact_hessian"] = int(is_exact)
        return result


def _ipopt_result(
    f: _Functions, run: Run, x: Vector, multipliers: Vector, code: int, message: str
) -> Result:
    status = _IPOPT_STATUSES.get(code, Status.NUMERICAL_FAILURE)
    result = f.result(status, x, -multipliers, run.control.iterations)
    result.message = "" if status == Status.OPTIMAL else message
    if code in _IPOPT_DOUBTS:
        result.status = Status.OPTIMAL
        hedge(result, message)
    return result


_IPOPT_DOUBTS = (1, 3)  # solved to an acceptable level; the step became too small
_IPOPT_STATUSES = {
    0: Status.OPTIMAL,
    2: Status.INFEASIBLE,
    5: Status.TIME_LIMIT,
    -1: Status.ITERATION_LIMIT,
}
