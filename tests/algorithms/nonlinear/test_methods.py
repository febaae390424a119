import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog

import pivotlab as pl
from pivotlab.comparison.checking import awkward
from pivotlab.problems import generators
from pivotlab.problems.generators import nonlinear as nonlinear_generators

METHODS = ["projected-lagrangian", "sqp", "barrier"]
each_method = pytest.mark.parametrize("name", METHODS)
each_active_set_method = pytest.mark.parametrize("name", METHODS[:2])


def hs71(**changes):
    """Hock and Schittkowski's problem 71, with the product's row first."""
    rows = [
        NonlinearConstraint(np.prod, 25, np.inf, lambda x: np.prod(x) / x),
        NonlinearConstraint(lambda x: x @ x, 40, 40, lambda x: 2 * x),
    ]

    def gradient(x):
        return (
            x[0] * x[3] * np.array([1, 1, 1, 0])
            + x[:3].sum() * np.array([x[3], 0, 0, x[0]])
            + [0, 0, 1, 0]
        )

    problem = pl.NonlinearProgram(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2], [1, 5, 5, 1], gradient, 1, 5, rows
    )
    return problem.replace(**changes)


@pytest.mark.parametrize(
    "name",
    [
        *METHODS,
        "projected-lagrangian[direction=conjugate-gradient, line_search=bisection]",
        "projected-lagrangian[line_search=backtracking, basis=forrest-tomlin]",
        "projected-lagrangian[line_search=golden-section, reinversion_interval=1]",
        "sqp[qp=combined-qp, line_search=strong-wolfe]",
        "sqp[qp=mehrotra, potential=0]",
    ],
)
def test_the_published_solution_and_multipliers(name):
    result = pl.solve(hs71(), name)
    assert result.status == "optimal"
    assert result.x == pytest.approx([1, 4.7429996, 3.8211500, 1.3794083], abs=1e-5)
    assert result.row_duals == pytest.approx([0.5522937, -0.1614686], abs=1e-5)
    assert result.reduced_costs == pytest.approx([1.0878712, 0, 0, 0], abs=1e-5)


@each_method
def test_maximising_turns_the_duals_round(name):
    disc = NonlinearConstraint(lambda x: x @ x, -np.inf, 2)
    rows = [LinearConstraint([1, -1], -5, 5), disc]
    problem = pl.NonlinearProgram(None, [0, 0], constraints=rows, c=[1, 1], offset=3, maximize=True)
    result = pl.solve(problem, name)
    assert (result.status, result.objective) == ("optimal", pytest.approx(5))
    assert result.row_duals == pytest.approx([0, 0.5], abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_the_methods_agree_on_convex_programs(seed):
    random = np.random.default_rng(seed)
    centres, inside = random.normal(size=(4, 6)), random.uniform(-0.5, 0.5, 6)
    A, target = random.normal(size=(2, 6)), 3 * random.normal(size=6)
    radii = ((centres - inside) ** 2).sum(axis=1) + 0.5
    rows = [
        NonlinearConstraint(lambda x: ((x - centres) ** 2).sum(axis=1), -np.inf, radii),
        LinearConstraint(A, A @ inside, A @ inside + [0, 1]),
    ]
    problem = pl.NonlinearProgram(
        lambda x: np.cosh(x - target).sum(), 5 * random.normal(size=6), None, -1, np.inf, rows
    )
    first, *others = (pl.solve(problem, name) for name in METHODS)
    for other in others:
        assert first.status == other.status == "optimal"
        assert first.x == pytest.approx(other.x, abs=1e-4)


@pytest.mark.parametrize("trial", awkward.trials("quadratic"), ids=lambda trial: trial.case.name)
def test_reduced_gradient_on_awkward_quadratic_programs(trial):
    problem = trial.case.load()
    result = pl.solve(problem, "reduced-gradient")
    assert result.status == trial.status and result.verification.passed


def test_an_unbounded_quadratic_program_comes_with_a_ray():
    problem = pl.QuadraticProgram([[1, -1], [-1, 1]], [-1, -2], [[1, -1]], -np.inf, 1, lower=0)
    result = pl.solve(problem, "reduced-gradient")
    assert result.status == "unbounded" and result.ray == pytest.approx([1, 1])


def test_a_linear_objective_gives_simplex_steps():
    lp = generators.lpgen(15, 20)
    expected = -linprog(-lp.c, lp.A, lp.row_upper).fun
    rows = LinearConstraint(lp.A, lp.row_lower, lp.row_upper)
    hidden = pl.NonlinearProgram(None, 0 * lp.c, None, 0, None, rows, c=lp.c, maximize=True)
    for problem in (lp, hidden):
        result = pl.solve(problem, "reduced-gradient", trace=True)
        assert result.objective == pytest.approx(expected)
        assert result.counts["simplex_steps"] == result.iterations > 0
        assert result.trace["objective"][-1] == pytest.approx(expected)


def test_the_switch_uses_each_strategy_by_the_number_of_superbasics():
    problem = nonlinear_generators.rosenbrock(10)
    for dimension, used, unused in ((3, "many", "few"), (50, "few", "many")):
        name = f"reduced-gradient[direction=switch[hessian_dimension={dimension}]]"
        result = pl.solve(problem, name, profile=True)
        assert result.status == "optimal" and f"direction.{used}.compute" in result.profile
        assert f"direction.{unused}.compute" not in result.profile


@each_active_set_method
def test_an_inconsistent_linearisation_is_made_elastic(name):
    circle = NonlinearConstraint(lambda x: x @ x, 4, 4, lambda x: 2 * x)
    problem = pl.NonlinearProgram(None, [0, 0], constraints=circle, c=[3, 4])
    result = pl.solve(problem, name)
    assert result.x == pytest.approx([-1.2, -1.6]) and result.counts["elastic_subproblems"] > 0


@each_method
def test_a_maximum_of_the_violation_is_not_called_infeasible(name):
    outside = NonlinearConstraint(lambda x: x @ x, 1, np.inf, lambda x: 2 * x)
    problem = pl.NonlinearProgram(lambda x: x @ x, [0, 0], lambda x: 2 * x, constraints=outside)
    result = pl.solve(problem, name)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1))


