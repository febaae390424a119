"""Small problems on which a status is easily got wrong. Each is made from its seed."""

import numpy as np

import pivotlab as pl

INF = np.inf


def _integer_lp(rng):
    """Return costs, rows, sides and bounds in small integers. Any status may be the true one."""
    m, n = rng.integers(2, 7, 2)
    A = (rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < 0.55)).astype(float)
    sides, kinds = rng.integers(-3, 6, m).astype(float), rng.integers(0, 4, m)
    if rng.random() < 0.5:
        sides = A @ rng.integers(0, 4, n)
    low = np.where(kinds == 1, -INF, sides)
    high = np.where(kinds == 0, INF, sides + (kinds == 3) * rng.integers(1, 4, m))
    lower = np.where(rng.random(n) < 0.15, -INF, 0.0)
    upper = np.where(rng.random(n) < 0.25, rng.integers(1, 9, n), INF)
    return rng.integers(-2, 7, n).astype(float), A, low, high, lower, upper


def big_m_rows(seed):
    rng = np.random.default_rng([1, seed])
    c, A, *bounds = _integer_lp(rng)
    for _ in range(rng.integers(1, 3)):
        A[rng.integers(len(A)), rng.integers(len(c))] = -(10.0 ** rng.integers(5, 11))
    return pl.LinearProgram(c, A, *bounds)


def mixed_sizes(seed):
    """Entries, costs and sides have sizes of their own, which no choice of units evens out."""
    rng = np.random.default_rng([2, seed])
    c, A, low, high, lower, upper = _integer_lp(rng)
    c, A = (each * 2.0 ** rng.integers(-10, 11, each.shape) for each in (c, A))
    sizes = 2.0 ** rng.integers(-10, 11, len(A))
    return pl.LinearProgram(c, A, low * sizes, high * sizes, lower, upper)


def nearly_dependent_rows(seed):
    """The last row is a sum of two others, but for 1e-3 to 1e-9 in one entry or in its side."""
    rng = np.random.default_rng([3, seed])
    c, A, low, high, lower, upper = _integer_lp(rng)
    weights, change = rng.integers(1, 4, 2), rng.choice([-1, 1]) * 2.0 ** -rng.integers(10, 31)
    row, side = weights @ A[:2], weights @ np.where(np.isinf(low), high, low)[:2]
    row[rng.integers(len(c))] += change
    side += rng.choice([0, 0, change, 1, -1])
    sides = [(side, side), (side, INF), (-INF, side)][rng.integers(3)]
    A, low, high = np.vstack([A, row]), np.append(low, sides[0]), np.append(high, sides[1])
    return pl.LinearProgram(c, A, low, high, lower, upper)


def _across(rng, count, ray):
    """Return integer rows at right angles to a ray whose first entry is 1."""
    rows = rng.integers(-4, 5, (count, len(ray)))
    rows[:, 0] -= rows @ ray
    return rows


def _sides_around(rng, values):
    slack = rng.integers(0, 3, (2, len(values))) * (rng.random(len(values)) < 0.5)
    gone = rng.random((2, len(values))) < 0.25
    return np.where(gone[0], -INF, values - slack[0]), np.where(gone[1], INF, values + slack[1])


def qp_with_a_ray(seed):
    """Qd = 0 and Ad = 0 for an integer d along which the cost falls. Rows are often dependent."""
    rng = np.random.default_rng([4, seed])
    n = rng.integers(2, 7)
    ray, x = np.append(1, rng.integers(-2, 3, n - 1)), rng.integers(-3, 4, n)
    B, A = _across(rng, rng.integers(1, n + 1), ray), _across(rng, rng.integers(1, 6), ray)
    c = rng.integers(-5, 6, n) - B.T @ B @ x
    c[0] -= c @ ray + rng.integers(1, 4)
    lower = np.where((ray >= 0) & (rng.random(n) < 0.5), x, -INF)
    return pl.QuadraticProgram(B.T @ B, c, A, *_sides_around(rng, A @ x), lower), "unbounded"


