import csv
import json
import os
import re
import shutil
import subprocess
from math import nan

import numpy as np
import pytest

import pivotlab as pl
from pivotlab.comparison.records import Measurement, Outcome
from pivotlab.comparison.store import Plan

NASTY = ["<img src=x>", "=1+1", r"\input{x}$\bad$_%", "[bold]a[/b]|b", "\x1b[2J"]


@pytest.fixture(scope="module")
def written(simulated, tmp_path_factory):
    seconds = np.random.default_rng(0).lognormal(-4, 1, (5, 5))
    seconds[1, 2] = nan
    comparison = simulated(seconds, NASTY, [{"role": name} for name in NASTY], NASTY)
    paths = comparison.save(tmp_path_factory.mktemp("report"), "all")
    return comparison, {path.name: path for path in paths}


def test_names_stay_text(written):
    comparison, files = written
    for html in (files["report.html"].read_text(), comparison._repr_html_()):
        assert "&lt;img src=x&gt;" in html and NASTY[0] not in html
    latex = files["report.tex"].read_text()
    assert r"\textbackslash{}input\{x\}\$" in latex and r"\input" not in latex
    assert r"\[bold\]a\[/b\]\|b" in files["report.md"].read_text()
    assert NASTY[3] in str(comparison) and "\x1b" not in str(comparison)
    with files["runs.csv"].open() as stream:
        assert {row["problem"] for row in csv.DictReader(stream)} >= {"'=1+1", NASTY[2]}


def test_exports_hold_every_run(written):
    comparison, files = written
    runs = json.loads(files["report.json"].read_text())["tables"]["runs"]
    assert [run["seconds"] for run in runs] == [run.seconds for run in comparison.runs]
    assert comparison.to_frame()["outcome"].value_counts().to_dict() == {
        "solved": 24,
        "timed-out": 1,
    }
    assert files["performance-profiles.pdf"].read_bytes().startswith(b"%PDF")
    with pytest.raises(pl.InputError, match="Did you mean latex"):
        comparison.save(files["report.md"].parent, "latx")


def test_the_page_needs_no_other_file(written):
    html = written[1]["report.html"].read_text()
    assert set(re.findall(r'(?:src|href)="([^,"]*)', html)) == {"data:image/svg+xml;base64"}


@pytest.mark.sweep
def test_a_browser_sorts_the_tables(simulated, tmp_path):
    if not (browser := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    (page,) = simulated([[0.1], [0.009], [0.02]]).save(tmp_path)
    head = "[...document.querySelectorAll('th')].find(th => th.textContent == '#1')"
    click = f"<script>{head}.click()</script>"
    page.write_text(page.read_text() + click)
    flags = ["--headless", "--disable-background-networking", f"--user-data-dir={tmp_path}/b"]
    command = [browser, *flags, *["--no-sandbox"] * (os.getuid() == 0), "--dump-dom", page.as_uri()]
    html = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    assert re.findall(r"<td>(p\d)</td>", html) == ["p1", "p2", "p0"]


def test_contestants_that_disagree_are_flagged(simulated):
    shape = simulated([[1, 1]])
    runs = [
        Measurement(name, "p0", Outcome.SOLVED, status="optimal", seconds=1, objective=value)
        for name, value in (("c0", 1.0), ("c1", 1.1))
    ]
    plan = Plan(shape.settings, shape.contestant_entries, shape.problem_entries, [])
    assert "disagree on p0: c0 finds 1 but c1 finds 1.1" in str(pl.Comparison(plan, runs))


def test_a_report_with_nothing_solved(simulated, tmp_path):
    (page,) = simulated([[nan, nan]]).save(tmp_path)
    assert "nothing to compare" in page.read_text()
