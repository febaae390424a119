"""A growth model in the style of Manne's: python examples/growth_model.py [PERIODS].

An economy splits its output between consumption C and investment I, which adds to capital K:

    maximise    sum of discount[t] * log C[t]
    subject to  productivity[t] * K[t] ** SHARE >= C[t] + I[t]      nonlinear in K alone
                K[t + 1] = (1 - WEAR * length) K[t] + length * I[t]
                I[last] >= (PROGRESS + WEAR) K[last]

The functions are compiled, so the whole solve runs without returning to Python.
"""

import sys

import numpy as np
import scipy.sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

import pivotlab as pl

YEARS, DISCOUNT, PROGRESS, SHARE, WEAR = 40, 0.05, 0.03, 0.25, 0.02


def model(periods):
    """The variables are K, then C, then I, so that the nonlinear ones come first."""
    length, t = YEARS / periods, np.arange(periods)
    productivity = np.exp((1 - SHARE) * PROGRESS * length * t) / 3**SHARE
    discount = np.exp(-DISCOUNT * length * t)
    discount[-1] /= 1 - np.exp(-DISCOUNT * length)  # the last period stands for all later ones

    @pl.kernel
    def utility(x):
        total = 0.0
        for k in range(periods):
            total += discount[k] * np.log(x[periods + k])
        return total

    @pl.kernel
    def marginal_utility(x):
        gradient = np.zeros(2 * periods)
        for k in range(periods):
            gradient[periods + k] = discount[k] / x[periods + k]
        return gradient

    @pl.kernel
    def output(capital):
        return productivity * capital**SHARE

    @pl.kernel
    def marginal_output(capital):
        return SHARE * productivity * capital ** (SHARE - 1)

    K, C, Inv = (
        scipy.sparse.eye_array(periods, 3 * periods, k=k * periods).tocsr() for k in range(3)
    )
    stock = K[1:] - (1 - WEAR * length) * K[:-1] - length * Inv[:-1]
    lower = np.repeat([1, 0.5, 0.05], periods)
    upper = np.concatenate([np.full(2 * periods, np.inf), 0.16 * np.exp(0.04 * length * t)])
    lower[0] = upper[0] = 3
    return pl.NonlinearProgram(
        utility,
        np.repeat([3, 0.9, 3 * WEAR], periods),
        marginal_utility,
        lower,
        upper,
        [
            NonlinearConstraint(output, 0, np.inf, pl.SparseJacobian(t, t, marginal_output)),
            LinearConstraint(stock, 0, 0),
            LinearConstraint(Inv[-1:] - (PROGRESS + WEAR) * K[-1:], 0, np.inf),
        ],
        linear_terms=scipy.sparse.vstack([-C - Inv, 0 * C]),
        objective_variables=2 * periods,
        constraint_variables=periods,
        maximize=True,
    )


def main(periods=100):
    result = pl.solve(model(int(periods)), "projected-lagrangian")
    print(result, f"{result.counts['superbasics']} superbasics", sep="\n")
    print("year  capital  consumption  investment")
    paths = result.x.reshape(3, -1).T
    for t in np.unique(np.linspace(0, len(paths) - 1, 9).astype(int)):
        print("{:4.0f} {:8.3f} {:12.3f} {:11.3f}".format(t * YEARS / len(paths), *paths[t]))
    return result


if __name__ == "__main__":
    main(*sys.argv[1:])
