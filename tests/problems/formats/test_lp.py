import gzip
import math
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import pivotlab as pl
from pivotlab.comparison.checking import awkward

SAMPLE = (Path(__file__).parent / "sample.lp").read_text()
INF = math.inf
MEANING = [
    *([3, 5.5, -1], [-INF, -2, -11], [14, 2, INF], [-INF, 0, -INF], [INF, 6, 4]),
    *([[1, 2, 1], [1, -1, 0], [3, 0, -1]], [[-2, 0.5, 0], [0.5, -1, 0], [0, 0, 0]], 7, True),
]
PROBLEMS = [each.case.load() for kind in ("linear", "quadratic") for each in awkward.trials(kind)]

pytestmark = pytest.mark.filterwarnings("error::pivotlab.errors.PivotlabWarning")


def test_the_sample(read, numbers):
    problem = read(SAMPLE, "case.lp")
    assert numbers(problem) == MEANING
    assert (problem.name, problem.row_names) == ("farm", ("labour", "mix", "R2"))


@pytest.mark.parametrize(
    "content",
    [
        SAMPLE.replace("\n", "\r\n").encode("utf-16"),
        SAMPLE.replace("\n", " \t\r\r").rstrip().encode("utf-8-sig"),
        gzip.compress(SAMPLE.lower().replace("z ", "é ").replace("farm", "ü").encode("latin-1")),
        SAMPLE.replace("Maximize\n", "MAX").replace("Subject To\n", "s.t.").replace("<=", "=<"),
        SAMPLE.replace(" + ", "+").replace(" <= ", "<").replace("5.5 y", "55e-1y"),
        SAMPLE.replace("14\n", "14").replace("x + 2 y", "y + x + y"),
        SAMPLE.replace("+ [ - 2 x ^2 + x * y - y^2 ] / 2", "- [x*x - .5 y*x] + [-y^2]/2"),
        SAMPLE.replace(" x", " bounds").replace(" y", " y[a-1,2]").replace("labour", "end"),
        SAMPLE.replace("y <= 6", "6 >= y").replace("End", "bin\ngen\nsemi\nend"),
    ],
    ids=range(9),
)
def test_other_spellings_in_a_file_with_no_extension(read, numbers, content):
    assert numbers(read(content, "CASE")) == MEANING


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5.5", "5,5", "line 3: '5,5' has a decimal comma"),
        ("14", "1.400,5", "line 5: '1.400,5' has a decimal comma"),
        ("End", "", "no End line. The file may be cut short"),
        ("End", "End\n x >= 1", "line 14: Expected nothing after End"),
        ("mix", "labour", "line 7: The row 'labour' repeats line 5"),
        ("<= 14", "<= 14 y", "line 6: Expected the end of the line"),
        ("<= 14", "<= y", "line 6: Expected a number"),
        ("<= 14", "", "line 7: Expected a sign and a term, or <="),
        ("<= 14", "<= nan", "NaN is not allowed"),
        ("<= 14", ">= 1e30", "No value can meet"),
        ("<= 14", "= 1 -> x <= 2", "Indicator constraints"),
        ("+ z <=", "+ [ z^2 ] <=", "Quadratic constraints"),
        ("+ z <=", "z <=", "line 6: Expected a sign"),
        ("+ z <=", "+ 1e999 z <=", "line 6: A coefficient must be finite"),
        ("y <= 2", "y >= 2", "line 7: Two relations"),
        ("2 y\n", "2 (y + x)\n", "line 5: '.y' would be read as one name"),
        ("2 y\n", "y/2\n", "no parentheses or division"),
        ("y^2", "y^3", r"line 3: Expected \^2"),
        ("- y^2", "+ y^2", "line 2: .*semidefinite|line 2: .*concave"),
        ("y <= 6", "2 y <= 6", "line 11: Expected a variable"),
        ("y <= 6", "y <= 6 + 1", "line 11: Expected the end"),
        ("Subject To", "Subjet To", "line 4: Expected a sign and a term, or Subject To"),
        ("Maximize", "max:", "line 2: Expected Minimize or Maximize"),
        ("End", "Generals\n x\nEnd", "line 13: .*--relax"),
        ("End", "Semi-Continuous\n y\nEnd", "Semi-continuous"),
        ("End", "SOS\n s: S1 :: x:1 y:2\nEnd", "SOS is not supported"),
        ("End", "General Constraints\n g: x = MAX ( y )\nEnd", "General Constraints is not"),
    ],
)
def test_a_fault_is_named_with_its_line(read, old, new, message):
    with pytest.raises(pl.InputError, match=message):
        read(SAMPLE.replace(old, new), "case.lp")


def test_relaxing_and_warnings(read):
    relaxed = read(SAMPLE.replace("End", "Binaries\n x\nGeneral y\nEnd"), "case.lp", relax=True)
    assert [*relaxed.lower[:2], *relaxed.upper[:2]] == [0, 0, 1, 6]
    for bound, message in (("Y <= 6", "line 11: .*misprint"), ("y <= -6", "stays at 0")):
        with pytest.warns(pl.PivotlabWarning, match=message):
            read(SAMPLE.replace("y <= 6", bound), "case.lp")


def test_what_is_written_reads_back_exactly(scratch, numbers):
    for problem in PROBLEMS:
        problem = problem.replace(c=problem.c / 3, offset=-0.1)
        pl.write(problem, scratch / "out.lp.gz")
        assert numbers(pl.read(scratch / "out.lp.gz")) == numbers(problem)
    odd = pl.LinearProgram([1, 2], [[1, 1]], 1, 2, row_names=["obj"], column_names=["a b", "end"])
    with pytest.warns(pl.PivotlabWarning, match="Columns are numbered"):
        pl.write(odd, scratch / "out.lp")
    assert pl.read(scratch / "out.lp").row_names == ("obj",)


def test_highs_reads_ours_and_we_read_its(scratch):
    highspy, file = pytest.importorskip("highspy"), str(scratch / "out.lp")
    for p in PROBLEMS:
        pl.write(p := p.replace(offset=2.5), file)
        highs = highspy.Highs()
        highs.silent()
        assert highs.readModel(file).name == "kOk"
        lp = highs.getLp()
        ranged = (p.row_lower > -INF) & (p.row_lower < p.row_upper) & (p.row_upper < INF)
        parts = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
        theirs = scipy.sparse.csc_array(parts, (lp.num_row_, lp.num_col_)).toarray()
        A = scipy.sparse.csr_array(p.A).toarray().repeat(1 + ranged, 0)
        assert np.array_equal(theirs, np.pad(A, ((0, 0), (0, 1))))
        columns = np.c_[[p.c, p.lower, p.upper], [2.5, 1, 1]]  # the constant is a fixed variable
        assert np.array_equal([lp.col_cost_, lp.col_lower_, lp.col_upper_], columns)
        ours = pl.solve(p)
        if ours.status == "optimal" and p.shape[1] < 20:
            highs.run()
            assert highs.getObjectiveValue() == pytest.approx(ours.objective, 1e-5, 1e-5)
            highs.writeModel(file)
            assert pl.solve(pl.read(file)).objective == pytest.approx(ours.objective, 1e-5, 1e-5)
