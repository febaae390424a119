"""Generalised upper bounds: each job is split among its machines, in shares that sum to one.

The GUB rows are given as ordinary rows. Few of the basis's columns reach beyond them, and the
sparse factorisation takes the rest as singletons, so they need no special treatment.
"""

import numpy as np
import scipy.sparse

import pivotlab as pl


def assignment(jobs, machines, seed=0):
    random = np.random.default_rng(seed)
    hours = random.uniform(1, 10, (jobs, machines))
    costs = 12 - hours + random.uniform(0, 3, (jobs, machines))
    gub = scipy.sparse.kron(scipy.sparse.eye_array(jobs), np.ones((1, machines)))
    loads = scipy.sparse.hstack([scipy.sparse.diags_array(row) for row in hours])
    capacity = np.full(machines, 4.5 * jobs / machines)
    limits = np.r_[np.ones(jobs), np.zeros(machines)], np.r_[np.ones(jobs), capacity]
    return pl.LinearProgram(costs.ravel(), scipy.sparse.vstack([gub, loads]), *limits)


def split_jobs(result, machines):
    return int((result.x.reshape(-1, machines).max(axis=1) < 1 - 1e-9).sum())


if __name__ == "__main__":
    result = pl.solve(assignment(jobs=2000, machines=5))
    print(f"cost {result.objective:.2f}; only {split_jobs(result, 5)} of 2000 jobs are split")
