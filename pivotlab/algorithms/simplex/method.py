"""`primal-simplex` and `dual-simplex`: their roles and options."""

from __future__ import annotations

from typing import Any, ClassVar, Literal

from pivotlab.algorithms.roles.basis.role import Basis, require_memory
from pivotlab.algorithms.roles.crash import Crash
from pivotlab.algorithms.simplex import refinement
from pivotlab.algorithms.simplex.crossover import push_to_vertex
from pivotlab.algorithms.simplex.degeneracy import Degeneracy
from pivotlab.algorithms.simplex.job import Job, carry_on
from pivotlab.algorithms.simplex.loops import DualLoop, Loop, PrimalLoop, Shared
from pivotlab.algorithms.simplex.pricing.roles import DualPricing, PrimalPricing
from pivotlab.algorithms.simplex.ratio.dual import DualRatio
from pivotlab.algorithms.simplex.ratio.primal import PrimalRatio
from pivotlab.algorithms.simplex.reinversion import Reinversion
from pivotlab.compose import option, use
from pivotlab.pipeline.convex import ConvexAttempts
from pivotlab.pipeline.driver import Driver, solution_of
from pivotlab.pipeline.presolve.role import Presolve
from pivotlab.pipeline.run import LIMITS, OUTCOMES, PAUSED, Run
from pivotlab.pipeline.scaling import Scaling
from pivotlab.pipeline.staged import Compiled
from pivotlab.pipeline.trip import Trip
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import BasisStatus, Result, Status
from pivotlab.registry import Configuration, register


class SimplexMethod(Compiled):
    """What the two simplex methods share."""

    problem_kinds = ("linear",)
    trace_columns = ("objective", "infeasibility")
    logs_pivots: ClassVar[bool] = True  # every iteration is a pivot of the one problem
    _driver_class: ClassVar[type[Driver]] = Job
    _start_needs, _aim = "basis", 1e-2  # a vertex can be had to its last digits

    basis: Basis = use("forrest-tomlin")
    reinversion: Reinversion = use("work")
    crash: Crash = use("slack")
    scaling: Scaling = use("equilibrate")
    presolve: Presolve = use("standard", doc="A warm start skips it.")
    degeneracy: Degeneracy = use("perturbation")
    duals: Literal["updated", "recomputed"] = option(
        "updated", doc="Update reduced costs from the pivot row, or price afresh each iteration."
    )
    optimality_tolerance: float = option(
        1e-7,
        above=0,
        maximum=1e-2,
        doc="On scaled reduced costs (TOLDJ). The last check uses a hundredth.",
    )
    feasibility_tolerance: float = option(1e-7, above=0, maximum=1e-2, doc="On scaled bounds.")
    pivot_tolerance: float = option(
        1e-7, above=0, maximum=1e-1, doc="A smaller pivot causes a reinversion (TOLPIV)."
    )
    stall_limit: int = option(50, minimum=1, doc="Degenerate pivots in a row before perturbing.")

    def __init__(self, configuration: Configuration) -> None:
        super().__init__(configuration)
        self._is_ordinary = not configuration.parts["basis"].cls.dense_matrices

    def _new_job(self, loop: Loop) -> Job:
        shared = Shared(reinversion=self.reinversion, degeneracy=self.degeneracy)
        shared.recomputes, shared.stall_limit = self.duals == "recomputed", self.stall_limit
        return Job(
            basis=self.basis,
            scaling=self.scaling,
            crash=self.crash,
            shared=shared,
            loop=loop,
            optimality_tolerance=self.optimality_tolerance,
            feasibility_tolerance=self.feasibility_tolerance,
            pivot_tolerance=self.pivot_tolerance,
        )

    def _job(self, driver: Any) -> Job:
        return driver

    def _loaded(self, trip: Trip) -> Any:
        if not self._is_ordinary:
            require_memory(self.basis, trip.model.rows)
        return super()._loaded(trip)

    def _iterate(self, trip: Trip) -> Status | None:
        """Return None if the start proves worse than none."""
        return carry_on(self._driver(trip.run), trip.run)

    def _drive(self, trip: Trip) -> None:
        job = self._job(self._loaded(trip))

        def result(status: Status) -> Result:
            return trip.result(status, solution_of(job, OUTCOMES[status]))

        def snapshot() -> Result:
            return trip.stand_in.restore(trip.result(Status.TIME_LIMIT, solution_of(job, PAUSED)))

        trip.run.snapshot = snapshot
        status = self._iterate(trip)
        if status is None:
            trip.is_abandoned = True
        elif trip.is_careful and status == Status.OPTIMAL:
            refinement.refine(job, trip, result, self._aim)
        else:
            trip.submit(result(status))
        self._tally(self._driver(trip.run), trip)

    def at_basis(self, problem: LinearProgram, start: Any, run: Run) -> Job:
        """Return the job with the problem loaded, unpresolved, and its first basis factorised."""
        attempts = ConvexAttempts(self, problem, run, None)
        return self._job(self._loaded(attempts.trip(attempts.given, start)))


