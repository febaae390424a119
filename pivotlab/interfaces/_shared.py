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


def solve_again(problem: Any, earlier: Result | None, settings: dict[str, Any]) -> Result:
    """Solve from an earlier optimum, if there is one and the model still has its shape."""
    settings = checked_settings(settings)
    fits = earlier is not None and (len(earlier.row_duals), len(earlier.x)) == problem.shape
    if earlier is not None and fits and earlier.status == Status.OPTIMAL:
        # The method may take no start, or none from the kind of problem that the model was before.
        with contextlib.suppress(InputError):
            return solve(problem, **dict[str, Any](start=earlier) | settings)
    return solve(problem, **settings)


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
