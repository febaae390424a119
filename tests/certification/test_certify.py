import csv
import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import pivotlab as pl
from pivotlab.cli import main
from tests.awkward import KINDS, awkward_lp, highs

pytest.importorskip("gmpy2")
SMALL = pl.LinearProgram([1, 1], [[3, 1], [1, 2]], [1, 1])


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "badly-scaled"])
def test_it_agrees_with_highs_from_any_start(kind):
    for seed in range(6):
        problem = awkward_lp(kind, seed)
        status, objective, _ = highs(problem)
        result = pl.solve(problem, "dual-simplex")
        assert pl.certify(problem, result).proved
        assert pl.certify(problem, replace(result, basis=None)).proved
        rng = np.random.default_rng(seed)  # too many or too few basics, and dependent ones
        basis = pl.BasisStatus(*(rng.integers(0, 3, size) for size in problem.shape[::-1]))
        proof = pl.certify(problem, pl.Result("time-limit", basis=basis))
        assert (proof.status, proof.proved, proof.refuted) == (status, False, False)
        assert proof.objective == (None if objective is None else pytest.approx(objective))


def test_each_kind_of_wrong_answer_is_refuted():
    result = pl.solve(SMALL)
    other = pl.solve(SMALL.replace(c=[1, 9]))
    assert pl.certify(SMALL, result).objective == Fraction(3, 5)
    for lie in (
        {"objective": 0.6001},
        {"objective": np.nan},
        {"x": [0.6, 0.0]},
        {"x": other.x},
        {"basis": other.basis},
        {"status": "infeasible", "ray": [1.0, 1.0]},
        {"status": "unbounded", "ray": [1.0, 1.0]},
    ):
        proof = pl.certify(SMALL, replace(result, **lie))
        assert (proof.proved, proof.refuted, proof.objective) == (False, True, Fraction(3, 5)), lie


@pytest.mark.parametrize("kind", ["infeasible", "unbounded"])
def test_a_ray_may_miss_by_round_off_but_not_by_more(kind):
    problem = awkward_lp(kind, 0)
    result = pl.solve(problem, "dual-simplex")
    noise = 1e-13 * np.random.default_rng(0).normal(size=len(result.ray))
    assert pl.certify(problem, replace(result, ray=result.ray + noise)).proved
    assert pl.certify(problem, replace(result, ray=-result.ray)).refuted


def test_floats_are_taken_as_exact():
    problem = pl.LinearProgram([1, 1], [[1, 1]], 0.3, 0.3, [0.1, 0.2])
    proof = pl.certify(problem, pl.Result("optimal", [0.1, 0.2], 0.3))
    assert proof.refuted and proof.status == "infeasible"


@pytest.mark.parametrize("seed", range(3))
def test_refinement_and_rational_pivots_reach_the_same_fraction(seed, monkeypatch):
    """Costs that tie but for 1e-15 leave a basis that only exact arithmetic can fault."""
    from pivotlab.certification import search

    rng = np.random.default_rng(seed)
    A = rng.random((20, 60)) * (rng.random((20, 60)) < 0.2) + np.eye(20, 60)
    problem = pl.LinearProgram(A.T @ rng.random(20), A, *[A @ rng.random(60)] * 2, 0, 2)
    result = pl.solve(problem, "dual-simplex")
    by_pivots = pl.certify(problem, result)
    monkeypatch.setattr(search, "_FEW_ROWS", 0)
    monkeypatch.delattr(search.Search, "_pivot")
    refined = pl.certify(problem, result)
    assert refined.proved and refined.pivots and refined.objective == by_pivots.objective


def test_limits_and_bad_input():
    result = pl.solve(SMALL)
    proof = pl.certify(SMALL, result, time_limit=0)
    assert (proof.proved, proof.refuted, proof.status) == (False, False, None)
    for arguments, settings, cause in (
        ((pl.generators.dense_qp(3, 4), result), {}, "Only an LP"),
        ((SMALL, None), {}, "Expected a result"),
        ((pl.generators.beale(), result), {}, "2 rows"),
        ((SMALL, result), {"time_limit": -1}, "time_limit"),
    ):
        with pytest.raises(pl.InputError, match=cause):
            pl.certify(*arguments, **settings)


def test_the_command_line(tmp_path, capsys):
    pl.write(SMALL, file := str(tmp_path / "small.mps"))
    assert main(["solve", file, "--certify", "--json"]) == 0
    proof = json.loads(capsys.readouterr().out)["proof"]
    assert (proof["proved"], proof["objective"]) == (True, "3/5")
    pl.write(pl.LinearProgram([1, 1], [[1, 1]], 0.3, 0.3, [0.1, 0.2]), file)
    assert main(["solve", file, "--certify"]) == 1 and "Refuted" in capsys.readouterr().out


@pytest.mark.sweep
def test_netlib(data):
    with open(data / "netlib.csv") as table:
        published = {row["name"]: float(row["objective"]) for row in csv.DictReader(table)}
    refuted = set()
    for file in sorted([*(data / "netlib").iterdir(), *(data / "netlib-infeasible").iterdir()]):
        problem, name = pl.read(file), file.name.partition(".")[0]
        proof = pl.certify(problem, pl.solve(problem), time_limit=60)
        if proof.refuted:
            refuted.add(name)
        elif file.parent.name == "netlib":
            assert proof.proved and proof.objective == pytest.approx(published[name]), name
        else:
            assert proof.proved and proof.status == "infeasible", name
    assert refuted == {"pilotnov", "scorpion", "sierra", "wood1p"}  # as floats, not as decimals
