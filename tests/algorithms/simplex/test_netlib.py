import csv

import pytest

import pivotlab as pl

SPARSE = ["product-form", "bartels-golub", "saunders", "reid", "forrest-tomlin", "schur-complement"]
DENSE = ["explicit-inverse", "qr", "cholesky"]


def unsolved(data, name, most_rows):
    solver, missed = pl.algorithm(name), []
    with open(data / "netlib.csv") as table:
        for row in csv.DictReader(table):
            if int(row["rows"]) <= most_rows:
                problem = pl.read(data / "netlib" / f"{row['name']}.mps.gz")
                result = solver.solve(problem, time_limit=60)
                if result.status.is_conclusive:
                    assert result.status == "optimal", row["name"]
                    assert result.objective == pytest.approx(float(row["objective"]), rel=1e-6)
                else:
                    missed.append(row["name"])
    return missed


@pytest.mark.parametrize("driver", ["primal-simplex", "dual-simplex"])
@pytest.mark.parametrize("most_rows", [1200, pytest.param(10**6, marks=pytest.mark.sweep)])
def test_netlib_is_solved(data, driver, most_rows):
    assert unsolved(data, driver, most_rows) == []


@pytest.mark.parametrize("driver", ["primal-simplex", "dual-simplex"])
def test_infeasible_netlib_is_proven_infeasible(data, driver):
    files = sorted((data / "netlib-infeasible").iterdir())
    assert files
    for file in files:
        result = pl.solve(pl.read(file), driver, time_limit=60)
        assert result.status == "infeasible" and result.verification.passed, file.name


@pytest.mark.sweep
@pytest.mark.parametrize("driver", ["primal-simplex", "dual-simplex"])
@pytest.mark.parametrize("basis", SPARSE + DENSE)
def test_each_basis_form_on_netlib(data, driver, basis):
    most_rows, allowed = (500, 0) if basis in DENSE else (10**6, 2)
    assert len(unsolved(data, f"{driver}[basis={basis}]", most_rows)) <= allowed


def test_unstable_factors_raise_the_pivoting_threshold(data):
    problem = pl.read(data / "netlib" / "maros-r7.mps.gz")
    loose = pl.solve(problem, "dual-simplex[basis=forrest-tomlin[threshold=0.003]]", time_limit=60)
    assert loose.objective == pytest.approx(pl.solve(problem).objective, rel=1e-6)
    assert loose.status == "optimal" and loose.counts["stabilisations"] > 0
