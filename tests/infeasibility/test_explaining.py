import json

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from typer.testing import CliRunner

import pivotlab as pl
from pivotlab.cli import application
from tests.awkward import highs

SIDES = {"row_lower": -np.inf, "row_upper": np.inf, "lower": -np.inf, "upper": np.inf}
PLAN = pl.LinearProgram(
    [1, 1, 1],
    [[1, 1, 0], [1, 0, 1], [0, 1, -1]],
    [10, 1, -50],
    [np.inf, 40, 50],
    upper=[4, 5, 9],
    row_names=["demand", "a", "b"],
    column_names=["coal", "gas", "wind"],
)


def assert_irreducible(part):
    assert highs(part)[0] == "infeasible"
    for key, absent in SIDES.items():
        for k in np.flatnonzero(np.isfinite(sides := getattr(part, key))):
            without = np.where(np.arange(len(sides)) == k, absent, sides)
            assert highs(part.replace(**{key: without}))[0] == "optimal"


def planted(seed):
    random = np.random.default_rng(seed)
    m, n = random.integers(4, 25), random.integers(2, 12)
    A = random.integers(-4, 5, (m, n)) * (random.random((m, n)) < 0.4)
    activity = A @ random.uniform(0, 2, n) + random.normal(0, 2, m)
    lower = np.where(random.random(m) < 0.7, activity, -np.inf)
    upper = np.where(random.random(m) < 0.5, activity + random.integers(0, 2, m), np.inf)
    return pl.LinearProgram(random.normal(size=n), A, lower, upper, upper=3)


def test_a_small_conflict_by_name():
    found = pl.explain_infeasibility(PLAN)
    limits = "row demand >= 10", "bound coal <= 4", "bound gas <= 5"
    assert tuple(map(str, found.rows + found.bounds)) == limits and found.is_irreducible
    assert found.problem.column_names == ("coal", "gas") and found.relaxation.total == 1
    assert pl.solve(found.relaxation.problem).status == "optimal"


def test_random_conflicts_are_irreducible_in_any_units_and_their_cures_work():
    problems = [each for each in map(planted, range(30)) if highs(each)[0] == "infeasible"]
    assert len(problems) > 15
    for problem in problems:
        found = pl.explain_infeasibility(problem)
        assert_irreducible(found.problem)
        assert highs(found.relaxation.problem)[0] == "optimal"
        moves = [abs(new - limit.value) for limit, new in found.relaxation.changes.items()]
        assert sum(moves) == pytest.approx(found.relaxation.total)
        scale = 10.0 ** np.random.default_rng(0).integers(-7, 8, problem.shape[0])
        sides = {key: scale * getattr(problem, key) for key in ("row_lower", "row_upper")}
        odd = pl.explain_infeasibility(problem.replace(A=problem.A * scale[:, None], **sides))
        rows = scale[np.unique([row.index for row in odd.rows])]
        sides = {key: getattr(odd.problem, key) / rows for key in sides}
        assert_irreducible(odd.problem.replace(A=odd.problem.A / rows[:, None], **sides))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e7])
def test_the_shortest_row_that_its_bounds_defeat_comes_first(unit):
    A = unit * np.array([[1, 1, 1, 1], [0, 2, -3, 0], [1, 0, 0, 0], [1, 0, 0, 0]])
    sides = unit * np.array([[99, -np.inf, 3, -np.inf], [np.inf, -20, np.inf, 2]])
    problem = pl.LinearProgram(np.zeros(4), A, *sides, lower=-1, upper=5)
    found = pl.explain_infeasibility(problem)
    problem.upper[:] = 1e3
    assert [(each.index, each.side) for each in found.rows] == [(1, "upper")]
    assert list(map(str, found.bounds)) == ["bound C1 >= -1", "bound C2 <= 5"]
    assert found.is_irreducible and found.problem.upper.tolist() == [np.inf, 5]


def test_a_row_that_misses_by_round_off_is_no_conflict():
    problem = pl.LinearProgram([0, 0], [[0.1, 0.2]], -np.inf, 0.3, lower=1)
    with pytest.raises(pl.InputError, match="is feasible"):
        pl.explain_infeasibility(problem)


