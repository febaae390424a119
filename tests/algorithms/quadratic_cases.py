"""Strictly convex QPs with a planted optimum, in every awkward arrangement."""

import numpy as np

import pivotlab as pl

KINDS = (
    "plain",
    "degenerate",
    "repeated",
    "equations",
    "single-point",
    "boxed",
    "zero-rows",
    "optimal-start",
    "unconstrained",
    "badly-scaled",
)


def planted_qp(kind, seed, condition=100.0):
    """Return a problem of up to about 12 by 30, and its x. Odd seeds are maximised."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    n = int(rng.integers(1, 13))
    m = 0 if kind == "unconstrained" else int(rng.integers(2, 3 * n + 2))
    axes = np.linalg.qr(rng.normal(size=(n, n)))[0]
    Q = axes * np.geomspace(condition**-0.5, condition**0.5, n) @ axes.T
    A = rng.normal(size=(m, n)) if seed % 4 < 2 else rng.integers(-2, 3, (m, n)).astype(float)
    x = np.zeros(n) if kind == "optimal-start" else rng.normal(size=n)
    if kind in ("repeated", "equations"):
        A = np.vstack([A, A[0], -2 * A[1], A[0] + A[1]])
    if kind == "zero-rows":
        A[::2] = 0
    if kind == "single-point":
        A = np.vstack([A, axes, -axes.sum(axis=0)])
    tight = {"plain": 0.3 * n / max(m, 1), "degenerate": 0.8}.get(kind, 0.4)
    row_lower, row_upper, y = _around(rng, A @ x, tight, 0.5 if kind == "equations" else 0.0)
    if kind == "single-point":
        row_lower[m:], row_upper[m:], y[m:] = -np.inf, (A @ x)[m:], 0
    lower, upper, z = _around(rng, x, 0.4, 0.1)
    if kind not in ("boxed", "badly-scaled"):
        lower, upper, z = np.full(n, -np.inf), np.full(n, np.inf), np.zeros(n)
    c = A.T @ y + z - Q @ x
    spread = 2 if kind == "badly-scaled" else 0
    r, s = (10.0 ** rng.integers(-spread, spread + 1, size) for size in A.shape)
    sense, bounds = (-1) ** seed, (r * row_lower, r * row_upper, lower / s, upper / s)
    Q, c, A = sense * s[:, None] * (Q + Q.T) / 2 * s, sense * c * s, r[:, None] * A * s
    return pl.QuadraticProgram(Q, c, A, *bounds, 0.5, sense < 0, name=f"{kind}-{seed}"), x / s


def _around(rng, values, tight, equal):
    """Return bounds that hold `values`, and multipliers that fit them, some of them zero."""
    size = len(values)
    side = rng.choice([-1, 1], size) * (rng.random(size) < tight)
    is_equation = rng.random(size) < equal
    below, above = np.where(rng.random((2, size)) < 0.6, np.inf, rng.uniform(0.1, 2, (2, size)))
    below[(side > 0) | is_equation], above[(side < 0) | is_equation] = 0, 0
    return values - below, values + above, side * rng.random(size) * (rng.random(size) < 0.7)


def infeasible_qp(seed):
    problem, x = planted_qp(("plain", "equations", "boxed")[seed % 3], seed)
    rows = np.random.default_rng(seed).normal(size=(2, len(x)))
    levels, is_equation = np.append(rows @ x, rows.sum(axis=0) @ x - 0.5), seed % 5 == 0
    lower = levels if is_equation else [*levels[:2], -np.inf]
    upper = levels if is_equation else [np.inf, np.inf, levels[2]]
    return problem.replace(
        A=np.vstack([problem.A, rows, rows.sum(axis=0)]),
        row_lower=np.append(problem.row_lower, lower),
        row_upper=np.append(problem.row_upper, upper),
    )
