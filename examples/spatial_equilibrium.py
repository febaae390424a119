"""Prices and trade between regions, as the optimum of Samuelson's net social payoff.

Each region has a demand curve of constant elasticity and a rising supply curve. Maximising the
area between them, less freight, gives the competitive equilibrium, and the duals of the regions'
balances are the prices. The shipments enter only linearly, so they come last.
"""

import numpy as np
from scipy.optimize import LinearConstraint

import pivotlab as pl

REGIONS = ["North", "East", "South", "West", "Centre"]
PLACES = np.array([(0, 4), (5, 1), (1, -4), (-5, 0), (0, 0)])
APPETITE = np.array([60.0, 110, 45, 70, 150])
BASE_COST = np.array([2.0, 9, 1, 6, 12])
FREIGHT = 0.4 * np.linalg.norm(PLACES[:, None] - PLACES, axis=2)
COUNT = len(REGIONS)


def demand_price(bought):
    return APPETITE / np.sqrt(bought)


def supply_price(made):
    return BASE_COST + 0.02 * made**1.5


def payoff(x):
    bought, made = x[:COUNT], x[COUNT:]
    return (2 * APPETITE * np.sqrt(bought) - BASE_COST * made - 0.008 * made**2.5).sum()


def gradient(x):
    return np.concatenate([demand_price(x[:COUNT]), -supply_price(x[COUNT:])])


def main():
    one, each = np.eye(COUNT), np.ones((1, COUNT))
    leaving, arriving = np.kron(one, each), np.kron(each, one)
    problem = pl.NonlinearProgram(
        payoff,
        np.concatenate([np.full(2 * COUNT, 10), np.zeros(COUNT**2)]),
        gradient,
        lower=0,
        constraints=LinearConstraint(np.hstack([one, -one, leaving - arriving]), 0, 0),
        c=np.concatenate([np.zeros(2 * COUNT), -FREIGHT.ravel()]),
        objective_variables=2 * COUNT,
        maximize=True,
    )
    result = pl.solve(problem, "reduced-gradient")
    bought, made, shipped = np.split(result.x, [COUNT, 2 * COUNT])
    prices, shipped = result.row_duals, shipped.reshape(COUNT, COUNT)
    print(result)
    for row in zip(REGIONS, prices, made, bought):
        print("{:7} price {:6.2f}, makes {:6.1f}, buys {:6.1f}".format(*row))
    for source, target in np.argwhere(shipped > 1e-6):
        print(f"{REGIONS[source]} ships {shipped[source, target]:.1f} to {REGIONS[target]}")
    return prices, made, bought, shipped


if __name__ == "__main__":
    main()
