"""`pdhg`: presolve, the iterations, and verification of each answer that they suggest."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pivotlab.algorithms.interior import diagnosis
from pivotlab.algorithms.interior.program import program_of
from pivotlab.algorithms.pdhg.driver import TRACE_COLUMNS, Job, iterate
from pivotlab.algorithms.pdhg.roles.iteration import Iteration
from pivotlab.algorithms.pdhg.roles.preconditioner import Preconditioner
from pivotlab.algorithms.pdhg.roles.primal_weight import PrimalWeight
from pivotlab.algorithms.pdhg.roles.restart import Restart
from pivotlab.algorithms.pdhg.roles.step_size import StepSize
from pivotlab.algorithms.pdhg.scaled import Scaled, is_barely_smaller
from pivotlab.algorithms.pdhg.state import new_iterate
from pivotlab.algorithms.pdhg.team import helping
from pivotlab.algorithms.simplex.crossover import crossover
from pivotlab.compose import Vector, blame, kernel, option, use
from pivotlab.errors import InputError
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.model import Model, Solution, model_of
from pivotlab.pipeline.presolve.role import Presolve
from pivotlab.pipeline.repair import Attempts, error_of
from pivotlab.pipeline.run import LIMITS, Run
from pivotlab.pipeline.units import StandIn, changed
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import Result, Status
from pivotlab.problems.verification import rays
from pivotlab.problems.verification.evidence import new_evidence
from pivotlab.registry import register

_WORK_PER_STRIDE = 10_000_000  # entries and lines: some milliseconds
_FIRST_RAY_ERROR = 1e-6
_FAR_BEYOND = 1e-5  # of the tolerance: an error at which postsolve, and not the point, is to blame
_ROUND_OFF = 1e-14
_LEAST_WAIT = 2000  # iterations between verifications that the error did not ask for
_LEAST_DIAGNOSIS = 20_000  # iterations
_WAIT_SHARE = 0.2  # of the iterations so far

_Point = tuple[Vector, Vector]


@register("pdhg")
class Pdhg(Algorithm):
    """The restarted primal-dual hybrid gradient method. It only multiplies by A and A'."""

    problem_kinds = ("linear",)
    trace_columns = TRACE_COLUMNS

    iteration: Iteration = use("sifted-halpern")
    restart: Restart = use("fixed-point-error")
    step_size: StepSize = use("constant")
    primal_weight: PrimalWeight = use("guarded")
    preconditioner: Preconditioner = use("ruiz-pock-chambolle")
    presolve: Presolve = use("standard", doc="A warm start skips it.")
    block: int = option(64, minimum=1, doc="Iterations between tests for a restart or an answer.")
    most_iterations: int = option(10_000_000, minimum=0, doc="It ends in `iteration-limit` here.")
    crossover: bool = option(False, doc="Go on to an optimal basis.")

    def run(self, problem: LinearProgram, run: Run) -> Result:
        attempts = Attempts(problem, run)
        units = attempts.given if self.preconditioner.keeps_units else attempts.first_units()
        result = _Solve(self, attempts, units).result()
        result.counts, result.iterations = dict(attempts.counts), run.control.iterations
        if self.crossover and result.status == Status.OPTIMAL:
            return crossover(problem, result, run)
        return result


