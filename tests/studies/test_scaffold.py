import json
import sys

import pytest

from pivotlab import studies
from pivotlab.cli import main

STUDY = '''"""A study of cubes."""
from pivotlab.studies.scaffold import Claim, Figure, StudyReport, Table

def run(options):
    comparison = options.compare("first try", "highs-simplex", options.cases("klee-minty")[:2])
    optima = [run.objective for run in comparison.runs]
    return StudyReport(
        "Cubes",
        [Claim("Optima grow.", str(optima), optima[0] < optima[1]), Claim("Q", "-", None)],
        [Table("Optima", ["Seed", "Optimum"], [[options.seed, value] for value in optima])],
        [Figure("Growth", lambda figure: figure.subplots().plot(optima))],
    )
'''


def test_a_module_becomes_a_study(tmp_path, monkeypatch, capsys):
    pytest.importorskip("highspy")
    (tmp_path / "some_cubes.py").write_text(STUDY)
    monkeypatch.setattr(studies, "__path__", [*studies.__path__, str(tmp_path)])
    out = tmp_path / "out"
    assert main(["study"]) == main(f"study some-cubes --quick --seed 4 --out {out}".split()) == 0
    del sys.modules["pivotlab.studies.some_cubes"]
    printed = capsys.readouterr().out
    assert "A study of cubes." in printed and "1 hold here, 0 do not, and 1 are unclear" in printed
    tables = json.loads((out / "report.json").read_text())["tables"]
    assert tables["optima"] == [{"Seed": 4, "Optimum": 125}, {"Seed": 4, "Optimum": 625}]
    assert (out / "growth.pdf").exists() and (out / "first-try" / "results.sqlite").exists()
