import pytest

import pivotlab as pl
from pivotlab.comparison.running import sources

pyo = pytest.importorskip("pyomo.environ")
from pivotlab.interfaces.pyomo import Pivotlab  # noqa: E402


def model(sign=1, curvature=0):
    m = pyo.ConcreteModel("plan")
    m.x, m.fixed = pyo.Var(["a b", 2], bounds=(0, 6)), pyo.Var(initialize=2)
    m.fixed.fix()
    m.land, m.part = pyo.Param(initialize=18, mutable=True), pyo.Block()
    x, y = m.x.values()
    cost = -3 * x - 5 * y + m.fixed + curvature * (x**2 + x * y + y**2)
    m.goal = pyo.Objective(expr=sign * cost, sense=pyo.minimize if sign > 0 else pyo.maximize)
    m.part.limit = pyo.Constraint(expr=(1, 3 * x + m.fixed * y + 1, m.land + 1))
    m.off = pyo.Constraint(expr=x**3 >= 1000)
    m.off.deactivate()
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return m


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("curvature", [0, 0.05])
def test_values_and_duals_are_highs(sign, curvature, tmp_path):
    pytest.importorskip("highspy")
    found = []
    for name in ("pivotlab", "highs"):
        m = model(sign, curvature)
        assert pyo.check_optimal_termination(pyo.SolverFactory(name).solve(m))
        found.append([m.goal(), m.x[2].value, m.dual[m.part.limit], m.rc[m.x[2]]])
    assert found[0] == pytest.approx(found[1], abs=1e-4) and abs(found[0][2]) > 0.1
    assert pl.from_model(m).row_names == ("part.limit",)
    m.write(str(tmp_path / "plan.lp"), io_options={"symbolic_solver_labels": True})
    for case in sources.cases([m, tmp_path / "plan.lp"]):
        assert pl.solve(case.load()).objective == pytest.approx(m.goal(), rel=1e-6)


def test_options_warm_starts_and_statuses():
    m, name = model(), "primal-simplex[presolve=none]"
    solver = Pivotlab(algorithm=name, warm_start=True)
    assert solver.solve(m).incumbent_objective == -34 and solver.result.algorithm == name
    m.land = 21
    assert solver.solve(m).incumbent_objective == -37 and solver.result.iterations == 0
    legacy = pyo.SolverFactory("pivotlab")
    ending = legacy.solve(
        m, load_solutions=False, options={"algorithm": name, "iteration_limit": 0}
    )
    assert ending.solver.termination_condition == "maxIterations"
    m.more = pyo.Constraint(expr=m.x[2] >= 7)
    ending = pyo.SolverFactory("pivotlab").solve(m, load_solutions=False)
    assert ending.solver.termination_condition == "infeasible"


def test_what_cannot_be_solved_is_refused():
    m = model()
    m.x[2].domain = pyo.Binary
    with pytest.raises(pl.UnsupportedError, match=r"x\[2\] is integer"):
        Pivotlab().solve(m)
    pyo.SolverFactory("pivotlab").solve(m, options={"relax": True})
    assert m.x[2].value == 1
    m.off.activate()
    assert pl.from_model(m, relax=True).kind == "nonlinear"
    with pytest.raises(pl.UnsupportedError, match="is integer"):
        pl.from_model(m)
    m.set = pyo.SOSConstraint(var=m.x, sos=1)
    with pytest.raises(pl.UnsupportedError, match="SOSConstraint"):
        pl.from_model(m)
    with pytest.raises(pl.UnsupportedError, match="abstract"):
        pl.from_model(pyo.AbstractModel())


@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
def test_a_row_of_fixed_variables_is_judged_by_its_terms(scale):
    m = model()
    m.share = pyo.Var(range(4), initialize=dict(enumerate(scale * k for k in (0.7, 0.2, 0.1, 1))))
    m.whole = pyo.Constraint(expr=m.share[0] + m.share[1] + m.share[2] - m.share[3] == 0)
    m.share.fix()
    assert Pivotlab().solve(m).incumbent_objective == -34
    m.share[3].fix(1.01 * scale)
    ending = pyo.SolverFactory("pivotlab").solve(m, load_solutions=False)
    assert ending.solver.termination_condition == "infeasible"


