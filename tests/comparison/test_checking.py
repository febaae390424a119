import os
import subprocess
import sys

import pytest

import pivotlab as pl
from pivotlab.comparison.checking import precompiling
from pivotlab.comparison.checking import promises as checking
from pivotlab.compose import activity
from pivotlab.pipeline import first_use
from pivotlab.registry import configure, roles


def test_a_sound_strategy_passes_and_broken_ones_say_what_they_broke(toy, monkeypatch):
    def is_short(configuration):
        """A stride is at most 5 long."""
        assert configuration.values.get("size", 1) <= 5, "It is longer."

    monkeypatch.setattr(checking, "_role_checks", lambda cls: [is_short])
    report = pl.check("toy-even[size=1|9]|toy-stuck|toy-overrun")
    broken = {f.subject: f"{f.promise} {f.detail}" for f in report.findings if not f.holds}
    assert len(report.findings) == 4 * 3 and len(broken) == 3 and not report.passed
    assert broken["Stride toy-even[size=9]"].startswith("A stride is at most 5 long. It is lo")
    assert "a plain one, the outcome is iteration-limit" in broken["Stride toy-stuck"]
    assert "IndexError in Overrun.length" in broken["Stride toy-overrun"]


def test_an_algorithm_that_makes_a_false_claim_is_caught(toy):
    with pytest.raises(AssertionError, match="claimed infeasible, but the answer is optimal"):
        checking._solves(configure("toy-pessimist"), None, "linear")


def test_unknown_names_and_roles(toy):
    with pytest.raises(pl.InputError, match="Did you mean toy-even"):
        pl.check("toy-evn")
    with pytest.raises(pl.InputError, match="no role named"):
        pl.check("toy-even", "strid")


def test_precompiling_reports_each_configuration(toy):
    outcomes = precompiling.precompile(["toy", "toy-raiser"], jobs=1)
    assert outcomes == {"toy": "", "toy-raiser": "KeyError: 'lost'", "files": ""}


def test_the_kernels_that_precompiling_lists_serve_a_real_solve():
    problem = pl.generators.staircase(5)
    earlier = pl.solve(problem, "mehrotra")
    first_use.compile_parts(precompiling._RARE)
    before = len(activity.compiled)
    assert pl.solve(problem, "mehrotra", start=earlier).status == "optimal"
    assert "set_earlier" not in activity.compiled[before:]


@pytest.mark.sweep
def test_every_built_in_strategy_passes():
    for role in dict.fromkeys(role._role_name for role in roles()):
        report = pl.check("*", role)
        assert report.passed, str(report)


@pytest.mark.sweep
def test_nothing_is_left_to_compile_after_compile(tmp_path):
    def files_after(*arguments):
        command = [sys.executable, "-m", "pivotlab", *arguments]
        environment = os.environ | {"PIVOTLAB_CACHE": str(tmp_path)}
        subprocess.run(command, check=True, capture_output=True, env=environment, cwd=tmp_path)
        return set((tmp_path / "compiled").iterdir())

    pl.write(pl.generators.staircase(20), tmp_path / "lp.mps")
    compiled = files_after("compile")
    assert files_after("solve", "lp.mps", "-a", "mehrotra[crossover=true]") == compiled
    assert files_after("power", "contingencies") == compiled
    assert files_after("study", "quadratic", "--quick") == compiled
