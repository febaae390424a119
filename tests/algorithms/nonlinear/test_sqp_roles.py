"""The `hessian` and `acceptance` roles: their promises, and what defines each strategy."""

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import aslinearoperator

import pivotlab as pl
from pivotlab import registry
from pivotlab.algorithms.roles.minimisation import constrained_checks as checks
from pivotlab.algorithms.roles.minimisation.hessian import SymmetricRankOne
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.problems.callables import hessians
from pivotlab.problems.generators.nonlinear import bent, chain, growth, rosenbrock
from tests.algorithms.role_checks import assert_keeps_promises

EXACT = "sqp[hessian=exact]"
CONVEX = np.array([[4.0, 1, 0], [1, 3, 1], [0, 1, 2]])
SADDLE = np.diag([2.0, 1, -3])
STEPS = np.random.default_rng(0).normal(size=(6, 3))


def model(name):
    return checks.started(registry.configure(name, pl.Hessian), 3)


def learnt(name, true, steps):
    strategy = model(name)
    return [checks.taught(strategy, true, step) for step in steps]


def bfgs(B, s, y):
    return B + np.outer(y, y) / (s @ y) - np.outer(B @ s, B @ s) / (s @ B @ s)


@pytest.mark.parametrize(
    "choice", [*registry.expand("*", pl.Hessian), *registry.expand("*", pl.Acceptance)], ids=str
)
def test_each_strategy_keeps_its_promises_and_solves(choice):
    assert_keeps_promises(choice)
    for problem in (chain(5), growth(6), bent(3, 6, 1.0)):
        result = pl.solve(problem, f"sqp[{choice.cls._role_name}={choice}]")
        assert result.status == "optimal"
        assert result.objective == pytest.approx(pl.solve(problem, "slsqp").objective, 1e-5)


def test_the_checks_catch_an_indefinite_update_and_a_rule_that_takes_anything(own_registry):
    @pl.register("bare-sr1")
    class Bare(SymmetricRankOne):
        def _is_convex(self):
            return True

    @pl.register("anything")
    class Anything(pl.Acceptance):
        def slope(self, proposal):
            return -1.0

        def rise(self, proposal):
            return -1.0

    with pytest.raises(AssertionError, match="has the eigenvalue -"):
        assert_keeps_promises(registry.configure("bare-sr1", pl.Hessian))
    with pytest.raises(AssertionError, match="accepted such a point"):
        assert_keeps_promises(registry.configure("anything", pl.Acceptance))


def test_damping_keeps_a_fifth_of_the_curvature():
    first, second = learnt("damped-bfgs", CONVEX, STEPS[:2])
    assert second == pytest.approx(bfgs(first, STEPS[1], CONVEX @ STEPS[1]))
    (damped,) = learnt("damped-bfgs", -CONVEX, STEPS[:1])
    assert STEPS[0] @ damped @ STEPS[0] == pytest.approx(0.2 * STEPS[0] @ STEPS[0])


def test_self_scaling_shrinks_the_directions_that_no_step_took():
    for name, wanted in (("self-scaled", 0.6), ("damped-bfgs", 1.0)):
        strategy = model(name)
        checks.taught(strategy, np.eye(3), np.eye(3)[0])
        assert checks.taught(strategy, 0.6 * np.eye(3), np.eye(3)[1])[2, 2] == pytest.approx(wanted)


def test_limited_memory_is_bfgs_from_its_last_steps():
    B = np.linalg.norm(CONVEX @ STEPS[-1]) / np.linalg.norm(STEPS[-1]) * np.eye(3)
    for step in STEPS[-2:]:
        B = bfgs(B, step, CONVEX @ step)
    assert learnt("limited-memory[memory=2]", CONVEX, STEPS)[-1] == pytest.approx(B)


def test_sr1_finds_a_quadratic_in_n_steps_and_reflects_its_eigenvalues():
    assert learnt("sr1", CONVEX, STEPS[:3])[-1] == pytest.approx(CONVEX)
    assert learnt("sr1", SADDLE, STEPS[:3])[-1] == pytest.approx(abs(SADDLE), abs=1e-9)


def test_the_exact_hessian_changes_only_along_active_normals_if_that_suffices():
    assert learnt("exact", CONVEX, STEPS[:1])[0] == pytest.approx(CONVEX)
    assert learnt("exact", SADDLE, STEPS[:1])[0] == pytest.approx(abs(SADDLE))
    normal = np.array([[0.3], [0.0], [1.0]])
    B = checks.taught(model("exact"), SADDLE, STEPS[0], normal)
    tangents = np.array([[1, 0, -0.3], [0, 1, 0]])
    assert tangents @ B == pytest.approx(tangents @ SADDLE) and np.linalg.eigvalsh(B)[0] > 0


def rule_at(name, x):
    rule = instantiate(registry.configure(name, pl.Acceptance))
    rule.start(1)
    proposal, step = checks.on_circle(np.array(x))
    return rule, proposal, step, rule.slope(proposal)


