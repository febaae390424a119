import contextlib
import math
import shutil
import signal
import sqlite3
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import pivotlab as pl
from pivotlab import registry
from pivotlab.comparison.storing import identity, reach
from pivotlab.comparison.storing.store import Store


def test_stored_runs_are_reused(toy, cubes, tmp_path):
    def measured(names, **settings):
        return pl.compare(names, cubes, out=tmp_path, **{"repeats": 1} | settings).measured

    assert measured("toy") == 4
    (cubes / "cube2.mps").rename(cubes / "renamed.mps")
    assert measured("toy") == 0
    pl.write(pl.generators.beale(), cubes / "cube3.mps")
    assert measured(["toy", "toy-honest"]) == 4 + 4  # the times of toy are taken again
    assert measured(["toy-honest", "toy"]) == 0
    assert measured("toy", time_limit=9) == measured("toy", tolerance=1e-8) == 4
    assert measured("toy-honest") == 0
    assert pl.load_comparison(tmp_path).contestants == ["toy-honest"]
    assert pl.load_comparison(tmp_path, everything=True).contestants == ["toy-honest", "toy"]


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        ("Stall on the problem", "Wait on the problem", set()),
        ("max(value, 1)", "max(value, 2)", {"toy"}),
        ("option(1, minimum=1)", "option(2, minimum=1)", {"toy"}),
        ("state.left > 0", "state.left > 1", {"toy"}),
        ("100 * self.laps", "200 * self.laps", {"toy"}),
        ('solve(problem, "highs-simplex")', 'solve(problem, "clp")', {"toy", "toy-honest"}),
    ],
)
def test_an_edit_changes_the_digest(old, new, changed, own_registry, tmp_path):
    def digests(source):
        for role in [role for role in registry.roles() if role._role_name == "toy-stride"]:
            del registry._tables[role]  # as in a new process
        (tmp_path / "plugin.py").write_text(source)
        pl.load_plugin(tmp_path / "plugin.py")
        names = "toy", "toy-honest", "highs-simplex"
        return {name: reach.code_digest(registry.configure(name)) for name in names}

    source = (Path(__file__).parent / "toy.py").read_text()
    before, after = digests(source), digests(source.replace(old, new))
    differing = {name for name in before if before[name] != after[name]}
    assert changed <= differing <= ({"toy", "toy-honest"} if changed else set())


def test_an_edit_to_a_helper_class_in_another_file_is_noticed(own_registry, tmp_path):
    found = set()
    for value in (1, 1, 222):
        helper = f"class Guess:\n    def x(self):\n        return [{value}]\n"
        (tmp_path / "toy_helper.py").write_text(helper)
        (tmp_path / "plugin.py").write_text(
            f"import pivotlab, toy_helper  # {len(found)}{value}\n"
            "pivotlab.register('guess', lambda problem: toy_helper.Guess().x())"
        )
        pl.load_plugin(tmp_path / "plugin.py")
        found.add(reach.code_digest(registry.configure("guess")))
        del sys.modules["toy_helper"]
    assert len(found) == 2


