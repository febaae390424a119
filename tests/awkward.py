"""Small LPs with every awkward feature, and HiGHS as their oracle."""

import highspy
import numpy as np

import pivotlab as pl

KINDS = (
    "plain",
    "degenerate",
    "free",
    "fixed",
    "ranged",
    "empty",
    "repeated",
    "no-rows",
    "all-fixed",
    "single-point",
    "badly-scaled",
    "unbounded",
    "infeasible",
    "both",
    "sparse",
)


def awkward_lp(kind, seed):
    """Return a seeded LP of up to about 12 by 12. Odd seeds are maximised."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    size = 25 if kind == "sparse" else 10
    m, n = (0 if kind == "no-rows" else rng.integers(2, size)), rng.integers(2, size + 2)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < (2.5 / n if kind == "sparse" else 0.6))
    A = A.astype(float)
    if kind == "empty":
        A[rng.integers(m)] = A[:, rng.integers(n)] = 0
    if kind == "repeated":
        A[-1], A[:, -1] = A[0] * rng.choice([1, -2]), A[:, 0] * rng.choice([1, -2])
        A[-1, -1] = A[0, -1] * A[-1, 0] / A[0, 0] if A[0, 0] else A[-1, -1]
    if kind == "single-point":
        A = np.vstack([A, np.triu(rng.integers(1, 4, (n, n)))])
    point = rng.integers(-2, 4, n).astype(float)
    tight = 0.8 if kind == "degenerate" else 0.3
    lower, upper = _around(rng, point, tight, 0.7 if kind == "free" else 0.3)
    row_lower, row_upper = _around(rng, A @ point, tight, 0.0 if kind == "ranged" else 0.35)
    fixed = rng.random(n) < {"fixed": 0.4, "all-fixed": 1.0}.get(kind, 0.0)
    lower[fixed] = upper[fixed] = point[fixed]
    if kind == "single-point":
        row_lower[m:] = row_upper[m:] = (A @ point)[m:]
    # Multipliers of the right signs make the problem bounded; sometimes they are left out.
    c = A.T @ _multipliers(rng, row_lower, row_upper) + _multipliers(rng, lower, upper)
    if seed % 5 == 4:
        c = rng.integers(-3, 4, n).astype(float)
    if kind in ("unbounded", "both"):
        pair = rng.integers(-2, 3, len(A)).astype(float)
        A, c = np.column_stack([A, pair, -pair]), np.r_[c, 1, -2]
        lower, upper = np.r_[lower, 0, 0], np.r_[upper, np.inf, np.inf]
    if kind in ("infeasible", "both"):
        row_lower[:2] = (A[:2, :n] @ point)[:2]
        A = np.vstack([A, A[0] + A[1]])
        row_lower, row_upper = np.r_[row_lower, -np.inf], np.r_[row_upper, row_lower[:2].sum() - 1]
    if kind == "badly-scaled":
        rows, columns = 10.0 ** rng.integers(-3, 4, len(A)), 10.0 ** rng.integers(-3, 4, n)
        A, c = rows[:, None] * A * columns, c * columns
        row_lower, row_upper = row_lower * rows, row_upper * rows
        lower, upper = lower / columns, upper / columns
    maximize = bool(seed % 2)
    bounds = row_lower, row_upper, lower, upper
    return pl.LinearProgram(-c if maximize else c, A, *bounds, 1.5, maximize, name=f"{kind}-{seed}")


def _around(rng, centre, tight, open_ended):
    def reach():
        distance = rng.integers(1, 4, len(centre)) * (rng.random(len(centre)) >= tight)
        return np.where(rng.random(len(centre)) < open_ended, np.inf, distance)

    return centre - reach(), centre + reach()


def _multipliers(rng, lower, upper):
    values = rng.integers(-3, 4, len(lower))
    return values * np.isfinite(np.where(values > 0, lower, upper))


def highs(problem):
    """Return HiGHS's status, objective and solution. Infeasible wins over unbounded."""
    status, objective, solution = _run_highs(problem, problem.c)
    if status != "Optimal":
        feasible = _run_highs(problem, np.zeros_like(problem.c))[0] == "Optimal"
        return "unbounded" if feasible else "infeasible", None, None
    return "optimal", objective, solution


def _run_highs(problem, costs):
    lp, solver = highspy.HighsLp(), highspy.Highs()
    lp.num_row_, lp.num_col_ = problem.shape
    lp.col_cost_, lp.offset_ = costs, problem.offset
    lp.col_lower_, lp.col_upper_ = problem.lower, problem.upper
    lp.row_lower_, lp.row_upper_ = problem.row_lower, problem.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_ = problem.A.indptr, problem.A.indices
    lp.a_matrix_.value_ = problem.A.data
    lp.sense_ = highspy.ObjSense.kMaximize if problem.maximize else highspy.ObjSense.kMinimize
    for name, value in (("output_flag", False), ("presolve", "off"), ("threads", 1)):
        solver.setOptionValue(name, value)
    solver.passModel(lp)
    solver.run()
    status = solver.modelStatusToString(solver.getModelStatus())
    return status, solver.getObjectiveValue(), solver.getSolution()


def assert_agrees(problem, result):
    """Check the status and objective against HiGHS, and the duals with NumPy alone."""
    status, objective, _ = highs(problem)
    assert result.status == status, (problem, result)
    if status == "optimal":
        assert abs(result.objective - objective) <= 1e-6 * (1 + abs(objective)), (problem, result)
        y, z, sense = result.row_duals, result.reduced_costs, -1 if problem.maximize else 1
        residual = problem.c - problem.A.T @ y - z
        assert np.all(np.abs(residual) <= 1e-6 * (1 + abs(problem.A.T) @ np.abs(y) + np.abs(z)))
        dual = problem.offset
        for values, low, high, at in (
            (y, problem.row_lower, problem.row_upper, problem.A @ result.x),
            (z, problem.lower, problem.upper, result.x),
        ):
            bound = np.where(sense * values > 0, low, high)
            assert np.all(np.abs(values[np.isinf(bound)]) <= 1e-5), (problem, result)
            dual += values @ np.where(np.isinf(bound), at, bound)
        assert abs(dual - objective) <= 1e-5 * (1 + abs(objective)), (problem, result)
