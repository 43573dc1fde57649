"""Contributions beside finite differences, and the filtered method beside a plain loop."""

import numpy as np
import pytest

import segvol as sv

HELD, CRISIS = {"A": 2e6, "B": -1e6, "C": 1.5e6}, (300, 479)


@pytest.mark.parametrize("period", [CRISIS, None])
@pytest.mark.parametrize("method", ["historical", "replay", "filtered", "dcc"])
def test_a_contribution_is_the_slope_of_the_var(market, method, period):
    model = sv.StressVaR(None, period, method, sv.Book(HELD), horizon=10).fit(market)
    for name, size in HELD.items():
        up, down = (
            model.forecast(portfolio=sv.Book(HELD | {name: size * (1 + step)}))
            for step in (1e-6, -1e-6)
        )
        assert model.contributions()[name] == pytest.approx((up - down) / 2e-6, rel=1e-6)


@pytest.mark.parametrize("period", [CRISIS, None])
def test_the_filtered_var_is_that_of_a_plain_loop(market, period):
    profits = market[list(HELD)].to_numpy() @ list(HELD.values())
    shocks = profits[-350:] - np.median(profits[-350:])
    variances = [np.mean(shocks**2)]
    for shock in shocks:
        variances.append(0.94 * variances[-1] + 0.06 * shock**2)
    before, today = np.sqrt(variances[100:-1]), np.sqrt(variances[-1])
    scaled = shocks[100:] * profits[300:480].std() if period else profits[-250:] * today
    right = -np.sqrt(10) * np.quantile(scaled / before, 0.01, method="weibull")
    model = sv.StressVaR(None, period, "filtered", sv.Book(HELD), horizon=10).fit(market)
    assert model.forecast() == pytest.approx(right, rel=1e-10)