def test_the_l1_merit_weighs_a_row_by_more_than_its_dual():
    rule, proposal, _, _ = rule_at("l1-merit", [0.6, 0.8])
    rise = checks.tried(rule, proposal, 1.0, proposal.objective - 1, 3.0)
    assert rise == pytest.approx(-1 + 2 * 1.1 * abs(proposal.duals[0]))


def test_the_augmented_lagrangian_is_smooth_and_takes_the_step_that_l1_refuses():
    x, rises = np.array([np.cos(0.1), np.sin(0.1)]), {}
    for name in ("l1-merit", "augmented-lagrangian"):
        rule, proposal, step, _ = rule_at(name, x)
        proposal.duals += 2  # Maratos's effect shows on 2 (x'x - 1) - x[0]
        rule.slope(proposal)
        square = (x + step) @ (x + step)
        rises[name] = checks.tried(rule, proposal, 1.0, 2 * (square - 1) - (x + step)[0], square)
    assert rises["augmented-lagrangian"] < 0 < rises["l1-merit"]
    rule.accept(proposal)
    x = np.array([0.2, 1.5])
    proposal, step = checks.on_circle(x)
    slope, near = rule.slope(proposal), x + 1e-7 * step
    assert slope <= -proposal.curvature / 2
    assert checks.tried(rule, proposal, 1e-7, -near[0], near @ near) == pytest.approx(
        1e-7 * slope, 1e-4
    )


def test_the_filter_takes_a_gain_in_either_and_never_goes_back():
    rule, first, _, _ = rule_at("filter", [2.0, 0.0])
    assert checks.tried(rule, first, 1.0, -2.1, 1e3) < 0
    assert checks.tried(rule, first, 1.0, 1e3, 3.9) < 0
    rule.accept(first)
    second = checks.on_circle(np.array([0.0, 1.5]))[0]
    rule.slope(second)
    assert checks.tried(rule, second, 1.0, -2.0, 4.0) == np.inf
    assert checks.tried(rule, second, 1.0, -2.5, 4.0) < 0


@pytest.mark.parametrize("problem", [rosenbrock(4), chain(1), chain(3), growth(3), bent(2, 5, 0.5)])
def test_the_generators_hessians_are_the_slopes_of_their_gradients(problem):
    random = np.random.default_rng(0)
    x, duals = (
        problem.x0 + random.uniform(0.1, 0.2, problem.shape[1]),
        random.normal(size=problem.shape[0]),
    )

    def gradient(x):
        return 2 * (at := problem.evaluate(x)).gradient + duals @ at.jacobian

    slopes = [(gradient(x + h) - gradient(x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))]
    given = hessians.GivenHessian(problem)
    found = given.triangle.full(given.values(x, 2.0, duals)).toarray()
    assert found == pytest.approx(np.array(slopes), rel=1e-5, abs=1e-6)


def disc(hess):
    rows = [
        LinearConstraint([1, -1], -5, 5),
        NonlinearConstraint(lambda x: x @ x, 0, 2, lambda x: 2 * x, hess),
    ]
    return pl.NonlinearProgram(None, [1.3, 0.2], constraints=rows, c=[1, 1], maximize=True)


@pytest.mark.parametrize(
    "form", [np.array, np.ndarray.tolist, scipy.sparse.csr_array, aslinearoperator]
)
def test_a_hessian_may_take_any_of_scipys_forms(form):
    result = pl.solve(disc(lambda x, v: form(2 * v[0] * np.eye(2))), EXACT)
    assert result.x == pytest.approx([1, 1]) and result.iterations <= 7
    assert result.counts["hessian_evaluations"] > result.iterations


def test_second_derivatives_save_most_iterations():
    assert 4 * pl.solve(growth(10), EXACT).iterations < pl.solve(growth(10), "sqp").iterations


@pytest.mark.parametrize(
    ("hess", "error", "message"),
    [
        (None, pl.UnsupportedError, r"no function for constraints\[1\].hess"),
        (lambda x, v: np.eye(3), pl.InputError, r"constraints\[1\].hess returned shape \(3, 3\)"),
        (lambda x, v: None, pl.InputError, "must return real numbers"),
        (lambda x, v: np.tri(2), pl.InputError, "not symmetric"),
    ],
)
def test_a_bad_hessian_is_named_but_troubles_no_other_method(hess, error, message):
    with pytest.raises(error, match=message):
        pl.solve(disc(hess), EXACT)
    assert pl.solve(disc(hess), "sqp").status == "optimal"


def test_the_objectives_hessian_goes_with_the_objective():
    with pytest.raises(pl.UnsupportedError, match="no function for hessian"):
        pl.solve(rosenbrock(3).replace(objective=np.sum, gradient=None), EXACT)
    with pytest.raises(pl.InputError, match="must be a function"):
        rosenbrock(3).replace(hessian=np.eye(3))


def test_the_correction_can_be_left_out():
    counts = [
        pl.solve(chain(10), f"sqp[second_order_correction={choice}]").counts["corrections"]
        for choice in ("true", "false")
    ]
    assert counts[0] > counts[1] == 0
