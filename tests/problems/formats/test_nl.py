"""`.nl` files, against the models from which Pyomo wrote them."""

import gzip
import json
import pickle
import re
import struct

import numpy as np
import pytest
from typer.testing import CliRunner

import pivotlab as pl
from pivotlab.cli import application

pytest.importorskip("casadi")
pyomo = pytest.importorskip("pyomo.environ")

HEADER = "3 1 1 0\n2 1 1 0 0\n1 1\n0 0\n2 2 2\n0 0 0 1\n0 0 0 0 0\n2 2\n0 0\n0 0 0 0 0\n"
#: Maximise x0 x1 + x1 within the disc of radius 3.
BODY = """C0 o54 2 o5 v0 n2.0 o5 v1 n2.0 O0 1 o2 v0 v1 x1 0 1.0 r 1 9.0 b 2 0.0 0 0.0 5.0 k1 1
J0 2 0 0.0 1 0.0 G0 2 0 0.0 1 1.0"""
DISC = "g" + HEADER + re.sub(r" (?=[A-Za-z])", "\n", BODY) + "\n"
BEST = (np.sqrt(73) + 3) / 4 * np.sqrt(9 - ((np.sqrt(73) - 1) / 4) ** 2)


def model(domain=pyomo.Reals):
    m = pyomo.ConcreteModel()
    m.x = x = pyomo.Var(range(4), bounds=(1, 5), initialize={0: 1, 1: 5, 2: 5, 3: 1})
    m.k = pyomo.Var(domain=domain, bounds=(0, 3))
    m.shared = pyomo.Expression(expr=x[0] * x[3])
    m.gain = pyomo.Objective(
        expr=7 - m.shared * (x[0] + x[1] + x[2]) - x[2] - m.k, sense=pyomo.maximize
    )
    m.volume = pyomo.Constraint(expr=m.shared * x[1] * x[2] >= 25)
    m.sphere = pyomo.Constraint(expr=sum(x[i] ** 2 for i in x) == 40)
    m.range = pyomo.Constraint(expr=pyomo.inequality(2.5, m.k + 2, 9))
    m.scaling_factor = pyomo.Suffix(direction=pyomo.Suffix.EXPORT)
    m.scaling_factor[m.volume] = 1
    return m


def written(m, folder, name="model.nl"):
    m.write(str(folder / name), io_options={"symbolic_solver_labels": True})
    return folder / name


@pytest.mark.parametrize("name", [None, "barrier[hessian=exact, verify=true]", "ipopt-casadi"])
def test_a_maximised_model_keeps_its_sense_and_its_names(tmp_path, name):
    problem = pickle.loads(pickle.dumps(pl.read(written(model(), tmp_path))))
    result = pl.solve(problem, name)
    assert problem.maximize and result.objective == pytest.approx(7 - 17.0140173 - 0.5)
    duals = dict(zip(problem.row_names, result.row_duals))
    assert duals == pytest.approx({"volume": -0.5522937, "sphere": 0.1614686, "range": -1}, 1e-5)
    assert problem.nonlinear_rows.tolist() == [True, True, False]
    assert result.x[problem.column_names.index("k")] == pytest.approx(0.5)


def test_each_function_and_its_derivatives(tmp_path):
    m = pyomo.ConcreteModel()
    m.x = pyomo.Var(range(2), initialize={0: 0.6, 1: 0.7})
    names = "sin cos tan exp log log10 sqrt sinh cosh tanh asin acos atan asinh atanh"
    terms = [getattr(pyomo, name)(m.x[0] * m.x[1]) for name in names.split()]
    terms += [pyomo.asinh(-1e9 * m.x[0]), pyomo.acosh(1 / m.x[1]), m.x[0] ** m.x[1], abs(m.x[0])]
    m.rows = pyomo.Constraint(range(len(terms)), rule=lambda m, i: terms[i] + 3 * m.x[1] <= 50)
    problem = pl.read(written(m, tmp_path))
    wanted = [pyomo.value(m.rows[i].body) for i in m.rows]
    assert problem.evaluate(problem.x0).activities == pytest.approx(wanted, 1e-12)
    assert pl.solve(problem, "barrier[verify=true]", iteration_limit=0).iterations == 0


def test_a_variable_in_every_row_leaves_the_derivatives_sparse_and_right(tmp_path):
    m, steps = pyomo.ConcreteModel(), 100
    m.time, m.y = pyomo.Var(initialize=2), pyomo.Var(range(steps + 1), initialize=0.5)
    m.rows = pyomo.Constraint(
        range(steps), rule=lambda m, t: m.y[t + 1] == m.y[t] - m.time**2 * pyomo.sin(m.y[t])
    )
    problem = pl.read(written(m, tmp_path))
    assert len(problem.constraints[0].hess.rows) == 2 * steps + 1
    assert pl.solve(problem, "barrier[verify=true]", iteration_limit=0).iterations == 0


