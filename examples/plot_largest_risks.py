"""
Which holdings would cost most in another 2008?
===============================================

The contributions of a long-only minimum-variance portfolio add up to its stressed VaR.
"""

import matplotlib.pyplot as plt

import segvol as sv

returns = sv.log_returns(sv.datasets.load_sample_prices()["2007":"2019"])
portfolio = sv.MarkowitzRebalancer(bounds=(0, 0.15))
model = sv.StressVaR(period=("2008-09", "2009-05"), portfolio=portfolio).fit(returns)

print(f"Stressed 99% VaR: {model.forecast():.2%}")
largest = 100 * model.contributions().nlargest(8)[::-1]
_, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
largest.plot.barh(ax=ax, xlabel="Contribution to the stressed VaR, % of the portfolio")
