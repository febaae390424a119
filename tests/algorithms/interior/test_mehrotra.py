import csv

import numpy as np
import pytest
import scipy.sparse

import pivotlab as pl
from pivotlab.problems.result import BASIC
from tests.awkward import KINDS, assert_agrees, awkward_lp

METHODS = "mehrotra", "todd-burrell", "karmarkar"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "choices", ["presolve=standard", "presolve=none", "presolve=none, system=augmented"]
)
def test_awkward_problems(choices, kind):
    for seed in range(20):
        problem = awkward_lp(kind, seed)
        result = pl.solve(problem, f"mehrotra[{choices}]")
        assert_agrees(problem, result)
        assert result.verification.passed


@pytest.mark.parametrize("method", METHODS)
def test_limits_stop_it_and_leave_the_last_iterate(method):
    problem, name = pl.generators.lpgen(15, 20), f"{method}[presolve=none]"
    result = pl.solve(problem, name, iteration_limit=2)
    assert (result.status, result.iterations) == ("iteration-limit", 2)
    assert np.isfinite(result.x).all()
    assert pl.solve(problem, name, time_limit=0).status == "time-limit"


@pytest.mark.parametrize("method", METHODS)
def test_a_problem_with_no_variables(method):
    result = pl.solve(pl.LinearProgram([], offset=2), f"{method}[presolve=none]")
    assert (result.status, result.objective) == ("optimal", 2)


@pytest.mark.parametrize("method", ["mehrotra", "todd-burrell"])
def test_crossover_gives_an_optimal_basis(method):
    problem = pl.generators.transportation(8, 12)
    result = pl.solve(problem, f"{method}[crossover=true]")
    assert_agrees(problem, result)
    assert (np.append(result.basis.columns, result.basis.rows) == BASIC).sum() == problem.shape[0]


def test_a_dense_column_does_not_fill_the_normal_equations():
    size = 1500
    A = scipy.sparse.hstack([scipy.sparse.eye_array(size), np.ones((size, 1))])
    problem = pl.LinearProgram(np.r_[np.ones(size), 700], A, np.linspace(1, 2, size))
    result = pl.solve(problem, "mehrotra[presolve=none, system=normal-equations]")
    assert_agrees(problem, result)
    assert result.counts["factor_nonzeros"] < 4 * size


def test_correctors_and_the_ordering_pay():
    problem = pl.generators.staircase(40)
    plain = pl.solve(problem, "mehrotra[correctors=0, ordering=natural]")
    tuned = pl.solve(problem, "mehrotra")
    assert plain.objective == pytest.approx(tuned.objective, rel=1e-7)
    assert plain.counts["correctors"] == 0 < tuned.counts["correctors"]
    assert tuned.iterations <= plain.iterations


def test_remote_bounds_do_not_spoil_the_answer():
    problem = pl.generators.lpgen(15, 20).replace(upper=1e15, row_lower=-1e12)
    for method in METHODS[:2]:
        result = pl.solve(problem, f"{method}[presolve=none]")
        assert result.status == "optimal"
        assert result.objective == pytest.approx(pl.solve(pl.generators.lpgen(15, 20)).objective)


def references(data, collection):
    with open(data / f"{collection}.csv") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def reached(result, row):
    reference = float(row["objective"])
    close = abs(result.objective - reference) <= 1e-6 * max(1, abs(reference))
    if result.status.is_conclusive:
        assert result.status == "optimal", row["name"]
        assert close or row.get("confirmed") == "no", row["name"]
    return result.status == "optimal"


@pytest.mark.parametrize("name", ["afiro", "brandy", "capri", "israel", "forplan", "seba"])
def test_a_few_netlib_problems(data, name):
    problem = pl.read(data / "netlib" / f"{name}.mps.gz")
    for method in METHODS[:2]:
        assert reached(pl.solve(problem, method), references(data, "netlib")[name])


@pytest.mark.parametrize("name", ["HS21", "QCAPRI", "HUESTIS", "QGROW7", "YAO", "CVXQP3_S"])
def test_a_few_maros_meszaros_problems(data, name):
    problem = pl.read(data / "maros-meszaros" / f"{name}.mat")
    assert reached(pl.solve(problem, "mehrotra"), references(data, "maros-meszaros")[name])


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore::pivotlab.PivotlabWarning")
@pytest.mark.parametrize(
    ("method", "collection", "extension", "least"),
    [
        ("mehrotra", "netlib", "mps.gz", 68),
        ("todd-burrell", "netlib", "mps.gz", 58),
        ("mehrotra", "maros-meszaros", "mat", 100),
    ],
)
def test_whole_collections(data, method, collection, extension, least):
    solved = 0
    for name, row in references(data, collection).items():
        problem = pl.read(data / collection / f"{name}.{extension}")
        solved += reached(pl.solve(problem, method, time_limit=60), row)
    assert solved >= least


@pytest.mark.sweep
def test_the_infeasible_collection(data):
    files = (data / "netlib-infeasible").iterdir()
    statuses = [pl.solve(pl.read(file), "mehrotra").status for file in files]
    assert statuses.count("infeasible") >= 17
    assert "optimal" not in statuses
