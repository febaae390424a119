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
