import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import pivotlab as pl
from pivotlab.comparison.checking import awkward
from pivotlab.problems import generators
from pivotlab.problems.sets import suites


def by_scipy(problem):
    sense = -1 if problem.maximize else 1
    rows = LinearConstraint(problem.A, problem.row_lower, problem.row_upper)
    answer = milp(sense * problem.c, bounds=(problem.lower, problem.upper), constraints=rows)
    return answer.status, sense * (answer.fun or 0)


def test_known_optima():
    assert by_scipy(generators.beale()) == (0, pytest.approx(-0.05))
    assert by_scipy(generators.klee_minty(7)) == (0, pytest.approx(5**7))


def test_lpgen_follows_the_paper():
    problem = generators.lpgen(25, 50, seed=3)
    A = problem.A.toarray()
    assert problem.maximize and 0 < A.min() < 0.1 and 9.9 < A.max() <= 10
    assert problem.row_upper == pytest.approx(np.linalg.norm(A, axis=1))
    assert generators.lpgen(100, 100, 0.2).A.nnz == 2000


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: generators.lpgen(30, 40, 0.001, seed),
        lambda seed: generators.transportation(3, 9, seed=seed),
        lambda seed: generators.transportation(40, 7, seed=seed),
        lambda seed: generators.staircase(5, seed=seed),
    ],
)
def test_problems_are_seeded_and_have_an_optimum(make):
    assert pickle.dumps(make(1)) == pickle.dumps(make(1))
    (status, first), (other_status, second) = by_scipy(make(1)), by_scipy(make(2))
    assert status == other_status == 0 and first != second


def test_large_problems_are_sparse():
    for case in suites.suite("large"):
        problem = case.load()
        assert problem.shape[0] in (10_000, 100_000) and problem.A.nnz <= 5 * problem.shape[0]


def test_the_awkward_problems_have_the_answers_that_they_state():
    codes = {"optimal": 0, "infeasible": 2, "unbounded": 3}
    for trial in awkward.trials("linear"):
        assert by_scipy(trial.case.load())[0] == codes[trial.status], trial.case.name


@pytest.mark.parametrize("arguments", [(0, 1), (2, 2.5), (2, 2, 0), (2, 2, 1, -1), (10**6, 10**6)])
def test_bad_arguments(arguments):
    with pytest.raises(pl.InputError):
        generators.lpgen(*arguments)
