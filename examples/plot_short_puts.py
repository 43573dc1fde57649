"""
What would short puts lose?
===========================

A pricer revalues each scenario in full. Here a Black-Scholes put depends on a share's price and on
a volatility index, for which the share's own running volatility stands in. Its delta alone misses
much of the loss.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import norm

import segvol as sv

share = sv.datasets.load_sample_prices()["2007":"2017"]["JPM"]
index = 100 * np.sqrt(252 * (share.pct_change() ** 2).ewm(span=60).mean())
prices = pd.DataFrame({"JPM": share, "VOL": index}).dropna()
spot, volatility = prices["JPM"].iloc[-1], prices["VOL"].iloc[-1] / 100
STRIKE, YEARS, SOLD = 0.95 * spot, 0.25, 100_000


def put(spot: pd.Series, volatility: pd.Series) -> pd.Series:
    spread = volatility * np.sqrt(YEARS)
    d1 = np.log(spot / STRIKE) / spread + spread / 2
    return STRIKE * norm.cdf(spread - d1) - spot * norm.cdf(-d1)


def short_puts(moves: pd.DataFrame) -> pd.Series:
    later = put(spot * (1 + moves["JPM"]), np.maximum(volatility + moves["VOL"] / 100, 0.01))
    return SOLD * (put(spot, volatility) - later)


# The sensitivity of zero makes the index's moves differences, in points.
book = sv.Book(None, {"VOL": 0}, "USD", pricers={"puts": (["JPM", "VOL"], short_puts)})
model = sv.StressVaR(portfolio=book, period="worst_year", method="replay").fit(book.moves(prices))
delta = SOLD * (put(spot, volatility) - put(1.0001 * spot, volatility)) / 0.0001
by_delta = sv.Book({"JPM": delta}, currency="USD")

print(f"In full: {model.forecast():,.0f} USD")
print(f"By delta: {model.forecast(portfolio=by_delta):,.0f} USD")
_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.scatter(model.scenarios(portfolio=by_delta)["JPM"] / 1e6, model.scenarios()["puts"] / 1e6, s=9)
ax.axline((0, 0), slope=1, color="grey", lw=0.8)
ax.set(xlabel="Profit by delta, million USD", ylabel="Profit in full, million USD")
