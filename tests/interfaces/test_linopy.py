import linopy
import numpy as np
import pandas as pd
import pytest

import pivotlab as pl
from pivotlab.interfaces.linopy import solve

pytestmark = pytest.mark.filterwarnings("ignore:Variable .power. has absent slots")


def plants(sense="min", demand=(5.0, 9.0, 7.0), curved=False, **options):
    model, hours = linopy.Model(), pd.RangeIndex(3, name="hour")
    names = pd.Index(["coal", "gas"], name="plant")
    is_there = pd.DataFrame([[True, True, True], [False, True, True]], names, hours)
    model.add_variables(0, 1, name="idle", mask=False)
    power = model.add_variables(0, 6, coords=[names, hours], name="power", mask=is_there, **options)
    model.add_constraints(power.sum("plant") == pd.Series(demand, hours), name="balance")
    some = pd.Series([True, False, True], hours)
    model.add_constraints(power.sel(plant="coal") <= 5.5, name="permit", mask=some)
    model.add_constraints(power.sum() >= 1, name="total")
    cost = (pd.Series([2.0, 3.5], names) * power).sum()
    cost = cost + (power * power).sum() if curved else cost
    model.add_objective(cost if sense == "min" else -cost, sense=sense)
    return model


@pytest.mark.parametrize("options", [{}, {"sense": "max"}, {"curved": True}, {"scaling": 100.0}])
def test_values_and_duals_land_where_highs_puts_them(options):
    ours, theirs = plants(**options), plants(**options)
    theirs.solve("highs", io_api="direct", output_flag=False)
    for _ in range(2):
        assert solve(ours).status == "optimal"
        assert (ours.status, ours.termination_condition) == ("ok", "optimal")
        assert ours.objective.value == pytest.approx(theirs.objective.value)
        np.testing.assert_allclose(ours.solution["power"], theirs.solution["power"], atol=1e-4)
        for name in ("balance", "permit", "total"):
            np.testing.assert_allclose(ours.dual[name], theirs.dual[name], atol=1e-4)


def test_an_ending_without_an_optimum_leaves_no_old_solution():
    model = plants()
    solve(model)
    model.constraints["total"].update(rhs=100)
    assert solve(model).status == model.termination_condition == "infeasible"
    assert model.status == "warning" and "solution" not in model.variables["power"].data
    assert np.isnan(model.objective.value)
    stopped = plants()
    solve(stopped, "primal-simplex[presolve=none, crash=slack]", iteration_limit=0)
    assert (stopped.status, stopped.termination_condition) == ("warning", "iteration_limit")


def test_integers_and_wrong_arguments_are_refused():
    with pytest.raises(pl.UnsupportedError, match="power is integer"):
        solve(plants(integer=True))
    assert solve(plants(integer=True), relax=True).objective == solve(plants()).objective
    with pytest.raises(pl.InputError, match="time_limit"):
        solve(plants(), timelimit=1)
    with pytest.raises(pl.InputError, match="linopy model"):
        solve(pl.generators.beale())


def test_a_model_is_a_problem_with_its_own_names():
    assert pl.solve(pl.from_model(plants())).value("power[gas, 1]") == 3
    found = pl.explain_infeasibility(plants(demand=(5.8, 9, 7)))
    assert [str(row) for row in found.rows] == ["row balance[0] >= 5.8", "row permit[0] <= 5.5"]
