import numpy as np
import pytest

import pivotlab as pl
from examples import growth_model, spatial_equilibrium
from pivotlab.problems.generators.nonlinear import growth


def test_the_growth_model_meets_eulers_equation():
    result = growth_model.main(40)  # periods of one year
    capital, consumption, investment = result.x.reshape(3, -1)
    marginal_product = 0.25 * (consumption + investment) / capital
    inside = (investment > 0.0501) & (investment < 0.16 * np.exp(0.04 * np.arange(40)) - 1e-4)
    t = np.flatnonzero(inside[:-2] & inside[1:-1])
    expected = np.exp(-0.05) * (1 - 0.02 + marginal_product[t + 1])
    assert len(t) > 10 and consumption[t + 1] / consumption[t] == pytest.approx(expected, rel=1e-5)
    assert result.objective == pytest.approx(pl.solve(growth(40), "sqp").objective)


def test_a_thousand_periods_solve():
    result = pl.solve(growth(1000))
    assert (result.status, result.objective) == ("optimal", pytest.approx(180.4527032))  # Ipopt's


def test_the_spatial_prices_leave_no_profit_in_trade():
    prices, made, bought, shipped = spatial_equilibrium.main()
    assert prices == pytest.approx(spatial_equilibrium.demand_price(bought), rel=1e-5)
    assert prices == pytest.approx(spatial_equilibrium.supply_price(made), rel=1e-5)
    profit = prices - prices[:, None] - spatial_equilibrium.FREIGHT
    assert profit.max() < 1e-5 and abs(profit[shipped > 1e-6]).max() < 1e-5
    assert made - bought == pytest.approx(shipped.sum(axis=1) - shipped.sum(axis=0))
