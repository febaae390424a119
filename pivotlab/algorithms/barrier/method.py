"""`barrier`: its roles and options, and its results."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.algorithms.barrier import curvature, driver, loading
from pivotlab.algorithms.barrier.equations import new_equations
from pivotlab.algorithms.barrier.parameter import BarrierParameter
from pivotlab.algorithms.barrier.regularisation import Regularisation
from pivotlab.algorithms.barrier.state import COUNTS, Barrier
from pivotlab.algorithms.roles.minimisation.acceptance import Acceptance
from pivotlab.algorithms.roles.minimisation.hessian import Hessian
from pivotlab.algorithms.roles.system.role import SaddleSystem
from pivotlab.compose import Vector, option, use
from pivotlab.errors import IncompatibleError, UnsupportedError
from pivotlab.pipeline.nonlinear import scaled, second_derivatives
from pivotlab.pipeline.nonlinear.job import Job
from pivotlab.pipeline.nonlinear.method import NonlinearMethod
from pivotlab.pipeline.nonlinear.scaled import Scaled
from pivotlab.pipeline.nonlinear.starts import Start
from pivotlab.problems.callables import evaluation
from pivotlab.problems.callables.sizes import MANY
from pivotlab.problems.callables.survey import Point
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

    def column_scales(self, job: Job, at: Point, sizes: Vector) -> Vector:
        """Keep the caller's units, which usually mean something, unless they are far off."""
        if not _trusts_units(job):
            return sizes
        return np.clip(1.0, sizes / _WIDEST, sizes * _NARROWEST)

    def function_scales(self, job: Job, at: Point, columns: Vector) -> Vector:
        spans = super().function_scales(job, at, columns)
        if not _trusts_units(job):
            return spans
        return np.clip(1.0, job.survey.largest_terms(at, columns) / _STEEPEST, spans * _FLATTEST)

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
        )
        if job.has_optimum:
            s.major_limit = min(s.major_limit, _MOST_AFTERTHOUGHTS)
        rank = max(self.hessian.start_sparse(program.curved), 0)
        s.equations = new_equations(self.system, loading.allocate(s), program.curved, rank)
        loading.place(s, job, start, self.first_mu, self.push)
        curvature.attach(s, job, self.hessian)
        return s


def _trusts_units(job: Job) -> bool:
    """Say whether the sizes are ordinary. Those of many variables are only roughly known."""
    if job.survey.is_curved.sum() > MANY:
        is_usual = np.mean((job.sizes >= 1e-5) & (job.sizes <= 1e3)) >= 0.9
    else:
        is_usual = np.all((job.sizes >= 1e-2) & (job.sizes <= 1e2))
    return bool(is_usual) and not job.restarts


def _has_wrong_slopes(s: Barrier, job: Job, x: Vector) -> bool:
    """A mistake in the Jacobian can make the violation look as small as it gets."""
    weights = s.point.residuals * s.program.row_scale
    weights = np.append(0.0, weights)
    return contradicts_derivatives(job.survey, job.survey.at(x), job.sizes, weights)


def _result(s: Barrier, job: Job, status: Status) -> Result:
    p, n = s.program, len(s.program.column_scale)
    x, y = np.zeros(n), s.y * (not s.is_restoring)
    scaled.caller_point(p, s.point.v, x)
    y[np.isinf(np.where(y > 0, p.row_lower, p.row_upper))] = 0.0
    duals = y * p.row_scale / p.sense + 0.0
    if not np.array_equal(x, p.evaluator.x):
        job.survey.at(x)
    at = evaluation.snapshot(p.evaluator)
    reduced = at.gradient - at.jacobian.T @ duals
    return Result(status, x, at.objective, duals, reduced, basis=_basis(s, x))


def _basis(s: Barrier, x: Vector) -> BasisStatus:
    """Return a start for the other methods: the rows' slacks, and the bounds that are active."""
    statuses = np.where(s.is_fixed, FIXED, SUPERBASIC).astype(np.int8)
    is_active = s.point.gaps < np.minimum(s.z, _ON_BOUND)
    statuses[s.bounded[is_active]] = np.where(s.signs > 0, AT_LOWER, AT_UPPER)[is_active]
    return BasisStatus(statuses[: len(x)], np.full(len(s.y), BASIC, np.int8), x.copy())
