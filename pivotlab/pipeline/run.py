"""One solve in progress: its limits, its trace, and the pauses that let Python in.

A compiled driver keeps all of its state in a record, and returns an outcome code:

    @kernel
    def iterate(state):
        while not_finished(state):
            if must_pause(state.control):
                return PAUSED
            ...
            state.control.iterations += 1
        return OPTIMAL

`run.drive(iterate, state)` calls it again after each pause, until it ends or meets a limit.
"""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from pivotlab.compose import BoolVector, IntVector, Matrix, Record, Vector, kernel, nanoseconds
from pivotlab.compose.activity import preparation_seconds
from pivotlab.compose.interrupts import OutOfTime, deadline
from pivotlab.compose.strategy import number_at
from pivotlab.errors import StrategyError
from pivotlab.problems.ray_cleaning import verify_cleaned
from pivotlab.problems.result import TOLERANCE, Result, Status, Verification

PAUSED, OPTIMAL, INFEASIBLE, UNBOUNDED, FAILED, ITERATION_LIMIT = range(6)

GO_ON = -1  # what one step of a driver returns in place of an outcome
HANDED_OVER = 6  # a built-in driver has come to a step that Python takes
STATUSES = {
    OPTIMAL: Status.OPTIMAL,
    INFEASIBLE: Status.INFEASIBLE,
    UNBOUNDED: Status.UNBOUNDED,
    FAILED: Status.NUMERICAL_FAILURE,
    ITERATION_LIMIT: Status.ITERATION_LIMIT,
}
OUTCOMES = {status: code for code, status in STATUSES.items()}
OUTCOMES[Status.TIME_LIMIT] = ITERATION_LIMIT
LIMITS = Status.TIME_LIMIT, Status.ITERATION_LIMIT
NO_LIMIT = 2**62
NO_POINT = "The time limit came during an analysis or a factorisation, so there is no point."
SLICE_SECONDS = 0.05
_TRACE_ROWS = 1024
_UNLIMITED = contextlib.nullcontext()
_OBJECTIVES = "objective", "dual_objective", "dual_bound"  # trace columns in its units


class Control(Record):
    """The part of a run that compiled code sees."""

    iterations: int
    iteration_limit: int
    pause_at: int  # on the clock of `nanoseconds`
    tracing: bool
    trace: Matrix
    traced: int
    probes: IntVector  # the addresses of strategies' traced fields, which are the last columns
    is_whole: BoolVector
    picks: IntVector  # if set: which of the driver's values each column takes


@kernel
def must_pause(control: Control) -> bool:
    """Say whether the driver must return PAUSED now. Call it before each iteration."""
    if control.iterations >= control.iteration_limit:
        return True
    if control.tracing and control.traced >= len(control.trace):
        return True
    return nanoseconds() >= control.pause_at


@kernel
def record_trace(control: Control, values: Any) -> None:
    """Append a tuple of floats, one for each of the algorithm's `trace_columns`."""
    if control.tracing and control.traced < len(control.trace):
        row = control.trace[control.traced]
        row[0] = control.iterations
        probes = control.probes
        own = len(row) - len(probes)
        picks = control.picks
        for k in range(min(len(picks) or len(values), own - 1)):
            row[k + 1] = values[picks[k] if len(picks) else k]
        for k in range(len(probes)):
            row[own + k] = number_at(probes[k], control.is_whole[k])
        control.traced += 1


@dataclass(frozen=True)
class Progress:
    """What a callback is told, about every 50 ms."""

    iterations: int
    seconds: float
    trace: dict[str, Vector] | None = None  # if tracing: the rows since the last call
    snapshot: Callable[[], Result] | None = None  # gives a start, if the method can
    # If not tracing: `ask()` has the next iteration's trace row sent, as the next call's `row`.
    ask: Callable[[], None] | None = None
    row: dict[str, float] | None = None
    methods: tuple[tuple[int, str], ...] = ()  # each so far, after the iteration at which it began


