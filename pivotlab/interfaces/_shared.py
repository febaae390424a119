"""What the interfaces share: the call of a solve, and building a problem from terms."""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Iterator, Sequence
from typing import Any

import scipy.sparse

from pivotlab.errors import InputError, UnsupportedError, suggest
from pivotlab.pipeline.algorithm import Algorithm
from pivotlab.pipeline.api import solve
from pivotlab.problems.linear import LinearProgram
from pivotlab.problems.quadratic import QuadraticProgram
from pivotlab.problems.result import Result, Status
from pivotlab.sequences.editable import EditableProgram

_SETTINGS = "algorithm", *list(inspect.signature(Algorithm.solve).parameters)[2:]


@contextlib.contextmanager
def needing(extra: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise ImportError(f"{error}. Install it with: pip install 'pivotlab[{extra}]'") from error


def checked_settings(settings: dict[str, Any]) -> dict[str, Any]:
    for name in settings.keys() - _SETTINGS:
        raise InputError(f"pivotlab has no setting named {name}. {suggest(name, _SETTINGS)}")
    return {name: value for name, value in settings.items() if value is not None}


class Solves:
    """A tool's solves of one model. While the model keeps its shape, they are one kept solve."""

    result: Result | None = None
    _form: Any = None
    _model: EditableProgram | None = None

    def solve(self, problem: Any, is_warm: bool, settings: dict[str, Any]) -> Result:
        settings, form = checked_settings(settings), (problem.kind, problem.shape)
        if not is_warm or form != self._form:
            self._model, self.result = None, solve(problem, **settings)
        elif problem._has_functions:  # they are new each time, so only the start is kept
            settings["start"] = self.result
            self.result = solve(problem, **settings)
        else:
            if self._model is None:
                self._model = EditableProgram(problem)
                self._model._last = self.result
            self._model._follow(problem)
            self._model.algorithm = settings.pop("algorithm", None)
            self.result = self._model.solve(**settings)
        is_start = self._model is not None or self.result.status == Status.OPTIMAL
        self._form = form if is_start else None
        return self.result


def refuse_integers(name: str, remedy: str) -> UnsupportedError:
    return UnsupportedError(
        f"The variable {name} is integer, and pivotlab solves only continuous problems. "
        f"To solve the relaxation, {remedy}."
    )


def matrix_of(rows: Sequence[Sequence[tuple[int, float]]], columns: int) -> Any:
    """Return the matrix whose rows hold these columns and values."""
    places = [i for i, row in enumerate(rows) for _ in row], [j for row in rows for j, _ in row]
    values = [float(value) for row in rows for _, value in row]
    return scipy.sparse.csc_array((values, places), (len(rows), columns), dtype=float)


def program(Q: Any, *arguments: Any, **settings: Any) -> Any:
    """Return a QP or, if Q is zero, an LP. The arguments must include the bounds."""
    if Q.count_nonzero():
        return QuadraticProgram((Q + Q.T) / 2, *arguments, **settings)
    return LinearProgram(*arguments, **settings)
