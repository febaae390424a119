"""`barrier`: its roles and options, and its results."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pivotlab.algorithms.barrier import curvature, defined, driver, loading
from pivotlab.algorithms.barrier.equations import new_equations
from pivotlab.algorithms.barrier.parameter import BarrierParameter
from pivotlab.algorithms.barrier.regularisation import Regularisation
from pivotlab.algorithms.barrier.state import COUNTS, Barrier
from pivotlab.algorithms.roles.minimisation.acceptance import Acceptance
from pivotlab.algorithms.roles.minimisation.hessian import Hessian
from pivotlab.algorithms.roles.system.role import SaddleSystem
from pivotlab.compose import ByteVector, Vector, kernel, option, use
from pivotlab.errors import IncompatibleError, InputError, UnsupportedError
from pivotlab.pipeline.nonlinear import scaled, second_derivatives
from pivotlab.pipeline.nonlinear.job import Job
from pivotlab.pipeline.nonlinear.method import NonlinearMethod
from pivotlab.pipeline.nonlinear.scaled import Scaled
from pivotlab.pipeline.nonlinear.starts import Start
from pivotlab.problems.callables import evaluation
from pivotlab.problems.callables.sizes import MANY
from pivotlab.problems.callables.survey import Point
from pivotlab.problems.curvature import Curvature
from pivotlab.problems.result import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    FIXED,
    SUPERBASIC,
    BasisStatus,
    Result,
    Status,
)
from pivotlab.problems.verification.refutation import contradicts_derivatives
from pivotlab.registry import register

_TIGHTENINGS = 2
_MOST_AFTERTHOUGHTS = 100  # iterations
_ON_BOUND = 1e-6
_WIDEST, _NARROWEST, _STEEPEST, _FLATTEST = 1e2, 1e3, 1e2, 1e1


@register("barrier")
class BarrierMethod(NonlinearMethod):
    """A sparse primal-dual interior method with a line search, for smooth nonconvex programs."""

    problem_kinds = ("nonlinear",)
    trace_columns = (
        "objective",
        "infeasibility",
        "reduced_gradient",
        "mu",
        "step",
        "shift",
        "restoring",
    )

    parameter: BarrierParameter = use("adaptive")
    acceptance: Acceptance = use("filter")
    hessian: Hessian = use("automatic")
    system: SaddleSystem = use("ldl")
    regularisation: Regularisation = use("inertia")
    first_mu: float = option(0.1, above=0, doc="The barrier parameter at a cold start.")
    push: float = option(1e-2, above=0, below=0.5, doc="How far inside its bounds the start is.")
    corrections: int = option(4, minimum=0, doc="The most second-order corrections of one step.")
    row_tolerance: float = option(1e-8, above=0, maximum=1e-2, doc="On every row.")
    major_iterations: int = option(3000, minimum=0)

    def check(self) -> None:
        hessian, system, rule = (
            self._strategies[k] for k in ("hessian", "system", "regularisation")
        )
        if rule.cls.admits_saddles and not system.cls.solves_saddles:
            raise IncompatibleError(
                f"regularisation={rule.word} takes steps from a matrix that is not convex, "
                f"which system={system.word} cannot factorise."
            )
        if hessian.cls.reads_second_derivatives and not curvature.is_sparse(hessian.cls):
            raise IncompatibleError(
                f"hessian={hessian.word} reads second derivatives, which barrier shows only to a "
                "strategy that has its own write_sparse."
            )

    def require_supported(self, problem: Any) -> None:
        super().require_supported(problem)
        hessian = self._strategies["hessian"]
        second_derivatives.require_hessians(problem, hessian.cls, self.name)
        is_large = problem._curved_columns > curvature.MOST_DENSE_COLUMNS
        if is_large and not curvature.is_sparse(hessian.cls):
            raise UnsupportedError(
                f"This problem is too large for hessian={hessian.word}, which is dense. "
                "Choose differences or limited-memory."
            )

    def scales(self, job: Job, at: Point, sizes: Vector) -> tuple[Vector, Vector]:
        """Keep the caller's units, which usually mean something, unless they are far off."""
        own, rows, values = defined.find(job.survey)
        is_usual = _are_usual(job, sizes[np.bincount(own, minlength=len(sizes)) == 0])
        columns = np.minimum(np.maximum(1.0, sizes / _WIDEST), sizes * _NARROWEST)
        columns = self.within_domain(job, at, columns if is_usual else sizes.copy())
        columns[own] = 0.0
        functions = self.function_scales(job, at, columns)
        if is_usual:
            steepest = job.survey.largest_terms(at, columns)
            functions = np.minimum(np.maximum(1.0, steepest / _STEEPEST), functions * _FLATTEST)
        if len(own):  # each is as large as the rest of its row
            rest = abs(at.values[1 + rows] - values * at.x[own] - job.problem.row_lower[rows])
            columns[own] = np.maximum(functions[1 + rows], 1e-6 * rest) / abs(values)
            functions[1 + rows] = columns[own] * abs(values)
            costs = abs(at.slopes[: len(sizes)]) * columns
            if costs[own].any():
                is_alone = np.count_nonzero(costs) == np.count_nonzero(costs[own])
                functions[0] = max(0.0 if is_alone else functions[0], costs[own].max())
        return columns, functions

    def attempt(self, job: Job, start: Start, program: Scaled) -> Result:
        s = self._load(job, start, program)
        result = _result(s, job, job.drive(driver.iterate, s, _result))
        for _ in range(_TIGHTENINGS):  # going on costs less than starting again
            if result.status != Status.OPTIMAL:
                break
            result.verification = job.verify(result)
            if result.verification.passed:
                break
            s.optimality_tolerance, s.row_tolerance = (
                0.03 * s.optimality_tolerance,
                0.03 * s.row_tolerance,
            )
            result = _result(s, job, job.drive(driver.iterate, s, _result))
        if result.status == Status.INFEASIBLE and _has_wrong_slopes(s, job, result.x):
            result.status, program.reason = Status.NUMERICAL_FAILURE, scaled.STALLED
        job.is_at_saddle = s.is_at_saddle
        job.tally(s, COUNTS)
        q = s.equations
        job.counts.update(factorisations=q.factorisations, refinements=q.refinements)
        if self.system.nonzeros:
            job.counts["factor_nonzeros"] = self.system.nonzeros
        return result

    def _load(self, job: Job, start: Start, program: Scaled) -> Barrier:
        s = Barrier(
            program=program,
            control=job.run.control,
            parameter=self.parameter,
            acceptance=self.acceptance,
            estimate=self.hessian,
            regularisation=self.regularisation,
            optimality_tolerance=job.dual_tolerance(self.optimality_tolerance),
            row_tolerance=job.primal_tolerance(self.row_tolerance),
            major_limit=self.major_iterations - job.majors,
            most_corrections=self.corrections,
            probes=self.parameter.probes,
            # Iterates that have once run away would otherwise stray further at each new scale.
            violation_limit=1.0 if job.rescalings else 1e4,
            defined=defined.find(job.survey)[0],
            mu=self.first_mu,
            has_duals=start.row_duals is not None,
        )
        if job.has_optimum:
            s.major_limit = min(s.major_limit, _MOST_AFTERTHOUGHTS)
        duals = np.zeros(0) if start.row_duals is None else start.row_duals
        given = start.x, job.sizes, duals, self.push, job.tightening
        if not job.callbacks.run(loading.place, s, *given):
            raise InputError(
                "A function or a derivative is not finite just inside the bounds at the start. "
                "Give an x0 inside the functions' domain."
            )
        if job.is_resumed:
            s.equations = q = job.state.equations
            q.factorisations = q.refinements = 0
            curvature.carry_over(s, job, job.state)
        else:
            rank = max(self.hessian.start_sparse(program.curved), 0)
            s.equations = new_equations(self.system, job.evaluator.constant, program.curved, rank)
            curvature.attach(s, job, self.hessian)
        job.state = s
        return s

    def is_convex(self, job: Job, claim: Curvature) -> bool:
        s, x = job.state, np.zeros(len(claim.at.x))
        if s is None or not s.reads_second_derivatives or s.is_restoring:
            return False
        scaled.caller_point(s.program, s.point.v, x)
        return np.array_equal(x, claim.at.x) and curvature.is_convex(s, job, claim)