class Run:
    """The limits and the bookkeeping of one call of `solve`."""

    sampled_columns: tuple[str, ...] = ()  # those of a row that a callback asks for
    threads: int | None = None  # as the caller asked
    _is_sampling = False
    _methods: tuple[tuple[int, str], ...] = ()
    # An iteration count, and what `drive` calls on reaching it. That may raise, or set the next.
    review: tuple[int, Callable[[], None]] | None = None
    _judge: Callable[[Result], Verification]  # what `verify` asks; a solve sets it
    _driver: Any = None  # the compiled one, which all attempts share
    _begun: Any = None  # the passage that an ordinary solve has handed over
    _parts: Any = None  # the strategies of its driver, if they need oversight
    _has_loaded = False  # the driver has been given another task since
    _pending: int | None = None  # the outcome of its call

    def __init__(
        self,
        start: Any = None,
        time_limit: float = math.inf,
        iteration_limit: int = NO_LIMIT,
        trace_columns: tuple[str, ...] | None = None,
        callback: Callable[[Progress], Any] | None = None,
        tolerance: float = TOLERANCE,
    ) -> None:
        self.start = start
        self.time_limit = time_limit
        self.iteration_limit = iteration_limit
        self.trace_columns = trace_columns
        self.callback = callback
        self.tolerance = tolerance  # the verifier's
        self.snapshot: Callable[[], Result] | None = None  # a driver may set it
        self.objective_unit = 1.0  # of the problem that the driver is working on
        self._trace: list[Any] = []
        self._reported = 0
        self._began = time.perf_counter() - preparation_seconds()

    @property
    def seconds(self) -> float:
        """The time so far, less that spent compiling."""
        return time.perf_counter() - preparation_seconds() - self._began

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.time_limit - self.seconds)

    def until_time_limit(self) -> contextlib.AbstractContextManager[None]:
        """Leave the block soon after the time limit, even in the middle of a factorisation.

        Whatever was half done is then unfit for use, and the code after the block goes on.
        """
        return _UNLIMITED if self.time_limit == math.inf else self._limited()

    @contextlib.contextmanager
    def _limited(self) -> Iterator[None]:
        try:
            with deadline(self.time_limit - self.seconds):
                yield
        except OutOfTime:
            if self.seconds_left > 0:  # it was the limit of a solve round this one
                raise

    def verify(self, result: Result) -> Verification:
        """Judge a result for the problem in hand as the solve will: on the caller's problem."""
        return self._judge(result)

    def _judge_of(self, problem: Any) -> Callable[[Result], Verification]:
        """Return what verifies a result on this problem, and first cleans a ray that leaks."""
        return partial(verify_cleaned, problem, tolerance=self.tolerance, is_late=self._is_late)

    def _announce(self, method: str) -> None:
        """Note a change of method, for a log."""
        self._methods += ((self.control.iterations, method),)

    def _is_late(self) -> bool:
        return self.seconds_left <= 0

    def _take_over(self, passage: Any, outcome: int, seconds: float) -> None:
        """Go on with a solve that began so long ago, and whose driver last gave this outcome."""
        self._begun, self.control, self._pending = passage, passage.control, outcome
        self._began -= seconds

    def accuracy(self, usual: float) -> float:
        """Scale a stopping test that suits the default tolerance to this run's."""
        return usual * (self.tolerance / TOLERANCE)

    @cached_property
    def control(self) -> Control:
        control = Control(iteration_limit=self.iteration_limit)
        if self.trace_columns is not None:
            control.tracing = True
            control.trace = np.full((_TRACE_ROWS, 1 + len(self.trace_columns)), np.nan)
        return control

    def add_trace_columns(self, probes: dict[str, tuple[int, bool]]) -> None:
        """Trace strategies' fields too, each given by its address and whether it is an int."""
        if self.trace_columns is not None and probes:
            self.trace_columns = (*self.trace_columns, *probes)
            addresses, is_whole = zip(*probes.values())
            self.control.probes = np.array(addresses, np.int64)
            self.control.is_whole = np.array(is_whole)

    def _ask_for_row(self) -> None:
        if self.trace_columns is None and not self._is_sampling:
            self._is_sampling = self.control.tracing = True
            self.control.trace = np.full((1, 1 + len(self.sampled_columns)), np.nan)

    def _sampled_row(self) -> dict[str, float] | None:
        if self.trace_columns is not None or not self.control.traced:
            return None
        self._is_sampling = self.control.tracing = False
        self.control.traced = 0
        row = zip(self.sampled_columns, self.control.trace[0, 1:].tolist())
        return {k: value * (self.objective_unit if k in _OBJECTIVES else 1.0) for k, value in row}

    def drive(self, iterate: Callable[..., int], *arguments: Any) -> Status:
        """Call a compiled driver until it ends or a limit is reached."""
        status = self._follow(iterate, *arguments)
        if status is None:
            raise StrategyError(
                "A driver's loop must return one of the outcomes in pivotlab.driving."
            )
        return status

    def _follow(self, iterate: Callable[..., int], *arguments: Any) -> Status | None:
        """Do as `drive` does, but return None if the driver hands over."""
        control, entry = self.control, iterate.entry(*arguments)  # type: ignore[attr-defined]
        while True:
            control.pause_at = nanoseconds() + int(1e9 * min(SLICE_SECONDS, self.seconds_left))
            outcome = self._call(entry, arguments) if self._pending is None else self._pending
            self._pending = None
            if self.trace_columns is not None:
                names = ("iteration", *self.trace_columns)
                units = [self.objective_unit if name in _OBJECTIVES else 1.0 for name in names]
                self._trace.append(control.trace[: control.traced] * units)
                control.traced = 0
            if outcome != PAUSED:
                return STATUSES.get(outcome)
            if (limit := self.pause()) is not None:
                return limit

    def _call(self, entry: Callable[..., int], arguments: Any) -> int:
        control = self.control
        while self.review is not None:
            due, review = self.review
            control.iteration_limit = min(due, self.iteration_limit)
            outcome = entry(*arguments)
            control.iteration_limit = self.iteration_limit
            if outcome != PAUSED or not due <= control.iterations < self.iteration_limit:
                return outcome
            self.review = None
            review()
        return entry(*arguments)

    @contextlib.contextmanager
    def _lent(self) -> Iterator[None]:
        """Let another method use the limits, from no start. Its iterations are not traced."""
        kept = self.start, self._driver, self._begun, self.sampled_columns, self.control.tracing
        self.start = self._driver = self._begun = None
        self.sampled_columns, self.control.tracing = (), False
        try:
            yield
        finally:
            self.start, self._driver, self._begun, self.sampled_columns, self.control.tracing = kept

    @contextlib.contextmanager
    def _tracing_only(self, picks: tuple[int, ...], sense: float) -> Iterator[None]:
        """Let another method's driver fill the trace, with these of its values."""
        self.control.picks = np.array(picks, np.int64)
        self.objective_unit *= sense
        try:
            yield
        finally:
            self.control.picks = np.zeros(0, np.int64)
            self.objective_unit *= sense

    def pause(self) -> Status | None:
        """Tell the callback of progress, and return the limit that has been reached, if any."""
        if self.callback is not None:
            rows, self._reported = self.trace(self._reported), len(self._trace)
            sampling = self._ask_for_row, self._sampled_row(), self._methods
            self.callback(
                Progress(self.control.iterations, self.seconds, rows, self.snapshot, *sampling)
            )
        if self.control.iterations >= self.iteration_limit:
            return Status.ITERATION_LIMIT
        return Status.TIME_LIMIT if self.seconds >= self.time_limit else None

    def trace(self, since: int = 0) -> dict[str, Vector] | None:
        if self.trace_columns is None:
            return None
        names = ("iteration", *self.trace_columns)
        rows = np.concatenate([np.zeros((0, len(names))), *self._trace[since:]])
        return {name: rows[:, k].copy() for k, name in enumerate(names)}