class _Solve:
    """One solve. `problem` is the stand-in, and each result is in the caller's units."""

    def __init__(self, method: Pdhg, attempts: Attempts, stand_in: StandIn) -> None:
        self.method, self.attempts, self.stand_in = method, attempts, stand_in
        self.run, self.counts = attempts.run, attempts.counts
        self.problem, self.next_diagnosis = attempts.begin(stand_in), 0
        self.job: Job | None = None  # the last that ran

    def result(self) -> Result:
        model, start = model_of(self.problem), self.run.start
        if start is None:
            presolve = self.method.presolve
            reduced = presolve.reduce(model)
            rows, columns = presolve.rows_removed, presolve.columns_removed
            if rows + columns and not is_barely_smaller(reduced, model):
                self.counts.update(presolve_rows_removed=rows, presolve_columns_removed=columns)
                result = self._optimise(reduced, None, is_reduced=True)
                if result.status in LIMITS or error_of(result) <= self.run.tolerance:
                    return result
                self.counts["solves_without_presolve"] += 1
                start = result if result.status == Status.OPTIMAL else None
            del reduced
        result = self._optimise(model, None if start is None else self._point_of(start))
        return self._from_feasible_point(result) if result.status == Status.UNBOUNDED else result

    def _point_of(self, start: Any) -> _Point | None:
        if not isinstance(start, Result):
            raise InputError(f"A warm start is an earlier Result, not a {type(start).__name__}.")
        x, y = np.asarray(start.x, float), np.asarray(start.row_duals, float)
        rows, columns = self.problem.shape
        if (y.shape, x.shape) != ((rows,), (columns,)):
            raise InputError(
                f"The start is of a problem with {y.size} rows and {x.size} columns, but this one "
                f"has {rows} and {columns}."
            )
        if start.ray is not None:  # its point has drifted far away
            return None
        column_units, row_units = self.stand_in.units or (1.0, 1.0)
        unit = self.problem._sense * self.stand_in.objective_unit
        x, y = (np.where(np.isfinite(each), each, 0.0) for each in (x, y))  # it may hold no point
        return x / column_units, y * row_units / unit

    def _optimise(self, model: Model, start: _Point | None, is_reduced: bool = False) -> Result:
        """Iterate until an answer is verified. On a reduced model, a ray or a stall ends it too."""
        tolerance = self.run.tolerance
        for status, scaled, job in self._suggestions(model, start):
            if status in (Status.INFEASIBLE, Status.UNBOUNDED):
                result = None if is_reduced else self._proof(status, scaled, job)
                if result is None and status == Status.INFEASIBLE:
                    result = self._by_least_violation()
                if result is not None or is_reduced:
                    return result or Result(status)
                continue
            result = self._at_best(status, scaled, job, is_reduced)
            if status != Status.OPTIMAL:
                break
            with scaled.set_aside():
                error = self._verify(result, self.attempts.problem)
            is_spent = job.error <= max(_FAR_BEYOND * tolerance, _ROUND_OFF)
            if error <= tolerance or (is_reduced and is_spent):
                break
            _wait_for_less(job, tolerance / error)
        assert result is not None
        return result

    def _suggestions(
        self, model: Model, start: _Point | None
    ) -> Iterator[tuple[Status, Scaled, Job]]:
        """Yield each time that the iterations suggest an answer, or must stop."""
        self.job = None  # frees its memory
        method, scaled = self.method, Scaled(model, self.method.preconditioner)
        if start is not None:
            scaled.start_at(*start)
        s, job = scaled.saddle, new_job(method, scaled, self.run)
        counted = 0, 0, 0
        while True:
            if self.job not in (None, job):  # the strategies have worked on another LP since
                job.has_begun = False
            self.job = job
            with helping(s, self.run.threads or 1):
                status = self.run.drive(iterate, job)
            totals = int(s.products / 2), job.restarts, s.rejected_steps
            for name, now, before in zip(_COUNTS, totals, counted):
                self.counts[name] += now - before
            counted = totals
            yield status, scaled, job

    def _verify(self, result: Result, problem: LinearProgram) -> float:
        self.counts["verifications"] += 1
        result.verification = problem._verify(result, self.run.tolerance)
        return error_of(result)

    def _at_best(self, status: Status, scaled: Scaled, job: Job, is_reduced: bool) -> Result:
        problem, best = self.problem, job.best
        x, y = scaled.point(best.x), scaled.dual(best.y)
        if is_reduced:
            x, y = _restore(self.method.presolve, x, y, scaled.reduced_costs(best.Aty))
            x, y = x[: len(problem.c)], y[: len(problem.row_lower)]
            _require_sizes(self.method.presolve, (len(y), len(x)) == problem.shape)
        y = problem._sense * y
        objective = float((problem.c * x).sum()) + problem.offset
        result = Result(status, x, objective, y, problem.c - problem.A.T @ y)
        if status == Status.NUMERICAL_FAILURE:
            result.message = "The iterates diverged."
        elif status in LIMITS:
            result.message = f"It stopped at a relative error of {job.error:.1e}."
        return self.stand_in.restore(result)

    def _proof(self, status: Status, scaled: Scaled, job: Job) -> Result | None:
        """Return the ray that the iterates suggest, if it passes. If not, ask for a better one."""
        later, earlier, problem = job.best, job.earlier, self.attempts.problem
        if status == Status.INFEASIBLE:
            ray = scaled.dual(later.y - earlier.y)
        else:
            ray = scaled.primal(later.x - earlier.x)
        result = self.stand_in.restore(Result(status, ray=ray / np.abs(ray).max()))
        with scaled.set_aside():
            if status == Status.UNBOUNDED:
                is_proof = _improves_for_ever(problem, result)
            else:
                is_proof = self._verify(result, problem) == 0
        job.wanted_ray_error = job.ray_error / 4
        return result if is_proof else None

    def _by_least_violation(self) -> Result | None:
        """Differences of iterates sharpen slowly, so try the duals of the rows' least violation.

        That may take as many iterations as the solve has so far, and be tried again as often.
        """
        control = self.run.control
        if control.iterations < self.next_diagnosis:
            return None
        budget = control.iterations + max(control.iterations, _LEAST_DIAGNOSIS)
        self.next_diagnosis = 2 * budget
        self.counts["auxiliary_problems"] += 1
        for status, scaled, job in self._suggestions(_least_violation(self.problem), None):
            if status != Status.OPTIMAL:
                return Result(status) if status in LIMITS else None
            claim = self.stand_in.restore(Result(Status.INFEASIBLE, ray=scaled.dual(job.best.y)))
            if self._verify(claim, self.attempts.problem) == 0:
                return claim
            if control.iterations >= budget or job.error < _ROUND_OFF:
                break
            _wait_for_less(job, 0.0)
        return None

    def _from_feasible_point(self, unbounded: Result) -> Result:
        """An improving ray proves nothing without a feasible point, so seek one, with no costs."""
        self.counts["auxiliary_problems"] += 1
        problem = self.attempts.problem
        model = model_of(changed(self.problem, c=np.zeros(len(problem.c))))
        for status, scaled, job in self._suggestions(model, None):
            if status == Status.INFEASIBLE:
                if (proof := self._proof(status, scaled, job)) is not None:
                    return proof
                continue
            found = self._at_best(status, scaled, job, is_reduced=False)
            if status != Status.OPTIMAL:
                return found
            unbounded.x, unbounded.objective = found.x, found.objective
            if self._verify(unbounded, problem) == 0:
                break
            _wait_for_less(job, 0.1)
        return unbounded


