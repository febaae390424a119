"""A smooth program's values and derivatives at one point, for compiled code and for Python."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from pivotlab.compose import BoolVector, IndexVector, Record, Vector, kernel
from pivotlab.compose.interpreting.callback import Callbacks
from pivotlab.kernels.packed import Packed, packed
from pivotlab.kernels.vectors import assign, dot, floats, largest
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
        # Of each slope, the objective's first: its function and its variable.
        self.functions = np.append(np.zeros(n, int), self.indices + 1)
        self.variables = np.append(np.arange(n), keys // max(m, 1))


def new_evaluator(
    problem: Any, A: Any, pattern: Pattern, objective: Terms, rows: list[Terms], nonlinear: Any
) -> Evaluator:
    values = np.zeros(len(pattern.indices))
    values[pattern.linear_places] = A.data
    entries = pattern.rows, pattern.columns, pattern.places
    e = _allocate(pattern.starts, pattern.indices, values, *entries, nonlinear)
    e.objective_terms, e.row_terms = objective, joined(rows)
    e.c, e.offset, e.is_fixed = np.array(problem.c), problem.offset, problem.lower == problem.upper
    return e


@kernel
def _allocate(
    starts: IndexVector,
    indices: IndexVector,
    values: Vector,
    rows: IndexVector,
    columns: IndexVector,
    places: IndexVector,
    is_nonlinear: BoolVector,
) -> Evaluator:
    e, m, n = Evaluator(), len(is_nonlinear), len(starts) - 1
    e.constant, e.is_nonlinear = packed(m, starts, indices, values), is_nonlinear
    e.entry_rows, e.entry_columns, e.entry_places = rows, columns, places
    e.x, e.sound_x, e.step_sizes, e.gradient = floats(n), floats(n), floats(n), floats(n)
    e.f0, e.f0_gradient, e.f, e.activities = floats(1), floats(n), floats(m), floats(m)
    e.entries, e.jacobian = floats(len(rows)), floats(len(values))
    return e


def joined(parts: list[Terms]) -> Terms:
    if len(parts) < 2:
        return parts[0] if parts else NoTerms()
    return Both(first=joined(parts[: len(parts) // 2]), second=joined(parts[len(parts) // 2 :]))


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
def visit_here(e: Evaluator, derivatives: bool) -> bool:
    finite = evaluate(e)
    sum_activities(e)
    if derivatives:
        finite &= differentiate(e)
        sum_jacobian(e)
    return finite


def visit(e: Evaluator, callbacks: Callbacks, x: Vector, derivatives: bool = True) -> bool:
    """Move an evaluator to a point, from Python. Say whether all is finite there."""
    e.x[:] = x
    with np.errstate(all="ignore"):
        return callbacks.run(visit_here, e, derivatives)


@kernel
def read_off(e: Evaluator, derivatives: bool, values: Vector, slopes: Vector) -> None:
    """Evaluate at `e.x`. Write the objective and the rows, and then all their slopes."""
    visit_here(e, derivatives)
    values[0] = e.objective
    assign(values[1:], e.activities)
    if derivatives:
        assign(slopes[: len(e.x)], e.gradient)
        assign(slopes[len(e.x) :], e.jacobian)


@kernel
def calls(e: Evaluator) -> int:
    """Count the points at which functions were called, those for differences included."""
    return max(e.objective_terms.calls, e.row_terms.calls)


def counts(e: Evaluator) -> dict[str, int]:
    return {"function_evaluations": calls(e), "gradient_evaluations": e.differentiations}


@kernel
def reduced_costs(e: Evaluator, duals: Vector) -> Vector:
    """Return `gradient - J'duals`, from the derivatives that were last summed."""
    A, jacobian, reduced = e.constant, e.jacobian, e.gradient.copy()
    for j in range(A.columns):
        for k in range(A.starts[j], A.starts[j + 1]):
            reduced[j] -= jacobian[k] * duals[A.indices[k]]
    return reduced


def snapshot(e: Evaluator) -> Evaluation:
    A = e.constant
    jacobian = scipy.sparse.csc_array((e.jacobian, A.indices, A.starts), (A.rows, A.columns))
    return Evaluation(e.objective, e.activities.copy(), e.gradient.copy(), jacobian.copy())
