"""Families of problems as people write them, each with an answer found another way."""

import numpy as np
import scipy.sparse

import pivotlab as pl
from tests.awkward import highs

RESCALINGS = ("rows", "columns", "costs", "sides", "few", "variables", "all")


def rescaled(problem, kind, seed):
    """Return a problem in other units, by powers of ten, and the factor on its objective."""
    rng, (m, n) = np.random.default_rng([RESCALINGS.index(kind), seed]), problem.shape

    def powers(size, *kinds):
        chosen = (kind in kinds) | ((kind == "few") & (rng.random(size) < 3 / max(size, 3)))
        return 10.0 ** (rng.integers(-8, 9, size) * chosen)

    rows, columns = powers(m, "rows", "all"), powers(n, "columns", "all")
    costs, sides = (
        10.0 ** (rng.choice([-8, -5, 5, 8]) * (kind == each)) for each in ("costs", "sides")
    )
    if kind == "all":
        costs = powers(1, "all")[0]
    if kind == "variables":
        columns *= 10.0 ** rng.choice([-7, 7])
    bounds = np.r_[problem.row_lower, problem.row_upper, problem.lower, problem.upper]
    if abs(bounds[np.isfinite(bounds)]).max(initial=0) >= 1e12:  # 1e20 would mean no bound
        rows, columns, sides = np.minimum(rows, 1), np.maximum(columns, 1), min(sides, 1)
    R, C = scipy.sparse.diags_array(rows), scipy.sparse.diags_array(columns)
    changes = {
        "A": R @ problem.A @ C,
        "c": costs * columns * problem.c,
        "offset": costs * sides * problem.offset,
        "row_lower": sides * rows * problem.row_lower,
        "row_upper": sides * rows * problem.row_upper,
        "lower": sides * problem.lower / columns,
        "upper": sides * problem.upper / columns,
    }
    if problem.kind == "quadratic":
        changes["Q"] = costs / sides * (C @ problem.Q @ C)
    return problem.replace(**changes), costs * sides


def minimax_fit(seed):
    """A fit in powers of t. HiGHS solves the same fit in an orthonormal basis."""
    rng = np.random.default_rng(seed)
    t = np.linspace(0, 1, rng.integers(20, 100))
    shapes = np.sqrt(t), abs(t - 0.4), 1 / (1 + 25 * (2 * t - 1) ** 2), rng.normal(size=len(t))
    y, degree, ones = shapes[seed % 4], rng.integers(6, 14), np.ones((len(t), 1))

    def fit(V, y):
        A = np.block([[V, -ones], [-V, -ones]])
        return pl.LinearProgram(np.r_[np.zeros(degree + 1), 1], A, None, np.r_[y, -y], None)

    U = np.linalg.qr(np.polynomial.chebyshev.chebvander(2 * t - 1, degree))[0]
    rest = y - U @ (U.T @ y)
    size = abs(rest).max()
    return fit(np.vander(t, degree + 1), y), size * highs(fit(U, rest / size))[1]


