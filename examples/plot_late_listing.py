"""
What if a stock did not exist in 2008?
======================================

Its missing days are filled from the stocks that traded then. Here Home Depot's prices before 2012
are hidden, so that the proxy can be set beside the truth. It keeps the stock's risk, not its path.
"""

import matplotlib.pyplot as plt

import segvol as sv

prices = sv.datasets.load_sample_prices()["2007":"2016"]
book = sv.Book({"HD": 1e6}, currency="USD")
crisis = ("2008-09-04", "2009-05-13")
histories = {"True": prices, "Proxied": prices.assign(HD=prices["HD"]["2012":])}

_, ax = plt.subplots(figsize=(9, 4), layout="constrained")
for name, history in histories.items():
    model = sv.StressVaR(period=crisis, portfolio=book).fit(book.moves(history))
    print(f"{name}: {model.forecast():,.0f} USD, of which {model.proxied_share_:.0%} by proxy")
    model.profit_and_loss()["HD"][slice(*crisis)].plot(ax=ax, label=name, lw=1)
ax.set(xlabel="", ylabel="Daily profit, USD")
ax.legend()
