"""pivotlab as a Pyomo solver. After this import, `SolverFactory("pivotlab")` gives it too."""

from __future__ import annotations

import contextlib
import datetime
import functools
import importlib.metadata
import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.errors import InputError, UnsupportedError
from pivotlab.interfaces import _shared
from pivotlab.problems.formats import nl
from pivotlab.problems.formats.text import FormatError
from pivotlab.problems.result import TOLERANCE, Result, Status

with _shared.needing("pyomo"):
    import pyomo.environ as pyo
    from pyomo.common.collections import ComponentMap, ComponentSet
    from pyomo.common.config import Bool, ConfigValue
    from pyomo.common.errors import PyomoException
    from pyomo.common.timing import HierarchicalTimer
    from pyomo.contrib.solver.common import base, config, factory, results, solution_loader, util
    from pyomo.core.expr import NegationExpression, SumExpression, identify_variables
    from pyomo.core.staleflag import StaleFlagManager
    from pyomo.repn import generate_standard_repn
    from pyomo.repn.plugins.nl_writer import NLWriter

__all__ = ["Pivotlab"]

_Ending, _Solution = results.TerminationCondition, results.SolutionStatus
_ENDINGS = {
    Status.OPTIMAL: _Ending.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: _Ending.provenInfeasible,
    Status.UNBOUNDED: _Ending.unbounded,
    Status.ITERATION_LIMIT: _Ending.iterationLimit,
    Status.TIME_LIMIT: _Ending.maxTimeLimit,
    Status.NUMERICAL_FAILURE: _Ending.error,
}
_UNDERSTOOD = {
    *(pyo.Block, pyo.Constraint, pyo.Objective, pyo.Var, pyo.Param, pyo.Expression, pyo.Suffix),
    *(pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.BuildAction, pyo.BuildCheck, pyo.ExternalFunction),
}


class _Curved(Exception):
    """The model is neither an LP nor a convex QP."""


class _Translation:
    """A model's active parts as a problem, and the components behind its rows and columns."""

    def __init__(self, model: Any, relax: bool) -> None:
        _require_algebraic(model)
        self.columns, self.rows = ComponentMap(), [*_active(model, pyo.Constraint)]
        self.objectives = [*_active(model, pyo.Objective)]
        if len(self.objectives) > 1:
            raise UnsupportedError(
                "The model has several active objectives. Deactivate all but one."
            )
        try:
            self._take_terms(model, relax)
        except _Curved:
            self._take_expressions(model, relax)

    def _take_expressions(self, model: Any, relax: bool) -> None:
        """Go through Pyomo's own writer of `.nl` files, in memory."""
        untouched = dict.fromkeys(
            ("linear_presolve", "scale_model", "skip_trivial_constraints"), False
        )
        file = io.StringIO()
        try:
            written = NLWriter().write(model, file, **untouched)
        except (ValueError, ArithmeticError, PyomoException) as error:
            raise UnsupportedError(f"Pyomo cannot write the model: {error}") from None
        self.rows = list(written.constraints)
        self.columns = ComponentMap((each, j) for j, each in enumerate(written.variables))
        for variable in () if relax else self.columns:
            if not variable.is_continuous():
                raise _shared.refuse_integers(variable.name, "give relax=True")
        try:
            problem = nl.parse(file.getvalue().encode(), "model.nl", relax, lambda *_: None)
        except FormatError as error:
            cause = str(error).split(": ", 1)[-1]
            raise UnsupportedError(f"The model cannot be solved. {cause}") from None
        is_empty = (abs(problem.A).sum(axis=1) == 0) & ~problem.nonlinear_rows
        for i in np.flatnonzero(is_empty):
            allowed = TOLERANCE * _size_of_terms(self.rows[i].body)
            for side in (problem.row_lower, problem.row_upper):
                side[i] = 0.0 if abs(side[i]) <= allowed else side[i]
        self.problem = problem._changed(name=model.name)

    def _take_terms(self, model: Any, relax: bool) -> None:
        goal = generate_standard_repn(self.objectives[0].expr if self.objectives else 0.0)
        if goal.nonlinear_expr is not None:
            raise _Curved
        costs, pairs = (
            self._terms(goal),
            [[*map(self._number, pair)] for pair in goal.quadratic_vars],
        )
        terms, sides = self._constraints()
        for variable in () if relax else self.columns:
            if not variable.is_continuous():
                raise _shared.refuse_integers(variable.name, "give relax=True")
        bounds = [variable.bounds for variable in self.columns]
        for variable in self._idle_variables(model):
            self._number(variable)
            bounds.append(_idle_bounds(variable, relax))
        n, places = len(self.columns), np.array(pairs, int).reshape(-1, 2).T
        try:
            self.problem = _shared.program(
                scipy.sparse.csc_array((2 * np.array(goal.quadratic_coefs, float), places), (n, n)),
                _shared.matrix_of([costs], n).toarray()[0],
                _shared.matrix_of(terms, n),
                *sides,
                *([pair[side] for pair in bounds] for side in (0, 1)),
                offset=goal.constant,
                maximize=any(each.sense == pyo.maximize for each in self.objectives),
                name=model.name,
            )
        except InputError as error:
            raise _Curved if "not convex" in str(error) else error from None

    def _number(self, variable: Any) -> int:
        return self.columns.setdefault(variable, len(self.columns))

    def _terms(self, form: Any) -> list[tuple[int, float]]:
        return list(zip(map(self._number, form.linear_vars), form.linear_coefs))

    def _constraints(self) -> tuple[list[Any], tuple[list[Any], list[Any]]]:
        terms, sides = [], (list[Any](), list[Any]())
        for row in self.rows:
            low, body, high = row.to_bounded_expression(evaluate_bounds=True)
            form = generate_standard_repn(body, quadratic=False)
            if form.nonlinear_expr is not None:
                raise _Curved
            terms.append(self._terms(form))
            # With every variable fixed the solver sees no terms, so they are judged here.
            allowed = 0.0 if form.linear_vars else TOLERANCE * _size_of_terms(body)
            for side, limit in zip(sides, (low, high)):
                left = None if limit is None else limit - form.constant
                side.append(0.0 if left and abs(left) <= allowed else left)
        return terms, sides

    def _idle_variables(self, model: Any) -> list[Any]:
        """List those whose every coefficient is zero. They too need a value."""
        everyone = model.component_data_objects(pyo.Var, descend_into=True)
        if all(variable.fixed or variable in self.columns for variable in everyone):
            return []
        idle = ComponentSet()
        for each in (*self.objectives, *self.rows):
            used = identify_variables(each.expr, include_fixed=False)
            idle.update(variable for variable in used if variable not in self.columns)
        return list(idle)


