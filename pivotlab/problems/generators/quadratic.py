"""Seeded families of quadratic programs, and the examples of Seo and Ryu. Each has an optimum."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np
import scipy.sparse

from pivotlab.errors import InputError
from pivotlab.problems.generators.linear import require_whole, seeded
from pivotlab.problems.quadratic import QuadraticProgram
from pivotlab.problems.sets.suites import Case, case

_TRUSS_MARGINS = {5: 0.1, 6: 0.7, 7: 1.0, 8: 100.0}
_EXAMPLES: dict[int, tuple[Any, ...]] = {  # Q, c, A, row_lower, row_upper
    1: (2 * np.eye(2), [-2, -2], [[1, 1], [-1, 0]], None, [4, -2]),
    2: ([[4, -6], [-6, 18]], [-18, 9], [[1, -2], [4, -3]], None, [10, 20]),
    3: (
        [[4, 2, -1], [2, 4, -0.8], [-1, -0.8, 2]],
        [0, 0, 0],
        [[-1.3, -1.2, -1.1], *np.eye(3), [1, 1, 1]],
        [None, None, None, None, 1],
        [-1.15, 0.7, 0.7, 0.7, 1],
    ),
    4: (
        np.diag([12, 8, 10, 4]),
        [-5, -3, -13, 5],
        [[1, 1, 5, -3], [-1, 4, 4, -5], [2, 1, 4, -1]],
        None,
        [0, 1, 0],
    ),
}


def dense_qp(
    variables: int, constraints: int, condition: float | None = None, seed: int = 0
) -> QuadraticProgram:
    """A strictly convex QP with `Ax <= b`, where A is standard normal and b uniform on [0.1, 1].

    c is three times standard normal. Q is `MM'/n + 0.1 I` for a standard normal M or, given a
    condition number, has random axes and eigenvalues spread geometrically around 1.
    """
    require_whole(1, variables=variables)
    require_whole(0, constraints=constraints)
    if condition is not None and not (
        isinstance(condition, numbers.Real) and 1 <= condition <= 1e15
    ):
        raise InputError(f"condition must be a number from 1 to 1e15, not {condition!r}.")
    random = seeded(seed, variables * (variables + constraints))
    M = random.standard_normal((variables, variables))
    if condition is None:
        Q = M @ M.T / variables + 0.1 * np.eye(variables)
    else:
        axes = np.linalg.qr(M)[0]
        Q = axes * np.geomspace(condition**-0.5, condition**0.5, variables) @ axes.T
    label = "" if condition is None else f"-{condition:g}"
    return QuadraticProgram(
        (Q + Q.T) / 2,
        3 * random.standard_normal(variables),
        random.standard_normal((constraints, variables)),
        row_upper=random.uniform(0.1, 1, constraints),
        name=f"dense-qp-{variables}x{constraints}{label}-{seed}",
    )


def portfolio(assets: int, factors: int = 5, seed: int = 0) -> QuadraticProgram:
    """Markowitz's long-only portfolio under a factor model: least risk less expected return.

    The variables are the holdings, which sum to 1, and then the exposures to the factors.
    """
    require_whole(1, assets=assets, factors=factors)
    random = seeded(seed, assets * factors)
    loadings = random.normal(0, 0.2, (factors, assets)) * (random.random((factors, assets)) < 0.5)
    variances = np.append(random.uniform(0.01, 0.1, assets), np.ones(factors))
    budget = np.append(np.zeros(factors), 1.0)
    return QuadraticProgram(
        scipy.sparse.diags_array(2 * variances),
        np.append(-random.normal(0.05, 0.03, assets), np.zeros(factors)),
        scipy.sparse.block_array(
            [[loadings, -scipy.sparse.eye_array(factors)], [np.ones((1, assets)), None]]
        ),
        budget,
        budget,
        np.append(np.zeros(assets), np.full(factors, -math.inf)),
        name=f"portfolio-{assets}-{factors}-{seed}",
    )


def predictive_control(
    horizon: int, states: int = 6, inputs: int = 2, seed: int = 0
) -> QuadraticProgram:
    """Model-predictive control: bring a stable linear system towards rest with limited inputs.

    Each period has its inputs and then the states that they lead to.
    """
    require_whole(1, horizon=horizon, states=states, inputs=inputs)
    random = seeded(seed, horizon * states * (states + inputs + 1))
    drift = np.eye(states) + 0.2 * random.standard_normal((states, states))
    drift *= 0.98 / np.linalg.norm(drift, 2)
    control, first = random.standard_normal((states, inputs)), random.uniform(-3, 3, states)
    now = np.hstack([-control, np.eye(states)])
    before = np.hstack([np.zeros((states, inputs)), -drift])
    periods = scipy.sparse.eye_array(horizon), scipy.sparse.eye_array(horizon, k=-1)
    given = np.append(drift @ first, np.zeros((horizon - 1) * states))
    # With no input the state only shrinks, so these limits can be kept.
    reach = np.tile(
        np.append(np.full(inputs, 0.2), np.full(states, np.linalg.norm(first))), horizon
    )
    weights = np.tile(np.append(np.full(inputs, 0.1), random.uniform(1, 10, states)), horizon)
    return QuadraticProgram(
        scipy.sparse.diags_array(weights),
        np.zeros(len(weights)),
        scipy.sparse.kron(periods[0], now) + scipy.sparse.kron(periods[1], before),
        given,
        given,
        -reach,
        reach,
        name=f"predictive-control-{horizon}-{states}-{inputs}-{seed}",
    )


def seo_ryu(example: int) -> QuadraticProgram:
    """Example 1 to 8 of Seo and Ryu. The last four are steps in sizing the three-bar truss."""
    require_whole(1, example=example)
    name = f"seo-ryu-{example}"
    if example in _EXAMPLES:
        return QuadraticProgram(*_EXAMPLES[example], name=name)
    if example not in _TRUSS_MARGINS:
        raise InputError(f"example must be from 1 to 8, not {example}.")
    areas, tiny = np.array([6.4, 3.3]), 1e-30
    values = _truss_constraints(areas)
    gradients = np.array([_truss_constraints(areas + 1j * tiny * e).imag for e in np.eye(2)]) / tiny
    kept = values + _TRUSS_MARGINS[example] >= 0
    weight = [2 * math.sqrt(2), 1]
    return QuadraticProgram(np.eye(2), weight, gradients.T[kept], None, -values[kept], name=name)


def _truss_constraints(areas: Any) -> Any:
    """Return the nine stress constraints and the four on the areas, each at most 0 when met."""
    loads, angles, root = np.array([40, 30, 20]), np.radians([45, 90, 135]), math.sqrt(2)
    p = loads * np.cos(angles) / areas[0]
    q = loads * np.sin(angles) / (areas[0] + root * areas[1])
    stresses = np.array([(p + q) / root / 5, root * q / 20, (q - p) / root / 5])
    return np.concatenate([stresses.T.ravel() - 1, areas / 100 - 1, 1 - areas / 0.1])


def generated_cases() -> list[Case]:
    shapes = (5, 3), (10, 20), (30, 15), (30, 60), (20, 100)
    return [
        *(case(dense_qp, *shape, condition) for shape in shapes for condition in (10, 1000)),
        *(case(portfolio, assets) for assets in (10, 30, 60)),
        *(case(predictive_control, horizon) for horizon in (3, 6, 10)),
    ]


def example_cases() -> list[Case]:
    return [case(seo_ryu, example) for example in range(1, 9)]


def large_cases() -> list[Case]:
    return [
        *(case(portfolio, assets, 20) for assets in (1000, 10_000)),
        *(case(predictive_control, horizon, 12, 4) for horizon in (100, 1000)),
    ]
