"""
Which period for my hedged book?
================================

A period is judged by what today's positions would have lost in it. So a hedge moves it: banks
suffered most in 2008 and 2009, but one oil company against another did in 2020.
"""

import matplotlib.pyplot as plt

import segvol as sv

prices = sv.datasets.load_sample_prices().loc["2007":"2021", ["BAC", "JPM", "CVX", "XOM"]]
books = {
    "Long two banks": sv.Book({"BAC": 1e6, "JPM": 1e6}, currency="USD"),
    "Long CVX, short XOM": sv.Book({"CVX": 1e6, "XOM": -1e6}, currency="USD"),
}
_, axes = plt.subplots(2, figsize=(9, 7), layout="constrained")
for ax, (name, book) in zip(axes, books.items(), strict=True):
    model = sv.StressVaR(portfolio=book, random_state=0).fit(book.moves(prices))
    print("{}: {:%Y-%m-%d} to {:%Y-%m-%d}".format(name, *model.stress_period_))
    sv.plot.plot_severity(model, ax, "USD").set_title(name)
