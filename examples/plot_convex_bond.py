"""
How much does convexity matter?
===============================

A thirty-year bond is revalued at each scenario's yield, over ten days. It loses less than its
duration says. The yields are simulated, with a crisis in 2015.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import segvol as sv
from segvol.datasets import Regime, simulate_garch_panel

calm, crisis = Regime(omega=0.1), Regime(omega=1.2)
steps = simulate_garch_panel(2000, 1, [calm, crisis, calm], [800, 980], random_state=1).returns
yields = 4 + pd.DataFrame(0.03 * steps, pd.bdate_range("2012", periods=2000), ["30 Yr"]).cumsum()
today = yields["30 Yr"].iloc[-1]


def value(percent: np.ndarray) -> np.ndarray:
    discounts = (1 + np.reshape(percent, (-1, 1)) / 100) ** -np.arange(1.0, 31)
    return 1e7 * (0.04 * discounts.sum(axis=1) + discounts[:, -1])


def bond(moves: pd.DataFrame) -> np.ndarray:
    return value(today + moves["30 Yr"].to_numpy()) - value(today)


book = sv.Book(None, {"30 Yr": 0}, "EUR", pricers={"bond": (["30 Yr"], bond)})
model = sv.StressVaR(portfolio=book, period="worst_year", method="replay", horizon=10)
model.fit(book.moves(yields))
slope = (value(today + 0.001) - value(today))[0] / 0.001
by_duration = sv.Book(sensitivities={"30 Yr": slope}, currency="EUR")

print(f"In full: {model.forecast():,.0f} EUR")
print(f"By duration: {model.forecast(portfolio=by_duration):,.0f} EUR")
rises = model.scenarios(portfolio=by_duration)["30 Yr"].sort_values() / slope
_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.plot(rises, slope * rises / 1e6, color="grey", label="By duration")
ax.scatter(rises, model.scenarios()["bond"][rises.index] / 1e6, s=9, label="In full")
ax.set(xlabel="Rise in the yield, points", ylabel="Profit, million EUR")
ax.legend()
