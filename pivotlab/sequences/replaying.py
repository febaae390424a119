"""Play a sequence with one algorithm. Each step's clock covers its edits and its solve."""

from __future__ import annotations

import itertools
import math
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from pivotlab.algorithms.peers.peer import Peer
from pivotlab.algorithms.peers.sessions.session import Calls, Change
from pivotlab.compose.activity import preparation_seconds
from pivotlab.pipeline import api
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.run import NO_LIMIT, Run
from pivotlab.problems.result import TOLERANCE, Result, Status
from pivotlab.problems.verification import verify
from pivotlab.sequences import arguments
from pivotlab.sequences.editable import EditableProgram
from pivotlab.sequences.recorded import Edit, EditSequence

_COLD_SAMPLES = 5
_VECTOR_EDITS = "set_costs", "set_bounds", "set_row_bounds", "update"


@dataclass
class Step:
    problem: Any  # as it then stood
    result: Result
    seconds: float
    is_cold: bool = False  # a peer had to be set up again


@dataclass
class Replay:
    """How one algorithm did on a sequence. Each list has an entry for each solve."""

    results: list[Result] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    cold_steps: int = 0  # after the first, those for which a peer had no way to update itself

    @property
    def total(self) -> float:
        return sum(self.seconds)

    @property
    def median(self) -> float:
        """Of the steps after the first, as `worst` is too."""
        return statistics.median(self.seconds[1:] or self.seconds)

    @property
    def worst(self) -> float:
        return max(self.seconds[1:] or self.seconds)

    def __repr__(self) -> str:
        times = f"{self.total:.3g} s; median {self.median:.3g} s, worst {self.worst:.3g} s"
        return f"<Replay: {len(self.seconds)} solves in {times}>"


def replay(sequence: EditSequence, algorithm: Any, **settings: Any) -> Replay:
    """A peer is played again, tighter, while an answer fails. It is timed on the last try."""
    sequence._validate()
    solver = api.assembled(algorithm) if isinstance(algorithm, str) else algorithm
    for tightening in tightenings(solver):
        found = Replay()
        for step in play(sequence, solver, tightening, **settings):
            found.results.append(step.result)
            found.seconds.append(step.seconds)
            found.cold_steps += step.is_cold
        if not any(result.rejected_status for result in found.results):
            break
    return found


def tightenings(solver: Any) -> tuple[float, ...]:
    """Return the factors on the tolerance that a peer with a session may be played with."""
    has_session = isinstance(solver, Peer) and solver._session(Run()) is not None
    may_retry = has_session and solver.configuration.parts["recovery"].word != "none"
    return solver.tightenings if may_retry else (1.0,)


def play(
    sequence: EditSequence,
    solver: Any,
    tightening: float = 1.0,
    time_limit: float | None = None,
    iteration_limit: int | None = None,
    tolerance: float = TOLERANCE,
) -> Iterator[Step]:
    """Yield each step. The one that passes the time limit is the last."""
    seconds, steps, tolerance = Algorithm._checked_limits(time_limit, iteration_limit, tolerance)
    if solver is not None:
        solver.require_supported(sequence.first)
    player: Any = _Own(sequence, solver, steps, tolerance)
    if isinstance(solver, Peer):
        session = solver._session(Run(None, seconds, steps, tolerance=tolerance * tightening))
        player = _Borrowed(sequence, solver, steps, tolerance, session)
    for edits in sequence.steps:
        step = player.step(edits, seconds)
        if (seconds := seconds - step.seconds) < 0:
            step.result = Result(Status.TIME_LIMIT, iterations=step.result.iterations)
        yield step
        if seconds < 0:
            return


def cold_step_seconds(sequence: EditSequence, solver: Any, **settings: Any) -> float:
    """Return the median time of a few of the later problems, each solved from nothing."""
    count, model, times = len(sequence.steps), EditableProgram(sequence.first), []
    chosen = {round(k * (count - 1) / _COLD_SAMPLES) for k in range(1, _COLD_SAMPLES + 1)}
    for number, edits in enumerate(sequence.steps):
        apply(model, edits)
        if number in chosen:
            times.append(api.solve(model.problem._copied(), solver, **settings).seconds)
    return statistics.median(times)


