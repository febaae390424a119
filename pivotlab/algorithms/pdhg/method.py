"""`pdhg`: its roles and options, and the verification of each answer that its iterates suggest."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pivotlab.algorithms.pdhg.driver import TRACE_COLUMNS, Job, iterate
from pivotlab.algorithms.pdhg.roles.iteration import Iteration
from pivotlab.algorithms.pdhg.roles.preconditioner import FromScaling, Preconditioner
from pivotlab.algorithms.pdhg.roles.primal_weight import PrimalWeight
from pivotlab.algorithms.pdhg.roles.restart import Restart
from pivotlab.algorithms.pdhg.roles.step_size import StepSize
from pivotlab.algorithms.pdhg.scaled import Scaled, is_barely_smaller
from pivotlab.algorithms.pdhg.state import new_iterate
from pivotlab.algorithms.pdhg.team import helping
from pivotlab.compose import Vector, option, use
from pivotlab.compose.fields import declared_fields
from pivotlab.errors import IncompatibleError
from pivotlab.pipeline import diagnosis
from pivotlab.pipeline.attempts import error_of
from pivotlab.pipeline.model import Model, model_of, without_basis
from pivotlab.pipeline.presolve.role import Presolve
from pivotlab.pipeline.run import LIMITS, Run
from pivotlab.pipeline.scaling import Scaling
from pivotlab.pipeline.staged import Staged
from pivotlab.pipeline.trip import Trip
from pivotlab.pipeline.units import changed
from pivotlab.problems.result import Result, Status
from pivotlab.registry import configure, register

_WORK_PER_STRIDE = 10_000_000  # entries and lines: some milliseconds
_FIRST_RAY_ERROR = 1e-6
_FAR_BEYOND = 1e-5  # of the tolerance: an error at which postsolve, and not the point, is to blame
_ROUND_OFF = 1e-14
_LEAST_WAIT = 2000  # iterations between verifications that the error did not ask for
_LEAST_DIAGNOSIS = 20_000  # iterations
_WAIT_SHARE = 0.2  # of the iterations so far

_Point = tuple[Vector, Vector]


@register("pdhg")
class Pdhg(Staged):
    """The restarted primal-dual hybrid gradient method. It only multiplies by A and A'."""

    problem_kinds = ("linear",)
    trace_columns = TRACE_COLUMNS
    _start_needs, _checks_doubts = "point", False

    iteration: Iteration = use("sifted-halpern")
    restart: Restart = use("fixed-point-error")
    step_size: StepSize = use("constant")
    primal_weight: PrimalWeight = use("guarded")
    scaling: Scaling = use("ruiz-pock-chambolle")
    preconditioner: Preconditioner = use("from-scaling")
    presolve: Presolve = use("standard", doc="A warm start skips it.")
    block: int = option(64, minimum=1, doc="Iterations between tests for a restart or an answer.")
    most_iterations: int = option(10_000_000, minimum=0, doc="It ends in `iteration-limit` here.")
    crossover: bool = option(False, doc="Go on to an optimal basis.")

    def check(self) -> None:
        scaling, rule = (self.configuration.parts[role] for role in ("scaling", "preconditioner"))
        self._keeps_units = rule.cls.keeps_units
        usual = configure(declared_fields(Pdhg)["scaling"].default, Scaling)
        if not issubclass(rule.cls, FromScaling) and scaling.full_name != usual.full_name:
            raise IncompatibleError(
                f"preconditioner={rule} takes the place of scaling={scaling}. Give only one."
            )

    def _reduction_pays(self, reduced: Model, whole: Model) -> bool:
        return not is_barely_smaller(reduced, whole)

    def _takes_auxiliary_problems(self) -> bool:
        return False  # it stops only when the verifier is content, so it seeks its own proofs

    def _drive(self, trip: Trip) -> None:
        trip.judge(_Iterations(self, trip).result())


