"""A whole method of your own: ADMM for convex QPs, as in OSQP (Stellato and others, 2020).

pivotlab compare 'admm[scaling=ruiz|none]' mehrotra --problems generated-qp \\
    --plugin examples/admm.py

It has no code for presolve, scaling, the checking of a start or recovery. It declares those roles.
"""

import numpy as np
import scipy.sparse

import pivotlab as pl
from pivotlab import driving

SIGMA, RELAXATION, EQUATION_WEIGHT = 1e-6, 1.6, 1e3  # the paper's
CHECK_EVERY, MOST_ITERATIONS = 25, 100_000


class Splitting(pl.Record):
    """Minimise x'Qx/2 + c'x over low <= Ax <= high. A has a row for each bound too."""

    control: driving.Control
    system: pl.SaddleSystem
    matrix: pl.SaddleMatrix  # [[Q + sigma I, A'], [A, -1 / rho]]
    c: pl.Vector
    low: pl.Vector
    high: pl.Vector
    x: pl.Vector
    z: pl.Vector  # Ax, kept within its limits
    y: pl.Vector
    work: pl.Vector
    stop_at: int


@pl.kernel
def iterate(s):
    n, work, softness = len(s.x), s.work, s.matrix.diagonal[len(s.x) :]
    while s.control.iterations < s.stop_at:
        if driving.must_pause(s.control):
            return driving.PAUSED
        for j in range(n):
            work[j] = SIGMA * s.x[j] - s.c[j]
        for i in range(len(s.z)):
            work[n + i] = s.z[i] - softness[i] * s.y[i]
        s.system.solve_saddle(s.matrix, work)
        for j in range(n):
            s.x[j] += RELAXATION * (work[j] - s.x[j])
        for i in range(len(s.z)):
            aim = s.z[i] + softness[i] * (RELAXATION * (work[n + i] - s.y[i]) + s.y[i])
            s.z[i] = min(max(aim, s.low[i]), s.high[i])
            s.y[i] = (aim - s.z[i]) / softness[i]
        s.control.iterations += 1
    return driving.OPTIMAL


@pl.register("admm")
class Admm(pl.Algorithm):
    """One sparse factorisation serves every iteration, until rho changes."""

    problem_kinds = ("quadratic",)

    presolve: pl.Presolve = pl.use("standard")
    scaling: pl.Scaling = pl.use("ruiz")
    recovery: pl.Recovery = pl.use("standard")
    system: pl.SaddleSystem = pl.use("augmented")
    ordering: pl.Ordering = pl.use("amd")
    rho: float = pl.option(0.1, above=0)

    def run(self, problem, run):
        (m, n), sense = problem.shape, -1.0 if problem.maximize else 1.0
        Q, c = sense * scipy.sparse.csc_array(problem.Q), sense * problem.c
        A = scipy.sparse.vstack([scipy.sparse.csc_array(problem.A), scipy.sparse.eye_array(n)])
        s = Splitting(control=run.control, system=self.system, c=c, work=np.zeros(m + 2 * n))
        s.low = np.r_[problem.row_lower, problem.lower]
        s.high = np.r_[problem.row_upper, problem.upper]
        s.matrix, s.x, s.y = driving.saddle_matrix(Q, A), np.zeros(n), np.zeros(m + n)
        if run.start is not None:  # it has been checked, and is in this problem's units
            s.x = np.nan_to_num(run.start.x)
            s.y = -sense * np.nan_to_num(np.r_[run.start.row_duals, run.start.reduced_costs])
        s.z = np.clip(A @ s.x, s.low, s.high)
        self.system.start_saddle(s.matrix, self.ordering)
        rho, first = self.factorise(s, self.rho), run.control.iterations
        while True:
            last_x, last_y, s.stop_at = s.x.copy(), s.y.copy(), run.control.iterations + CHECK_EVERY
            status, x = run.drive(iterate, s), np.clip(s.x, problem.lower, problem.upper)
            value, duals = sense * x @ (c + Q @ x / 2) + problem.offset, -sense * s.y
            result = pl.Result(status, x, value, duals[:m], duals[m:], run.control.iterations)
            primal, dual = relative(A @ s.x, -s.z), relative(Q @ s.x, c, A.T @ s.y)
            is_near = max(primal, dual) < run.tolerance
            if status != "optimal" or (is_near and run.verify(result).passed):
                return result
            if (run.control.iterations - first) % (8 * CHECK_EVERY) == 0:
                # With no optimum, the iterates drift along a ray.
                drifts = ("infeasible", (last_y - s.y)[:m]), ("unbounded", s.x - last_x)
                for claim in (pl.Result(end, x, value, ray=ray) for end, ray in drifts):
                    if run.verify(claim).passed:
                        return claim
                balance = np.sqrt(primal / dual)
                if not 0.2 < balance < 5:
                    rho = self.factorise(s, np.clip(rho * balance, 1e-6, 1e6))
            if run.control.iterations - first >= MOST_ITERATIONS:
                result.status = "numerical-failure"
                return result

    def factorise(self, s, rho):
        is_free = np.isinf(s.low) & np.isinf(s.high)
        rhos = np.where(is_free, 1e-6, rho * np.where(s.low == s.high, EQUATION_WEIGHT, 1))
        s.matrix.diagonal[:] = np.r_[np.full(len(s.x), SIGMA), 1 / rhos]
        self.system.factorise_saddle(s.matrix)
        return rho


def relative(*terms):
    """Return the size of a sum, over that of its largest term."""
    return (abs(sum(terms)).max() + 1e-30) / max(*(abs(term).max() for term in terms), 1e-10)


if __name__ == "__main__":
    qp = pl.generators.dense_qp(20, 30)
    cold = pl.solve(qp, "admm")
    warm = pl.solve(qp.replace(c=1.01 * qp.c), "admm", start=cold)
    print(cold, warm, pl.solve(qp, "mehrotra"), sep="\n")
