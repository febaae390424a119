"""The stages for a driver of a user's own, which gets each by declaring its role."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pivotlab.compose.fields import declared_fields
from pivotlab.errors import StrategyError
from pivotlab.pipeline.assembly import Part, instantiate
from pivotlab.pipeline.attempts import Attempts, add_counts
from pivotlab.pipeline.convex import ConvexAttempts, ConvexMethod
from pivotlab.pipeline.model import Model, matrix_of, sparse_of, without_basis
from pivotlab.pipeline.presolve.role import Presolve, suits
from pivotlab.pipeline.recovery import Rescue
from pivotlab.pipeline.run import Run
from pivotlab.pipeline.scaling import Scaling, scales_for
from pivotlab.pipeline.starts import checked_start
from pivotlab.pipeline.trip import Trip
from pivotlab.pipeline.units import StandIn, changed, in_units
from pivotlab.problems.result import Result, Status

_TIGHTER = 1e-2  # of the tolerance, in an attempt after one that failed


def staged(method: Any, parts: list[Part]) -> Callable[[Any, Run], Result]:
    """Return the method's `run`, within the stages that it declares."""
    stages = {
        role: instantiate(method._strategies[name], name, parts)  # its `run` may use its own
        for name, field in declared_fields(type(method)).items()
        for role in (Presolve, Scaling)
        if field.kind is role and name == role._role_name
    }
    if not stages and method._recovery is None:
        return method.run

    def solve(problem: Any, run: Run) -> Result:
        if problem._has_functions:
            return _Unstaged(method, problem, run).solve()
        return ConvexAttempts(_Guest(method, stages), problem, run, method._recovery).solve()

    return solve


def _call(
    method: Any, problem: Any, run: Run, start: Any, tightening: float, counts: Any
) -> Result:
    """Run the user's driver once. It sees this start and tolerance, and adds to the totals."""
    kept, before = (run.start, run.tolerance), run.control.iterations
    run.start, run.tolerance = start, run.tolerance * tightening
    try:
        result = method.run(problem, run)
    finally:
        run.start, run.tolerance = kept
    if not isinstance(result, Result):
        raise StrategyError(f"{method.name} must return a Result from run, not {result!r:.60}.")
    if run.control.iterations == before:  # it counts them in its own way
        run.control.iterations += result.iterations
    add_counts(counts, result.counts)
    result.status = Status(result.status)
    return result


class _Guest(ConvexMethod):
    def __init__(self, method: Any, stages: dict[Any, Any]) -> None:
        self.method, self.presolve, self.scaling = method, stages.get(Presolve), stages.get(Scaling)
        self._keeps_units = self.scaling is None or not self.scaling.rescales

    def _takes_auxiliary_problems(self) -> bool:
        return "linear" in self.method.problem_kinds

    def _presolve_for(self, problem: Any) -> Presolve | None:
        chosen = self.method.configuration.parts.get("presolve")
        return self.presolve if self.presolve is not None and suits(chosen, problem) else None

    def _drive(self, trip: Trip) -> None:
        model, run = trip.model, trip.run
        if trip.is_reduced and model.columns == 0:  # presolve leaves a row only if it cannot hold
            status = Status.INFEASIBLE if model.rows else Status.OPTIMAL
            nothing = without_basis(np.zeros(0), np.zeros(model.rows), np.zeros(0))
            trip.submit(trip.result(status, nothing))
            return
        prepared = StandIn(_problem_of(model, trip.problem) if trip.is_reduced else trip.problem)
        if self.scaling is not None:
            rows, columns = scales_for(self.scaling, model)
            prepared = in_units(prepared.problem, columns, 1 / rows, 1.0)
        prepared.problem = _stored_like(prepared.problem, trip.problem)
        judge = run._judge

        def restored(result: Result) -> Result:
            return _postsolved(trip, prepared, copy.copy(result), self.method.name)

        run._judge = lambda result: judge(trip.stand_in.restore(restored(result)))
        start = None if trip.start is None else prepared.restate(trip.start)
        tightening = trip.tightening * (_TIGHTER if trip.is_careful else 1.0)
        try:
            result = _call(self.method, prepared.problem, run, start, tightening, trip.counts)
        finally:
            run._judge = judge
        trip.submit(restored(result))


def _problem_of(model: Model, like: Any) -> Any:
    """Return a reduced model as a problem with the kind and the sense of the whole one."""
    sense = like._sense
    fields = {
        name: getattr(model, name).copy() for name in ("lower", "upper", "row_lower", "row_upper")
    }
    fields |= {"A": sparse_of(matrix_of(model)), "row_names": None, "column_names": None}
    fields |= {"c": sense * model.cost, "offset": sense * model.offset}
    if model.is_quadratic:
        fields |= {"Q": sense * sparse_of(model.Q), "_data": None}
        fields["_shape"] = model.rows, model.columns
    return changed(like, **fields)


def _stored_like(problem: Any, original: Any) -> Any:
    """A driver for dense QPs is given dense ones."""
    if problem is original or not isinstance(original.A, np.ndarray):
        return problem
    return problem.replace(Q=problem.Q.toarray(), A=problem.A.toarray())


def _postsolved(trip: Trip, prepared: StandIn, result: Result, name: str) -> Result:
    """Take a result for the prepared problem back to the trip's."""
    rows, columns = prepared.problem.shape
    for field, size in (("x", columns), ("row_duals", rows), ("reduced_costs", columns)):
        value = getattr(result, field)
        value = np.array(() if value is None else value, np.float64)
        if value.size and value.shape != (size,):
            raise StrategyError(f"{name} must return {size} entries in {field}, not {value.size}.")
        setattr(result, field, value if value.size == size else np.full(size, np.nan))
    if result.ray is not None:
        result.ray = np.array(result.ray, np.float64)
    result.verification = None
    prepared.restore(result)
    if not trip.is_reduced:
        return result
    sense = trip.problem._sense
    solution = without_basis(result.x, sense * result.row_duals, sense * result.reduced_costs)
    if result.basis is not None:
        basis = checked_start(prepared.problem, result.basis).basis
        solution.has_basis = True
        solution.column_status, solution.row_status = basis.columns, basis.rows  # type: ignore[union-attr]
    whole = trip.result(result.status, solution)
    whole.message = result.message
    return whole


class _Unstaged(Attempts):
    """The attempts at a problem to which presolve and scaling do not apply."""

    def __init__(self, method: Any, problem: Any, run: Run) -> None:
        super().__init__(problem, run, method._recovery)
        self.method = method

    def first(self) -> None:
        self._attempt(self.run.start, 1.0)

    def retry(self, rescue: Rescue) -> None:
        self._attempt(rescue.start, rescue.tightening)

    def remedies(self) -> Iterator[Rescue]:
        yield Rescue("refine", start=self.last, tightening=_TIGHTER)

    def _attempt(self, start: Any, tightening: float) -> None:
        result = _call(self.method, self.problem, self.run, start, tightening, self.counts)
        result.verification = self.run._judge_of(self.problem)(result)
        self.keep(result)