class _Iterations:
    """The iterations on one trip's model. Each result is in the caller's units."""

    def __init__(self, method: Pdhg, trip: Trip) -> None:
        self.method, self.trip, self.problem = method, trip, trip.problem
        self.run, self.counts, self.stand_in = trip.run, trip.counts, trip.stand_in
        self.next_diagnosis = 0
        self.job: Job | None = None  # the last that ran

    def result(self) -> Result:
        """Iterate until an answer is verified. On a reduced model, a ray or a stall ends it too."""
        tolerance, is_reduced = self.run.tolerance, self.trip.is_reduced
        for status, scaled, job in self._suggestions(self.trip.model, self._start()):
            if status in (Status.INFEASIBLE, Status.UNBOUNDED):
                result = None if is_reduced else self._proof(status, scaled, job)
                if result is None and status == Status.INFEASIBLE:
                    result = self._by_least_violation()
                if result is not None and result.status == Status.UNBOUNDED:
                    return self._from_feasible_point(result)
                if result is not None or is_reduced:
                    return result or Result(status)
                continue
            result = self._at_best(status, scaled, job)
            if status != Status.OPTIMAL:
                break
            with scaled.set_aside():
                error = self._error(result)
            is_spent = job.error <= max(_FAR_BEYOND * tolerance, _ROUND_OFF)
            if error <= tolerance or (is_reduced and is_spent):
                break
            _wait_for_less(job, tolerance / error)
        assert result is not None
        return result

    def _start(self) -> _Point | None:
        start = self.trip.start
        if start is None or start.ray is not None:  # that point has drifted far away
            return None
        x, y = (np.where(np.isfinite(each), each, 0.0) for each in (start.x, start.row_duals))
        return x, self.problem._sense * y

    def _suggestions(
        self, model: Model, start: _Point | None
    ) -> Iterator[tuple[Status, Scaled, Job]]:
        """Yield each time that the iterations suggest an answer, or must stop."""
        self.job = None  # frees its memory
        method = self.method
        scaled = Scaled(model, method.scaling, method.preconditioner)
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

    def _error(self, result: Result) -> float:
        self.counts["verifications"] += 1
        result.verification = self.run.verify(result)
        return error_of(result)

    def _at_best(self, status: Status, scaled: Scaled, job: Job) -> Result:
        best = job.best
        x, y, z = scaled.point(best.x), scaled.dual(best.y), scaled.reduced_costs(best.Aty)
        result = self.trip.result(status, without_basis(x, y, z))
        result.reduced_costs = self.problem.c - self.problem.A.T @ result.row_duals
        if status == Status.NUMERICAL_FAILURE:
            result.message = "The iterates diverged."
        elif status in LIMITS:
            result.message = f"It stopped at a relative error of {job.error:.1e}."
        return self.stand_in.restore(result)

    def _proof(self, status: Status, scaled: Scaled, job: Job) -> Result | None:
        """Return the ray that the iterates suggest, if it passes. If not, ask for a better one."""
        later, earlier = job.best, job.earlier
        if status == Status.INFEASIBLE:
            ray = scaled.dual(later.y - earlier.y)
        else:
            ray = scaled.primal(later.x - earlier.x)
        result = Result(status, ray=ray / np.abs(ray).max())
        with scaled.set_aside():
            is_proof = status == Status.UNBOUNDED and self._improves_for_ever(result)
            self.stand_in.restore(result)
            is_proof |= status == Status.INFEASIBLE and self._error(result) == 0
        job.wanted_ray_error = job.ray_error / 4
        return result if is_proof else None

    def _improves_for_ever(self, claim: Result) -> bool:
        """Judge a ray alone, from the origin of the cone of directions."""
        cone, claim.x = diagnosis.recession_cone(self.problem), np.zeros(len(self.problem.c))
        return bool(self.run._judge_of(cone)(claim).passed)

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
        for status, scaled, job in self._suggestions(
            model_of(diagnosis.least_violation(self.problem)), None
        ):
            if status != Status.OPTIMAL:
                return Result(status) if status in LIMITS else None
            claim = self.stand_in.restore(Result(Status.INFEASIBLE, ray=scaled.dual(job.best.y)))
            if self._error(claim) == 0:
                return claim
            if control.iterations >= budget or job.error < _ROUND_OFF:
                break
            _wait_for_less(job, 0.0)
        return None

    def _from_feasible_point(self, unbounded: Result) -> Result:
        """An improving ray proves nothing without a feasible point, so seek one, with no costs."""
        self.counts["auxiliary_problems"] += 1
        model = model_of(changed(self.problem, c=np.zeros(len(self.problem.c))))
        for status, scaled, job in self._suggestions(model, None):
            if status == Status.INFEASIBLE:
                if (proof := self._proof(status, scaled, job)) is not None:
                    return proof
                continue
            found = self._at_best(status, scaled, job)
            if status != Status.OPTIMAL:
                return found
            unbounded.x, unbounded.objective = found.x, found.objective
            if self._error(unbounded) == 0:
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


_PDLP = "iteration=averaged, step_size=adaptive, primal_weight=smoothed, block=40"
register("pdlp", f"pdhg[restart=duality-gap, {_PDLP}]")
register("cupdlp", "pdlp[restart=kkt-error]")
register("cupdlpx", "pdhg[iteration=reflected-halpern, primal_weight=controller, block=200]")
register(
    "chambolle-pock",
    "pdhg[iteration=averaged, restart=none, step_size=constant[fraction=0.9], "
    "primal_weight=fixed[relative=false], preconditioner=none, presolve=none, block=40]",
)
