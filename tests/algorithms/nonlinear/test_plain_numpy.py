"""Problems with only bounds, starts outside a domain, and the count of calls."""

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import NonlinearConstraint, rosen, rosen_der

import pivotlab as pl


def counted(function):
    def call(x):
        call.count += 1
        return function(x)

    call.count = 0
    return call


def logistic(size):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(5 * size, size)) * rng.choice([-1, 1], (5 * size, 1))
    return lambda x: np.logaddexp(0, A @ x).sum() + x @ x


@pytest.mark.parametrize("name", ["projected-bfgs", "projected-bfgs[quasi_newton=factored-bfgs]"])
@pytest.mark.parametrize("seed", range(4))
def test_bounded_least_squares_in_odd_units(name, seed):
    rng = np.random.default_rng(seed)
    A, b, units = rng.normal(size=(90, 60)), rng.normal(size=90), 10.0 ** rng.integers(-6, 7, 60)
    wanted = scipy.optimize.lsq_linear(A, b, (-0.1, 0.1), "bvls")
    problem = pl.NonlinearProgram(
        lambda x: -1e7 * ((A @ (x / units) - b) ** 2).sum() / 2,
        0.05 * units,
        (lambda x: -1e7 * (A @ (x / units) - b) @ A / units) if seed % 2 else None,
        -0.1 * units,
        0.1 * units,
        maximize=True,
    )
    result = pl.solve(problem, name)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-1e7 * wanted.cost))
    assert np.array_equal(np.sign(result.reduced_costs), wanted.active_mask)


def test_every_call_is_counted_and_few_are_spent():
    ours, theirs = counted(logistic(60)), counted(logistic(60))
    given = {"x0": np.zeros(60), "bounds": [(-0.1, 0.1)] * 60}
    found, wanted = pl.minimize(ours, **given), scipy.optimize.minimize(theirs, **given)
    assert found.success and found.fun <= wanted.fun * (1 + 1e-9)
    assert found.nfev == ours.count - 1  # the other was when the problem was made
    assert ours.count < 3.5 * theirs.count
    counts = found.result.counts
    assert counts["forward_gradients"] > 0
    assert 0 < counts["survey_evaluations"] + counts["verifier_evaluations"] < found.nfev


def test_no_saddle_ray_or_wrong_gradient_is_called_optimal():
    bend = np.append(np.linspace(1, 3, 39), -0.5)
    saddle = pl.NonlinearProgram(lambda x: 1 + bend @ x**2, 1.0 * (bend > 0), None, -2, 2)
    assert pl.solve(saddle).objective == pytest.approx(-1)
    assert pl.solve(saddle.replace(lower=None, upper=None)).status == "unbounded"
    wrong = pl.NonlinearProgram(rosen, [-1.2, 1], lambda x: rosen_der(x) + 1)
    assert pl.solve(wrong).status == "numerical-failure"
    with pytest.raises(pl.UnsupportedError, match="only bounds"):
        pl.solve(wrong.replace(constraints=NonlinearConstraint(sum, 0, 1)), "projected-bfgs")


def test_a_wrong_hessian_hides_no_saddle():
    problem = pl.NonlinearProgram(
        lambda x: 1 + x[0] ** 2 + np.cos(x[1] - 1),
        [1, 1],
        lambda x: np.array([2 * x[0], -np.sin(x[1] - 1)]),
        hessian=lambda x: np.diag([2.0, 1.0]),
    )
    result = pl.solve(problem)
    assert result.objective == pytest.approx(0, abs=1e-6) and "leave-saddle" in result.rescues


@pytest.mark.parametrize("name", [None, "barrier", "sqp"])
@pytest.mark.parametrize(
    ("function", "x0", "least"),
    [
        (lambda x: x[0] - np.log(x[0]), [0], 1),
        (lambda x: -x[0] - np.log(-x[0]), [2], 1),
        (lambda x: x @ x - np.log(x[1] - x[0]), [1, 1], 0.5),
        (lambda x: x[0] - np.log(x[0] - 3) - x[1] - np.log(-x[1]), [1, 0], 5),
    ],
)
def test_a_start_outside_the_domain_is_moved(function, x0, least, name):
    result = pl.solve(pl.NonlinearProgram(function, x0), name)
    assert (result.status, result.objective) == ("optimal", pytest.approx(least))
    assert "not finite at the start, which was moved" in result.message


def test_several_starts_find_the_global_optimum_and_respect_a_limit():
    waves = pl.NonlinearProgram(lambda x: x @ x / 50 + np.cos(x[0] + 3), [12], None, -20, 20)
    assert pl.solve(waves).objective > 1
    result = pl.solve(waves, "multi-start[starts=20]")
    assert result.objective == pytest.approx(-0.99961, abs=1e-5) and result.counts["starts"] == 20
    assert pl.solve(waves, "multi-start", iteration_limit=9).iterations <= 9


def test_a_kink_along_which_variables_gain_together_is_no_optimum():
    ridge = pl.NonlinearProgram(lambda x: 1 + abs(x - [1, 2]).max(), [3, 4])
    claim = pl.Result(pl.Status.OPTIMAL, np.array([0.5, 1.5]), 1.5, np.zeros(0), np.zeros(2))
    assert "kink" in pl.verify(ridge, claim).reason
    result = pl.solve(ridge)
    assert result.status != "optimal" or result.objective == pytest.approx(1)


def smoothing(size, width):
    """Fit a narrow bump, whose tails run through every power of ten down to zero."""
    bump = np.exp(-width * np.linspace(-1, 1, size) ** 2)
    return (
        lambda x: ((x - bump) ** 2).sum() + 50 * (np.diff(x) ** 2).sum(),
        lambda x: 2 * (x - bump) - 100 * np.diff(np.diff(x), prepend=0, append=0),
        bump,
    )


