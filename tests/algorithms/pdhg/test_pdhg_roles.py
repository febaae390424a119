"""Each strategy is the method that it names, as NumPy computes it from the paper's formula."""

import numpy as np
import pytest
import scipy.optimize

import pivotlab as pl
from pivotlab import pdhg, registry
from pivotlab.algorithms.pdhg.conformance import dense
from pivotlab.algorithms.pdhg.scaled import Scaled
from pivotlab.comparison.checking import awkward
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.pipeline.model import model_of
from pivotlab.pipeline.promises import pack
from tests.algorithms.role_checks import assert_keeps_promises

ROLES = pl.Iteration, pl.Restart, pl.StepSize, pl.PrimalWeight, pl.Preconditioner
LP = awkward._planted(12, 30, 1)
BARE = "chambolle-pock[block=30, primal_weight=fixed[value=2, relative=false]"


def step(x, y, eta, omega=2.0):
    new = np.clip(x - eta / omega * (LP.c - LP.A.T @ y), LP.lower, LP.upper)
    sigma = eta * omega
    v = y / sigma - LP.A @ (2 * new - x)
    return new, sigma * (v + np.clip(-v, LP.row_lower, LP.row_upper))


def start():
    return np.clip(0, LP.lower, LP.upper), np.zeros(LP.shape[0])


def saddle(problem, preconditioner="none"):
    rule = instantiate(registry.configure(preconditioner, pl.Preconditioner))
    return Scaled(model_of(problem), None, rule).saddle


@pytest.mark.parametrize("role", ROLES, ids=lambda role: role.__name__)
def test_each_strategy_keeps_its_promises_and_solves(role):
    problem = pl.generators.lpgen(6, 9)
    for strategy in registry.expand("*", role):
        assert_keeps_promises(strategy)
        host = f"pdhg[{role._role_name}={strategy}]"
        result = pl.solve(problem, host, tolerance=1e-4)
        assert result.objective == pytest.approx(pl.solve(problem).objective, rel=1e-3)
        assert result.status == "optimal", host


@pytest.mark.parametrize(("name", "reflection"), [("halpern", 0), ("reflected-halpern", 1)])
def test_halpern_iterates(name, reflection):
    result = pl.solve(LP, f"{BARE}, iteration={name}]", iteration_limit=30, trace=True)
    eta, point = result.trace["step"][0], start()
    assert eta == pytest.approx(0.9 / np.linalg.norm(LP.A.toarray(), 2), rel=0.02)
    for k in range(30):
        image = step(*point, eta)
        point = [
            (k + 1) / (k + 2) * ((1 + reflection) * t - reflection * z) + first / (k + 2)
            for t, z, first in zip(image, point, start())
        ]
    assert np.allclose(result.x, image[0]) and np.allclose(result.row_duals, image[1])


def test_adaptive_steps_and_their_average():
    name = f"{BARE}, step_size=adaptive, restart=fixed[iterations=1]]"
    result = pl.solve(LP, name, iteration_limit=30, trace=True)
    (x, y), eta, k, points, weights = start(), 1 / abs(LP.A).max(), 1, [], []
    while len(points) < 30:
        (u, v), k = step(x, y, eta), k + 1
        limit = (2 * (u - x) @ (u - x) + (v - y) @ (v - y) / 2) / abs(2 * (v - y) @ LP.A @ (u - x))
        if eta <= limit:
            x, y, points, weights = u, v, [*points, u], [*weights, eta]
        eta = min((1 - k**-0.3) * limit, (1 + k**-0.6) * eta)
    assert result.trace["step"][0] == pytest.approx(eta)
    assert result.counts["rejected_steps"] == k - 31
    assert np.allclose(result.x, x) or np.allclose(result.x, np.average(points, 0, weights))


def test_products_with_lines_of_every_length():
    random = np.random.default_rng(0)
    A = random.normal(size=(300, 700)) * (random.random((300, 700)) < random.random(700) ** 6)
    s = saddle(pl.LinearProgram(np.ones(700), A))
    B, point = dense(s.by_columns), s.spare
    point.x[:], point.y[:] = random.normal(size=700), random.normal(size=300)
    pdhg.find_activities(s, point)
    pdhg.find_prices(s, point)
    assert np.allclose(point.Ax, B @ point.x) and np.allclose(point.Aty, B.T @ point.y)
    assert np.allclose(np.linalg.svdvals(B), np.linalg.svdvals(A))


def test_the_preconditioners_have_their_defining_properties():
    problem = awkward._planted(15, 20, 3, 2.0)
    B = abs(dense(saddle(problem, "ruiz[rounds=40]").by_columns))
    assert np.allclose(B.max(axis=0), 1) and np.allclose(B.max(axis=1), 1)
    for name in ("pock-chambolle", "pock-chambolle[alpha=0.5]", "ruiz-pock-chambolle"):
        assert 0.3 < np.linalg.norm(dense(saddle(problem, name).by_columns), 2) <= 1 + 1e-12
    rows, columns = np.ones(1), np.ones(2)
    pdhg.balance_sums(pack([[4, -5]]), rows, columns, 1.0)
    assert np.allclose([*rows, *columns], [1 / 3, 1 / 2, 5**-0.5])


def test_the_normalised_gap_is_the_trust_region_optimum():
    random = np.random.default_rng(1)
    A, b, c = random.normal(size=(3, 4)), random.normal(size=3), random.normal(size=4)
    s = saddle(pl.LinearProgram(c, A, b, upper=1))
    A, b, c, p, s.weight, s.step = dense(s.by_columns), s.row_lower, s.cost, s.spare, 2.0, 0.1
    p.x[:], p.y[:] = random.random(4), random.random(3)
    p.Ax[:], p.Aty[:] = A @ p.x, A.T @ p.y
    slope, norm = np.r_[p.Aty - c, b - p.Ax], np.r_[[2.0] * 4, [0.5] * 3]
    best = scipy.optimize.minimize(
        lambda d: -slope @ d,
        np.zeros(7),
        bounds=[*zip(-p.x, 1 - p.x), *zip(-p.y, [None] * 3)],
        constraints={"type": "ineq", "fun": lambda d: 1.5**2 - norm @ d**2},
    )
    assert pdhg.normalised_gap(s, p, 1.5) == pytest.approx(-best.fun / 1.5, rel=2e-3)


def test_weights_follow_the_moves():
    s = saddle(LP)
    s.weight, s.primal_move, s.dual_move = 4.0, 1.0, 100.0
    for name, expected in (("fixed", 4), ("smoothed", 20), ("controller", 100)):
        rule = instantiate(registry.configure(name, pl.PrimalWeight))
        assert rule.update(s) == pytest.approx(expected)


def test_a_wrong_answer_is_blamed_on_its_strategy(own_registry):
    @pl.register("negative")
    class Negative(pl.PrimalWeight):
        def update(self, saddle):
            return -1.0

    with pytest.raises(pl.StrategyError, match=r"negative.*must be positive"):
        pl.solve(LP, "pdhg[primal_weight=negative]")