_COUNTS = "matrix_passes", "restarts", "rejected_steps"


def new_job(method: Pdhg, scaled: Scaled, run: Run) -> Job:
    model = scaled.model
    shape = model.rows, model.columns
    job = Job(saddle=scaled.saddle, control=run.control, offset=model.offset, block=method.block)
    job.iteration, job.restart = method.iteration, method.restart
    job.step_size, job.primal_weight = method.step_size, method.primal_weight
    job.best, job.earlier = new_iterate(*shape), new_iterate(*shape)
    job.stride = 1 + _WORK_PER_STRIDE // (1 + scaled.nonzeros + sum(shape))
    job.most_iterations, job.wanted_ray_error = method.most_iterations, _FIRST_RAY_ERROR
    job.wanted_error, job.wanted_at = run.tolerance, _LEAST_WAIT
    return job


def _wait_for_less(job: Job, share: float) -> None:
    """Our error is a cheap guide to the verifier's, which must fall to this share of what it is."""
    if job.error <= job.wanted_error:
        job.wanted_error = job.error * min(max(2 * share, 0.1), 0.7) if job.error else -math.inf
    iterations = job.saddle.iteration
    job.wanted_at = iterations + max(_LEAST_WAIT, int(_WAIT_SHARE * iterations))


def _least_violation(problem: LinearProgram) -> Model:
    p = diagnosis.least_violation(program_of(model_of(problem)))
    fields = {
        name: getattr(p.A, name) for name in ("rows", "columns", "starts", "indices", "values")
    }
    fields |= {
        name: getattr(p, name) for name in ("cost", "lower", "upper", "row_lower", "row_upper")
    }
    return Model(**fields)


def _improves_for_ever(problem: LinearProgram, claim: Result) -> bool:
    A, bounds = problem.A, (problem.row_lower, problem.row_upper, problem.lower, problem.upper)
    evidence = new_evidence(A.indptr, A.indices, A.data, *bounds, problem.c, problem._sense)
    assert claim.ray is not None
    claim.ray = rays.open_direction(evidence, claim.ray)
    return rays.unboundedness(evidence, np.zeros(len(problem.c)), claim.ray)[1]


@kernel
def _restore(presolve: Presolve, x: Vector, y: Vector, z: Vector) -> _Point:
    solution = Solution()
    solution.x, solution.row_duals, solution.reduced_costs = x, y, z
    solution.column_status = np.zeros(len(x), np.int8)
    solution.row_status = np.zeros(len(y), np.int8)
    restored = presolve.restore(solution)
    return restored.x, restored.row_duals


@kernel
def _require_sizes(presolve: Presolve, are_right: bool) -> None:
    if not are_right:
        blame(presolve)
        raise ValueError("restore returned a solution of the wrong size")


_PDLP = "iteration=averaged, step_size=adaptive, primal_weight=smoothed, block=40"
register("pdlp", f"pdhg[restart=duality-gap, {_PDLP}]")
register("cupdlp", "pdlp[restart=kkt-error]")
register("cupdlpx", "pdhg[iteration=reflected-halpern, primal_weight=controller, block=200]")
register(
    "chambolle-pock",
    "pdhg[iteration=averaged, restart=none, step_size=constant[fraction=0.9], "
    "primal_weight=fixed[relative=false], preconditioner=none, presolve=none, block=40]",
)