@pytest.mark.parametrize(
    "ending", [signal.SIGKILL, pytest.param(signal.SIGINT, marks=pytest.mark.sweep)]
)
def test_an_interrupted_command_resumes(ending, toy, cubes, tmp_path, monkeypatch, eventually):
    (gate := tmp_path / "gate").touch()
    monkeypatch.setenv("TOY_GATE", str(gate))
    command = ["compare", "toy-gated", "--plugin", toy, "-p", cubes, "--out", tmp_path]
    with subprocess.Popen([sys.executable, "-m", "pivotlab", *command]) as process:
        eventually(gate.with_suffix(".pid").exists)
        worker = psutil.Process(int(gate.with_suffix(".pid").read_text()))
        process.send_signal(ending)
    assert process.returncode == (130 if ending == signal.SIGINT else -ending)
    eventually(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    before = pl.load_comparison(tmp_path)
    assert before.problems == ["cube2", "cube3"]
    gate.unlink()
    # Not in this process, whose registry other tests may have added to.
    subprocess.run([sys.executable, "-m", "pivotlab", *command], check=True)
    resumed = pl.load_comparison(tmp_path).runs
    assert len(resumed) == 4 and resumed[:2] == before.runs  # the same times, so not run again


@pytest.mark.sweep
def test_times_are_paired_only_from_one_sitting(toy, cubes, tmp_path):
    def compare(*names):
        return pl.compare([f"toy-{name}" for name in names], cubes, out=tmp_path, repeats=1)

    first = compare("honest", "raiser")
    grown = compare("honest", "raiser", "point")
    assert grown.measured == 2 * 4  # the crashes stand
    honest, _, point = grown.runs[:3]
    assert honest.sitting == point.sitting != first.runs[0].sitting
    assert pl.compare("toy", cubes, out=tmp_path, repeats=1).measured == 4
    everything = pl.load_comparison(tmp_path, everything=True)
    time = everything.analysis()
    assert "no verdict on time: toy and toy-honest were never timed together" in time.verdict
    assert time.winner is None and math.isnan(time.ratio("toy-honest", both_solved=True).value)
    assert time.ratio("toy-point", "toy-honest").value > 0
    assert "no verdict" not in everything.analysis("iterations").verdict
    assert "performance-profiles.pdf" not in [p.name for p in everything.save(tmp_path, "pdf")]
    # A later sitting of one does not spoil the earlier one that holds both.
    pl.compare("toy-honest", cubes, out=tmp_path, repeats=1, fresh=True)
    assert compare("honest", "point").measured == 0


def test_timings_from_two_machines_give_a_warning(toy, cubes, tmp_path, monkeypatch):
    pl.compare("toy-honest", cubes / "cube2.mps", out=tmp_path, repeats=1)
    other = identity.machine() | {"id": "other"}
    monkeypatch.setattr(identity, "machine", lambda: other)
    with pytest.warns(pl.PivotlabWarning, match="2 machines"):
        pl.compare("toy-honest", cubes, out=tmp_path, repeats=1)


def version_1(folder, *statements):
    with contextlib.closing(sqlite3.connect(folder / "results.sqlite")) as db:
        db.executescript((Path(__file__).parent / "store-version-1.sql").read_text())
        db.executescript(";".join(statements))
    return folder / "results.sqlite"


def test_a_store_of_format_1_is_migrated_whole_and_leaves_wal_mode(tmp_path):
    file = version_1(tmp_path, "PRAGMA journal_mode = WAL")
    content, before = file.read_bytes(), pl.load_comparison(tmp_path)
    assert file.read_bytes() == content and "no verdict" not in before.verdict
    with Store(tmp_path) as store:
        assert store._execute("PRAGMA journal_mode") == [("delete",)]
        assert store._execute("PRAGMA user_version") == [(3,)]
    after = pl.load_comparison(tmp_path)
    assert after.runs == before.runs and after.machines == before.machines != []


def test_a_store_of_format_1_that_grew_gives_no_verdict_on_time(tmp_path):
    version_1(
        tmp_path,
        "INSERT INTO comparisons SELECT 0, settings FROM comparisons",
        "INSERT INTO members SELECT 0, kind, member FROM members WHERE member NOT LIKE '%ipm%'",
    )
    comparison = pl.load_comparison(tmp_path)
    assert len(comparison.runs) == 4 and "never timed together" in comparison.verdict


def test_a_store_of_format_1_opens_and_others_are_refused(tmp_path):
    file = version_1(tmp_path)
    comparison = pl.load_comparison(tmp_path)
    assert comparison.contestants == ["highs-simplex", "highs-ipm"]
    assert [run.objective for run in comparison.runs] == pytest.approx([-0.05] * 2 + [125] * 2)
    with contextlib.closing(sqlite3.connect(file)) as db:
        db.execute("PRAGMA user_version = 4")
    with pytest.raises(pl.InputError, match="has format 4"):
        pl.load_comparison(tmp_path)
    shutil.copy(__file__, file)
    with pytest.raises(pl.InputError, match="not a database"):
        pl.load_comparison(tmp_path)
    with pytest.raises(pl.InputError, match="no results"):
        pl.load_comparison(tmp_path / "absent")
