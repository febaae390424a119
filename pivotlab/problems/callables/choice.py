"""Choose the algorithms for a nonlinear program when none is named."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.problems.callables import hessians
from pivotlab.problems.callables.survey import first_sizes

_MOST_DENSE_COLUMNS = 100
_MOST_DENSE_ROWS = 1000
_MOST_COLUMNS_TO_RESCUE = 1000
_MOST_COLOURS = 40


def choose(problem: Any) -> tuple[str, ...]:
    """With second derivatives, `barrier` solves the most of MINLPLib's problems, small or large.

    Without them `sqp` fails least often, but each of its steps costs the cube of the number of
    variables. `barrier` then needs few enough of them to find by differences.
    """
    rows, columns = problem.shape
    rescue = ("sqp",) if columns <= _MOST_COLUMNS_TO_RESCUE else ()
    has_slopes = all(block.derivative is not None for _, block in problem._blocks())
    if has_slopes and not hessians.missing(problem):
        is_small = columns <= _MOST_DENSE_COLUMNS
        return (
            ("barrier", "sqp", "projected-lagrangian")
            if is_small
            else ("barrier", "projected-lagrangian", *rescue)
        )
    if rows == 0:
        return "projected-bfgs", *rescue, "projected-lagrangian"
    if columns <= _MOST_DENSE_COLUMNS and rows <= _MOST_DENSE_ROWS:
        return "sqp", "projected-lagrangian", "barrier"
    if has_slopes and _looks_sparse(problem):
        return "barrier", "projected-lagrangian", *rescue
    return "projected-lagrangian", *rescue, "barrier[hessian=limited-memory]"


@np.errstate(all="ignore")
def _looks_sparse(problem: Any) -> bool:
    """Move three variables in turn, and see how many of the Lagrangian's slopes change."""
    problem._validate()
    survey, bounds = problem._survey(), (problem.lower, problem.upper)
    x, free = problem.x0.clip(*bounds), np.flatnonzero(survey.is_curved & np.less(*bounds))
    move, counts = survey.direction(x, 1e-2 * first_sizes(x, *bounds)), [0]
    try:
        here = survey.at((x + move).clip(*bounds))
        for j in free[len(free) // 6 :: len(free) // 3 + 1]:
            point = here.x.copy()
            point[j] -= move[j] / 2
            counts.append(len(set(survey.columns[survey.at(point).slopes != here.slopes])))
    except (ArithmeticError, ValueError):  # the method will meet it too, if it matters
        return False
    return sorted(counts)[len(counts) // 2] <= _MOST_COLOURS