@pytest.mark.parametrize("scheme", ["finite_difference", "collocation"])
def test_a_dynamic_model_is_taken_once_it_is_discretised(scheme):
    from pyomo import dae

    m = pyo.ConcreteModel()
    m.t = dae.ContinuousSet(bounds=(0, 2))
    m.x, m.u = pyo.Var(m.t), pyo.Var(m.t, bounds=(-1, 3))
    m.speed = dae.DerivativeVar(m.x)
    m.motion = pyo.Constraint(m.t, rule=lambda m, t: m.speed[t] == m.u[t])
    m.x[0].fix(1)
    m.distance = pyo.Objective(expr=m.x[2], sense=pyo.maximize)
    with pytest.raises(pl.UnsupportedError, match="not discretised"):
        Pivotlab().solve(m)
    pyo.TransformationFactory(f"dae.{scheme}").apply_to(m, nfe=3)
    assert Pivotlab().solve(m).incumbent_objective == pytest.approx(7)


def test_variables_with_no_effect_get_values_and_the_timing_is_reported(capsys):
    m = model()
    m.zero, m.z = pyo.Param(initialize=0, mutable=True), pyo.Var(bounds=(1, 2))
    m.k = pyo.Var(bounds=(2.5, None), domain=pyo.Integers)
    m.idle = pyo.Constraint(expr=m.x[2] + m.zero * (m.z + m.k) <= 9)
    pyo.SolverFactory("pivotlab").solve(m, report_timing=True)
    assert 1 <= m.z.value <= 2 and m.k.value == 3 and "translate" in capsys.readouterr().out
    assert "optimal" in Pivotlab().solve(m).solver_log


def hs71():
    m = pyo.ConcreteModel("hs71")
    m.x = x = pyo.Var(range(4), bounds=(1, 5), initialize={0: 1, 1: 5, 2: 5, 3: 1})
    m.least = pyo.Param(initialize=25, mutable=True)
    m.gain = pyo.Objective(expr=-x[0] * x[3] * (x[0] + x[1] + x[2]) - x[2], sense=pyo.maximize)
    m.slack = pyo.Constraint(expr=x[0] + x[1] <= 50)
    m.volume = pyo.Constraint(expr=pyo.prod(x.values()) >= m.least)
    m.sphere = pyo.Constraint(expr=sum(x[i] ** 2 for i in x) == 40)
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in "ab")
    return m


def test_a_nonlinear_model_gets_its_values_and_duals():
    m, solver = hs71(), pyo.SolverFactory("pivotlab")
    solver.solve(m)
    assert pyo.value(m.gain) == pytest.approx(-17.0140173)
    duals = [m.dual[m.slack], m.dual[m.volume], m.dual[m.sphere], m.rc[m.x[0]]]
    assert duals == pytest.approx([0, -0.5522937, 0.1614686, -1.0878712], abs=1e-5)
    m.least = 25.01
    solver.solve(m, options={"warm_start": True})
    assert pyo.value(m.gain) == pytest.approx(-17.0140173 + 0.01 * duals[1])
    assert pl.solve(pl.from_model(m)).dual("sphere") == pytest.approx(m.dual[m.sphere], 1e-4)


def test_a_concave_objective_and_a_row_of_fixed_variables():
    m = pyo.ConcreteModel()
    m.x, m.a = pyo.Var(bounds=(-1, 2), initialize=1), pyo.Var(initialize=0.1)
    m.a.fix()
    m.cost, m.row = pyo.Objective(expr=-(m.x**2)), pyo.Constraint(expr=3 * m.a == 0.3)
    pyo.SolverFactory("pivotlab").solve(m)
    assert m.x.value == pytest.approx(2)
    m.a.fix(0.2)
    found = pyo.SolverFactory("pivotlab").solve(m, load_solutions=False)
    assert "infeasible" in str(found.solver.termination_condition)
    m.other = pyo.Constraint(expr=pyo.Expr_if(m.x >= 0, m.x, 0) <= 1)
    with pytest.raises(pl.UnsupportedError, match="if-then-else"):
        pl.from_model(m)
