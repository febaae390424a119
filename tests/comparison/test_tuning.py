"""Searches with ranges and a budget. The toy's iterations are 100 a column over its stride."""

import json

import pytest

import pivotlab as pl
from pivotlab import registry
from pivotlab.comparison.tuning import space as spaces
from pivotlab.comparison.tuning import trials

pytest.importorskip("optuna")
PROBLEMS = {
    f"{family}{k}": pl.generators.lpgen(2, 2 + 3 * j + k)
    for j, family in enumerate(["ash", "beech", "cedar", "elm"])
    for k in range(3)
}
RANGE = "toy[stride=toy-even[size=1..60]|toy-stuck, laps=1|13]"


def tuned(grid=RANGE, **choices):
    return pl.tune(grid, PROBLEMS, **{"metric": "iterations", "repeats": 1} | choices)


def test_a_search_stops_losers_resumes_and_counts_its_looks(toy, tmp_path, monkeypatch):
    first = tuned(budget=8, out=tmp_path)
    fates = {trial.name: trial.fate for trial in first.trials}
    sizes = [t.numbers[k] for t in first.trials for k in t.numbers]
    assert (
        len(fates) == 8 and first.winner == f"toy[stride=toy-even[size={max(sizes):.0f}], laps=1]"
    )
    assert fates["toy[stride=toy-stuck, laps=1]"] == "stopped"  # it would run for 60 s
    assert first.dropped["toy[stride=toy-stuck, laps=1]"] == 1 and "unlucky" in str(first)
    assert first.score.value == pytest.approx(1 / max(sizes), rel=0.15)
    sides = [
        {first.families[p] for p in each.problems} for each in (first.training, first.held_out)
    ]
    assert (len(sides[0]), len(sides[1] - sides[0])) == (3, 1)
    assert "looked at once" in (tmp_path / "report.html").read_text()

    monkeypatch.setattr(trials.Trials, "_challenge", None)
    again = tuned(budget=8, out=tmp_path)
    assert again.trials == first.trials and again.held_out.measured == 0
    assert again.looks == 2 and "looked at 2 times" in str(again)


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        ("dual-simplex[perturbation=1e-4..1e-8]", "must rise"),
        ("dual-simplex[perturbation=0..1]", "at most 0.01"),
        ("dual-simplex[stall_limit=1.5..9]", "whole number"),
        ("dual-simplex[pricing=devex|dantzg, stall_limit=1..9]", "Did you mean dantzig"),
        ("dual-simplex[phase_one=1..2]", "range"),
        (["dual-simplex[stall_limit=1..9]", len], "takes names"),
    ],
)
def test_a_mistake_in_a_range_shows_before_any_run(grid, cause):
    with pytest.raises(pl.InputError, match=cause):
        pl.tune(grid, "no such folder")


def test_only_tune_takes_a_range():
    with pytest.raises(pl.InputError, match="only tune takes"):
        pl.algorithm("dual-simplex[perturbation=1e-8..1e-4]")


def test_a_space_holds_what_its_grid_does():
    grid = "dual-simplex[reinversion=every[iterations={}]|work, pricing=*, phase_one=*]|mehrotra"
    space = spaces.space_of([grid.format("3..5|9")])
    found = [str(registry.configure(name)) for name in spaces.every_point(space)]
    assert sorted(found) == sorted(map(str, registry.expand(grid.format("3|4|5|9"))))
    assert spaces.size(space) == len(found)
    usual = spaces.point(space, lambda each: each.usual)
    assert registry.configure(usual).full_name == registry.configure("dual-simplex").full_name


def test_a_range_near_one_keeps_its_digits():
    assert spaces.Range("f", 0.99, 0.9999, 0.995).spelled(0.99912345) == "0.99912"
    assert spaces.Range("f", 1e-8, 1e-4, 1e-6).spelled(1.23456e-7) == "1.23e-07"


@pytest.mark.sweep
def test_a_new_split_in_an_old_folder_is_told_of_the_leak(toy, tmp_path):
    notes = [tuned(budget=2, out=tmp_path, seed=seed).notes[0] for seed in range(3)]
    assert "trained on" not in notes[0] and "trained on 3 of them" in " ".join(notes)


@pytest.mark.sweep
def test_a_copy_of_a_training_problem_is_not_held_out(toy):
    copies = {f"copy of {name}": PROBLEMS[name] for name in ("ash0", "beech0", "cedar0", "elm0")}
    halves = {name: "copy" in name or "2" in name for name in PROBLEMS | copies}
    with pytest.warns(pl.PivotlabWarning, match="is the same as"):
        tuning = pl.tune(RANGE, PROBLEMS | copies, metric="iterations", budget=2, families=halves)
    digests = [{e.digest for e in c.problem_entries} for c in (tuning.training, tuning.held_out)]
    assert not digests[0] & digests[1] and len(digests[1]) == 4


@pytest.mark.sweep
def test_a_search_by_time_runs_on_dask_and_from_the_command_line(tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    from pivotlab.cli import main

    where = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, protocol="tcp", **where) as c:
        flags = f"--budget 5 --repeats 2 --json --out {tmp_path} --scheduler {c.scheduler_address}"
        grid = "dual-simplex[reinversion=every[iterations=1..3000]]"
        assert main(["tune", grid, "-p", "generated:size<1500", *flags.split()]) == 0
    found = json.loads(capsys.readouterr().out)
    assert len(found["trials"]) == 5 and found["winner"] in [t["name"] for t in found["trials"]]
    assert "Dask cluster" in (tmp_path / "report.html").read_text()
