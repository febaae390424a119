import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import pivotlab as pl

INF = math.inf
A = [[1, -1, 0, 100], [0, 0.1, 0, 0], [0, 2, 0, 1]]
ROWS, COLUMNS = ([0, 1, -INF], [0, 50, 5]), ([0, -INF, 2, 0], [INF, INF, 2, 1])


def test_an_lps_features_are_those_counted_by_eye():
    found = pl.features(pl.LinearProgram([-1, 0, 3, -1000], A, *ROWS, *COLUMNS))
    assert found == pytest.approx(
        {"rows": 3, "columns": 4, "nonzeros": 6, "rows_per_column": 0.75, "density": 0.5}
        | {"row_length": 2, "column_length": 1.5, "longest_row": 0.75, "longest_column": 1}
        | {"singleton_rows": 1 / 3, "singleton_columns": 0.25, "unit_entries": 0.5}
        | {"equality_rows": 1 / 3, "ranged_rows": 1 / 3, "zero_sides": 1 / 3}
        | {"violated_rows": 1 / 3, "free_columns": 0.25, "boxed_columns": 0.25}
        | {"fixed_columns": 0.25, "nonzero_costs": 0.75, "attractive_columns": 0.25}
        | {"entry_range": 3, "cost_range": 3, "side_range": math.log10(50)}
        | {"curved_columns": 0, "curved_rows": 0, "quadratic_length": 0, "solves": 1}
    )
    negated = pl.LinearProgram([1, 0, -3, 1000], A, *ROWS, *COLUMNS, maximize=True)
    assert pl.features(negated) == found


def test_every_kind_has_the_same_finite_features_and_no_function_is_called():
    calls = []
    circle = NonlinearConstraint(lambda x: calls.append(x) or x @ x, 0, 1)
    nonlinear = pl.NonlinearProgram(sum, [1, 2], constraints=[circle, LinearConstraint([1, 0], 1)])
    linear, before = pl.LinearProgram([1e-300, 1e300]), len(calls)
    problems = [
        linear,
        pl.QuadraticProgram(np.diag([1.0, 0]), [1, 1], [[1, 1]], 1),
        nonlinear,
        pl.EditSequence(linear, [[], [], []]),
    ]
    found = list(map(pl.features, problems))
    assert all(
        list(each) == list(found[0]) and np.isfinite([*each.values()]).all() for each in found
    )
    assert found[0]["cost_range"] == 600 and len(calls) == before
    assert (found[1]["curved_columns"], found[1]["quadratic_length"]) == (0.5, 0.5)
    assert (found[2]["curved_rows"], found[2]["nonzeros"], found[3]["solves"]) == (0.5, 3, 3)


def test_unsound_data_are_refused():
    problem = pl.generators.lpgen(3, 8)
    problem.A.indices[0] = 10**6
    for given in (problem, "afiro.mps"):
        with pytest.raises(pl.InputError):
            pl.features(given)
