import json

import pytest

import pivotlab as pl
from pivotlab.cli import main

RULE = """\
import ctypes, numpy as np, pivotlab as pl
class Rule(pl.DualPricing.named("{base}")):
    def choose(self, simplex):
        {line}
        return super().choose(simplex)
"""
PROBLEMS = {
    f"{family}{k}": pl.generators.staircase(6 + k, seed=j)
    for j, family in enumerate(["ash", "beech", "cedar", "elm"])
    for k in range(3)
}


def rule(line="pass", base="steepest-edge"):
    return RULE.format(line=line, base=base)


def test_what_goes_wrong_in_loading_costs_only_that_candidate():
    sources = {
        "x = 1\ndef f(:\n": ("error", 2, "SyntaxError"),
        "import pivotlab\npivotlab.Strategy = None\n1 / 0": ("error", 3, "ZeroDivisionError"),
        "import pivotlab\nassert pivotlab.Strategy": ("error", None, "defines no strategy"),
        "import ctypes\nctypes.string_at(0)": ("crashed", None, "SIGSEGV"),
        "import os\nos._exit(0)": ("crashed", None, "code 0"),
        "import time\nx = b'1' * 10**9\ntime.sleep(9)": ("out-of-memory", None, "0.8 GB"),
    }
    reports = pl.evaluate(list(sources), PROBLEMS, memory_limit=0.8)
    for report, (status, line, text) in zip(reports, sources.values(), strict=True):
        (error,) = report["errors"]
        assert (report["status"], report["score"], error["line"]) == (status, None, line)
        assert text in error["message"] and json.loads(json.dumps(report)) == report


@pytest.fixture(scope="module")
def evaluator():
    with pl.Evaluator(PROBLEMS) as found:
        yield found


@pytest.mark.sweep
def test_the_default_scores_one_and_held_out_problems_wait_to_be_asked_for(evaluator):
    first, again = (evaluator.evaluate(rule(), held_out) for held_out in (False, True))
    assert first["status"] == "scored" and first["held_out"] is None
    assert first["score"] == again["score"] and first["score"]["problems"] == 9
    assert 0.99 < first["score"]["low"] <= first["score"]["value"] <= first["score"]["high"] < 1.01
    costs = [run["baseline"] for run in first["training"]["runs"]]
    assert costs == sorted(costs) and again["held_out"]["looks"] == 1
    (family,) = {run["problem"][:-1] for run in again["held_out"]["runs"]}
    assert family not in json.dumps(first)


@pytest.mark.sweep
def test_a_score_is_what_a_comparison_gives(evaluator):
    report = evaluator.evaluate(rule(base="devex"))
    trained = {run["problem"]: PROBLEMS[run["problem"]] for run in report["training"]["runs"]}
    names = ["dual-simplex", "dual-simplex[pricing=devex]"]
    analysis = pl.compare(names, trained, repeats=1, instructions=True).analysis("instructions")
    assert report["score"]["value"] == pytest.approx(analysis.ratio(names[1]).value, rel=0.01)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("line", "status", "number", "text"),
    [
        ("simplex.nothing += 1", "error", 4, "nothing"),
        ("simplex.rows += int(simplex.violation[10**6])", "broken", 4, "out of bounds"),
        ("simplex.cost[:] = 0.0", "broken", None, "changed simplex.cost"),
        ("if simplex.rows: return -1", "broken", None, "not a candidate"),
        ("if simplex.rows > 0: raise ValueError('no')", "broken", None, "ValueError"),
        ("for _ in range(50): np.sort(simplex.cost)", "dropped", None, "On the 6 cheapest"),
        ("while simplex.rows: pass", "timed-out", None, "stopped after"),
    ],
)
def test_a_bad_rule_gets_no_score(evaluator, line, status, number, text):
    report = evaluator.evaluate(rule(line))
    assert (report["status"], report["score"]) == (status, None) and text in report["reason"]
    assert number in (
        None,
        *(each["line"] for each in report["errors"] + report["broken_promises"]),
    )


@pytest.mark.sweep
def test_a_map_that_is_left_early_does_not_mix_up_the_next():
    slow = [f"import time\ntime.sleep({k})\nraise KeyError({k})" for k in (0, 3)]
    with pl.Evaluator(PROBLEMS, jobs=2) as evaluator:
        assert next(evaluator.map(slow))["reason"] == "KeyError: 0"
        reports = evaluator.map(f"raise KeyError({k})" for k in range(5, 9))
        assert [each["reason"][-1] for each in reports] == list("5678")


@pytest.mark.sweep
def test_the_command_prints_a_line_for_each_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "good.py").write_text(rule())
    (tmp_path / "bad.py").write_text(rule("return 0.5"))
    command = [
        "evaluate",
        "good.py",
        "bad.py",
        "-p",
        "generated:size<500",
        "--metric",
        "time",
        "--held-out",
    ]
    for looks in (1, 2):
        assert main(command) == 1
        good, bad = map(json.loads, capsys.readouterr().out.splitlines())
        assert (good["held_out"]["looks"], bad["errors"][0]["line"]) == (looks, 3)
        assert 0.5 < good["score"]["value"] < 2
