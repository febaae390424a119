import numpy as np
import pytest

import pivotlab as pl
from pivotlab import registry
from pivotlab.algorithms.minos.conformance import CHECKS
from pivotlab.algorithms.minos.direction import ReducedHessian


@pytest.mark.parametrize("check", CHECKS[pl.Direction])
@pytest.mark.parametrize(
    "name", ["quasi-newton", "conjugate-gradient", "switch[hessian_dimension=4]"]
)
def test_the_promises(name, check):
    check(registry.configure(name, pl.Direction))


def test_the_checks_catch_a_strategy_that_leads_uphill():
    @pl.register("uphill-test")
    class Uphill(pl.Direction):
        def compute(self, gradient, result):
            for k in range(len(result)):
                result[k] = gradient[k]

    try:
        for check in CHECKS[pl.Direction]:
            with pytest.raises(AssertionError, match="downhill"):
                check(registry.configure("uphill-test", pl.Direction))
    finally:
        del registry._tables[pl.Direction]["uphill-test"]


def test_the_factor_follows_the_dense_formulas():
    random, direction = np.random.default_rng(0), ReducedHessian()

    def hessian():
        R = direction.R[: direction.count, : direction.count]
        assert not np.tril(R, -1).any()
        return R.T @ R

    direction.start(5)
    direction.update(np.ones(5), np.arange(1.0, 6))
    for _ in range(12):
        H, size = hessian(), direction.count
        s, weights, position = random.normal(size=size), random.uniform(0.5, 1, size), size // 3
        y = s * random.uniform(1, 3, size)
        direction.update(s, y)
        H += np.outer(y, y) / (y @ s) - np.outer(H @ s, H @ s) / (s @ H @ s)
        change = np.eye(size)
        change[position] = weights
        direction.substitute(position, weights)
        H = change.T @ H @ change
        assert hessian() == pytest.approx(H)
        direction.remove(size // 2)
        kept = np.arange(size) != size // 2
        direction.add()
        direction.add()
        assert hessian()[:-2, :-2] == pytest.approx(H[kept][:, kept])
