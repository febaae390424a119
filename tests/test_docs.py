"""Run every Python block of the manual, and parse every command in it."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from pivotlab.cli import application

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.sweep  # `make docs` runs them, in CI too
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python_examples_run(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")))
    ran = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


@pytest.mark.sweep  # `make test` covers each in the tests of its topic
@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda p: p.name)
def test_the_example_scripts_run(script, tmp_path):
    ran = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


@pytest.mark.sweep
def test_the_notebook_on_searching_runs(tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "examples" / "searching.ipynb", 4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)
    shown = str([cell.get("outputs") for cell in notebook.cells])
    assert "looked at once" in shown and "scored" in shown and "by-shape chose" in shown


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_exist_and_take_those_flags(page):
    for block in blocks(page, "sh"):
        for line in re.findall(r"^pivotlab (.*)", block.replace("\\\n", " "), re.M):
            words, command = shlex.split(line, comments=True), typer.main.get_command(application())
            while hasattr(command, "commands"):
                command = command.commands[words.pop(0)]
            flags = {flag for parameter in command.params for flag in parameter.opts}
            assert {word for word in words if word.startswith("--")} <= flags, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(), flags=re.S)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_is_current():
    fresh = subprocess.check_output([sys.executable, ROOT / "tools" / "reference.py"], text=True)
    assert fresh == (ROOT / "docs" / "reference.md").read_text(), "run: make reference"


def test_each_figure_names_an_asv_benchmark():
    source = "".join(file.read_text() for file in (ROOT / "benchmarks" / "tracked").glob("*.py"))
    tables = (ROOT / "docs" / "performance.md").read_text().split("asv |\n|---|---|---|---|\n")[1:]
    rows = [row for table in tables for row in table.split("\n\n")[0].splitlines()]
    named = {row.split("|")[-2].strip(" `") for row in rows}
    assert named and named <= set(re.findall(r"^class (\w+)", source, re.M))
