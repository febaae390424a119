"""`sqp`: its roles and options, and the way in for QP algorithms that have no compiled engine."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.linalg

from pivotlab.algorithms.roles.minimisation.acceptance import Acceptance
from pivotlab.algorithms.roles.minimisation.hessian import Hessian
from pivotlab.algorithms.roles.minimisation.line_search import LineSearch
from pivotlab.algorithms.roles.qp_engine import DenseQp, Engine, HasEngine
from pivotlab.algorithms.sqp import driver as sqp_driver
from pivotlab.algorithms.sqp.subproblem import COUNTS, Sqp, allocate
from pivotlab.compose import Vector, nanoseconds, option, use
from pivotlab.compose.interpreting.callback import call_python
from pivotlab.errors import IncompatibleError, InputError, UnsupportedError
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.nonlinear import scaled, second_derivatives
from pivotlab.pipeline.nonlinear.job import Job
from pivotlab.pipeline.nonlinear.method import NonlinearMethod
from pivotlab.pipeline.nonlinear.scaled import Scaled
from pivotlab.pipeline.nonlinear.starts import Start
from pivotlab.pipeline.run import FAILED, OPTIMAL, PAUSED, Control
from pivotlab.problems.callables.sizes import reach_of
from pivotlab.problems.callables.survey import Point
from pivotlab.problems.quadratic import QuadraticProgram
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
from pivotlab.registry import register

_MOST_ENTRIES = 5 * 10**7
_MOST_WIDENING = 30


class _ThroughPython(Engine):
    address: int
    outcome: int

    def start(self, qp: DenseQp) -> None:
        pass

    def advance(self, qp: DenseQp, control: Control) -> int:
        call_python(self.address)
        return self.outcome


@register("sqp")
class SequentialQuadratic(NonlinearMethod):
    """Dense SQP with a line search and the potential-constraint strategy."""

    problem_kinds = ("nonlinear",)
    trace_columns = ("objective", "infeasibility", "reduced_gradient", "step", "constraints")

    qp: Algorithm = use("goldfarb-idnani", doc="Any algorithm for QPs.")
    hessian: Hessian = use("damped-bfgs")
    acceptance: Acceptance = use("l1-merit")
    line_search: LineSearch = use("backtracking")
    potential: float = option(
        0.1, minimum=0, doc="A scaled row this near its bound, or nearer, is put in the QP."
    )
    row_tolerance: float = option(1e-8, above=0, maximum=1e-2, doc="On every row.")
    major_iterations: int = option(2000, minimum=0)
    minor_iterations: int = option(100_000, minimum=1, doc="In one QP.")
    damping: float = option(2.0, above=0, doc="The longest step, in the variables' sizes.")
    second_order_correction: bool = option(True, doc="Bend a full step that curved rows spoil.")
    elastic_weight: float = option(
        1e3, minimum=1, maximum=1e9, doc="The least price of a violation, over the gradient."
    )

    def check(self) -> None:
        if "quadratic" not in self.qp.problem_kinds:
            raise IncompatibleError(f"{self.qp.name} cannot fill the qp role: it solves no QPs.")

    def require_supported(self, problem: Any) -> None:
        super().require_supported(problem)
        second_derivatives.require_hessians(problem, self._strategies["hessian"].cls, self.name)

    def column_scales(self, job: Job, at: Point, sizes: Vector) -> Vector:
        """Let a variable that enters no function move as far as its rows' other terms do.

        It has no curvature, but B starts with as much for it as for any, and unlearns that slowly.
        """
        survey = job.survey
        if survey.is_curved.all():
            return sizes
        wanted = reach_of(survey, at, survey.largest_terms(at, sizes))
        is_linear = ~survey.is_curved & np.isfinite(wanted)
        return np.where(is_linear, np.clip(wanted, sizes, _MOST_WIDENING * sizes), sizes)

    def attempt(self, job: Job, start: Start, program: Scaled) -> Result:
        m, n = job.problem.shape
        if n * (m + n) > _MOST_ENTRIES:
            raise UnsupportedError(
                f"This problem is too large for {self.name}, which is dense. "
                "Use projected-lagrangian."
            )
        s = self._load(job, start, program)
        if job.is_resumed:
            self.hessian.damped_updates = self.hessian.convexifications = 0
        s.engine = self.qp.engine() if isinstance(self.qp, HasEngine) else self._bridge(job, s)
        if self.hessian.reads_second_derivatives:
            source = second_derivatives.source(job, self.hessian, program)
            s.second_derivatives = job.callbacks.address(lambda: _differentiate_twice(source, s))
        # Compile first, or the wait would use up the QPs' deadline.
        sqp_driver.iterate.entry(s)  # type: ignore[attr-defined]
        s.qp_control.pause_at = nanoseconds() + int(1e9 * min(job.run.seconds_left, 1e9))
        status = job.drive(sqp_driver.iterate, s, _result)
        job.tally(s, COUNTS)
        for name in ("damped_updates", "convexifications"):  # the strategy outlives an attempt
            job.counts[name] = getattr(self.hessian, name)
        job.state = s
        return _result(s, job, status)

    def _load(self, job: Job, start: Start, program: Scaled) -> Sqp:
        scale, m = program.column_scale, job.problem.shape[0]
        s = Sqp(
            program=program,
            control=job.run.control,
            estimate=self.hessian,
            acceptance=self.acceptance,
            search=self.line_search,
            qp_control=Control(iteration_limit=self.minor_iterations),
            optimality_tolerance=job.dual_tolerance(self.optimality_tolerance),
            row_tolerance=job.primal_tolerance(self.row_tolerance),
            potential=self.potential,
            damping=self.damping,
            corrects=self.second_order_correction,
            elastic_factor=self.elastic_weight,
            major_limit=self.major_iterations - job.majors,
            lower=program.true_lower / scale,
            upper=program.true_upper / scale,
            x=start.x / scale,
            duals=np.zeros(m),
            has_estimate=job.is_resumed and not job.state.fresh,
        )
        if start.row_duals is not None:
            s.duals = program.sense * start.row_duals / program.row_scale
        allocate(s)
        return s

    def _bridge(self, job: Job, s: Sqp) -> Engine:
        engine = _ThroughPython()

        def solve() -> None:
            qp, m, n = s.qp, s.qp.rows, s.qp.columns
            Q, sides = qp.Q.reshape(n, n), (qp.row_lower, qp.row_upper, qp.lower, qp.upper)
            limits = {"time_limit": job.run.seconds_left, "iteration_limit": self.minor_iterations}
            try:
                problem = QuadraticProgram((Q + Q.T) / 2, qp.c, qp.A.reshape(m, n), *sides)
                found = self.qp.solve(problem, **limits)  # type: ignore[arg-type]
            except InputError:  # the Hessian has become too nearly singular for it
                engine.outcome = FAILED
                return
            outcomes = {Status.OPTIMAL: OPTIMAL, Status.TIME_LIMIT: PAUSED}
            engine.outcome = outcomes.get(found.status, FAILED)
            s.qp_control.iterations = found.iterations
            if found.status == Status.OPTIMAL:
                bound = np.where(found.row_duals > 0, qp.row_lower, qp.row_upper)
                qp.x[:], qp.multipliers[:m] = found.x, found.row_duals * np.isfinite(bound)

        engine.address = job.callbacks.address(solve)
        return engine


def _differentiate_twice(source: Any, s: Sqp) -> None:
    s.second = second_derivatives.lagrangian_hessian(source, s.program, s.duals)
    s.normals = second_derivatives.active_normals(s.program, s.duals)


def _result(s: Sqp, job: Job, status: Status) -> Result:
    p = s.program
    x, reduced = np.zeros(len(s.x)), s.gradient - s.duals @ s.jacobian
    columns = _statuses(s.x, s.lower, s.upper, SUPERBASIC)
    rows = _statuses(s.activities, p.row_lower, p.row_upper, BASIC)
    active, free = np.flatnonzero(rows != BASIC), np.flatnonzero(columns == SUPERBASIC)
    pairs = min(len(active), len(free))
    rows[active[np.argsort(-abs(s.duals[active]))[pairs:]]] = BASIC
    if pairs:  # the best conditioned of the free columns are basic
        block = np.nan_to_num(s.jacobian[np.ix_(rows != BASIC, free)])  # scaling may overflow
        columns[free[scipy.linalg.qr(block, mode="r", pivoting=True)[-1][:pairs]]] = BASIC
    scaled.caller_point(p, s.x, x)
    duals = s.duals * p.row_scale / p.sense + 0.0, reduced / (p.sense * p.column_scale) + 0.0
    return Result(
        status, x, job.objective_at(x), *duals, basis=BasisStatus(columns, rows, x.copy())
    )


def _statuses(values: np.ndarray, lower: np.ndarray, upper: np.ndarray, inside: int) -> np.ndarray:
    near = 1e-8 * (1 + abs(values))
    cases = [lower == upper, values <= lower + near, values >= upper - near]
    return np.select(cases, [FIXED, AT_LOWER, AT_UPPER], inside).astype(np.int8)
