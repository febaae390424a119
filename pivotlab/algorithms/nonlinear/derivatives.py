"""Compare the derivatives that a caller gave with differences."""

from __future__ import annotations

from typing import Any

import numpy as np

from pivotlab.compose import Vector
from pivotlab.compose.callback import Callbacks
from pivotlab.errors import InputError
from pivotlab.problems.callables import evaluation

_AGREEMENT = 1e-5


def verify_derivatives(problem: Any, x: Vector) -> None:
    """Raise an error that names the worst entry, if any is wrong. Entries left out count too."""
    callbacks = Callbacks()
    e, lower, upper = problem._evaluator(callbacks), problem.lower, problem.upper

    def values(point: Vector) -> Vector:
        evaluation.visit(e, callbacks, point, derivatives=False)
        return np.append(e.objective, e.activities)

    # A start of zeros and ones hides many mistakes, so look a little way off it.
    shift = np.random.default_rng(0).uniform(2e-3, 1e-2, len(x)) * np.minimum(
        upper - lower, 1 + abs(x)
    )
    point = np.clip(np.where(upper - x >= x - lower, x + shift, x - shift), lower, upper)
    if not evaluation.visit(e, callbacks, point):
        point = x
        evaluation.visit(e, callbacks, point)
    at, wrong = evaluation.snapshot(e), []
    here, J = values(point), at.jacobian
    for j in np.flatnonzero(lower < upper):
        given, span = np.zeros(len(here)), slice(J.indptr[j], J.indptr[j + 1])
        given[0], given[1 + J.indices[span]] = at.gradient[j], J.data[span]
        room = upper[j] - point[j], lower[j] - point[j]
        step = np.clip(max(room, key=abs) / 2, *np.array([-1e-6, 1e-6]) * (1 + abs(point[j])))
        unit = np.arange(len(x)) == j
        near, far = ((values(point + k * step * unit) - here) / (k * step) for k in (1, 2))
        found = 2 * near - far
        doubt = abs(far - near) + 1e-14 * abs(here / step) + _AGREEMENT * (1 + abs(found))
        errors = abs(given - found) / doubt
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
