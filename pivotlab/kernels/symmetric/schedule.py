"""A supernodal factorisation as a list of tasks, which several threads take in order.

The first tasks are runs of whole subtrees, which are independent. Each supernode above them is a
task of its own: it takes its updates in a fixed order, and waits for any that is not yet ready. So
the numbers do not depend on which thread does what, or when.
"""

from __future__ import annotations

import numpy as np

from pivotlab.compose import BoolVector, IndexVector, IntVector, Record, Vector, kernel
from pivotlab.compose.atomics import atomic_add, atomic_exchange, atomic_read
from pivotlab.compose.interrupts import must_stop, stop
from pivotlab.kernels.symmetric import supernodal
from pivotlab.kernels.symmetric.supernodal import Factor, Room
from pivotlab.kernels.symmetric.symbolic import Structure
from pivotlab.kernels.vectors import floats, integers

_SHARES = 24  # a run of subtrees has about one part in so many of the work
_LEFT, _DONE, _DROPPED, _STOPPED, _FINISHED = 8, 24, 25, 40, 56  # in `signals`, by cache lines


class Schedule(Record):
    factor: Factor
    tasks: int
    task_starts: IndexVector  # by task: its first supernode
    task_ends: IndexVector
    task_of: IndexVector  # by supernode
    thin_starts: IntVector  # by supernode: its place in `thin_places` if it pushes, else -1
    update_starts: IndexVector  # by supernode: where its updates are listed
    sources: IndexVector  # by update
    cursors: IndexVector  # by update
    round: int  # counts the factorisations
    signals: IntVector  # from `_FINISHED` on, by task: the last round in which it was finished


@kernel
def new_schedule(factor: Factor) -> Schedule:
    plan, structure = Schedule(), factor.structure
    plan.factor = factor
    _list_tasks(plan, structure)
    plan.signals = np.zeros(_FINISHED + plan.tasks, np.int64)
    plan.thin_starts, used = np.empty(structure.supernodes, np.int64), 0
    for s in range(structure.supernodes):
        plan.thin_starts[s] = -1
        if supernodal.is_thin(structure, s, factor.thin):
            top, end = structure.row_starts[s], structure.row_starts[s + 1]
            if structure.owner[structure.rows[end - 1]] < plan.task_ends[plan.task_of[s]]:
                plan.thin_starts[s] = used  # what it pushes to is in its own task
            used += (end - top) * (end - top - 1) // 2
    _list_updates(plan, structure)
    return plan


@kernel
def _subtree_work(structure: Structure) -> tuple[Vector, BoolVector, float]:
    """Return each subtree's work, whether it is a whole share, and the size of a share."""
    count, starts = structure.supernodes, structure.row_starts
    work, total = floats(count), 0.0
    for s in range(count):
        width, height = structure.first[s + 1] - structure.first[s], starts[s + 1] - starts[s]
        own = (width + 20.0) * height * height  # scattering costs as much as many columns
        work[s], total = work[s] + own, total + own
        if height > width:
            work[structure.owner[structure.rows[starts[s] + width]]] += work[s]
    return work, work > total / _SHARES, total / _SHARES


@kernel
def _list_tasks(plan: Schedule, structure: Structure) -> None:
    count, starts = structure.supernodes, structure.row_starts
    work, is_top, share = _subtree_work(structure)
    plan.task_starts, plan.task_ends = integers(count), integers(count)
    plan.task_of, first, gathered = integers(count), 0, 0.0
    for s in range(count):
        below = starts[s] + structure.first[s + 1] - structure.first[s]
        if is_top[s]:
            first = s + 1
        elif below == starts[s + 1] or is_top[structure.owner[structure.rows[below]]]:
            gathered += work[s]
            if gathered > 0.5 * share or s + 1 == count or is_top[s + 1]:
                _add_task(plan, first, s + 1)
                first, gathered = s + 1, 0.0
    for s in range(count):
        if is_top[s]:
            _add_task(plan, s, s + 1)


