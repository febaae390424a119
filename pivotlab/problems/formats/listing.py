"""The MPS-style solution listing, and the iteration log."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TextIO

import numpy as np

from pivotlab.compose import Vector
from pivotlab.problems.data.labels import names_of
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE, SUPERBASIC, Result

_STATES = {BASIC: "BS", SUPERBASIC: "SBS", AT_LOWER: "LL", AT_UPPER: "UL", FIXED: "EQ", FREE: "FR"}
_ON_BOUND = 1e-6
_WIDTH = 17


def listing(problem: Any, result: Result) -> str:
    """Return the ROWS and COLUMNS sections for a result.

    A row's state is that of its activity, and its slack is the distance to its nearer limit.
    Without a basis, whatever is strictly between its limits is shown as superbasic.
    """
    activity, gradient = problem._activity_and_gradient(result.x)
    low, high, basis = problem.row_lower, problem.row_upper, result.basis
    row_states = _states(basis and basis.rows, activity, low, high)
    slack = np.minimum(activity - low, high - activity)
    rows = {"ACTIVITY": activity, "SLACK": slack, "LOWER LIMIT": low, "UPPER LIMIT": high}
    rows["DUAL"] = result.row_duals
    column_states = _states(basis and basis.columns, result.x, problem.lower, problem.upper)
    columns = {"ACTIVITY": result.x, "OBJ GRADIENT": gradient, "LOWER LIMIT": problem.lower}
    columns |= {"UPPER LIMIT": problem.upper, "REDUCED GRADIENT": result.reduced_costs}
    heading = f"NAME       {problem.name}", f"STATUS     {result.status}"
    lines = [*heading, f"OBJECTIVE  {result.objective:.12g}"]
    lines += _section("ROWS", problem.row_names, row_states, rows)
    lines += _section("COLUMNS", problem.column_names, column_states, columns)
    return "".join("".join(c if c.isprintable() else " " for c in line) + "\n" for line in lines)


def _states(status: Any, values: Vector, low: Vector, high: Vector) -> list[str]:
    if status is None:
        near = _ON_BOUND * (1 + np.abs(values))
        tests = [low == high, values - low <= near, high - values <= near]
        status = np.select(tests, [FIXED, AT_LOWER, AT_UPPER], SUPERBASIC)
    return [_STATES[each] for each in status.tolist()]


def _section(title: str, names: Any, states: list[str], fields: dict[str, Vector]) -> Iterator[str]:
    names = names_of(names, len(states), title)
    width = max([8, *map(len, names)])
    yield from ("", title)
    yield f"{'NUMBER':>7}  {'NAME':{width}}  STATE" + "".join(f"{f:>{_WIDTH}}" for f in fields)
    for k, (name, state, *values) in enumerate(zip(names, states, *fields.values())):
        numbers = ("None" if np.isinf(value) else f"{value + 0.0:.9g}" for value in values)
        yield f"{k + 1:7}  {name:{width}}  {state:>5}" + "".join(f"{n:>{_WIDTH}}" for n in numbers)


def change_of_method(iteration: int, method: str) -> str:
    return f"-- after {iteration} iterations: {method}" if iteration else f"-- {method}"


class IterationLog:
    """Prints every so many rows of a trace as they arrive. `finish` adds the rest and the last."""

    def __init__(self, stream: TextIO, every: int = 1) -> None:
        self.stream, self.every, self._seen = stream, max(1, every), 0
        self._marked: list[tuple[int, str]] = []

    def __call__(self, progress: Any) -> None:
        self._print(progress.trace or {}, progress.methods, last=False)

    def finish(self, result: Result) -> None:
        methods = result._memory.get("methods", ())
        self._follow(methods)
        rest = {name: values[self._seen :] for name, values in (result.trace or {}).items()}
        self._print(rest, methods, last=True)
        self._seen, self._marked = 0, []

    def _follow(self, methods: Any) -> None:
        """Begin again if another algorithm has taken over."""
        if self._marked and methods and methods[0] != self._marked[0]:
            print(change_of_method(*methods[0]), file=self.stream)
            self._seen, self._marked = 0, []
        self._marked = self._marked or list(methods[:1])

    def _mark(self, methods: Any, iteration: float) -> None:
        for change in methods[len(self._marked) :]:
            if change[0] < iteration:
                self._marked.append(change)
                print(change_of_method(*change), file=self.stream)

    def _print(self, trace: dict[str, Vector], methods: Any, last: bool) -> None:
        self._follow(methods)
        rows = list(zip(*trace.values()))
        if rows and not self._seen:
            print("".join(f"{name:>{_WIDTH}}" for name in trace), file=self.stream)
        for k, row in enumerate(rows, 1):
            self._mark(methods, row[0])
            if (self._seen + k) % self.every == 0 or (last and k == len(rows)):
                print(
                    "".join(f"{value:{_WIDTH}.9g}" for value in row), file=self.stream, flush=True
                )
        self._mark(methods, np.inf if last else 0)
        self._seen += len(rows)