def _idle_bounds(variable: Any, relax: bool) -> tuple[Any, Any]:
    """An integer that affects nothing is held at a whole number, and so needs no relaxing."""
    low, high = variable.bounds
    if relax or variable.is_continuous():
        return low, high
    low = -math.inf if low is None else math.ceil(low)
    high = math.inf if high is None else math.floor(high)
    return max(low, min(0, high)), min(high, max(0, low))


def _size_of_terms(expression: Any) -> float:
    """Return the sum of the absolute values of a constant expression's terms."""
    if isinstance(expression, SumExpression | NegationExpression) or _is_named(expression):
        return sum(map(_size_of_terms, expression.args))
    return abs(generate_standard_repn(expression, quadratic=False).constant)


def _is_named(expression: Any) -> bool:
    return hasattr(expression, "is_named_expression_type") and expression.is_named_expression_type()


def _active(model: Any, kind: Any) -> Any:
    return model.component_data_objects(kind, active=True, descend_into=True)


def _require_algebraic(model: Any) -> None:
    if not model.parent_component().is_constructed():
        raise UnsupportedError("The model is abstract. Call create_instance first.")
    for kind in model.collect_ctypes(active=True) - _UNDERSTOOD:
        if kind.__module__.startswith("pyomo.dae"):
            # Discretising turns derivatives and integrals into variables and expressions.
            is_domain = hasattr(kind, "get_discretization_info")
            found = model.component_objects(kind, active=True)
            if not (is_domain and all(each.get_discretization_info() for each in found)):
                raise UnsupportedError(
                    f"The model has a {kind.__name__} that is not discretised. Apply "
                    "dae.finite_difference or dae.collocation first."
                )
        elif hasattr(kind, "deactivate"):
            raise UnsupportedError(f"The model has a {kind.__name__}, which is not supported.")


def to_problem(model: Any, relax: bool) -> Any:
    found = _Translation(model, relax)
    rows, columns = ([each.name for each in line] for line in (found.rows, found.columns))
    if found.problem._has_functions:
        return found.problem._changed(row_names=tuple(rows), column_names=tuple(columns))
    return found.problem.replace(row_names=rows, column_names=columns)


