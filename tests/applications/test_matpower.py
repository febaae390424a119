import contextlib
import gzip
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pivotlab as pl
from pivotlab.applications import power

TEXT = (Path(power.__file__).parent / "seven_bus.case").read_text()


def cost(path):
    return pl.solve(pl.read(path, segments=4)).objective


def edited(tmp_path, *changes):
    text = TEXT
    for old, new in zip(changes[::2], changes[1::2]):
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "case.m").write_text(text)
    return tmp_path / "case.m"


RESAVED = {
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "tabs": re.sub(" +", "\t", TEXT).replace("\n", " \n\n").rstrip().encode(),
    "utf-16": TEXT.encode("utf-16"),
    "bom": TEXT.encode("utf-8-sig"),
    "latin-1": ("% Zürich's grid\n" + TEXT).encode("latin-1"),
    "lower-case": TEXT.lower().encode(),
    "gzip": gzip.compress(TEXT.encode()),
    "commas": re.sub(r"(?<=\d) +(?=[-\d])", ",", TEXT).encode(),
    "no-semicolons": TEXT.replace(";", "").encode(),
    "continued": TEXT.replace("  220", " ... kV\n 220").encode(),
    "names": (TEXT + "mpc.bus_name = {\n'a%}';\n'b';\n};\n%{\nmpc.bus = 1;\n%}\nend\n").encode(),
}


@pytest.mark.parametrize("form", RESAVED)
def test_a_resaved_case_reads_the_same(tmp_path, form):
    (tmp_path / "réseau nord").write_bytes(RESAVED[form])
    assert cost(tmp_path / "réseau nord") == cost(edited(tmp_path))


def test_what_is_out_of_service_is_left_out_and_zeros_have_their_meanings(tmp_path):
    changes = "70  1   25", "70  4   25", "180  1  160", "180  0  160", "0.05  160", "0.05  0"
    changes += "120  0  0  0     0  1  -30  30;\n    20", "120  0  0  0     0  0  -30  30;\n    20"
    grid = power.read_case(edited(tmp_path, *changes))
    assert grid.buses.number.tolist() == [10, 20, 30, 40, 50, 60]
    assert grid.generators.number.tolist() == [1, 2, 4]
    assert grid.branches.number.tolist() == [1, 2, 4, 5, 6, 7, 8]
    assert (grid.branches.rating[0], *grid.branches.tap[[0, -1]]) == (np.inf, 1, 0.98)


def with_costs(tmp_path, row):
    rows = re.findall(r"    2  0  0  3 .*", TEXT)
    return edited(tmp_path, *(part for old in rows for part in (old, row)))


def test_piecewise_and_cubic_costs(tmp_path):
    assert cost(with_costs(tmp_path, "1 0 0 3  0 0  50 500  60 700;")) == 4 * 500 + 20 * 246
    cubic = with_costs(tmp_path, "2 0 0 4  0.001 0 0 0;")
    assert cost(cubic) > 0.001 * 4 * (446 / 4) ** 3
    with pytest.raises(pl.InputError, match=r"degree 3.*--segments"):
        pl.read(cubic)


@pytest.mark.parametrize("row", ["1 0 0 3  0 0  50 500  60 510;", "2 0 0 3  -1 0 0;"])
def test_a_nonconvex_cost_is_refused(tmp_path, row):
    with pytest.raises(pl.InputError, match=r"generator 1 .* not convex"):
        cost(with_costs(tmp_path, row))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mpc.branch", "mpc.lines", "no mpc.branch table"),
        ("mpc.gencost", "mpc.other", "no mpc.gencost table"),
        ("'2'", "'1'", "line 3: Only version 2"),
        ("60  70  0.030", "60  71  0.030", "line 35: Bus 71 is not in mpc.bus"),
        ("0.030", "0,030", "line 35: '0,030' has a decimal comma"),
        ("0.030", "NaN", "line 35: NaN"),
        ("0.030  ", "", "line 35: This row has 12 numbers"),
        ("70  1   25", "60  1   25", "line 14: This bus number is repeated"),
        ("48   40;\n];", "48   40;", "cut short"),
        ("48   40;\n];", "48   40;\n];\nmpc.bus(:, 3) = 0;", "line 45: .* this is code"),
        ("48   40;\n];", "48   40;\n] * 2;", "this is code"),
        ("0.030  0.120", "0.030  0", r"branch:9 \(60-70\) has no reactance"),
        ("320  40", "30  40", "line 19: Pmin is above Pmax"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(pl.InputError, match=message):
        cost(edited(tmp_path, old, new))


TOKENS = re.split(r"(\s+)", TEXT)
JUNK = [
    "",
    "0",
    "1",
    "-1",
    "4",
    "1e300",
    "1e-300",
    "Inf",
    "-Inf",
    "[",
    "];",
    "{",
    "'",
    "...",
    "%",
    ";",
]
EDITS = st.lists(
    st.tuples(st.integers(0, len(TOKENS) - 1), st.sampled_from(JUNK) | st.text(max_size=3)),
    max_size=4,
)


def reads_or_is_refused(folder, edits):
    tokens = [dict(edits).get(k, token) for k, token in enumerate(TOKENS)]
    (folder / "fuzzed.m").write_bytes("".join(tokens).encode(errors="replace"))
    with contextlib.suppress(pl.InputError):
        problem = pl.read(folder / "fuzzed.m", segments=2)
        assert pl.solve(problem, time_limit=10).status != "time-limit"


@given(edits=EDITS)
def test_fuzzed_cases(tmp_path, edits):
    reads_or_is_refused(tmp_path, edits)


@pytest.mark.sweep
@settings(max_examples=40_000)
@given(edits=EDITS)
def test_many_fuzzed_cases(tmp_path, edits):
    reads_or_is_refused(tmp_path, edits)
