"""The QP peers, each with its own call that takes new vectors."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pivotlab.algorithms.peers.peer import Peer, off_the_clock
from pivotlab.algorithms.peers.sessions.session import Calls, Change, Session
from pivotlab.pipeline.run import Run
from pivotlab.problems.result import Result


class UpdatingPeer(Peer):
    """A peer whose solver has `setup`, `update` and `solve`. Its clock covers those."""

    def _data(self, problem: Any) -> tuple[dict[str, Any], Any]:
        """Return the data by the names that `update` takes, and a layout that must not change."""
        raise NotImplementedError

    def _new_solver(self, data: dict[str, Any], run: Run) -> tuple[Any, Callable[[], Any]]:
        """Return the solver, and the call that sets it up."""
        raise NotImplementedError

    def _result(self, problem: Any, solver: Any, found: Any, layout: Any, run: Run) -> Result:
        raise NotImplementedError

    def _session(self, run: Run) -> Any:
        return Updated(self, run)

    def attempt(self, problem: Any, run: Run) -> Result:
        with off_the_clock():
            session = self._session(run)
            (set_up,) = session.set_up(problem)
        set_up()
        found = session.solve()
        with off_the_clock():
            return session.result(problem, found)


class Updated(Session):
    solver: Any

    def _call(self, changed: dict[str, Any]) -> Any:
        return partial(self.solver.update, **changed)

    def set_up(self, problem: Any) -> Calls:
        self.data, self.layout = self.peer._data(problem)
        self.solver, call = self.peer._new_solver(self.data, self.run)
        return [call]

    def update(self, change: Change) -> Calls | None:
        data, layout = self.peer._data(change.after)
        if change.kind != "vectors" or not np.array_equal(layout, self.layout):
            return None
        is_vector = {key: np.ndim(value) == 1 for key, value in data.items()}
        changed = {
            key: value
            for key, value in data.items()
            if is_vector[key] and not np.array_equal(value, self.data[key])
        }
        self.data = data
        return [self._call(changed)] if changed else []

    def solve(self) -> Any:
        return self.solver.solve()

    def result(self, problem: Any, found: Any) -> Result:
        return self.peer._result(problem, self.solver, found, self.layout, self.run)


class DaqpSession(Updated):
    def _call(self, changed: dict[str, Any]) -> Any:
        if changed.keys() & {"bupper", "blower"}:  # it scales the two sides together
            changed |= {key: self.data[key] for key in ("bupper", "blower")}
        return super()._call(changed)


class OsqpSession(Updated):
    def _call(self, changed: dict[str, Any]) -> Any:
        if changed.keys() & {"l", "u"}:  # it checks the one against the other
            changed |= {key: self.data[key] for key in "lu"}
        return super()._call(changed)

    def solve(self) -> Any:
        with contextlib.redirect_stdout(io.StringIO()):  # it remarks on polishing, however quiet
            return self.solver.solve(raise_error=False)
