import os
import re
import subprocess

import numpy as np
import pytest

import pivotlab as pl
from pivotlab.problems.result import AT_LOWER, AT_UPPER, BASIC, FIXED, FREE, SUPERBASIC

PROBLEM = pl.LinearProgram(
    np.ones(5),
    np.ones((3, 5)),
    *([0, 1, 0], [2, 1, 9], [0, 0, 0, -np.inf, 0], [9, 9, 9, np.inf, 9]),
    row_names=["a", "b b", "c"],
    column_names=["u", "v", "w w", "x", "y"],
)


def basis(tmp_path, *lines):
    (tmp_path / "b.bas").write_text("\r\n".join(lines), "utf-16")
    return pl.read_basis(tmp_path / "b.bas", PROBLEM)


def test_records_and_a_round_trip(tmp_path):
    lines = "name x", " xu u a", "* note", " XL v         b b", " UL w w", " SB y 2.5", "ENDATA"
    first = basis(tmp_path, *lines)
    pl.write_basis(tmp_path / "again.gz", PROBLEM, first)
    for status in (first, pl.read_basis(tmp_path / "again.gz", PROBLEM)):
        assert status.columns.tolist() == [BASIC, BASIC, AT_UPPER, FREE, SUPERBASIC]
        assert status.rows.tolist() == [AT_UPPER, FIXED, BASIC]
        assert status.values[2:].tolist() == [9, 0, 2.5]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([" XL u a"], "line 1: A basis file starts with NAME"),
        (["NAME", " XL u a"], "cut short"),
        (["NAME", " XL q a"], "line 2: The problem has no column named 'q'"),
        (["NAME", " XL u"], "needs a row"),
        (["NAME", " XL u a", " XU v a"], "line 3: The row 'a' is already placed on line 2"),
        (["NAME", " ZZ u"], "Expected XL"),
        (["NAME", " SB u"], "needs a finite value"),
        (["NAME", " SB u 1,5"], "decimal comma"),
    ],
)
def test_errors(lines, cause, tmp_path):
    with pytest.raises(pl.InputError, match=cause):
        basis(tmp_path, *lines)


def test_only_a_whole_basis_is_written(tmp_path):
    short = pl.BasisStatus(np.full(5, AT_LOWER), np.full(3, AT_LOWER))
    for wrong, cause in ((short, "as many basic"), (pl.Result(pl.Status.OPTIMAL), "no basis")):
        with pytest.raises(pl.InputError, match=cause):
            pl.write_basis(tmp_path / "b", PROBLEM, wrong)


def clp(*arguments):
    """Run Clp, in the Cbc program that PuLP ships, and return its number of iterations."""
    program = pytest.importorskip("pulp.apis.coin_api").pulp_cbc_path
    if not os.access(program, os.X_OK):
        pytest.skip("PuLP has no Cbc for this machine")
    output = subprocess.run([program, *arguments], capture_output=True, text=True).stdout
    return int(re.search(r"Optimal objective \S+ - (\d+) iterations", output)[1])


def test_clp_and_we_read_each_others_bases(tmp_path):
    random = np.random.default_rng(0)
    A, x = random.normal(size=(20, 30)), random.uniform(0, 1, 30)
    problem = pl.LinearProgram(random.normal(size=30), A, A @ x - 0.5, A @ x + 0.5, 0, 1)
    model, theirs, ours = (tmp_path / name for name in ("a.mps", "theirs.bas", "ours.bas"))
    pl.write(problem, model)
    assert clp(model, "-presolve", "off", "-dualS", "-basisO", theirs) > 10

    status, best = pl.read_basis(theirs, problem), pl.solve(problem, "highs-simplex").x
    for found, values, lower, upper in (
        (status.columns, best, problem.lower, problem.upper),
        (status.rows, A @ best, problem.row_lower, problem.row_upper),
    ):
        sides = [np.isclose(values, lower), np.isclose(values, upper)]
        assert found.tolist() == np.select(sides, [AT_LOWER, AT_UPPER], BASIC).tolist()
        assert {AT_LOWER, AT_UPPER} < set(found.tolist())

    pl.write_basis(ours, problem, status)
    assert clp(model, "-presolve", "off", "-basisI", ours, "-primalS") == 0
    ours.write_text(ours.read_text().replace("XU", "XL"))
    assert clp(model, "-presolve", "off", "-basisI", ours, "-primalS") > 0
