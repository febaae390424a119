"""`goldfarb-idnani`, with a path through Python that takes only microseconds."""

from __future__ import annotations

import functools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from pivotlab.algorithms.quadratic import proximal
from pivotlab.algorithms.quadratic.dual_active_set import DualActiveSet
from pivotlab.algorithms.quadratic.kept import KeptActiveSet
from pivotlab.algorithms.quadratic.method import DenseMethod
from pivotlab.algorithms.quadratic.selection import Selection
from pivotlab.algorithms.roles.qp_engine import DenseQp, load, new_qp, objective, solve_qp
from pivotlab.compose import Record, Vector, kernel, nanoseconds, option, use
from pivotlab.kernels.vectors import assign
from pivotlab.pipeline.assembly import is_stateless
from pivotlab.pipeline.convex import ConvexAttempts
from pivotlab.pipeline.doubts import UNMEASURED, is_settled
from pivotlab.pipeline.recovery import Rescue
from pivotlab.pipeline.run import NO_LIMIT, OPTIMAL, Control
from pivotlab.pipeline.starts import checked_start
from pivotlab.pipeline.trip import Trip
from pivotlab.problems.data import dense
from pivotlab.problems.quadratic import QuadraticProgram
from pivotlab.problems.result import TOLERANCE, Result, Status
from pivotlab.problems.verification import Measures, judge
from pivotlab.registry import Configuration, register

_QUICK_ENTRIES = 100_000  # so that a solve is over long before anyone would press Ctrl-C
_QUICK_NANOSECONDS = 500_000_000


class _Workspace(Record):
    engine: DualActiveSet
    qp: DenseQp
    control: Control


@register("goldfarb-idnani")
class GoldfarbIdnani(DenseMethod):
    """A dense dual active-set method with updated factors. It can start from an earlier result.

    It takes a singular Q by proximal steps.
    """

    trace_columns = ("violation", "active")
    takes_start = True
    count_names = ("additions", "removals")

    selection: Selection = use("normalised")
    tolerance: float = option(1e-10, above=0, maximum=1e-7, doc="Of a violation, relative.")

    def __init__(self, configuration: Configuration) -> None:
        super().__init__(configuration)
        # Only the usual path makes a new strategy for each solve, and names one that fails.
        self._is_quick = is_stateless(configuration.parts["selection"])
        self._idle: list[_Workspace] = []  # `pop` hands each to one thread at a time

    def _engine(self) -> DualActiveSet:
        return DualActiveSet(tolerance=self.tolerance, selection=self.selection)

    def _keep(self) -> KeptActiveSet:
        return KeptActiveSet(self)

    def _take_singular(self, trip: Trip) -> None:
        natural = trip.in_natural_units()
        natural.tightening = trip.tightening
        proximal.solve_by_steps(natural, functools.partial(self._iterate, natural))

    def _last_resorts(self, attempts: ConvexAttempts) -> Iterator[Rescue]:
        """Q may be too nearly singular for a right answer."""
        yield Rescue("proximal", _step=lambda: self._take_singular(attempts.trip(attempts.natural)))

    def solve(
        self,
        problem: Any,
        *,
        start: Any = None,
        time_limit: Any = None,
        iteration_limit: int | None = None,
        trace: bool = False,
        profile: bool = False,
        callback: Any = None,
        threads: int | None = None,
        tolerance: float = TOLERANCE,
        seed: int | None = None,
        instructions: bool = False,
    ) -> Result:
        """Solve a problem, cold unless `start` gives an earlier result."""
        data = problem._data if type(problem) is QuadraticProgram else None
        if (
            data is not None
            and self._is_quick
            and len(data) <= _QUICK_ENTRIES
            and iteration_limit is threads is seed is None
            and type(tolerance) is float
            and tolerance == TOLERANCE
            and not (trace or profile or callback or instructions)
            and (time_limit is None or (type(time_limit) in (int, float) and time_limit >= 1))
            and (result := self._solve_quickly(problem, data, start)) is not None
        ):
            return result
        limits: Any = {
            "time_limit": time_limit,
            "iteration_limit": iteration_limit,
            "threads": threads,
            "seed": seed,
            "instructions": instructions,
            "tolerance": tolerance,
        }
        return super().solve(
            problem, start=start, trace=trace, profile=profile, callback=callback, **limits
        )

    def _solve_quickly(self, problem: QuadraticProgram, data: Vector, start: Any) -> Result | None:
        """Validate, solve and verify in one call. Leave all but an optimum to the usual path."""
        try:
            workspace = self._idle.pop()
        except IndexError:
            workspace = _Workspace(engine=self.engine(), qp=new_qp(0, 0), control=Control())
        entry, (m, n) = _quick_entry(), problem._shape
        began, answer = time.perf_counter(), np.empty(m + 2 * n)
        sense, warm = problem._sense, start is not None
        if warm:
            answer[n : n + m], answer[n + m :] = _duals_of(start, problem)
        solved, value, measures, iterations, additions, removals = entry(
            workspace, data, m, n, problem._checksum, problem.offset, sense, warm, answer
        )
        self._idle.append(workspace)
        if not solved:
            return None
        return Result(
            Status.OPTIMAL,
            answer[:n],
            value,
            answer[n : n + m],
            answer[n + m :],
            iterations,
            time.perf_counter() - began,
            {"additions": additions, "removals": removals},
            self.name,
            verification=judge(measures, TOLERANCE),
            _names=(problem.row_names, problem.column_names),
        )


def _duals_of(start: Any, problem: QuadraticProgram) -> tuple[Vector, Vector]:
    is_plain = (
        type(start) is Result and type(start.row_duals) is type(start.reduced_costs) is np.ndarray
    )
    if not (is_plain and start.row_duals.shape + start.reduced_costs.shape == problem._shape):
        start = checked_start(problem, start, "point")
    return start.row_duals, start.reduced_costs


@kernel
def _solve_and_verify(
    workspace: _Workspace,
    data: Vector,
    m: int,
    n: int,
    checksum: int,
    offset: float,
    sense: float,
    warm: bool,
    answer: Vector,
) -> tuple[bool, float, Measures, int, int, int]:
    if workspace.qp.rows != m or workspace.qp.columns != n:
        workspace.qp = new_qp(m, n)
    engine, qp, control = workspace.engine, workspace.qp, workspace.control
    control.iterations, control.iteration_limit = 0, NO_LIMIT
    control.pause_at = nanoseconds() + _QUICK_NANOSECONDS
    load(qp, data, sense)
    qp.warm = warm
    for k in range(m + n if warm else 0):
        qp.multipliers[k] = sense * answer[n + k]
    if not dense.is_unchanged(data, m, n, checksum) or solve_qp(engine, qp, control) != OPTIMAL:
        return False, 0.0, UNMEASURED, 0, 0, 0
    assign(answer[:n], qp.x)
    for k in range(m + n):
        answer[n + k] = sense * qp.multipliers[k]
    value, y, z = sense * objective(qp) + offset, answer[n : n + m], answer[n + m :]
    measures = dense.measure(data, qp.x, y, z, (value, offset, sense, TOLERANCE))
    passed = is_settled(measures, TOLERANCE)
    return passed, value, measures, control.iterations, engine.additions, engine.removals


@functools.cache
def _quick_entry() -> Any:
    example = _Workspace(), np.zeros(0), 0, 0, 0, 0.0, 1.0, False, np.zeros(0)
    return _solve_and_verify.entry(*example)  # type: ignore[attr-defined]
