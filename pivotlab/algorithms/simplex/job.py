"""`Job`: a simplex method as a compiled driver. It scales, finds a first basis and iterates."""

from __future__ import annotations

from typing import Any, ClassVar

from pivotlab.algorithms.roles.basis.role import Basis
from pivotlab.algorithms.roles.crash import Crash
from pivotlab.algorithms.roles.simplex_state import (
    CLEANUP_ITERATIONS,
    COUNTS,
    LARGEST_BASIS,
    REINVERSION_OPERATIONS,
    START,
    Simplex,
)
from pivotlab.algorithms.simplex import loading, tableau
from pivotlab.algorithms.simplex.dual.phases import dual_infeasibility, reprice, violation_at
from pivotlab.algorithms.simplex.loops import EDITED, FAR, RESUMED, Loop, PrimalLoop, Shared
from pivotlab.algorithms.simplex.pricing.roles import PrimalPricing
from pivotlab.algorithms.simplex.ratio.primal import PrimalRatio
from pivotlab.algorithms.simplex.reinversion import reinvert
from pivotlab.compose import ByteVector, IntVector, Vector, kernel
from pivotlab.compose.fields import declared_fields
from pivotlab.kernels.vectors import copy_into, floats, largest
from pivotlab.pipeline import driver
from pivotlab.pipeline.driver import Driver, Task
from pivotlab.pipeline.model import Solution
from pivotlab.pipeline.run import HANDED_OVER, INFEASIBLE, OPTIMAL, PAUSED, UNBOUNDED, Run
from pivotlab.pipeline.scaling import Scaling
from pivotlab.problems.result import Status

_TIGHTEST = 1e-2  # the most that a caller's tolerance tightens ours: beyond it lies round-off
_FRESH = 10  # updates, after which factors give duals that are worth refining
_OWN_COUNTS = len(COUNTS)


class Job(Driver):
    count_names: ClassVar[tuple[str, ...]] = (*COUNTS, "basis_operations", "total_operations")

    basis: Basis
    scaling: Scaling
    crash: Crash
    shared: Shared
    loop: Loop
    cleanup_pricing: PrimalPricing
    cleanup_ratio: PrimalRatio
    optimality_tolerance: float
    feasibility_tolerance: float
    pivot_tolerance: float

    is_dual: bool  # `loop` is, so its weights outlast a change in which variables are fixed
    chooses_loop: bool  # from a start that is feasible, it goes on by the primal loop
    primal: Loop  # made when it is first needed, since it is slow to compile
    has_primal: bool

    active: Loop  # `loop`, or `primal`
    is_primal: bool  # it is `primal`, or is to be
    is_cleaning: bool
    needs_primal: bool  # Python must make it
    is_finished: bool  # the values and duals are those of the true problem
    work_before: int  # of the basis, when the model came

    def load(self, task: Task) -> None:
        shared, self.work_before = self.shared, self.basis.work
        if not task.keeps_matrices:
            shared.simplex = Simplex()
        s, shared.control = shared.simplex, task.control
        tightening = min(task.tightening, max(task.accuracy, _TIGHTEST))
        s.basis, s.maximize = self.basis, task.maximize
        s.optimality_tolerance = self.optimality_tolerance * tightening
        s.feasibility_tolerance = self.feasibility_tolerance * tightening
        s.pivot_tolerance = self.pivot_tolerance * tightening
        is_alike = task.keeps_matrices and loading.reload(s, task.model)
        if not task.keeps_matrices:
            _load_afresh(self, task)
        is_warm = self.chooses_loop and task.has_basis and not task.is_resumed
        if is_warm and _suits_primal(s, task.keeps_matrices and self.is_primal):
            _turn_primal(self, EDITED if is_alike and self.is_primal else FAR)
        elif task.keeps_matrices and not self.is_primal and (is_alike or self.is_dual):
            begin(self, self.loop, EDITED)
        else:
            begin(self, self.loop, RESUMED if task.has_basis else FAR)

    def advance(self) -> int:
        control = self.shared.control
        while not self.needs_primal:
            before = control.iterations
            outcome = self.active.advance()
            taken = control.iterations - before
            self.shared.simplex.counts[CLEANUP_ITERATIONS] += self.is_cleaning * taken
            if outcome != HANDED_OVER:
                return outcome
            _turn_primal(self, FAR)
            self.is_cleaning = True
        return HANDED_OVER

    def solution(self, outcome: int) -> Solution:
        s = self.shared.simplex
        if outcome != PAUSED and not self.is_finished:
            _finish(s, outcome == OPTIMAL)
            self.is_finished = True
        solution = loading.extract(s)
        solution.ray = _unscaled_ray(s, outcome)
        return solution

    def report(self, counts: IntVector) -> None:
        own = self.shared.simplex.counts
        copy_into(counts, own, _OWN_COUNTS)
        work = counts[_OWN_COUNTS] = self.basis.work - self.work_before
        counts[_OWN_COUNTS + 1] = work + own[REINVERSION_OPERATIONS]


