"""
When did the market change?
===========================

The detector dates the breaks in 20 stocks. Each comes with a 90% interval, and with what moved.
"""

import segvol as sv

returns = sv.log_returns(sv.datasets.load_sample_prices()["2016":"2021"])
detector = sv.make_detector(random_state=0).fit(returns)

changes = sv.describe_changes(returns, detector[-1].change_points_).set_index("date")
print(changes[["kind", "earliest", "latest"]].to_string())
sv.plot.plot_segments(returns, detector, unit="%")
