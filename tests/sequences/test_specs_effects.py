"""Every SPECS keyword acts, or says that it does not."""

import warnings

import pytest

import pivotlab as pl
from pivotlab.problems.formats.specs import KEYWORDS
from pivotlab.sequences.specs_options import _settings

#: Those that the deck itself acts on, and that are no algorithm's option.
OF_THE_DECK = {
    *("minimize", "maximize", "objective", "rhs", "ranges", "bounds", "iterations", "solution"),
    *("cycle limit", "derivative level", "log frequency"),
    *(keyword for keyword in KEYWORDS if keyword.startswith("nonlinear")),
}
OBJECTIVE = "def objective(x):\n    return x @ x\n"


@pytest.fixture
def notes(tmp_path):
    def read(lines, functions=None, algorithm=None):
        pl.write(pl.generators.beale(), tmp_path / "model.mps")
        (tmp_path / "run.spc").write_text(f"Begin\n{lines}\nEnd\n")
        (tmp_path / "model.py").write_text(functions or "")
        files = tmp_path / "model.mps", tmp_path / "run.spc", functions and tmp_path / "model.py"
        with warnings.catch_warnings(record=True, action="always") as caught:
            pl.Deck(*files, algorithm)
        return " ".join(str(each.message) for each in caught)

    return read


def test_a_keyword_that_sets_nothing_says_so(notes):
    for keyword in KEYWORDS.keys() - OF_THE_DECK:
        assert _settings(keyword, 1) or "not used" in notes(f"{keyword} 1"), keyword


@pytest.mark.parametrize(
    ("lines", "functions", "algorithm"),
    [
        ("Crash option 0", OBJECTIVE, None),
        ("Crash option 0", None, "reduced-gradient[general_loop=true]"),
        ("Scale option 0", OBJECTIVE, None),
        ("Penalty parameter 2", OBJECTIVE, "projected-lagrangian"),
        ("Major iterations 2", OBJECTIVE, "projected-lagrangian"),
        ("Superbasics limit 2", None, "reduced-gradient"),
        ("Hessian dimension 2", None, "reduced-gradient"),
        ("Linesearch tolerance 0.5", None, "reduced-gradient"),
        ("Verify", None, "reduced-gradient"),
        ("Derivative level 3", None, None),
        ("Nonlinear Jacobian variables 2", OBJECTIVE, None),
    ],
)
def test_an_option_with_nothing_to_work_on_says_so(notes, lines, functions, algorithm):
    assert "has no effect" in notes(lines, functions, algorithm)


def test_an_option_that_acts_gets_no_note(notes):
    assert not notes("Crash option 0\nScale option 0", None, "reduced-gradient")
    assert not notes("Superbasics limit 9\nLinesearch tolerance 0.5\nVerify", OBJECTIVE)