@each_method
def test_local_infeasibility_is_called_local(name):
    discs = NonlinearConstraint(lambda x: [x @ x, (x - 3) @ (x - 3)], -np.inf, 1)
    result = pl.solve(pl.NonlinearProgram(lambda x: x[0], [5, -2], constraints=discs), name)
    assert result.status == "infeasible" and "locally" in result.message
    assert result.verification.passed is None


def test_infeasible_linear_rows_are_proven():
    rows = [*hs71().constraints, LinearConstraint([1, 1, 0, 0], 11, 12)]
    result = pl.solve(hs71(constraints=rows))
    assert result.status == "infeasible" and result.verification.passed


@each_method
def test_an_objective_that_falls_for_ever(name):
    problem = pl.NonlinearProgram(lambda x: -(x[0] ** 2) + x[1] ** 2, [1, 1], lower=[0, -1])
    assert pl.solve(problem, name).status == "unbounded"


@each_method
def test_nan_shortens_the_step(name):
    seen = []

    def objective(x):
        seen.append(x[0])
        return 10 * x[0] - np.log(x[0])

    result = pl.solve(pl.NonlinearProgram(objective, [3], lambda x: 10 - 1 / x), name)
    assert result.x == pytest.approx([0.1]) and min(seen) < 0


@pytest.mark.parametrize("name", ["reduced-gradient", "sqp"])
def test_a_function_that_is_undefined_on_its_bounds(name):
    rows = LinearConstraint([[1, 1, 1], [1, 2, 3]], [1, 2], [1, 2])
    problem = pl.NonlinearProgram(
        lambda x: x @ np.log(x), [0, 0, 0], lambda x: 1 + np.log(x), 0, None, rows
    )
    assert pl.solve(problem, name).x == pytest.approx(np.full(3, 1 / 3), abs=1e-6)


@each_method
@pytest.mark.parametrize("error", [LookupError("mine"), KeyboardInterrupt()])
def test_an_exception_reaches_the_caller_intact(name, error):
    def objective(x):
        if x[0] != 1:
            raise error
        return 0.0

    with pytest.raises(type(error)) as caught:
        pl.solve(pl.NonlinearProgram(objective, [1], lambda x: [1]), name)
    assert caught.value is error and caught.traceback[-1].name == "objective"


