"""Compare the derivatives that a caller gave with differences."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.compose import Vector
from pivotlab.errors import InputError
from pivotlab.problems.callables import hessians
from pivotlab.problems.callables.sizes import begin
from pivotlab.problems.callables.survey import Point, Survey

_AGREEMENT = 1e-5
_SECOND_AGREEMENT = 1e-4
_MOST_COLUMNS = 50  # of a Hessian that are compared one by one


def verify_derivatives(problem: Any, x: Vector) -> None:
    """Raise an error that names the worst entry, if any is wrong. Entries left out count too."""
    survey, lower, upper = problem._survey(), problem.lower, problem.upper
    start, sizes = begin(survey, x)
    # A start of zeros and ones hides many mistakes, so look a little way off it.
    at = survey.at(np.clip(start.x + survey.direction(start.x, 1e-2 * sizes), lower, upper))
    at = at if at.is_finite else start
    point, here, wrong = at.x, at.values, []
    spans = survey.largest_terms(at, sizes)
    for j in np.flatnonzero(lower < upper):
        given, own = np.zeros(len(here)), survey.columns == j
        given[survey.functions[own]] = at.slopes[own]
        room = upper[j] - point[j], lower[j] - point[j]
        step = np.clip(max(room, key=abs) / 2, -1e-6 * sizes[j], 1e-6 * sizes[j])
        near, far = ((survey.moved(point, j, k * step) - here) / (k * step) for k in (1, 2))
        found = 2 * near - far
        noise = 1e-14 * (abs(here) + spans) / abs(step)
        errors = abs(given - found) / (abs(far - near) + noise + _AGREEMENT * abs(found))
        wrong += [(errors[i], i, j, given[i], found[i]) for i in np.flatnonzero(errors > 1)]
    if wrong:
        _, i, j, given, found = max(wrong)
        entry = f"gradient[{j}]" if i == 0 else f"Jacobian[{i - 1}, {j}]"
        names = [problem.row_names[i - 1]] if i and problem.row_names else []
        names += [problem.column_names[j]] if problem.column_names else []
        raise InputError(
            f"The {entry}{' (' + ', '.join(names) + ')' if names else ''} is given as {given:.6g}, "
            f"but differences near the start give {found:.6g}."
            + (f" {len(wrong)} entries are wrong in all." if len(wrong) > 1 else "")
        )
    for term in hessians.terms(problem):
        if callable(term.function):
            _verify_hessian(survey, at, sizes, term)


def _verify_hessian(survey: Survey, at: Point, sizes: Vector, term: hessians.Term) -> None:
    """One move of all the variables shows which columns to compare."""
    problem, triangle = survey.problem, hessians.Triangle(len(at.x))
    weights, irregular = np.zeros(len(at.values)), hessians.irregular(len(at.values) - 1)
    if term.rows is None:
        weights[0] = 1.0
    else:
        weights[1:][term.rows] = irregular[term.rows] / irregular[term.rows][0]
    values = term.summed(triangle, term.answer(at.x, weights[1:]))
    given, parts = triangle.full(values).tocsc(), weights[survey.functions]
    is_exact = not survey.is_differenced[weights != 0].any()
    share, precision = (1e-6, 1e-14) if is_exact else (1e-3, 1e-9)
    whole = survey.by_column(abs(parts * at.slopes))
    if not is_exact:
        whole += weights @ (abs(at.values) + survey.largest_terms(at, sizes)) / sizes

    def compare(lengths: Vector) -> tuple[Vector, Vector]:
        """Return the errors in the slopes' changes over a move, and those changes per unit."""
        move = survey.direction(at.x, share * lengths)
        near, far = (
            survey.by_column(parts * (survey.at(at.x + k * move).slopes - at.slopes)) / k
            for k in (0.5, 1.0)
        )
        found = 2 * near - far
        doubt = abs(far - near) + precision * whole + _SECOND_AGREEMENT * abs(found)
        apart = abs(np.nan_to_num(given @ move, nan=np.inf) - found)
        errors = np.where(is_free & (apart > 0) & np.isfinite(found), apart / doubt, 0.0)
        return errors, found / move.sum()

    is_free, wrong = survey.lower < survey.upper, []
    suspects = np.argsort(-compare(sizes * is_free)[0], kind="stable")
    for j in suspects[is_free[suspects]][:_MOST_COLUMNS]:
        errors, found = compare(np.where(np.arange(len(sizes)) == j, sizes, 0.0))
        i = errors.argmax()
        wrong += [(errors[i], i, j, found[i])] * bool(errors[i] > 1)
    if wrong:
        _, i, j, found = max(wrong)
        names = (
            f" ({problem.column_names[i]}, {problem.column_names[j]})"
            if problem.column_names
            else ""
        )
        at_v = (
            ""
            if term.rows is None
            else f", with v = {np.array2string(weights[1:][term.rows], precision=4, threshold=6)},"
        )
        raise InputError(
            f"Entry [{i}, {j}]{names} of {term.label}{at_v} is given as {given[i, j]:.6g}, but "
            f"differences near the start give {found:.6g}."
        )
