import csv
import sys

import pytest

import pivotlab as pl
from pivotlab.comparison import awkward

pytest.importorskip("highspy")
pytest.importorskip("cylp")
PEERS = ["highs-simplex", "highs-simplex[method=primal]", "highs-ipm", "clp"]


@pytest.mark.parametrize("name", PEERS)
def test_awkward_problems_in_both_senses(name):
    for trial in awkward.trials("linear"):
        problem = trial.case.load()
        mirrored = problem.replace(c=-problem.c, maximize=not problem.maximize, offset=3)
        first, second = pl.solve(problem, name), pl.solve(mirrored, name)
        assert first.status == second.status == trial.status, (trial.case.name, first, second)
        if trial.status == "optimal":
            assert second.objective == pytest.approx(3 - first.objective, abs=1e-6)
        elif name == "highs-simplex":
            assert first.verification.passed and second.verification.passed


@pytest.mark.parametrize("name", PEERS)
def test_netlib_objectives(name, data):
    with (data / "netlib.csv").open() as table:
        known = {row["name"]: float(row["objective"]) for row in csv.DictReader(table)}
    for problem in ("afiro", "e226", "boeing1"):
        result = pl.solve(pl.read(data / "netlib" / f"{problem}.mps.gz"), name)
        assert (result.status, result.objective) == ("optimal", pytest.approx(known[problem]))


@pytest.mark.parametrize("name", PEERS)
def test_limits(name):
    problem = pl.generators.staircase(30)
    assert pl.solve(problem, name, iteration_limit=2).status == "iteration-limit"
    if name != "clp":
        assert pl.solve(problem, name, time_limit=1e-9).status == "time-limit"


def test_crossover_is_off_unless_asked_for():
    problem = pl.generators.transportation(60, 90).replace(c=[1] * 450)
    assert "crossover_iterations" not in pl.solve(problem, "highs-ipm").counts
    assert pl.solve(problem, "highs-ipm[crossover=true]").counts["crossover_iterations"] > 0


def test_a_missing_peer_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(pl.InputError, match=r"pip install 'pivotlab\[highs\]'"):
        pl.algorithm("highs-ipm")