def test_the_relaxation_is_the_least():
    problem = pl.LinearProgram([0], [[1], [1], [4]], [3, 2, -np.inf], [np.inf, np.inf, 4])
    assert list(pl.explain_infeasibility(problem).relaxation.changes.values()) == [1, 1]


def test_crossed_bounds_an_empty_row_a_qp_and_an_nlp():
    crossed = pl.explain_infeasibility(PLAN.replace(lower=[0, 0, 11], upper=[9, 9, 9]))
    assert list(map(str, crossed.bounds)) == ["bound wind >= 11", "bound wind <= 9"]
    assert crossed.relaxation.total == 2
    empty = pl.explain_infeasibility(pl.LinearProgram([1], [[0], [1]], 1))
    assert list(map(str, empty.rows + empty.bounds)) == ["row R0 >= 1"]
    qp = pl.QuadraticProgram(np.eye(2), [0, 0], [[1, 1]], 3, upper=1)
    assert len(pl.explain_infeasibility(qp).bounds) == 2
    rows = NonlinearConstraint(lambda x: x @ x, 9, 10), LinearConstraint([[1, 1]], 3)
    nlp = pl.NonlinearProgram(lambda x: x @ x, [0.0, 0.0], upper=1, constraints=rows)
    assert [row.index for row in pl.explain_infeasibility(nlp).rows] == [1]
    assert pl.explain_infeasibility(nlp).relaxation.total == 1
    with pytest.raises(pl.InputError, match="nonlinear rows"):
        pl.explain_infeasibility(nlp.replace(upper=2))


def test_a_feasible_problem_is_refused_even_if_it_is_unbounded():
    with pytest.raises(pl.InputError, match="is feasible"):
        pl.explain_infeasibility(pl.LinearProgram([-1]))
    with pytest.raises(pl.InputError, match="Expected a problem"):
        pl.explain_infeasibility("plan.mps")


def test_each_tool_gets_its_own_names():
    import cvxpy as cp
    import pulp
    import pyomo.environ as pyo

    x = cp.Variable((2, 3), name="x", nonneg=True)
    limits = [(cp.sum(x, axis=0) >= [1, 9, 1]).set_label("demand"), x[0] <= 4, x[1] - x[0] <= 0]
    found = pl.explain_infeasibility(cp.Problem(cp.Minimize(0), limits))
    assert [each.name for each in found.rows] == ["demand[1]", "constraints[2][1]"]
    assert list(map(str, found.bounds)) == ["bound x[0, 1] <= 4"]
    farm = pulp.LpProblem("farm")
    farm += 2 * farm.add_variable("oats", 0, 4) >= 9, "feed"
    diet = pyo.ConcreteModel()
    diet.oats = pyo.Var(bounds=(0, 4))
    diet.feed = pyo.Constraint(expr=2 * diet.oats >= 9)
    for found in map(pl.explain_infeasibility, (farm, diet)):
        assert [each.name for each in found.rows + found.bounds] == ["feed", "oats"]


def test_the_flags_of_solve(tmp_path):
    def output(problem, *flags):
        pl.write(problem, tmp_path / "plan.mps")
        ran = CliRunner().invoke(application(), ["solve", str(tmp_path / "plan.mps"), *flags])
        assert ran.exit_code == 0, ran.exception
        return ran.output

    assert "  bound gas <= 5\n" in output(PLAN, "--explain")
    fields = json.loads(output(PLAN, "--explain", "--ranging", "--json"))
    assert len(fields["explanation"]["limits"]) == 3 and fields["ranging"] is None
    mended = PLAN.replace(upper=9)
    assert "no infeasibility" in output(mended, "--explain")
    assert "upper from" in output(mended, "--ranging")
    assert json.loads(output(mended, "--ranging", "--json"))["ranging"]["rhs_upper"][0] == 18


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore::pivotlab.PivotlabWarning")
def test_each_infeasible_netlib_problem_gets_an_irreducible_set(data):
    for file in sorted((data / "netlib-infeasible").iterdir()):
        found = pl.explain_infeasibility(pl.read(file))
        assert found.is_irreducible, file.name
        assert pl.solve(found.problem).status == "infeasible", file.name
