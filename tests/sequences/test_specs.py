import contextlib
import gzip
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pivotlab as pl
from pivotlab.problems.formats.specs import KEYWORDS, read_specs
from pivotlab.sequences.specs_options import name_with

TEXT = """* a comment
Begin a test
  Maximize
  RHS = Demand2  * a set's name keeps its case
  Iterations: 1.0D3
  Feas tol, 1.0e-8
  Nonlinear constraints 2
  Nonlin Jac var 3
  Lagrangian No
  Verify
End a test
"""
VALUES = {
    "maximize": True,
    "rhs": "Demand2",
    "iterations": 1000,
    "feasibility tolerance": 1e-8,
    "nonlinear constraints": 2,
    "nonlinear jacobian variables": 3,
    "lagrangian": False,
    "verify": True,
}
RESAVED = {
    "clean": TEXT.encode(),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "tabs": TEXT.replace(" ", "\t").replace("\n", " \n\n").strip().encode(),
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "latin-1": TEXT.replace("comment", "résumé").encode("latin-1"),
    "upper-case": TEXT.upper().replace("DEMAND", "Demand").encode(),
    "gzip": gzip.compress(TEXT.encode()),
}


@pytest.fixture
def specs(tmp_path):
    def read(*lines):
        (tmp_path / "run.spc").write_text("\n".join(["Begin", *lines, "End"]))
        return read_specs(tmp_path / "run.spc")

    return read


@pytest.mark.parametrize("form", RESAVED)
def test_a_resaved_file_reads_the_same(tmp_path, form):
    (tmp_path / "mes réglages").write_bytes(RESAVED[form])
    assert read_specs(tmp_path / "mes réglages").values == VALUES


@pytest.mark.parametrize(
    ("line", "keyword"),
    [
        ("Row tolerance 1", "row tolerance"),
        ("Row 1", "row tolerance"),
        ("Major 5", "major iterations"),
        ("Iterations limit 5", "iterations"),
        ("Opt 1", "optimality tolerance"),
        ("Obj COST", "objective"),
        ("Scale Yes", "scale option"),
        ("Verify level 3", "verify"),
        ("Min", None),
        ("Nonlinear 3", None),
    ],
)
def test_keywords_may_be_shortened_while_they_are_unambiguous(specs, line, keyword):
    if keyword is None:
        with pytest.raises(pl.InputError, match=r"line 2: .* may mean"):
            specs(line)
    else:
        assert list(specs(line).values) == [keyword]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Feasability tolerance 1e-6", "line 2: .*Did you mean feasibility tolerance"),
        ("Pivot tolerance 0,5", "decimal comma"),
        ("Iterations 2.5", "whole number"),
        ("Iterations", "one value"),
        ("Penalty parameter NaN", "NaN"),
        ("Lagrangian perhaps", "Yes or No"),
        ("End", "line 3: Options stand between"),
    ],
)
def test_a_fault_is_named_with_its_line(specs, line, message):
    with pytest.raises(pl.InputError, match=message):
        specs(line)


def test_a_file_cut_short_is_refused(tmp_path):
    (tmp_path / "short").write_text(TEXT[:-12])
    with pytest.raises(pl.InputError, match="cut short"):
        read_specs(tmp_path / "short")


@pytest.mark.parametrize("line", ["Rows 100", "Elements 5000", "Old basis file 11"])
def test_storage_hints_and_units_are_accepted_with_a_note(specs, line):
    with pytest.warns(pl.PivotlabWarning, match="line 2: .* not used"):
        assert specs(line).values == {}


def test_options_become_part_of_the_name(specs):
    options = specs(
        "Aij tolerance 1e-12",
        "Factorization frequency 30",
        "Partial price 4",
        "Crash option 1",
        "Scale option 0",
        "Pivot tolerance 1e-6",
    )
    assert name_with(options, "primal-simplex[basis=reid]") == (
        "primal-simplex[basis=reid[drop_tolerance=1e-12], reinversion=every[iterations=30], "
        "crash=triangular, scaling=none, pivot_tolerance=1e-06, pricing=partial[segments=4]]"
    )
    options = specs(
        "Hessian dimension 7",
        "Linesearch tolerance 0.5",
        "Penalty parameter 3",
        "Superbasics limit 9",
        "Subspace tolerance 0.2",
        "Minor iterations 8",
        "Row tolerance 1e-7",
    )
    name = name_with(options, "projected-lagrangian")
    for part in (
        "hessian_dimension=7",
        "curvature=0.5",
        "parameter=3.0",
        "limit=9",
        "minor_iterations=8",
    ):
        assert part in name
    with pytest.warns(pl.PivotlabWarning, match="Partial price does not apply to dual-simplex"):
        name_with(specs("Partial price 4"), "dual-simplex")
    with pytest.raises(pl.InputError, match=r"line 2: .* says otherwise"):
        name_with(specs("Scale option 0"), "dual-simplex[scaling=equilibrate]")
    with pytest.raises(pl.InputError, match=r"line 2: .* at least 1"):
        name_with(specs("Factorization frequency 0"), "dual-simplex")


WORDS = [
    *KEYWORDS,
    "Begin",
    "End",
    "\n",
    "\n",
    "yes",
    "1",
    "0,5",
    "1e400",
    "-3",
    "*",
    "=",
    "r",
    "n",
]
LINES = st.lists(st.sampled_from(WORDS) | st.text(max_size=3), max_size=8).map(" ".join)


def reads_or_is_refused(folder, text):
    (folder / "fuzzed").write_bytes(f"Begin\n{text}\nEnd".encode(errors="replace"))
    with contextlib.suppress(pl.InputError), warnings.catch_warnings(action="ignore"):
        assert name_with(read_specs(folder / "fuzzed"), "primal-simplex").startswith("primal")


@given(text=LINES)
def test_fuzzed_files(tmp_path, text):
    reads_or_is_refused(tmp_path, text)


@pytest.mark.sweep
@settings(max_examples=60_000)
@given(text=LINES)
def test_many_fuzzed_files(tmp_path, text):
    reads_or_is_refused(tmp_path, text)
