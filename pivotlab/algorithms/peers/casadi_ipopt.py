"""Run the Ipopt and MUMPS of CasADi's wheel on a program's functions."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from pivotlab.algorithms.peers import casadi_model
from pivotlab.algorithms.peers.peer import off_the_clock
from pivotlab.compose import Vector
from pivotlab.pipeline.run import Run
from pivotlab.problems.callables.hessians import GivenHessian, irregular

_FEW = 50  # variables, whose Hessian is taken as dense
#: Ipopt's codes, by the names that CasADi gives them.
_CODES = {
    "Solve_Succeeded": 0,
    "Solved_To_Acceptable_Level": 1,
    "Infeasible_Problem_Detected": 2,
    "Search_Direction_Becomes_Too_Small": 3,
    "Maximum_WallTime_Exceeded": 5,
    "Maximum_Iterations_Exceeded": -1,
}


class _PatternGrew(Exception):
    pass


@functools.cache
def _callback_class(casadi: Any) -> Any:
    class Callback(casadi.Callback):
        """Keeps an exception, and gives NaN from then on, since none can pass through Ipopt."""

        after_error = np.nan

        def __init__(self, inputs: Any, outputs: Any, function: Any, errors: list[Any]) -> None:
            super().__init__()
            self.inputs, self.outputs, self.function, self.errors = (
                inputs,
                outputs,
                function,
                errors,
            )
            self.construct("callback", {})

        def get_n_in(self) -> int:
            return len(self.inputs)

        def get_n_out(self) -> int:
            return len(self.outputs)

        def get_sparsity_in(self, k: int) -> Any:
            return self.inputs[k]

        def get_sparsity_out(self, k: int) -> Any:
            return self.outputs[k]

        def has_eval_buffer(self) -> bool:
            return True

        def eval_buffer(self, given: Any, wanted: Any) -> int:
            answers: Any = [self.after_error] * len(wanted)
            try:
                if not self.errors:
                    answers = self.function(*(np.frombuffer(each or b"") for each in given))
            except BaseException as error:
                self.errors.append(error)
            for buffer, answer in zip(wanted, answers):
                if buffer:
                    np.frombuffer(buffer)[:] = answer
            return 0

    return Callback


def minimise(
    casadi: Any, f: Any, run: Run, options: dict[str, Any], is_exact: bool
) -> tuple[Vector, Vector, int, str]:
    """Return x, the rows' multipliers, Ipopt's code and its name. Building is off the clock."""
    with off_the_clock():
        hessian = sampled_hessian(f) if is_exact else None
    while True:
        try:
            return _attempt(casadi, f, run, options, hessian)
        except _PatternGrew:
            continue


def sampled_hessian(f: Any) -> GivenHessian:
    problem, hessian = f.problem, GivenHessian(f.problem)
    if (curved := problem._curved_columns) <= _FEW:
        hessian.triangle.places(hessian.triangle.keys_of(*np.tril_indices(curved)))
    near = f.x0 + 1e-2 * (irregular(len(f.x0)) - 1) * np.where(f.x0, f.x0, 1.0)
    hessian.values(np.clip(near, problem.lower, problem.upper), 1.0, irregular(problem.shape[0]))
    return hessian


def _attempt(
    casadi: Any, f: Any, run: Run, options: dict[str, Any], hessian: GivenHessian | None
) -> tuple[Vector, Vector, int, str]:
    errors: list[BaseException] = []
    with off_the_clock():
        solver, _held = built(casadi, f, run, options, hessian, errors)
        given = arguments(casadi, f.problem, f.x0)
    found = solver(**given)
    if errors:
        raise errors[0]
    with off_the_clock():
        return ending(solver, found, run)


def built(
    casadi: Any, f: Any, run: Run, options: dict[str, Any], hessian: Any, errors: Any
) -> tuple[Any, Any]:
    """Return the solver, and its callbacks, which must be held for as long as it is used."""
    settings: dict[str, Any] = dict.fromkeys(("print_time", "show_eval_warnings"), False)
    limit = {"max_wall_time": min(max(run.seconds_left, 1e-9), 1e19)}
    settings |= {"no_nlp_grad": True, "calc_lam_p": False, "inputs_check": False}
    settings["ipopt"] = options | limit
    if casadi_model.is_taped(f.problem):
        return casadi_model.solver(casadi, f.problem, settings), None
    callbacks, x = _callbacks(casadi, f, hessian, errors), casadi.MX.sym("x", len(f.x0))
    model = {"x": x, "f": callbacks["f"](x), "g": callbacks["g"](x)}
    settings |= {name: each for name, each in callbacks.items() if name not in model}
    return casadi.nlpsol("ipopt", "ipopt", model, settings), callbacks


def arguments(casadi: Any, p: Any, x0: Any) -> dict[str, Any]:
    given = {"x0": x0, "lbx": p.lower, "ubx": p.upper, "lbg": p.row_lower, "ubg": p.row_upper}
    return {name: casadi.DM(vector) for name, vector in given.items()}


def ending(solver: Any, found: Any, run: Run) -> tuple[Vector, Vector, int, str]:
    report = solver.stats()
    run.control.iterations, name = max(report.get("iter_count", 0), 0), report["return_status"]
    x, multipliers = (found[key].full().ravel() for key in ("x", "lam_g"))
    return x, multipliers, _CODES.get(name, -2), name.replace("_", " ").capitalize() + "."


def _callbacks(casadi: Any, f: Any, hessian: GivenHessian | None, errors: Any) -> dict[str, Any]:
    (m, n), A = f.problem.shape, f.e.constant
    x, none, one, rows = (casadi.Sparsity.dense(size, 1) for size in (n, 0, 1, m))
    jacobian = casadi.Sparsity(m, n, A.starts.tolist(), A.indices.tolist())
    parts: dict[str, tuple[Any, Any, Callable[..., Any]]] = {
        "f": ([x], [one], lambda x: [f.objective(x)]),
        "g": ([x], [rows], lambda x: [f.constraints(x)]),
        "grad_f": ([x, none], [one, x], lambda x, _: (f.objective(x), f.gradient(x))),
        "jac_g": ([x, none], [rows, jacobian], lambda x, _: (f.constraints(x), f.jacobian(x))),
    }
    if hessian is not None:
        triangle = hessian.triangle
        order = np.argsort(triangle.rows, kind="stable")  # CasADi takes the upper triangle
        starts = np.searchsorted(triangle.rows[order], np.arange(n + 1))
        upper = casadi.Sparsity(n, n, starts.tolist(), triangle.columns[order].tolist())

        def second(x: Vector, _: Vector, weight: Vector, weights: Vector) -> list[Vector]:
            values = hessian.values(x, f.sense * weight[0], weights)
            if len(values) != len(order):
                raise _PatternGrew
            return [values[order]]

        parts["hess_lag"] = [x, none, one, rows], [upper], second
    return {name: _callback_class(casadi)(*part, errors) for name, part in parts.items()}
