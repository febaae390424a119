"""GLOP and PDLP, from OR-Tools, on one thread. Their clocks cover the one call that solves."""

from __future__ import annotations

from importlib import import_module
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.algorithms.peers.peer import Peer, hedge, off_the_clock
from pivotlab.algorithms.peers.quadratic import result_of
from pivotlab.errors import InputError, suggest
from pivotlab.pipeline.run import Run
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import Result, Status
from pivotlab.registry import register

_LARGEST_LIMIT = 2**31 - 1
_PDLP_STATUSES = {
    "OPTIMAL": Status.OPTIMAL,
    "PRIMAL_INFEASIBLE": Status.INFEASIBLE,
    "DUAL_INFEASIBLE": Status.UNBOUNDED,
    "PRIMAL_OR_DUAL_INFEASIBLE": Status.UNBOUNDED,  # `Peer` finds out which
    "TIME_LIMIT": Status.TIME_LIMIT,
    "ITERATION_LIMIT": Status.ITERATION_LIMIT,
}


def _assign(parameters: Any, options: dict[str, str]) -> None:
    """Set a protocol buffer's fields. A dot in a name leads into a nested one."""
    for path, text in options.items():
        holder = parameters
        for key in path.split("."):
            if key not in (fields := holder.DESCRIPTOR.fields_by_name):
                raise InputError(f"There is no option {key}. {suggest(key, fields)}")
            owner, holder = holder, getattr(holder, key)
        value = text.upper() if fields[key].enum_type else text
        import_module("google.protobuf.text_format").Merge(f"{key}: {value}", owner)


@register("glop")
class Glop(Peer):
    """Google's simplex method. It gives no rays."""

    problem_kinds = ("linear",)
    module, extra = "ortools.linear_solver.pywraplp", "ortools"

    def attempt(self, problem: LinearProgram, run: Run) -> Result:
        kinds = self.library().Solver
        with off_the_clock():
            solver = kinds.CreateSolver("GLOP")
            solver.LoadModelFromProto(_model(problem))
            parameters = import_module("ortools.glop.parameters_pb2").GlopParameters(
                max_time_in_seconds=min(run.time_limit, 1e9),
                max_number_of_iterations=min(run.iteration_limit, _LARGEST_LIMIT),
                primal_feasibility_tolerance=run.tolerance / 100,  # at our default, its own
                dual_feasibility_tolerance=run.tolerance / 100,
                change_status_to_imprecise=False,  # the verifier is the judge of that
            )
            _assign(parameters, self.own_options)
            solver.SetSolverSpecificParametersAsString(str(parameters))
        code = solver.Solve()
        with off_the_clock():
            iterations = solver.iterations()
            if code == kinds.OPTIMAL:
                x = np.array([each.solution_value() for each in solver.variables()])
                y = np.zeros(problem.shape[0])  # free rows were left out
                y[np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)] = [
                    each.dual_value() for each in solver.constraints()
                ]
                z = np.array([each.reduced_cost() for each in solver.variables()])
                return result_of(problem, Status.OPTIMAL, x, y, z, iterations)
            if code in (kinds.INFEASIBLE, kinds.UNBOUNDED):
                # It says infeasible when its presolve cannot tell, and `Peer` finds out which.
                status = Status.UNBOUNDED if problem.c.any() else Status.INFEASIBLE
            elif iterations >= parameters.max_number_of_iterations:
                status = Status.ITERATION_LIMIT
            else:
                status = Status.NUMERICAL_FAILURE if run.seconds_left else Status.TIME_LIMIT
            return Result(status, iterations=iterations, message=f"GLOP ended with code {code}.")


def _model(problem: LinearProgram) -> Any:
    model, A = (
        import_module("ortools.linear_solver.linear_solver_pb2").MPModelProto(),
        problem.A.tocsr(),
    )
    for cost, low, high in zip(problem._sense * problem.c, problem.lower, problem.upper):
        model.variable.add(objective_coefficient=cost, lower_bound=low, upper_bound=high)
    for i, (low, high) in enumerate(zip(problem.row_lower, problem.row_upper)):
        row = slice(A.indptr[i], A.indptr[i + 1])
        entries = {"var_index": A.indices[row].tolist(), "coefficient": A.data[row].tolist()}
        if np.isfinite([low, high]).any():
            model.constraint.add(lower_bound=low, upper_bound=high, **entries)
    return model


@register("ortools-pdlp")
class Pdlp(Peer):
    """The first-order method of Applegate and others, in its authors' own code."""

    problem_kinds = ("linear",)
    module, extra = "ortools.pdlp.python.pdlp", "ortools"

    def attempt(self, problem: LinearProgram, run: Run) -> Result:
        pdlp = self.library()
        with off_the_clock():
            model = pdlp.QuadraticProgram()
            model.objective_vector = problem._sense * problem.c
            model.constraint_matrix = scipy.sparse.csc_matrix(problem.A)
            model.constraint_lower_bounds = problem.row_lower
            model.constraint_upper_bounds = problem.row_upper
            model.variable_lower_bounds, model.variable_upper_bounds = problem.lower, problem.upper
            parameters = import_module("ortools.pdlp.solvers_pb2").PrimalDualHybridGradientParams()
            limits = parameters.termination_criteria
            limits.time_sec_limit = run.time_limit
            limits.iteration_limit = min(run.iteration_limit, _LARGEST_LIMIT)
            accuracy = limits.simple_optimality_criteria
            accuracy.eps_optimal_absolute = accuracy.eps_optimal_relative = run.tolerance
            _assign(parameters, self.own_options)
        found = pdlp.primal_dual_hybrid_gradient(model, parameters)
        with off_the_clock():
            log, reasons = (
                found.solve_log,
                import_module("ortools.pdlp.solve_log_pb2").TerminationReason,
            )
            ending = reasons.Name(log.termination_reason).removeprefix("TERMINATION_REASON_")
            if ending == "INVALID_PARAMETER":
                raise InputError(log.termination_string)
            said = f"PDLP ended with {ending}. {log.termination_string}".strip()
            if len(x := found.primal_solution) != len(problem.c):
                return Result(Status.NUMERICAL_FAILURE, message=said)
            status, y = _PDLP_STATUSES.get(ending, Status.OPTIMAL), np.array(found.dual_solution)
            z = problem._sense * problem.c - problem.A.T @ y
            result = result_of(problem, status, x, y, z, log.iteration_count)
            if status in (Status.INFEASIBLE, Status.UNBOUNDED):
                result.ray = y if status == Status.INFEASIBLE else result.x
            return result if ending in _PDLP_STATUSES else hedge(result, said)