@kernel
def begin(job: Job, loop: Loop, place: int) -> None:
    """Make a loop the active one, from the basis as it stands."""
    loop.begin(job.shared, place)
    job.active, job.is_primal = loop, False
    job.is_cleaning = job.is_finished = job.needs_primal = False


@kernel
def _turn_primal(job: Job, place: int) -> None:
    if job.has_primal:
        begin(job, job.primal, place)
    job.is_primal, job.needs_primal = True, not job.has_primal
    job.is_cleaning = job.is_finished = False


@kernel
def _suits_primal(s: Simplex, if_optimal_too: bool) -> bool:
    """Say whether the basis is feasible."""
    tableau.compute_values(s)
    for i in range(s.rows):
        if violation_at(s, i) > 0.0:
            return False
    if not if_optimal_too:
        reprice(s, False)
    return if_optimal_too or dual_infeasibility(s, True) > s.optimality_tolerance


@kernel
def _load_afresh(job: Job, task: Task) -> None:
    s = job.shared.simplex
    loading.load(s, task.model, job.scaling)
    job.shared.pivot = loading.new_pivot(s)
    job.basis.start(s.rows)
    if task.has_basis:
        loading.set_statuses(s, task.start.column_status, task.start.row_status)
    else:
        job.crash.choose(s)
    _factorise_first(job)


@kernel
def _factorise_first(job: Job) -> None:
    s, reinversion = job.shared.simplex, job.shared.reinversion
    loading.adopt_statuses(s)
    reinversion.start(s)
    reinvert(s, reinversion, START)


@kernel
def crash_by(job: Job, crash: Crash) -> None:
    """Leave the first basis for the one that another crash makes of it."""
    crash.choose(job.shared.simplex)
    _factorise_first(job)


@kernel
def move_to(job: Job, column_status: ByteVector, row_status: ByteVector) -> None:
    """Go to another basis of the model in hand, on its true costs and bounds."""
    s = job.shared.simplex
    tableau.restore_problem(s)
    job.basis.start(s.rows)
    loading.set_statuses(s, column_status, row_status)
    _factorise_first(job)


@kernel
def _finish(s: Simplex, is_optimal: bool) -> None:
    """Find the basic solution for the true costs and bounds."""
    s.counts[LARGEST_BASIS] = max(s.counts[LARGEST_BASIS], s.basis.nonzeros)
    if not is_optimal:
        tableau.restore_problem(s)
        tableau.compute_values(s)
        tableau.compute_duals(s)
    tableau.refine_values(s)
    if s.updates > _FRESH:
        tableau.refine_duals(s)
    _clear_round_off(s.basic_value)
    _clear_round_off(s.duals)
    tableau.compute_reduced_costs(s, True)


@kernel
def _clear_round_off(values: Vector) -> None:
    """Give degenerate values as exact zeros, which read better and are quicker to verify."""
    noise = min(1e-12, 1e-14 * largest(values))
    for i in range(len(values)):
        values[i] = values[i] if not abs(values[i]) < noise else 0.0


@kernel
def _unscaled_ray(s: Simplex, outcome: int) -> Vector:
    scale = s.row_scale if outcome == INFEASIBLE else s.column_scale
    ray = floats(len(scale) if outcome in (INFEASIBLE, UNBOUNDED) else 0)
    for k in range(len(ray)):
        ray[k] = s.ray[k] * scale[k]
    return ray


def begin_primal(job: Job) -> None:
    if not job.has_primal:
        job.primal = PrimalLoop(pricing=job.cleanup_pricing, ratio=job.cleanup_ratio)
        job.has_primal = True
    _turn_primal(job, FAR)


def carry_on(job: Job, run: Run, within: Any = None) -> Any:
    """Iterate to the end, with any clean-up, and return the status.

    `within` is a driver that advances the job. If that one hands over, return None.
    """
    status: Status | None = None
    while (status := run._follow(driver.advance, within or job)) is None and job.needs_primal:
        is_cleaning = job.is_cleaning
        begin_primal(job)
        job.is_cleaning = is_cleaning
    return status


def twin(job: Job) -> Job:
    """Return a job for other models. It shares the strategies, so `job` needs `move_to` after."""
    own = {"active", "shared", "primal", "has_primal", "chooses_loop"}
    other = Job(**{name: getattr(job, name) for name in declared_fields(Job).keys() - own})
    other.shared = Shared(**{name: getattr(job.shared, name) for name in declared_fields(Shared)})
    return other
