"""Families of programs whose optimal values are known in closed form, and a change of units."""

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

import pivotlab as pl


def budget(random):
    """Cobb-Douglas utility: each good gets its share of the money."""
    size, money = random.integers(2, 7), 10 ** random.uniform(1, 9)
    shares, prices = random.dirichlet(np.full(size, 3)), random.uniform(0.5, 2, size)
    row = LinearConstraint(prices, -np.inf, money)
    problem = pl.NonlinearProgram(
        lambda x: shares @ np.log(x), np.ones(size), lambda x: shares / x, 1e-3, None, row
    )
    return problem.replace(maximize=True), shares @ np.log(money * shares / prices)


def fence(random):
    """The least cost of sides with a given product, by the inequality of the means."""
    size, volume = random.integers(2, 5), 10 ** random.uniform(-6, 12)
    costs = random.uniform(1, 5, size)
    row = NonlinearConstraint(
        np.prod, volume, np.inf, lambda x: [np.delete(x, j).prod() for j in range(size)]
    )
    problem = pl.NonlinearProgram(lambda x: costs @ x, np.ones(size), lambda x: costs, 0, None, row)
    return problem, size * (volume * costs.prod()) ** (1 / size)


def variance(random):
    size = random.integers(2, 9)
    risks = 10 ** (random.uniform(-12, 0) + random.uniform(0, 2, size))
    whole = LinearConstraint(np.ones(size), 1, 1)
    problem = pl.NonlinearProgram(
        lambda w: risks @ w**2, np.ones(size) / size, lambda w: 2 * risks * w, 0, 1, whole
    )
    return problem, 1 / (1 / risks).sum()


def entropy(random):
    """The law of most entropy with a given mean is geometric. The objective is NaN at 0."""
    k = np.arange(random.integers(3, 16))
    law = np.exp(-random.uniform(0.1, 3) * k)
    law /= law.sum()
    rows = LinearConstraint([k**0, k], [1, law @ k], [1, law @ k])
    problem = pl.NonlinearProgram(
        lambda p: p @ np.log(p), np.ones(len(k)) / len(k), lambda p: 1 + np.log(p), 0, 1, rows
    )
    return problem, law @ np.log(law)


def decay(random):
    """An exact fit of an amplitude and a rate, with 1 added."""
    rate, height = 10 ** random.uniform(-9, 3), random.uniform(1, 3)
    t = np.linspace(0, 3 / rate, 20)

    def misfit(p):
        return p[1] * np.exp(-p[0] * t) - height * np.exp(-rate * t)

    def gradient(p):
        return 2 * (np.array([-t * p[1], t**0]) * np.exp(-p[0] * t)) @ misfit(p)

    start = [rate * random.uniform(0.3, 3), 1]
    return pl.NonlinearProgram(lambda p: 1 + misfit(p) @ misfit(p), start, gradient, 0), 1


def ball(random):
    """A linear function over an ellipsoid about the start, where the row has no slope."""
    size = random.integers(2, 7)
    costs, axes = random.normal(size=size), random.uniform(0.3, 3, size)
    row = NonlinearConstraint(
        lambda x: ((x / axes) ** 2).sum(), -np.inf, 1, lambda x: 2 * x / axes**2
    )
    problem = pl.NonlinearProgram(
        lambda x: costs @ x, np.zeros(size), lambda x: costs, constraints=row
    )
    return problem, -np.linalg.norm(costs * axes)


def planted(random):
    """A convex program built around a point and multipliers that meet the conditions."""
    size, count = random.integers(3, 9), random.integers(1, 5)
    best = random.normal(size=size) * (random.random(size) < 0.8)
    centres, A = best + random.normal(size=(count, size)), random.normal(size=(1, size))
    y = random.uniform(0.1, 1, count) * (random.random(count) < 0.6)
    z = random.uniform(0.1, 1, size) * (random.random(size) < 0.3)

    def distances(x):
        return ((x - centres) ** 2).sum(axis=1)

    tilt = z - 2 * y @ (best - centres) + A[0]
    rows = [
        NonlinearConstraint(
            distances, -np.inf, distances(best) + (y == 0), lambda x: 2 * (x - centres)
        ),
        LinearConstraint(A, A @ best, np.inf),
    ]
    problem = pl.NonlinearProgram(
        lambda x: np.cosh(x - best).sum() + tilt @ (x - best),
        random.normal(size=size) * (random.random() < 0.7),
        lambda x: np.sinh(x - best) + tilt,
        np.where(z > 0, best, -np.inf),
        None,
        rows,
    )
    return problem, size


def origin(random):
    """The value 0 at x = 0, where nothing is left to be relative to."""
    size, power = random.integers(1, 6), random.choice([2, 4])
    B, normal = np.eye(size) + 0.3 * random.normal(size=(size, size)), random.normal(size=size)
    problem = pl.NonlinearProgram(
        lambda x: ((B @ x) ** power).sum(),
        random.normal(size=size),
        lambda x: power * (B @ x) ** (power - 1) @ B,
        constraints=[LinearConstraint(normal, 0, np.inf)] * random.integers(2),
    )
    return problem, 0


FAMILIES = [budget, fence, variance, entropy, decay, ball, planted, origin]


def in_other_units(problem, random, differenced=False, decades=8):
    """Multiply each row, each variable and the objective by a power of ten. Return that last."""

    def power(size=None):
        return 10.0 ** random.integers(-decades, decades + 1, size)

    units, factor, (_, size) = power(problem.shape[1]), power(), problem.shape

    def converted(row):
        if isinstance(row, LinearConstraint):
            r = power(len(row.A))
            return LinearConstraint(r[:, None] * row.A / units, r * row.lb, r * row.ub)
        r = power(np.size(row.fun(problem.x0)))

        def jac(v):
            return r[:, None] * np.reshape(row.jac(v / units), (-1, size)) / units

        def fun(v):
            return r * row.fun(v / units)

        return NonlinearConstraint(fun, r * row.lb, r * row.ub, "2-point" if differenced else jac)

    return problem.replace(
        objective=lambda v: factor * problem.objective(v / units),
        gradient=None if differenced else lambda v: factor * problem.gradient(v / units) / units,
        x0=problem.x0 * units,
        lower=problem.lower * units,
        upper=problem.upper * units,
        constraints=[converted(row) for row in problem.constraints],
    ), factor


def outcome(family, seed, name, differenced, decades=8, **settings):
    """Return "right", "wrong" or "gave up", and the result."""
    random = np.random.default_rng(seed)
    plain, value = family(random)
    problem, factor = in_other_units(plain, random, differenced, decades)
    result = pl.solve(problem, name, time_limit=20, **settings)
    if not np.isfinite(result.objective):
        return "wrong", result
    if not result.status.is_conclusive:
        return "gave up", result
    allowed = 1e-6 * abs(value) if value else 1e-14 * plain.objective(plain.x0)
    is_right = result.status == "optimal" and abs(result.objective / factor - value) <= allowed
    return "right" if is_right else "wrong", result
