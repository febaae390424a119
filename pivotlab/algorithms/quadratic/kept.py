"""`goldfarb-idnani` as a kept solve: it holds its factors and its active set between edits."""

from __future__ import annotations

import math
import time
from functools import partial
from typing import Any

import numpy as np

from pivotlab.algorithms.quadratic.dual_active_set import DualActiveSet, resume
from pivotlab.algorithms.roles.qp_engine import DenseQp, begin, load, new_qp, objective
from pivotlab.compose import Record, Vector, kernel, nanoseconds
from pivotlab.kernels.vectors import assign
from pivotlab.pipeline import oversight
from pivotlab.pipeline.assembly import Part
from pivotlab.pipeline.doubts import UNMEASURED, is_settled
from pivotlab.pipeline.kept import Kept
from pivotlab.pipeline.run import NO_LIMIT, OPTIMAL, Control, Run
from pivotlab.pipeline.starts import checked_start
from pivotlab.problems.data import dense
from pivotlab.problems.result import TOLERANCE, Result, Status
from pivotlab.problems.verification import Measures, judge

_MOST_ENTRIES = 2_000_000  # so that a solve is over before anyone would press Ctrl-C
_MOST_NANOSECONDS = 500_000_000
_UPDATES_A_COLUMN = 100  # then the factors are made afresh, to bound their round-off
_OPTIMAL = Status.OPTIMAL


class _Held(Record):
    engine: DualActiveSet
    qp: DenseQp
    control: Control
    data: Vector  # the problem's own, which is edited in place
    sense: float
    has_factors: bool
    updates: int


class KeptActiveSet(Kept):
    """Anything but a plainly verified optimum is left to the usual path."""

    _problem: Any = None
    _last: Result | None = None

    def solve(self, problem: Any, start: Result | None = None, **settings: Any) -> Result:
        last, self._last = self._last, None
        if not settings or _are_usual(**settings):
            began = time.perf_counter()
            is_ready = problem is self._problem and start is last is not None
            if is_ready or self._prepare(problem, start):
                began = began if is_ready else time.perf_counter() - self._loading
                if (result := self._step(problem, settings)) is not None:
                    result.seconds, self._last = time.perf_counter() - began, result
                    return result
        return super().solve(problem, start, **settings)

    def _prepare(self, problem: Any, start: Result | None) -> bool:
        run = Run()
        self.algorithm.require_supported(problem)
        if dense.size(*problem.shape) > _MOST_ENTRIES:
            return False
        self._parts: list[Part] = []
        engine = self.algorithm._with_strategies(self._parts)._engine()
        qp, data = new_qp(*problem.shape), problem._dense()
        if start is not None:
            given = checked_start(problem, start, "point")
            qp.multipliers[:] = problem._sense * np.append(given.row_duals, given.reduced_costs)
            qp.warm = True
        self._held = _Held(engine=engine, qp=qp, control=Control(), data=data, sense=problem._sense)
        self._entry = _solve.entry(self._held, 0.0, data)  # type: ignore[attr-defined]
        views = dense.views(data, *problem.shape) if problem._data is None else {}
        self._copies = [(views[k], getattr(problem, k)) for k in views.keys() - {"Q", "A"}]
        self._problem, self._loading = problem, run.seconds
        return True

    def _step(self, problem: Any, settings: dict[str, Any]) -> Result | None:
        algorithm, (m, n) = self.algorithm, problem._shape
        for view, vector in self._copies:  # a sparse problem's vectors lie apart
            view[:] = vector
        answer = np.empty(m + 2 * n)
        if algorithm._needs_oversight:
            oversight.clear_counters(self._parts)
            call = partial(self._entry, self._held, problem.offset, answer)
            run = Run(None, settings.get("time_limit") or math.inf)
            if isinstance(found := algorithm._overseen(self._parts, run, call), Result):
                return None
        else:
            found = self._entry(self._held, problem.offset, answer)
        is_solved, value, measures, iterations, additions, removals = found
        if not is_solved:
            return None
        x, y, z = answer[:n], answer[n : n + m], answer[n + m :]
        counts = {"additions": additions, "removals": removals}
        result = Result(_OPTIMAL, x, value, y, z, iterations, 0.0, counts, algorithm.name)
        result.verification = judge(measures, TOLERANCE)
        result._names = problem.row_names, problem.column_names
        if algorithm._needs_oversight:
            oversight.add_counters(self._parts, result)
        return result


def _are_usual(time_limit: Any = None, tolerance: Any = TOLERANCE, **others: Any) -> bool:
    is_long = time_limit is None or (type(time_limit) in (int, float) and time_limit >= 1)
    is_plain = all(each is None or each is False for each in others.values())
    return is_long and is_plain and type(tolerance) is float and tolerance == TOLERANCE


@kernel
def _solve(
    held: _Held, offset: float, answer: Vector
) -> tuple[bool, float, Measures, int, int, int]:
    engine, qp, control, sense = held.engine, held.qp, held.control, held.sense
    m, n = qp.rows, qp.columns
    control.iterations, control.iteration_limit = 0, NO_LIMIT
    control.pause_at = nanoseconds() + _MOST_NANOSECONDS
    if not _take_edits(held) or engine.advance(qp, control) != OPTIMAL:
        return False, 0.0, UNMEASURED, 0, 0, 0
    held.updates += engine.additions + engine.removals
    assign(answer[:n], qp.x)
    for k in range(m + n):
        answer[n + k] = sense * qp.multipliers[k]
    value, y, z = sense * objective(qp) + offset, answer[n : n + m], answer[n + m :]
    measures = dense.measure(held.data, qp.x, y, z, (value, offset, sense, TOLERANCE))
    passed = is_settled(measures, TOLERANCE)
    return passed, value, measures, control.iterations, engine.additions, engine.removals


@kernel
def _take_edits(held: _Held) -> bool:
    """Say whether the bounds are in order and Q is definite."""
    qp, data, n = held.qp, held.data, held.qp.columns
    is_kept = held.has_factors and held.updates < _UPDATES_A_COLUMN * n
    if is_kept:
        for j in range(n):
            qp.c[j] = held.sense * data[n * n + j]
        assign(qp.data[(n + 1 + qp.rows) * n :], data[(n + 1 + qp.rows) * n :])
    else:
        load(qp, data, held.sense)
    if not dense.are_ordered(qp.row_lower, qp.row_upper):
        return False
    if not dense.are_ordered(qp.lower, qp.upper):
        return False
    if is_kept:
        resume(held.engine, qp)
    else:
        qp.warm |= held.has_factors
        held.has_factors, held.updates = begin(held.engine, qp), 0
    return held.has_factors