def beside_scipy(function, gradient, x0, lower, upper):
    """Return our iterations, once the value is known to be as good as L-BFGS-B's."""
    bounds = scipy.optimize.Bounds(lower, upper)
    wanted = scipy.optimize.minimize(function, x0, jac=gradient, bounds=bounds, tol=1e-14)
    problem = pl.NonlinearProgram(function, x0, gradient, lower, upper)
    result = pl.solve(problem, "projected-bfgs", iteration_limit=400)
    assert result.status == "optimal" and result.objective <= wanted.fun + 1e-7 * abs(wanted.fun)
    return result.iterations


@pytest.mark.parametrize("share", [0, 1e-9, 1])
@pytest.mark.parametrize(("size", "width"), [(300, 40), (1000, 3000)])
def test_slopes_that_are_faint_by_chance_do_not_set_the_units(size, width, share):
    function, gradient, bump = smoothing(size, width)
    assert beside_scipy(function, gradient, share * bump, 0, np.inf) < 250


@pytest.mark.parametrize("share", [0, 1])
def test_faint_slopes_beside_a_row_do_not_set_the_units(share):
    function, gradient, bump = smoothing(300, 300)
    peak = np.arange(300) == 150
    capped = pl.NonlinearProgram(function, share * bump, gradient, 0, np.where(peak, 0.3, np.inf))
    row = scipy.optimize.LinearConstraint([1.0 * peak], 0, 0.3)
    result = pl.solve(capped.replace(upper=None, constraints=row), iteration_limit=100)
    assert (result.status, result.rescues) == ("optimal", ())
    assert result.objective == pytest.approx(pl.solve(capped).objective)


def test_an_objective_less_its_first_value_has_the_same_optimum():
    function, gradient, bump = smoothing(300, 300)
    row = scipy.optimize.LinearConstraint(np.diff(np.eye(300), axis=0), -0.03, 0.03)
    plain = pl.NonlinearProgram(function, 0 * bump, gradient, 0, constraints=row)
    shifted = plain.replace(objective=lambda x: function(x) - function(0 * bump))
    assert pl.solve(shifted).x == pytest.approx(pl.solve(plain).x, abs=1e-3)


def test_a_move_that_is_lost_in_round_off_shows_no_optimum():
    shifted = pl.NonlinearProgram(lambda x: (x[0] - 1) ** 2 - 1, [1e-30], lambda x: 2 * (x - 1))
    claim = pl.Result(pl.Status.OPTIMAL, np.array([1e-30]), 0.0, np.zeros(0), np.zeros(1))
    assert pl.verify(shifted, claim).passed is False
    assert pl.solve(shifted).objective == pytest.approx(-1)


def test_faint_slopes_from_differences_do_not_set_the_units():
    function, _, bump = smoothing(100, 100)
    assert beside_scipy(function, None, bump, 0, np.inf) < 100


def test_an_objective_that_is_zero_at_the_start_takes_its_scale_from_a_gain():
    H = 2 * np.eye(12) - np.eye(12, k=1) - np.eye(12, k=-1)
    load = np.append(1e-9 * np.ones(5), [0, 0, 0, 0, 0, 1, 1])
    functions = lambda x: x @ H @ x / 2 - load @ x, lambda x: H @ x - load
    assert beside_scipy(*functions, np.zeros(12), 0, np.inf) < 30


def test_one_step_can_take_many_variables_to_their_bounds():
    weights = np.linspace(1, 50, 500)
    functions = lambda x: -weights @ x**2, lambda x: -2 * weights * x
    assert beside_scipy(*functions, np.full(500, 0.5), 0.1, 10) < 5


def test_fixed_variables_cost_no_calls():
    def calls(fixed):
        function, ends = counted(lambda x: rosen(x[:2]) + 1), np.ones(fixed)
        bounds = np.append([-5, -5], ends), np.append([5, 5], ends)
        problem = pl.NonlinearProgram(function, np.append([-1.2, 1], ends), None, *bounds)
        assert pl.solve(problem).objective == pytest.approx(1)
        return function.count

    assert calls(15) < 1.3 * calls(0)


def test_a_pole_nearby_does_not_make_a_large_objective_count_as_zero():
    times = np.linspace(50, 125, 16)
    curve = lambda x: x[0] * np.exp(x[1] / (times + x[2]))  # noqa: E731
    misfit = lambda x: ((curve(x) - curve([0.0056, 6181, 345])) ** 2).sum()  # noqa: E731
    x = np.array([1.35, 2457, 191.7])
    claim = pl.Result(pl.Status.OPTIMAL, x, misfit(x), np.zeros(0), np.zeros(3))
    assert pl.verify(pl.NonlinearProgram(misfit, [2, 4e5, 2.5e4]), claim).passed is False


def test_differences_that_outspan_a_valley_prove_no_optimum():
    valley = lambda x: (x[0] + x[1] + 0.1) ** 10 + x[0] + x[2]  # noqa: E731
    x = np.array([-3e7, 3e7 + 1, 1])
    claim = pl.Result(pl.Status.OPTIMAL, x, valley(x), np.zeros(0), np.zeros(3))
    assert "differences miss" in pl.verify(pl.NonlinearProgram(valley, [10, 10, 1]), claim).reason


def test_a_limit_during_a_rescue_keeps_the_best_point():
    wrong = pl.NonlinearProgram(rosen, [-1.2, 1], lambda x: rosen_der(x) + 0.01)
    first = pl.solve(wrong, "projected-bfgs")
    result = pl.solve(wrong, iteration_limit=first.iterations + 1)
    assert (result.status, result.algorithm) == ("iteration-limit", "sqp")
    assert result.objective == first.objective == pytest.approx(rosen(result.x))
