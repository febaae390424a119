"""`reduced-gradient` and `projected-lagrangian`: their roles and options."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

import numpy as np

from pivotlab import registry
from pivotlab.algorithms.minos import loading, major
from pivotlab.algorithms.minos.approach import approach_linear_rows
from pivotlab.algorithms.minos.direction import Direction
from pivotlab.algorithms.minos.state import COUNTS, Subproblem
from pivotlab.algorithms.roles.basis.role import Basis, require_memory
from pivotlab.algorithms.roles.crash import Crash
from pivotlab.algorithms.roles.minimisation.line_search import LineSearch
from pivotlab.compose import Vector, option, use
from pivotlab.errors import UnsupportedError
from pivotlab.pipeline.model import Model
from pivotlab.pipeline.nonlinear.job import Job
from pivotlab.pipeline.nonlinear.method import NonlinearMethod
from pivotlab.pipeline.nonlinear.scaled import Scaled
from pivotlab.pipeline.nonlinear.starts import Start
from pivotlab.pipeline.run import NO_LIMIT, Run
from pivotlab.pipeline.scaling import Scaling, scales_for
from pivotlab.problems.callables.survey import Point
from pivotlab.problems.result import Result
from pivotlab.registry import register

_MANY = 20  # variables, among which a move is worth sharing
_OF_SUPERBASICS = "subspace_tolerance", "superbasics_limit"
_OF_MAJORS = (
    "row_tolerance",
    "major_iterations",
    "minor_iterations",
    "penalty_parameter",
    "lagrangian",
)


class _Minos(NonlinearMethod):
    trace_columns = ("objective", "infeasibility", "reduced_gradient", "superbasics", "major")

    basis: Basis = use("bartels-golub")
    direction: Direction = use("switch")
    line_search: LineSearch = use("strong-wolfe[curvature=0.3]")
    scaling: Scaling = use("geometric", doc="For the variables that enter no function.")
    feasibility_tolerance: float = option(
        1e-8, above=0, maximum=1e-2, doc="On scaled bounds and linear rows."
    )
    subspace_tolerance: float = option(
        0.5,
        above=0,
        maximum=1,
        doc="Add a superbasic once the reduced gradient is this share of its reduced cost.",
    )
    release_share: float = option(
        0.125,
        minimum=0,
        maximum=1000,
        doc="The most superbasics added beside the best, over their number.",
    )
    release_threshold: float = option(
        0.5, above=0, maximum=1, doc="The least reduced cost of those, over the best one's."
    )
    superbasics_limit: int = option(1_000_000, minimum=1)
    reinversion_interval: int = option(100, minimum=1, doc="Basis updates before reinverting.")
    damping: float = option(2.0, above=0, doc="The longest first step, in the variables' sizes.")

    def _settings(self, job: Job) -> dict[str, Any]:
        """Return the fields of the `Subproblem` that concern nonlinear rows."""
        return {"minor_limit": NO_LIMIT}

    @classmethod
    def _idle_options(cls, values: dict[str, Any], problem: Any) -> dict[str, str]:
        idle = super()._idle_options(values, problem)
        if problem._has_functions and problem._curved_columns == problem.shape[1]:
            idle["scaling"] = "when every variable is nonlinear"
        return idle

    def column_scales(self, job: Job, at: Point, sizes: Vector) -> Vector:
        problem, survey, (m, n) = job.problem, job.survey, job.problem.shape
        curved = problem._curved_columns if problem._has_functions else 0
        if curved == n:
            return sizes
        A, largest = job.evaluator.constant, survey.largest_terms(at, sizes)
        rows, kept = np.where(largest > 0, largest, 1.0), A.values != 0
        starts = np.append(0, np.cumsum(kept))[A.starts].astype(np.int32)
        model = Model(rows=m, columns=n, starts=starts, indices=A.indices[kept])
        model.values = (A.values * (sizes[survey.columns] / rows[survey.functions])[n:])[kept]
        model.cost = job.evaluator.c * sizes / rows[0]
        model.lower, model.upper = problem.lower / sizes, problem.upper / sizes
        model.row_lower, model.row_upper = (
            problem.row_lower / rows[1:],
            problem.row_upper / rows[1:],
        )
        factors = scales_for(self.scaling, model)[1]
        factors[:curved] = 1.0
        return np.maximum(sizes * factors, abs(at.x))

    def attempt(self, job: Job, start: Start, program: Scaled) -> Result:
        require_memory(self.basis, job.problem.shape[0])
        if job.problem._has_functions and program.curved > _MANY and start.basis is None:
            _share_first_move(job, start, program)
        s = Subproblem(
            program=program,
            control=job.run.control,
            basis=self.basis,
            direction=self.direction,
            search=self.line_search,
            feasibility_tolerance=job.primal_tolerance(self.feasibility_tolerance),
            optimality_tolerance=job.dual_tolerance(self.optimality_tolerance),
            subspace_tolerance=self.subspace_tolerance,
            release_share=self.release_share,
            release_threshold=self.release_threshold,
            superbasics_limit=self.superbasics_limit,
            reinversion_interval=self.reinversion_interval,
            damping=self.damping,
            margin=job.margin,
            **self._settings(job),
        )
        loading.load(s, job.problem, start)
        status = job.drive(major.iterate, s, loading.extract)
        job.tally(s, COUNTS)
        job.counts["superbasics"], job.counts["basis_operations"] = s.count, self.basis.work
        return loading.extract(s, job, status)


def _share_first_move(job: Job, start: Start, program: Scaled) -> None:
    x = start.x.copy()
    if approach_linear_rows(program, x):
        start.x = x if job.survey.at(x).is_finite else job.survey.at(start.x).x


@register("reduced-gradient")
class ReducedGradient(_Minos):
    """Murtagh and Saunders' method for linear constraints. On an LP it is the primal simplex."""

    problem_kinds = ("linear", "quadratic", "nonlinear")

    crash: Crash = use("triangular", doc="For the simplex loop only.")
    general_loop: bool = option(False, doc="Run an LP in the loop that other problems take.")

    @classmethod
    def _idle_options(cls, values: dict[str, Any], problem: Any) -> dict[str, str]:
        idle, is_linear = super()._idle_options(values, problem), problem.kind == "linear"
        if is_linear:
            idle |= dict.fromkeys(["line_search", "direction"], "on a linear program")
        if is_linear and not values["general_loop"]:
            return idle | dict.fromkeys(_OF_SUPERBASICS, "in the simplex loop")
        return idle | {"crash": "outside the simplex loop"}

    def run(self, problem: Any, run: Run) -> Result:
        if problem.kind == "linear" and not self.general_loop:
            return self._take_simplex_steps(problem, run)
        if problem._has_curved_rows:
            raise UnsupportedError(
                f"{self.name} takes only linear constraints, but row "
                f"{problem.nonlinear_rows.argmax()} is nonlinear. Use projected-lagrangian."
            )
        return super().run(problem, run)

    def _take_simplex_steps(self, problem: Any, run: Run) -> Result:
        """Each step has one superbasic and ends on a bound, which is the simplex driver's loop."""
        named = _simplex_named(self.reinversion_interval)
        shared = ("feasibility_tolerance", "optimality_tolerance")
        values = named.values | {name: getattr(self, name) for name in shared}
        roles = "basis", "scaling", "crash", "recovery"
        values |= {name: self.configuration.values[name] for name in roles}
        simplex = named.cls(dataclasses.replace(named, values=values))._with_strategies([])
        vars(simplex).update({name: getattr(self, name) for name in roles[:3]})
        result = simplex.run(problem, run)
        result.counts["simplex_steps"] = result.iterations
        return result


