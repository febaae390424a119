"""Plan and dispatch a three-bus network in PyPSA, by pivotlab and by HiGHS.

It needs: pip install '.[linopy,highs]' pypsa
"""

import logging

import numpy as np
import pypsa

from pivotlab.interfaces.linopy import solve


def network(hours=48):
    random, n = np.random.default_rng(0), pypsa.Network()
    n.set_snapshots(range(hours))
    day = np.sin(np.pi * (np.arange(hours) % 24) / 24) ** 2
    n.add("Carrier", "AC")
    for k, bus in enumerate(("north", "city", "south")):
        n.add("Bus", bus)
        n.add("Load", bus, bus=bus, p_set=(40 + 50 * day) * random.uniform(0.8, 1.2, hours))
        costs = 50 + 15 * k + random.uniform(0, 5, hours)
        n.add("Generator", f"{bus} gas", bus=bus, p_nom=110, marginal_cost=costs)
    for ends, limit in ((("north", "city"), 45), (("city", "south"), 60), (("south", "north"), 30)):
        n.add("Line", "-".join(ends), bus0=ends[0], bus1=ends[1], x=0.1, r=0.01, s_nom=limit)
    wind = {"p_max_pu": random.uniform(0.1, 0.9, hours), "capital_cost": 22 * hours}
    n.add("Generator", "wind", bus="north", p_nom_extendable=True, marginal_cost=0.5, **wind)
    return n


def optimise(n):
    """Do what `n.optimize()` does, with pivotlab as the solver."""
    result = solve(n.optimize.create_model(include_objective_constant=False))
    if result.status == "optimal":
        n.optimize.assign_solution()
        n.optimize.assign_duals()
        n.optimize.post_processing()
    return result


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    ours, theirs = network(), network()
    print(optimise(ours))
    theirs.optimize(solver_name="highs", include_objective_constant=False, log_to_console=False)
    np.testing.assert_allclose(ours.generators_t.p, theirs.generators_t.p, atol=1e-6)
    np.testing.assert_allclose(
        ours.buses_t.marginal_price, theirs.buses_t.marginal_price, atol=1e-6
    )
    print(f"Both build {ours.generators.p_nom_opt['wind']:.1f} MW of wind. The mean prices are:")
    print(ours.buses_t.marginal_price.mean().round(2).to_string())
