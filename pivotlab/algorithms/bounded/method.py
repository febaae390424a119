"""`projected-bfgs`: its roles and options, and its results."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.algorithms.bounded import driver
from pivotlab.algorithms.bounded.driver import COUNTS, Descent
from pivotlab.algorithms.roles.minimisation.line_search import LineSearch
from pivotlab.algorithms.roles.minimisation.quasi_newton import QuasiNewton
from pivotlab.compose import Vector, option, use
from pivotlab.errors import UnsupportedError
from pivotlab.pipeline.nonlinear import scaled
from pivotlab.pipeline.nonlinear.job import Job
from pivotlab.pipeline.nonlinear.method import NonlinearMethod
from pivotlab.pipeline.nonlinear.scaled import Scaled
from pivotlab.pipeline.nonlinear.starts import Start
from pivotlab.problems.callables.survey import Point
from pivotlab.problems.callables.terms import FORWARD_STEP
from pivotlab.problems.result import (
    AT_LOWER,
    AT_UPPER,
    FIXED,
    SUPERBASIC,
    BasisStatus,
    Result,
    Status,
)
from pivotlab.problems.verification.slopes import MOST_SINGLE_PROBES
from pivotlab.registry import register

_TIGHTENINGS = 3
_ZERO = 1e-26  # of the objective's scale: less than a move of 1e-12 sizes changes at an optimum


@register("projected-bfgs")
class ProjectedBfgs(NonlinearMethod):
    """Limited-memory BFGS within bounds, for smooth problems of any size with no rows."""

    problem_kinds = ("nonlinear",)
    trace_columns = ("objective", "promised_gain", "step")

    quasi_newton: QuasiNewton = use("l-bfgs[memory=30]")
    line_search: LineSearch = use("strong-wolfe")
    forward_differences: bool = option(True, doc="Begin with them, if there is no gradient.")
    major_iterations: int = option(20_000, minimum=0)

    def require_supported(self, problem: Any) -> None:
        super().require_supported(problem)
        if problem.shape[0]:
            raise UnsupportedError(
                f"{self.name} takes only bounds, but this problem has {problem.shape[0]} rows. "
                "Give no algorithm, and one that fits is chosen."
            )

    def column_scales(self, job: Job, at: Point, sizes: Vector) -> Vector:
        """Keep the caller's units unless they are far off: sizes that differ by chance do harm."""
        is_free = job.problem.lower < job.problem.upper
        telling = sizes[is_free] if is_free.any() else sizes
        typical = float(np.exp(np.log(telling).mean()))
        is_alike = np.mean((telling > typical / 30) & (telling < 30 * typical)) >= 0.9
        if (job.restarts and not job.has_optimum) or not is_alike:
            return sizes
        return np.clip(typical, sizes / 1e3, sizes * 1e3)

    def function_scales(self, job: Job, at: Point, columns: Vector) -> Vector:
        """The steps do not depend on it, so it is worth no call where there is a slope."""
        terms = job.survey.largest_terms(at, columns)
        return terms if terms[0] > 0 else super().function_scales(job, at, columns)

    def attempt(self, job: Job, start: Start, program: Scaled) -> Result:
        s = self._load(job, start, program)
        try:
            result = _result(s, job, job.drive(driver.iterate, s, _result))
            for _ in range(_TIGHTENINGS):  # going on costs less than starting again
                if result.status != Status.OPTIMAL:
                    break
                result.verification = job.verify(result)
                if result.verification.passed or s.slope == 0.0:
                    break
                s.least_gain, s.zero = 1e-2 * s.least_gain, 1e-2 * s.zero
                if s.forward[0]:
                    driver.sharpen(s)
                result = _result(s, job, job.drive(driver.iterate, s, _result))
        finally:
            s.forward[0] = 0.0
        job.tally(s, COUNTS)
        return result

    def _load(self, job: Job, start: Start, program: Scaled) -> Descent:
        scale, e, n = program.column_scale, job.evaluator, len(start.x)
        tolerance, value = (
            job.dual_tolerance(self.optimality_tolerance),
            program.sense * e.objective,
        )
        is_differenced = job.survey.has_differences
        self.quasi_newton.start(n)
        s = Descent(
            program=program,
            control=job.run.control,
            estimate=self.quasi_newton,
            search=self.line_search,
            # The verifier allows each variable a gain, and with a gradient tries them in one move.
            least_gain=min(3e2 * tolerance**2 * min(max(n, 10), 300), tolerance),
            least_move=tolerance if n > MOST_SINGLE_PROBES and not is_differenced else np.inf,
            zero=_ZERO,
            major_limit=self.major_iterations - job.majors,
            is_differenced=is_differenced,
            forward=job.survey.forward,
            lower=program.true_lower / scale,
            upper=program.true_upper / scale,
            sizes=job.sizes / scale,
            x=start.x / scale,
            objective=value,
            lowest=-1e12 * (n + abs(value)),
            gradient=program.sense * e.gradient * scale,
            is_fresh=True,
            **{name: np.zeros(n) for name in ("free", "step", "trial")},
        )
        if s.is_differenced and self.forward_differences and not job.restarts:
            s.forward[0] = FORWARD_STEP
        return s


def _result(s: Descent, job: Job, status: Status) -> Result:
    p, x, lower, upper = s.program, np.zeros(len(s.x)), job.problem.lower, job.problem.upper
    scaled.caller_point(p, s.x, x)
    cases = [lower == upper, x == lower, x == upper]
    statuses = np.select(cases, [FIXED, AT_LOWER, AT_UPPER], SUPERBASIC).astype(np.int8)
    is_held = np.where(s.gradient > 0, s.x <= s.lower, s.x >= s.upper) | (status != Status.OPTIMAL)
    reduced = is_held * s.gradient / (p.sense * p.column_scale) + 0.0
    basis = BasisStatus(statuses, np.zeros(0, np.int8), x.copy())
    return Result(status, x, s.objective / p.sense + 0.0, np.zeros(0), reduced, basis=basis)