@register("primal-simplex")
class PrimalSimplex(SimplexMethod):
    """The primal revised simplex method, with bounds and a composite phase one."""

    crash: Crash = use("triangular")
    pricing: PrimalPricing = use("devex")
    ratio: PrimalRatio = use("harris")
    objective_weight: float = option(
        0.0, minimum=0, maximum=1e6, doc="Of the true costs in phase one, until they hinder it."
    )

    def _new_driver(self) -> Job:
        loop = PrimalLoop(pricing=self.pricing, ratio=self.ratio, is_first=True)
        loop.objective_weight = self.objective_weight
        return self._new_job(loop)


@register("dual-simplex")
class DualSimplex(SimplexMethod):
    """The dual simplex method, with perturbed costs and a primal clean-up."""

    pricing: DualPricing = use("steepest-edge")
    ratio: DualRatio = use("bound-flipping")
    cleanup_pricing: PrimalPricing = use("devex")
    cleanup_ratio: PrimalRatio = use("harris")
    perturbation: float = option(1e-5, minimum=0, maximum=1e-2, doc="Of the costs, relative.")
    phase_one: Literal["boxed", "shifted"] = option(
        "boxed", doc="Solve a boxed problem, or shift the costs and leave the rest to the clean-up."
    )

    def _new_driver(self) -> Job:
        loop = DualLoop(pricing=self.pricing, ratio=self.ratio, perturbation=self.perturbation)
        loop.boxes = self.phase_one == "boxed"
        job = self._new_job(loop)
        job.cleanup_pricing, job.cleanup_ratio = self.cleanup_pricing, self.cleanup_ratio
        job.is_dual = True
        return job

    def cross_over(
        self, problem: LinearProgram, optimum: Result, run: Run, recovery: Configuration | None
    ) -> Result:
        """Return a basic optimum, given any optimum. It shares the run's limits and iterations.

        `counts` gains the simplex's, each prefixed `crossover_`. If a limit stops it, the result
        has that status and the interior point.
        """
        control, before = run.control, run.control.iterations
        with run._lent():
            job = self.at_basis(problem, None, run)
            s = job.shared.simplex
            y = optimum.row_duals * (problem._sense * s.cost_scale) / s.row_scale
            status, counts = push_to_vertex(job, optimum.x / s.column_scale, y, run)
            if status in LIMITS:
                result = Result(status, optimum.x, optimum.objective, optimum.row_duals)
            else:
                vertex = solution_of(job, PAUSED)
                run.start = BasisStatus(vertex.column_status, vertex.row_status)
                result = ConvexAttempts(self, problem, run, recovery).solve()
        counts |= {f"crossover_{name}": count for name, count in result.counts.items() if count}
        counts["crossover_iterations"] = control.iterations - before
        result.counts, result.iterations = optimum.counts | counts, control.iterations
        result.rescues = (*optimum.rescues, *result.rescues)
        return result
