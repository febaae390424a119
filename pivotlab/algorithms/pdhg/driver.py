"""The compiled loop of `pdhg`. It returns to Python with each point or ray worth verifying."""

from __future__ import annotations

import math

from pivotlab.algorithms.pdhg.measures import (
    distance,
    dual_ray_error,
    measure_iterate,
    primal_ray_error,
    relative_error,
)
from pivotlab.algorithms.pdhg.roles.iteration import Iteration
from pivotlab.algorithms.pdhg.roles.primal_weight import PrimalWeight
from pivotlab.algorithms.pdhg.roles.restart import Restart
from pivotlab.algorithms.pdhg.roles.step_size import StepSize, set_step
from pivotlab.algorithms.pdhg.state import Iterate, Saddle, copy_iterate
from pivotlab.algorithms.pdhg.sweeps import find_activities, find_prices
from pivotlab.compose import Record, blame, kernel
from pivotlab.pipeline.run import (
    FAILED,
    GO_ON,
    INFEASIBLE,
    ITERATION_LIMIT,
    OPTIMAL,
    PAUSED,
    UNBOUNDED,
    Control,
    must_pause,
    record_trace,
)

TRACE_COLUMNS = (
    "objective",
    "dual_objective",
    "primal_infeasibility",
    "dual_infeasibility",
    "step",
    "primal_weight",
)
_BLOCKS_PER_RAY_TEST = 4
_WEIGHT_RANGE = 1e12  # how far the weight may go from the first


class Job(Record):
    saddle: Saddle
    control: Control
    iteration: Iteration
    restart: Restart
    step_size: StepSize
    primal_weight: PrimalWeight
    offset: float

    block: int  # iterations
    stride: int  # the most that are taken between two looks at the clock
    most_iterations: int
    taken: int  # of the block in hand
    blocks: int
    restarts: int
    has_begun: bool
    has_offer: bool  # that the restart rule has not seen
    first_weight: float

    best: Iterate  # of the last block's offers
    error: float  # its relative error
    wanted_error: float  # return at this error,
    wanted_at: int  # or at this iteration
    earlier: Iterate  # the best at the last test for a ray. A ray is `best` less this
    ray_error: float
    wanted_ray_error: float


@kernel
def iterate(job: Job) -> int:
    s, control = job.saddle, job.control
    if not job.has_begun:
        _begin(job)
        if job.error <= job.wanted_error:
            return OPTIMAL
    while not must_pause(control):
        if control.iterations >= job.most_iterations:
            return ITERATION_LIMIT
        if job.has_offer:
            _consider_restart(job)
        allowed = min(control.iteration_limit, job.most_iterations) - control.iterations
        count = min(job.block - job.taken - 1, allowed - 1, job.stride)
        if count > 0:
            job.iteration.advance(s, job.step_size, count)
            _count(job, count)
        else:
            job.iteration.conclude(s, job.step_size)
            _count(job, 1)
            outcome = _judge_block(job)
            if outcome != GO_ON:
                return outcome
    return PAUSED


@kernel
def _count(job: Job, iterations: int) -> None:
    job.taken += iterations
    job.saddle.iteration += iterations
    job.control.iterations += iterations


@kernel
def _begin(job: Job) -> None:
    """Start every strategy afresh, from the anchor."""
    s, job.taken, job.has_offer = job.saddle, 0, False
    s.iteration = 0
    _set_weight(job, job.primal_weight.start(s))
    set_step(s, job.step_size, job.step_size.start(s))
    find_activities(s, s.anchor)
    find_prices(s, s.anchor)
    measure_iterate(s, s.anchor)
    copy_iterate(job.best, s.anchor)
    copy_iterate(job.earlier, s.anchor)
    job.error, job.has_begun = relative_error(s, s.anchor), True
    _begin_epoch(job)


@kernel
def _set_weight(job: Job, weight: float) -> None:
    if not 0.0 < weight < math.inf:
        blame(job.primal_weight)
        raise ValueError("a weight must be positive and finite")
    first = job.first_weight = job.first_weight or weight
    job.saddle.weight = min(max(weight, first / _WEIGHT_RANGE), first * _WEIGHT_RANGE)


@kernel
def _begin_epoch(job: Job) -> None:
    s = job.saddle
    s.epoch_length, s.anchor.fixed_point_error = 0, math.nan  # it depends on the weight
    copy_iterate(s.current, s.anchor)
    copy_iterate(s.candidate, s.anchor)
    job.iteration.restart(s)
    job.restart.start(s)


@kernel
def _consider_restart(job: Job) -> None:
    s, job.has_offer = job.saddle, False
    point, error = s.candidate, job.restart.error(s, s.candidate)
    other = job.restart.error(s, s.current) if s.offers_current else math.inf
    if other < error:
        point, error = s.current, other
    if job.restart.is_due(s, error):
        s.primal_move, s.dual_move = distance(point.x, s.anchor.x), distance(point.y, s.anchor.y)
        copy_iterate(s.anchor, point)
        _set_weight(job, job.primal_weight.update(s))
        _begin_epoch(job)
        job.restarts += 1


@kernel
def _judge_block(job: Job) -> int:
    s, best = job.saddle, job.best
    job.taken, job.has_offer, job.blocks = 0, True, job.blocks + 1
    measure_iterate(s, s.candidate)
    point, error = s.candidate, relative_error(s, s.candidate)
    if s.offers_current:
        measure_iterate(s, s.current)
        other = relative_error(s, s.current)
        if other < error:
            point, error = s.current, other
    if error == math.inf:
        return FAILED
    copy_iterate(best, point)
    job.error = error
    objectives = best.objective + job.offset, best.dual_objective + job.offset
    residuals = best.primal_residual, best.dual_residual
    record_trace(job.control, objectives + residuals + (s.step, s.weight))
    if error <= job.wanted_error or s.iteration >= job.wanted_at:
        return OPTIMAL
    return _seek_ray(job) if job.blocks % _BLOCKS_PER_RAY_TEST == 0 else GO_ON


@kernel
def _seek_ray(job: Job) -> int:
    """With no optimum the iterates drift along a ray, so their differences tend to it."""
    s, earlier = job.saddle, job.earlier
    later = s.current if s.offers_current else s.candidate
    for start in (earlier, s.anchor):
        dual, primal = dual_ray_error(s, later, start), primal_ray_error(s, later, start)
        if min(dual, primal) < job.wanted_ray_error:
            job.ray_error = min(dual, primal)
            copy_iterate(earlier, start)
            copy_iterate(job.best, later)
            return INFEASIBLE if dual <= primal else UNBOUNDED
    copy_iterate(earlier, later)
    return GO_ON
