"""pivotlab as a CVXPY solver: `problem.solve(solver=Pivotlab())`."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.compose import Vector
from pivotlab.errors import UnsupportedError
from pivotlab.interfaces import _shared
from pivotlab.problems.data.arrays import INFINITE_BOUND
from pivotlab.problems.result import Result, Status

with _shared.needing("cvxpy"):
    import cvxpy
    from cvxpy import settings as keys
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers import utilities
    from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

__all__ = ["Pivotlab"]

_STATUSES = {
    Status.OPTIMAL: keys.OPTIMAL,
    Status.INFEASIBLE: keys.INFEASIBLE,
    Status.UNBOUNDED: keys.UNBOUNDED,
    Status.ITERATION_LIMIT: keys.USER_LIMIT,
    Status.TIME_LIMIT: keys.USER_LIMIT,
    Status.NUMERICAL_FAILURE: keys.SOLVER_ERROR,
}
_BOUNDS = "pivotlab_bounds"


class _Bounds:
    """The rows of Fx <= g that have one entry, as bounds, and the way back to their duals."""

    def __init__(self, data: Any) -> None:
        F, g, n = scipy.sparse.csr_array(data[keys.F], copy=True), data[keys.G], len(data[keys.Q])
        F.eliminate_zeros()
        rows = np.flatnonzero(np.diff(F.indptr) == 1)
        columns, entries = F.indices[F.indptr[rows]], F.data[F.indptr[rows]]
        limits, is_upper = g[rows] / entries + 0.0, entries > 0
        self.lower, self.upper = np.full(n, -np.inf), np.full(n, np.inf)
        np.maximum.at(self.lower, columns[~is_upper], limits[~is_upper])
        np.minimum.at(self.upper, columns[is_upper], limits[is_upper])
        # Bounds that cross stay rows, so that there is a ray to prove it or round-off to forgive.
        is_crossed = (self.lower > self.upper) | (self.lower >= INFINITE_BOUND)
        is_crossed |= self.upper <= -INFINITE_BOUND
        self.lower[is_crossed], self.upper[is_crossed] = -np.inf, np.inf
        self.kept = np.setdiff1d(np.arange(len(g)), rows[~is_crossed[columns]])
        tightest = np.flatnonzero(
            limits == np.where(is_upper, self.upper[columns], self.lower[columns])
        )
        _, first = np.unique((2 * columns + is_upper)[tightest], return_index=True)
        self.rows, self.columns, self.entries = (
            each[tightest[first]] for each in (rows, columns, entries)
        )
        self.A, self.F = data[keys.A], F[self.kept]
        self.equations, self.inequalities = len(data[keys.B]), len(g)

    def duals(self, row_duals: Vector, reduced_costs: Vector) -> Vector:
        """Return the duals of all of CVXPY's rows, with its signs."""
        duals = np.zeros(self.inequalities)
        duals[self.kept] = -row_duals[self.equations :]
        duals[self.rows] = np.maximum(0.0, -reduced_costs[self.columns] / self.entries)
        return np.concatenate([-row_duals[: self.equations], duals])


