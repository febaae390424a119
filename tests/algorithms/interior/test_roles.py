import numpy as np
import pytest
import scipy.optimize

import pivotlab as pl
from pivotlab import registry
from pivotlab.algorithms.interior.conformance import CHECKS
from pivotlab.comparison.checking.promises import _role_checks
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.pipeline.promises import pack

BUILT_IN = {
    pl.Projection: "gauss|qr|cholesky|sparse-cholesky",
    pl.Step: "fixed|ratio-test|bisection|golden-section",
    pl.Ordering: "amd|natural",
    pl.LinearSystem: "normal-equations|augmented|least-work",
}


@pytest.mark.parametrize(
    ("role", "name"), [(role, name) for role, grid in BUILT_IN.items() for name in grid.split("|")]
)
def test_each_strategy_keeps_its_promises(role, name):
    for check in _role_checks(role):
        check(registry.configure(name, role))


@pytest.mark.parametrize("name", BUILT_IN[pl.Projection].split("|"))
def test_blocked_sizes_match_numpy(name):
    rng = np.random.default_rng(1)
    A, x, vector = rng.normal(size=(211, 300)), rng.uniform(0.1, 2, 300), rng.normal(size=300)
    projection = instantiate(registry.configure(name, pl.Projection))
    projection.start(pack(A))
    projection.factorise(x)
    projection.project(found := vector.copy(), np.zeros(211))
    np.testing.assert_allclose(found, vector - np.linalg.pinv(A * x) @ (A * x) @ vector, atol=1e-9)


@pytest.mark.parametrize("name", ["bisection", "golden-section"])
def test_the_searches_find_the_least_potential(name):
    direction = np.random.default_rng(0).normal(size=30)
    direction = (direction - direction.mean()) / np.linalg.norm(direction - direction.mean())

    def potential(r):
        return 30 * np.log(1 - 0.04 * r) - np.log(1 - r * direction).sum()

    best = scipy.optimize.minimize_scalar(potential, bounds=(0, 1 / direction.max())).x
    step = instantiate(registry.configure(f"{name}[tolerance=1e-6]", pl.Step))
    assert step.length(direction, 0.04) == pytest.approx(best, rel=1e-4)


def test_a_step_that_leaves_the_simplex_is_blamed():
    @pl.register("test-leap")
    class Leap(pl.Step):
        def length(self, direction, slope):
            return 1e6

    with pytest.raises(pl.StrategyError, match=r"step strategy test-leap.*inside the simplex"):
        pl.solve(pl.generators.lpgen(3, 8), "todd-burrell[presolve=none, step=test-leap]")
    with pytest.raises(AssertionError, match="boundary"):
        CHECKS[pl.Step][0](registry.configure("test-leap", pl.Step))


def test_an_order_that_repeats_a_node_is_blamed():
    @pl.register("test-stuck")
    class Stuck(pl.Ordering):
        def order(self, starts, neighbours):
            return np.zeros(len(starts) - 1, np.int32)

    with pytest.raises(pl.StrategyError, match=r"test-stuck.*not a permutation"):
        pl.solve(pl.generators.lpgen(3, 8), "mehrotra[presolve=none, ordering=test-stuck]")