def test_integers_need_relax(tmp_path):
    file = written(model(pyomo.Integers), tmp_path)
    with pytest.raises(pl.InputError, match=r"line 7.*integer variables.*--relax"):
        pl.read(file)
    ran = CliRunner().invoke(application(), ["solve", str(file), "--relax", "--json"])
    assert json.loads(ran.stdout)["objective"] == pytest.approx(7 - 17.0140173 - 0.5)
    comparison = pl.compare(["sqp", "barrier"], tmp_path, relax=True, repeats=1)
    assert [run.outcome for run in comparison.runs] == ["solved"] * 2


def binary(order):
    """Return `DISC` as AMPL writes it by default. A bound's kind is a character."""
    body, words = b"", re.sub(r"([A-Za-z])", r"\1 ", BODY).split()
    kinds = {words.index("r") + 1, words.index("b") + 1, words.index("b") + 3}
    for k, word in enumerate(words):
        if word.isalpha() or k in kinds:
            body += word.encode()
        else:
            body += struct.pack(order + "id"["." in word], json.loads(word))
    return ("b" + HEADER.replace("0 0 0 1", f"0 0 {' <>'.index(order)} 1")).encode() + body


@pytest.mark.parametrize(
    "content",
    [
        DISC,
        DISC.replace("\n", "\t# note\r\n").encode("utf-16"),
        gzip.compress(DISC.rstrip().encode()),
        DISC.replace("5.0", "Infinity"),
        binary("<"),
        binary(">"),
    ],
    ids=range(6),
)
def test_the_forms_of_one_file(read, content):
    assert pl.solve(read(content, "case.nl"), "barrier").objective == pytest.approx(BEST)


def test_an_expression_may_be_nested_to_any_depth(read):
    deep = DISC.replace("o2\nv0", "o2\n" + "o0\nn0.5\n" * 20_000 + "o1\nv0\nn1e4")
    assert pl.solve(read(deep, "case.nl")).objective == pytest.approx(BEST)


def test_only_the_first_objective_counts(read):
    with pytest.warns(pl.PivotlabWarning, match="first of its 2 objectives"):
        problem = read(DISC.replace("2 1 1 0 0", "2 1 2 0 0") + "O1 0\nv0\nG1 1\n0 9\n", "two.nl")
    assert pl.solve(problem).objective == pytest.approx(BEST)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("o2\nv0", "o35\nv0", "line 20: This uses if-then-else"),
        ("o2\nv0", "o2\nv7", "line 21: The index 7 is out of range"),
        ("9.0", "9,5", "decimal comma"),
        ("9.0", "nan", "NaN is not allowed"),
        ("r 1 9.0", "r 5 1 1", "complementarity"),
        ("C0", "F0 1 -1 gamma\nC0", "imported functions"),
        ("C0", "S0 1 sosno\n0 1\nC0", "SOS constraints"),
        ("2 1 1 0 0", "999999999 1 1 0 0", "sizes do not fit"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_is_named(read, old, new, message):
    with pytest.raises(pl.InputError, match=message):
        read(DISC.replace(old, new), "case.nl")


def test_a_file_that_is_cut_short_is_refused(read):
    for content in (DISC.encode()[: -len(" 1.0\n")], binary("<")[:-1]):
        for end in range(1, len(content) + 1):
            with pytest.raises(pl.InputError):
                read(content[:end], "case.nl")


@pytest.mark.parametrize("name", ["sqp", "barrier"])
@pytest.mark.parametrize("term", [lambda x, y: x**0.5, lambda x, y: (x * y) ** 0.5])
def test_a_fixed_variable_may_have_an_infinite_slope(tmp_path, term, name):
    m = pyomo.ConcreteModel()
    m.x, m.y = pyomo.Var(bounds=(0, 0)), pyomo.Var(bounds=(0, 9), initialize=1)
    m.cost = pyomo.Objective(expr=term(m.x, m.y) + (m.y - 3) ** 2)
    m.row = pyomo.Constraint(expr=term(m.x, m.y) + m.y**2 <= 4)
    m.write(str(tmp_path / "fixed.nl"))
    result = pl.solve(pl.read(tmp_path / "fixed.nl"), name)
    assert result.status == "optimal" and result.objective == pytest.approx(1, abs=1e-5)
