import csv
import json
import os
import re
import shlex
import shutil
import subprocess
from math import nan

import matplotlib.figure
import numpy as np
import pytest

import pivotlab as pl
from pivotlab.cli import main
from pivotlab.comparison.storing.records import Measurement, Outcome, Plan, ProblemEntry, Settings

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
    latex = files["report.tex"].read_text().replace(r"\allowbreak{}", "")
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


def crowd(simulated, count):
    names = [
        f"primal-simplex[pricing=규칙-{k}, reinversion=any[first=WORK_É]]" for k in range(count)
    ]
    seconds = np.random.default_rng(0).lognormal(-4, 1, (5, count))
    return simulated(seconds, names, problems=[*NASTY[:3], "한국전력", "W" * 60 + "\u03b1"])


@pytest.mark.parametrize("count", [2, 8, pytest.param(40, marks=pytest.mark.sweep)])
def test_every_line_is_labelled_and_keeps_its_colour(count, simulated):
    def colours(**choices):
        figure = matplotlib.figure.Figure()
        comparison._document(**choices).figures[0].draw(figure)
        lines = [axes.get_lines() for axes in figure.axes]
        assert all(len({line.get_color() for line in each}) == len(each) for each in lines)
        return {line.get_label().split()[0]: line.get_color() for each in lines for line in each}

    comparison = crowd(simulated, count)
    assert list(colours()) == [f"#{k + 1}" for k in range(count)]
    assert colours() == colours(metric="iterations", baseline=comparison.contestants[-1])


@pytest.mark.parametrize(
    ("engine", "count", "is_included"),
    [
        ("pdflatex", 8, True),
        *(
            pytest.param(engine, count, is_included, marks=pytest.mark.sweep)
            for engine in ("pdflatex", "xelatex", "lualatex")
            for count, is_included in ((2, False), (40, True))
        ),
    ],
)
def test_latex_builds_within_the_margins(engine, count, is_included, simulated, tmp_path):
    if not shutil.which(engine):
        pytest.skip(f"{engine} is not installed")
    file, *_ = crowd(simulated, count).save(tmp_path, "latex" if is_included else "latex,pdf")
    if is_included:
        (file := tmp_path / "paper.tex").write_text(
            r"\documentclass{article}\usepackage{booktabs,longtable}"
            r"\begin{document}\input{report}\end{document}"
        )
    command = [engine, "-interaction=nonstopmode", "-halt-on-error", file.name]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    log = file.with_suffix(".log").read_text(errors="replace")
    assert run.returncode == 0 and "Overfull" not in log and "Missing char" not in log, log


def test_the_breakdowns(simulated):
    shape = simulated(np.ones((4, 2)))
    problems = [ProblemEntry(f"p{k}", str(k), rows=10**k) for k in range(4)]
    seconds = {"c0": [1e-4, 2e-3, 0.02, 0.2], "c1": [1e-4, 4e-3, 0.16, 0.2]}
    runs = [
        Measurement(
            name, p.name, Outcome.SOLVED, copy, "optimal", time * (1 + 3 * copy), 1, steps, 0
        )
        for name, times in seconds.items()
        for p, time, steps in zip(problems, times, [5, 5, 5 + (name == "c1"), 5])
        for copy in (0, 1)
    ]
    plan = Plan(Settings(permutations=1), shape.contestant_entries, problems, [])
    tables = json.loads(pl.Comparison(plan, runs)._document().json())["tables"]
    brackets = {
        r["The slowest took"]: (r["Problems"], r["Ratio"].split()[0])
        for r in tables["by-time-bracket"]
    }
    assert brackets == {
        "all": (4, "2"),
        "1 ms or more": (3, "2.52"),
        "10 ms or more": (2, "2.83"),
    }
    assert [row["Ratio"] for row in tables["by-size"][1::2]] == ["1", "2", "8", "1"]
    (paths,) = tables["where-the-path-differs"]
    assert (paths["Path differs"], paths["Ratio there"], paths["Same path"]) == (1, "8", 3)
    assert [row["Median spread"] for row in tables["spread-over-permutations"]] == pytest.approx(
        [4, 4]
    )


def test_the_reports_command_repeats_it(toy, cubes, tmp_path, capsys):
    def report(*arguments):
        assert (
            main([*map(str, arguments), "--json", "--out", str(tmp_path), "--format", "pdf"]) == 0
        )
        return json.loads(capsys.readouterr().out)

    flags = "--seed", 7, "--tolerance", 1e-7, "--metric", "strides", "--convergence", "cube3"
    first = report("compare", "toy[laps=1|2]", "-p", cubes, "--plugin", toy, "--repeats", 1, *flags)
    assert first == report(*shlex.split(first["command"])[1:])
    assert (
        first["tables"]["contestants"][1]["Full configuration"]
        == "toy[stride=toy-even[size=1], laps=2]"
    )
    assert (tmp_path / "convergence-on-cube3.pdf").exists()
    with pytest.raises(pl.InputError, match="Did you mean cube"):
        pl.load_comparison(tmp_path).save(tmp_path, convergence="cube")
