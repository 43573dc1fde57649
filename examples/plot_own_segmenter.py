"""
Can I bring my own segmenter?
=============================

Anything whose ``fit_predict`` labels the rows will do. This one cuts at each new year, so the
stress period is the worst calendar year.
"""

import pandas as pd

import segvol as sv


class CalendarYears:
    def fit_predict(self, X: pd.DataFrame) -> pd.Index:
        return X.index.year


returns = sv.log_returns(sv.datasets.load_sample_prices()["2005":"2014"])
model = sv.StressVaR(CalendarYears(), period="worst_segment").fit(returns)

print("Stress period: {:%Y-%m-%d} to {:%Y-%m-%d}".format(*model.stress_period_))
sv.plot.plot_segments(returns, model, unit="%")
