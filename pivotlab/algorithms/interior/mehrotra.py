"""The primal-dual method, by default Mehrotra's predictor-corrector with Gondzio's correctors."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from pivotlab.algorithms.interior import iterations
from pivotlab.algorithms.interior.iterations import State
from pivotlab.algorithms.interior.method import InteriorMethod, best_solution, incumbent_for
from pivotlab.algorithms.interior.newton import new_newton
from pivotlab.algorithms.interior.path import Path, new_path, new_point, set_earlier
from pivotlab.algorithms.interior.path_roles.centring import Centring
from pivotlab.algorithms.interior.path_roles.correction import Correction
from pivotlab.algorithms.interior.path_roles.starting_point import StartingPoint
from pivotlab.algorithms.interior.path_roles.step_length import StepLength
from pivotlab.algorithms.interior.program import equilibrate
from pivotlab.algorithms.interior.resuming import Remembered, take_vectors
from pivotlab.algorithms.roles.system.ordering import Ordering
from pivotlab.algorithms.roles.system.quasi_definite import sharing
from pivotlab.algorithms.roles.system.role import SaddleSystem
from pivotlab.compose import IntVector, kernel, option, use
from pivotlab.errors import IncompatibleError
from pivotlab.kernels.packed import entries
from pivotlab.pipeline import driver
from pivotlab.pipeline.convex import ConvexAttempts
from pivotlab.pipeline.driver import Driver, Task
from pivotlab.pipeline.model import Solution, without_basis
from pivotlab.pipeline.recovery import Rescue
from pivotlab.pipeline.run import ITERATION_LIMIT, OUTCOMES, PAUSED, STATUSES
from pivotlab.pipeline.scaling import Scaling
from pivotlab.pipeline.staged import Compiled
from pivotlab.pipeline.trip import Trip
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.result import Status
from pivotlab.registry import Configuration, register

_CAREFUL_SHARE = 1e-2  # of the regularisation, when a problem is solved again
_SOLVES_A_CORRECTOR = 8  # a factorisation must cost so many solves for each doubling to pay


class PathDriver(Driver):
    count_names: ClassVar[tuple[str, ...]] = (
        "factorisations",
        "solves",
        "refinements",
        "dropped_pivots",
        "correctors",
        "factor_nonzeros",
        "warm_starts",
    )

    scaling: Scaling
    system: SaddleSystem
    ordering: Ordering
    starting_point: StartingPoint
    centring: Centring
    correction: Correction
    step: StepLength
    is_refined: bool
    predicts: bool
    tolerance: float
    regularisation: float
    correctors: int

    state: State
    has_started: bool

    def load(self, task: Task) -> None:
        """Scale, and analyse the factor's pattern. No number is factorised yet."""
        _begin(self, task)
        program = equilibrate(self.state.incumbent.program, task.model, self.scaling)
        newton = new_newton(program, self.system, self.is_refined)
        self.system.start_saddle(newton.matrix, self.ordering)
        path = new_path(program, newton)
        _set_path(self.state, path)
        solve_work = self.system.nonzeros + 2 * entries(program.A) + 5 * len(path.point.v) + 1
        solves = newton.matrix.operations / solve_work
        path.most_correctors = min(
            self.correctors, int(math.log2(2.0 + solves / _SOLVES_A_CORRECTOR))
        )
        if task.has_point and not task.is_careful:
            set_earlier(path, task.start.x, task.start.row_duals, task.start.reduced_costs)

    def advance(self) -> int:
        if not self.has_started:
            iterations.start(self.state.path, self.starting_point)
            self.has_started = True
        return iterations.iterate(self.state)

    def solution(self, outcome: int) -> Solution:
        if outcome == ITERATION_LIMIT:
            iterations.submit(self.state)
        return best_solution(self.state.incumbent, outcome)

    def report(self, counts: IntVector) -> None:
        path, newton = self.state.path, self.state.path.newton
        counts[0], counts[1], counts[2] = newton.factorisations, newton.solves, newton.refinements
        counts[3], counts[4] = newton.matrix.dropped_pivots, path.correctors
        counts[5], counts[6] = self.system.nonzeros, 1 if path.has_earlier else driver.UNCOUNTED


@kernel
def _begin(owner: PathDriver, task: Task) -> None:
    state = owner.state = State()
    state.control, state.incumbent = task.control, incumbent_for(task, owner.tolerance)
    state.centring, state.correction, state.step = owner.centring, owner.correction, owner.step
    state.predicts, state.wants_partition = owner.predicts, task.wants_partition
    state.regularisation = owner.regularisation * (_CAREFUL_SHARE if task.is_careful else 1.0)
    state.least_mu = state.least_primal = state.least_dual = math.inf
    owner.has_started = False


