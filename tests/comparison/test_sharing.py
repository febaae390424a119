"""Stores that are damaged, old, merged or bundled."""

import contextlib
import json
import shutil
import sqlite3
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest

import pivotlab as pl
from pivotlab.comparison.storing import archive
from pivotlab.comparison.storing.store import Store

PLUGIN = """
import pathlib, pivotlab as pl, neighbour
pathlib.Path({witness!r}).touch()

@pl.register("reader")
def reader(problem):
    result = pl.solve(problem, neighbour.PEER)
    result.counts = {{"read": int(pathlib.Path("data/number.txt").read_text())}}
    return result
"""


def old_store(folder, version, edit=lambda text: text):
    folder.mkdir(exist_ok=True)
    with contextlib.closing(sqlite3.connect(folder / "results.sqlite")) as db:
        db.executescript(edit((Path(__file__).parent / f"store-version-{version}.sql").read_text()))
    return folder


def test_a_store_of_format_2_opens_whole(tmp_path):
    before = pl.load_comparison(old_store(tmp_path, 2))
    assert [run.objective for run in before.runs] == pytest.approx([-0.05] * 2 + [125] * 2)
    Store(tmp_path).close()
    after = pl.load_comparison(tmp_path)
    assert (after.runs, after.machines, after.origin) == (
        before.runs,
        before.machines,
        before.origin,
    )
    assert "no verdict" not in after.verdict and after.machines and after.origin
    old_store(tmp_path / "bad", 2, lambda text: text.replace('"samples"', '"sampler"'))
    with pytest.raises(pl.InputError, match="is damaged"):
        pl.load_comparison(tmp_path / "bad")


@pytest.mark.parametrize("flips", [150, pytest.param(10_000, marks=pytest.mark.sweep)])
def test_no_changed_bit_goes_unnoticed(flips, tmp_path):
    Store(old_store(tmp_path, 2)).close()
    whole, file = pl.load_comparison(tmp_path), tmp_path / "results.sqlite"
    data, random, partial = file.read_bytes(), np.random.default_rng(0), 0
    for place in random.choice(np.flatnonzero(np.frombuffer(data, np.uint8)), flips):
        changed = bytearray(data)
        changed[place] ^= 1 << random.integers(8)
        file.write_bytes(changed)
        with contextlib.suppress(pl.InputError), warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            found = pl.load_comparison(tmp_path)
            assert all(run in whole.runs for run in found.runs)
            if (found.runs, found.machines) != (whole.runs, whole.machines):
                assert "is damaged" in found.notes[0] and said
                partial += 1
    assert partial > flips / 10


def test_damage_is_named_and_the_rest_is_kept(tmp_path):
    Store(old_store(tmp_path, 2)).close()
    with contextlib.closing(sqlite3.connect(tmp_path / "results.sqlite")) as db, db:
        db.execute("UPDATE runs SET measurement = measurement || ' ' WHERE serial = 3")
        db.execute("DELETE FROM runs WHERE serial = 4")
    with pytest.warns(pl.PivotlabWarning, match=r"runs \(highs-simplex on cube\); record 4"):
        assert pl.load_comparison(tmp_path).problems == ["beale"]


@pytest.mark.filterwarnings("ignore:The timings come from")
@pytest.mark.parametrize("version", [1, 2])
def test_merged_stores_compare_counts_and_never_pair_times(version, tmp_path):
    folders = [old_store(tmp_path / name, version) for name in ("simplex", "ipm")]
    for folder, other in zip(folders, ("ipm", "simplex")):
        with contextlib.closing(sqlite3.connect(folder / "results.sqlite")) as db, db:
            db.execute(f"DELETE FROM members WHERE member LIKE '%highs-{other}%'")
            sitting = '"sitting": "'
            db.execute(
                "UPDATE runs SET measurement = replace(measurement, ?, ?)",
                (sitting, sitting + other),
            )
    merged = pl.merge(folders, tmp_path / "both")
    assert merged.runs == pl.load_comparison(tmp_path / "both").runs and len(merged.runs) == 4
    assert "never timed together" in merged.verdict
    assert merged.analysis("iterations").ratio("highs-ipm", both_solved=True).value > 0
    other = old_store(tmp_path / "other", version, lambda text: text.replace("60.0", "9.0"))
    with pytest.raises(pl.InputError, match=r"time_limit \(60.0 and 9.0\)"):
        pl.merge([folders[0], other], tmp_path / "none")