@functools.cache
def _simplex_named(interval: int) -> registry.Configuration:
    reinversion = f"any[first=work, second=every[iterations={interval}]]"
    return registry.configure(f"primal-simplex[presolve=none, reinversion={reinversion}]")


@register("projected-lagrangian")
class ProjectedLagrangian(_Minos):
    """MINOS/AUGMENTED: minimise an augmented Lagrangian over linearised rows, again and again."""

    problem_kinds = ("nonlinear",)

    row_tolerance: float = option(1e-8, above=0, maximum=1e-2, doc="On the nonlinear rows.")
    major_iterations: int = option(1000, minimum=0)
    minor_iterations: int = option(
        500, minimum=1, doc="In one subproblem, not counting steps that end on a bound."
    )
    penalty_parameter: float = option(
        1.0, minimum=0, maximum=1e10, doc="The first penalty, relative to the multipliers."
    )
    penalty_growth: float = option(
        10.0, minimum=1, maximum=1e10, doc="Its factor after a major step had to be shortened."
    )
    penalty_decay: float = option(
        0.5, minimum=0, maximum=1, doc="Its factor after a step that curvature hardly spoilt."
    )
    lagrangian: bool = option(True, doc="If false, a subproblem has the plain objective.")

    @classmethod
    def _idle_options(cls, values: dict[str, Any], problem: Any) -> dict[str, str]:
        idle = super()._idle_options(values, problem)
        if not values["lagrangian"]:
            idle["penalty_parameter"] = "without the Lagrangian"
        if problem._has_functions and not problem.nonlinear_rows.any():
            idle |= dict.fromkeys(_OF_MAJORS, "without nonlinear rows")
        return idle

    def _settings(self, job: Job) -> dict[str, Any]:
        return {
            "row_tolerance": job.primal_tolerance(self.row_tolerance),
            "major_limit": self.major_iterations - job.majors,
            "minor_limit": self.minor_iterations if job.problem.nonlinear_rows.any() else NO_LIMIT,
            "penalty": self.penalty_parameter,
            "penalty_growth": self.penalty_growth,
            "penalty_decay": self.penalty_decay,
            "uses_lagrangian": self.lagrangian,
        }