@each_method
def test_a_wrong_gradient_ends_in_a_failure_that_suggests_verifying(name):
    problem = pl.NonlinearProgram(lambda x: x @ x, [1, 2], lambda x: -2 * x)
    result = pl.solve(problem, name)
    assert result.status == "numerical-failure" and "verify=true" in result.message


@each_active_set_method
def test_a_run_that_met_a_limit_can_be_continued(name, tmp_path):
    problem = nonlinear_generators.growth(12)
    whole, part = pl.solve(problem, name), pl.solve(problem, name, iteration_limit=20)
    assert (part.status, part.iterations) == ("iteration-limit", 20)
    assert (part.basis.columns == 0).sum() + (part.basis.rows == 0).sum() == problem.shape[0]
    pl.write_basis(tmp_path / "part.bas", problem, part)
    bare = pl.Result("iteration-limit", part.x, row_duals=part.row_duals, basis=part.basis)
    for start in (bare, part.basis, tmp_path / "part.bas"):
        assert pl.solve(problem, name, start=start).objective == pytest.approx(whole.objective)
    assert pl.solve(problem, name, start=whole).iterations <= 2
    assert pl.solve(problem, name, time_limit=0).status == "time-limit"
    limited = pl.solve(problem, f"{name}[major_iterations=2]")
    assert (limited.status, limited.counts["major_iterations"]) == ("iteration-limit", 2)


def test_limits_and_refusals_name_their_cause():
    crowded = pl.solve(nonlinear_generators.rosenbrock(10), "reduced-gradient[superbasics_limit=3]")
    assert crowded.status == "iteration-limit" and "superbasics" in crowded.message
    with pytest.raises(pl.UnsupportedError, match="row 0 is nonlinear"):
        pl.solve(hs71(), "reduced-gradient")
    with pytest.raises(pl.IncompatibleError, match="solves no QPs"):
        pl.algorithm("sqp[qp=dual-simplex]")
    with pytest.raises(pl.InputError, match="objective is not finite at the start"):
        pl.solve(pl.NonlinearProgram(lambda x: np.log(-1 - x[0] ** 2), [-1]))


def test_potential_constraints_shrink_the_qps():
    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    polygon = LinearConstraint(np.column_stack([np.cos(angles), np.sin(angles)]), -np.inf, 1)
    problem = pl.NonlinearProgram(lambda x: ((x - 2) ** 4).sum(), [0.5, 0.3], constraints=polygon)
    few, every = pl.solve(problem, "sqp"), pl.solve(problem, "sqp[potential=1e9]")
    assert np.allclose([few.x, every.x], np.sqrt(0.5))
    assert few.counts["qp_rows"] < every.counts["qp_rows"] / 2


@pytest.mark.parametrize(
    ("peer", "module"), [("slsqp", "scipy"), ("ipopt", "casadi"), ("ipopt-casadi", "casadi")]
)
def test_peers_agree_on_values_and_duals(peer, module):
    pytest.importorskip(module)
    for problem in (hs71(), nonlinear_generators.growth(10)):
        ours, theirs = pl.solve(problem), pl.solve(problem, peer)
        assert theirs.objective == pytest.approx(ours.objective)
        assert theirs.row_duals == pytest.approx(ours.row_duals, abs=1e-4)
        assert theirs.counts["function_evaluations"] >= theirs.counts["gradient_evaluations"] > 1


def test_comparisons_tell_local_optima_from_wrong_answers():
    def other_well(problem):
        return pl.solve(problem.replace(x0=[-2.0]), "sqp")

    def wrong(problem):
        return pl.Result("optimal", np.array([0.5]), 0.0, np.zeros(0), np.zeros(1))

    wells = pl.NonlinearProgram(lambda x: (x @ x - 1) ** 2 + x[0] / 4, [1.1])
    comparison = pl.compare(["sqp", other_well, wrong], {"wells": wells}, repeats=1)
    assert [run.outcome for run in comparison.runs] == ["solved", "solved", "wrong"]
    assert "several local answers" in str(comparison)
    assert "function_evaluations" in comparison.metrics