def qp_with_an_optimum(seed):
    """An integer point meets the KKT conditions. Q may be singular, and A may hold a big M."""
    rng = np.random.default_rng([5, seed])
    m, n = rng.integers(1, 7, 2)
    B, A = rng.integers(-3, 4, (rng.integers(1, n + 2), n)), rng.integers(-3, 4, (m, n))
    A[0, 0] *= 10 ** rng.choice([0, 0, 3, 6])
    x = rng.integers(-3, 4, n)
    (low, high), (lower, upper) = _sides_around(rng, A @ x), _sides_around(rng, x)
    lower, upper = np.where(lower == upper, -INF, lower), np.where(lower == upper, INF, upper)
    y = rng.integers(0, 4, m) * (low == A @ x) - rng.integers(0, 4, m) * (high == A @ x)
    z = rng.integers(0, 4, n) * (lower == x) - rng.integers(0, 4, n) * (upper == x)
    c = A.T @ y + z - B.T @ B @ x
    return pl.QuadraticProgram(B.T @ B, c, A, low, high, lower, upper), c @ x + (B @ x) @ (
        B @ x
    ) / 2


def qp_with_no_point(seed):
    """One more row asks for less than a sum of the others allows, up to 1e8 from the origin."""
    rng = np.random.default_rng([6, seed])
    m, n = rng.integers(1, 6), rng.integers(2, 7)
    B, A = rng.integers(-3, 4, (rng.integers(1, n + 2), n)), rng.integers(-3, 4, (m, n))
    weights, sides = (
        rng.integers(1, 4, m),
        A @ (rng.integers(-3, 4, n) * 10 ** rng.choice([0, 4, 8])),
    )
    low, high = np.append(sides, -INF), np.append(np.full(m, INF), weights @ sides - 1)
    rows = np.vstack([A, weights @ A])
    return pl.QuadraticProgram(B.T @ B, rng.integers(-5, 6, n), rows, low, high), "infeasible"


def costs_in_single_precision(seed):
    """The costs were meant to cancel along every ray. The answer is that of the meant ones."""
    rng = np.random.default_rng([7, seed])
    m, n = rng.integers(1, 5), rng.integers(1, 4)
    A = np.c_[np.eye(m), -rng.integers(1, 4, (m, n))]
    y, sides = rng.uniform(1, 20, m), rng.integers(1, 90, m)
    return pl.LinearProgram((A.T @ y).astype(np.float32), A, sides, sides), y @ sides


def leftover_side(seed):
    """A row of nonnegative terms must equal what a sum of constants left over, not zero."""
    rng = np.random.default_rng([8, seed])
    n, leftover = rng.integers(2, 6), -(2.0 ** -rng.integers(48, 56))
    c, held = rng.integers(1, 9, n), np.append(0, rng.integers(1, 4, n - 1))
    A, low, high = [held, rng.integers(1, 4, n)], [[leftover, -INF][seed % 2], 6], [leftover, INF]
    if seed % 3 == 0:  # nothing else has a size
        return pl.LinearProgram(c, A[:1], low[:1], high[:1]), 0.0
    return pl.LinearProgram(c, A, low, high), 6 * c[0] / A[1][0]


def thin_set(seed):
    """An LP's objective is held at its optimum as a solver found it, or a few ulps beyond."""
    rng = np.random.default_rng([9, seed])
    m, n = rng.integers(3, 12), rng.integers(4, 20)
    A, sides, gains = rng.random((m, n)), rng.uniform(1, 9, m), rng.random(n)
    best = pl.solve(pl.LinearProgram(gains, A, None, sides, maximize=True), "dual-simplex")
    low = np.append(np.full(m, -INF), best.objective * (1 + 10.0 ** -rng.integers(13, 17)))
    problem = pl.LinearProgram(np.ones(n), np.vstack([A, gains]), low, np.append(sides, INF))
    return problem, best.x.sum()


LINEAR = big_m_rows, mixed_sizes, nearly_dependent_rows  # `pl.certify` gives their answers
QUADRATIC = qp_with_a_ray, qp_with_an_optimum, qp_with_no_point
BORDERLINE = costs_in_single_precision, leftover_side, thin_set
