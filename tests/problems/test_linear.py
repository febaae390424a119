import dataclasses
import pickle

import numpy as np
import pytest
import scipy.sparse

import pivotlab as pl

A = np.array([[1, 2, 0], [3, 0, 1]])
C, SIDES, OPTIMUM = [-1, -3, -1], [4, 6], -12


def read_only(array):
    array.flags.writeable = False
    return array


MATRICES = [
    A.tolist(),
    A.astype(np.float32),
    np.asfortranarray(A, float),
    np.repeat(A, 2, axis=1)[:, ::2],
    read_only(A.astype(float)),
    scipy.sparse.coo_array(([1, 1, 1, 3, 1, 0], ([1, 0, 0, 1, 0, 0], [2, 1, 1, 0, 0, 2]))),
    scipy.sparse.csc_matrix(([3.0, 1, 1, 1, 1], [1, 0, 0, 0, 1], [0, 2, 4, 5])),
    *(scipy.sparse.coo_array(A).asformat(f) for f in ("csr", "csc", "bsr", "dia", "dok", "lil")),
]


@pytest.mark.parametrize("matrix", MATRICES)
def test_every_kind_of_matrix_is_accepted_and_left_alone(matrix):
    before = pickle.dumps(matrix)
    assert pl.solve(pl.LinearProgram(C, matrix, None, SIDES)).objective == OPTIMUM
    assert pickle.dumps(matrix) == before


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"c": [1, np.nan, 1]}, r"c\[1\] is nan"),
        ({"c": [1, 2]}, r"shape \(2, 3\), but there are 2 variables"),
        ({"c": ["a", "b", "c"]}, "real numbers"),
        ({"A": [[1, 2, np.inf], [0, 0, 0]]}, r"A\[0, 2\] is inf"),
        ({"A": [[1, 2, 3], [1]]}, "real numbers"),
        ({"A": A * 1j}, "real numbers"),
        ({"row_upper": [1, 2, 3]}, "row_upper has shape"),
        ({"lower": np.inf}, r"lower\[0\] is inf"),
        ({"upper": [1, np.nan, 1]}, r"upper\[1\] is nan"),
        ({"offset": np.inf}, "offset"),
        ({"uper": 1}, "Did you mean upper"),
    ],
)
def test_bad_data_is_named(changes, message):
    with pytest.raises(pl.PivotlabError, match=message) as caught:
        pl.LinearProgram(C, A, None, SIDES).replace(**changes)
    assert isinstance(caught.value, ValueError)


def test_edits_in_place_count_and_are_checked():
    problem = pl.LinearProgram(C, A, None, SIDES)
    problem.upper[2] = 0
    assert pl.solve(problem).objective == -6
    problem.lower[2] = 1
    assert pl.solve(problem).status == "infeasible"
    problem.lower[2], problem.A.indices[0] = 0, 99
    with pytest.raises(pl.InputError, match="sparse matrix"):
        pl.solve(problem)
    with pytest.raises(AttributeError, match="replace"):
        problem.c = C


def test_problems_with_no_rows_or_no_variables():
    assert pl.solve(pl.LinearProgram([1, -1], upper=2, offset=5)).objective == 3
    assert pl.solve(pl.LinearProgram([], offset=5)).objective == 5
    assert pl.solve(pl.LinearProgram([], np.zeros((1, 0)), 1, 2)).status == "infeasible"


def test_problems_and_results_pickle_and_print():
    problem = pl.LinearProgram(C, A, None, SIDES, name="tiny")
    problem, result = pickle.loads(pickle.dumps((problem, pl.solve(problem))))
    assert pl.solve(problem, start=result).iterations == 0
    assert "'tiny': minimise, 2 rows" in repr(problem) and "objective -12" in repr(result)


@pytest.mark.parametrize(
    "lie",
    [
        {"x": [0, 2, 6.001]},
        {"x": [0, 0, 0], "objective": 0},
        {"x": [0, 2, np.nan]},
        {"x": [0, 2]},
        {"objective": -12.001},
        {"row_duals": [-1.5, -1.001]},
        {"row_duals": [0, 0], "reduced_costs": C},
        {"row_duals": [-2, -1], "reduced_costs": [4, 1, 0]},
        {"status": pl.Status.INFEASIBLE, "ray": [-1, -1]},
        {"status": pl.Status.INFEASIBLE, "ray": [1, 1]},
        {"status": pl.Status.INFEASIBLE, "ray": [np.nan, 1]},
        {"status": pl.Status.UNBOUNDED, "ray": [0, 0, 1]},
        {"status": pl.Status.UNBOUNDED, "ray": [-1, 0.5, 3]},
    ],
    ids=str,
)
def test_the_verifier_refuses_each_kind_of_lie(lie):
    problem = pl.LinearProgram(C, A, None, SIDES)
    honest = pl.Result(pl.Status.OPTIMAL, [0, 2, 6], OPTIMUM, [-1.5, -1], [3.5, 0, 0])
    assert pl.verify(problem, honest).passed is True
    assert pl.verify(problem, dataclasses.replace(honest, **lie)).passed is False
