"""Compare the derivatives that a caller gave with differences."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.compose import Vector
from pivotlab.errors import InputError
from pivotlab.problems.callables.sizes import begin

_AGREEMENT = 1e-5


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
