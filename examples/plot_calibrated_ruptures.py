"""
Which penalty should ruptures take?
===================================

Volatility clusters, so a low penalty finds breaks in markets that have none.
``CalibratedSegmenter`` takes the lowest at which only 5% of simulated markets like these stocks,
but without a break, show one. Twenty markets keep this example quick; the default is 100.
"""

import numpy as np
import ruptures

import segvol as sv

returns = 100 * sv.log_returns(sv.datasets.load_sample_prices()["2019":"2020"])
kernel = sv.ChangePointAdapter(ruptures.KernelCPD("rbf", min_size=30))
penalties = np.geomspace(1, 100, 15)
found = sv.CalibratedSegmenter(
    kernel, "predict_params__pen", penalties, n_panels=20, random_state=0, verbose=True
).fit(returns)

print(f"Penalty {found.best_value_:.1f}, with {found.false_alarm_rate_:.0%} false alarms")
print("Breaks:", *found.change_dates_.strftime("%Y-%m-%d"))
sv.plot.plot_segments(returns / 100, found, unit="%")
