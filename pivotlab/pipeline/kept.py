"""A solve that is kept while its problem is edited.

The caller changes a problem's vectors in place, and makes a new problem for any other edit. So
what was prepared still fits if the problem and the start are the very objects of the last solve.
"""

from __future__ import annotations

from typing import Any

from pivotlab.pipeline import at_once, oversight
from pivotlab.pipeline.assembly import Part
from pivotlab.pipeline.driver import Passage, Task
from pivotlab.pipeline.model import Solution
from pivotlab.pipeline.presolve.role import NoPresolve
from pivotlab.pipeline.run import Control, Run
from pivotlab.pipeline.starts import checked_start
from pivotlab.pipeline.trip import cold_work_of, set_start
from pivotlab.problems.result import TOLERANCE, Result

FITTED = "fitted"  # marks the `_memory` of a start that we made for this problem


class Kept:
    """One algorithm's solves of an edited problem. This form keeps nothing but the start."""

    def __init__(self, algorithm: Any) -> None:
        self.algorithm = algorithm

    def _keep(self) -> Kept:
        return self

    def _name_as_default(self, result: Result) -> str:
        return self.algorithm._name_as_default(result)

    def solve(self, problem: Any, start: Result | None = None, **settings: Any) -> Result:
        usable = None if start is None else self.algorithm._usable_start(problem, start)
        return self.algorithm.solve(problem, start=usable, **settings)


class KeptDriver(Kept):
    """It keeps a compiled driver, with its strategies, scales and factors."""

    _problem: Any = None
    _last: Result | None = None  # set only while the driver stands where that solve ended
    _way: at_once.Ordinary | None = None

    def solve(
        self,
        problem: Any,
        start: Result | None = None,
        time_limit: float | None = None,
        iteration_limit: int | None = None,
        tolerance: float = TOLERANCE,
        **others: Any,
    ) -> Result:
        last, self._last = self._last, None
        limits = self.algorithm._checked_limits(time_limit, iteration_limit, tolerance)
        if start is not None and not (others and any(map(_is_given, others.values()))):
            is_ready = (problem is self._problem and start is last) or self._prepare(problem, start)
            if is_ready and (found := self._resume(problem, start, limits)) is not None:
                return found
        limited = {"time_limit": time_limit, "iteration_limit": iteration_limit}
        return super().solve(problem, start, tolerance=tolerance, **limited, **others)

    def _prepare(self, problem: Any, start: Result) -> bool:
        """Have the next call load the problem afresh. Say whether it can."""
        algorithm = self.algorithm
        if algorithm._usable_start(problem, start) is None:
            return False
        algorithm.require_supported(problem)
        if self._way is None:
            self._parts: list[Part] = []
            self._bound = bound = algorithm._with_strategies(self._parts)
            outer, self._driver = bound._new_kept_drivers()
            passage = Passage(presolve=NoPresolve(), driver=outer, control=Control())
            self._way = bound._ordinary_way(passage)
        task = Task(cold_work=cold_work_of(start))
        if algorithm._start_needs == "basis" and FITTED in start._memory:
            basis: Any = start.basis
            task.start = Solution(column_status=basis.columns, row_status=basis.rows)
            task.has_basis = True
        else:
            set_start(task, checked_start(problem, start, algorithm._start_needs), problem._sense)
        self._way.keep(task)
        self._problem = problem
        return True

    def _resume(self, problem: Any, start: Result, limits: Any) -> Result | None:
        way: Any
        bound, way, self._way = self._bound, self._way, None  # an exception leaves it unfit
        if bound._needs_oversight:
            oversight.clear_counters(self._parts)
        found, is_in_place = bound._call_once(way, self._parts, problem, limits), True
        if found is None:
            return None
        if isinstance(run := found, Run):
            run.start, run._driver = start, self._driver
            found = bound._solve(problem, run, False)
            is_in_place = not run._has_loaded
        if found.status.is_conclusive:
            self._way, self._last = way, found if is_in_place else None
        return found


def _is_given(setting: Any) -> bool:
    return setting is not None and setting is not False