def apply(model: EditableProgram, edits: Any) -> None:
    for name, given, named in edits:
        getattr(model, name)(*given, **named)


def _timed(calls: Calls, solve: Callable[[], Any]) -> tuple[Any, float]:
    idle, began = preparation_seconds(), time.perf_counter()
    for call in calls:
        call()
    found = solve()
    return found, time.perf_counter() - began - (preparation_seconds() - idle)


class _Own:
    """An `EditableProgram`. A second one holds the problem on which each answer is judged."""

    def __init__(self, sequence: EditSequence, solver: Any, steps: int, tolerance: float) -> None:
        self.model = EditableProgram(sequence.first, solver)
        self.shadow = EditableProgram(sequence.first)
        self.settings: dict[str, Any] = {} if steps == NO_LIMIT else {"iteration_limit": steps}
        self.settings |= {} if tolerance == TOLERANCE else {"tolerance": tolerance}

    def _limited(self, seconds: float) -> dict[str, Any]:
        return self.settings | ({} if seconds == math.inf else {"time_limit": seconds})

    def step(self, edits: list[Edit], seconds: float) -> Step:
        calls: Calls = [partial(getattr(self.model, name), *a, **k) for name, a, k in edits]
        result, taken = _timed(calls, partial(self.model.solve, **self._limited(seconds)))
        apply(self.shadow, edits)
        return Step(_taken_from(self.shadow), result, taken)


def _taken_from(model: EditableProgram) -> Any:
    return model._own.problem()._copied()


class _Borrowed(_Own):
    """A peer with its own state and update calls, or with none."""

    def __init__(
        self, sequence: EditSequence, peer: Peer, steps: int, tolerance: float, session: Any
    ) -> None:
        super().__init__(sequence, None, steps, tolerance)
        self.peer, self.session, self.tolerance = peer, session, tolerance
        self.problem: Any = None

    def step(self, edits: list[Edit], seconds: float) -> Step:
        is_first, session = self.problem is None, self.session
        calls: Calls | None = None if is_first or session is None else []
        for change in self._changes(edits):
            more = None if calls is None or change.kind == "_adopt" else session.update(change)
            calls = None if calls is None or more is None else calls + more
        problem = self.problem = _taken_from(self.shadow)
        if session is None or problem._validate():  # no peer need be told of crossed bounds
            result = self.peer.solve(problem, **self._limited(seconds))
            self.problem = problem if session is None else None
            return Step(problem, result, result.seconds, not is_first)
        found, taken = _timed(session.set_up(problem) if calls is None else calls, session.solve)
        result = session.result(problem, found)
        result.algorithm, result.seconds = self.peer.name, taken
        result.verification = verify(problem, result, self.tolerance)
        if result.verification.passed is False and result.status != Status.OPTIMAL:
            result.ray, result.verification = None, None  # the claim stands, with no proof
        self.peer._complete(problem, result, [], self.tolerance)
        return Step(problem, result, taken, calls is None and not is_first)

    def _changes(self, edits: list[Edit]) -> Iterator[Change]:
        """Make the edits. Those of vectors that follow each other are one change."""
        shadow = self.shadow
        for is_vectors, group in itertools.groupby(edits, _changes_only_vectors):
            for some in [list(group)] if is_vectors else [[edit] for edit in group]:
                (name, given, named), before, removed = some[0], _taken_from(shadow), None
                if name.startswith("remove"):
                    which = (*given, *named.values())[0]
                    removed = arguments.indices(shadow._own, name[len("remove_") : -1], which)
                apply(shadow, some)
                is_whole = name.startswith(("add", "remove", "_adopt"))
                kind = "vectors" if is_vectors else name if is_whole else "matrices"
                yield Change(kind, before, _taken_from(shadow), removed)


def _changes_only_vectors(edit: Edit) -> bool:
    return edit[0] in _VECTOR_EDITS and not edit[2].keys() & {"A", "Q"}
