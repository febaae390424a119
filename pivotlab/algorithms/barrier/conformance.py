"""The promises of the barrier method's roles, which `pivotlab check` tests."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pivotlab.algorithms.barrier.parameter import BarrierParameter, Centrality
from pivotlab.algorithms.barrier.regularisation import Regularisation
from pivotlab.pipeline.algorithm import instantiate
from pivotlab.pipeline.promises import require
from pivotlab.registry import Configuration

_LEAST = 1e-9


def on_path(mu: float, error: float = 0.0, spread: float = 1.0) -> Centrality:
    """Return an iterate whose products are mu, or within a factor of it."""
    products = mu * np.array([1 / spread, 1.0, spread])
    return Centrality(
        mu=mu,
        least=_LEAST,
        products=products,
        average=products.mean(),
        primal_error=error,
        dual_error=error,
        multipliers=1.0,
        is_convex=True,
        predicted=0.1 * products.mean(),
    )


def _follows_the_path_down(configuration: Configuration) -> None:
    """If each step ends on the central path, mu falls to the least that is needed."""
    rule, mu = instantiate(configuration), 0.1
    rule.start()
    for _ in range(200):
        mu = rule.choose(on_path(mu))
        require(0 < mu < np.inf, f"It chose mu = {mu}.")
        if mu <= _LEAST:
            return
    require(False, f"After 200 steps mu is still {mu:.1e}.")


def _stays_positive(configuration: Configuration) -> None:
    """Its mu is positive and finite far from the path too, and with no bounds at all."""
    rule, random = instantiate(configuration), np.random.default_rng(0)
    rule.start()
    points = [on_path(*10.0 ** random.uniform([-9, -12, 0], [2, 6, 8])) for _ in range(50)]
    bare = Centrality(mu=0.1, least=_LEAST, products=np.zeros(0), multipliers=1.0, dual_error=1.0)
    for point in (*points, bare):
        mu = rule.choose(point)
        require(0 < mu < np.inf, f"With the products {point.products} it chose mu = {mu}.")


def _reaches_any_shift(configuration: Configuration) -> None:
    """Its shifts rise until they outweigh any negative curvature, and it takes a convex step."""
    rule = instantiate(configuration)
    for needed in (1e-3, 1e12, 0.0, 5.0):
        shift = rule.first()
        require(0 <= shift < np.inf, f"Its first shift is {shift}.")
        for _ in range(150):
            if shift > needed:
                break
            shift, before = rule.following(shift), shift
            require(shift > before, f"After {before:.3g} it gave {shift:.3g}.")
        require(shift > needed, f"After 150 tries the shift is {shift:.1e}, below {needed:.0e}.")
        require(rule.admits(True) and rule.accepts(1.0, 1.0), "It refused W = I.")


def _refuses_a_concave_step(configuration: Configuration) -> None:
    """One of its two tests refuses `W = -I`, and `admits_saddles` says which."""
    rule = instantiate(configuration)
    rule.first()
    is_admitted = rule.admits(False)
    require(not (is_admitted and rule.accepts(-1.0, 1.0)), "It took a step of negative curvature.")
    require(rule.admits_saddles or not is_admitted, "It admits saddles, but does not say so.")


CHECKS: dict[type, list[Callable[[Configuration], None]]] = {
    BarrierParameter: [_follows_the_path_down, _stays_positive],
    Regularisation: [_reaches_any_shift, _refuses_a_concave_step],
}
