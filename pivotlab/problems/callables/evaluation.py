"""A smooth program's values and derivatives at one point, for compiled code and for Python."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from pivotlab.compose import BoolVector, IndexVector, Record, Vector, kernel
from pivotlab.compose.interpreting.callback import Callbacks
from pivotlab.kernels.packed import Packed
from pivotlab.kernels.vectors import assign, dot, largest
from pivotlab.problems.callables.terms import Both, NoTerms, Terms


class Evaluation(NamedTuple):
    """A program at one point. Linear terms are included throughout."""

    objective: float
    activities: Vector  # of the rows
    gradient: Vector
    jacobian: scipy.sparse.csc_array


class Evaluator(Record):
    """The objective f0(x) + c'x + offset and the rows f(x) + Ax. f's Jacobian is `entries`."""

    objective_terms: Terms
    row_terms: Terms
    c: Vector
    offset: float
    constant: Packed  # A, with zeros stored wherever only f has an entry
    entry_rows: IndexVector
    entry_columns: IndexVector
    entry_places: IndexVector  # in `constant`
    is_nonlinear: BoolVector  # by row
    is_fixed: BoolVector  # by column
    step_sizes: Vector  # shared with the terms that are differenced

    x: Vector
    objective: float
    f0: Vector
    f0_gradient: Vector
    f: Vector
    entries: Vector
    gradient: Vector
    activities: Vector  # these two are set only by their own kernels
    jacobian: Vector  # in the pattern of `constant`
    differentiations: int
    sound_x: Vector  # the last point at which the derivatives were found finite
    undefined: int  # how often something was not


class Pattern:
    """Where the entries of f's Jacobian fall among those of A."""

    def __init__(self, A: scipy.sparse.csc_array, rows: Any = (), columns: Any = ()) -> None:
        m, n = A.shape
        self.rows, self.columns = np.array(rows, np.int32), np.array(columns, np.int32)
        own = np.repeat(np.arange(n), np.diff(A.indptr)) * m + A.indices
        keys = np.append(own, self.columns.astype(np.int64) * m + self.rows)
        keys, places = np.unique(keys, return_inverse=True)
        self.linear_places, self.places = places[: A.nnz], places[A.nnz :].astype(np.int32)
        self.starts = np.searchsorted(keys, np.arange(n + 1) * m).astype(np.int32)
        self.indices = (keys % max(m, 1)).astype(np.int32)


def new_evaluator(
    problem: Any, A: Any, pattern: Pattern, objective: Terms, rows: list[Terms], nonlinear: Any
) -> Evaluator:
    m, n = problem.shape
    values = np.zeros(len(pattern.indices))
    values[pattern.linear_places] = A.data
    sizes = {
        "x": n,
        "sound_x": n,
        "step_sizes": n,
        "f0": 1,
        "f0_gradient": n,
        "gradient": n,
        "f": m,
        "activities": m,
    }
    sizes |= {"entries": len(pattern.rows), "jacobian": len(values)}
    return Evaluator(
        objective_terms=objective,
        row_terms=_joined(rows),
        c=np.array(problem.c),
        offset=problem.offset,
        constant=Packed(
            rows=m, columns=n, starts=pattern.starts, indices=pattern.indices, values=values
        ),
        entry_rows=pattern.rows,
        entry_columns=pattern.columns,
        entry_places=pattern.places,
        is_nonlinear=nonlinear,
        is_fixed=problem.lower == problem.upper,
        **{name: np.zeros(size) for name, size in sizes.items()},
    )


def _joined(parts: list[Terms]) -> Terms:
    if len(parts) < 2:
        return parts[0] if parts else NoTerms()
    return Both(first=_joined(parts[: len(parts) // 2]), second=_joined(parts[len(parts) // 2 :]))


@kernel
def evaluate(e: Evaluator) -> bool:
    """Find the objective and f at `e.x`. Say whether they are finite."""
    e.objective_terms.values(e.x, e.f0)
    e.row_terms.values(e.x, e.f)
    e.objective = e.f0[0] + dot(e.c, e.x) + e.offset
    finite = abs(e.objective) < math.inf and largest(e.f) < math.inf
    e.undefined += not finite
    return finite


@kernel
def differentiate(e: Evaluator) -> bool:
    """Find the gradient and `entries` where `evaluate` just was. Say whether they are finite."""
    e.objective_terms.slopes(e.x, e.f0_gradient)
    e.row_terms.slopes(e.x, e.entries)
    e.differentiations += 1
    gradient, c, curved = e.gradient, e.c, e.f0_gradient
    for j in range(len(c)):
        gradient[j] = c[j] + curved[j]
    finite = largest(gradient) < math.inf and largest(e.entries) < math.inf
    finite = finite or _forgive_fixed_variables(e)
    if finite and abs(e.objective) < math.inf and largest(e.f) < math.inf:
        assign(e.sound_x, e.x)
    e.undefined += not finite
    return finite


@kernel
def _forgive_fixed_variables(e: Evaluator) -> bool:
    """Drop the infinite slopes of variables that cannot move. Say whether no other is left."""
    for j in range(len(e.c)):
        if e.is_fixed[j] and not abs(e.gradient[j]) < math.inf:
            e.f0_gradient[j], e.gradient[j] = 0.0, e.c[j]
    for k in range(len(e.entries)):
        if e.is_fixed[e.entry_columns[k]] and not abs(e.entries[k]) < math.inf:
            e.entries[k] = 0.0
    return largest(e.gradient) < math.inf and largest(e.entries) < math.inf


@kernel
def sum_activities(e: Evaluator) -> None:
    A, activities = e.constant, e.activities
    assign(activities, e.f)
    for j in range(A.columns):
        for k in range(A.starts[j], A.starts[j + 1]):
            activities[A.indices[k]] += A.values[k] * e.x[j]


@kernel
def sum_jacobian(e: Evaluator) -> None:
    jacobian, places, entries = e.jacobian, e.entry_places, e.entries
    assign(jacobian, e.constant.values)
    for k in range(len(entries)):
        jacobian[places[k]] += entries[k]


@kernel
def _visit(e: Evaluator, x: Vector, derivatives: bool) -> bool:
    assign(e.x, x)
    finite = evaluate(e)
    sum_activities(e)
    if derivatives:
        finite &= differentiate(e)
        sum_jacobian(e)
    return finite


def visit(e: Evaluator, callbacks: Callbacks, x: Vector, derivatives: bool = True) -> bool:
    """Move an evaluator to a point, from Python. Say whether all is finite there."""
    with np.errstate(all="ignore"):
        return callbacks.run(_visit, e, x, derivatives)


def counts(e: Evaluator) -> dict[str, int]:
    """Count the points at which functions were called, those for differences included."""
    calls = max(e.objective_terms.calls, e.row_terms.calls)
    return {"function_evaluations": calls, "gradient_evaluations": e.differentiations}


def snapshot(e: Evaluator) -> Evaluation:
    A = e.constant
    jacobian = scipy.sparse.csc_array((e.jacobian, A.indices, A.starts), (A.rows, A.columns))
    return Evaluation(e.objective, e.activities.copy(), e.gradient.copy(), jacobian.copy())
