"""
Has a new crisis begun?
=======================

The monitor learns an ordinary market from the years to 2017, and then takes one day after another.
"""

import segvol as sv

returns = sv.log_returns(sv.datasets.load_sample_prices()["2012":"2020"])
monitor = sv.StressMonitor(random_state=0).fit(returns[:"2017"])

print(monitor.partial_fit(returns["2018":]).alarms_)
sv.plot.plot_evidence(monitor, returns["2018":])
