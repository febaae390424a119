"""What every interior method does around its iterations: presolve, diagnosis and crossover."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np

from pivotlab.algorithms.interior import diagnosis
from pivotlab.algorithms.interior.incumbent import (
    ACCEPTABLE,
    Incumbent,
    make_strict,
    new_incumbent,
    offer_unscaled,
    settle_near_zero,
)
from pivotlab.algorithms.interior.program import Program, program_of
from pivotlab.algorithms.simplex.crossover import crossover
from pivotlab.compose import Vector, kernel, option, use
from pivotlab.errors import InputError, UnsupportedError
from pivotlab.kernels.packed import packed
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.model import Model, Solution, model_of
from pivotlab.pipeline.presolve.role import Presolve
from pivotlab.pipeline.repair import Attempts
from pivotlab.pipeline.run import LIMITS, Run
from pivotlab.pipeline.units import StandIn
from pivotlab.problems.result import Result, Status

_RAY_TOLERANCE = 1e-12  # a ray must be far more exact than an optimum
_LEAST_SLOPE = 1e-7


class InteriorMethod(Algorithm):
    """A subclass writes `optimise`. It starts cold whatever `start` is, unless `reads_start`."""

    repairs_by_crossover: ClassVar[bool] = False

    presolve: Presolve = use("standard", doc="For LPs only.")
    tolerance: float = option(1e-8, above=0, maximum=ACCEPTABLE)
    crossover: bool = option(False, doc="Go on to an optimal basis, for an LP.")

    @property
    def reads_start(self) -> bool:
        return False

    def optimise(self, incumbent: Incumbent, run: Run, counts: Counter[str]) -> Status:
        """Offer points to the incumbent until one is good enough, or a ray proves infeasibility."""
        raise NotImplementedError

    def run(self, problem: Any, run: Run) -> Result:
        if self.crossover and problem.kind != "linear":
            raise UnsupportedError(f"{self.name} crosses over to a basis, so it takes only LPs.")
        attempts = Attempts(problem, run)
        units = attempts.first_units()
        self._attempt(attempts, units, is_strict=False)
        if not attempts.is_over:
            attempts.repair(self._repairs(attempts, units))
        result = attempts.result()
        if self.crossover and result.status == Status.OPTIMAL and result.basis is None:
            return crossover(problem, result, run)
        return result

    def _repairs(self, attempts: Attempts, units: StandIn) -> Iterator[Callable[[], None]]:
        """Solve again, judging each iterate as the verifier will. Then try a basis, for an LP."""
        if attempts.best.status == Status.OPTIMAL:
            yield partial(self._again, attempts, units)
        yield partial(self._again, attempts, attempts.other_units(units))
        if (relaxed := attempts.natural.without_remote_bounds()) is not None:
            yield partial(self._again, attempts, relaxed)
        if self.repairs_by_crossover and attempts.problem.kind == "linear":
            yield partial(_repair_by_crossover, attempts)

    def _again(self, attempts: Attempts, stand_in: StandIn) -> None:
        attempts.counts["further_passes"] += 1
        self._attempt(attempts, stand_in, is_strict=True)

    def _attempt(self, attempts: Attempts, stand_in: StandIn, is_strict: bool) -> None:
        problem, run, counts = attempts.begin(stand_in), attempts.run, attempts.counts
        status, ray = Status.NUMERICAL_FAILURE, None
        model = model_of(problem) if problem.kind == "linear" else None
        program = _quadratic_program(problem) if model is None else program_of(model)
        incumbent = self._incumbent(program, run)
        if is_strict:
            make_strict(incumbent)
        elif run.start is not None and self.reads_start:
            _load_start(incumbent, stand_in, run.start)
        elif model is not None:
            status = self._optimise_reduced(model, incumbent, run, counts)
        if status != Status.OPTIMAL and status not in LIMITS:
            status = self.optimise(incumbent, run, counts)
        if status == Status.NUMERICAL_FAILURE:
            status, ray = self._diagnose(incumbent, run, counts)
        elif status == Status.INFEASIBLE:
            ray = incumbent.ray
        elif status == Status.OPTIMAL:
            settle_near_zero(incumbent)
        attempts.submit(stand_in, _result(status, incumbent, ray, problem._sense))

    def _incumbent(self, program: Program, run: Run) -> Incumbent:
        incumbent = new_incumbent(program, program, run.accuracy(self.tolerance))
        incumbent.acceptable = run.accuracy(ACCEPTABLE)
        return incumbent

    def _optimise_reduced(
        self, model: Model, incumbent: Incumbent, run: Run, counts: Counter[str]
    ) -> Status:
        """Solve the presolved model, if it is smaller. Only an accurate optimum is kept."""
        program = program_of(self.presolve.reduce(model))
        rows, columns = self.presolve.rows_removed, self.presolve.columns_removed
        if rows == columns == 0:
            return Status.NUMERICAL_FAILURE
        counts.update(presolve_rows_removed=rows, presolve_columns_removed=columns)
        reduced = self._incumbent(program, run)
        status = self.optimise(reduced, run, counts)
        if status == Status.OPTIMAL:
            if _restore(self.presolve, reduced, incumbent) <= incumbent.acceptable:
                return status
            status = Status.NUMERICAL_FAILURE
        if status not in LIMITS:
            counts["solves_without_presolve"] += 1
        return status

    def _diagnose(
        self, incumbent: Incumbent, run: Run, counts: Counter[str]
    ) -> tuple[Status, Vector | None]:
        """Look for proof that there is no optimum, by the same method on auxiliary LPs."""
        program = incumbent.program
        counts["auxiliary_problems"] += 1
        nearest = new_incumbent(diagnosis.least_violation(program), program, _RAY_TOLERANCE)
        status = self.optimise(nearest, run, counts)
        if status == Status.INFEASIBLE or status in LIMITS:
            return status, nearest.ray if status == Status.INFEASIBLE else None
        feasible = new_incumbent(program, program, self.tolerance)
        offer_unscaled(feasible, nearest.best.x, np.zeros(program.A.rows))
        if not feasible.best.infeasibility <= ACCEPTABLE:
            return Status.NUMERICAL_FAILURE, None
        counts["auxiliary_problems"] += 1
        directions = diagnosis.steepest_ray(program)
        steepest = new_incumbent(directions, directions, _RAY_TOLERANCE)
        status = self.optimise(steepest, run, counts)
        if status == Status.OPTIMAL and steepest.best.objective < -_LEAST_SLOPE:
            incumbent.best = feasible.best
            return Status.UNBOUNDED, steepest.best.x
        return status if status in LIMITS else Status.NUMERICAL_FAILURE, None


def _load_start(incumbent: Incumbent, stand_in: StandIn, start: Any) -> None:
    problem, trial = stand_in.problem, incumbent.trial
    if not isinstance(start, Result):
        raise InputError(f"A warm start is an earlier Result, not a {type(start).__name__}.")
    x, y, z = (np.asarray(v, float) for v in (start.x, start.row_duals, start.reduced_costs))
    if (len(y), len(x)) != problem.shape or len(z) != len(x):
        raise InputError(
            f"The start is of a problem with {len(y)} rows and {len(x)} columns, but this one has "
            "{} and {}.".format(*problem.shape)
        )
    if all(np.isfinite(each).all() for each in (x, y, z)):  # a result may hold no point
        columns, rows = stand_in.units or (1.0, 1.0)
        unit = problem._sense * stand_in.objective_unit
        trial.x, trial.y, trial.z = x / columns, y * rows / unit, z * columns / unit
        incumbent.has_start = True


def _repair_by_crossover(attempts: Attempts) -> None:
    point = attempts.best
    if len(point.row_duals) + len(point.x) == sum(attempts.problem.shape):
        attempts.counts["repair_crossovers"] += 1
        vertex = crossover(attempts.begin(attempts.given), point, attempts.run)
        attempts.counts.update(vertex.counts)
        attempts.submit(attempts.given, vertex)


@kernel
def _restore(presolve: Presolve, reduced: Incumbent, incumbent: Incumbent) -> float:
    solution = Solution()
    solution.x, solution.row_duals = reduced.best.x, reduced.best.y
    solution.reduced_costs = reduced.best.z
    solution.column_status = np.zeros(len(solution.x), np.int8)
    solution.row_status = np.zeros(len(solution.row_duals), np.int8)
    restored = presolve.restore(solution)
    if len(restored.x) < len(incumbent.best.x) or len(restored.row_duals) < len(incumbent.best.y):
        raise ValueError("presolve restored a solution of the wrong size")
    offer_unscaled(incumbent, restored.x, restored.row_duals)
    return incumbent.best.error


def _quadratic_program(problem: Any) -> Program:
    Q, A = problem._sparse()
    sense = problem._sense
    return Program(
        A=packed(A.shape[0], A.indptr, A.indices, A.data),
        Q=packed(Q.shape[0], Q.indptr, Q.indices, sense * Q.data),
        cost=sense * problem.c,
        offset=sense * problem.offset,
        lower=problem.lower,
        upper=problem.upper,
        row_lower=problem.row_lower,
        row_upper=problem.row_upper,
    )


def _result(status: Status, incumbent: Incumbent, ray: Vector | None, sense: float) -> Result:
    best = incumbent.best
    if status == Status.INFEASIBLE and ray is not None:
        return Result(status, ray=ray / np.abs(ray).max())
    if best.error == np.inf:
        return Result(status)
    result = Result(status, best.x, sense * best.objective, sense * best.y, sense * best.z, ray=ray)
    if status == Status.NUMERICAL_FAILURE:
        result.message = f"The iterations stalled at a relative error of {best.error:.1e}."
    return result