class _Loader(solution_loader.SolutionLoader):
    def __init__(self, model: Any, translation: _Translation, result: Result) -> None:
        self._pyomo_model, self._result = model, result
        self._columns, self._rows = (
            translation.columns,
            {r: i for i, r in enumerate(translation.rows)},
        )

    def get_number_of_solutions(self) -> int:
        return int(self._result.status == Status.OPTIMAL)

    def _pick(self, values: Any, numbers: Any, wanted: Any, absent: type) -> list[Any]:
        if not self.get_number_of_solutions():
            raise absent()
        chosen = numbers if wanted is None else wanted
        return [(each, float(values[numbers[each]])) for each in chosen if each in numbers]

    def get_vars(self, vars_to_load: Any = None) -> Any:
        x = self._result.x
        return ComponentMap(self._pick(x, self._columns, vars_to_load, util.NoSolutionError))

    def get_reduced_costs(self, vars_to_load: Any = None) -> Any:
        z = self._result.reduced_costs
        return ComponentMap(self._pick(z, self._columns, vars_to_load, util.NoReducedCostsError))

    def get_duals(self, cons_to_load: Any = None) -> Any:
        return dict(self._pick(self._result.row_duals, self._rows, cons_to_load, util.NoDualsError))


@contextlib.contextmanager
def _timed(timer: Any, name: str) -> Iterator[None]:
    timer.start(name)
    try:
        yield
    finally:
        timer.stop(name)


class _Config(config.SolverConfig):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.declare("algorithm", ConfigValue(description="Any of pivotlab's names."))
        self.declare("relax", ConfigValue(False, Bool, "Drop integrality."))
        self.declare("warm_start", ConfigValue(False, Bool, "Start from this solver's last solve."))


@factory.SolverFactory.register("pivotlab", doc="pivotlab's LP, QP and NLP algorithms")
class Pivotlab(base.SolverBase):
    """Solve Pyomo's LPs, QPs and NLPs by any of pivotlab's names, given as `algorithm`.

    `solver_options` takes any setting of `pivotlab.solve`. `relax=True` drops integrality, and
    `warm_start=True` starts from this solver's last solve. `result` is that solve's `Result`.
    """

    CONFIG = _Config()
    result: Result | None = None

    @functools.cached_property
    def _solves(self) -> _shared.Solves:
        return _shared.Solves()

    def available(self) -> Any:
        return base.Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        parts = importlib.metadata.version("pivotlab").split(".")
        return tuple(int(part) for part in parts if part.isdecimal())

    def solve(self, model: Any, **keywords: Any) -> Any:
        began, chosen = (
            datetime.datetime.now(datetime.UTC),
            self.config(keywords, preserve_implicit=True),
        )
        StaleFlagManager.mark_all_as_stale()
        own = "algorithm", "time_limit", "threads", "relax", "warm_start"
        settings = {key: chosen[key] for key in own} | chosen.solver_options.value()
        settings["threads"] = settings["threads"] or None  # Pyomo's 0 leaves it to the solver
        timer = chosen.timer or HierarchicalTimer()
        with _timed(timer, "translate"):
            translation = _Translation(model, settings.pop("relax"))
        is_warm = settings.pop("warm_start")
        with _timed(timer, "solve"):
            result = self.result = self._solves.solve(translation.problem, is_warm, settings)
        for stream in chosen.tee:
            print(result, file=stream)
        found, is_optimal = results.Results(), result.status == Status.OPTIMAL
        found.solver_name, found.solver_version = self.name, self.version()
        found.solver_config, found.termination_condition = chosen, _ENDINGS[result.status]
        is_local = translation.problem._has_functions
        if is_local and result.status == Status.INFEASIBLE and not result.verification.passed:  # type: ignore[union-attr]
            found.termination_condition = _Ending.locallyInfeasible
        found.solution_status = _Solution.optimal if is_optimal else _Solution.noSolution
        found.solution_loader = _Loader(model, translation, result)
        found.solver_log = f"{result}\n"
        found.timing_info.start_timestamp, found.timing_info.timer = began, timer
        found.timing_info.wall_time = (datetime.datetime.now(datetime.UTC) - began).total_seconds()
        found.extra_info.iteration_count = result.iterations
        if is_optimal and translation.objectives:
            found.incumbent_objective = result.objective
            found.objective_bound = None if is_local else result.objective
        if not is_optimal and chosen.raise_exception_on_nonoptimal_result:
            raise util.NoOptimalSolutionError()
        if chosen.load_solutions:
            if not is_optimal:
                raise util.NoFeasibleSolutionError()
            found.solution_loader.load_solution()
        return found
