"""`primal-simplex` and `dual-simplex`: their roles and options."""

from __future__ import annotations

from typing import Any, ClassVar, Literal

from pivotlab.algorithms.roles.basis.role import Basis, require_memory
from pivotlab.algorithms.roles.crash import Crash
from pivotlab.algorithms.roles.simplex_state import CLEANUP_ITERATIONS, Simplex
from pivotlab.algorithms.simplex import job
from pivotlab.algorithms.simplex.degeneracy import Degeneracy
from pivotlab.algorithms.simplex.dual import driver as dual
from pivotlab.algorithms.simplex.dual.state import Dual
from pivotlab.algorithms.simplex.passes import Passes
from pivotlab.algorithms.simplex.pricing.roles import DualPricing, PrimalPricing
from pivotlab.algorithms.simplex.primal import driver as primal
from pivotlab.algorithms.simplex.primal.state import Primal
from pivotlab.algorithms.simplex.ratio.dual import DualRatio
from pivotlab.algorithms.simplex.ratio.primal import PrimalRatio
from pivotlab.algorithms.simplex.reinversion import Reinversion
from pivotlab.compose import option, use
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.model import Model
from pivotlab.pipeline.presolve.role import Presolve
from pivotlab.pipeline.run import Run
from pivotlab.pipeline.scaling import Scaling
from pivotlab.pipeline.starts import starting_basis
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import BasisStatus, Result, Status
from pivotlab.registry import register


class SimplexMethod(Algorithm):
    """What the two simplex methods share."""

    problem_kinds = ("linear",)
    trace_columns = ("objective", "infeasibility")
    logs_pivots: ClassVar[bool] = True  # every iteration is a pivot of the one problem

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

    def iterate(self, task: job.Job, run: Run) -> Status:
        """Iterate from the prepared basis to the end."""
        raise NotImplementedError

    def run(self, problem: LinearProgram, run: Run) -> Result:
        return self.solve_from(problem, starting_basis(problem, run.start), run)

    def solve_from(self, problem: LinearProgram, start: BasisStatus | None, run: Run) -> Result:
        """Solve, and repair the answer if it is not accurate on the original problem."""
        return Passes(self, problem, run).solve(start)

    def prepare(
        self, model: Model, start: BasisStatus | None, tightening: float
    ) -> tuple[job.Job, Simplex]:
        """Load a model and factorise its first basis."""
        simplex = Simplex(
            basis=self.basis,
            optimality_tolerance=self.optimality_tolerance * tightening,
            feasibility_tolerance=self.feasibility_tolerance * tightening,
            pivot_tolerance=self.pivot_tolerance * tightening,
        )
        task = job.Job(
            model=model,
            simplex=simplex,
            presolve=self.presolve,
            scaling=self.scaling,
            crash=self.crash,
            reinversion=self.reinversion,
            presolves=start is None,
        )
        if start is not None:
            task.warm, task.column_status, task.row_status = True, start.columns, start.rows
        require_memory(self.basis, job.load(task))
        job.prepare(task)
        return task, simplex

    def _shared(self, task: job.Job, run: Run) -> dict[str, Any]:
        """Return the fields that both drivers' records have."""
        return {
            "simplex": task.simplex,
            "pivot": task.pivot,
            "control": run.control,
            "reinversion": self.reinversion,
            "degeneracy": self.degeneracy,
            "recomputes": self.duals == "recomputed",
            "stall_limit": self.stall_limit,
        }


@register("primal-simplex")
class PrimalSimplex(SimplexMethod):
    """The primal revised simplex method, with bounds and a composite phase one."""

    crash: Crash = use("triangular")
    pricing: PrimalPricing = use("devex")
    ratio: PrimalRatio = use("harris")
    objective_weight: float = option(
        0.0, minimum=0, maximum=1e6, doc="Of the true costs in phase one, until they hinder it."
    )

    def iterate(self, task: job.Job, run: Run) -> Status:
        state = Primal(
            pricing=self.pricing,
            ratio=self.ratio,
            objective_weight=self.objective_weight,
            is_first=True,
            **self._shared(task, run),
        )
        return run.drive(primal.iterate, state)


@register("dual-simplex")
class DualSimplex(SimplexMethod):
    """The dual simplex method, with perturbed costs and a primal clean-up."""

    pricing: DualPricing = use("steepest-edge")
    ratio: DualRatio = use("bound-flipping")
    cleanup_pricing: PrimalPricing = use("devex")
    cleanup_ratio: PrimalRatio = use("harris")
    perturbation: float = option(5e-7, minimum=0, maximum=1e-2, doc="Of the costs, relative.")
    phase_one: Literal["boxed", "shifted"] = option(
        "boxed", doc="Solve a boxed problem, or shift the costs and leave the rest to the clean-up."
    )

    def iterate(self, task: job.Job, run: Run) -> Status:
        return self._finish(task, self._state(task, run), run)

    def _state(self, task: job.Job, run: Run, is_near: bool = False) -> Dual:
        """Return the driver's record. Near the optimum, perturbed costs would only lead away."""
        return Dual(
            pricing=self.pricing,
            ratio=self.ratio,
            perturbation=0.0 if is_near else self.perturbation,
            boxes=self.phase_one == "boxed" and not is_near,
            **self._shared(task, run),
        )

    def _finish(self, task: job.Job, state: Dual, run: Run) -> Status:
        return self._clean_up(task, state, run.drive(dual.iterate, state), run)

    def _clean_up(self, task: job.Job, state: Dual, status: Status, run: Run) -> Status:
        if status == Status.OPTIMAL and state.needs_cleanup:
            before = run.control.iterations
            status = self._iterate_primal(task, run)
            task.simplex.counts[CLEANUP_ITERATIONS] += run.control.iterations - before
        return status

    def _iterate_primal(self, task: job.Job, run: Run) -> Status:
        shared = self._shared(task, run)
        state = Primal(pricing=self.cleanup_pricing, ratio=self.cleanup_ratio, **shared)
        return run.drive(primal.iterate, state)
