"""fatrop, from CasADi's wheel. Its clock covers the one call that solves."""

from __future__ import annotations

from typing import Any, Literal

from pivotlab.algorithms.peers import casadi_ipopt
from pivotlab.algorithms.peers.nonlinear import _Functions, _NonlinearPeer
from pivotlab.algorithms.peers.peer import off_the_clock
from pivotlab.compose import option
from pivotlab.errors import UnsupportedError
from pivotlab.pipeline.run import Run
from pivotlab.problems.callables import hessians
from pivotlab.problems.result import Result, Status
from pivotlab.registry import register

_MOST_ITERATIONS = 1000  # that it allows


@register("fatrop")
class Fatrop(_NonlinearPeer):
    """The interior method of Vanroye and others, for optimal control. It needs the Hessian.

    It has no time limit of its own, so its functions go flat once ours has passed.
    """

    module, extra = "casadi", "casadi"
    tightenings = (1.0, 0.1, 1e-2, 1e-4)

    tolerance: float = option(1e-6, above=0)
    stages: Literal["none", "auto"] = option(
        "none", doc="auto: the variables and rows are in order of time. none: one dense stage."
    )

    def require_supported(self, problem: Any) -> None:
        super().require_supported(problem)
        if hessians.missing(problem):
            raise UnsupportedError("fatrop needs the problem's second derivatives.")

    def _minimise(self, library: Any, f: _Functions, run: Run) -> Result:
        errors: list[BaseException] = []
        with off_the_clock():
            hessian = casadi_ipopt.sampled_hessian(f)
        while not errors or isinstance(errors[0], casadi_ipopt._PatternGrew):
            with off_the_clock():
                errors.clear()
                callbacks = casadi_ipopt._callbacks(library, f, hessian, errors)
                callbacks["clock"] = _clock(library, run, errors)
                for each in callbacks.values():
                    each.after_error = 0.0  # it would go on for ever with NaN
                solver = self._solver(library, f, callbacks, run)
                given = casadi_ipopt.arguments(library, f.problem, f.x0)
            found = solver(**given)
            if not errors:
                return _result(f, found, solver.stats(), self._most_iterations(run))
        if isinstance(errors[0], TimeoutError) and run.seconds_left <= 0:
            return Result(Status.TIME_LIMIT)
        raise errors[0]

    def _most_iterations(self, run: Run) -> int:
        return min(_MOST_ITERATIONS, run.iteration_limit)

    def _solver(self, casadi: Any, f: _Functions, callbacks: dict[str, Any], run: Run) -> Any:
        p, (m, n) = f.problem, f.problem.shape
        x, none, weight, weights = (casadi.MX.sym("v", size) for size in (n, 0, 1, m))
        value, gradient = callbacks["grad_f"](x, none)
        rows, jacobian = callbacks["jac_g"](x, none)
        upper = callbacks["hess_lag"](x, none, weight * callbacks["clock"](weight), weights)
        second = [weight * gradient + jacobian.T @ weights, casadi.triu2symm(upper)]
        functions = {
            "nlp_grad_f": ([x, none], [gradient]),
            "nlp_jac_g": ([x, none], [rows, jacobian]),
            "nlp_grad": ([x, none, weight, weights], [value, rows, second[0], none]),
            "nlp_hess_l": ([x, none, weight, weights], second),
        }
        own = {"print_level": 0, "tol": self._own_tolerance(run)}
        settings = {
            "cache": {name: casadi.Function(name, *parts) for name, parts in functions.items()},
            "equality": (p.row_lower == p.row_upper).tolist(),
            "structure_detection": self.stages,
            "fatrop": own | {"max_iter": self._most_iterations(run)} | self._typed_options,
            **dict.fromkeys(("print_time", "show_eval_warnings", "calc_lam_p"), False),
        }
        model = {"x": x, "f": callbacks["f"](x), "g": callbacks["g"](x)}
        return casadi.nlpsol("fatrop", "fatrop", model, settings)


def _clock(casadi: Any, run: Run, errors: list[BaseException]) -> Any:
    def one_while_in_time(_: Any) -> list[float]:
        if run.seconds_left <= 0:
            raise TimeoutError
        return [1.0]

    one = [casadi.Sparsity.dense(1, 1)]
    return casadi_ipopt._callback_class(casadi)(one, one, one_while_in_time, errors)


def _result(f: _Functions, found: Any, report: Any, most: int) -> Result:
    x, multipliers = (found[key].full().ravel() for key in ("x", "lam_g"))
    iterations = report["fatrop"]["iterations_count"]
    status = Status.ITERATION_LIMIT if iterations >= most else Status.NUMERICAL_FAILURE
    return f.result(Status.OPTIMAL if report["success"] else status, x, -multipliers, iterations)
