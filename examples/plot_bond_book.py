"""
What would a bond book lose in ten days?
========================================

A bond is held as a sensitivity: its profit for a rise of one point in the yield. Here a steepener
is replayed over ten days. The yields are simulated, with a crisis in 2015, and go below zero.
"""

import pandas as pd

import segvol as sv
from segvol.datasets import Regime, simulate_garch_panel

calm, crisis = Regime(omega=0.1, correlation=0.85), Regime(omega=0.8, correlation=0.6)
steps = simulate_garch_panel(2000, 3, [calm, crisis, calm], [800, 980], random_state=1).returns
days = pd.bdate_range("2012-01-02", periods=2000)
yields = 0.5 + pd.DataFrame(0.03 * steps, days, ["2 Yr", "5 Yr", "10 Yr"]).cumsum()

book = sv.Book(sensitivities={"2 Yr": -850_000, "10 Yr": 850_000}, currency="EUR")
model = sv.StressVaR(portfolio=book, method="replay", horizon=10, random_state=0)
model.fit(book.moves(yields))

print("Stress period: {:%Y-%m-%d} to {:%Y-%m-%d}".format(*model.stress_period_))
print(f"Ten-day 99% VaR: {model.forecast():,.0f} EUR")
sv.plot.plot_severity(model, unit="EUR")
