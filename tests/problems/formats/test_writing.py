from math import inf

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import pivotlab as pl

highspy = pytest.importorskip("highspy")

FINITE = st.floats(-1e19, 1e19) | st.floats(-3, 3)
NAME = st.text(st.characters(min_codepoint=33, codec="utf-8"), min_size=1, max_size=12)
NAME |= st.sampled_from(["COST", "RHS", "BND", "$", "$a", "*", "1", "ENDATA", "'MARKER'"])


@st.composite
def problems(draw):
    rows, columns = draw(st.integers(0, 4)), draw(st.integers(0, 4))

    def vector(size, elements=FINITE):
        return np.array(draw(st.lists(elements, min_size=size, max_size=size)))

    def limits(size):
        low, high = np.sort([vector(size), vector(size)], axis=0)
        return [np.where(vector(size, st.booleans()), *pair) for pair in ((-inf, low), (inf, high))]

    def names(size):
        return draw(st.lists(NAME, min_size=size, max_size=size, unique=True))

    return pl.LinearProgram(
        *(vector(columns), vector(rows * columns).reshape(rows, columns)),
        *(*limits(rows), *limits(columns), draw(FINITE), draw(st.booleans())),
        row_names=names(rows),
        column_names=names(columns),
    )


@given(problems())
def test_writing_then_reading_changes_no_bit(scratch, numbers, problem):
    pl.write(problem, scratch / "written.mps")
    again = pl.read(scratch / "written.mps")
    assert numbers(again) == numbers(problem)
    assert (again.row_names, again.column_names) == (problem.row_names, problem.column_names)


def test_a_range_that_no_width_can_state_still_reads_back(tmp_path, numbers):
    random = np.random.default_rng(0)
    limits = random.uniform(-1, -0.6, 99), random.uniform(1.5, 2, 99)
    problem = pl.LinearProgram([1], np.ones((99, 1)), *limits)
    pl.write(problem, file := tmp_path / "ranges.mps")
    assert "*EXACT-LIMIT" in file.read_text()
    assert numbers(pl.read(file)) == numbers(problem)


def by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    lp, matrix = highs.getLp(), highs.getLp().a_matrix_
    A = scipy.sparse.csc_array(
        (matrix.value_, matrix.index_, matrix.start_), (lp.num_row_, lp.num_col_)
    )
    limits = lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_
    maximize = lp.sense_ == highspy.ObjSense.kMaximize
    return highs, pl.LinearProgram(lp.col_cost_, A, *limits, lp.offset_, maximize)


MIXED = pl.LinearProgram(
    [1 / 3, 0, -2, 0, 1e-5, 1],
    np.random.default_rng(0).normal(size=(5, 6)) * [1, 0, 1, 1, 1, 1],
    *([1, -inf, 2, -1.5, -inf], [inf, 0.1, 2, 4, inf]),
    *([0, -inf, -inf, 2, -3, 0], [inf, inf, -1, 2, -1, 7], 2.5, True),
)


@pytest.mark.parametrize("name", ["a.mps", "a.mps.gz"])
def test_highs_and_we_read_each_others_files(name, tmp_path, numbers):
    pl.write(MIXED, tmp_path / name)
    highs, problem = by_highs(tmp_path / name)
    assert numbers(problem) == numbers(MIXED)
    highs.writeModel(str(theirs := tmp_path / "theirs.mps"))
    assert numbers(pl.read(theirs)) == numbers(by_highs(theirs)[1])


@pytest.mark.parametrize("name", ["forplan", "e226", "boeing1", "capri", "seba"])
def test_netlib_reads_as_in_highs_before_and_after_writing(name, data, tmp_path, numbers):
    problem = pl.read(original := data / "netlib" / f"{name}.mps.gz")
    pl.write(problem, copy := tmp_path / "copy.mps")
    assert numbers(by_highs(original)[1]) == numbers(problem) == numbers(by_highs(copy)[1])
    assert pl.read(copy).column_names == problem.column_names


def test_a_quadratic_program(tmp_path, numbers):
    problem = pl.QuadraticProgram([[2, 1 / 3], [1 / 3, 1]], [1, -1], [[1, 1]], 1, 1)
    pl.write(problem, file := tmp_path / "a.qps.xz")
    assert numbers(pl.read(file)) == numbers(problem)
    pl.write(problem, file := tmp_path / "a.mps")
    assert list(by_highs(file)[0].getModel().hessian_.value_) == [2, 1 / 3, 1]


def test_what_mps_cannot_hold(tmp_path):
    named = pl.LinearProgram([1, 2], column_names=["a long name with blanks", "b"])
    with pytest.warns(pl.PivotlabWarning, match="numbered"):
        pl.write(named, tmp_path / "a.mps")
    assert pl.read(tmp_path / "a.mps").column_names == ("C0", "C1")
    with pytest.raises(pl.InputError, match="limits cross"):
        pl.write(pl.LinearProgram([1], [[1]], 2, 1), tmp_path / "b.mps")
    with pytest.raises(pl.InputError, match="Cannot write"):
        pl.write(named.replace(column_names=None), tmp_path / "absent" / "a.mps")


@pytest.mark.filterwarnings("ignore")
def test_files_from_pulp_and_pyomo(tmp_path):
    pulp, pyomo = pytest.importorskip("pulp"), pytest.importorskip("pyomo.environ")
    model = pulp.LpProblem("plan", pulp.LpMaximize)
    x, y = model.add_variable("first_variable", 0, 4), model.add_variable("second", None, 1)
    model += 3 * x + 2 * y
    model += x + y <= 3.5
    model.writeMPS(str(tmp_path / "pulp.mps"))
    m = pyomo.ConcreteModel()
    m.x, m.y = pyomo.Var(bounds=(0, 4)), pyomo.Var(bounds=(None, 1))
    m.gain = pyomo.Objective(expr=3 * m.x + 2 * m.y, sense=pyomo.maximize)
    m.cap = pyomo.Constraint(expr=m.x + m.y <= 3.5)
    m.write(str(tmp_path / "pyomo.mps"))
    for name in ("pulp.mps", "pyomo.mps"):
        assert pl.solve(pl.read(tmp_path / name), "highs-simplex").objective == pytest.approx(11)
