import math

import numpy as np
import pytest
import scipy.optimize

import pivotlab as pl
from pivotlab import registry
from pivotlab.algorithms.roles.minimisation.conformance import CHECKS, search_line
from pivotlab.algorithms.roles.minimisation.line_search import ACCEPT, GIVE_UP
from pivotlab.pipeline.algorithm import instantiate

UPDATES = "bfgs", "dfp", "factored-bfgs", "l-bfgs"
SEARCHES = "strong-wolfe", "bisection", "backtracking", "golden-section"


def made(name, role):
    return instantiate(registry.configure(name, role))


@pytest.mark.parametrize(
    ("role", "name"),
    [*((pl.QuasiNewton, name) for name in UPDATES), *((pl.LineSearch, name) for name in SEARCHES)],
)
def test_each_strategy_keeps_its_promises(role, name):
    for check in CHECKS[role]:
        check(registry.configure(name, role))


@pytest.mark.parametrize("name", ["bfgs", "factored-bfgs", "dfp", "l-bfgs"])
def test_updates_match_the_textbook_formulas(name):
    rng, estimate, eye = np.random.default_rng(0), made(name, pl.QuasiNewton), np.eye(5)
    pairs = [(s, np.arange(1, 6) * s) for s in rng.normal(size=(4, 5))]
    s, y = pairs[-1]
    H = eye * (s @ y / (y @ y) if name == "l-bfgs" else 1)
    estimate.start(5)
    for s, y in pairs:
        estimate.update(s, y)
        if name == "dfp":
            H = H + np.outer(s, s) / (s @ y) - np.outer(H @ y, H @ y) / (y @ H @ y)
        else:
            V = eye - np.outer(y, s) / (s @ y)
            H = V.T @ H @ V + np.outer(s, s) / (s @ y)
    estimate.direction(gradient := rng.normal(size=5), found := np.zeros(5))
    np.testing.assert_allclose(found, -H @ gradient)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("update", ["bfgs[rescale=true]", "factored-bfgs[rescale=true]", "l-bfgs"])
def test_together_they_minimise_rosenbrocks_function_from_python(update, search):
    f, g = scipy.optimize.rosen, scipy.optimize.rosen_der
    estimate, search = made(update, pl.QuasiNewton), made(search, pl.LineSearch)
    x, d = np.array([-1.2, 1.0]), np.zeros(2)
    estimate.start(2)
    for _ in range(1000):
        if np.abs(g(x)).max() < 1e-7:
            break
        estimate.direction(g(x), d)
        verdict, _ = search_line(search, lambda t, x=x: (f(x + t * d), g(x + t * d) @ d))
        assert verdict == ACCEPT
        estimate.update(search.step * d, g(x + search.step * d) - g(x))
        x = x + search.step * d
    np.testing.assert_allclose(x, 1, atol=1e-6)


def test_strong_wolfe_is_exact_on_a_parabola_at_its_second_trial():
    search = made("strong-wolfe[curvature=1e-6]", pl.LineSearch)
    for centre in (0.3, 7.0):
        _, steps = search_line(search, lambda t, c=centre: ((t - c) ** 2, 2 * (t - c)))
        assert steps == pytest.approx([1, centre])


@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_gives_up_where_nothing_is_defined(name):
    line = made(name, pl.LineSearch), lambda t: (0.0, -1.0) if t == 0 else (math.nan, math.nan)
    assert search_line(*line)[0] == GIVE_UP
