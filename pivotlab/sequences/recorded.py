"""`EditSequence`: a first problem and its edits, which every contestant is given alike."""

from __future__ import annotations

import copy
from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, Any

from pivotlab.errors import InputError
from pivotlab.problems.problem import Problem
from pivotlab.sequences.editable import EditableProgram

if TYPE_CHECKING:
    from pivotlab.sequences.replaying import Replay

#: The name of a method of `EditableProgram`, and what it was given.
Edit = tuple[str, tuple[Any, ...], dict[str, Any]]
EDITS = (
    *("update", "set_costs", "set_bounds", "set_row_bounds", "set_coefficients"),
    *("add_rows", "add_columns", "remove_rows", "remove_columns"),
)


class EditSequence(Problem):
    """A problem and the edits before each of its solves. `compare` and `tune` take it as one.

    `steps` is a generator function. It is given an `EditableProgram`, and edits it. Each `yield`
    is a solve, and gives the result. It runs once, here, with the default algorithm.
    `EditableProgram.record` makes a sequence from a loop that is already written.
    """

    _is_sequence = True
    first: Any
    steps: list[list[Edit]]

    def __init__(self, first: Problem, steps: Any, name: str = "") -> None:
        model = EditableProgram(first)
        vars(self).update(first=model.problem._copied(), name=str(name or first.name), steps=steps)
        vars(self).update(kind=first.kind, maximize=first.maximize)
        vars(self).update(_has_functions=first._has_functions)
        if isinstance(steps, list):
            return
        running: Any = steps(model) if callable(steps) else None
        if not isinstance(running, Generator):
            raise InputError("steps must be a function that edits a model, and yields to solve it.")
        vars(self).update(steps=[])
        listen(model, self.steps)
        try:
            next(running)
            while True:
                running.send(model.solve())
        except StopIteration:
            self._validate()

    @property
    def shape(self) -> tuple[int, int]:
        """Of the first problem."""
        return self.first.shape

    def _sizes(self) -> str:
        return f"{len(self.steps)} solves, from {self.first._sizes()}"

    def _validate(self) -> str:
        if not self.steps:
            raise InputError("This sequence has no solve.")
        return ""

    def replay(self, algorithm: Any = None, **settings: Any) -> Replay:
        """Make the edits and the solves with one algorithm, and time each step.

        The settings are `time_limit`, for the whole, and `iteration_limit` and `tolerance`.
        """
        from pivotlab.sequences.replaying import replay

        return replay(self, algorithm, **settings)


def listen(model: EditableProgram, steps: list[list[Edit]]) -> None:
    """From now on, add to `steps` the model's edits that are not refused, at each solve."""
    waiting: list[Edit] = []

    def noting(name: str) -> Callable[..., Any]:
        method = getattr(model, name)

        def noted(*given: Any, **named: Any) -> Any:
            found = method(*given, **named)
            if name == "solve":
                steps.append(waiting.copy())
                waiting.clear()
            else:
                kept = (given[0]._copied(),) if name == "_adopt" else copy.deepcopy(given)
                waiting.append((name, kept, copy.deepcopy(named)))
            return found

        return noted

    vars(model).update({name: noting(name) for name in (*EDITS, "_adopt", "solve")})