def test_a_bundle_is_repeated_without_the_folder_that_it_came_from(cubes, tmp_path):
    pytest.importorskip("highspy")
    (home := tmp_path / "home").joinpath("data").mkdir(parents=True)
    (home / "data" / "number.txt").write_text("7")
    (home / "neighbour.py").write_text("PEER = 'highs-simplex'")
    (home / "ideas.py").write_text(PLUGIN.format(witness=str(witness := tmp_path / "ran")))
    names = "Ours=reader", "highs-ipm[presolve=false]", "--plugin", "ideas.py", "--repeats", "1"
    command = sys.executable, "-m", "pivotlab", "compare", *names, "-p", f"{cubes}:rows<4"
    subprocess.run([*command, "-p", "klee-minty:*-4", "--format", "json"], cwd=home, check=True)
    (home / "neighbour.py").write_text("raise SystemExit('edited since')")
    members = pl.bundle(home / "pivotlab-results", file := tmp_path / "paper.zip")
    assert {"sources/0/ideas.py", "sources/0/data/number.txt", "requirements.txt"} < set(members)
    (cubes / "cube2.mps").write_text("")
    with pytest.raises(pl.InputError, match=r"cube2.*changed"):
        pl.bundle(home / "pivotlab-results", file)
    shutil.rmtree(home), shutil.rmtree(cubes), witness.unlink()
    assert pl.load_comparison(file).problems == ["cube2", "cube3", "klee-minty-4"]
    with pytest.raises(pl.InputError, match="--trust"):
        pl.rerun(file, tmp_path / "again")
    assert not witness.exists()
    rerun = pl.rerun(file, tmp_path / "again", trust=True)
    assert rerun.identical and rerun.held == {"time": True, "iterations": True}
    assert rerun.repeated.runs[0].counts == {"read": 7}
    rerun.repeated.runs[0].counts["read"] = 8
    assert "cube2 (read)" in str(type(rerun)(rerun.original, rerun.repeated))


@pytest.mark.sweep
def test_a_bundle_holds_python_objects_but_only_the_checksums_of_public_files(data, tmp_path):
    field = {"Mine": lambda problem: pl.solve(problem, "highs-ipm"), "Theirs": "highs-simplex"}
    pl.compare(field, ["netlib:afiro", pl.generators.beale()], out=tmp_path, strict=True)
    members = pl.bundle(tmp_path, tmp_path / "b.zip")
    assert sum(name.startswith("objects/") for name in members) == 2 and "afiro" not in str(members)
    rerun = pl.rerun(tmp_path / "b.zip", tmp_path / "again", trust=True)
    assert rerun.identical and len(rerun.differences) == 4


@pytest.mark.parametrize(
    ("name", "size", "refusal"),
    [
        *((name, 1, "leaves its folder") for name in ("../up", "/top", "a/../../b", "c:\\d")),
        ("large", 10**6, "limits of a bundle"),
        ("results.sqlite", 1, "not the file that was packed"),
    ],
)
def test_a_bad_bundle_is_refused(name, size, refusal, tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MOST_BYTES", 10**5)
    with zipfile.ZipFile(tmp_path / "bad.zip", "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("manifest.json", json.dumps({"version": 1, "sha256": {name: ""}}))
        file.writestr(name, b"0" * size)
    with pytest.raises(pl.InputError, match=refusal):
        pl.load_comparison(tmp_path / "bad.zip")
