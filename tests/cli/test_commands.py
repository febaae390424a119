import json
import subprocess
import sys

import pytest

import pivotlab as pl
from pivotlab.cli import COMMANDS, main

pytest.importorskip("highspy")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pl.write(pl.generators.lpgen(8, 12), "small.mps")
    pl.write(pl.LinearProgram([1], [[1]], row_upper=-1), "infeasible.mps")

    def run(line):
        return main(line.split()), *capsys.readouterr()

    return run


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pivotlab", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(name in done.stdout for name in COMMANDS)
    assert not {"numpy", "numba", "scipy", "matplotlib"} & set(done.stderr.split())


def test_solve(run):
    code, out, _ = run("solve small.mps -a highs-simplex --json --solution")
    answer = json.loads(out)
    assert (code, answer["status"]) == (0, "optimal") and answer["iterations"] > 0
    assert answer["objective"] == pytest.approx(pl.read("small.mps").c @ answer["x"])
    code, out, _ = run("solve small.mps -a highs-simplex --solution")
    assert f"{answer['objective']:.12g}" in out and "C11" in out and "R7" in out
    code, out, _ = run("solve infeasible.mps -a highs-simplex")
    assert code == 0 and "status     infeasible" in out
    code, out, _ = run("solve small.mps -a highs-simplex --iteration-limit 0 --json")
    assert (code, json.loads(out)["status"]) == (1, "iteration-limit") and "NaN" not in out


def test_options_of_the_reader(run, tmp_path):
    (tmp_path / "two.mps").write_text(
        "NAME\nROWS\n N z\n G r\nCOLUMNS\n x z 1 r 2\nRHS\n a r 1\n b r 2\nBOUNDS\n BV s x\nENDATA"
    )
    line = "solve two.mps -a highs-simplex --json"
    assert "--relax" in run(line)[2] and "Fixed-format" in run(f"{line} --fixed")[2]
    _, out, err = run(f"{line} --relax")
    assert json.loads(out)["objective"] == 0.5 and "pivotlab: warning: two.mps, line 9" in err
    assert json.loads(run(f"{line} --relax --free --rhs b")[1])["objective"] == 1


def test_a_written_basis_restarts_the_default_algorithm(run):
    assert json.loads(run("solve small.mps --write-basis b.bas --json")[1])["iterations"] > 0
    assert json.loads(run("solve small.mps --start b.bas --json")[1])["iterations"] == 0


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve absent.mps", "No such file"),
        ("solve small.mps -a highs-simplx", "Did you mean highs-simplex"),
        ("solve small.mps -a highs-simplex --time-limit -1", "not negative"),
        ("solve small.mps --plugin absent.py", "Cannot read the plugin"),
        ("solve", "Missing argument"),
        ("compare clp --format doc", "no report format"),
        ("report absent", "no results"),
        ("list nothing", "no role named"),
        ("study nothing", "no study named"),
        ("fetch netlb", "Did you mean netlib"),
        ("check nothing", "no strategy or algorithm"),
        ("tune highs-simplex", "two or more"),
    ],
)
def test_bad_input_gives_one_message_and_code_2(line, cause, run):
    code, out, err = run(line)
    assert (code, out) == (2, "") and cause in err and "Traceback" not in err


def test_list(run):
    entries = json.loads(run("list algorithm --json")[1])
    assert {e["name"]: e["options"] for e in entries}["highs-ipm"]["crossover"] is False
    assert all(name in run("list")[1] for name in ("highs-simplex", "generated", "netlib"))


def test_compare_then_report(run, tmp_path):
    code, out, _ = run("compare highs-simplex highs-ipm -p small.mps -p infeasible.mps")
    assert code == 0 and "too few problems" in out
    (page := tmp_path / "pivotlab-results" / "report.html").unlink()
    assert run("report")[:2] == (0, out) and page.exists()
    _, out, _ = run("report --json --format csv --metric iterations --baseline highs-ipm")
    ratios = {row["Contestant"]: row["Ratio"] for row in json.loads(out)["tables"]["summary"]}
    assert ratios["highs-ipm"] == "baseline"