def balanced_transport(seed):
    """Supply equals demand to the cent, at up to billions. HiGHS solves it in whole cents."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(2, 9, 2)
    cents = rng.integers(0, 10 ** rng.integers(9, 13), (m, n))
    A = np.r_[np.kron(np.eye(m), np.ones(n)), np.kron(np.ones(m), np.eye(n))]
    costs, sides = rng.integers(1, 20, m * n), A @ cents.ravel()

    def model(sides):
        low, high = np.r_[np.full(m, -np.inf), sides[m:]], np.r_[sides[:m], np.full(n, np.inf)]
        return pl.LinearProgram(costs, A, *((low, high) if seed % 2 else (sides, sides)))

    return model(sides / 100), highs(model(sides / 2**20))[1] * 2**20 / 100


def _small_lp(rng):
    """Return integer costs, rows and sides of an LP over x >= 0 that has an optimum."""
    m, n = rng.integers(2, 7), rng.integers(3, 9)
    A, point = rng.integers(-9, 10, (m, n)), rng.integers(0, 4, n)
    is_equation = rng.random(m) < 0.3
    high = A @ point + rng.integers(0, 4, m) * ~is_equation
    c = rng.integers(0, 4, n) * (rng.random(n) < 0.6) - A.T @ rng.integers(0, 4, m)
    return c, A, np.where(is_equation, high, -np.inf), high


def huge_bounds(seed):
    """Bounds of 1e10 to 1e19 stand for infinity, and so change nothing."""
    rng = np.random.default_rng(seed)
    problem = pl.LinearProgram(*_small_lp(rng))
    huge = 10.0 ** rng.integers(10, 20)
    rows = np.maximum(problem.row_lower, -huge if seed % 2 else -np.inf)
    return problem.replace(upper=huge, row_lower=rows), highs(problem)[1]


def big_penalty(seed):
    """Slacks at a prohibitive price, which the optimum does not need."""
    rng = np.random.default_rng(seed)
    c, A, low, high = _small_lp(rng)
    prices = np.full(len(A), 10.0 ** rng.integers(8, 16))
    elastic = pl.LinearProgram(np.r_[c, prices], np.c_[A, -np.eye(len(A))], low, high)
    return elastic, highs(pl.LinearProgram(c, A, low, high))[1]


def big_m(seed):
    """Sites that ship only if open. Opening one by 1 / M for each unit is a cost of shipping."""
    rng = np.random.default_rng(seed)
    m, n, M = rng.integers(2, 6), rng.integers(1, 6), 10.0 ** rng.integers(8, 16)
    costs, fixed, demand = (
        rng.integers(1, 9, (m, n)),
        rng.integers(20, 200, m),
        rng.integers(1, 30, n),
    )
    A = np.block(
        [
            [np.kron(np.ones(m), np.eye(n)), np.zeros((n, m))],
            [np.kron(np.eye(m), np.ones(n)), -M * np.eye(m)],
        ]
    )
    sides = np.r_[demand, np.full(m, -np.inf)], np.r_[demand, np.zeros(m)]
    upper = np.r_[np.full(m * n, np.inf), np.ones(m)]
    problem = pl.LinearProgram(np.r_[costs.ravel(), fixed], A, *sides, 0, upper)
    return problem, demand @ (costs + fixed[:, None] / M).min(axis=0)


def planted_qp(rng, Q, size=1.0):
    """Give Q rows, bounds and costs for which a chosen point meets the KKT conditions."""
    n, m = len(Q), rng.integers(0, 4)
    x = size * rng.random(n) * (rng.random(n) < 0.6)
    A, slope = np.r_[np.ones((1, n)), rng.normal(size=(m, n))], abs(Q).max() * size
    y = slope * np.r_[rng.normal(), rng.random(m) * (rng.random(m) < 0.5)]
    c = A.T @ y + slope * rng.random(n) * (x == 0) - Q @ x
    low = A @ x - size * np.r_[0, y[1:] == 0]
    problem = pl.QuadraticProgram(Q, c, A, low, np.r_[low[0], np.full(m, np.inf)], 0)
    return problem, x @ Q @ x / 2 + c @ x


def singular_covariance(seed):
    """Fewer days than assets, with returns of any size."""
    rng = np.random.default_rng(seed)
    n = rng.integers(3, 40)
    returns = rng.normal(0, 10.0 ** rng.integers(-5, 1), (rng.integers(2, n + 1), n))
    return planted_qp(rng, np.cov(returns.T))


def singular_least_squares(seed):
    """Fewer equations than unknowns, or a repeated column. NumPy gives the least misfit."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(2, 12, 2)
    B, b = rng.normal(size=(m, n)).round(2), rng.normal(size=m)
    B = np.c_[B, B[:, 0] + 0.02 * B[:, 1]]
    fit = B @ np.linalg.lstsq(B, b, rcond=None)[0]
    return pl.QuadraticProgram(B.T @ B, -B.T @ b), -fit @ fit / 2


def small_qp(seed):
    """A definite Q whose variables and objective are tiny or huge."""
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(30, rng.integers(2, 20)))
    return planted_qp(
        rng, root.T @ root * 10.0 ** rng.integers(-12, 9), 10.0 ** rng.integers(-9, 9)
    )


def unbounded_qp(seed):
    """Q is flat along a ray that lowers the cost, and that no row or bound blocks."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 8), rng.integers(0, 5)
    ray = rng.integers(1, 4, n) * rng.choice([-1, 1], n)
    B = rng.integers(-3, 4, (rng.integers(1, n + 1), n))
    B = B * ray[0] - np.outer(B @ ray, np.eye(n)[0])
    c, A = rng.integers(-5, 6, n), rng.integers(-3, 4, (m, n))
    c[0] -= np.sign(ray[0]) * max(0, c @ ray + 1)
    A = A * np.where(A @ ray > 0, -1, 1)[:, None]
    lower = np.where((ray > 0) & (rng.random(n) < 0.5), 0, -np.inf)
    return pl.QuadraticProgram(B.T @ B, c, A, None, rng.integers(0, 11, m), lower), "unbounded"


LINEAR = minimax_fit, balanced_transport, huge_bounds, big_penalty, big_m
QUADRATIC = singular_covariance, singular_least_squares, small_qp, unbounded_qp


def outcome(result, answer, rel=1e-5, floor=1e-9):
    """Return "right", "gave up" or "wrong", for an objective or a status as the answer."""
    if not result.status.is_conclusive:
        return "gave up"
    if isinstance(answer, str) or result.status != "optimal":
        return "right" if result.status == answer else "wrong"
    allowed = rel * abs(answer) if abs(answer) > floor else floor
    return "right" if abs(result.objective - answer) <= allowed else "wrong"