def _are_usual(job: Job, sizes: Vector) -> bool:
    """Say whether the sizes are ordinary. Those of many variables are only roughly known."""
    if job.problem._curved_columns > MANY:
        is_usual = np.count_nonzero((sizes >= 1e-5) & (sizes <= 1e3)) >= 0.9 * len(sizes)
    else:
        is_usual = ((sizes >= 1e-2) & (sizes <= 1e2)).all()
    return bool(is_usual) and not job.restarts


def _has_wrong_slopes(s: Barrier, job: Job, x: Vector) -> bool:
    """A mistake in the Jacobian can make the violation look as small as it gets."""
    weights = s.point.residuals * s.program.row_scale
    weights = np.append(0.0, weights)
    return contradicts_derivatives(job.survey, job.survey.at(x), job.sizes, weights)


def _result(s: Barrier, job: Job, status: Status) -> Result:
    """Its basis is a start for the other methods: the rows' slacks, and the active bounds."""
    (m, n), e = job.problem.shape, job.evaluator
    x, duals, statuses = np.zeros(n), np.zeros(m), np.zeros(n, np.int8)
    if not _read_off(s, x, duals, statuses):
        job.survey.at(x)
    basis = BasisStatus(statuses, np.full(m, BASIC, np.int8), x.copy())
    return Result(status, x, e.objective, duals, evaluation.reduced_costs(e, duals), basis=basis)


@kernel
def _read_off(s: Barrier, x: Vector, duals: Vector, statuses: ByteVector) -> bool:
    """Say too whether the evaluator stands at x."""
    p, is_there = s.program, True
    scaled.caller_point(p, s.point.v, x)
    for i in range(len(duals)):
        side = p.row_lower[i] if s.y[i] > 0.0 else p.row_upper[i]
        if abs(side) < math.inf and not s.is_restoring:
            duals[i] = s.y[i] * p.row_scale[i] / p.sense + 0.0
    for j in range(len(x)):
        statuses[j] = FIXED if s.is_fixed[j] else SUPERBASIC
        is_there &= x[j] == p.evaluator.x[j]
    for k in range(len(s.z)):
        if s.bounded[k] < len(x) and s.point.gaps[k] < min(s.z[k], _ON_BOUND):
            statuses[s.bounded[k]] = AT_LOWER if s.signs[k] > 0.0 else AT_UPPER
    return is_there
