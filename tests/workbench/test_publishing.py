"""`pivotlab new`, the benchmark classes, and the tutorial."""

import json
import runpy
from pathlib import Path

import pytest

import pivotlab as pl
from pivotlab.cli import main
from pivotlab.scaffolding.package import public_roles

ROOT = Path(__file__).parents[2]


def counted(folder):
    pl.load_plugin(folder / "my_idea" / "__init__.py")
    suite = runpy.run_path(str(folder / "benchmarks" / "benchmarks.py"))
    counts = suite["Counts"]()
    (name,) = counts.params
    counts.setup(name)
    return counts.track_iterations(name), counts.track_unsolved(name)


def worsen(folder):
    source = folder / "my_idea" / "__init__.py"
    source.write_text(source.read_text().replace("merit = gain", "merit = gain ** 0.0"))


@pytest.mark.sweep
def test_the_package_counts_more_iterations_for_a_worse_rule(tmp_path, capsys):
    folder = tmp_path / "my-idea"
    assert main(["new", str(folder)]) == 0
    assert ROOT.as_uri() in json.loads((folder / "asv.conf.json").read_text())["install_command"][0]
    before, unsolved = counted(folder)
    worsen(folder)
    assert unsolved == 0 and counted(folder)[0] > 1.2 * before
    assert main(["new", str(folder)]) == 2 and "exists already" in capsys.readouterr().err


@pytest.mark.parametrize("given", [["json"], ["2x"], ["devex"], ["fine", "--role", "bassis"]])
def test_a_bad_name_or_role_writes_nothing(tmp_path, given):
    assert main(["new", str(tmp_path / given[0]), *given[1:]]) == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.sweep
@pytest.mark.parametrize("role", public_roles())
def test_each_roles_package_passes_its_check(tmp_path, role):
    assert main(["new", str(tmp_path / "my-idea"), "--role", role]) == 0
    pl.load_plugin(tmp_path / "my-idea" / "my_idea" / "__init__.py")
    assert (report := pl.check("my-idea")).passed, str(report)


@pytest.mark.sweep
def test_the_tutorial_runs(tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "examples" / "tutorial.ipynb", 4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)
    shown = "".join(
        out.get("text", "") for cell in notebook.cells for out in cell.get("outputs", ())
    )
    assert "raised IndexError in ShortColumns.choose" in shown
    assert (tmp_path / "iterations.pdf").exists()
    assert (tmp_path / "short-columns" / "asv.conf.json").exists()
