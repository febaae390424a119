"""CasADi's models, against its own derivatives and its Ipopt."""

import pickle

import numpy as np
import pytest

import pivotlab as pl

ca = pytest.importorskip("casadi")
from pivotlab.interfaces.casadi import OptiSolver, Solver  # noqa: E402

QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10}}


def disc(kind=ca.SX):
    x, p = kind.sym("x", 2), kind.sym("p")
    f = (1 - x[0]) ** 2 + 100 * (x[1] - x[0] ** 2) ** 2
    return {"x": x, "p": p, "f": f, "g": ca.vertcat(x[0] - x[1], ca.sumsqr(x) / p)}


def test_every_operation_has_casadis_derivatives():
    x = ca.SX.sym("x", 2)
    a, b = x[0] * x[1], x[0] + x[1] ** 2
    names = "exp log sqrt sin cos tan asin acos atan sinh cosh tanh asinh atanh erf log1p expm1"
    terms = [getattr(ca, name)(a) for name in f"{names} fabs floor ceil sign".split()]
    terms += [f(a, b) for f in (ca.atan2, ca.fmin, ca.fmax, ca.hypot, ca.copysign, ca.power)]
    terms += [ca.acosh(b), 1 / a, a / b, a**3, a**2.5, 2**a, -a, ca.if_else(a < b, a * a, b)]
    terms += [a * ca.logic_or(a >= b, a != b), b * ca.logic_and(a <= b, a == a * b), 0 * a + 3]
    g, point, weights = ca.vcat(terms), np.array([0.6, 0.7]), np.arange(len(terms)) - 9.5
    theirs = ca.Function("f", [x], [g, ca.jacobian(g, x), ca.hessian(ca.dot(weights, g), x)[0]])
    problem = pl.from_model({"x": x, "g": g}, ubg=9)
    ours = problem.evaluate(point)
    found = ours.activities, ours.jacobian.toarray(), problem.constraints[0].hess(point, weights)
    for mine, wanted in zip((*found[:2], found[2].toarray()), theirs(point)):
        assert mine == pytest.approx(wanted.full().squeeze(), 1e-12)


def test_a_branch_that_is_not_taken_spoils_no_slope():
    x = ca.SX.sym("x")
    problem = pl.from_model({"x": x, "f": ca.if_else(x > 1, ca.sqrt(x - 1), (x + 2) ** 2)})
    assert pl.solve(problem).x == pytest.approx([-2])


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_the_solver_answers_as_ipopt_while_parameters_change(kind):
    ours, theirs = Solver(disc(kind)), ca.nlpsol("ipopt", "ipopt", disc(kind), QUIET)
    for radius in (1.0, 1.1, 1e-4, 9.0):
        given = {"p": radius, "lbg": [-5, -ca.inf], "ubg": [5, 1], "ubx": [ca.inf, 0.62]}
        found, wanted = ours(**given), theirs(**given)
        assert ours.stats()["success"]
        for key in ("x", "f", "g", "lam_g", "lam_x"):
            assert found[key].full() == pytest.approx(wanted[key].full(), abs=2e-5), key


def test_a_problem_keeps_the_parameters_that_it_was_made_with():
    first, second = (pl.from_model(disc(), p=p, ubg=[5, 1]) for p in (1, 9))
    assert pl.solve(second).objective == pytest.approx(0, abs=1e-12)
    assert pl.solve(pickle.loads(pickle.dumps(first))).objective == pytest.approx(0.0456748, 1e-5)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"ubg": 1}, "Give their values"),
        ({"p": 1}, "Nothing limits"),
        ({"p": [1, 2], "ubg": 1}, "p has 2 entries"),
        ({"p": 1, "ubg": 1, "x0": np.nan}, "x0 has an entry"),
        ({"p": 1, "ugb": 1}, "takes no ugb"),
    ],
)
def test_a_mistake_is_named(given, message):
    with pytest.raises(pl.InputError, match=message):
        Solver(disc())(**given)


def test_a_symbol_that_is_left_free_is_named():
    with pytest.raises(pl.InputError, match=r"\[p\] are free"):
        Solver({key: value for key, value in disc().items() if key != "p"})


def test_an_opti_with_bounds_duals_and_a_later_constraint():
    opti = ca.Opti()
    x, top, price = opti.variable(2), opti.parameter(), opti.parameter()
    rows = [ca.sumsqr(x) <= 4, -2 * x[0] >= -top, x[0] <= 7, opti.bounded(0.1, x[1], 9)]
    opti.minimize(-price * x[0] - ca.log(x[1]))
    opti.subject_to(rows)
    opti.solver("ipopt", QUIET)
    solver = OptiSolver(opti)
    with pytest.raises(pl.InputError, match="no value"):
        solver.solve()
    opti.set_initial(x, 1)
    for values in ((2, 3), (6, 1), (6, 2)):
        opti.set_value(ca.vertcat(top, price), values)
        if values == (6, 2):
            rows.append(x[0] == x[1] ** 2)
            opti.subject_to(rows[-1])
        assert solver.solve().status == "optimal"
        theirs = opti.solve()
        for each in (x, opti.f, *map(opti.dual, rows)):
            assert solver.value(each) == pytest.approx(theirs.value(each), abs=1e-5)
    assert pl.from_model(opti).shape == (2, 2)
    opti.set_value(top, -9)
    assert solver.solve().status == "infeasible"
    with pytest.raises(pl.PivotlabError, match="no optimum"):
        solver.value(x)


def test_an_opti_is_kept_until_it_changes_and_its_integers_are_refused():
    opti = ca.Opti()
    x, p = opti.variable(), opti.parameter()
    opti.minimize(ca.cosh(x - p))
    opti.subject_to(x <= 2 * p + 1)
    solver = OptiSolver(opti)
    for value in (3, 4):
        opti.set_value(p, value)
        result = solver.solve()
    assert result.x == pytest.approx([4]) and result.counts["survey_evaluations"] == 0
    opti.subject_to()
    opti.subject_to(x <= p - 1.5)
    assert solver.solve().x == pytest.approx([2.5])
    opti.set_domain(x, "integer")
    with pytest.raises(pl.UnsupportedError, match="is integer"):
        pl.from_model(opti)


def test_a_model_that_has_no_plain_operations_is_called_through_casadi():
    grid, x = np.linspace(0, 3, 20), ca.MX.sym("x")
    spline = ca.interpolant("spline", "bspline", [grid], (grid - 1.2) ** 2)
    problem = pl.from_model({"x": x, "f": spline(x), "g": x**2}, x0=2, lbx=0, ubx=3, ubg=1)
    result = pl.solve(problem)
    assert result.algorithm == "barrier" and result.x == pytest.approx([1])


@pytest.mark.sweep
def test_compare_takes_the_dictionary():
    model = disc() | {"p0": 1, "ubg": [5, 1]}
    comparison = pl.compare(["auto-nlp", "ipopt-casadi"], model, repeats=1)
    assert [run.outcome for run in comparison.runs] == ["solved"] * 2
