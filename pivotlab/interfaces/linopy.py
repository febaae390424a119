"""pivotlab as a solver of linopy's models, and so of PyPSA's: `solve(model)`."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.errors import InputError, UnsupportedError
from pivotlab.interfaces import _shared
from pivotlab.pipeline import api
from pivotlab.problems.result import Result, Status

with _shared.needing("linopy"):
    import linopy
    from linopy import constants

__all__ = ["solve"]

_ENDINGS = {
    Status.OPTIMAL: ("ok", "optimal"),
    Status.INFEASIBLE: ("warning", "infeasible"),
    Status.UNBOUNDED: ("warning", "unbounded"),
    # Not "ok", or PyPSA would take an iterate that may be infeasible for a dispatch.
    Status.ITERATION_LIMIT: ("warning", "iteration_limit"),
    Status.TIME_LIMIT: ("warning", "time_limit"),
    Status.NUMERICAL_FAILURE: ("error", "error"),
}


def solve(model: Any, algorithm: Any = None, *, relax: bool = False, **settings: Any) -> Result:
    """Solve a linopy model, and put the status, the solution and the duals where linopy keeps them.

    The settings are those of `pivotlab.solve`. `relax` drops integrality. Without an optimum, the
    model is left with no solution.
    """
    if not isinstance(model, linopy.Model):
        hint = " Give network.optimize.create_model()." * hasattr(model, "optimize")
        raise InputError(f"Expected a linopy model, not a {type(model).__name__}.{hint}")
    settings, matrices = _shared.checked_settings(settings), model.matrices
    result = api.solve(_program(model, matrices, relax), algorithm, **settings)
    word, condition = _ENDINGS[result.status]
    status = constants.Status(
        constants.SolverStatus(word), constants.TerminationCondition(condition)
    )
    solution = constants.Solution()
    if result.status == Status.OPTIMAL:
        primal = _by_label(result.x, matrices.vlabels, model.variables)
        dual = _by_label(result.row_duals, matrices.clabels, model.constraints)
        solution = constants.Solution(primal, dual, result.objective)
    model.solver = None
    model.reset_solution()
    model.assign_result(constants.Result(status, solution, solver_name="pivotlab"))
    return result


def _by_label(values: Any, labels: Any, container: Any) -> Any:
    """Return an entry for every label. Those that are masked get NaN."""
    spread = np.full(max((each.range[1] for _, each in container.items()), default=0), np.nan)
    spread[labels] = values
    return spread


def _program(model: Any, matrices: Any, relax: bool, **names: Any) -> Any:
    n, labels = len(matrices.vlabels), matrices.vlabels
    if model.variables.sos or matrices.indicator_A is not None or "S" in matrices.vtypes:
        raise UnsupportedError("SOS, indicator and semi-continuous parts are not supported.")
    if n == 0:
        raise UnsupportedError("This linopy model has no variables.")
    for label in () if relax else labels[matrices.vtypes != "C"][:1]:
        name = model.variables.get_name_by_label(int(label))
        raise _shared.refuse_integers(name, "give relax=True")
    Q = scipy.sparse.csc_array((n, n) if matrices.Q is None else matrices.Q)
    row_lower = np.where(matrices.sense == "<", -np.inf, matrices.b)
    row_upper = np.where(matrices.sense == ">", np.inf, matrices.b)
    limits = row_lower, row_upper, matrices.lb, matrices.ub
    is_maximised = model.objective.sense == "max"
    return _shared.program(Q, matrices.c, matrices.A, *limits, maximize=is_maximised, **names)


def _names(container: Any, wanted: Any) -> list[str]:
    """Name each label as linopy prints it: `name[first coordinate, second coordinate]`."""
    by_label: dict[int, str] = {}
    for name, each in container.items():
        labels = each.labels
        axes = ([str(point) for point in labels.get_index(dim)] for dim in labels.dims)
        places = (f"[{', '.join(at)}]" if at else "" for at in itertools.product(*axes))
        by_label.update(zip(labels.values.ravel().tolist(), (name + place for place in places)))
    return [by_label[label] for label in wanted.tolist()]


def to_problem(model: Any, relax: bool) -> Any:
    matrices = model.matrices
    rows = _names(model.constraints, matrices.clabels)
    columns = _names(model.variables, matrices.vlabels)
    return _program(model, matrices, relax, row_names=rows, column_names=columns)
