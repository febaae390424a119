"""Uno, through its own package. Its clock covers the one call that solves."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from pivotlab.algorithms.peers.casadi_ipopt import _PatternGrew, sampled_hessian
from pivotlab.algorithms.peers.nonlinear import _Functions, _NonlinearPeer
from pivotlab.algorithms.peers.peer import hedge, off_the_clock
from pivotlab.compose import option
from pivotlab.pipeline.run import Run
from pivotlab.problems.callables import hessians
from pivotlab.problems.result import Result, Status
from pivotlab.registry import register

_STATUSES = {
    "ITERATION_LIMIT": Status.ITERATION_LIMIT,
    "TIME_LIMIT": Status.TIME_LIMIT,
    "FEASIBLE_KKT_POINT": Status.OPTIMAL,
    "INFEASIBLE_STATIONARY_POINT": Status.INFEASIBLE,
}
_DOUBTS = "FEASIBLE_FJ_POINT", "FEASIBLE_SMALL_STEP"


@register("uno")
class Uno(_NonlinearPeer):
    """The solver of Vanaret and Leyffer. Its Hessian is exact if the problem has one."""

    module, extra = "unopy", "uno"
    tightenings = (1.0, 0.1, 1e-2, 1e-4)

    tolerance: float = option(1e-6, above=0)
    preset: Literal["filtersqp", "ipopt"] = option("filtersqp")
    major_iterations: int = option(3000, minimum=0)

    def _minimise(self, library: Any, f: _Functions, run: Run) -> Result:
        errors: list[BaseException] = []
        with off_the_clock():
            hessian = None if hessians.missing(f.problem) else sampled_hessian(f)
        while not errors or isinstance(errors[0], _PatternGrew):
            with off_the_clock():
                errors.clear()
                model, solver = _model(library, f, hessian, errors), self._solver(library, run)
            found = solver.optimize(model)
            if not errors:
                return _result(f, found)
        raise errors[0]

    def _solver(self, library: Any, run: Run) -> Any:
        (solver := library.UnoSolver()).set_preset(self.preset)
        options = {
            "logger": "SILENT",
            "max_iterations": min(self.major_iterations, run.iteration_limit),
            "time_limit": float(run.seconds_left),
            **dict.fromkeys(("primal_tolerance", "dual_tolerance"), self._own_tolerance(run)),
        }
        for name, value in (options | self._typed_options).items():
            solver.set_option(name, value)
        return solver


def _model(uno: Any, f: _Functions, hessian: Any, errors: list[BaseException]) -> Any:
    # From 0.5, every callback is also given a context, and indices always start at 0.
    has_context = hasattr(uno, "EvaluationContext")
    indexing = () if has_context else (uno.ZERO_BASED_INDEXING,)

    def kept(function: Any) -> Any:
        """Uno takes an exception for a point outside the domain, so it is raised again later."""

        def call(*arguments: Any) -> Any:
            try:
                if not errors:
                    return function(*(arguments[:-1] if has_context else arguments))
            except BaseException as error:
                errors.append(error)
            raise ArithmeticError

        return call

    def writing(function: Any) -> Any:
        return kept(lambda *arguments: np.copyto(arguments[-1], function(*arguments[:-1])))

    p, (m, n) = f.problem, f.problem.shape
    model = uno.Model(uno.PROBLEM_NONLINEAR, n, p.lower, p.upper, *indexing)
    model.set_objective(uno.MINIMIZE, kept(f.objective), writing(f.gradient))
    if m:
        pattern, sides = (len(f.rows), f.rows, f.columns), (p.row_lower, p.row_upper)
        model.set_constraints(m, writing(f.constraints), *sides, *pattern, writing(f.jacobian))
    if hessian is not None:
        rows, columns = hessian.triangle.rows.copy(), hessian.triangle.columns.copy()

        def second(x: Any, weight: float, weights: Any) -> Any:
            values = hessian.values(np.array(x), f.sense * weight, np.array(weights))
            if len(values) != len(rows):
                raise _PatternGrew
            return values

        model.set_lagrangian_hessian(len(rows), uno.LOWER_TRIANGLE, rows, columns, writing(second))
    model.set_lagrangian_sign_convention(uno.MULTIPLIER_POSITIVE)
    model.set_initial_primal_iterate(f.x0)
    return model


def _result(f: _Functions, found: Any) -> Result:
    (m, n), ending = f.problem.shape, found.optimization_status.name
    ending = found.solution_status.name if ending == "SUCCESS" else ending
    status = (
        Status.OPTIMAL if ending in _DOUBTS else _STATUSES.get(ending, Status.NUMERICAL_FAILURE)
    )
    x, duals = np.array(found.primal_solution)[:n], -np.array(found.constraint_dual_solution)[:m]
    result = f.result(status, x, duals, found.number_iterations)
    result.message = "" if ending == "FEASIBLE_KKT_POINT" else f"Uno ended with {ending}."
    return hedge(result, result.message) if ending in _DOUBTS else result
