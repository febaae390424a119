import csv
import subprocess
import sys
import time

import pytest

import pivotlab as pl
from pivotlab.algorithms.peers.peer import Peer
from pivotlab.comparison.checking import awkward
from pivotlab.comparison.running.tasks import judged
from pivotlab.pipeline.run import Run
from pivotlab.registry import Configuration, completed

for module in ("highspy_extras", "cylp", "clarabel", "osqp"):
    pytest.importorskip(module)
PEERS = [
    *("highs-simplex", "highs-simplex[method=primal]", "highs-ipm", "highs-hipo", "highs-pdlp"),
    *("clp", "clp[method=dual]", "clp[method=primal, presolve=false]", "clarabel"),
]


@pytest.mark.parametrize("name", PEERS)
def test_awkward_problems_in_both_senses(name, capfd):
    for trial in awkward.trials("linear"):
        problem = trial.case.load()
        mirrored = problem.replace(c=-problem.c, maximize=not problem.maximize, offset=3)
        first, second = pl.solve(problem, name), pl.solve(mirrored, name)
        assert first.status == second.status == trial.status, (trial.case.name, first, second)
        if trial.status == "optimal":
            assert second.objective == pytest.approx(3 - first.objective, rel=1e-5, abs=1e-5)
        elif name == "highs-simplex":
            assert first.verification.passed and second.verification.passed
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", PEERS)
def test_netlib_objectives(name, data):
    with (data / "netlib.csv").open() as table:
        known = {row["name"]: float(row["objective"]) for row in csv.DictReader(table)}
    for problem in ("afiro", "e226", "boeing1"):
        result = pl.solve(pl.read(data / "netlib" / f"{problem}.mps.gz"), name)
        assert (result.status, result.objective) == ("optimal", pytest.approx(known[problem], 1e-5))


@pytest.mark.parametrize("name", PEERS)
def test_limits(name):
    problem = pl.generators.staircase(30)
    assert pl.solve(problem, name, iteration_limit=2).status == "iteration-limit"
    if not name.startswith("clp"):
        assert pl.solve(problem, name, time_limit=1e-9).status == "time-limit"


def test_crossover_is_off_unless_asked_for():
    problem = pl.generators.transportation(60, 90).replace(c=[1] * 450)
    assert "crossover_iterations" not in pl.solve(problem, "highs-ipm").counts
    assert pl.solve(problem, "highs-ipm[crossover=true]").counts["crossover_iterations"] > 0


def test_a_missing_peer_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(pl.InputError, match=r"pip install 'pivotlab\[highs\]'"):
        pl.algorithm("highs-ipm")


def test_highs_prints_no_banner():
    script = "import pivotlab as pl; pl.algorithm('highs-ipm'); pl.algorithm('highs-hipo')"
    assert subprocess.check_output([sys.executable, "-c", script]) == b""


@pytest.mark.parametrize("solver", ["ipx", "hipo"])
def test_a_name_means_one_method(solver):
    name = {"ipx": "highs-ipm", "hipo": "highs-hipo"}[solver]
    assert pl.algorithm(name)._configured(Run()).getOptionValue("solver")[1] == solver


def test_a_model_that_highs_refuses_or_alters_gets_no_answer():
    with pytest.raises(pl.UnsupportedError, match="HiGHS refuses"):
        pl.solve(pl.LinearProgram([1, 1], [[1e16, 1]], 1, None), "highs-simplex")
    for altered in (pl.LinearProgram([1], [[1e-13]], 1, None), pl.LinearProgram([-1e21], upper=1)):
        result = pl.solve(altered, "highs-simplex")
        assert result.status == "numerical-failure" and "HiGHS warned" in result.message


@pytest.mark.parametrize("name", [*PEERS, "osqp"])
def test_infeasible_in_the_primal_and_the_dual_is_not_unbounded(name):
    problem = pl.LinearProgram([-1, -1], [[1, -1], [-1, 1]], [1, 1], None)
    assert pl.solve(problem, name).status == "infeasible"


def test_verification_is_off_a_peers_clock(monkeypatch):
    verify, problem = pl.LinearProgram._verify, pl.generators.beale()
    now = [0.0]

    def slowly(*arguments):
        now[0] += 100
        return verify(*arguments)

    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(pl.LinearProgram, "_verify", slowly)
    assert pl.solve(problem, "clp").seconds == pytest.approx(0, abs=1e-6) and now[0] >= 100


def test_clps_iterations_after_its_crash_are_not_counted(data):
    problem = pl.read(data / "netlib" / "woodw.mps.gz")
    automatic, dual = (judged(problem, pl.solve(problem, n)) for n in ("clp", "clp[method=dual]"))
    assert automatic["iterations"] is None and dual["iterations"] > 100


@pytest.mark.parametrize("name", ["highs-ipm", "highs-pdlp", "clarabel"])
def test_a_peer_obeys_the_tolerance(name):
    problem = pl.generators.staircase(6)
    loose, tight = (pl.solve(problem, name, tolerance=each) for each in (1e-2, 1e-8))
    assert loose.status == tight.status == "optimal" and loose.iterations < tight.iterations


def test_a_peer_with_no_room_to_tighten_is_not_called_wrong():
    class Coarse(Peer):
        problem_kinds, module = ("linear",), "math"

        def attempt(self, problem, run):
            result = pl.solve(problem, "clp")
            result.x, result.verification = result.x + 1, None
            return result if run.tolerance == 1e-6 else pl.Result(pl.Status.ITERATION_LIMIT)

    solver = Coarse(completed(Configuration("coarse", "coarse", Coarse, frozenset(), {})))
    assert solver.solve(pl.generators.beale()).status == "iteration-limit"


def test_hipdlp_solves_and_keeps_its_limit():
    problem = pl.generators.staircase(6)
    result = pl.solve(problem, "highs-hipdlp", time_limit=20)
    assert result.objective == pytest.approx(pl.solve(problem).objective, rel=1e-5)
    assert pl.solve(problem, "highs-hipdlp", iteration_limit=10).status == "iteration-limit"