@kernel
def _add_task(plan: Schedule, first: int, end: int) -> None:
    plan.task_starts[plan.tasks], plan.task_ends[plan.tasks] = first, end
    for s in range(first, end):
        plan.task_of[s] = plan.tasks
    plan.tasks += 1


@kernel
def _list_updates(plan: Schedule, structure: Structure) -> None:
    """List each supernode's sources in the order of their tasks. The first pass only counts."""
    ends = plan.update_starts = integers(structure.supernodes + 1)
    for is_listing in (False, True):
        for task in range(plan.tasks - 1, -1, -1):
            for s in range(plan.task_ends[task] - 1, plan.task_starts[task] - 1, -1):
                top, previous = structure.row_starts[s], s
                end = structure.row_starts[s + 1] if plan.thin_starts[s] < 0 else top
                for at in range(top, end):
                    target = structure.owner[structure.rows[at]]
                    if target != previous:
                        previous = target
                        ends[target] += -1 if is_listing else 1
                        if is_listing:
                            plan.sources[ends[target]], plan.cursors[ends[target]] = s, at - top
        if not is_listing:
            for s in range(structure.supernodes):
                ends[s + 1] += ends[s]
            size = ends[structure.supernodes]
            plan.sources, plan.cursors = integers(size), integers(size)


@kernel
def factorise(plan: Schedule, values: Vector, floors: Vector) -> int:
    """Do as `supernodal.factorise` does, with any threads that are in `take_tasks`."""
    signals = plan.signals
    supernodal.load(plan.factor, values, floors)
    plan.round += 1
    signals[_DONE] = signals[_DROPPED] = 0
    atomic_exchange(signals, _LEFT, plan.tasks)
    take_tasks(plan, plan.factor.room, 1)
    while atomic_read(signals, _DONE) < plan.tasks:
        _heed_interrupts(plan)
    return signals[_DROPPED]


@kernel
def _heed_interrupts(plan: Schedule) -> None:
    """Be a checkpoint that first tells the other threads, which may be waiting for this one."""
    if must_stop():
        atomic_exchange(plan.signals, _STOPPED, 1)
        atomic_exchange(plan.signals, _LEFT, 0)
        stop()


@kernel
def take_tasks(plan: Schedule, room: Room, patience: int) -> None:
    """Do tasks, until this many looks in a row have found none."""
    signals, idle = plan.signals, 0
    while idle < patience:
        ticket = atomic_add(signals, _LEFT, -1) if atomic_read(signals, _LEFT) > 0 else 0
        idle = 0 if ticket > 0 else idle + 1
        if ticket > 0:
            task = plan.tasks - ticket
            atomic_add(signals, _DROPPED, _do_task(plan, room, task))
            atomic_exchange(signals, _FINISHED + task, plan.round)
            atomic_add(signals, _DONE, 1)


@kernel
def _await(plan: Schedule, owner: int, task: int) -> bool:
    """Wait until a source's task is finished. Return False if the factorisation was stopped."""
    while not atomic_read(plan.signals, _STOPPED):
        _heed_interrupts(plan)
        if owner == task or atomic_read(plan.signals, _FINISHED + owner) == plan.round:
            return True
    return False


@kernel
def _do_task(plan: Schedule, room: Room, task: int) -> int:
    factor, starts, dropped = plan.factor, plan.update_starts, 0
    for s in range(plan.task_starts[task], plan.task_ends[task]):
        if starts[s] < starts[s + 1]:
            supernodal.open_panel(factor, room, s)
        is_large = supernodal.is_large_panel(factor.structure, s)
        for k in range(starts[s], starts[s + 1]):
            owner = plan.task_of[plan.sources[k]]
            waits = owner != task and atomic_read(plan.signals, _FINISHED + owner) != plan.round
            if (waits or is_large or k % 1024 == 0) and not _await(plan, owner, task):
                return 0
            supernodal.update_panel(factor, room, s, plan.sources[k], plan.cursors[k])
        dropped += supernodal.finish_panel(factor, room, s)
        if plan.thin_starts[s] >= 0:
            supernodal.push_thin(factor, s, plan.thin_starts[s])
    return dropped