class Pivotlab(QpSolver):
    """Solve CVXPY's LPs and QPs by any of pivotlab's names, with any setting of `pivotlab.solve`.

    Settings may also be given to `problem.solve`. `problem.solver_stats.extra_stats` is the
    `Result`.
    """

    # For a solver that takes bounds CVXPY derives some for its own variables, and they can be
    # false. So it is asked for rows alone, and `_Bounds` turns those that are bounds back.
    BOUNDED_VARIABLES = False

    def __init__(self, algorithm: Any = None, **settings: Any) -> None:
        super().__init__()
        self.settings = _shared.checked_settings({"algorithm": algorithm, **settings})

    def name(self) -> str:
        return "PIVOTLAB"

    def import_solver(self) -> None:
        pass

    def cite(self, data: Any) -> str:
        return "@misc{pivotlab, title = {pivotlab}}"

    def apply(self, problem: Any) -> Any:
        data, inverse = super().apply(problem)
        data[keys.OFFSET] = inverse[keys.OFFSET]  # the verifier judges the whole objective
        bounds = inverse[_BOUNDS] = _Bounds(data)
        data[keys.F], data[keys.G] = bounds.F, data[keys.G][bounds.kept]
        data[keys.LOWER_BOUNDS], data[keys.UPPER_BOUNDS] = bounds.lower, bounds.upper
        data[keys.DIMS] = copy.copy(data[keys.DIMS])
        data[keys.DIMS].nonneg = data["n_ineq"] = len(bounds.kept)
        return data, inverse

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Result:
        cache = {} if solver_cache is None else solver_cache
        given = {key: value for key, value in (solver_opts or {}).items() if key != "use_quad_obj"}
        solves = cache.setdefault(self.name(), _shared.Solves())
        result = solves.solve(_program(data), warm_start, self.settings | given)
        if verbose:
            print(result)
        return result

    def invert(self, result: Result, inverse_data: Any) -> Any:
        status = _STATUSES[result.status]
        figures: Any = {keys.SOLVE_TIME: result.seconds, keys.NUM_ITERS: result.iterations}
        figures[keys.EXTRA_STATS] = result
        if status == keys.INFEASIBLE and result.ray is not None:
            bounds = inverse_data[_BOUNDS]
            on_bounds = -(scipy.sparse.vstack([bounds.A, bounds.F]).T @ result.ray)
            return failure_solution(
                status, figures, self._duals(result.ray, on_bounds, inverse_data)
            )
        if status not in keys.SOLUTION_PRESENT:
            return failure_solution(status, figures)
        # CVXPY refuses NaN as a value, and a limit may come before there is any point.
        x, y, z = map(np.nan_to_num, (result.x, result.row_duals, result.reduced_costs))
        duals = self._duals(y, z, inverse_data)
        return Solution(status, result.objective, {inverse_data[self.VAR_ID]: x}, duals, figures)

    def _duals(self, row_duals: Vector, reduced_costs: Vector, inverse_data: Any) -> dict[int, Any]:
        constraints = [*inverse_data[self.EQ_CONSTR], *inverse_data[self.NEQ_CONSTR]]
        duals = inverse_data[_BOUNDS].duals(row_duals, reduced_costs)
        return utilities.get_dual_values(duals, utilities.extract_dual_value, constraints)


class _Relaxing(Pivotlab):
    MIP_CAPABLE = True


def _program(data: Any, maximize: bool = False) -> Any:
    """CVXPY hands over a minimisation, with rows Ax = b and Fx <= g."""
    b, g, sign = data[keys.B], data[keys.G], -1.0 if maximize else 1.0
    box = [data[keys.LOWER_BOUNDS].copy(), data[keys.UPPER_BOUNDS].copy()]
    binary = data[keys.BOOL_IDX]
    box[0][binary], box[1][binary] = np.maximum(box[0][binary], 0), np.minimum(box[1][binary], 1)
    rows = scipy.sparse.vstack([data[keys.A], data[keys.F]])
    sides = np.concatenate([b, np.full(len(g), -np.inf)]), np.concatenate([b, g])
    objective = sign * data[keys.P], sign * data[keys.Q]
    return _shared.program(*objective, rows, *sides, *box, sign * data[keys.OFFSET], maximize)


def to_problem(model: Any, relax: bool) -> Any:
    for variable in () if relax else model.variables():
        if variable.attributes["integer"] or variable.attributes["boolean"]:
            raise _shared.refuse_integers(variable.name(), "give relax=True")
    if not model.variables():
        raise UnsupportedError("This CVXPY model has no variables.")
    try:
        data, _, inverses = model.get_problem_data(_Relaxing())
    except (cvxpy.SolverError, cvxpy.DCPError, cvxpy.error.ParameterError) as error:
        raise UnsupportedError(f"CVXPY cannot state this model as an LP or a QP: {error}") from None
    problem = _program(data, isinstance(model.objective, cvxpy.Maximize))
    return problem.replace(
        row_names=_row_names(model, inverses[-1]), column_names=_column_names(data[keys.PARAM_PROB])
    )


def _entries(name: str, shape: tuple[int, ...]) -> list[str]:
    """Name an array's entries in CVXPY's order, in which the first index moves fastest."""
    return [f"{name}{list(at[::-1]) or ''}" for at in np.ndindex(shape[::-1])]


def _column_names(stuffed: Any) -> list[str]:
    variables = sorted(stuffed.variables, key=lambda each: stuffed.var_id_to_col[each.id])
    return [name for each in variables for name in _entries(each.name(), each.shape)]


def _row_names(model: Any, inverse: Any) -> list[str]:
    """Name a row by its constraint's label or place. Those that CVXPY has added are auxiliary."""
    given = {each.id: each.label or f"constraints[{k}]" for k, each in enumerate(model.constraints)}

    def names(key: str) -> list[str]:
        titled = ((given.get(each.id, f"auxiliary{each.id}"), each.shape) for each in inverse[key])
        return [name for each in titled for name in _entries(*each)]

    inequalities = names(Pivotlab.NEQ_CONSTR)
    return [*names(Pivotlab.EQ_CONSTR), *(inequalities[i] for i in inverse[_BOUNDS].kept)]
