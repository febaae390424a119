import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import pivotlab as pl
from pivotlab.cli import main

HERE = Path(__file__).parent
WYNDOR = pl.LinearProgram(
    [3, 5],
    [[1, 0], [0, 2], [3, 2]],
    None,
    [4, 12, 18],
    maximize=True,
    name="WYNDOR",
    row_names=["A", "B", "C"],
    column_names=["DOORS", "WINDOWS"],
)
# Bracken and McCormick's problem, number 14 of Hock and Schittkowski, in closed form.
NEAREST = [(7**0.5 - 1) / 2, (7**0.5 + 1) / 4, 0], 9 - 2.875 * 7**0.5
DECK = ["solve", "model.mps", "--specs", "model.spc", "--functions", "model.py"]


@pytest.fixture
def deck(tmp_path, monkeypatch):
    shutil.copytree(HERE.parents[1] / "examples" / "deck", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def edit(name, old, new):
        assert old in Path(name).read_text()
        Path(name).write_text(Path(name).read_text().replace(old, new))

    return edit


@pytest.mark.parametrize("level", "0123")
def test_the_three_files_make_one_problem(deck, level, capsys):
    deck("model.spc", "level         3", f"level {level}")
    assert main([*DECK, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["algorithm"] == "projected-lagrangian[verify=true, major_iterations=50]"
    np.testing.assert_allclose(printed["x"], NEAREST[0], atol=1e-6)
    assert printed["objective"] == pytest.approx(NEAREST[1])


def test_starting_values_and_multipliers_come_from_the_mps_file(deck):
    run = pl.Deck("model.mps", "model.spc", "model.py")
    assert (run.problem.x0.tolist(), run.start.row_duals.tolist()) == ([2, 2, 0], [-1, 0])


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("model.py", "2 * x[1]]]", "x[1]]]", "[0, 1]"),
        (
            "model.py",
            "def jacobian",
            "def jacobean",
            "line 5: This needs a function named jacobian",
        ),
        ("model.spc", "variables      2", "variables 4", "line 4: The problem has only 3"),
        ("model.spc", "Nonlinear constraints    1", "", "must give their number"),
        ("model.spc", "Minimize", "RHS OTHER", "OTHER"),
    ],
)
def test_a_fault_in_the_deck_is_named(deck, capsys, name, old, new, cause):
    deck(name, old, new)
    assert main(DECK) == 2
    assert cause in capsys.readouterr().err


def test_cycles_follow_what_modify_returns(tmp_path):
    pl.write(WYNDOR, tmp_path / "w.mps")
    (tmp_path / "w.spc").write_text("Begin\nCycle limit 3\nEnd")
    (tmp_path / "w.py").write_text(
        "import pivotlab as pl\n"
        "def modify(problem, result):\n"
        "    model = pl.EditableProgram(problem)\n"
        "    model.add_rows([0, 1], row_upper=result.x[1] - 1)\n"
        "    return model.problem\n"
    )
    results = list(pl.Deck(*(tmp_path / f"w.{end}" for end in ("mps", "spc", "py"))).cycles())
    assert [result.objective for result in results] == pytest.approx([36, 33, 30])
    assert [result.iterations for result in results[1:]] == [1, 1]


@pytest.mark.parametrize(("algorithm", "inside"), [("dual-simplex", "BS"), ("mehrotra", "SBS")])
def test_the_listing_has_both_sections(algorithm, inside):
    lines = [line.split() for line in pl.listing(WYNDOR, pl.solve(WYNDOR, algorithm)).splitlines()]
    by_name = {words[1]: words for words in lines if words and words[0].isdigit()}
    assert ["ROWS"] in lines and ["COLUMNS"] in lines
    for name, start, numbers in [
        ("A", ["1", "A", inside], [2, 2, np.nan, 4, 0]),
        ("C", ["3", "C", "UL"], [18, 0, np.nan, 18, 1]),
        ("WINDOWS", ["2", "WINDOWS", inside], [6, 5, 0, np.nan, 0]),
    ]:
        assert by_name[name][:3] == start
        shown = [float(word.replace("None", "nan")) for word in by_name[name][3:]]
        np.testing.assert_allclose(shown, numbers, atol=1e-6)


def test_the_log_has_a_line_for_every_nth_iteration_and_the_last(tmp_path, capsys):
    pl.write(pl.generators.klee_minty(12), tmp_path / "cube.mps")
    assert (
        main(["solve", str(tmp_path / "cube.mps"), "-a", "pfi[scaling=none]", "--log", "1000"]) == 0
    )
    heading, *rows = [
        line.split() for line in capsys.readouterr().err.splitlines() if "pivotlab" not in line
    ]
    assert heading[:2] == ["iteration", "objective"]
    assert [int(row[0]) for row in rows] == [1000, 2000, 3000, 4000, 4095]
    assert float(rows[-1][1]) == 5**12


@pytest.mark.sweep
def test_a_killed_run_goes_on_from_its_dump(tmp_path, capsys):
    problem, model, dump = pl.generators.staircase(3000), tmp_path / "long.mps", tmp_path / "dump"
    pl.write(problem, model)
    slow = ["-a", "dual-simplex[reinversion=every[iterations=10]]", "--dump-every", "0"]
    process = subprocess.Popen(
        [sys.executable, "-m", "pivotlab", "solve", model, "--dump", dump, *slow]
    )
    while not dump.exists() or pl.read_restart(dump, problem).iterations < 5000:
        assert process.poll() is None
        time.sleep(0.1)
    process.kill()
    process.wait()
    assert main(["solve", str(model), "--restart", str(dump), "--json"]) == 0
    printed, cold = (
        json.loads(capsys.readouterr().out),
        pl.solve(problem, "dual-simplex[presolve=none]"),
    )
    assert printed["objective"] == pytest.approx(cold.objective)
    assert printed["iterations"] < cold.iterations - 3000


@pytest.mark.parametrize("algorithm", ["projected-lagrangian", "reduced-gradient", "sqp"])
def test_a_nonlinear_run_goes_on_from_a_dump(tmp_path, algorithm):
    class Killed(Exception):
        pass

    def rosenbrock(x):
        time.sleep(0.002)  # so that there are pauses to dump in
        return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()

    def dump_and_die(progress):
        pl.Dumper(tmp_path / "dump", 0)(progress)
        if progress.iterations >= 10:
            raise Killed

    problem = pl.NonlinearProgram(rosenbrock, [-1.2, 1], upper=3)
    with pytest.raises(Killed):
        pl.solve(problem, algorithm, callback=dump_and_die)
    start = pl.read_restart(tmp_path / "dump", problem)
    assert rosenbrock(start.x) < rosenbrock(problem.x0) / 2
    assert pl.solve(problem, algorithm, start=start).x == pytest.approx([1, 1], abs=1e-4)


def test_a_version_1_restart_file_still_opens():
    start = pl.read_restart(HERE / "restart-version-1.json", WYNDOR)
    assert (start.x.tolist(), start.row_duals.tolist(), start.iterations) == (
        [2, 6],
        [0, 1.5, 1],
        2,
    )
    assert pl.solve(WYNDOR, start=start).iterations == 0


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "version is 2"),
        ("}", "", "cut short"),
        ("6.0", "6.0, 7", "3 entries"),
    ],
)
def test_a_bad_restart_file_is_explained(tmp_path, old, new, cause):
    (tmp_path / "bad").write_text((HERE / "restart-version-1.json").read_text().replace(old, new))
    with pytest.raises(pl.InputError, match=cause):
        pl.read_restart(tmp_path / "bad", WYNDOR)


def test_a_failed_dump_leaves_the_last_one_whole(tmp_path, monkeypatch):
    pl.write_restart(tmp_path / "dump", result := pl.solve(WYNDOR))
    before = (tmp_path / "dump").read_bytes()

    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "replace", full)
    with pytest.raises(pl.InputError, match="No space"):
        pl.write_restart(tmp_path / "dump", result)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]
