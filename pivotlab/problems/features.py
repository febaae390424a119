"""`features`: cheap numbers that describe a problem of any kind."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pivotlab.compose import IndexVector, Vector, kernel
from pivotlab.errors import InputError
from pivotlab.problems.problem import Problem

#: In the order in which `measure` writes them. `docs/searching.md` says what each means.
LINEAR = (
    *("rows", "columns", "nonzeros", "rows_per_column", "density", "row_length", "column_length"),
    *("longest_row", "longest_column", "singleton_rows", "singleton_columns", "unit_entries"),
    *("equality_rows", "ranged_rows", "zero_sides", "violated_rows"),
    *("free_columns", "boxed_columns", "fixed_columns", "nonzero_costs", "attractive_columns"),
    *("entry_range", "cost_range", "side_range"),
)
NAMES = (*LINEAR, "curved_columns", "curved_rows", "quadratic_length", "solves")


def features(problem: Problem) -> dict[str, float]:
    """Describe a problem by the same finite numbers, whatever its kind.

    It takes one pass over the data, and calls none of a nonlinear problem's functions.
    """
    if not isinstance(problem, Problem):
        hint = " Read a file with pivotlab.read." if isinstance(problem, str) else ""
        raise InputError(f"Expected a problem, but got a {type(problem).__name__}.{hint}")
    first: Any = problem.first if problem._is_sequence else problem  # type: ignore[attr-defined]
    first._validate()
    (starts, indices, values, others), found = first._outline(), np.empty(len(LINEAR))
    bounds = first.row_lower, first.row_upper, first.lower, first.upper
    measure(starts, indices, values, first.c, *bounds, first._sense, found)
    solves = len(getattr(problem, "steps", "1"))
    return dict(zip(NAMES, [*found.tolist(), *map(float, others), float(solves)]))


@kernel
def measure(
    starts: IndexVector,
    indices: IndexVector,
    values: Vector,
    c: Vector,
    row_lower: Vector,
    row_upper: Vector,
    lower: Vector,
    upper: Vector,
    sense: float,
    found: Vector,
) -> None:
    """Write the `LINEAR` features. An entry that is NaN is there, but has no fixed size."""
    m, n = len(row_lower), len(c)
    lengths, activity, terms = np.zeros(m), np.zeros(m), np.zeros(m)
    nonzeros = longest_column = single_columns = units = 0.0
    free = boxed = fixed = costly = attractive = 0.0
    for j in range(n):
        x, length = min(max(0.0, lower[j]), upper[j]), 0.0
        for k in range(starts[j], starts[j + 1]):
            i, value = indices[k], values[k]
            lengths[i] += value != 0.0
            activity[i] += value * x
            terms[i] += abs(value * x)
            length += value != 0.0
            units += abs(value) == 1.0
        nonzeros += length
        longest_column = max(longest_column, length)
        single_columns += length == 1.0
        has_lower, has_upper, cost = lower[j] > -math.inf, upper[j] < math.inf, sense * c[j]
        free += not (has_lower | has_upper)
        boxed += has_lower & has_upper & (lower[j] < upper[j])
        fixed += lower[j] == upper[j]
        costly += cost != 0.0
        attractive += (cost < 0.0) & (not has_upper) | (cost > 0.0) & (not has_lower)
    longest_row = single_rows = equal = ranged = zero = violated = 0.0
    for i in range(m):
        low, high, slack = row_lower[i], row_upper[i], 1e-9 * terms[i]
        longest_row = max(longest_row, lengths[i])
        single_rows += lengths[i] == 1.0
        equal += low == high
        ranged += (-math.inf < low) & (low < high) & (high < math.inf)
        zero += (low == 0.0) | (high == 0.0)
        violated += (activity[i] < low - slack) | (activity[i] > high + slack)
    rows, columns = max(m, 1), max(n, 1)
    for k, feature in enumerate(
        (
            float(m),
            float(n),
            nonzeros,
            m / columns,
            nonzeros / rows / columns,
            nonzeros / rows,
            nonzeros / columns,
            longest_row / columns,
            longest_column / rows,
            single_rows / rows,
            single_columns / columns,
            units / max(nonzeros, 1.0),
            equal / rows,
            ranged / rows,
            zero / rows,
            violated / rows,
            free / columns,
            boxed / columns,
            fixed / columns,
            costly / columns,
            attractive / columns,
            _decades(values, values[:0]),
            _decades(c, c[:0]),
            _decades(row_lower, row_upper),
        )
    ):
        found[k] = feature


@kernel
def _decades(first: Vector, second: Vector) -> float:
    """Return the powers of ten between the smallest and the largest size, but for 0 and inf."""
    least, most = math.inf, 0.0
    for values in (first, second):
        for k in range(len(values)):
            if 0.0 < abs(values[k]) < math.inf:
                least, most = min(least, abs(values[k])), max(most, abs(values[k]))
    return math.log10(most) - math.log10(least) if most > 0.0 else 0.0
