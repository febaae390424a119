"""Nonlinear programs on which a status is easily got wrong, each with its planted answer."""

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

import pivotlab as pl

INF = np.inf


def _ellipsoid(centre, radii, low, high, shift=0.0):
    return NonlinearConstraint(
        lambda x: (((x - centre) / radii) ** 2).sum() - shift,
        low - shift,
        high - shift,
        lambda x: 2 * (x - centre) / radii**2,
    )


def touching_bounds(seed):
    """The least of one variable on an ellipsoid, in the box that touches it."""
    rng = np.random.default_rng([1, seed])
    n = rng.integers(2, 4)
    centre, radii = rng.integers(-3, 4, n) * (seed % 2), rng.integers(1, 5, n)
    start = centre + radii * np.append(rng.uniform(0.6, 0.95), rng.uniform(0.02, 0.3, n - 1))
    c, row = np.eye(n)[0] * rng.integers(1, 9), _ellipsoid(centre, radii, 1, 1)
    problem = pl.NonlinearProgram(None, start, None, centre - radii, centre + radii, row, c=c)
    return problem, c[0] * (centre[0] - radii[0])


def symmetric_start(seed):
    """The start leads, by symmetry, to the constrained maximum or to a saddle."""
    rng = np.random.default_rng([2, seed])
    n, total = rng.integers(2, 7), rng.uniform(0.5, 9)
    start, whole = np.full(n, rng.uniform(0.1, 2)), LinearConstraint(np.ones(n), total, total)
    sphere = _ellipsoid(0, total, 1, 1)
    objective, gradient, lower, row, answer = [
        (lambda x: x.sum() ** 2 - x @ x, lambda x: 2 * (x.sum() - x), 0, whole, 0.0),
        (lambda x: -x @ x, lambda x: -2 * x, 0, whole, -(total**2)),
        (lambda x: -(x**4).sum(), lambda x: -4 * x**3, None, sphere, -(total**4)),
        (np.sum, np.ones_like, 0, sphere, total),
        (lambda x: np.log(1 + x).sum(), lambda x: 1 / (1 + x), 0, whole, np.log(1 + total)),
    ][seed % 5]
    given = gradient if seed % 2 else None
    return pl.NonlinearProgram(objective, start, given, lower, None, row), answer


def _far_balls(rng, apart):
    """A unit ball far from the origin, and a ball or a half-space that begins `apart` beyond it."""
    n = rng.integers(1, 4)
    centre, way = np.full(n, 10.0 ** rng.integers(4, 10)), np.eye(n)[0]
    shift = rng.integers(2)  # the side is 1 or 0
    other = _ellipsoid(centre + (2 + apart) * way, 1, -INF, 1, shift)
    if rng.random() < 0.3:
        other = LinearConstraint(way, centre[0] + 1 + apart, INF)
    return pl.NonlinearProgram(
        lambda x: (x - centre) @ (x - centre),
        centre + rng.uniform(0.1, 0.9, n),
        lambda x: 2 * (x - centre),
        constraints=[_ellipsoid(centre, 1, -INF, 1, shift), other],
    )


def far_and_empty(seed):
    rng = np.random.default_rng([3, seed])
    return _far_balls(rng, rng.choice([0.125, 0.5, 2])), "infeasible"


def far_and_feasible(seed):
    rng = np.random.default_rng([4, seed])
    overlap = rng.choice([0.125, 0.25, 0.5])
    return _far_balls(rng, -overlap), (1 - overlap) ** 2


def no_objective(seed):
    rng = np.random.default_rng([5, seed])
    n = rng.integers(2, 6)
    point, normal = rng.normal(size=n), rng.integers(1, 5, n)
    rows = [LinearConstraint(normal, normal @ point, [normal @ point, INF][seed % 2])]
    rows += [_ellipsoid(point, 2, -INF, 1)] * (seed % 3 > 0)
    return pl.NonlinearProgram(None, np.zeros(n), constraints=rows), 0.0


def exponential_rows(seed):
    """Each exp(x) has a least value, and the start may be where exp is flat."""
    rng = np.random.default_rng([6, seed])
    n, least = rng.integers(1, 4), 10 ** rng.uniform(0, 5)
    rows = NonlinearConstraint(np.exp, least, INF, lambda x: np.diag(np.exp(x)))
    start = rng.choice([-30.0, -10, 0, 10], n)
    return pl.NonlinearProgram(None, start, c=np.ones(n), constraints=rows), n * np.log(least)


FAMILIES = (
    touching_bounds,
    symmetric_start,
    far_and_empty,
    far_and_feasible,
    no_objective,
    exponential_rows,
)
