import pytest

import pivotlab as pl

pulp = pytest.importorskip("pulp")
from pivotlab.interfaces.pulp import Pivotlab  # noqa: E402


def ending(solved):
    """PuLP 3 returns a number, and PuLP 4 an object."""
    return solved.status.name if hasattr(solved, "status") else pulp.LpStatus[solved]


def farm(sign=1, category="Continuous"):
    model = pulp.LpProblem("farm", pulp.LpMaximize if sign > 0 else pulp.LpMinimize)
    x, y = model.add_variable("x", 0, None, category), model.add_variable("y", None, 6)
    model += sign * (3 * x + 5 * y + 1)
    model += 3 * x + 2 * y <= 18, "land"
    model += x + 1 >= y - 9, "mix"
    return model, x, y


@pytest.mark.parametrize("sign", [1, -1])
def test_values_and_duals(sign, tmp_path):
    model, x, y = farm(sign)
    solver = Pivotlab("primal-simplex[presolve=none]", warmStart=True)
    model.solve(solver)
    land, mix = map(model.get_constraint_by_name, ("land", "mix"))
    assert [x.value(), y.value(), model.objective.value()] == pytest.approx([2, 6, 37 * sign])
    assert [land.pi, mix.pi, y.dj, mix.slack] == pytest.approx([sign, 0, 3 * sign, -6])
    assert solver.result.iterations > 0
    model.solve(solver)
    assert solver.result.iterations == 0
    model.writeLP(str(tmp_path / "farm.lp"))  # PuLP leaves the constant out
    assert pl.solve(pl.read(tmp_path / "farm.lp")).objective in (36 * sign, 37 * sign)


def test_statuses_and_stale_values():
    model, x, y = farm()
    assert ending(model.solve(Pivotlab())) == "Optimal"
    stopped = model.solve(Pivotlab("mehrotra[presolve=none]", iteration_limit=0))
    assert ending(stopped) in ("Not Solved", "IterationLimit")
    assert x.value() is None
    model.setObjective(-y)
    assert ending(model.solve(Pivotlab())) == "Unbounded"
    model += x <= -1
    assert ending(model.solve(Pivotlab())) == "Infeasible"


def test_no_objective_and_integers():
    model = pulp.LpProblem()
    x = model.add_variable("x")
    model += 2 * x == 3
    model.solve(Pivotlab())
    assert x.value() == 1.5
    model, x, _ = farm(category="Integer")
    with pytest.raises(pl.UnsupportedError, match=r"x is integer.*mip=False"):
        model.solve(Pivotlab())
    model.solve(Pivotlab(mip=False))
    assert x.value() == pytest.approx(2)
    (run,) = pl.compare("dual-simplex", problems=model, relax=True, repeats=1).runs
    assert (run.problem, run.objective) == ("farm", pytest.approx(37))


@pytest.mark.skipif(hasattr(pulp, "LpSolveStats"), reason="PuLP 4 has no status of the solution")
def test_a_limit_does_not_say_that_no_solution_exists():
    model, _, _ = farm()
    model.solve(Pivotlab("mehrotra[presolve=none]", iteration_limit=0))
    assert model.sol_status == pulp.LpSolutionNoSolutionFound


def test_the_settings_outlive_a_dictionary_and_a_file(tmp_path):
    solver = Pivotlab(pl.algorithm("primal-simplex"), mip=False, timeLimit=0, tolerance=1e-8)
    solver.toJson(file := tmp_path / "solver.json")
    for again in (pulp.getSolverFromDict(solver.toDict()), pulp.getSolverFromJson(file)):
        assert again.settings == {"algorithm": "primal-simplex", "tolerance": 1e-8}
        assert (again.mip, again.timeLimit) == (False, 0)
