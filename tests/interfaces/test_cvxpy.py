import numpy as np
import pytest

import pivotlab as pl

cp = pytest.importorskip("cvxpy")
from pivotlab.interfaces.cvxpy import Pivotlab  # noqa: E402


def model(curvature, sense=cp.Minimize):
    random = np.random.default_rng(0)
    X, y = cp.Variable((3, 2), bounds=[-2, 3]), cp.Variable(nonneg=True)
    cost = cp.sum(cp.multiply(random.normal(size=(3, 2)), X)) + 2 * y + cp.norm1(X[0] - 0.3) + 5
    cost += curvature * cp.sum_squares(X - 1) if curvature else 0
    rows = [random.random((2, 3)) @ X <= random.random((2, 2)), cp.sum(X) + y == 1, X[1] >= -0.7]
    return cp.Problem(sense(cost if sense is cp.Minimize else -cost), rows)


@pytest.mark.parametrize("sense", [cp.Minimize, cp.Maximize])
@pytest.mark.parametrize(("curvature", "name"), [(0, None), (0, "pdhg"), (0.5, "mehrotra")])
def test_values_and_duals_are_clarabels(curvature, name, sense):
    ours, theirs = model(curvature, sense), model(curvature, sense)
    assert ours.solve(solver=Pivotlab(name)) == pytest.approx(theirs.solve("CLARABEL"), rel=1e-5)
    assert ours.status == "optimal" and ours.solver_stats.extra_stats.verification.passed
    for a, b in zip(ours.constraints, theirs.constraints):
        assert np.allclose(a.dual_value, b.dual_value, atol=1e-3)
    assert pl.solve(pl.from_model(ours)).objective == pytest.approx(theirs.value, rel=1e-5)


def test_statuses():
    x = cp.Variable(2)
    rows = [x[0] + x[1] >= 3, 2 * x <= 2]
    assert cp.Problem(cp.Maximize(x[0]), rows).solve(solver=Pivotlab()) == -np.inf
    assert rows[0].dual_value > 0 and np.allclose(rows[0].dual_value, 2 * rows[1].dual_value)
    assert cp.Problem(cp.Maximize(x[0]), rows[:1]).solve(solver=Pivotlab()) == np.inf
    for name in ("dual-simplex", "mehrotra"):
        with pytest.warns(UserWarning, match="inaccurate"):
            (stopped := model(0)).solve(solver=Pivotlab(name), iteration_limit=0)
        assert stopped.status == "user_limit"


def test_a_second_solve_is_warm_and_sees_new_parameters():
    lp, scale = pl.generators.staircase(5), cp.Parameter(value=1.0)
    x = cp.Variable(len(lp.c), bounds=[lp.lower, lp.upper])
    low, high = np.isfinite(lp.row_lower), np.isfinite(lp.row_upper)
    rows = [lp.A[low] @ x >= lp.row_lower[low], lp.A[high] @ x <= lp.row_upper[high]]
    problem, solver = cp.Problem(cp.Minimize(scale * lp.c @ x), rows), Pivotlab("dual-simplex")
    first, scale.value = problem.solve(solver=solver), 2.0
    assert problem.solve(solver=solver) == pytest.approx(2 * first)
    assert problem.solver_stats.num_iters == 0
    problem.solve(solver=solver, warm_start=False)
    assert problem.solver_stats.num_iters > 0


def test_a_method_that_refuses_a_start_can_solve_twice():
    x, solver = cp.Variable(2), Pivotlab("qpspx")
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, np.eye(2))), [cp.sum(x) >= 2])
    assert [problem.solve(solver=solver) for _ in range(2)] == pytest.approx([2, 2])


def test_what_cannot_be_solved_is_refused():
    k, x = cp.Variable(boolean=True, name="k"), cp.Variable(2)
    integer, cone = cp.Problem(cp.Maximize(2 * k)), cp.Problem(cp.Minimize(cp.norm(x - 1)))
    for problem, message in ((integer, "k is integer"), (cone, "LP or a QP")):
        with pytest.raises(cp.SolverError):
            problem.solve(solver=Pivotlab())
        with pytest.raises(pl.UnsupportedError, match=message):
            pl.from_model(problem)
    assert pl.solve(pl.from_model(integer, relax=True)).objective == 2
    with pytest.raises(cp.SolverError):
        integer.solve(solver=Pivotlab())
    with pytest.raises(pl.InputError, match="time_limit"):
        Pivotlab(timelimit=3)


def test_compare_takes_a_model():
    comparison = pl.compare("mehrotra", problems={"mine": model(0.5)}, repeats=1)
    assert [(run.problem, run.outcome) for run in comparison.runs] == [("mine", "solved")]


@pytest.mark.parametrize("seed", range(8))
def test_piecewise_linear_losses_of_unbounded_variables(seed):
    random = np.random.default_rng(seed)
    points, labels = random.normal(size=(6, 2)), random.choice([-1.0, 1.0], 6)
    w, b = cp.Variable(2), cp.Variable()
    margins = 1 - cp.multiply(labels, points @ w - b)
    loss = [cp.pos, cp.abs, cp.max, lambda each: cp.maximum(each, -each / 2)][seed % 4](margins)
    problem = cp.Problem(cp.Minimize(cp.sum(loss) + cp.sum_squares(w) / 2))
    assert problem.solve(solver=Pivotlab()) == pytest.approx(problem.solve("CLARABEL"), abs=1e-5)


def test_bounds_stay_bounds_and_the_tightest_row_has_the_dual():
    x = cp.Variable(2, bounds=[-1, 5])
    rows = [2 * x[0] <= 6, x[0] <= 4, -x[1] <= 0, -x[1] <= 0]
    problem = cp.Problem(cp.Minimize(3 * x[1] - x[0]), rows)
    assert problem.solve(solver=Pivotlab()) == -3
    assert [row.dual_value for row in rows] == pytest.approx([0.5, 0, 3, 0])
    ours = pl.from_model(problem)
    assert (ours.shape, ours.lower.tolist(), ours.upper.tolist()) == ((0, 2), [-1, 0], [3, 5])


def test_a_parameter_may_turn_a_qp_into_an_lp_and_back():
    x, weight, solver = cp.Variable(2, bounds=[-1, 1]), cp.Parameter(nonneg=True), Pivotlab()
    problem = cp.Problem(cp.Minimize(weight * cp.sum_squares(x) + x[0]), [cp.sum(x) <= 1])
    for weight.value, optimum in ((1, -0.25), (0, -1), (2, -0.125), (0, -1)):
        assert problem.solve(solver=solver) == pytest.approx(optimum, abs=1e-6)
