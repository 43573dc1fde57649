"""
Does my own VaR hold?
=====================

Any VaR can be tested. This one is a Gaussian with a rolling year's volatility, which reacts too
late in 2020.
"""

import matplotlib.pyplot as plt
import pandas as pd

import segvol as sv

profit = sv.datasets.load_sample_prices()["2015":"2021"].pct_change().mean(axis=1).dropna()
volatility = profit.rolling(250).std().shift()
daily = pd.DataFrame(
    {
        "portfolio_return": profit,
        "value_at_risk": 2.326 * volatility,
        "expected_shortfall": 2.665 * volatility,
    }
).dropna()

tests = pd.concat([sv.backtest(daily, exact=True), sv.backtest_shortfall(daily, exact=True)])
print(tests[["p_value", "reject", "n_breaches", "zone"]].round(3).to_string())
_, (above, below) = plt.subplots(2, figsize=(9, 7), layout="constrained")
sv.plot.plot_value_at_risk(daily, ax=above, unit="%")
sv.plot.plot_traffic_light(daily, ax=below)