@kernel
def _set_path(state: State, path: Path) -> None:
    state.path, state.direction, state.spare = path, new_point(path), new_point(path)


class KeptPathDriver(Driver):
    """A `PathDriver` that keeps its scales and its factor while only vectors are edited."""

    inner: PathDriver

    def load(self, task: Task) -> None:
        inner = self.inner
        if task.keeps_matrices:
            path, best = inner.state.path, inner.state.incumbent.best
            if best.error <= inner.state.incumbent.acceptable:
                task.start, task.has_point = without_basis(best.x, best.y, best.z), True
            _begin(inner, task)
            if task.has_point and take_vectors(path, inner.state.incumbent.program):
                _set_path(inner.state, path)
                set_earlier(path, task.start.x, task.start.row_duals, task.start.reduced_costs)
                return
        inner.load(task)

    def advance(self) -> int:
        return self.inner.advance()

    def solution(self, outcome: int) -> Solution:
        return self.inner.solution(outcome)

    def report(self, counts: IntVector) -> None:
        self.inner.report(counts)


@register("mehrotra")
class Mehrotra(InteriorMethod, Compiled):
    """A primal-dual interior method, for LPs and for sparse semidefinite QPs."""

    problem_kinds = ("linear", "quadratic")
    trace_columns = (
        "objective",
        "dual_objective",
        "primal_residual",
        "dual_residual",
        "mu",
        "primal_step",
        "dual_step",
    )
    _driver_class = PathDriver

    system: SaddleSystem = use("least-work")
    ordering: Ordering = use("cheaper")
    starting_point: StartingPoint = use("mehrotra")
    centring: Centring = use("mehrotra")
    correction: Correction = use("gondzio")
    step: StepLength = use("growing")
    correctors: int = option(
        4, minimum=0, doc="Gondzio's, at most; fewer where factorising is cheap."
    )
    regularisation: float = option(1e-8, above=0, doc="The most, unless a factor is unstable.")

    def __init__(self, configuration: Configuration) -> None:
        super().__init__(configuration)
        self._is_ordinary = not self.crossover

    def check(self) -> None:
        system, ordering = (self.configuration.parts[role] for role in ("system", "ordering"))
        if "ordering" in system.parts and ordering.word != "cheaper":
            raise IncompatibleError(
                f"system={system.word} has an ordering of its own. "
                f"Write system={system.word}[ordering={ordering}]."
            )

    def _takes_start(self) -> bool:
        return self.configuration.parts["starting_point"].cls.reads_start

    def _new_driver(self) -> PathDriver:
        roles = "scaling", "system", "ordering", "starting_point", "centring", "correction", "step"
        names = *roles, "tolerance", "regularisation", "correctors"
        return PathDriver(
            is_refined=self.system.is_refined,
            predicts=self.centring.reads_affine or self.correction.reads_affine,
            **{name: getattr(self, name) for name in names},
        )

    def _new_kept_drivers(self) -> tuple[Driver, Driver]:
        inner, none = self._new_driver(), np.zeros(0, np.int32)
        inner.ordering = Remembered(inner=self.ordering, starts=none, neighbours=none)
        return KeptPathDriver(inner=inner), inner

    def resume(self, path_driver: PathDriver, trip: Trip, outcome: int = PAUSED) -> Status:
        """Go on with a loaded driver, whose last call gave this outcome."""
        status = self._follow(path_driver, trip) if outcome == PAUSED else STATUSES[outcome]
        self._tally(path_driver, trip)
        return status

    def _follow(self, path_driver: PathDriver, trip: Trip) -> Status:
        status = Status.TIME_LIMIT  # the iterate outlives a factorisation that is cut short
        with trip.run.until_time_limit():
            if trip.run.threads:  # the start makes the factor that the threads will share
                trip.run.control.pause_at = 0
                driver.advance(path_driver)
            with sharing(self.system, trip.run.threads):
                status = trip.run.drive(driver.advance, path_driver)
        return status

    def _drive(self, trip: Trip) -> None:
        """Its own test of an optimum is quick. If the verifier disagrees, the iterations go on."""
        path_driver = self._loaded(trip)
        for _ in range(2):
            status, incumbent = self._follow(path_driver, trip), path_driver.state.incumbent
            solution = driver.solution_of(path_driver, OUTCOMES[status])
            verdict = self._submit(trip, status, solution, incumbent.best.error).verification
            is_refused = status == Status.OPTIMAL and verdict and verdict.passed is False
            if not is_refused or trip.is_careful:
                break
            iterations.raise_standard(path_driver.state)
        self._tally(path_driver, trip)

    def _last_resorts(self, attempts: ConvexAttempts) -> Iterator[Rescue]:
        if isinstance(attempts.problem, LinearProgram) and len(attempts.best.x):
            yield Rescue("crossover", _step=lambda: self._finish_by_crossover(attempts))
